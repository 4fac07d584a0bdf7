import type { InsertStmt, Node, SelectStmt } from 'libpg-query';
import { SqlError } from '../../errors.ts';
import type { Query, Table } from '../routing/query.ts';
import type { Column } from '../routing/relation.ts';
import type { Edits, Template } from '../syntax/template.ts';
import type { Span } from '../syntax/tokens.ts';
import { allAs, as } from '../syntax/tree.ts';

/** The rows of a plain VALUES or DEFAULT VALUES. */
export function valueRows({ selectStmt }: InsertStmt): Node[][] | undefined {
  if (!selectStmt) return [[]];
  const { valuesLists, limitOption: _limit, op: _op, ...clauses }: SelectStmt = as(selectStmt, 'SelectStmt') ?? {};
  if (!valuesLists || Object.keys(clauses).length > 0) return undefined;
  return allAs(valuesLists, 'List').map(({ items = [] }) => items);
}

/** The columns that rows of this width fill. */
export function filledColumns({ relation }: Table, { cols }: InsertStmt, width: number): Column[] {
  const listed = allAs(cols, 'ResTarget').map(({ name = '' }) => relation.column(name));
  const columns = cols ? listed : relation.visibleColumns.slice(0, width);
  if (width > columns.length) throw new SqlError('42601', 'INSERT has more expressions than target columns');
  if (width < columns.length) throw new SqlError('42601', 'INSERT has more target columns than expressions');
  return columns;
}

/** The parts of an INSERT that is a whole statement. */
export class InsertText {
  readonly #query: Query;
  readonly #statement: InsertStmt;
  /** The WITH, if any. */
  readonly prefix: Template;
  /** INSERT INTO, the table and its alias. */
  readonly #head: Template;
  readonly #list: Template;
  /** The VALUES or the query. */
  readonly source: Span;

  constructor(query: Query, { range }: Table, statement: InsertStmt) {
    const { tokens } = query;
    this.#query = query;
    this.#statement = statement;
    const name = tokens.name(tokens.at(range.location));
    const list = name.to + (range.alias ? 2 : 0);
    const verb = statement.withClause ? name.from - 2 : 0;
    this.prefix = query.template({ from: 0, to: verb });
    this.#head = query.template({ from: verb, to: list });
    this.#list = statement.cols ? query.template(tokens.inside(list)) : [];
    const from = (statement.cols ? tokens.after(list) : list) + (statement.override === 'OVERRIDING_NOT_SET' ? 0 : 3);
    const conflict = statement.onConflictClause && tokens.at(statement.onConflictClause.location);
    this.source = { from, to: conflict ?? tokens.find({ from, to: tokens.all.to }, (word) => word === 'returning') };
  }

  /** The rows of a plain VALUES, without their brackets. */
  rowSpans(): Span[] {
    const { tokens } = this.#query;
    let { from, to } = this.source;
    while (tokens.raw(from) === '(') ({ from, to } = tokens.inside(from));
    return tokens.split({ from: from + 1, to }).map((row) => tokens.inside(row.from));
  }

  /** All before the rows. `added` are the columns that the proxy fills besides the `given` ones. */
  head(given: readonly Column[], added: readonly Column[], overrides: boolean): Template {
    const spelled = (this.#statement.cols ? added : [...given, ...added])
      .map(({ name }) => this.#query.dialect.quoteName(name))
      .join(', ');
    const { override } = this.#statement;
    const system = overrides || override === 'OVERRIDING_SYSTEM_VALUE' ? ' OVERRIDING SYSTEM VALUE' : '';
    const overriding = override === 'OVERRIDING_USER_VALUE' ? ' OVERRIDING USER VALUE' : system;
    const comma = this.#list.length > 0 && spelled ? ', ' : '';
    return [...this.#head, ' (', ...this.#list, `${comma}${spelled})${overriding} `];
  }

  /** ON CONFLICT and RETURNING. */
  tail(constraint: string | undefined, clock: Edits): Template {
    const { to } = this.source;
    // ON CONFLICT ON CONSTRAINT name
    const edits: Edits = new Map(
      constraint ? [[to + 4, { to: to + 5, pieces: [this.#query.dialect.quoteName(constraint)] }]] : [],
    );
    return [' ', ...this.#query.template({ from: to, to: this.#query.tokens.all.to }, edits, clock)];
  }
}
