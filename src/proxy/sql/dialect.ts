// All that the planner needs to know of an engine. Both engines' statements are trees of libpg-query's nodes.
import type { Node } from 'libpg-query';
import type { LiveDatabase } from '../node/view.ts';
import type { Field } from '../wire/messages.ts';
import type { Call, Plan, RequestWriter } from './call.ts';
import type { Outline } from './read/outline.ts';
import type { Wrapper } from './read/spread.ts';
import type { Order } from './read/streams.ts';
import type { Budget } from './replies.ts';
import type { Catalog, Routine } from './routing/catalog.ts';
import type { Given } from './routing/operand.ts';
import type { Query, Table } from './routing/query.ts';
import type { Column, Relation, TableName } from './routing/relation.ts';
import type { Shape } from './shape.ts';
import type { Context, Relay, Request, Route, Statement } from './statement.ts';
import type { Syntax } from './syntax/syntax.ts';
import type { Edits, Template } from './syntax/template.ts';
import type { Tokens } from './syntax/tokens.ts';
import type { Cell } from './write/cells.ts';

export interface Parsed {
  tokens: Tokens;
  node: Node;
  /** What it leaves in its connection for the session to read back, such as MySQL's @total. */
  assigns?: readonly string[];
  /** The tokens of literals that the tree or a column's name depends on. */
  fixed?: readonly number[];
  /** For a session that reports kinds of statements differently: the first word, or 'upsert' and the like. */
  verb?: string;
}

/** A text is several statements or none, one that the session carries out, or one to plan. */
export type Reading = { texts: string[] } | { statement: Statement } | Parsed;

/** Built-in functions, by name. */
export interface FunctionKinds {
  needsPrimary: RegExp;
  /** They leave something on their connection that outlasts a transaction. */
  pins: RegExp;
  clock: RegExp;
  /** Stable within a statement, but not the same on two servers. */
  local: RegExp;
}

export interface CatalogReader {
  /** The name as a source knows it. Throws for one that is out of bounds. */
  locate(database: LiveDatabase, name: TableName): TableName;
  /** Fills in a relation from its first node, which speaks for all. */
  readRelation(context: Context, relation: Relation): Promise<void>;
  /** A function of this name on any source, with the code of those that are not built in. */
  readRoutine(context: Context, name: string): Promise<(Routine & { code: string }) | undefined>;
  /** Under their logical names. */
  indexNames(context: Context, relation: Relation): Promise<string[]>;
  /** Rows of a column of the relation, and a physical table and its column that follow it by a foreign key. */
  followers(context: Context, relation: Relation): Promise<(string | null)[][]>;
}

/** Which value a statement means. Undefined stands for "only a database can tell". */
export interface ValueRules {
  literal(raw: string, sign: '' | '-', call: Call): Given | undefined;
  parameter(number: number, call: Call): Given | undefined;
  /** The value of the column in the rows that equal the given one. */
  compared(column: Column, given: Given | undefined): string | null | undefined;
  /** One end of a range. It may lie further out than the statement says. */
  rangeEnd(column: Column, given: Given | undefined, end: 'lower' | 'upper'): string | undefined;
  /** The value that the column holds once the given one is written to it. */
  stored(column: Column, given: Given | undefined): string | null | undefined;
}

/** Rows from some sources, as an arm of a UNION in a request to another. It needs no table, so a replica takes it. */
export interface Shipment {
  (writer: RequestWriter): string;
  /** The select list for an arm of the columns c0, c1 and so on that stands above it, if * will not do. */
  above?: string;
}

/** Gives the shards' column for an aggregate of the arguments at hand, with its description once that is known. */
export type PartialAggregate = (aggregate: string) => { column: string; field: Field | undefined };

/** For a call that goes to one node. */
export type Lookup = (call: Call, source: string, node: number) => Relay['lookup'];

/** How the steps of a query on several shards are written. */
export interface ReadRules {
  /** The count of a LIMIT that is none. */
  noLimit: string;
  nullsSortFirst: boolean;
  /** The format in which the proxy compares sort keys. */
  keyFormat: number;
  /** Whether each shard can be given a part of this query. If not, its tables are gathered. */
  splits(outline: Outline): boolean;
  /** Whether groups come sorted without an ORDER BY. */
  sortsGroups: boolean;
  /** What goes around an arm of a UNION that locks rows. */
  aroundLocking: readonly [string, string];
  /** A FROM entry with the columns c0, c1 and so on; with a width of 0, under their own names. */
  derived(rows: string, name: string, width: number): string;
  /** A query that only cuts these rows. */
  cut(rows: string, limit: string): string;
  /** A column in the select list of an arm that stands in for its table. */
  selected(column: Column): string;
  /** A SELECT of these columns without rows. */
  model(columns: readonly Column[]): string;
  /** What goes around a value that would sort differently once it has left its table. */
  rank(field: Field | undefined): readonly [string, string] | undefined;
  /** If the proxy can order a column exactly. `holds` asks each source a question about the rows of a wrapper. */
  comparison(field: Field, column: string, holds: Question, query: Query): Promise<Order['compare'] | undefined>;
  builtIn(name: string): string;
  /** Count, sum or avg of all rows. */
  total(name: 'count' | 'sum' | 'avg', partial: PartialAggregate): string | undefined;
  /**
   * The requests go to different sources, and give text rows of one type with at least one column. If these are a
   * table's own rows, `atHome` would give the rest of them.
   */
  ship(
    context: Context,
    query: Query,
    requests: readonly Request[],
    budget: Budget,
    atHome?: readonly Request[],
  ): Promise<Shipment>;
  /** Edits for a statement in which queries stand in for these tables. Throws if they cannot. */
  standInEdits(query: Query, tables: readonly Table[], call: Call): Edits;
  /** Gives the result of several steps the columns that the query as written has. */
  conform(query: Query): (route: Route, call: Call) => Route;
  /** If the query reads by primary key, and the engine answers a prepared statement as it does a plain one. */
  lookup?(query: Query): Lookup | undefined;
}

/** Whether a query, made of the text of a wrapper around none of the rows, gives a row on every source. */
export type Question = (wrapper: Omit<Wrapper, 'width'>, ask: (wrapped: string) => string) => Promise<boolean>;

/** Makes constants for one column of an INSERT. */
export interface CellSource {
  /** `prefix` is the statement's WITH. */
  compute(query: Query, cells: readonly Cell[], prefix: Template): Promise<Cell[]>;
  /** `given` are the column's other cells. */
  defaults(count: number, given: readonly Cell[]): Promise<Cell[]>;
}

export interface WriteRules {
  /** Ends a SELECT of constants that is to give no row. */
  noRows: string;
  cellSource(relation: Relation, column: Column, call: Call): CellSource;
  /** The rows of a query, as cells to insert. */
  cellsOf(query: Query, relation: Relation, select: Template, call: Call): Promise<{ rows: Cell[][]; width: number }>;
  /** Whether an AUTO_INCREMENT column takes this value as a request for the next number. */
  asksForNumber(given: Given, call: Call): boolean;
  /** Whether a value that looks constant is read as the current time. */
  meansNow(text: string): boolean;
  /** Makes a part of a statement see one time on all copies of a table: by edits, or by the requests' clock. */
  fixClock(query: Query, relation: Relation, tree: unknown, call: Call): Promise<{ edits: Edits; clock?: string }>;
}

export interface Dialect extends Syntax {
  readonly functions: FunctionKinds;
  readonly catalog: CatalogReader;
  readonly values: ValueRules;
  readonly reads: ReadRules;
  readonly writes: WriteRules;
  read(text: string): Reading;
  /** Whether a table that has no alias can be given its logical name as one. */
  takesAlias(table: Table): boolean;
  /** Adds the edits that every request of a query needs, and gives those that only its whole text does. */
  edit(query: Query): Edits;
  /** For a query or a write. `plan` is the planner's own way, which a dialect may refuse, replace or amend. */
  planQuery(query: Query, context: Context, plan: () => Plan | Promise<Plan>): Plan | Promise<Plan>;
  /** For every other statement. */
  planUtility(shape: Shape, catalog: Catalog): Plan;
}
