import { isDeepStrictEqual } from 'node:util';
import { computesUnitNames, renameUnits, writeUnitOf } from '../../api/data-sources.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import { checkLayouts } from '../../api/group-checks.ts';
import type { Job } from '../../api/jobs.ts';
import type { ReadwriteGroup } from '../../api/readwrite-splitting-rule.ts';
import type { ShardingRule, ShardingRuleSpec } from '../../api/sharding-rule.ts';
import type { Connection } from '../../api/storage-unit.ts';
import { type DataNode, describeNode, type TableLayout, unitsOf } from '../../api/topology.ts';
import { checkReferenceGroup, resolveLayout, samePlacement } from '../../rules/layout.ts';
import { addressOf } from '../../store/endpoints.ts';

/** Kubernetes stores at most 1.5 MiB in one resource. The rest is left for storage units and the status. */
const MAX_LAYOUT_BYTES = 1.25 * 1024 * 1024;

/** Why the spec of a rule is not live. `rows` asks for a look into the databases, to prove that no row is lost. */
export type Obstacle = Error | 'rows';

export interface TableInputs {
  database: string;
  /** By logical table, as are rules and jobs. */
  live: ReadonlyMap<string, TableLayout>;
  /** Oldest first. */
  rules: ReadonlyMap<string, ShardingRule>;
  /** The unfinished ones. */
  jobs: ReadonlyMap<string, Job>;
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
function broadcastUnits(table: string, { live, declaredUnits, declaredGroups, liveGroups }: TableInputs): string[] {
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

function layoutOf({ spec }: ShardingRule, inputs: TableInputs): TableLayout {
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

/** The layout that a rule asks for, if it differs from the live one and may replace it. */
function propose(rule: ShardingRule, inputs: TableInputs): TableLayout | 'rows' | undefined {
  const layout = layoutOf(rule, inputs);
  requireUnits(layout, inputs);
  const live = inputs.live.get(layout.name);
  if (isDeepStrictEqual(live, layout)) return undefined;
  checkLayouts(inputs.liveGroups, [layout]);
  if (!live) return layout;
  const moves = movesRows(live, layout, inputs.liveGroups);
  const job = inputs.jobs.get(layout.name);
  if (job && (moves || !isDeepStrictEqual(live.nodes, layout.nodes))) {
    throw new StalledError(
      'TableInMigration',
      `The placement of ${layout.name} cannot change while the ${job.kind} ${job.metadata.name} fills it. ` +
        `The earlier layout stays live. ${undoAdvice(live, layout)}, or roll the job back.`,
    );
  }
  return moves && !inputs.isEmpty(rule, live) ? 'rows' : layout;
}

function undoAdvice(live: TableLayout, wanted: TableLayout): string {
  const byUnits = live.type === 'Broadcast' && wanted.type === 'Broadcast';
  return byUnits ? `Go back to the storage units ${nameSome(unitsOf(live))}` : 'Undo the edit';
}

/** Physical tables and room in the Topology. What is live keeps its share, whatever the age of its rule. */
class Claims {
  readonly #units: ReadonlyMap<string, Connection>;
  readonly #groups: readonly ReadwriteGroup[];
  readonly #owners = new Map<string, string>();
  readonly #sizes = new Map<string, number>();
  #bytes = 0;

  constructor({ liveUnits, liveGroups }: TableInputs, live: Iterable<TableLayout>) {
    this.#units = liveUnits;
    this.#groups = liveGroups;
    for (const layout of live) this.add(layout);
  }

  check(layout: TableLayout): void {
    for (const node of layout.nodes) {
      const owner = this.#owners.get(this.#keyOf(node)) ?? layout.name;
      if (owner === layout.name) continue;
      const cause = `The physical table ${describeNode(node)} already belongs to the table ${owner}`;
      throw new StalledError('NodeInUse', `${cause}. Give ${layout.name} tables of its own.`);
    }
    if (this.#bytes + this.#growth(layout) <= MAX_LAYOUT_BYTES) return;
    const remedy = 'Use fewer shards, or another logical database';
    throw new StalledError(
      'TopologyFull',
      `With ${layout.name}, the layouts would pass the limit of 1.25 MiB. ${remedy}.`,
    );
  }

  add(layout: TableLayout): void {
    for (const node of layout.nodes) this.#owners.set(this.#keyOf(node), layout.name);
    const growth = this.#growth(layout);
    this.#sizes.set(layout.name, (this.#sizes.get(layout.name) ?? 0) + growth);
    this.#bytes += growth;
  }

  #growth(layout: TableLayout): number {
    return Math.max(0, Buffer.byteLength(JSON.stringify(layout)) - (this.#sizes.get(layout.name) ?? 0));
  }

  /** Two units may be one real database. */
  #keyOf({ unit, table }: DataNode): string {
    const connection = this.#units.get(writeUnitOf(this.#groups, unit));
    return `${connection ? addressOf(connection) : unit}\0${table}`;
  }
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
    for (const layout of changing) {
      const mismatch = mismatchIn([...model, layout]);
      if (mismatch) obstacles.set(layout.name, mismatch);
    }
  }
}

/** The layouts to publish. A rule with an obstacle keeps its live layout. */
export function planTables(inputs: TableInputs): TablePlan {
  const { live, rules, jobs, liveGroups } = inputs;
  const tables = new Map([...live].filter(([table]) => rules.has(table) || jobs.has(table)));
  const obstacles = new Map<string, Obstacle>();
  const claims = new Claims(inputs, tables.values());
  const proposals: TableLayout[] = [];
  for (const [table, rule] of rules) {
    try {
      const proposal = propose(rule, inputs);
      if (proposal === 'rows') obstacles.set(table, proposal);
      if (typeof proposal !== 'object') continue;
      claims.check(proposal);
      if (liveGroups.length > 0 && computesUnitNames(proposal)) {
        checkLayouts(liveGroups, [
          ...[...tables.values()].filter(({ name }) => name !== table),
          ...proposals,
          proposal,
        ]);
      }
      claims.add(proposal);
      proposals.push(proposal);
    } catch (error) {
      obstacles.set(table, error as Error);
    }
  }
  holdBackMismatches(proposals, { tables, obstacles });
  for (const layout of proposals) if (!obstacles.has(layout.name)) tables.set(layout.name, layout);
  return { tables, obstacles };
}
