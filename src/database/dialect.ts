/** What the pipeline may ask of a database. No SQL and no engine's name goes past this file. */

import type { StalledError } from '../api/errors.ts';
import type { ChangeLog, ChangeStream, LogPosition, Snapshot, Storage, StreamRequest } from './change-log.ts';
import type { Checkpoint, PlacementRecord } from './checkpoint.ts';
import type { Blueprint, BuildStage, Counter, Definition, Kin, SequenceShare, SequenceValue } from './definition.ts';
import type { Endpoint } from './endpoint.ts';
import type { Fence } from './fence.ts';
import type { RowBlock, RowFormat } from './row-block.ts';
import type { Key, KeyRange, Selection } from './row-text.ts';
import type { Column, Table, TableName } from './table.ts';

export interface SessionOptions {
  /** Tells the sessions of one run from all others. */
  name: string;
  /** Cuts the connection. */
  signal: AbortSignal;
}

/** One connection. Only its own dialect takes it. */
export interface Session {
  readonly dialect: Dialect;
  readonly unit: string;
  begin(): Promise<void>;
  commit(): Promise<void>;
  /** Runs the work and undoes it. Where DDL commits by itself, that means dropping what the work made. */
  rehearse<T>(work: () => Promise<T>): Promise<T>;
  close(): void;
}

export interface Checksum {
  rows: number;
  /** Adds up over tables, whatever the order of the rows. */
  sum: bigint;
}

/** Keys that do not fit in memory, kept until the session's transaction ends. */
export interface KeySpool {
  add(keys: readonly Key[]): Promise<void>;
  /** Each key once, by the database's idea of equality. The session is free between batches. */
  distinct(batchSize: number): AsyncIterable<Key[]>;
}

/** A value that a unique index was given twice. It is row data, so it stays out of messages. */
export interface Conflict {
  table: TableName;
  constraint: string;
  /** What the index is on, in the engine's own words. */
  indexed: string;
  value: string;
}

interface Servers<S> {
  open(endpoint: Endpoint, options: SessionOptions): Promise<S>;
  isSameDatabase(first: S, second: S): Promise<boolean>;
  /** Ends the sessions whose names start so and differ from this one's, so that a frozen run cannot keep its locks. */
  evictOtherRunners(session: S, namePrefix: string): Promise<void>;
  /**
   * In words: who keeps this run waiting, or has been writing one of the tables for this long. The run's sessions are
   * those whose names start with this one's.
   */
  findBlocker(session: S, tables: readonly TableName[], milliseconds: number): Promise<string | undefined>;
  versionProblems(session: S): Promise<StalledError[]>;
  sourceServerProblems(session: S): Promise<StalledError[]>;
}

interface Catalogs<S> {
  /** Equal for spellings that the engine takes for one column. */
  foldColumn(name: string): string;
  readTable(session: S, name: TableName): Promise<Table | undefined>;
  /** The users' tables with one of these names, in any schema. */
  findTables(session: S, names: readonly string[]): Promise<TableName[]>;
  /** In the order given. */
  readStorage(session: S, tables: readonly TableName[]): Promise<Storage[]>;
  /** What keeps the table's changes from being followed, now or at any later time. */
  sourceTableProblems(session: S, table: Table): Promise<StalledError[]>;
  nameProblems(name: TableName): StalledError[];
  /** Whether an index finds a row by its key, as applying a change must. */
  hasIndexOn(session: S, table: Table): Promise<boolean>;
  /** The name of a trigger that `silenceTriggers` cannot silence. */
  findEagerTrigger(session: S, table: TableName): Promise<string | undefined>;
}

/** DDL may commit by itself, so each of these can be repeated after it was cut short. */
interface Definitions<S, D, B> {
  readDefinition(session: S, table: Table): Promise<D>;
  /** How a table that was built from an earlier definition differs from the present one, in words. */
  describeDrift(source: D, built: D): string[];
  createTable(session: S, definition: D, target: TableName): Promise<void>;
  /** Adds the constraints and indexes of these stages that the table lacks, whatever their names. */
  buildAccessories(session: S, definition: D, target: TableName, stages: readonly BuildStage[]): Promise<void>;
  dropTables(session: S, tables: readonly TableName[]): Promise<void>;
  readSequenceValues(session: S, table: Table): Promise<SequenceValue[]>;
  /** Makes a table's sequences go on from these values. None moves back. */
  continueSequences(session: S, table: Table, values: readonly SequenceValue[], share: SequenceShare): Promise<void>;

  /** `shares` is the number of tables that its sequences are shared out among. */
  readBlueprint(session: S, table: Table, kin: Kin, shares: number): Promise<B>;
  /** Changes with any DDL that bears on tables of these names, in any schema, but for the fence. One round trip. */
  readDefinitionStamp(session: S, names: readonly string[]): Promise<string>;
  /** Where DDL commits by itself: drops the table if a run made it and ended before claiming it. */
  dropUnclaimed?(session: S, table: TableName): Promise<void>;
  /** Where DDL commits by itself: makes a table that no job will claim an ordinary one. */
  keepUnclaimed?(session: S, table: TableName): Promise<void>;
  /** Makes the table with its share of the sequences, closed to all whom the blueprint does not admit. */
  createShard(session: S, blueprint: B, target: TableName, share: SequenceShare): Promise<void>;
  /** Makes or drops a plain index on the key, for the time in which a key may be there twice. */
  setInterimIndex(session: S, table: Table, wanted: boolean): Promise<void>;
  /** Adds all that is left once the indexes are there. `companion` gives the table that a foreign key points to. */
  furnish(session: S, blueprint: B, target: TableName, companion: (logical: TableName) => TableName): Promise<void>;
  /** By table. One round trip. */
  readCounters(session: S, tables: readonly { name: TableName; blueprint: B }[]): Promise<Counter[][]>;
  /** Durable once it returns. */
  setCounters(session: S, counters: readonly Counter[]): Promise<void>;
}

interface Rows<S> {
  /** `read` are the columns that will be read from the rows' bytes. */
  rowFormatFor(table: Table, read: readonly Column[]): RowFormat;
  readRows(session: S, table: Table, format: RowFormat, selection: Selection): AsyncIterable<RowBlock>;
  /** Until the transaction ends, writes pass the fence and fire no trigger: their effects happened on the source. */
  silenceTriggers(session: S, tables: readonly TableName[]): Promise<void>;
  writeRows(session: S, table: Table, format: RowFormat, rows: readonly Buffer[]): Promise<void>;
  deleteRows(session: S, table: Table, selection: Selection): Promise<void>;
  holdsRows(session: S, name: TableName): Promise<boolean>;
  /** The keys in one partition, named as in Storage.files. */
  readPartitionKeys(session: S, table: Table, part: string): AsyncIterable<RowBlock>;
  /** Cuts a range down to its first rows. The database picks the end, so any key and collation splits. */
  narrowRange(session: S, table: Table, range: KeyRange, rows: number): Promise<KeyRange>;
  estimateRows(session: S, name: TableName): Promise<number>;
  /** The table's size, and lines of these columns for about `wanted` rows from all over it. */
  sampleRows(
    session: S,
    table: TableName,
    columns: readonly Column[],
    wanted: number,
  ): Promise<{ rows: number; bytes: number; lines: string[] }>;
  checksum(session: S, table: Table, range: KeyRange): Promise<Checksum>;
  /** Lines of a digest of the whole row, then the key, then the further columns. */
  readDigests(session: S, table: Table, further: readonly Column[], selection: Selection): AsyncIterable<RowBlock>;
  createKeySpool(session: S, key: readonly Column[]): Promise<KeySpool>;
  conflictOf(error: unknown): Conflict | undefined;
  /** The first few rows that hold the conflict's value. */
  conflictingKeys(session: S, table: Table, conflict: Conflict): Promise<Key[]>;
}

interface Logs<S> {
  /** Every change that a later snapshot lacks will be in this log, from the position returned. */
  createChangeLog(
    session: S,
    name: string,
    tables: readonly TableName[],
  ): Promise<{ log: ChangeLog; position: LogPosition }>;
  dropChangeLog(session: S, name: string): Promise<void>;
  /** Ends the connection of whoever still reads the log: a runner that was deposed, or our own last stream. */
  freeChangeLog(session: S, name: string): Promise<void>;
  /** Stalls unless the log still holds every change after the position. */
  verifyChangeLog(session: S, log: ChangeLog, tables: readonly TableName[], position: LogPosition): Promise<void>;
  isBefore(position: LogPosition, other: LogPosition): boolean;
  /** The most that the server keeps for a log whose name starts so. */
  retainedBytes(session: S, namePrefix: string): Promise<number>;
  /** Writes a token into the log, behind every transaction that has committed. */
  writeMarker(session: S, log: ChangeLog): Promise<string>;
  openChangeStream(endpoint: Endpoint, options: SessionOptions, request: StreamRequest): Promise<ChangeStream>;
  /** Begins a transaction in which the tables stand still. The caller ends it. */
  openSnapshot(session: S, tables: readonly TableName[]): Promise<Snapshot>;
}

interface Records<S> {
  checkpoint(session: S, job: string): Checkpoint;
  /** Call it inside a transaction, which then has the creation of schemas and tables to itself. */
  installCheckpoints(session: S): Promise<void>;
  /** The job that holds this table, if any. */
  claimant(session: S, table: TableName): Promise<string | undefined>;
  /** Without a name, those of every logical database. */
  readPlacements(session: S, database: string | undefined): Promise<PlacementRecord[]>;
  /** A record never replaces one of a higher revision. */
  recordPlacements(session: S, database: string, records: readonly PlacementRecord[]): Promise<void>;
}

interface Fences<S> {
  /** Where a fence cannot be made at a moment's notice: gives the tables an open one. */
  prepareFence?(session: S, tables: readonly TableName[]): Promise<void>;
  /** In the order given; undefined for a table that does not exist. */
  readFences(session: S, tables: readonly TableName[]): Promise<(Fence | undefined)[]>;
  /**
   * In a transaction: waits out what would make `setFence` slow, such as maintenance, and keeps it away. It holds up
   * no reader or writer. Afterwards the server gives up waiting for a lock after this long.
   */
  reserveFence(session: S, tables: readonly TableName[], milliseconds: number): Promise<void>;
  /** Waits for the tables' open writers, and for no reader. In force once the transaction has committed. */
  setFence(session: S, tables: readonly TableName[], fence: Fence): Promise<void>;
  /** Takes away what is left of an open fence, if that can be done without holding anybody up. False if not. */
  removeFence(session: S, table: TableName): Promise<boolean>;
}

/** An engine narrows the parameters to its own kinds of session and definition, and is only ever handed those. */
export interface Dialect<S extends Session = Session, D extends Definition = Definition, B extends D = D & Blueprint>
  extends Servers<S>,
    Catalogs<S>,
    Definitions<S, D, B>,
    Rows<S>,
    Logs<S>,
    Records<S>,
    Fences<S> {}
