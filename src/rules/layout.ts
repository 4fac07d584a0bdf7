import { RalError } from '../api/errors.ts';
import type { Algorithm } from '../api/schema.ts';
import type { ShardingRuleSpec, Strategy } from '../api/sharding-rule.ts';
import type { DataNode, TableLayout } from '../api/topology.ts';
import { MAX_NODES } from './algorithms/algorithm.ts';
import { autoAlgorithm, strategyAlgorithm } from './algorithms/catalog.ts';
import { expandNames } from './expression/expand.ts';
import { keyGeneratorFactory } from './key-generator.ts';
import { type Catalog, instantiate } from './properties.ts';
import { sequence } from './values/range.ts';
import { padNumber, quote } from './values/text.ts';

export { asDeclared, checkReferenceGroup, samePlacement } from './compare.ts';

type Placing = Omit<TableLayout, 'name'>;

const MAX_NAME_LENGTH = 128;
const AUDITORS: Catalog<void> = { DML_SHARDING_CONDITIONS: { required: [], optional: [], create: () => undefined } };

const invalid = (message: string): RalError => new RalError('InvalidRule', message);

function normalise({ type, properties = {} }: Algorithm): Algorithm {
  const entries = Object.entries(properties).sort(([a], [b]) => (a < b ? -1 : 1));
  return { type: type.toUpperCase(), ...(entries.length > 0 && { properties: Object.fromEntries(entries) }) };
}

function distinctNames(sources: readonly string[], what: string): string[] {
  const names = new Set<string>();
  for (const name of expandNames(sources, MAX_NODES)) {
    if (names.has(name)) throw invalid(`the ${what} ${quote(name)} is listed twice. List it once.`);
    names.add(name);
  }
  if (names.size === 0) throw invalid(`no ${what} is listed. Add one.`);
  return [...names];
}

function autoPlacing(table: string, auto: NonNullable<ShardingRuleSpec['auto']>): Placing {
  const { count, suffixWidth = 1 } = autoAlgorithm(auto.algorithm);
  const units = distinctNames(auto.storageUnits, 'storage unit');
  const nodes = sequence(0, count - 1).map((shard) => ({
    unit: units[shard % units.length] as string,
    table: `${table}_${padNumber(shard, suffixWidth)}`,
  }));
  return { type: 'Sharded', nodes, auto: { column: auto.column, algorithm: normalise(auto.algorithm) } };
}

function parseNode(name: string): DataNode {
  const [unit, table, extra] = name.split('.');
  if (unit && table && extra === undefined) return { unit, table };
  throw invalid(
    `${quote(name)} is not a data node. Write a storage unit, one dot and a table, such as ds_0.t_order_0.`,
  );
}

function checkedStrategy(strategy: Strategy, nodes: readonly DataNode[], level: 'unit' | 'table'): Strategy {
  const algorithm = strategyAlgorithm(strategy);
  if (algorithm && !nodes.some((node) => algorithm.canName(node[level]))) {
    const cause = `the ${level === 'unit' ? 'database' : 'table'} strategy can name none of the ${level}s in the nodes`;
    throw invalid(`${cause}. Make it give names like ${quote(nodes[0]?.[level] ?? '')}.`);
  }
  return {
    type: strategy.type,
    ...(strategy.columns && { columns: [...strategy.columns] }),
    ...(strategy.algorithm && { algorithm: normalise(strategy.algorithm) }),
  };
}

function listedPlacing(sources: readonly string[], { databaseStrategy, tableStrategy }: ShardingRuleSpec): Placing {
  const nodes = distinctNames(sources, 'data node').map(parseNode);
  return {
    type: 'Sharded',
    nodes,
    ...(databaseStrategy && { databaseStrategy: checkedStrategy(databaseStrategy, nodes, 'unit') }),
    ...(tableStrategy && { tableStrategy: checkedStrategy(tableStrategy, nodes, 'table') }),
  };
}

function placingOf(spec: ShardingRuleSpec, allUnits: readonly string[]): Placing {
  const { table, auto, dataNodes, broadcast } = spec;
  if ([auto, dataNodes, broadcast].filter(Boolean).length !== 1) {
    throw invalid('set exactly one of auto, dataNodes and broadcast.');
  }
  if (dataNodes) return listedPlacing(dataNodes, spec);
  if (spec.databaseStrategy || spec.tableStrategy) {
    throw invalid('databaseStrategy and tableStrategy go with dataNodes. Remove them, or list the nodes.');
  }
  if (auto) return autoPlacing(table, auto);
  if (spec.referenceGroup) throw invalid('a broadcast table joins with any other already. Remove referenceGroup.');
  return { type: 'Broadcast', nodes: [...new Set(allUnits)].map((unit) => ({ unit, table })) };
}

function buildLayout(spec: ShardingRuleSpec, allUnits: readonly string[]): TableLayout {
  const { keyGenerator, audit, referenceGroup } = spec;
  const layout: TableLayout = { name: spec.table, ...placingOf(spec, allUnits) };
  const long = layout.nodes.flatMap(({ unit, table }) => [unit, table]).find((name) => name.length > MAX_NAME_LENGTH);
  if (long) throw invalid(`the name ${quote(long)} has more than ${MAX_NAME_LENGTH} characters. Shorten it.`);
  if (keyGenerator) {
    keyGeneratorFactory(keyGenerator.algorithm);
    layout.keyGenerator = { column: keyGenerator.column, algorithm: normalise(keyGenerator.algorithm) };
  }
  if (audit) {
    for (const auditor of audit.auditors) instantiate(AUDITORS, 'an auditor', auditor, undefined);
    layout.audit = { auditors: audit.auditors.map(normalise), allowHintDisable: audit.allowHintDisable };
  }
  if (referenceGroup) layout.referenceGroup = referenceGroup;
  return layout;
}

/** Checks a rule and lists its physical tables. `allUnits` serves only broadcast tables. */
export function resolveLayout(spec: ShardingRuleSpec, allUnits: readonly string[]): TableLayout {
  try {
    return buildLayout(spec, allUnits);
  } catch (error) {
    throw error instanceof RalError ? new RalError(error.code, `Table ${spec.table}: ${error.message}`) : error;
  }
}
