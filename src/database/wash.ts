// What encrypting a table in place asks of a database.
import type { Key, KeyRange } from './row-text.ts';
import type { Table } from './table.ts';

/** How the message starts with which the guard refuses a write. */
export const GUARD_MESSAGE = 'ral-operator: the encryption of this table has changed';

const ASSIGNMENT = /(?:[;,]|\b(?:begin|then|else|loop|set))\s*new\s*\.\s*["`]?([\w$]+)["`]?\s*:?=/gi;

/** Whether the code of a row trigger, in either engine's language, assigns to the column. */
export function assignsTo(code: string, column: string): boolean {
  const bare = code.replace(/--.*|\/\*[\s\S]*?\*\//g, ' ');
  return [...bare.matchAll(ASSIGNMENT)].some(([, name]) => name?.toLowerCase() === column.toLowerCase());
}

/** That a row has a value in each of `set`, and in none of `unset`. */
export function filledCondition(
  quote: (name: string) => string,
  set: readonly string[],
  unset: readonly string[],
): string {
  const tests = [...set.map((name) => `${quote(name)} IS NOT NULL`), ...unset.map((name) => `${quote(name)} IS NULL`)];
  return ['TRUE', ...tests].join(' AND ');
}

export interface StoredColumn {
  name: string;
  /** As the engine spells it in DDL. */
  type: string;
  required: boolean;
  /** The text of a constant default. */
  fallback: string | undefined;
  /** Generated, counted up, or with a default that is no constant. */
  computed: boolean;
  /** Its collation takes some different texts for equal. */
  lenient: boolean;
}

export interface NewColumn {
  name: string;
  /** Without it, text of the given length, compared byte by byte. */
  type?: string;
  length?: number;
  unicode?: boolean;
  isPlain?: boolean;
}

export interface Index {
  name: string;
  /** It refuses rows. */
  unique: boolean;
  valid: boolean;
  /** Each is a whole column or, in the engine's SQL, something else. */
  parts: ({ column: string } | { sql: string })[];
  /** It leaves out the rows in which one of these is NULL. */
  notNull: string[];
  /** It takes one NULL for the duplicate of another. */
  nullsCollide: boolean;
  /** What else it says, in the engine's SQL. */
  rest: string;
  /** Columns that it uses in a way that no other form of them can stand in for. */
  bound: string[];
  servesLike: boolean;
}

/** A write that changes one of these columns must bring a new stamp of at least this revision, or make all NULL. */
export interface Guard {
  stamp: string;
  revision: number;
  written: string[];
  /** No longer written, so they may hold anything but a new value. */
  hidden: string[];
}

export type Values = (string | null)[];

/** Rows in the order of their key. */
export interface Rows {
  length: number;
  /** One list for each column that was asked for. */
  columns: Values[];
  keyOf(row: number): Key;
}

export interface WritableRows extends Rows {
  /**
   * Sets the columns of these rows, which ascend, in the transaction that read them, and touches no other. A row that has changed
   * since, or that is locked, is left out. Returns how many were set.
   */
  write(rows: readonly number[], columns: readonly string[], values: readonly Values[]): Promise<number>;
}

export interface StoredRecord {
  table: string;
  format: number;
  state: string;
}

/** How a proxy asks for a table's revision. `installed` has a row if `revision` can be asked. */
export interface RevisionQueries {
  installed: string;
  revision: string;
}

export interface WashSql {
  readRecords(database: string): Promise<StoredRecord[]>;
  /** Does nothing, and says so, if the stored revision is above `latest`. */
  saveRecord(database: string, record: StoredRecord, revision: number, latest: number): Promise<boolean>;

  readColumns(table: Table): Promise<StoredColumn[]>;
  readIndexes(table: Table): Promise<Index[]>;
  /** In words: the checks, foreign keys, views and generated columns that need the column's values. */
  readDependents(table: Table, column: string): Promise<string[]>;
  /** In words: the foreign keys and triggers that give the column values. */
  readSetters(table: Table, column: string): Promise<string[]>;
  /** Why an update would set off one of the users' triggers, with the remedy. */
  triggerProblem(table: Table): Promise<string | undefined>;

  /** Each of these waits only briefly for its lock. `isBusy` then holds for its error, and it may be called again. */
  addColumns(table: Table, columns: readonly NewColumn[]): Promise<void>;
  dropColumns(table: Table, columns: readonly string[]): Promise<void>;
  setRequired(table: Table, column: string, required: boolean): Promise<void>;
  setDefault(table: Table, column: string, text: string | undefined): Promise<void>;
  /** Replaces all guards of the table, once the open transactions that wrote it have ended. */
  setGuards(table: Table, guards: readonly Guard[]): Promise<void>;
  createIndex(table: Table, index: Index): Promise<void>;
  dropIndex(table: Table, name: string): Promise<void>;

  /** Whether some row has a value in each of `set`, and in none of `unset`. */
  hasRow(table: Table, set: readonly string[], unset?: readonly string[]): Promise<boolean>;
  /** Some rows that have a value in the first column. */
  sample(table: Table, columns: readonly string[], limit: number): Promise<Rows>;
  /** The first rows of the range. */
  read(table: Table, columns: readonly string[], range: KeyRange, limit: number): Promise<Rows>;
  readToWrite(table: Table, columns: readonly string[], range: KeyRange, limit: number): Promise<WritableRows>;
  rollBack(): Promise<void>;

  isBusy(error: unknown): boolean;
  /** The database refused a value. Its message may quote it. */
  isRefusal(error: unknown): boolean;
}
