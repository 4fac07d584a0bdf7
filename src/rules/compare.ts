import { RalError } from '../api/errors.ts';
import type { TableLayout } from '../api/topology.ts';
import { autoAlgorithm, columnsOf, strategyAlgorithm } from './algorithms/catalog.ts';
import { trimTrailing } from './values/text.ts';

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** How a layout picks a node, whatever its columns are called. */
function methodOf({ auto, databaseStrategy, tableStrategy }: TableLayout, tablePrefix: string): unknown {
  if (auto) return autoAlgorithm(auto.algorithm).signature;
  return [strategyAlgorithm(databaseStrategy)?.signature(''), strategyAlgorithm(tableStrategy)?.signature(tablePrefix)];
}

function columnsByLevel({ auto, databaseStrategy, tableStrategy }: TableLayout): string[][] {
  return auto ? [[auto.column]] : [columnsOf(databaseStrategy), columnsOf(tableStrategy)];
}

export function placementOf(layout: TableLayout): unknown {
  const nodes = layout.nodes.map(({ unit, table, alias = table }) => JSON.stringify([unit, table, alias]));
  // Only an auto table's algorithm goes by position.
  return [layout.type, layout.auto ? nodes : nodes.sort(), columnsByLevel(layout), methodOf(layout, '')];
}

/**
 * Whether every row goes to the same physical table under both. Spelling, defaults and the order of listed nodes do
 * not count. Different formulas count as different, even where they happen to agree.
 */
export function samePlacement(a: TableLayout, b: TableLayout): boolean {
  return same(placementOf(a), placementOf(b));
}

/** A layout as its rule gives it: without the names and the history that come of resharding. */
export function asDeclared({ generation: _, former: __, ...layout }: TableLayout): TableLayout {
  return { ...layout, nodes: layout.nodes.map(({ unit, table, alias = table }) => ({ unit, table: alias })) };
}

/** What the names of the physical tables share, short of the number that follows. */
function tablePrefix({ nodes }: TableLayout): string {
  let prefix = nodes[0]?.table ?? '';
  for (const { table } of nodes) while (!table.startsWith(prefix)) prefix = prefix.slice(0, -1);
  return trimTrailing(prefix, '0123456789');
}

/** Columns by order of first use: two tables agree only if they reuse a column in the same places. */
function columnPattern(layout: TableLayout): number[][] {
  const levels = columnsByLevel(layout);
  return levels.map((columns) => columns.map((column) => levels.flat().indexOf(column)));
}

const SHARED_IN_A_GROUP: Readonly<Record<string, (layout: TableLayout) => unknown>> = {
  'number of shards': ({ nodes }) => nodes.length,
  'storage units, in the same order': ({ nodes }) => nodes.map(({ unit }) => unit),
  'sharding algorithm': (layout) => [methodOf(layout, tablePrefix(layout)), columnPattern(layout)],
  'table suffixes, in the same order': (layout) => {
    const { length } = tablePrefix(layout);
    return layout.auto ? [] : layout.nodes.map(({ table }) => table.slice(length));
  },
};

/** Throws unless rows with equal sharding values have the same position in the nodes of all these tables. */
export function checkReferenceGroup(layouts: readonly TableLayout[]): void {
  const unsharded = layouts.find(({ type }) => type !== 'Sharded');
  if (unsharded) {
    throw new RalError('InvalidRule', `Table ${unsharded.name} is not sharded. Take it out of the reference group.`);
  }
  const [first, ...others] = layouts.map(asDeclared);
  if (!first) return;
  for (const [what, describe] of Object.entries(SHARED_IN_A_GROUP)) {
    const expected = describe(first);
    const odd = others.find((other) => !same(describe(other), expected));
    if (odd) {
      const remedy = `Give them the same ${what}, or take one out of the reference group`;
      throw new RalError('InvalidRule', `Tables ${first.name} and ${odd.name} do not shard alike. ${remedy}.`);
    }
  }
}
