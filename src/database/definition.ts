import type { Table, TableName } from './table.ts';

/**
 * When a constraint or index can be added. Chunks are read at different times, so what compares rows with each other
 * holds only once the target has caught up; the key is the exception, because chunks of one table never share one.
 * A check that old rows may break waits until no row can be copied again.
 */
export type BuildStage = 'beforeCopy' | 'afterCopy' | 'afterCatchUp' | 'atCommit';

/** A constraint or an index. */
export interface Accessory {
  name: string;
  stage: BuildStage;
  /** The columns that it keeps distinct, if it does. */
  distinctColumns: string[] | undefined;
}

/** What the pipeline sees of all that it takes to build a table again. */
export interface Definition {
  table: Table;
  accessories: Accessory[];
  /** What is not carried over, in words. */
  omitted: string[];
}

export interface ForeignKey {
  name: string;
  columns: string[];
  /** By its logical name. */
  referenced: TableName;
  referencedColumns: string[];
}

/** Something that makes a table behave as it does. */
export interface Trait {
  words: string;
  /** Two traits that share one of these are the same, whatever their tables are called and wherever they are. */
  gists: string[];
}

export function hasTrait(traits: readonly Trait[], { gists }: Trait): boolean {
  return traits.some((trait) => trait.gists.some((gist) => gists.includes(gist)));
}

/** A physical table's definition under its logical names, from which its like can be made. */
export interface Blueprint extends Definition {
  traits: Trait[];
  /** It draws on a sequence that applications could also call by its name. */
  hasSequences: boolean;
  /** Those to tables that move with it. */
  foreignKeys: ForeignKey[];
  /** Why it cannot be moved: each a clause that follows its name, and a remedy. */
  obstacles: string[];
}

/** The physical tables of one unit that move together, each with the name of its logical table. */
export type Kin = readonly (TableName & { logical: string })[];

export interface SequenceValue {
  column: string;
  next: bigint;
  increment: bigint;
}

/** Shard `position` of `count` takes every count-th value, so that no two shards hand out the same one. */
export interface SequenceShare {
  position: number;
  count: number;
}

/** Where a sequence stands. */
export interface Counter extends SequenceValue {
  /** What its dialect finds it by. */
  name: string;
}

/** The first of the values `next`, `next + increment` and so on that does not come before the bound. */
export function firstFrom(bound: bigint, next: bigint, increment: bigint): bigint {
  const lead = bound - next;
  if (lead * increment <= 0n) return next;
  return next + ((lead + increment - (increment > 0n ? 1n : -1n)) / increment) * increment;
}

/** The name of a shard's index or constraint as users know it, also one that the database chose: t_order_0_pkey. */
export function logicalName(name: string, logical: string, physical: string): string {
  if (physical === logical) return name;
  if (name.endsWith(`_${physical}`)) return name.slice(0, -physical.length - 1);
  return name === physical || name.startsWith(`${physical}_`) ? logical + name.slice(physical.length) : name;
}
