import { usePostgres } from '../support/postgres.ts';
import { postgresEngine } from './engines.ts';
import { liveScenarios } from './live.ts';
import { safetyScenarios } from './safety.ts';

const engine = postgresEngine(usePostgres());

safetyScenarios(engine);
liveScenarios(engine);
