import { unsupported } from '../../errors.ts';
import type { Command } from '../../sql/schema/command.ts';
import { spliced } from '../../sql/syntax/template.ts';
import type { Span, Tokens } from '../../sql/syntax/tokens.ts';
import { rangeVars } from '../../sql/syntax/tree.ts';
import type { LogicalColumn, LogicalTable } from '../logical-table.ts';
import { columnAt } from '../names.ts';
import { defaultIn, formDefinitions, lookupOf } from './column-definition.ts';

const KEY = /^(unique|primary|key|index)$/;
const NO_COLUMN = /^(constraint|check|foreign|exclude|like|fulltext|spatial|unique|primary)$/;

/** DDL on a table with encrypted columns. What names one of them must be understood here, or it is refused. */
export class TableDefinition {
  readonly #command: Command;
  readonly #tokens: Tokens;
  readonly #table: LogicalTable;
  readonly #edits: [Span, string][] = [];
  /** Tokens that are known to be no column's name. */
  readonly #others = new Set<number>();

  constructor(command: Command, table: LogicalTable) {
    this.#command = command;
    this.#tokens = command.tokens;
    this.#table = table;
  }

  /** `from` is the token after the table's name. */
  create(from: number): void {
    if (this.#tokens.raw(from) !== '(') return;
    for (const element of this.#tokens.split(this.#tokens.inside(from))) {
      const definitions = this.#element(element);
      if (definitions) this.#edits.push([element, definitions.join(', ')]);
    }
  }

  alter(from: number): void {
    const tokens = this.#tokens;
    for (const action of tokens.split({ from, to: tokens.all.to })) {
      let name = action.from + 1;
      while (/^(column|if|not|exists)$/.test(tokens.word(name))) name++;
      this.#checkPlace(action);
      const actions = this.#action(tokens.word(action.from), { from: name, to: action.to });
      const head = tokens.slice({ from: action.from, to: name });
      if (actions) this.#edits.push([action, actions.map((text) => `${head} ${text}`).join(', ')]);
    }
  }

  /** Puts the index on the form that serves =. The columns are in the span's first brackets. */
  key(span: Span): void {
    const tokens = this.#tokens;
    const bracket = tokens.find(span, (_, token) => tokens.raw(token) === '(');
    for (let token = span.from; token < bracket; token++) this.#others.add(token);
    for (const { from, to } of bracket < span.to ? tokens.split(tokens.inside(bracket)) : []) {
      const column = this.#columnAt(from);
      if (!column || (to > from + 1 && !/^(asc|desc|nulls)$/.test(tokens.word(from + 1)))) continue;
      this.#rename(from, lookupOf(column).column);
    }
  }

  /** The physical statement. `mayUsePlain` lets it name a column whose plain form answers. */
  finish(mayUsePlain: boolean): string {
    const tokens = this.#tokens;
    for (const range of rangeVars(this.#command.node)) {
      const { from, to } = this.#command.nameSpan(range);
      for (let token = from; token < to; token++) this.#others.add(token);
    }
    const edited = new Map(this.#edits.map(([{ from, to }]) => [from, to]));
    for (let token = 0; token < tokens.all.to; token = edited.get(token) ?? token + 1) {
      if (!edited.has(token) && !this.#others.has(token)) this.#mention(token, mayUsePlain);
    }
    return spliced(tokens, tokens.all, this.#edits);
  }

  #mention(token: number, mayUsePlain: boolean): void {
    const tokens = this.#tokens;
    const before = tokens.word(token - 1);
    // MySQL names an index after its column.
    const column = /^(index|key|constraint)$/.test(before) ? undefined : this.#columnAt(token);
    if (!column) return;
    if (before === 'after') {
      const forms = column.entry.forms.map((form) => tokens.syntax.fold(form.column));
      this.#rename(token, [...this.#table.relation.columns.keys()].find((name) => forms.includes(name)) ?? column.name);
      return;
    }
    const testsNull = /^is (not )?null\b/.test([1, 2, 3].map((ahead) => tokens.word(token + ahead)).join(' '));
    if (!column.isOrdinary && !(mayUsePlain && (testsNull || !column.isSealed))) {
      throw column.refusal(
        'cannot be used by this statement',
        'Leave it out, or run DECRYPT TABLE and drop the rule first.',
      );
    }
    this.#rename(token, column.read.column);
  }

  #columnAt(token: number): LogicalColumn | undefined {
    const name = columnAt(this.#tokens, token);
    if (!this.#table.concealed.has(name)) return this.#table.encrypted.get(name);
    throw unsupported(
      `"${name}" stores a form of an encrypted column of "${this.#table.name}"`,
      'Name the logical column, and the proxy makes its forms.',
    );
  }

  #rename(token: number, name: string): void {
    this.#edits.push([{ from: token, to: token + 1 }, this.#tokens.syntax.quoteName(name)]);
  }

  /** A column or a constraint. Gives the definitions that take its place, if any do. */
  #element(span: Span): string[] | undefined {
    const tokens = this.#tokens;
    const first = tokens.word(span.from);
    const kind = first === 'constraint' && !KEY.test(tokens.word(span.from + 1)) ? span.from + 2 : span.from;
    const isKey =
      first === 'constraint' || NO_COLUMN.test(first) || (tokens.syntax.engine === 'MySQL' && KEY.test(first));
    if (isKey) {
      if (KEY.test(tokens.word(kind)) || KEY.test(tokens.word(span.from + 1))) this.key(span);
      return undefined;
    }
    const column = this.#columnAt(span.from);
    this.#others.add(span.from + 1);
    return column && !column.isOrdinary
      ? formDefinitions(this.#command, column, { ...span, from: span.from + 1 })
      : undefined;
  }

  /** `span` begins with what the verb applies to. */
  #action(verb: string, span: Span): string[] | undefined {
    const tokens = this.#tokens;
    if (verb === 'add') return this.#element(span);
    if (verb === 'rename' || verb === 'change')
      this.#checkRename(span, verb === 'rename' ? span.from + 2 : span.from + 1);
    const column = verb === 'drop' || verb === 'alter' ? this.#columnAt(span.from) : undefined;
    if (!column) return undefined;
    const { quoteName, fold } = tokens.syntax;
    const rest = tokens.slice({ ...span, from: span.from + 1 });
    if (verb === 'drop') {
      const existing = column.entry.forms.filter((form) => this.#table.relation.columns.has(fold(form.column)));
      return (existing.length > 0 ? existing : [column.read]).map((form) => `${quoteName(form.column)} ${rest}`);
    }
    if (column.isOrdinary) return undefined;
    if (/^set\s+not\s+null$/i.test(rest)) return [`${quoteName(column.read.column)} ${rest}`];
    if (/^drop\s+(not\s+null|default)$/i.test(rest))
      return column.forms.map((form) => `${quoteName(form.column)} ${rest}`);
    if (!/^set\s+default\b/i.test(rest)) return undefined;
    const value = tokens.slice({ ...span, from: span.from + 3 });
    return column.forms.map(
      (form) => `${quoteName(form.column)} SET DEFAULT ${defaultIn(tokens, column, column.type, value, form)}`,
    );
  }

  /** MySQL's FIRST and AFTER go by the physical order, which a column that has moved no longer stands in. */
  #checkPlace({ to }: Span): void {
    const isPlaced = this.#tokens.word(to - 1) === 'first' || this.#tokens.word(to - 2) === 'after';
    const moved = [...this.#table.encrypted.values()].find(({ entry }) => entry.follows);
    if (isPlaced && moved && this.#tokens.syntax.engine === 'MySQL') {
      throw moved.refusal('keeps a place that FIRST and AFTER could disturb', 'Add the column at the end.');
    }
  }

  /** The Topology knows an encrypted column by its name, and its place by the name before it. */
  #checkRename({ from }: Span, newName: number): void {
    const { columns, encrypted } = this.#table;
    const name = columnAt(this.#tokens, from);
    if (name === columnAt(this.#tokens, newName) || !columns.includes(name)) return;
    const next = encrypted.get(columns[columns.indexOf(name) + 1] ?? '');
    const column = encrypted.get(name) ?? (next?.entry.follows && next);
    if (column) throw column.refusal(`depends on the name "${name}"`, 'Add a column with the new name, and fill it.');
  }
}
