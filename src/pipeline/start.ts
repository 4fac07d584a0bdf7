import type { JobSettings } from '../api/engine-config.ts';
import { StalledError } from '../api/errors.ts';
import { describeNode, type TableLayout } from '../api/topology.ts';
import type { Session } from '../database/dialect.ts';
import { describeTable, isSameTable, type Table } from '../database/table.ts';
import { samePlacement } from '../rules/layout.ts';
import { forUnit } from './connector.ts';
import { readChunks } from './copy.ts';
import type { Move } from './plan.ts';
import { columnDifferences, Problems, requireSourceTable } from './problems.ts';
import { removeAll } from './replacement.ts';
import { Route, sourceNodesOf } from './route.ts';
import { type Origin, originsIn, quietly, type Run, type Takeover, targetShardsIn } from './run.ts';
import { savedPositions } from './source-log.ts';
import type { JobState, MigrationProgress } from './state.ts';

export interface StartOptions {
  settings: () => JobSettings;
  progress: MigrationProgress;
  /** The job is known to have copied rows, so a missing checkpoint is a fault and no reason to begin. */
  mustResume: boolean;
  /** Awaited once all looks well, before anything is changed. */
  beforeChanges: () => Promise<void>;
  notify: (reason: string, message: string) => void;
  signal: AbortSignal;
}

const START_AGAIN = 'roll the job back and start it again';

/** Whether both name the same physical tables, and put every row into the same one. */
export function isSameLayout(a: TableLayout, b: TableLayout): boolean {
  const nodes = ({ nodes: all }: TableLayout): string => JSON.stringify(all.map(describeNode).sort());
  return nodes(a) === nodes(b) && samePlacement(a, b);
}

/** Whether the state is that of a job that makes these layouts. */
export function aimsAt({ moves }: JobState, layouts: readonly TableLayout[]): boolean {
  return (
    moves.every(({ to }) => layouts.some((layout) => isSameLayout(layout, to))) &&
    layouts.every((layout) => moves.some(({ to }) => isSameLayout(layout, to)))
  );
}

export function requireResumable(state: JobState, layouts: readonly TableLayout[]): void {
  if (state.abandoned) {
    throw new StalledError('Abandoned', `An earlier job with this id was left half cleaned up; ${START_AGAIN}.`);
  }
  if (!aimsAt(state, layouts)) {
    throw new StalledError('LayoutChanged', `The sharding rule changed under the job. Restore it, or ${START_AGAIN}.`);
  }
}

function requireKey(table: Table, key: readonly string[]): void {
  if (String(key) === String(table.key.map((column) => column.name))) return;
  throw new StalledError(
    'SchemaChanged',
    `The key of ${describeTable(table)} is no longer (${key.join(', ')}). Restore it, or ${START_AGAIN}. ` +
      'While the job publishes a table without a key, its updates and deletes fail.',
  );
}

/** The tables that a move reads, as they are now. One that lost its key or its logging may have hidden changes. */
async function readOrigins(sources: readonly Session[], move: Move): Promise<Omit<Origin, 'index'>[]> {
  const { schema, from, to, key } = move;
  const problems = new Problems();
  const structures: string[] = [];
  let route: Route | undefined;
  for (const node of sourceNodesOf(from)) {
    const [session, name] = [forUnit(sources, node.unit), { schema, table: node.table }];
    const { dialect } = session;
    // Read first, so that a change in between shows as one later.
    structures.push(...(await dialect.readStorage(session, [name])).map(({ structure }) => structure));
    const table = await requireSourceTable(session, name);
    requireKey(table, key);
    route ??= new Route(dialect, { ...table, table: from.name }, from, to);
    problems.add(...(await dialect.sourceTableProblems(session, table)));
    const differences = columnDifferences(route.table, table);
    if (differences.length === 0) continue;
    const message = `The table ${describeNode(node)} is unlike the first shard: it ${differences.join(', ')}.`;
    problems.add(new StalledError('SchemaChanged', `${message} Make the same change on every table, or undo it.`));
  }
  problems.throwIfAny();
  return route?.sources.map((shard, at) => ({ route, shard, structure: structures[at] as string })) ?? [];
}

async function verifyTargetTables(run: Run): Promise<void> {
  const problems = new Problems();
  await run.target.each(async ({ session, checkpoint }) => {
    const intact = (await checkpoint.claims()).filter((claim) => claim.intact);
    for (const shard of targetShardsIn(run, session.unit)) {
      const name = describeNode(shard.node);
      const isOurs = intact.some((claim) => isSameTable(claim, shard));
      const existing = isOurs ? await run.dialect.readTable(session, shard) : undefined;
      const differences = existing ? columnDifferences(shard, existing) : [];
      if (!existing) problems.add(new StalledError('TargetLost', `The target table ${name} is gone; ${START_AGAIN}.`));
      if (differences.length === 0) continue;
      const remedy = 'Make the same change on every target table, or undo it; the job then goes on by itself.';
      const message = `The target table ${name} no longer matches the source: it ${differences.join(', ')}. ${remedy}`;
      problems.add(new StalledError('SchemaChanged', message));
    }
  });
  problems.throwIfAny();
}

async function verifyLogs(run: Run): Promise<void> {
  const positionOf = await savedPositions(run, run.target);
  for (const log of run.state.logs) {
    const shards = originsIn(run, log.unit).map(({ shard }) => shard);
    await run.dialect.verifyChangeLog(forUnit(run.sources, log.unit), log, shards, positionOf(log.name));
  }
}

/** Chunks that were cut or read under another definition of a table are of no use. */
async function discardCopy(run: Run): Promise<void> {
  const { target } = run;
  const state = { ...run.state, stage: 'preparing', glimpsedFiles: undefined } as const;
  await target.transaction(run.epoch, async () => {
    await target.each((unit) => quietly(run, unit));
    for (const route of run.routes) await removeAll(run, route, target);
    await target.each(({ checkpoint }) => checkpoint.forgetChunks());
    await target.home.checkpoint.saveState(state);
  });
  run.state = state;
}

async function restoreProgress(run: Run): Promise<void> {
  const { stage, changesApplied, lastChangeTime } = run.state;
  const { finished, rows } = await readChunks(run);
  let rowsEstimated = 0;
  for (const { shard } of run.origins) {
    rowsEstimated += await run.dialect.estimateRows(forUnit(run.sources, shard.node.unit), shard);
  }
  Object.assign(run.progress, {
    stage,
    rowsCopied: rows,
    chunksCopied: finished,
    rowsEstimated,
    changesApplied,
    lastChangeTime,
  } satisfies Partial<MigrationProgress>);
}

/** Reads the tables of a flow, and stalls unless it can go on from its checkpoint. */
export async function openRun(takeover: Takeover): Promise<Run> {
  const { flow, sources, target, state } = takeover;
  const origins: Origin[] = [];
  for (const move of flow.moves) {
    for (const origin of await readOrigins(sources, move)) origins.push({ ...origin, index: origins.length });
  }
  const routes = [...new Set(origins.map(({ route }) => route))];
  const run: Run = { ...takeover, dialect: target.home.session.dialect, routes, origins };
  if (state.stage !== 'preparing') {
    await verifyLogs(run);
    await verifyTargetTables(run);
    const altered = origins.some(({ index, structure }) => state.storage[index]?.structure !== structure);
    if (altered && state.stage !== 'following') await discardCopy(run);
  }
  await restoreProgress(run);
  return run;
}
