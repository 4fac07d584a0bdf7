// Binds a layout's algorithms to its columns and nodes, for both the router and the search for candidates.
import { RalError } from '../api/errors.ts';
import type { Strategy } from '../api/sharding-rule.ts';
import type { TableLayout } from '../api/topology.ts';
import type { Column, HintValue, Placement } from './algorithms/algorithm.ts';
import { autoAlgorithm, columnsOf, strategyAlgorithm } from './algorithms/catalog.ts';
import type { ValueType } from './value.ts';

export interface Binding<Target> {
  columns: readonly Column[];
  placement: Placement<Target>;
}

/** The units of a table, or its tables within one unit. */
export interface Targets<Item> {
  items: readonly Item[];
  find(label: string): Item | undefined;
}

/** How one of the two strategies gets its labels: from columns, from hints, or not at all. */
export interface Level {
  byColumns?: Binding<string>;
  byHint?(value: HintValue): string;
}

export interface Unit {
  name: string;
  /** Positions in the layout's nodes. */
  tables: Targets<number>;
}

export interface ListedPlan {
  database: Level;
  table: Level;
  units: Targets<Unit>;
}

export type Plan = Binding<number> | ListedPlan;

/** The distinct columns that decide where a row goes. */
export function shardingColumns(layout: TableLayout): string[] {
  if (layout.type !== 'Sharded') return [];
  if (layout.auto) return [layout.auto.column];
  return [...new Set([...columnsOf(layout.databaseStrategy), ...columnsOf(layout.tableStrategy)])];
}

type ColumnOf = (name: string) => Column;
type TargetsOf = <Item>(names: readonly string[], items: readonly Item[]) => Targets<Item>;

function levelOf(strategy: Strategy | undefined, columnOf: ColumnOf): [Level, TargetsOf] {
  const algorithm = strategyAlgorithm(strategy);
  const targetsOf: TargetsOf = (names, items) => {
    const positionOf = algorithm?.index(names);
    return {
      items,
      find: (label) => {
        const position = positionOf?.(label);
        return position === undefined ? undefined : items[position];
      },
    };
  };
  if (!algorithm) return [{}, targetsOf];
  if ('labelOf' in algorithm) return [{ byHint: algorithm.labelOf }, targetsOf];
  const columns = columnsOf(strategy).map(columnOf);
  return [{ byColumns: { columns, placement: algorithm.bind(columns) } }, targetsOf];
}

function listedPlan({ nodes, databaseStrategy, tableStrategy }: TableLayout, columnOf: ColumnOf): ListedPlan {
  const [database, unitTargets] = levelOf(databaseStrategy, columnOf);
  const [table, tableTargets] = levelOf(tableStrategy, columnOf);
  const groups = new Map<string, { names: string[]; positions: number[] }>();
  nodes.forEach((node, position) => {
    const group = groups.get(node.unit) ?? { names: [], positions: [] };
    group.names.push(node.alias ?? node.table);
    group.positions.push(position);
    groups.set(node.unit, group);
  });
  const units = [...groups].map(([name, { names, positions }]) => ({ name, tables: tableTargets(names, positions) }));
  return { database, table, units: unitTargets([...groups.keys()], units) };
}

function buildPlan(layout: TableLayout, types: ReadonlyMap<string, ValueType>): Plan {
  if (layout.type !== 'Sharded') throw new RalError('InvalidRule', 'it is not sharded. Give it a sharding rule.');
  const names = shardingColumns(layout);
  const columnOf: ColumnOf = (name) => {
    const type = types.get(name);
    if (!type) throw new RalError('InvalidRule', `it has no column ${name}. Shard by a column that it has.`);
    return { name, type, slot: names.indexOf(name) };
  };
  if (!layout.auto) return listedPlan(layout, columnOf);
  const algorithm = autoAlgorithm(layout.auto.algorithm);
  if (algorithm.count !== layout.nodes.length) {
    const cause = `its algorithm gives ${algorithm.count} shards but its layout has ${layout.nodes.length}`;
    throw new RalError('InvalidRule', `${cause}. Restore the Topology that the operator wrote.`);
  }
  const column = columnOf(layout.auto.column);
  return { columns: [column], placement: algorithm.bind(column) };
}

export function planOf(layout: TableLayout, types: ReadonlyMap<string, ValueType>): Plan {
  try {
    return buildPlan(layout, types);
  } catch (error) {
    throw error instanceof RalError ? new RalError(error.code, `Table ${layout.name}: ${error.message}`) : error;
  }
}
