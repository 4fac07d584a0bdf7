import { isDeepStrictEqual } from 'node:util';
import { dataSourcesOf, renameUnits } from '../../api/data-sources.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import { checkLayouts, checkMembers, membersOf } from '../../api/group-checks.ts';
import { type Job, tablesOfJob, unitsOfJob } from '../../api/jobs.ts';
import { type ReadwriteGroup, type ReadwriteSplittingRule, resolveGroup } from '../../api/readwrite-splitting-rule.ts';
import type { Connection } from '../../api/storage-unit.ts';
import { type TableLayout, unitsOf } from '../../api/topology.ts';
import { createBalancer } from '../../rules/balancer.ts';
import { hasBegun } from '../pass.ts';
import { nameSome, type Obstacle } from './table-plan.ts';

export interface GroupInputs {
  database: string;
  /** By name, as are the rules. */
  live: ReadonlyMap<string, ReadwriteGroup>;
  /** Oldest first. */
  rules: ReadonlyMap<string, ReadwriteSplittingRule>;
  /** The live ones that stay. */
  layouts: readonly TableLayout[];
  /** The unfinished ones. */
  jobs: readonly Job[];
  declaredUnits: readonly string[];
  liveUnits: ReadonlyMap<string, Connection>;
  strandsNoRows(rule: ReadwriteSplittingRule): boolean;
}

export interface GroupPlan {
  groups: Map<string, ReadwriteGroup>;
  obstacles: Map<string, Obstacle>;
  /** The unit that now takes the writes that this one took. */
  successorOf(unit: string): string;
}

/** The units that took writes or stood alone, and would no longer under the wanted group. */
export function unitsDisplaced(live: ReadwriteGroup | undefined, wanted: ReadwriteGroup): string[] {
  const newReadUnits = wanted.readUnits.filter((unit) => !live?.readUnits.includes(unit));
  return live && live.writeUnit !== wanted.writeUnit ? [...new Set([live.writeUnit, ...newReadUnits])] : newReadUnits;
}

function requireUnits(group: ReadwriteGroup, { database, declaredUnits, liveUnits }: GroupInputs): void {
  const wait = (what: string): Error => new WaitingError('WaitingForStorageUnit', `Group ${group.name} needs ${what}.`);
  const missing = membersOf(group).filter((unit) => !declaredUnits.includes(unit));
  if (missing.length > 0) throw wait(`a StorageUnit for ${nameSome(missing)} in the database ${database}. Create it`);
  const unconnected = membersOf(group).filter((unit) => !liveUnits.has(unit));
  if (unconnected.length > 0) throw wait(`${nameSome(unconnected)} to connect. The StorageUnit's status says more`);
}

function namesFilledBy(job: Job, layouts: readonly TableLayout[]): string[] {
  const tables = tablesOfJob(job);
  return [...unitsOfJob(job), ...layouts.filter(({ name }) => tables.includes(name)).flatMap(unitsOf)];
}

function refuseUnderJob(live: ReadwriteGroup | undefined, wanted: ReadwriteGroup, inputs: GroupInputs): void {
  const moving = unitsDisplaced(live, wanted);
  if (live && live.writeUnit !== wanted.writeUnit) moving.push(live.name);
  for (const job of inputs.jobs.filter(hasBegun)) {
    const name = namesFilledBy(job, inputs.layouts).find((each) => moving.includes(each));
    if (name === undefined) continue;
    throw new StalledError(
      'TableInMigration',
      `The ${job.kind} ${job.metadata.name} is writing to ${name}, so the group ${wanted.name} cannot change its ` +
        'role. Undo the edit, or let the job finish.',
    );
  }
}

function propose(rule: ReadwriteSplittingRule, others: ReadwriteGroup[], inputs: GroupInputs): ReadwriteGroup | 'rows' {
  const wanted = resolveGroup(rule.spec);
  createBalancer(wanted.loadBalancer, wanted.readUnits);
  const live = inputs.live.get(wanted.name);
  checkMembers(wanted, others, live ? [] : [...inputs.declaredUnits, ...inputs.liveUnits.keys()]);
  requireUnits(wanted, inputs);
  if (isDeepStrictEqual(live, wanted)) return wanted;
  checkLayouts([wanted], inputs.layouts);
  refuseUnderJob(live, wanted, inputs);
  return unitsDisplaced(live, wanted).length > 0 && !inputs.strandsNoRows(rule) ? 'rows' : wanted;
}

/** The groups to publish. A rule with an obstacle keeps its live group, and so does a deleted one that is in use. */
export function planGroups(inputs: GroupInputs): GroupPlan {
  const { live, rules, layouts, jobs } = inputs;
  const named = new Set([...layouts.flatMap(unitsOf), ...jobs.flatMap(unitsOfJob)]);
  const groups = new Map([...live].filter(([name]) => rules.has(name) || named.has(name)));
  const obstacles = new Map<string, Obstacle>();
  for (const [name, rule] of rules) {
    try {
      const proposal = propose(rule, [...groups.values()], inputs);
      if (proposal === 'rows') obstacles.set(name, proposal);
      else groups.set(name, proposal);
    } catch (error) {
      obstacles.set(name, error as Error);
    }
  }
  const successors = new Map<string, string>();
  for (const group of groups.values()) {
    for (const unit of unitsDisplaced(live.get(group.name), group)) successors.set(unit, group.writeUnit);
  }
  return { groups, obstacles, successorOf: (unit) => successors.get(unit) ?? unit };
}

/** A broadcast table is on write units, so it follows a failover, and a copy that became a replica counts no more. */
export function followGroups(layout: TableLayout, { successorOf }: GroupPlan): TableLayout {
  if (layout.type !== 'Broadcast') return layout;
  const nodes = new Map(renameUnits(layout, successorOf).nodes.map((node) => [node.unit, node]));
  return { ...layout, nodes: [...nodes.values()].sort((a, b) => (a.unit < b.unit ? -1 : 1)) };
}

/**
 * Without groups, the first data source is the first unit by name. From the first group on it stays the same real
 * database, whatever its replicas are called and whichever of them takes over.
 */
export function firstUnitOf(pinned: string | undefined, units: readonly string[], plan: GroupPlan): string | undefined {
  const readwriteGroups = [...plan.groups.values()];
  if (pinned === undefined && readwriteGroups.length === 0) return undefined;
  const sources = dataSourcesOf({ storageUnits: units.map((name) => ({ name })), readwriteGroups });
  const earlier = plan.successorOf(pinned ?? units.toSorted()[0] ?? '');
  const same = sources.find(({ writeUnit, group }) => writeUnit === earlier || group?.readUnits.includes(earlier));
  return (same ?? sources[0])?.writeUnit;
}
