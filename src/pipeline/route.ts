import type { DataNode, TableLayout } from '../api/topology.ts';
import type { Dialect } from '../database/dialect.ts';
import type { Key } from '../database/row-text.ts';
import type { Table } from '../database/table.ts';
import { Placement, type Shard, shardsOf, tryPlacement } from './placement.ts';

/** The tables that are read. One copy of a broadcast table speaks for all. */
export function sourceNodesOf({ type, nodes }: TableLayout): DataNode[] {
  return type === 'Sharded' ? nodes : nodes.slice(0, 1);
}

export function sourceShardsOf(table: Table, layout: TableLayout): Shard[] {
  return shardsOf(table, { ...layout, nodes: sourceNodesOf(layout) });
}

/** The way of one logical table's rows, from the shards of one layout to those of another. */
export class Route {
  /** Under its logical name. */
  readonly table: Table;
  readonly sources: readonly Shard[];
  readonly placement: Placement;
  /** Unset unless a key says which source holds its row. */
  #origin: Placement | undefined;

  constructor(dialect: Dialect, table: Table, from: TableLayout, to: TableLayout) {
    this.table = table;
    this.placement = new Placement(dialect, table, to);
    const origin = tryPlacement(dialect, table, from);
    this.#origin = origin?.goesByKey ? origin : undefined;
    this.sources = this.#origin?.shards ?? sourceShardsOf(table, from);
  }

  /** Takes note of keys that changed in a source. One row on the wrong shard, and keys are looked for everywhere. */
  noteChanges(source: Shard, keys: readonly Key[]): void {
    if (this.#origin && (this.#origin.keysByShard(keys).get(source)?.length ?? 0) < keys.length) {
      this.#origin = undefined;
    }
  }

  /** For each source, the keys whose rows may be in it. */
  keysBySource(keys: readonly Key[]): Map<Shard, readonly Key[]> {
    return this.#origin?.keysByShard(keys) ?? new Map(this.sources.map((source) => [source, keys]));
  }
}
