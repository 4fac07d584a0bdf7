// A rule may be ahead of its table, or behind it, while the table is resharded and afterwards.
import { RalError } from '../api/errors.ts';
import type { ShardingRule, ShardingRuleSpec } from '../api/sharding-rule.ts';
import type { TableLayout } from '../api/topology.ts';
import { placementFor, placesAlike } from '../rules/generations.ts';
import { resolveLayout } from '../rules/layout.ts';
import type { Catalog } from './catalog.ts';
import { jobsOn } from './lookup.ts';

export function describes(spec: ShardingRuleSpec, layout: TableLayout): boolean {
  try {
    return placesAlike(resolveLayout(spec, []), layout);
  } catch (error) {
    if (error instanceof RalError) return false;
    throw error;
  }
}

/** Undefined offline, and for a rule that is not live. */
export function liveLayoutOf(catalog: Catalog, { spec, status }: ShardingRule): TableLayout | undefined {
  const [topology] = catalog.list('Topology', (each) => each.spec.database === spec.database);
  return topology?.spec.tables.find(({ name }) => name === spec.table) ?? status?.layout;
}

/** The live layout of a table that is being resharded, or has been. */
export function reshardedLayout(catalog: Catalog, rule: ShardingRule): TableLayout | undefined {
  const { database, table, broadcast } = rule.spec;
  const live = broadcast ? undefined : liveLayoutOf(catalog, rule);
  const isMoving = jobsOn(catalog, database, table).some(({ kind }) => kind === 'ReshardingJob');
  return isMoving || live?.generation || live?.type === 'Single' ? live : undefined;
}

/** What a rule would say of where the rows are now. Undefined for a table that has no shards yet. */
export function liveSpecOf(catalog: Catalog, rule: ShardingRule): ShardingRuleSpec | undefined {
  const live = reshardedLayout(catalog, rule);
  if (!live || describes(rule.spec, live)) return rule.spec;
  const placement = placementFor(live);
  return placement && { database: rule.spec.database, table: rule.spec.table, ...placement };
}
