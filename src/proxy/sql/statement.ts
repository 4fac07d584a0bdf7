import type { Hints } from '../hints.ts';
import type { LiveDatabase, ProxySettings } from '../node/view.ts';
import type { Dialect } from './dialect.ts';

/** The parameters of a Bind message. Each of the first three lists has one entry a parameter. */
export interface Bound {
  /** Type ids as declared or as the database inferred them; 0 for any type that is not built in. */
  types: readonly number[];
  values: readonly (Buffer | null)[];
  /** 0 for text, 1 for binary. */
  formats: readonly number[];
  /** As in the message: none, one for all columns, or one each. */
  resultFormats: readonly number[];
}

/** One statement for one data source. Without `bound`, results are text. */
export interface Request {
  source: string;
  sql: string;
  bound?: Bound;
  /** A replica's answer would mislead, though the statement only reads. */
  onWriteUnit?: boolean;
  /** For a specimen: from a database's RowDescription to the client's. */
  shown?(row: Buffer): Buffer;
  /** The time that the statement is to see, where a server can be told one. */
  clock?: string;
  /** Text is to come in its column's character set, and not the client's. */
  unconverted?: boolean;
}

/**
 * The client's own connections, in its transaction and with its settings. A source has one connection, so it takes
 * one request at a time; different sources work at once. A database's error is thrown as a SqlError.
 */
export interface Shards {
  /**
   * Sent at once. Yields buffers of whole protocol messages (RowDescription, DataRow, CopyOutResponse, CopyData,
   * CopyDone, CommandComplete) with backpressure. What is left unread is discarded when the source is next needed.
   */
  query(request: Request): AsyncIterableIterator<Buffer>;
  /** For small results, as text. It always asks the write unit. */
  rows(source: string, sql: string, values?: readonly (string | null)[]): Promise<(string | null)[][]>;
  /** The parameter types, and the RowDescription message if there are rows. Nothing is run. */
  describe(
    source: string,
    sql: string,
    types: readonly number[],
  ): Promise<{ types: number[]; row: Buffer | undefined }>;
  /** Runs one COPY FROM STDIN, and gives the number of rows. */
  copyIn(source: string, sql: string, data: readonly Buffer[]): Promise<number>;
}

export interface Context {
  readonly dialect: Dialect;
  readonly database: LiveDatabase;
  readonly settings: ProxySettings;
  readonly hints: Hints;
  readonly shards: Shards;
  /** The open transaction has run DDL, or began before some, so what it reads of the catalog must not be cached for others. */
  readonly schemaInFlux: boolean;
  /** By lower-case name: what the client has set, or else what the server reports (TimeZone, DateStyle). */
  setting(name: string): string | undefined;
  nextKey(table: string): Promise<string>;
  /** Tells the session of the first key that was made for a new row. */
  generated(key: string): void;
  /** Runs statements on a write unit at once and for good, apart from the client's connections. Gives all rows. */
  errand(source: string, statements: readonly string[]): Promise<(string | null)[][]>;
  /** The logical databases of this engine that the client may use. */
  databaseNames(): string[];
  /** The client's CopyData payloads, once a program has yielded a CopyInResponse. */
  copyData(): AsyncIterable<Buffer>;
  notice(message: string): void;
}

/** The reply is passed on as bytes, COPY in either direction included. */
export interface Relay extends Request {
  type: 'relay';
  /** For a read by primary key: the same request with the key as parameters, which is worth keeping prepared. */
  lookup?: { sql: string; bound: Bound } | undefined;
}

/** Several requests with one answer. */
export interface Program {
  type: 'program';
  /** For PREVIEW and the logs. */
  requests: readonly Request[];
  /** The session wraps it in a transaction if there is none. */
  atomic: boolean;
  /** The answer is no more than the rows of its requests, one after another. */
  concatenates?: boolean;
  /** Yields buffers of whole messages, as one database would answer: from RowDescription, if any, to CommandComplete. */
  run(): AsyncIterable<Buffer>;
}

export type Route = Relay | Program;

/** One place where a statement names a table. */
export interface TableUse {
  name: string;
  schema: string | undefined;
  /** A statement that locks any rows counts as locking all of its tables. */
  access: 'read' | 'lock' | 'write';
}

/** What a statement touches, by its text alone. Some names may be those of views or WITH queries. */
export interface Footprint {
  tables: readonly TableUse[];
  functions: readonly string[];
  /** It changes rows, but not one by one in the tables that it names: TRUNCATE, CALL and the like. */
  opaque: boolean;
}

/** A statement that goes to data sources. It is tied to no Topology, so a prepared one outlives any change. */
export interface RoutedStatement {
  kind: 'routed';
  sql: string;
  /** A replica may answer it. */
  readOnly: boolean;
  changesSchema: boolean;
  /** It leaves something on its connection, such as an advisory lock, so the client keeps that connection. */
  pins: boolean;
  isCopy: boolean;
  /** COPY FROM. */
  copiesIn: boolean;
  /** What it leaves in its connection for the session to read back, such as MySQL's @total. */
  assigns: readonly string[];
  /** On MySQL: its first word, or 'upsert' and the like. */
  verb: string;
  footprint: Footprint;
  /** From its comment hint. `unit` names a storage unit that is to get it, even a read unit. */
  hint: { writeOnly: boolean; useTraffic: boolean; unit?: string };
  /** Not a promise where the catalog is cached and no key is to be made, which is the hot path. */
  route(context: Context, bound: Bound | undefined): Route | Promise<Route>;
  /** A statement with the same parameters and result columns, for a database to describe. */
  specimen(context: Context): Request | Promise<Request>;
}

export type Statement =
  | RoutedStatement
  | { kind: 'begin'; sql: string }
  | { kind: 'commit' | 'rollback'; sql: string; chain: boolean }
  /** SAVEPOINT, RELEASE and, which `recovers` a failed transaction, ROLLBACK TO. */
  | { kind: 'savepoint'; sql: string; recovers: boolean }
  /**
   * SET, RESET, or a SELECT of nothing but set_config calls with constant names. Every connection of the transaction
   * gets it. `names` are the lower-case settings that may outlast the transaction; `resets` says that they return to
   * their defaults, and with no names it is RESET ALL.
   */
  | { kind: 'setting'; sql: string; names: readonly string[]; resets: boolean }
  /** Without a name, all prepared statements. */
  | { kind: 'deallocate'; sql: string; name: string | undefined }
  | { kind: 'discardAll'; sql: string };
