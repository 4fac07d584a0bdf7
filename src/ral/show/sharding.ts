import type { ShardingRuleSpec, Strategy } from '../../api/sharding-rule.ts';
import { describeNode, type TableLayout } from '../../api/topology.ts';
import { resolveLayout } from '../../rules/layout.ts';
import { liveSpecOf, reshardedLayout } from '../live-rules.ts';
import { databaseOf, rulesOf, type Scope, sortedBy } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { propertiesOf, type ResultSet, tabulate } from './result.ts';

function specsIn(scope: Scope, database: string | undefined, table?: string): ShardingRuleSpec[] {
  const specs = rulesOf(scope.catalog, databaseOf(scope, database)).map(({ spec }) => spec);
  return specs.filter((spec) => table === undefined || spec.table === table);
}

function strategyColumns(
  level: string,
  pick: (spec: ShardingRuleSpec) => Strategy | undefined,
): Record<string, (spec: ShardingRuleSpec) => string | undefined> {
  return {
    [`${level}_strategy_type`]: (spec) => pick(spec)?.type.toUpperCase(),
    [`${level}_sharding_column`]: (spec) => pick(spec)?.columns?.join(','),
    [`${level}_sharding_algorithm_type`]: (spec) => pick(spec)?.algorithm?.type,
    [`${level}_sharding_algorithm_props`]: (spec) => propertiesOf(pick(spec)?.algorithm),
  };
}

function tableStrategyOf({ auto, tableStrategy }: ShardingRuleSpec): Strategy | undefined {
  return auto ? { type: 'Standard', columns: [auto.column], algorithm: auto.algorithm } : tableStrategy;
}

/** Each sharded table as it is live. The rule of one that was resharded does not name its physical tables. */
function liveTables(scope: Scope, database: string | undefined, table?: string): [ShardingRuleSpec, TableLayout?][] {
  return rulesOf(scope.catalog, databaseOf(scope, database))
    .filter(({ spec }) => !spec.broadcast && (table ?? spec.table) === spec.table)
    .map((rule) => {
      const { database, table } = rule.spec;
      return [liveSpecOf(scope.catalog, rule) ?? { database, table }, reshardedLayout(scope.catalog, rule)];
    });
}

export function showShardingRules(scope: Scope, { database, name }: StatementOf<'ShowShardingRules'>): ResultSet {
  return tabulate(
    liveTables(scope, database, name).map(([spec, live]) =>
      live && !spec.auto ? { ...spec, dataNodes: live.nodes.map(describeNode) } : spec,
    ),
    {
      table: ({ table }) => table,
      actual_data_nodes: ({ dataNodes }) => dataNodes?.join(','),
      actual_data_sources: ({ auto }) => auto?.storageUnits.join(','),
      ...strategyColumns('database', ({ databaseStrategy }) => databaseStrategy),
      ...strategyColumns('table', tableStrategyOf),
      key_generate_column: ({ keyGenerator }) => keyGenerator?.column,
      key_generator_type: ({ keyGenerator }) => keyGenerator?.algorithm.type,
      key_generator_props: ({ keyGenerator }) => propertiesOf(keyGenerator?.algorithm),
      auditor_types: ({ audit }) => audit?.auditors.map(({ type }) => type).join(','),
      allow_hint_disable: ({ audit }) => audit?.allowHintDisable,
    },
  );
}

export function showShardingNodes(scope: Scope, statement: StatementOf<'ShowShardingNodes'>): ResultSet {
  return tabulate(liveTables(scope, statement.database, statement.table), {
    name: ([{ table }]) => table,
    nodes: ([spec, live]) => (live ?? resolveLayout(spec, [])).nodes.map(describeNode).join(', '),
  });
}

export function showReferenceRules(scope: Scope, { database, name }: StatementOf<'ShowReferenceRules'>): ResultSet {
  const groups = new Map<string, string[]>();
  for (const { table, referenceGroup: group } of specsIn(scope, database)) {
    if (group && (name ?? group) === group) groups.set(group, [...(groups.get(group) ?? []), table]);
  }
  return tabulate(
    sortedBy([...groups], ([group]) => group),
    { name: ([group]) => group, sharding_table_reference: ([, tables]) => tables.join(',') },
  );
}

export function showBroadcastRules(scope: Scope, { database, name }: StatementOf<'ShowBroadcastRules'>): ResultSet {
  return tabulate(
    specsIn(scope, database, name).filter(({ broadcast }) => broadcast),
    { broadcast_table: ({ table }) => table },
  );
}
