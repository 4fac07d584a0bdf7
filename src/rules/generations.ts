// The layouts that a table goes through as it is resharded. Each has a higher generation than the last.
import { hashOf } from '../api/digest.ts';
import type { Placement } from '../api/sharding-rule.ts';
import type { DataNode, TableLayout } from '../api/topology.ts';
import { asDeclared, placementOf } from './compare.ts';

export const generationOf = (layout: TableLayout | undefined): number => (layout ? (layout.generation ?? 1) : 0);

/** Equal for layouts that equivalent rules give, whatever resharding has called their tables. It is a stored format. */
export function placementHash(layout: TableLayout): string {
  return hashOf(placementOf(asDeclared(layout))).slice(0, 16);
}

export const placesAlike = (a: TableLayout, b: TableLayout): boolean => placementHash(a) === placementHash(b);

export function retiredNodes({ former = [] }: TableLayout): DataNode[] {
  return former.flatMap(({ nodes }) => nodes);
}

/** Without this layout, a proxy would take a retired table for the table itself. */
export function hidesNamesake(layout: TableLayout): boolean {
  return retiredNodes(layout).some(({ table }) => table === layout.name);
}

/** t_order_0 becomes t_order_v2_0, and a name that does not start with the logical one ends in _v2. */
function versioned(logical: string, physical: string, generation: number): string {
  if (!physical.startsWith(logical)) return `${physical}_v${generation}`;
  const rest = physical.slice(logical.length);
  return `${logical}_v${generation}${rest === '' || rest.startsWith('_') ? '' : '_'}${rest}`;
}

/** The layout that a job makes of a declared one. Listed tables keep their names unless one of them is `taken`. */
export function nextLayout(
  live: TableLayout,
  declared: TableLayout,
  job: string,
  taken: ReadonlySet<string>,
): TableLayout {
  const generation = generationOf(live) + 1;
  const renames = declared.auto !== undefined || declared.nodes.some(({ table }) => taken.has(table));
  const rename = ({ unit, table }: DataNode): DataNode => ({
    unit,
    table: versioned(declared.name, table, generation),
    alias: table,
  });
  const left = { placement: placementHash(live), nodes: live.nodes.map(({ unit, table }) => ({ unit, table })), job };
  const nodes = renames ? declared.nodes.map(rename) : declared.nodes;
  return { ...declared, nodes, generation, former: [...(live.former ?? []), left] };
}

/** The old layout after a rollback. It remembers the new one, so that a rule which still asks for that is stale. */
export function restoredLayout({ from, to }: { from: TableLayout; to: TableLayout }): TableLayout {
  const undone = { placement: placementHash(to), nodes: [], job: to.former?.at(-1)?.job ?? '', rolledBack: true };
  return { ...from, generation: generationOf(to) + 1, former: [...(from.former ?? []), undone] };
}

/** A declared layout with the history of the live one, and its names for each table that both have. */
export function withLiveNames(declared: TableLayout, live: TableLayout, unitOf: (name: string) => string): TableLayout {
  const keyOf = ({ unit, table, alias = table }: DataNode): string => `${unitOf(unit)}\0${alias}`;
  const named = new Map(live.nodes.map((node) => [keyOf(node), node]));
  const nodes = declared.nodes.map((node) => ({ ...(named.get(keyOf(node)) ?? node), unit: node.unit }));
  return withHistory({ ...declared, nodes }, live);
}

export function withHistory(layout: TableLayout, { generation, former }: TableLayout): TableLayout {
  return { ...layout, ...(generation && { generation }), ...(former && { former }) };
}

/** What a rule says to give this layout; undefined for one that is not sharded. */
export function placementFor(layout: TableLayout): Placement | undefined {
  const { name: _, type, nodes, auto, ...routing } = asDeclared(layout);
  if (type !== 'Sharded') return undefined;
  if (!auto) return { dataNodes: nodes.map(({ unit, table }) => `${unit}.${table}`), ...routing };
  return { auto: { storageUnits: [...new Set(nodes.map(({ unit }) => unit))], ...auto }, ...routing };
}
