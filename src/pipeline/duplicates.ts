import { setTimeout } from 'node:timers/promises';
import { StalledError } from '../api/errors.ts';
import { describeNode } from '../api/topology.ts';
import type { Conflict } from '../database/dialect.ts';
import { describeKey } from '../database/row-text.ts';
import { isSameTable } from '../database/table.ts';
import { Connector, forUnit } from './connector.ts';
import type { Route } from './route.ts';
import type { Run } from './run.ts';

/** The pauses after a value was found twice for the first time, the second, and so on. After them it is real. */
const PAUSES_MILLISECONDS = [0, 100, 500];
const MAX_TRIES = 30;

/**
 * The units' snapshots are not of one instant, so a row on its way between two can be seen in both. The work is
 * therefore tried again, unless the same value keeps being found twice.
 */
export async function outlastDuplicates<T>(run: Run, work: () => Promise<T>): Promise<T> {
  const seen: string[] = [];
  for (;;) {
    try {
      return await work();
    } catch (error) {
      const value = run.dialect.conflictOf(error)?.value;
      const pause = PAUSES_MILLISECONDS[seen.filter((earlier) => earlier === value).length];
      const mayPass = run.origins.length > run.routes.length && seen.length < MAX_TRIES;
      if (value === undefined || pause === undefined || !mayPass) throw error;
      seen.push(value);
      await setTimeout(pause, undefined, { signal: run.connector.signal });
    }
  }
}

async function conflictingRows(run: Run, route: Route, conflict: Conflict, connector: Connector): Promise<string[]> {
  const sessions = await connector.openAll(run.flow.sources);
  const rows: string[] = [];
  for (const shard of route.sources) {
    const where = route.sources.length > 1 ? ` in ${describeNode(shard.node)}` : '';
    const keys = await run.dialect.conflictingKeys(forUnit(sessions, shard.node.unit), shard, conflict);
    rows.push(...keys.map((key) => `(${describeKey(shard.key, key)})${where}`));
  }
  return rows.slice(0, 10);
}

/** Names the source rows that a unique index of the target cannot tell apart, where they can be found in time. */
export async function withConflictingKeys(error: unknown, run: Run, signal: AbortSignal): Promise<unknown> {
  const conflict = run.dialect.conflictOf(error);
  if (!conflict) return error;
  const route = run.routes.find(({ placement }) => placement.shards.some((one) => isSameTable(one, conflict.table)));
  if (!route) return error;
  const rows = await Connector.forRun(run.flow, signal)
    .during((connector) => conflictingRows(run, route, conflict, connector))
    .catch(() => []);
  if (rows.length < 2) return error;
  const remedy =
    route.sources.length > 1
      ? 'Change or delete one of the rows; the job then goes on by itself.'
      : 'Drop the constraint on the target, or change one of the rows.';
  return new StalledError(
    'RowRejected',
    `The unique constraint ${conflict.constraint} of ${conflict.table.table} cannot hold the source rows ` +
      `${rows.join(' and ')} together. ${remedy}`,
  );
}
