import { describe } from 'vitest';
import { usePostgres } from '../support/postgres.ts';
import { postgresEngine } from '../support/scenario.ts';
import { failureScenarios } from './failures.ts';
import { gitScenarios } from './git.ts';
import { ruleScenarios } from './rules.ts';
import { statementScenarios } from './statements.ts';

const engine = postgresEngine(usePostgres());

describe('by RAL', () => statementScenarios(engine));
describe('from Git', () => gitScenarios(engine));
describe('between jobs', () => ruleScenarios(engine));
describe('under failures', () => failureScenarios(engine));
