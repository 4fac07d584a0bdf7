import { useMariaDb } from '../support/mariadb.ts';
import { mysqlEngine } from './engines.ts';
import { lateScenarios } from './late.ts';
import { layoutScenarios } from './layouts.ts';
import { liveScenarios } from './live.ts';
import { safetyScenarios } from './safety.ts';
import { schemaScenarios } from './schemas.ts';

const engine = mysqlEngine(useMariaDb());

safetyScenarios(engine);
schemaScenarios(engine);
layoutScenarios(engine);
liveScenarios(engine);
lateScenarios(engine);
