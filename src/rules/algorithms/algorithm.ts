import { RalError } from '../../api/errors.ts';
import { listOf } from '../properties.ts';
import type { ValueType } from '../value.ts';
import type { Range } from '../values/range.ts';
import type { Readers } from '../values/readers.ts';

export const MAX_NODES = 4096;

/** The values of a table's sharding columns, as the database prints them. */
export type Row = readonly string[];

export interface Column {
  name: string;
  type: ValueType;
  /** Its position in a Row. */
  slot: number;
}

/** Text from a hint statement, or an integer from a comment hint. */
export type HintValue = string | bigint;

/** An algorithm bound to its columns. Rows and queries both go through it, so they always agree. */
export interface Placement<Target> {
  /** Throws a ValueError for values that it cannot read. */
  targetOf(row: Row): Target;
  /** The targets that a range of values can reach; undefined for all of them. */
  targetsIn(range: Range): readonly Target[] | undefined;
}

/** Decides how many shards there are, and numbers them from 0. */
export interface AutoAlgorithm {
  count: number;
  /** The least number of digits in a shard's suffix. */
  suffixWidth?: number;
  /** Equal for algorithms that place every value alike, however their properties are spelled. */
  signature: string;
  bind(column: Column): Placement<number>;
}

/** Gives each row a label, which picks one of the units or tables that a rule lists. */
export interface NamingAlgorithm {
  /** As for AutoAlgorithm, but blind to the names of columns and to this prefix of the targets. */
  signature(prefix: string): string;
  /** False if no row can ever get this target. */
  canName(target: string): boolean;
  /** Finds a label's position among the targets. */
  index(targets: readonly string[]): (label: string) => number | undefined;
  bind(columns: readonly Column[]): Placement<string>;
}

const TYPE_NAMES: Record<ValueType, string> = {
  int32: 'integer',
  int64: 'integer',
  decimal: 'decimal',
  text: 'text',
  paddedText: 'text',
  uuid: 'UUID',
  date: 'date',
  timestamp: 'timestamp',
  other: 'other',
};

/** Picks the reader for a column's type, or explains why the algorithm cannot use the column. */
export function readerFor<Result>(algorithm: string, readers: Readers<Result>, column: Column): (row: Row) => Result {
  const { name, type, slot } = column;
  const read = readers[type];
  if (read) return (row) => read(row[slot] as string);
  const cause =
    type === 'other'
      ? 'equal values of its type or collation can be spelled differently'
      : `its type is ${TYPE_NAMES[type]}`;
  const usable = listOf([...new Set(Object.keys(readers).map((key) => TYPE_NAMES[key as ValueType]))], 'or');
  const hint = type === 'other' ? ' In MySQL, text needs a _bin collation.' : '';
  throw new RalError(
    'InvalidAlgorithm',
    `${algorithm} cannot read the column ${name}: ${cause}. Shard by a column of type ${usable}.${hint}`,
  );
}

export function checkShardCount(algorithm: string, count: number | bigint, remedy: string): number {
  if (count <= MAX_NODES) return Number(count);
  throw new RalError(
    'InvalidAlgorithm',
    `${algorithm} gives ${count} shards, and the limit is ${MAX_NODES}. ${remedy}.`,
  );
}
