import { isDeepStrictEqual } from 'node:util';
import type { Claim } from '../../api/claim.ts';
import { computesUnitNames, renameUnits, writeUnitOf } from '../../api/data-sources.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import { checkLayouts } from '../../api/group-checks.ts';
import type { Job } from '../../api/jobs.ts';
import type { ReadwriteGroup } from '../../api/readwrite-splitting-rule.ts';
import type { ShardingRule, ShardingRuleSpec } from '../../api/sharding-rule.ts';
import type { Connection } from '../../api/storage-unit.ts';
import { type TableLayout, unitsOf } from '../../api/topology.ts';
import { inPlaceOf, placementHash, withLiveNames } from '../../rules/generations.ts';
import { asDeclared, checkReferenceGroup, resolveLayout, samePlacement } from '../../rules/layout.ts';
import { hasBegun } from '../pass.ts';
import type { Findings } from './live-layouts.ts';
import { Shares } from './shares.ts';

/**
 * Why the spec of a rule is not live. Some ask its reconciler for a look into the databases.
 * - `rows`: the edit would lose rows, unless the tables are empty.
 * - `writers`: they are empty, and their writers are held for a last look.
 * - `new`: the table may exist in another layout than its new rule says.
 * - `job`: a ReshardingJob is working on the table.
 */
export type Obstacle = Error | 'rows' | 'writers' | 'new' | 'job';

export interface TableInputs {
  database: string;
  /** The layouts that stay. By logical table, as are rules and jobs. */
  live: ReadonlyMap<string, TableLayout>;
  /** Oldest first. */
  rules: ReadonlyMap<string, ShardingRule>;
  /** The unfinished ones that keep a table where it is. */
  jobs: ReadonlyMap<string, Job>;
  claims: readonly Claim[];
  findings: Findings;
  /** Units that have a StorageUnit, in order. */
  declaredUnits: readonly string[];
  liveUnits: ReadonlyMap<string, Connection>;
  /** Groups that have a ReadwriteSplittingRule, with the read units that it lists. */
  declaredGroups: ReadonlyMap<string, readonly string[]>;
  liveGroups: readonly ReadwriteGroup[];
  isEmpty(rule: ShardingRule, layout: TableLayout): boolean;
}

export interface TablePlan {
  tables: Map<string, TableLayout>;
  obstacles: Map<string, Obstacle>;
}

export function nameSome(names: readonly string[]): string {
  return names.slice(0, 5).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');
}

export function tablesOn(unit: string, layouts: readonly TableLayout[]): string[] {
  return layouts.flatMap(({ nodes }) => nodes.filter((node) => node.unit === unit).map(({ table }) => table));
}

// Every change plans the whole database again, so each version of a rule is expanded once.
const resolved = new WeakMap<ShardingRuleSpec, TableLayout>();

/** The write unit of each data source. A unit that is about to become a read unit gets no new copy. */
function broadcastUnits(
  table: string,
  { live, declaredUnits, declaredGroups, liveGroups }: Omit<TableInputs, 'isEmpty'>,
): string[] {
  const held = new Set([
    ...(live.get(table)?.nodes.map(({ unit }) => unit) ?? []),
    ...liveGroups.map(({ writeUnit }) => writeUnit),
  ]);
  const readUnits = new Set([
    ...liveGroups.flatMap((group) => group.readUnits),
    ...[...declaredGroups.values()].flat().filter((unit) => !held.has(unit)),
  ]);
  return declaredUnits.filter((unit) => !readUnits.has(unit));
}

export function layoutOf({ spec }: ShardingRule, inputs: Omit<TableInputs, 'isEmpty'>): TableLayout {
  if (spec.broadcast) return resolveLayout(spec, broadcastUnits(spec.table, inputs));
  const layout = resolved.get(spec) ?? resolveLayout(spec, []);
  resolved.set(spec, layout);
  return layout;
}

function requireUnits(layout: TableLayout, inputs: TableInputs): void {
  const { database, declaredUnits, liveUnits, declaredGroups, liveGroups } = inputs;
  const wait = (what: string): Error =>
    new WaitingError('WaitingForStorageUnit', `Table ${layout.name} needs ${what}.`);
  const units = unitsOf(layout);
  if (units.length === 0) throw wait(`a storage unit in the database ${database}. Create a StorageUnit`);
  const pending = units.filter(
    (unit) => declaredGroups.has(unit) && !liveUnits.has(unit) && !liveGroups.some(({ name }) => name === unit),
  );
  if (pending.length > 0) throw wait(`the group ${nameSome(pending)}. The ReadwriteSplittingRule's status says more`);
  const plain = units.filter((unit) => !declaredGroups.has(unit));
  const missing = plain.filter((unit) => !declaredUnits.includes(unit));
  if (missing.length > 0) throw wait(`a StorageUnit for ${nameSome(missing)} in the database ${database}. Create it`);
  const unconnected = plain.filter((unit) => !liveUnits.has(unit));
  if (unconnected.length > 0) throw wait(`${nameSome(unconnected)} to connect. The StorageUnit's status says more`);
}

/** Naming a group in place of its write unit moves no row. */
function movesRows(live: TableLayout, wanted: TableLayout, groups: readonly ReadwriteGroup[]): boolean {
  const onUnits = (layout: TableLayout): TableLayout =>
    computesUnitNames(layout) ? layout : renameUnits(layout, (name) => writeUnitOf(groups, name));
  return !samePlacement(onUnits(live), onUnits(wanted));
}

/** A table with no live layout may have been resharded, and its rule may name the tables that the rows have left. */
function adopt(rule: ShardingRule, layout: TableLayout, inputs: TableInputs): TableLayout | 'new' {
  const { findings, liveGroups } = inputs;
  const record = findings.resharded.get(layout.name);
  const unread = [...unitsOf(layout), ...(record ? unitsOf(record) : [])]
    .map((name) => writeUnitOf(liveGroups, name))
    .filter((unit) => !findings.isSurveyed(unit));
  if (unread.length > 0) {
    const cause = `Table ${layout.name} needs ${nameSome([...new Set(unread)])} to connect, to learn if it was resharded`;
    throw new WaitingError(
      'WaitingForStorageUnit',
      `${cause}. The StorageUnit's status says more; create it if it is gone.`,
    );
  }
  return findings.hasLookedFor(rule) ? layout : 'new';
}

function refuseUnderJob(job: Job, live: TableLayout, wanted: TableLayout): never {
  throw new StalledError(
    'TableInMigration',
    `The placement of ${live.name} cannot change while the ${job.kind} ${job.metadata.name} fills it. ` +
      `The earlier layout stays live. ${undoAdvice(live, wanted)}, or roll the job back.`,
  );
}

export function refuseStale(live: TableLayout, wanted: TableLayout): void {
  const hash = live.former && placementHash(wanted);
  const left = live.former?.findLast(({ placement, abandoned }) => placement === hash && !abandoned);
  if (!left) return;
  const history = left.rolledBack ? 'was rolled back from' : 'was resharded away from';
  throw new StalledError(
    'StaleRule',
    `${live.name} ${history} what this rule says, and the live layout stays. Bring the rule up to date: ` +
      'SHOW SHARDING TABLE RULE gives what is live. To move the rows there after all, run RESHARD TABLE.',
  );
}

/** For a rule that would place rows elsewhere. */
function replace(
  rule: ShardingRule,
  live: TableLayout,
  wanted: TableLayout,
  inputs: TableInputs,
): TableLayout | Exclude<Obstacle, Error> {
  const job = inputs.jobs.get(live.name);
  if (job) return job.kind === 'ReshardingJob' ? 'job' : refuseUnderJob(job, live, wanted);
  return inputs.isEmpty(rule, live) ? inPlaceOf(live, wanted) : 'rows';
}

/** The layout that a rule asks for, if it differs from the live one and may replace it. */
function propose(rule: ShardingRule, inputs: TableInputs): TableLayout | Exclude<Obstacle, Error> | undefined {
  const wanted = layoutOf(rule, inputs);
  requireUnits(wanted, inputs);
  const { liveGroups } = inputs;
  const live = inputs.live.get(wanted.name);
  const declared = live?.generation || live?.former ? asDeclared(live) : live;
  if (isDeepStrictEqual(declared, wanted)) return undefined;
  checkLayouts(liveGroups, [wanted]);
  if (!live || !declared) return adopt(rule, wanted, inputs);
  if (movesRows(declared, wanted, liveGroups)) return replace(rule, live, wanted, inputs);
  const job = inputs.jobs.get(live.name);
  if (job && hasBegun(job) && !isDeepStrictEqual(declared.nodes, wanted.nodes)) refuseUnderJob(job, live, wanted);
  return withLiveNames(wanted, live, (name) => writeUnitOf(liveGroups, name));
}

function undoAdvice(live: TableLayout, wanted: TableLayout): string {
  const byUnits = live.type === 'Broadcast' && wanted.type === 'Broadcast';
  return byUnits ? `Go back to the storage units ${nameSome(unitsOf(live))}` : 'Undo the edit';
}

function byGroup(layouts: Iterable<TableLayout>): Map<string, TableLayout[]> {
  const groups = new Map<string, TableLayout[]>();
  for (const layout of layouts) {
    if (layout.referenceGroup === undefined) continue;
    const members = groups.get(layout.referenceGroup) ?? [];
    members.push(layout);
    groups.set(layout.referenceGroup, members);
  }
  return groups;
}

function mismatchIn(layouts: TableLayout[]): Error | undefined {
  try {
    checkReferenceGroup(layouts);
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/** Bound tables may change all together. Otherwise each change has to agree with what is live, or with the oldest. */
function holdBackMismatches(proposals: TableLayout[], { tables, obstacles }: TablePlan): void {
  const bound = byGroup(tables.values());
  for (const [group, changing] of byGroup(proposals)) {
    const live = bound.get(group) ?? [];
    const names = new Set(changing.map(({ name }) => name));
    const staying = live.filter(({ name }) => !names.has(name));
    if (!mismatchIn([...staying.slice(0, 1), ...changing])) continue;
    const model = [...staying, ...live, ...changing].slice(0, 1);
    const undecided = staying.find(({ name }) => obstacles.get(name) === 'rows');
    const wait = undecided && `It is bound to ${undecided.name}, whose edit is not live. That rule's status says more.`;
    for (const layout of changing.filter(({ name }) => !obstacles.has(name))) {
      const mismatch = mismatchIn([...model, layout]);
      if (mismatch) obstacles.set(layout.name, wait ? new WaitingError('WaitingForRule', wait) : mismatch);
    }
  }
}

/** Names of units that a strategy computes must suit the groups, together with those of all other layouts. */
function checkAmong(
  live: ReadonlyMap<string, TableLayout>,
  proposals: TableLayout[],
  layout: TableLayout,
  groups: readonly ReadwriteGroup[],
): void {
  if (groups.length === 0 || !computesUnitNames(layout)) return;
  checkLayouts(groups, [...[...live.values()].filter(({ name }) => name !== layout.name), ...proposals, layout]);
}

/** The layouts to publish. A rule with an obstacle keeps its live layout. */
export function planTables(inputs: TableInputs): TablePlan {
  const { live, rules, liveGroups } = inputs;
  const tables = new Map(live);
  const obstacles = new Map<string, Obstacle>();
  const shares = new Shares(inputs, tables.values());
  const proposals: TableLayout[] = [];
  for (const [table, rule] of rules) {
    try {
      const answer = propose(rule, inputs);
      if (typeof answer === 'string') obstacles.set(table, answer);
      // A rule keeps its place among its rivals while its tables are looked for.
      const proposal = answer === 'new' ? layoutOf(rule, inputs) : answer;
      if (typeof proposal !== 'object') continue;
      shares.check(proposal);
      checkAmong(tables, proposals, proposal, liveGroups);
      shares.add(proposal);
      proposals.push(proposal);
    } catch (error) {
      if (!obstacles.has(table)) obstacles.set(table, error as Error);
    }
  }
  holdBackMismatches(proposals, { tables, obstacles });
  for (const layout of proposals) if (!obstacles.has(layout.name)) tables.set(layout.name, layout);
  return { tables, obstacles };
}
