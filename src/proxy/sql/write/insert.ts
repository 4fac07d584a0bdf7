import type { InsertStmt, Node } from 'libpg-query';
import { SqlError, unsupported } from '../../errors.ts';
import { commandComplete } from '../../wire/messages.ts';
import { type Call, type Plan, RequestWriter, relay } from '../call.ts';
import { Budget, collect, inTurn, onEachCopy, program, type Reply, run, sumTags } from '../replies.ts';
import { givenBy, operandOf } from '../routing/operand.ts';
import type { Query, Table } from '../routing/query.ts';
import type { Column, Relation } from '../routing/relation.ts';
import { varies } from '../routing/variation.ts';
import type { Accessories } from '../schema/names.ts';
import type { Context, Request, Route } from '../statement.ts';
import { type Edits, joined, type Template } from '../syntax/template.ts';
import type { Span } from '../syntax/tokens.ts';
import { findAll, functionName } from '../syntax/tree.ts';
import { type Cell, DEFAULT_CELL, fillsDefault, textOf } from './cells.ts';
import { filledColumns, InsertText, valueRows } from './insert-text.ts';
import { asksForNumber, keyValue, loneNodeFinder, placeRow } from './place.ts';

/** Rows for one node, by their positions in the statement. */
interface Batch {
  node: number;
  rows: number[];
}

/** An INSERT into a sharded or broadcast table. */
export class InsertPlan implements Plan {
  readonly #query: Query;
  readonly #table: Table;
  readonly #relation: Relation;
  readonly #statement: InsertStmt;
  readonly #accessories: Accessories | undefined;
  readonly #text: InsertText;
  /** Undefined where a query gives the rows. */
  readonly #rows: Cell[][] | undefined;
  readonly #loneNode: ((call: Call) => number | undefined) | undefined;

  constructor(query: Query, table: Table, statement: InsertStmt, accessories: Accessories | undefined) {
    this.#query = query;
    this.#table = table;
    this.#relation = table.relation;
    this.#statement = statement;
    this.#accessories = accessories;
    this.#text = new InsertText(query, table, statement);
    const rows = valueRows(statement);
    if (rows?.some(({ length }) => length !== rows[0]?.length)) {
      throw new SqlError('42601', 'VALUES lists must all be the same length');
    }
    const spans = rows && statement.selectStmt ? this.#text.rowSpans() : [];
    this.#rows = rows?.map((row, at) => {
      const cells = spans[at] ? query.tokens.split(spans[at]) : [];
      return row.map((node, slot) => this.#cellOf(node, cells[slot] as Span));
    });
    const isPlain =
      !accessories && query.tables.length === 1 && !this.#rows?.some((row) => row.some((cell) => cell.isComputed));
    this.#loneNode = isPlain ? loneNodeFinder(query, table, statement) : undefined;
  }

  #cellOf(node: Node, span: Span): Cell {
    if ('SetToDefault' in node) return DEFAULT_CELL;
    const query = this.#query;
    const operand = operandOf(query.tokens, node);
    // An array that has grown keeps spare room, and there may be a million of these.
    const template = query.template(span).slice();
    if (operand) return { template, operand, isComputed: false };
    if (
      findAll(node, 'ColumnRef').some(({ fields }) => fields?.some((field) => 'A_Star' in field)) &&
      !('SubLink' in node)
    ) {
      throw unsupported('a * in VALUES hides which column a value is for', 'List the values.');
    }
    const readsElsewhere =
      findAll(node, 'SubLink').length > 0 || findAll(node, 'FuncCall').some((call) => functionName(call) === 'nextval');
    const isComputed = readsElsewhere || (!this.#relation.isSharded && varies(query, node));
    return { template, operand, isComputed };
  }

  specimen(call: Call): Request {
    const source = this.#relation.node(0).unit;
    const before = this.#query.template({ from: 0, to: this.#text.source.to });
    const template = [...before, ...this.#tail(0, new Map())];
    return { ...this.#query.specimen(call, template), source };
  }

  route(call: Call): Route | Promise<Route> {
    const node = this.#loneNode?.(call);
    if (node !== undefined) return relay(this.#query.requestAt(call, this.#relation.node(node).unit, () => node));
    if (this.#rows) return this.#routeRows(this.#rows, this.#rows[0]?.length ?? 0, call);
    const fromQuery = (): Promise<Route> => this.#routeQuery(call);
    return program([this.specimen(call)], true, async function* () {
      yield* run(call.context, await fromQuery());
    });
  }

  async #routeQuery(call: Call): Promise<Route> {
    const { prefix, source } = this.#text;
    const text = this.#query.template(source);
    const select = this.#statement.withClause ? [...prefix, ' SELECT * FROM (', ...text, ') AS given'] : text;
    const { rows, width } = await this.#query.dialect.writes.cellsOf(this.#query, this.#relation, select, call);
    return this.#routeRows(rows, width, call);
  }

  #isUnknown(column: Column, cell: Cell, call: Call): boolean {
    if (cell.isComputed || (column.autoIncrement && asksForNumber(cell.operand, call) === undefined)) return true;
    if (this.#relation.isSharded)
      return this.#relation.keys.includes(column) && keyValue(column, cell.operand, call) === undefined;
    return this.#query.dialect.writes.meansNow((cell.operand && givenBy(cell.operand, call)?.text) ?? '');
  }

  /** Puts constants in the place of the cells that must be known. Tells whether any was an identity's. */
  async #complete(rows: Cell[][], columns: readonly Column[], call: Call): Promise<boolean> {
    let overrides = false;
    for (const [slot, column] of columns.entries()) {
      const maker = this.#query.dialect.writes.cellSource(this.#relation, column, call);
      const put = (wanting: Cell[][], cells: readonly Cell[]): void => {
        for (const [at, row] of wanting.entries()) row[slot] = cells[at] as Cell;
      };
      const unknown = rows.filter(
        (row) => row[slot] !== DEFAULT_CELL && this.#isUnknown(column, row[slot] as Cell, call),
      );
      if (unknown.length > 0)
        put(
          unknown,
          await maker.compute(
            this.#query,
            unknown.map((row) => row[slot] as Cell),
            this.#text.prefix,
          ),
        );
      const isDefaulted = (row: Cell[]): boolean =>
        row[slot] === DEFAULT_CELL || Boolean(column.autoIncrement && asksForNumber(row[slot]?.operand, call));
      const defaulted = fillsDefault(this.#relation, column) ? rows.filter(isDefaulted) : [];
      const given = (): Cell[] => rows.filter((row) => !isDefaulted(row)).map((row) => row[slot] as Cell);
      if (defaulted.length > 0) put(defaulted, await maker.defaults(defaulted.length, given()));
      overrides ||= column.identity && defaulted.length > 0;
    }
    return overrides;
  }

  async #routeRows(given: readonly Cell[][], width: number, call: Call): Promise<Route> {
    const relation = this.#relation;
    const filled = filledColumns(this.#table, this.#statement, width);
    const added = [...relation.columns.values()].filter(
      (column) => !filled.includes(column) && fillsDefault(this.#relation, column),
    );
    // A column list cannot be empty.
    if (filled.length + added.length === 0) added.push(...[...relation.columns.values()].slice(0, 1));
    const columns = [...filled, ...added];
    const defaults = added.map(() => DEFAULT_CELL);
    const rows = given.map((row) => row.concat(defaults));
    const head = this.#text.head(filled, added, await this.#complete(rows, columns, call));
    const { writes } = this.#query.dialect;
    const { edits, clock } = relation.isSharded
      ? { edits: new Map() }
      : await writes.fixClock(this.#query, relation, this.#statement.onConflictClause, call);
    const requestFor = ({ node, rows: positions }: Batch): Request => {
      const values = joined(
        positions.map((at) => joined((rows[at] as Cell[]).map(({ template }) => template))),
        '), (',
      );
      const body =
        positions.length > 0
          ? [['VALUES ('], values, [')']]
          : [[`SELECT ${columns.map(() => 'NULL').join(', ')}${writes.noRows}`]];
      const [writer, source] = [new RequestWriter(call), relation.node(node).unit];
      return writer.request(
        source,
        writer.render(
          head.concat(...body, this.#tail(node, edits)),
          this.#query.tablesAt(source, () => node),
        ),
      );
    };
    if (!relation.isSharded) {
      const requests = relation.everyNode.map((node) => ({ ...requestFor({ node, rows: [...rows.keys()] }), clock }));
      return onEachCopy(call.context, relation.layout.name, requests);
    }
    const batches = this.#batches(rows.map((row) => this.#place(row, columns, call)));
    const requests = batches.map(requestFor);
    const interleaves = this.#statement.returningClause && batches.length > 1 && !this.#maySkipRows;
    return interleaves ? inValuesOrder(call.context, requests, batches) : inTurn(call.context, requests);
  }

  #place(row: readonly Cell[], columns: readonly Column[], call: Call): number {
    const values = this.#relation.keys.map((key) => {
      const operand = row[columns.indexOf(key)]?.operand;
      // What a database has computed is as it will be stored, even where it is unusual, such as infinity.
      const value = keyValue(key, operand, call);
      return value === undefined ? textOf(row[columns.indexOf(key)]) : value;
    });
    return placeRow(this.#relation, values, call);
  }

  get #maySkipRows(): boolean {
    const conflict = this.#statement.onConflictClause;
    return conflict?.action === 'ONCONFLICT_NOTHING' || conflict?.whereClause !== undefined;
  }

  /** Where it is not known which rows RETURNING will give, only neighbours go together, which keeps their order. */
  #batches(nodes: readonly number[]): Batch[] {
    if (nodes.length === 0) return [{ node: 0, rows: [] }];
    const keepsOrder = this.#statement.returningClause !== undefined && this.#maySkipRows;
    const batches = new Map<number, Batch>();
    let stretch = 0;
    for (const [row, node] of nodes.entries()) {
      if (node !== nodes[row - 1]) stretch++;
      const key = keepsOrder ? stretch : node;
      const batch = batches.get(key) ?? { node, rows: [] };
      batches.set(key, batch);
      batch.rows.push(row);
    }
    return [...batches].sort(([a], [b]) => a - b).map(([, batch]) => batch);
  }

  #tail(node: number, clock: Edits): Template {
    const constraint = this.#statement.onConflictClause?.infer?.conname;
    return this.#text.tail(constraint && this.#accessories?.physical(constraint, node), clock);
  }
}

function inValuesOrder(context: Context, requests: readonly Request[], batches: readonly Batch[]): Route {
  return program(requests, true, async function* () {
    const budget = new Budget();
    const replies: Reply[] = [];
    for (const request of requests) replies.push(await collect(context.shards.query(request), budget));
    const rows = replies.flatMap((reply, at) =>
      reply.rows.map((row, nth) => ({ row, position: batches[at]?.rows[nth] ?? 0 })),
    );
    const ordered = rows.sort((a, b) => a.position - b.position).map(({ row }) => row);
    yield Buffer.concat([
      replies[0]?.description as Buffer,
      ...ordered,
      commandComplete(sumTags(replies.map(({ tag }) => tag))),
    ]);
  });
}
