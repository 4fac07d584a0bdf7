import type { Key } from './row-text.ts';
import type { TableName } from './table.ts';

/** A place in the change log, as its dialect writes it. */
export type LogPosition = string;

/** What a snapshot knows a transaction by, such as its number or its place in the log. */
export type TransactionId = number | string;

export interface ChangeLog {
  name: string;
  /** Changes if the log is edited or made again, or another table takes a name: changes may be hidden. */
  identity: string;
}

/** A committed transaction, or a piece of one that is large or wrote several tables. */
export interface LogEntry {
  transaction: TransactionId;
  /** The position in `StreamRequest.tables` of the table that it changed. */
  table: number;
  keys: Key[];
  /** It changed rows that it does not name. */
  keyless?: true;
  marker?: string;
  /** Where the transaction ends. Only its last piece has it. */
  end?: LogPosition;
}

export function hasChanges(entry: LogEntry): boolean {
  return entry.keys.length > 0 || entry.keyless === true;
}

export interface LoggedTable extends TableName {
  keyNames: readonly string[];
}

export interface StreamRequest {
  log: string;
  from: LogPosition;
  tables: readonly LoggedTable[];
}

/** The keys that changed, in commit order. It acknowledges nothing by itself. */
export interface ChangeStream {
  /** Whether `take` would return at once. */
  readonly ready: boolean;
  /** Waits for entries and takes those that have arrived, but none past the marker. */
  take(marker: string): Promise<LogEntry[]>;
  /** Lets the server discard the log up to here. */
  acknowledge(position: LogPosition): void;
  close(): void;
}

export interface Snapshot {
  /** Whether the work of a committed transaction is surely visible. */
  sees(transaction: TransactionId): boolean;
  /** Set if it may also show transactions that `sees` denies. */
  seesMore?: true;
}

/** What can change a table's rows without a word in the change log. */
export interface Storage {
  /** Changes with the columns, or with the key that the log carries. */
  structure: string;
  /** By table or partition: changes with TRUNCATE, a rewrite, or being attached anew. */
  files: Record<string, string>;
  /** By value of an enum that the columns use: changes when it is renamed. */
  labels: Record<string, string>;
}
