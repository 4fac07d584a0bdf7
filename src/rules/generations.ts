// The layouts that a table goes through as it is resharded. Each has a higher generation than the last.
import { hashOf } from '../api/digest.ts';
import type { Placement } from '../api/sharding-rule.ts';
import { type DataNode, describeNode, type TableLayout } from '../api/topology.ts';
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

/**
 * The layout that a job makes of a declared one. Listed tables keep their names unless one of them is `taken`. What
 * deleted jobs have left counts among its old tables.
 */
export function nextLayout(
  live: TableLayout,
  declared: TableLayout,
  job: string,
  taken: ReadonlySet<string>,
): TableLayout {
  const isTaken = ({ table }: DataNode): boolean => taken.has(table);
  const renamed = (version: number): DataNode[] =>
    declared.nodes.map(({ unit, table }) => ({ unit, table: versioned(declared.name, table, version), alias: table }));
  const renames = declared.auto !== undefined || declared.nodes.some(isTaken);
  let generation = generationOf(live) + 1;
  while (renames && renamed(generation).some(isTaken)) generation++;
  const { former = [] } = live;
  const old = [...live.nodes, ...former.flatMap(({ nodes, abandoned }) => (abandoned ? nodes : []))];
  const left = { placement: placementHash(live), nodes: old.map(({ unit, table }) => ({ unit, table })), job };
  const nodes = renames ? renamed(generation) : declared.nodes;
  return { ...declared, nodes, generation, former: [...former.filter(({ abandoned }) => !abandoned), left] };
}

export function hasRetired(live: TableLayout, { nodes }: TableLayout): boolean {
  const retired = new Set(retiredNodes(live).map(describeNode));
  return nodes.every((node) => retired.has(describeNode(node)));
}

/** The live layout, with the tables that a job made for another and left behind. */
export function withAbandoned(live: TableLayout, made: TableLayout): TableLayout {
  if (hasRetired(live, made)) return live;
  const nodes = made.nodes.map(({ unit, table }) => ({ unit, table }));
  return { ...live, former: [...(live.former ?? []), { placement: placementHash(made), nodes, abandoned: true }] };
}

/** A layout that follows another with no row moved. The retired tables whose names it takes must be gone. */
export function inPlaceOf({ generation, former }: TableLayout, layout: TableLayout): TableLayout {
  const names = new Set(layout.nodes.map(describeNode));
  const kept = former?.map((each) => ({ ...each, nodes: each.nodes.filter((node) => !names.has(describeNode(node))) }));
  return { ...layout, ...(generation && { generation: generation + 1 }), ...(kept && { former: kept }) };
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

function withHistory(layout: TableLayout, { generation, former }: TableLayout): TableLayout {
  return { ...layout, ...(generation && { generation }), ...(former && { former }) };
}

/** What a rule says to give this layout; undefined for one that is not sharded. */
export function placementFor(layout: TableLayout): Placement | undefined {
  const { name: _, type, nodes, auto, ...routing } = asDeclared(layout);
  if (type !== 'Sharded') return undefined;
  if (!auto) return { dataNodes: nodes.map(({ unit, table }) => `${unit}.${table}`), ...routing };
  return { auto: { storageUnits: [...new Set(nodes.map(({ unit }) => unit))], ...auto }, ...routing };
}
