// Works out, from resources alone, which layouts a job that has not begun would change.
import { StalledError, WaitingError } from '../../../api/errors.ts';
import { checkLayouts } from '../../../api/group-checks.ts';
import { type Ending, jobId } from '../../../api/jobs.ts';
import type { ReshardedTable, ReshardingJob } from '../../../api/resharding-job.ts';
import { type Placement, placementIn, type ShardingRule } from '../../../api/sharding-rule.ts';
import type { TableLayout, Topology } from '../../../api/topology.ts';
import type { LayoutChange } from '../../../pipeline/resharding/plan.ts';
import { nextLayout, placesAlike, retiredNodes } from '../../../rules/generations.ts';
import { checkReferenceGroup, resolveLayout } from '../../../rules/layout.ts';
import { shardingColumns } from '../../../rules/router.ts';

export interface Surroundings {
  topology: Pick<Topology['spec'], 'tables' | 'claims' | 'readwriteGroups' | 'encryptedTables'>;
  /** Those of the database, oldest first. */
  rules: readonly ShardingRule[];
}

/** How a job with this id ended, if the layouts remember one. */
export function rememberedEnding(job: ReshardingJob, { topology }: Surroundings): Ending | undefined {
  const id = jobId(job);
  const entry = topology.tables.flatMap(({ former = [] }) => former).findLast((each) => each.job === id);
  return entry && (entry.rolledBack ? 'RolledBack' : 'Committed');
}

/** `to` is still as declared. */
function declaredChange(database: string, table: ReshardedTable, { topology, rules }: Surroundings): LayoutChange {
  const { name } = table;
  const rule = rules.find(({ spec }) => spec.table === name);
  const live = topology.tables.find((layout) => layout.name === name);
  if (!rule || !live) {
    const remedy = rule ? `See the status of the ShardingRule ${rule.metadata.name}.` : 'Create a ShardingRule for it.';
    throw new WaitingError('WaitingForRule', `The database ${database} has no live rule for ${name}. ${remedy}`);
  }
  if (live.type === 'Broadcast' || (rule.spec.broadcast && !table.to)) {
    const remedy = 'Migrate it into a table with a rule of its own.';
    throw new StalledError('BroadcastTable', `${name} cannot be resharded to or from a broadcast table. ${remedy}`);
  }
  const layoutOf = (placement: Placement): TableLayout =>
    resolveLayout({ database, table: name, referenceGroup: live.referenceGroup, ...placement }, []);
  const to = layoutOf(table.to ?? placementIn(rule.spec));
  if (table.from && !placesAlike(live, layoutOf(table.from)) && !placesAlike(live, to)) {
    const remedy = 'It begins if they come to be. If it is out of date, delete it.';
    throw new StalledError('PlacedOtherwise', `The rows of ${name} are not placed as this job's from says. ${remedy}`);
  }
  return { from: live, to };
}

/** The tables that are bound to these, now or by their rules, and are not among them. */
function boundTo(changes: LayoutChange[], { topology, rules }: Surroundings): string[] {
  const groups = new Set(changes.flatMap(({ from, to }) => [from.referenceGroup, to.referenceGroup]));
  const members = [...topology.tables, ...rules.map(({ spec }) => ({ ...spec, name: spec.table }))]
    .filter(({ referenceGroup }) => referenceGroup !== undefined && groups.has(referenceGroup))
    .map(({ name }) => name);
  return [...new Set(members)].filter((name) => !changes.some(({ from }) => from.name === name)).sort();
}

function awaitBoundRules(layouts: TableLayout[]): void {
  for (const layout of layouts) {
    const model = layouts.find(({ referenceGroup }) => referenceGroup === layout.referenceGroup);
    try {
      if (model?.referenceGroup !== undefined) checkReferenceGroup([model, layout]);
    } catch {
      const cause = `${model?.name} and ${layout.name} are bound, so they move together, and would not shard alike`;
      throw new WaitingError('WaitingForRule', `${cause}. Make the same change in the rules of both.`);
    }
  }
}

function refuseCiphertext(layout: TableLayout, { topology }: Surroundings): void {
  const encrypted = topology.encryptedTables
    ?.find(({ name }) => name === layout.name)
    ?.columns.filter(({ forms }) => forms.some(({ role, use }) => role === 'Cipher' && use !== 'Hidden'))
    .flatMap(({ name, forms }) => [name, ...forms.map(({ column }) => column)]);
  // On MySQL, encrypted columns are kept in lower case.
  const column = shardingColumns(layout).find((each) =>
    encrypted?.some((name) => [each, each.toLowerCase()].includes(name)),
  );
  if (column === undefined) return;
  throw new StalledError('ColumnEncrypted', `${layout.name}.${column} is encrypted. Shard by another column.`);
}

/** The tables that would move, with those that are bound to them. `to` is as declared. */
export function declaredChanges(
  database: string,
  tables: ReshardedTable[],
  surroundings: Surroundings,
): LayoutChange[] {
  const twice = tables.find(({ name }, index) => tables.findIndex((other) => other.name === name) !== index);
  if (twice) throw new StalledError('ListedTwice', `The job lists ${twice.name} twice. Create it again.`);
  const listed = tables.map((table) => declaredChange(database, table, surroundings));
  const bound = boundTo(listed, surroundings).map((name) => declaredChange(database, { name }, surroundings));
  const all = [...listed, ...bound];
  awaitBoundRules(all.map(({ to }) => to));
  checkLayouts(
    surroundings.topology.readwriteGroups ?? [],
    all.map(({ to }) => to),
  );
  for (const { to } of all) refuseCiphertext(to, surroundings);
  return all.filter(({ from, to }) => !placesAlike(from, to));
}

/** Empty if every table is where the job would put it. Throws while something is missing. */
export function changesOf(job: ReshardingJob, surroundings: Surroundings): LayoutChange[] {
  const { tables } = surroundings.topology;
  const nodes = tables.flatMap((layout) => [...layout.nodes, ...retiredNodes(layout)]);
  const taken = new Set([...tables.map(({ name }) => name), ...nodes.map(({ table }) => table)]);
  return declaredChanges(job.spec.database, job.spec.tables, surroundings).map(({ from, to }) => ({
    from,
    to: nextLayout(from, to, jobId(job), taken),
  }));
}
