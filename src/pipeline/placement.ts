import { RalError, StalledError } from '../api/errors.ts';
import type { DataNode, TableLayout } from '../api/topology.ts';
import type { SequenceShare } from '../database/definition.ts';
import type { Dialect } from '../database/dialect.ts';
import type { FieldReader, RowFormat } from '../database/row-block.ts';
import { decodeField, decodeKey, describeKey, encodeKey, type Key } from '../database/row-text.ts';
import { type Column, describeTable, type Table } from '../database/table.ts';
import { createRouter, type Router, shardingColumns } from '../rules/router.ts';

/** A physical table, with the source's columns and key under its own name. */
export interface Shard extends Table {
  node: DataNode;
}

export function shardsOf(table: Table, layout: TableLayout): Shard[] {
  return layout.nodes.map((node) => ({ ...table, table: node.table, node }));
}

function unroutable(message: string): StalledError {
  return new StalledError('Unroutable', message);
}

/** Which physical tables a source row belongs in. */
export class Placement {
  readonly table: Table;
  readonly shards: readonly Shard[];
  /** The columns that decide; none where every shard holds every row. */
  readonly columns: readonly Column[];
  readonly format: RowFormat;
  readonly #readers: readonly FieldReader[];
  /** Reused, as `shardOf` runs for every row. */
  readonly #values: (string | null)[] = [];
  readonly #router: Router | undefined;

  constructor(dialect: Dialect, table: Table, layout: TableLayout) {
    this.table = table;
    this.shards = shardsOf(table, layout);
    const [names, fold] = [shardingColumns(layout), dialect.foldColumn];
    this.columns = names.map((name) => {
      const column = table.columns.find((candidate) => fold(candidate.name) === fold(name) && !candidate.generated);
      if (column) return column;
      throw unroutable(
        `The sharding column ${name} is not in ${describeTable(table)}, or is generated. Shard by another column.`,
      );
    });
    this.format = dialect.rowFormatFor(table, [...table.key, ...this.columns]);
    this.#readers = this.columns.map((column) => this.format.reader(column));
    const types = new Map(this.columns.map((column, slot) => [names[slot] as string, column.valueType]));
    try {
      this.#router = layout.type === 'Sharded' ? createRouter(layout, types) : undefined;
    } catch (error) {
      throw error instanceof RalError ? unroutable(error.message) : error;
    }
  }

  get isSharded(): boolean {
    return this.#router !== undefined;
  }

  /** Whether a row's key says which one shard it belongs in. */
  get goesByKey(): boolean {
    return this.isSharded && this.columns.every((column) => this.table.key.includes(column));
  }

  shareOf(shard: Shard): SequenceShare {
    const { shards } = this;
    return this.isSharded ? { position: shards.indexOf(shard), count: shards.length } : { position: 0, count: 1 };
  }

  shardsIn(unit: string): Shard[] {
    return this.shards.filter((shard) => shard.node.unit === unit);
  }

  /** The position of the shard for these values of `columns`, or why there is none. */
  #route(values: readonly (string | null)[]): number | RalError {
    try {
      return this.#router?.route(values) ?? 0;
    } catch (error) {
      if (error instanceof RalError) return error;
      throw error;
    }
  }

  /** The position of the shard for a row in `format`; 0 where every shard holds every row. */
  shardOf(bytes: Buffer, start: number, end: number): number {
    const values = this.#values;
    let slot = 0;
    for (const read of this.#readers) values[slot++] = read(bytes, start, end);
    const shard = this.#route(values);
    if (typeof shard === 'number') return shard;
    const { table } = this;
    const key = encodeKey(table.key.map((column) => this.format.reader(column)(bytes, start, end) ?? ''));
    throw unroutable(
      `The row (${describeKey(table.key, key)}) of ${describeTable(table)} has no shard. ${shard.message}`,
    );
  }

  /** Like `shardOf`, for a row whose `columns` hold these tab-separated fields; -1 if it has no shard. */
  positionOf(fields: string): number {
    if (!this.isSharded) return 0;
    const position = this.#route(fields.split('\t').map(decodeField));
    return typeof position === 'number' ? position : -1;
  }

  /** For each shard, the keys whose rows may be in it. Unless the key holds the sharding columns, that is all. */
  keysByShard(keys: readonly Key[]): Map<Shard, readonly Key[]> {
    const positions = this.columns.map((column) => this.table.key.indexOf(column));
    if (!this.goesByKey) return new Map(this.shards.map((shard) => [shard, keys]));
    const groups = new Map<Shard, Key[]>();
    for (const key of keys) {
      const values = decodeKey(key);
      const position = this.#route(positions.map((field) => values[field] ?? null));
      const shard = typeof position === 'number' ? this.shards[position] : undefined;
      // A key with no shard was never written. If its row still exists, writing it will say so.
      if (!shard) continue;
      const group = groups.get(shard);
      if (group) group.push(key);
      else groups.set(shard, [key]);
    }
    return groups;
  }
}

/** Nothing for a layout that cannot place a row by its values, such as one that goes by hints. */
export function tryPlacement(dialect: Dialect, table: Table, layout: TableLayout): Placement | undefined {
  try {
    return new Placement(dialect, table, layout);
  } catch (error) {
    if (error instanceof StalledError) return undefined;
    throw error;
  }
}
