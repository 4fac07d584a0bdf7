import type { Engine } from '../api/storage-unit.ts';
import { ERRORS, failedWith } from './mysql/errors.ts';
import { standbyQuery as mysqlQuery } from './mysql/standby.ts';
import { standbyQuery as postgresQuery } from './postgres/standby.ts';

/** What the database does with the applications' writes to a table: takes them, or refuses them for a cause. */
export type Fence = 'open' | 'stopped' | 'standby';

/** The name of the trigger; where an engine needs several, the start of their names. */
export const FENCE_NAME = 'ral_operator_fence';

/** How the message of a refused write starts. */
export const FENCE_MESSAGES = {
  standby: 'ral-operator: table is on standby',
  stopped: 'ral-operator: writing is stopped',
} as const;

export function isStandbyError(message: string): boolean {
  return message.startsWith(FENCE_MESSAGES.standby);
}

const STANDBY_QUERIES = { PostgreSQL: postgresQuery, MySQL: mysqlQuery };

/** A query, fit for any user, with a row if a physical table of one of these names is on standby, in any schema. */
export function standbyQuery(engine: Engine, tables: readonly string[]): string {
  return STANDBY_QUERIES[engine](tables, FENCE_NAME);
}

/** Whether `standbyQuery` failed only because that database has never had a fence. */
export function isNeverFenced(error: unknown): boolean {
  return failedWith(error, ERRORS.noSuchTable);
}
