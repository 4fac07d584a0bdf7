import { StalledError } from '../api/errors.ts';
import { describeNode } from '../api/topology.ts';
import type { Definition } from '../database/definition.ts';
import type { Session } from '../database/dialect.ts';
import type { Table } from '../database/table.ts';
import { Placement, type Shard } from './placement.ts';
import type { MigrationPlan } from './plan.ts';
import { columnDifferences, Problems, requireFitServers, requireSourceTable } from './problems.ts';
import type { Target } from './target.ts';

export async function requireFreeAndEmpty(session: Session, shard: Shard, job?: string): Promise<void> {
  const { dialect } = session;
  const name = describeNode(shard.node);
  const other = await dialect.claimant(session, shard);
  if (other !== undefined && other !== job) {
    throw new StalledError(
      'TargetInUse',
      `The target table ${name} is being filled by job ${other}. Finish that job, or choose another target.`,
    );
  }
  if (await dialect.holdsRows(session, shard)) {
    throw new StalledError('TargetNotEmpty', `The target table ${name} holds rows. Empty it or drop it.`);
  }
}

async function checkExistingTable(
  source: Session,
  session: Session,
  { shard, existing, plan }: { shard: Shard; existing: Table; plan: MigrationPlan },
): Promise<void> {
  const { dialect } = session;
  const name = describeNode(shard.node);
  const unusable = (cause: string): StalledError =>
    new StalledError('TargetUnusable', `The target table ${name} ${cause}`);
  if (shard.table === plan.table.table && (await dialect.isSameDatabase(source, session))) {
    throw unusable('is the source table itself. Choose another name or storage unit for the target.');
  }
  await requireFreeAndEmpty(session, shard, plan.id);
  const remedy = 'Alter it, or drop it so that the job creates it.';
  const differences = columnDifferences(shard, existing);
  if (differences.length > 0) throw unusable(`differs from the source: it ${differences.join(', ')}. ${remedy}`);
  if (!(await dialect.hasIndexOn(session, shard))) throw unusable(`has no index on the source's key. ${remedy}`);
  const eager = await dialect.findEagerTrigger(session, shard);
  if (eager) throw unusable(`has the trigger or rule ${eager}, which would fire for copied rows. ${remedy}`);
  await session.rehearse(async () => {
    await dialect.silenceTriggers(session, [shard]);
    await dialect.writeRows(session, shard, dialect.rowFormatFor(shard, []), []);
    await dialect.deleteRows(session, shard, []);
  });
}

async function checkTargetUnit(
  source: Session,
  session: Session,
  { placement, definition, plan }: { placement: Placement; definition: Definition; plan: MigrationPlan },
  problems: Problems,
): Promise<void> {
  const { dialect } = session;
  let missing: Shard | undefined;
  for (const shard of placement.shardsIn(session.unit)) {
    problems.add(...dialect.nameProblems(shard));
    const existing = await dialect.readTable(session, shard);
    if (existing) await problems.attempt(() => checkExistingTable(source, session, { shard, existing, plan }));
    else missing ??= shard;
  }
  // Doing it all and rolling back finds every missing type, function, collation and right.
  await problems.attempt(() =>
    session.rehearse(async () => {
      await dialect.installCheckpoints(session);
      await dialect.createKeySpool(session, placement.table.key);
      if (!missing) return;
      await dialect.createTable(session, definition, missing);
      await dialect.buildAccessories(session, definition, missing, ['afterCopy', 'afterCatchUp', 'atCommit']);
    }),
  );
}

/** Throws every problem that would stop the migration. It changes nothing. */
export async function preflight(plan: MigrationPlan, source: Session, target: Target): Promise<void> {
  const problems = new Problems();
  const { sessions } = target;
  const { dialect } = source;
  await requireFitServers([source, ...sessions]);
  problems.add(...(await dialect.sourceServerProblems(source)));
  const table = await problems.attempt(() => requireSourceTable(source, plan.table));
  if (table) {
    problems.add(...(await dialect.sourceTableProblems(source, table)));
    await problems.attempt(() => dialect.estimateRows(source, table));
    await problems.attempt(() => dialect.readSequenceValues(source, table));
    const placement = await problems.attempt(() => new Placement(dialect, table, plan.layout));
    const definition = await dialect.readDefinition(source, table);
    for (const session of sessions) {
      if (placement) await checkTargetUnit(source, session, { placement, definition, plan }, problems);
    }
  }
  problems.throwIfAny();
}
