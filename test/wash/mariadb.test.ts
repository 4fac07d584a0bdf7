import { useMariaDb } from '../support/mariadb.ts';
import { mysqlEngine } from './engines.ts';
import { layoutScenarios } from './layouts.ts';
import { liveScenarios } from './live.ts';
import { safetyScenarios } from './safety.ts';

const engine = mysqlEngine(useMariaDb());

safetyScenarios(engine);
layoutScenarios(engine);
liveScenarios(engine);
