import type { Claim } from '../../api/claim.ts';
import type { EncryptedTable } from '../../api/encrypted-table.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import { membersOf } from '../../api/group-checks.ts';
import { isFinished, type Job, tablesOfJob, unitsOfJob } from '../../api/jobs.ts';
import type { RalResource } from '../../api/kinds.ts';
import type { ReadwriteGroup, ReadwriteSplittingRule } from '../../api/readwrite-splitting-rule.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import type { Connection, StorageUnit } from '../../api/storage-unit.ts';
import { type TableLayout, type Topology, unitsOf } from '../../api/topology.ts';
import { hidesNamesake } from '../../rules/generations.ts';
import { bySeniority, duplicateOf } from '../duplicates.ts';
import { hasBegun } from '../pass.ts';
import { grantClaims, guardNamesakes } from './claim-plan.ts';
import { planEncryption } from './encryption-plan.ts';
import { firstUnitOf, followGroups, type GroupInputs, type GroupPlan, planGroups } from './group-plan.ts';
import { type Findings, liveLayouts } from './live-layouts.ts';
import { layoutOf, type Obstacle, planTables, type TableInputs, type TablePlan } from './table-plan.ts';
import { holdFor, type Vacancies } from './vacancies.ts';

export type Content = Pick<
  Topology['spec'],
  'storageUnits' | 'readwriteGroups' | 'firstUnit' | 'tables' | 'encryptedTables' | 'claims'
>;

/** The resources of one logical database. */
export interface PlanInputs {
  database: string;
  /** Whether it has a LogicalDatabase. */
  declared: boolean;
  /** Undefined if the Topology is lost, or has been edited. */
  live: Content | undefined;
  /** As the LogicalDatabase remembers it. */
  firstUnit: string | undefined;
  units: StorageUnit[];
  groups: ReadwriteSplittingRule[];
  rules: ShardingRule[];
  jobs: Job[];
  /** As the databases have them on record, and as the LogicalDatabase remembers them. */
  encrypted: EncryptedTable[];
  findings: Findings;
  hasConnected(unit: StorageUnit): boolean;
  vacancies: Pick<Vacancies, 'of'>;
  strandsNoRows: GroupInputs['strandsNoRows'];
}

/** Where one generation of a unit or rule stands. */
export interface Verdict {
  resource: RalResource;
  obstacle?: Obstacle;
  /** What is live for a unit or a rule, which need not be what its spec says. */
  connection?: Connection;
  group?: ReadwriteGroup;
  layout?: TableLayout;
  /** What a rule asks for, if its reconciler is to look into the databases. */
  wanted?: TableLayout;
}

export interface Plan {
  content: Content;
  verdicts: Verdict[];
}

export function missingDatabase(database: string): WaitingError {
  return new WaitingError('WaitingForDatabase', `There is no database ${database}. Create a LogicalDatabase for it.`);
}

function seniorsBy<R extends RalResource>(resources: R[], keyOf: (resource: R) => string): Map<string, R> {
  const seniors = new Map<string, R>();
  for (const resource of bySeniority(resources)) {
    if (!seniors.has(keyOf(resource))) seniors.set(keyOf(resource), resource);
  }
  return seniors;
}

const byName = (a: { name: string }, b: { name: string }): number => Number(a.name > b.name) - Number(a.name < b.name);

function connectionsFor(units: Map<string, StorageUnit>, { live, hasConnected }: PlanInputs): Map<string, Connection> {
  const connections = new Map(live?.storageUnits.map(({ name, connection }) => [name, connection]));
  for (const [name, unit] of units) {
    const connection = hasConnected(unit) ? unit.spec.connection : (connections.get(name) ?? unit.status?.connection);
    if (connection) connections.set(name, connection);
  }
  return connections;
}

function groupsFor(rules: Map<string, ReadwriteSplittingRule>, { live }: PlanInputs): Map<string, ReadwriteGroup> {
  const groups = new Map(live?.readwriteGroups?.map((group) => [group.name, group]));
  for (const [name, { status }] of rules) if (status?.group && !groups.has(name)) groups.set(name, status.group);
  return groups;
}

/** A unit cannot have the name of a live group. */
function takeClashes(units: Map<string, StorageUnit>, groups: ReadonlyMap<string, ReadwriteGroup>): Verdict[] {
  return [...units]
    .filter(([name]) => groups.has(name) && units.delete(name))
    .map(([name, resource]) => {
      const message = `A read/write splitting group has the name ${name}. Give the storage unit another.`;
      return { resource, obstacle: new StalledError('NameTaken', message) };
    });
}

function judgeGroups(inputs: PlanInputs, seniors: Map<string, ReadwriteSplittingRule>, planned: GroupPlan): Verdict[] {
  const judge = (resource: ReadwriteSplittingRule): Verdict => {
    const { name } = resource.spec;
    const senior = seniors.get(name);
    if (!senior) return { resource, obstacle: missingDatabase(inputs.database), group: resource.status?.group };
    if (senior !== resource) return { resource, obstacle: duplicateOf(senior, `the group ${name}`) };
    return { resource, obstacle: planned.obstacles.get(name), group: planned.groups.get(name) };
  };
  return inputs.groups.filter(({ metadata }) => !metadata.deletionTimestamp).map(judge);
}

type Placing = Omit<TableInputs, 'isEmpty'>;

/** Empty tables are left all together, once each is sealed. Until then their writers are held. */
function placeTables(inputs: Placing, vacancies: PlanInputs['vacancies']): TablePlan & { holds: Claim[] } {
  const place = (isEmpty: TableInputs['isEmpty']): TablePlan => {
    const first = planTables({ ...inputs, isEmpty });
    // One rule's change may have freed a table or left a reference group that held back another.
    return first.obstacles.size > 0 ? planTables({ ...inputs, isEmpty, live: first.tables }) : first;
  };
  const hoped = place((rule, layout) => vacancies.of(rule, layout) !== undefined);
  const leaving = [...inputs.rules].flatMap(([table, rule]) =>
    hoped.obstacles.has(table) ? [] : (vacancies.of(rule, inputs.live.get(table)) ?? []),
  );
  if (leaving.every(({ isSealed }) => isSealed)) return { ...hoped, holds: [] };
  const held = place(() => false);
  for (const { layout } of leaving) held.obstacles.set(layout.name, 'writers');
  return { ...held, holds: leaving.map(holdFor) };
}

function judgeRules(inputs: PlanInputs, placing: Placing, planned: TablePlan): Verdict[] {
  const judge = (resource: ShardingRule): Verdict => {
    const { table } = resource.spec;
    const senior = placing.rules.get(table);
    if (!senior) return { resource, obstacle: missingDatabase(inputs.database), layout: resource.status?.layout };
    if (senior !== resource) return { resource, obstacle: duplicateOf(senior, `the table ${table}`) };
    const obstacle = planned.obstacles.get(table);
    const wanted = typeof obstacle === 'string' ? layoutOf(resource, placing) : undefined;
    return { resource, obstacle, layout: planned.tables.get(table), wanted };
  };
  return inputs.rules.filter(({ metadata }) => !metadata.deletionTimestamp).map(judge);
}

/** What the Topology of a database should hold now. Pure: whatever needs a database has been found out before. */
export function plan(inputs: PlanInputs): Plan {
  const { database, declared, live, findings, vacancies, strandsNoRows } = inputs;
  const units = seniorsBy(declared ? inputs.units : [], ({ spec }) => spec.name);
  const groupRules = seniorsBy(declared ? inputs.groups : [], ({ spec }) => spec.name);
  const rules = seniorsBy(declared ? inputs.rules : [], ({ spec }) => spec.table);
  const unfinished = inputs.jobs.filter((job) => !isFinished(job));
  // Another job that has not begun holds no rule back: mending the rule may be what it waits for.
  const holding = [...unfinished.filter(({ kind }) => kind === 'ReshardingJob'), ...unfinished.filter(hasBegun)];
  const jobs = new Map(holding.flatMap((job) => tablesOfJob(job).map((table) => [table, job] as const)));
  const granted = grantClaims(unfinished, live?.claims);
  const encryptedTables = planEncryption([...(live?.encryptedTables ?? []), ...inputs.encrypted], unfinished);
  const earlierGroups = groupsFor(groupRules, inputs);
  const clashes = takeClashes(units, earlierGroups);
  const liveUnits = connectionsFor(units, inputs);
  const known = { database, liveUnits, declaredUnits: [...units.keys()].sort() };

  const isSurveyed = (name: string): boolean => findings.isSurveyed(earlierGroups.get(name)?.writeUnit ?? name);
  const sources = {
    published: live?.tables ?? [],
    rules: [...rules.values()],
    jobs: inputs.jobs,
    findings,
    isSurveyed,
  };
  const layouts = liveLayouts(sources).filter(
    (layout) => rules.has(layout.name) || jobs.has(layout.name) || (declared && hidesNamesake(layout)),
  );
  const grouping = planGroups({
    ...known,
    live: earlierGroups,
    rules: groupRules,
    layouts,
    jobs: unfinished,
    strandsNoRows,
  });
  const readwriteGroups = [...grouping.groups.values()]
    .filter((group) => membersOf(group).every((unit) => liveUnits.has(unit)))
    .sort(byName);

  const declaredGroups = new Map([...groupRules].map(([name, { spec }]) => [name, spec.readUnits]));
  const staying = new Map(layouts.map((each) => [each.name, followGroups(each, grouping)]));
  const shared = { ...known, rules, jobs, findings, declaredGroups, liveGroups: readwriteGroups };
  const tableInputs = { ...shared, claims: granted, live: staying };
  const placing = placeTables(tableInputs, vacancies);

  const isServed = (name: string): boolean => liveUnits.has(name) || readwriteGroups.some((each) => each.name === name);
  const tables = [...placing.tables.values()].filter((layout) => unitsOf(layout).every(isServed)).sort(byName);
  const waiting = [...findings.resharded.values()].filter(
    (layout) => !unitsOf(layout).every((unit) => isServed(unit) && isSurveyed(unit)),
  );
  const own = [
    ...placing.holds,
    ...guardNamesakes(
      database,
      waiting,
      tables.map(({ name }) => name),
    ),
  ];
  const held = new Set(own.flatMap((hold) => hold.tables));
  const claims = [...granted.filter((claim) => !claim.tables.some((table) => held.has(table))), ...own];
  const used = new Set([
    ...tables.flatMap(unitsOf),
    ...readwriteGroups.flatMap(membersOf),
    ...unfinished.flatMap(unitsOfJob),
    // A unit has its finalizer while an unresolved transaction needs it.
    ...(declared ? inputs.units : []).filter(hasBegun).map(({ spec }) => spec.name),
  ]);
  const pools = new Map(live?.storageUnits.map(({ name, pool }) => [name, pool]));
  for (const [name, { spec }] of units) pools.set(name, spec.pool);
  const storageUnits = [...liveUnits]
    .filter(([name]) => units.has(name) || used.has(name))
    .map(([name, connection]) => ({ name, connection, ...(pools.get(name) && { pool: pools.get(name) }) }))
    .sort(byName);
  const names = [...new Set([...units.keys(), ...storageUnits.map(({ name }) => name)])];
  const firstUnit = firstUnitOf(live ? live.firstUnit : inputs.firstUnit, names, grouping);

  return {
    content: {
      storageUnits,
      ...(readwriteGroups.length > 0 && { readwriteGroups }),
      ...(firstUnit && { firstUnit }),
      tables,
      ...(encryptedTables.length > 0 && { encryptedTables }),
      ...(claims.length > 0 && { claims }),
    },
    verdicts: [
      ...clashes,
      ...[...units].map(([name, resource]) => ({ resource, connection: liveUnits.get(name) })),
      ...judgeGroups(inputs, groupRules, grouping),
      ...judgeRules(inputs, tableInputs, placing),
    ],
  };
}
