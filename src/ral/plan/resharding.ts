import { isDeepStrictEqual } from 'node:util';
import { RalError } from '../../api/errors.ts';
import { isFinished } from '../../api/jobs.ts';
import { resourceName } from '../../api/names.ts';
import { type ReshardedTable, type ReshardingJob, reshardingJobId } from '../../api/resharding-job.ts';
import { type Placement, placementIn, type ShardingRule, type ShardingRuleSpec } from '../../api/sharding-rule.ts';
import { placementFor } from '../../rules/generations.ts';
import { resolveLayout } from '../../rules/layout.ts';
import { describes, liveLayoutOf } from '../live-rules.ts';
import { databaseOf, findRule, jobsOn, rulesOf } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { currentCondition } from '../wait.ts';
import { boundPlacement } from './bound-placement.ts';
import type { Draft } from './draft.ts';
import { checkVerdict, editJob, namedJob, openJob, refuseBusyTable, rollbackJob } from './jobs.ts';
import { checkedSpec } from './sharding.ts';

type Moved = ReshardedTable & { to: Placement };

function specWith({ database, table, resharding }: ShardingRuleSpec, placement: Placement): ShardingRuleSpec {
  return { database, table, ...placement, ...(resharding && { resharding }) };
}

/** Where the rows are, in the rule's own words if it has not been edited since. Undefined for a single table. */
function presentSpec(draft: Draft, rule: ShardingRule): ShardingRuleSpec | undefined {
  const live = liveLayoutOf(draft.catalog, rule);
  const isUnedited = isDeepStrictEqual(draft.catalog.original(rule), rule);
  if (!live || !isUnedited || describes(rule.spec, live)) return rule.spec;
  const placement = placementFor(live);
  return placement && specWith(rule.spec, placement);
}

/** A statement that names no key generator or auditor leaves them as they are. */
function wantedSpec(stated: ShardingRuleSpec, rule: ShardingRule | undefined): ShardingRuleSpec {
  const { keyGenerator, audit, referenceGroup } = rule?.spec ?? {};
  const kept = Object.entries({ keyGenerator, audit, referenceGroup }).filter(
    ([field, value]) => value && !(field in stated),
  );
  return { ...stated, ...Object.fromEntries(kept) };
}

function tablesToMove(draft: Draft, wanted: ShardingRuleSpec, rule: ShardingRule | undefined): Moved[] {
  const { database, table, referenceGroup } = wanted;
  const present = rule && presentSpec(draft, rule);
  const isInPlace = present !== undefined && describes(present, resolveLayout(wanted, []));
  if (isInPlace && !draft.offline) {
    const remedy = 'ALTER SHARDING TABLE RULE changes what moves no row.';
    throw new RalError('InvalidRule', `The table ${table} is sharded so already. ${remedy}`);
  }
  // Offline, the rule may have been edited ahead of this statement.
  const origin = (spec?: ShardingRuleSpec): { from?: Placement } =>
    spec && !isInPlace ? { from: placementIn(spec) } : {};
  const bound = rulesOf(draft.catalog, database)
    .filter(
      ({ spec }) => referenceGroup !== undefined && spec.referenceGroup === referenceGroup && spec.table !== table,
    )
    .map((member) => {
      const before = presentSpec(draft, member);
      const to = boundPlacement(before ?? member.spec, present ?? wanted, wanted);
      return { name: member.spec.table, to, ...origin(before) };
    });
  return [{ name: table, to: placementIn(wanted), ...origin(present) }, ...bound];
}

/** The layout remembers the ids of jobs whose records are gone, and these would count as finished. */
function nextName(draft: Draft, database: string, table: string): string {
  const used = new Set(
    draft.catalog
      .list('Topology')
      .flatMap(({ spec }) => spec.tables.flatMap(({ former = [] }) => former.map(({ job }) => job))),
  );
  for (let number = 1; ; number++) {
    const name = `${resourceName(database, table)}.reshard-${number}`;
    if (!draft.catalog.named('ReshardingJob', name) && !used.has(reshardingJobId(database, name))) return name;
  }
}

/** The rules are edited too, so that they say what will be live. */
export function reshardTable(draft: Draft, { automatic, rule: definition }: StatementOf<'ReshardTable'>): void {
  const database = databaseOf(draft);
  const { table } = definition;
  const rule = findRule(draft.catalog, database, table);
  if (rule?.spec.broadcast) {
    const remedy = 'Migrate it into a table with a sharding rule.';
    throw new RalError('InvalidRule', `${table} is a broadcast table, which cannot be resharded. ${remedy}`);
  }
  const wanted = wantedSpec(checkedSpec(draft, database, definition), rule);
  const same = jobsOn(draft.catalog, database, table).find(
    (job) =>
      job.kind === 'ReshardingJob' &&
      job.spec.goal !== 'RolledBack' &&
      rule !== undefined &&
      [job.spec.tables[0]?.to, placementIn(rule.spec)].every((to) => isDeepStrictEqual(to, placementIn(wanted))),
  );
  if (same) {
    draft.put(same);
    return;
  }
  const tables = tablesToMove(draft, wanted, rule);
  for (const { name } of tables) refuseBusyTable(draft, database, name);
  if (tables.length > 1) draft.warn(`These bound tables move together: ${tables.map(({ name }) => name).join(', ')}.`);
  const unattended = automatic && { goal: 'Committed' as const, check: {} };
  draft.create('ReshardingJob', nextName(draft, database, table), { database, tables, ...unattended });
  for (const { name, to } of tables) {
    const edited = findRule(draft.catalog, database, name);
    if (edited) draft.put({ ...edited, spec: specWith(edited.spec, to) });
    // The policy keeps a single table where it is, even if the rule is applied before the job.
    else draft.create('ShardingRule', resourceName(database, name), { ...wanted, resharding: { policy: 'Manual' } });
  }
}

export function applyJob(draft: Draft, statement: StatementOf<'ApplyJob'>): void {
  const { force } = statement;
  const job = openJob(draft, statement) as ReshardingJob;
  if (job.spec.goal === 'RolledBack') {
    const remedy = 'Let it finish, and run RESHARD TABLE again.';
    throw new RalError('WrongState', `The job ${job.metadata.name} is to be rolled back. ${remedy}`);
  }
  if (!force && !job.spec.force) checkVerdict(draft, job, 'APPLY');
  editJob(draft, job, { suspend: undefined, goal: 'Applied', ...(force && { force }) });
}

export function setSourceWriting(draft: Draft, statement: StatementOf<'SetSourceWriting'>): void {
  const job = (statement.enabled ? namedJob(draft, statement) : openJob(draft, statement)) as ReshardingJob;
  if (!statement.enabled && job.spec.suspend) {
    throw new RalError('WrongState', `The job ${job.metadata.name} is stopped. Run START RESHARDING first.`);
  }
  editJob(draft, job, { sourceWriting: statement.enabled ? undefined : 'Stopped' });
}

/** A stopped or stalled job would store the wish and drop nothing. An earlier statement may have got it going. */
function refuseIfAtStandstill(draft: Draft, job: ReshardingJob): void {
  const { name } = job.metadata;
  if (job.spec.suspend && !isFinished(job)) {
    throw new RalError('WrongState', `The job ${name} is stopped, so it drops nothing. Run START RESHARDING first.`);
  }
  const stalled = isDeepStrictEqual(draft.catalog.original(job), job) && currentCondition(job, 'Stalled');
  if (stalled) throw new RalError('WrongState', `The job ${name} is stalled, so it drops nothing. ${stalled.message}`);
}

export function dropOldTables(draft: Draft, statement: StatementOf<'DropOldTables'>): void {
  const job = openJob(draft, statement, 'Committed') as ReshardingJob;
  if (job.spec.goal !== 'Committed' && !isFinished(job)) {
    const cause = `The job ${job.metadata.name} needs its old tables until it is committed`;
    throw new RalError('WrongState', `${cause}. Run COMMIT RESHARDING first.`);
  }
  if (!draft.offline) refuseIfAtStandstill(draft, job);
  editJob(draft, job, { oldTables: 'Drop' });
}

function restoreRule(draft: Draft, job: ReshardingJob, rule: ShardingRule): void {
  const { table, resharding } = rule.spec;
  const listed = job.spec.tables.find(({ name }) => name === table);
  const old = job.status?.tables?.find(({ from }) => from.name === table)?.from ?? liveLayoutOf(draft.catalog, rule);
  const isInStep = old !== undefined && describes(rule.spec, old);
  const placement = listed?.from ?? (old && !isInStep ? placementFor(old) : undefined);
  if (placement) draft.put({ ...rule, spec: specWith(rule.spec, placement) });
  else if (old?.type === 'Single' || (listed?.to && resharding?.policy === 'Manual')) draft.delete(rule);
  else if (!isInStep) draft.warn(`The job does not say how ${table} was sharded. Put that back into its rule.`);
}

/** The rules go back with the rows. */
export function rollbackAnyJob(draft: Draft, statement: StatementOf<'RollbackJob'>): void {
  const job = namedJob(draft, statement);
  rollbackJob(draft, statement);
  if (job.kind !== 'ReshardingJob' || isFinished(job)) return;
  const tables = job.status?.tables?.map(({ from }) => from.name) ?? job.spec.tables.map(({ name }) => name);
  for (const table of tables) {
    const rule = findRule(draft.catalog, job.spec.database, table);
    if (rule) restoreRule(draft, job, rule);
    else if (draft.offline)
      draft.warn(`The rule for ${table} is not in sight. Put the earlier placement back into it.`);
  }
}
