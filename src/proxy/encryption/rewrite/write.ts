import type { DeleteStmt, InsertStmt, Node, OnConflictClause, UpdateStmt } from 'libpg-query';
import { SqlError } from '../../errors.ts';
import { joined, type Template } from '../../sql/syntax/template.ts';
import type { Span } from '../../sql/syntax/tokens.ts';
import { allAs, findAll, names, rangeVars } from '../../sql/syntax/tree.ts';
import { valueRows } from '../../sql/write/insert-text.ts';
import type { LogicalColumn, LogicalTable } from '../logical-table.ts';
import { columnAt } from '../names.ts';
import { formValue, notConstant, rewriteAssignments, storingDefault } from './assignment.ts';
import type { Draft } from './draft.ts';
import { rewriteExpression } from './expression.ts';
import { entryOf, tableItem, withEntries, within } from './from.ts';
import { rewriteOutputs } from './outputs.ts';
import { enter, rewriteQuery } from './query.ts';
import { type Item, itemOf, type Output, refuseSealed, type Scope, UNKNOWN } from './scope.ts';

const one = (token: number): Span => ({ from: token, to: token + 1 });

function sourceWidth(draft: Draft, { selectStmt }: InsertStmt, scope: Scope): number | undefined {
  const outputs = selectStmt ? rewriteQuery(draft, selectStmt, scope) : [];
  refuseSealed(outputs, 'cannot be copied by the database', 'Read the values, then insert them.');
  return outputs.some(({ name }) => name === UNKNOWN) ? undefined : outputs.length;
}

/** An INSERT into a table with encrypted columns. */
class Insertion {
  readonly #draft: Draft;
  readonly #statement: InsertStmt;
  readonly #table: LogicalTable;
  /** The token after the table's name and alias. */
  readonly #afterName: number;

  constructor(draft: Draft, statement: InsertStmt, table: LogicalTable) {
    const { tokens } = draft;
    this.#draft = draft;
    this.#statement = statement;
    this.#table = table;
    this.#afterName = tokens.name(tokens.at(statement.relation?.location)).to + (statement.relation?.alias ? 2 : 0);
  }

  get #isMySql(): boolean {
    return this.#draft.syntax.engine === 'MySQL';
  }

  rewrite(scope: Scope): void {
    if (this.#statement.onConflictClause || this.#draft.tokens.word(0) === 'replace') this.#checkDuplicates();
    const rows = valueRows(this.#statement);
    const given = this.#givenColumns(rows ? (rows[0]?.length ?? 0) : sourceWidth(this.#draft, this.#statement, scope));
    const derived = (name: string): LogicalColumn | undefined => {
      const column = this.#table.encrypted.get(name);
      return column?.isOrdinary ? undefined : column;
    };
    const omitted = this.#table.columns.flatMap((name) => (given.includes(name) ? [] : (derived(name) ?? [])));
    const defaulted = omitted.filter(({ hasDefault, notNull }) => hasDefault || (notNull && this.#isMySql));
    const columns = given.map(derived);
    const computed = rows ? undefined : [...columns, ...defaulted].find(Boolean);
    if (computed) throw notConstant(computed);
    this.#rewriteList(given, defaulted);
    if (rows) this.#rewriteRows(rows, columns, defaulted, scope);
  }

  /** Under RC4, different values often differ only in the letter case of their Base64. */
  #checkDuplicates(): void {
    for (const column of this.#table.encrypted.values()) {
      const { algorithm, physical } = column.lookup ?? {};
      if (algorithm?.type.toUpperCase() !== 'RC4' || !physical || this.#draft.engine.comparesBytes(physical)) continue;
      throw column.refusal(
        `could take another value for its duplicate in "${physical.name}"`,
        'Give that column a binary collation.',
      );
    }
  }

  #givenColumns(width: number | undefined): string[] {
    const { cols } = this.#statement;
    const table = this.#table;
    const visible = table.columns.filter((name) => !table.relation.columns.get(name)?.invisible);
    // Only PostgreSQL lets a row end early.
    const implied = this.#isMySql && width ? visible : visible.slice(0, width);
    const given = cols ? allAs(cols, 'ResTarget').map(({ name = '' }) => name) : implied;
    const unknown = given.find((name) => table.concealed.has(name));
    if (unknown) throw table.noSuchColumn(unknown);
    if (width === undefined || width === given.length) return given;
    if (this.#isMySql) throw new SqlError('21S01', "Column count doesn't match value count at row 1", {}, 1136);
    const [more, fewer] = width > given.length ? ['expressions', 'target columns'] : ['target columns', 'expressions'];
    throw new SqlError('42601', `INSERT has more ${more} than ${fewer}`);
  }

  #physical(name: string): string {
    const columns = this.#table.encrypted.get(name)?.forms.map(({ column }) => column) ?? [name];
    return columns.map((column) => this.#draft.syntax.quoteName(column)).join(', ');
  }

  #rewriteList(given: readonly string[], defaulted: readonly LogicalColumn[]): void {
    const draft = this.#draft;
    const { tokens, syntax } = draft;
    const [list, added] = [this.#afterName, defaulted.map(({ name }) => syntax.fold(name))];
    const spelled = (names: readonly string[]): string => names.map((name) => this.#physical(name)).join(', ');
    if (this.#statement.cols?.length) {
      for (const { name = '', location } of allAs(this.#statement.cols, 'ResTarget')) {
        if (this.#table.encrypted.has(name)) draft.replace(tokens.name(tokens.at(location)), [this.#physical(name)]);
      }
      if (added.length > 0) draft.replace(one(tokens.after(list) - 1), [`, ${spelled(added)})`]);
    } else if (given.length + added.length > 0) {
      const text = ` (${spelled([...given, ...added])})`;
      // MySQL takes an empty list.
      if (tokens.raw(list + 1) === ')') draft.replace({ from: list, to: list + 2 }, [text]);
      else draft.append(one(list - 1), [text]);
    }
  }

  /** The opening bracket of each row. */
  #rowTokens(count: number): number[] {
    const { tokens } = this.#draft;
    const opensRows = (token: number): boolean => /^values?$/.test(tokens.word(token)) && tokens.raw(token + 1) === '(';
    let token = this.#statement.cols ? tokens.after(this.#afterName) : this.#afterName;
    while (token < tokens.all.to && !opensRows(token)) token++;
    const rows = [token + 1];
    while (rows.length < count) rows.push(tokens.after(rows.at(-1) as number) + 1);
    return rows;
  }

  #rewriteRows(rows: Node[][], columns: (LogicalColumn | undefined)[], defaulted: LogicalColumn[], scope: Scope): void {
    const draft = this.#draft;
    const { tokens } = draft;
    const defaults = (): Template =>
      joined(defaulted.flatMap((column) => column.forms.map(storingDefault(draft, column))));
    if (!this.#statement.selectStmt) {
      const from = tokens.find({ from: this.#afterName, to: tokens.all.to }, (word) => word === 'default');
      if (defaulted.length > 0) draft.replace({ from, to: from + 2 }, ['VALUES (', ...defaults(), ')']);
      return;
    }
    for (const [at, bracket] of this.#rowTokens(rows.length).entries()) {
      const [cells = [], spans] = [rows[at], tokens.split(tokens.inside(bracket))];
      if (tokens.raw(bracket) !== '(' || cells.length !== columns.length || spans.length !== cells.length) {
        throw new SqlError('42601', 'VALUES lists must all be the same length');
      }
      for (const [position, span] of spans.entries())
        this.#rewriteCell(cells[position], span, columns[position], scope);
      if (defaulted.length === 0) continue;
      draft.replace(one(tokens.after(bracket) - 1), [cells.length > 0 ? ', ' : '', ...defaults(), ')']);
    }
  }

  #rewriteCell(cell: Node | undefined, span: Span, column: LogicalColumn | undefined, scope: Scope): void {
    const draft = this.#draft;
    if (column) draft.replace(span, joined(column.forms.map(formValue(draft, cell, column, scope))));
    else rewriteExpression(draft, cell, scope);
  }
}

function rewriteConflict(draft: Draft, conflict: OnConflictClause, target: Item, scope: Scope): void {
  const { tokens, syntax } = draft;
  const { infer, targetList, whereClause } = conflict;
  const spans = infer?.indexElems ? tokens.split(tokens.inside(tokens.at(infer.location))) : [];
  for (const [at, { name }] of allAs(infer?.indexElems, 'IndexElem').entries()) {
    const token = (spans[at] as Span).from;
    if (name && target.table?.concealed.has(name)) throw target.table.noSuchColumn(name);
    const column = name ? target.table?.encrypted.get(columnAt(tokens, token)) : undefined;
    if (!column) continue;
    if (!column.lookup)
      throw column.refusal(
        'cannot be unique, as it is stored differently each time',
        'Give it an assisted-query column.',
      );
    draft.replace(one(token), [syntax.quoteName(column.lookup.column)]);
  }
  rewriteExpression(draft, infer, scope);
  const excluded = Object.assign(itemOf('excluded', target.fields, target.table), { isExcluded: true });
  const both = { ...scope, items: [...scope.items, excluded] };
  rewriteAssignments(draft, targetList, target, both);
  rewriteExpression(draft, whereClause, both);
}

/** MySQL lets an upsert use the tables of its SELECT, which are out of the scope here. */
function checkSourceUse(draft: Draft, { selectStmt, onConflictClause }: InsertStmt): void {
  const tables = rangeVars(selectStmt).flatMap((range) => draft.source(range)?.table ?? []);
  for (const { fields } of findAll(onConflictClause?.targetList, 'ColumnRef')) {
    const [name = '', qualifier] = names(fields).toReversed();
    for (const table of qualifier === 'excluded' ? [] : tables) {
      if (table.concealed.has(name)) throw table.noSuchColumn(name);
      const column = table.encrypted.get(name);
      if (column) throw column.refusal('cannot be copied by the database', 'Read the values, then insert them.');
    }
  }
}

export function rewriteWrite(draft: Draft, node: Node, outer: Scope): Output[] {
  const statement = Object.values(node)[0] as InsertStmt & UpdateStmt & DeleteStmt;
  const { withClause, relation = {}, fromClause, usingClause, targetList, returningClause, ...clauses } = statement;
  const { selectStmt: _source, onConflictClause, ...rest } = clauses;
  const start = enter(draft, withClause, outer);
  const others = fromClause ?? usingClause;
  // MySQL lists the table that it changes among the others.
  const isListed = rangeVars(others).some(({ location }) => location === relation.location);
  const target = tableItem(draft, relation);
  const scope = withEntries(draft, others, isListed ? start : within(start, entryOf(target)));
  if ('InsertStmt' in node) {
    if (draft.syntax.engine === 'MySQL') checkSourceUse(draft, statement);
    // In MySQL a value may use the columns before it.
    const sight = draft.syntax.engine === 'MySQL' && valueRows(statement) ? scope : start;
    if (target.table) new Insertion(draft, statement, target.table).rewrite(sight);
    else sourceWidth(draft, statement, start);
  }
  if (onConflictClause) rewriteConflict(draft, onConflictClause, target, scope);
  rewriteAssignments(draft, targetList, target, scope);
  rewriteExpression(draft, rest, scope);
  return rewriteOutputs(draft, returningClause?.exprs, scope);
}
