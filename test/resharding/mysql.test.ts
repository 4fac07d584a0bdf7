import { describe } from 'vitest';
import { useMariaDb } from '../support/mariadb.ts';
import { mysqlEngine } from '../support/scenario.ts';
import { failureScenarios } from './failures.ts';
import { ruleScenarios } from './rules.ts';
import { statementScenarios } from './statements.ts';

const engine = mysqlEngine(useMariaDb());

describe('by RAL', () => statementScenarios(engine));
describe('between jobs', () => ruleScenarios(engine));
describe('under failures', () => failureScenarios(engine));
