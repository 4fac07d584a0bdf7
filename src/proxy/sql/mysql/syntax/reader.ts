import type { Node, RangeVar } from 'libpg-query';
import type { Span, Tokens } from '../../syntax/tokens.ts';
import type { Mode } from './lexer.ts';

/** Reserved by MySQL and MariaDB alike, and able to stand where a name could. */
const RESERVED = new Set(
  `all and as asc between binary by case check collate constraint create cross default delete desc distinct distinctrow
   div drop else exists false for force foreign from fulltext group having ignore in index inner insert interval into is
   join key left like limit lock match mod natural not null on or order outer partition primary procedure references
   regexp right rlike select separator set spatial straight_join table then true union unique update use using values
   when where with xor`.split(/\s+/),
);
/** These are reserved by one of the two, or go on with an expression. */
const NO_ALIAS = /^(except|intersect|fetch|offset|returning|window|sounds|member|tablesample)$/;
const WORD = /^[\w$\x80-\uffff]+$/;

/** A statement that this parser does not follow. A server may. */
export class Misread extends Error {
  readonly token: number;

  constructor(token: number) {
    super('the statement is not understood');
    this.token = token;
  }
}

export const stringNode = (sval: string): Node => ({ String: { sval } });

export function unquoteName(raw: string): string {
  const quote = raw.charAt(0);
  return '`"\''.includes(quote) ? raw.slice(1, -1).replaceAll(quote + quote, quote) : raw;
}

/** A place in a statement's tokens, and what has been noticed on the way there. */
export class Reader {
  readonly tokens: Tokens;
  readonly mode: Mode;
  at = 0;
  readonly assigns = new Set<string>();
  readonly fixed: number[] = [];
  /** The name that an INSERT gives its new row. */
  rowAlias: string | undefined;

  constructor(tokens: Tokens, mode: Mode) {
    this.tokens = tokens;
    this.mode = mode;
  }

  get location(): number {
    return this.tokens.location(this.at);
  }

  get isAtEnd(): boolean {
    return this.at >= this.tokens.all.to;
  }

  /** In lower case. */
  peek(ahead = 0): string {
    return this.tokens.raw(this.at + ahead).toLowerCase();
  }

  is(...words: string[]): boolean {
    return words.every((word, ahead) => this.peek(ahead) === word);
  }

  /** Takes these words if they all come next. */
  take(...words: string[]): boolean {
    const found = this.is(...words);
    if (found) this.at += words.length;
    return found;
  }

  takeAny(pattern: RegExp): string | undefined {
    const word = this.peek();
    if (this.isAtEnd || !pattern.test(word)) return undefined;
    this.at++;
    return word;
  }

  expect(...words: string[]): void {
    if (!this.take(...words)) this.fail();
  }

  fail(): never {
    throw new Misread(this.at);
  }

  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.take(',')) items.push(item());
    return items;
  }

  inParentheses<Inside>(inside: () => Inside): Inside {
    this.expect('(');
    const read = inside();
    this.expect(')');
    return read;
  }

  /** Passes over words up to a closing parenthesis. They must hide no table. */
  skipToClose(): void {
    const end = this.tokens.find({ from: this.at, to: this.tokens.all.to }, (word) => word === ')');
    for (; this.at < end; this.at++) if (/^(select|table|:=)$/.test(this.peek())) this.fail();
  }

  get isAtWord(): boolean {
    return WORD.test(this.tokens.raw(this.at)) && !this.tokens.literals.has(this.at);
  }

  get isAtString(): boolean {
    return this.tokens.literals.has(this.at) && /^['"]/.test(this.tokens.raw(this.at));
  }

  get isAtName(): boolean {
    const raw = this.tokens.raw(this.at);
    if (raw.startsWith('`') || (raw.startsWith('"') && this.mode.ansiQuotes)) return true;
    return this.isAtWord && (!RESERVED.has(raw.toLowerCase()) || this.peek(-1) === '.' || this.peek(1) === '.');
  }

  name(): string {
    if (!this.isAtName) this.fail();
    const raw = this.tokens.raw(this.at);
    // The planner looks for clauses by their first words.
    if (/^(offset|window|fetch|returning|except|intersect|end)$/i.test(raw)) this.tokens.readAs(this.at, '');
    this.at++;
    return unquoteName(raw);
  }

  column(): string {
    return this.name().toLowerCase();
  }

  path(): string[] {
    const parts = [this.name()];
    while (this.take('.')) parts.push(this.take('*') ? '*' : this.name());
    return parts;
  }

  table(): RangeVar {
    const { location } = this;
    const [relname, schema, more] = this.path().reverse();
    if (more) this.fail();
    const schemaname = schema?.replace(/^information_schema$/i, (name) => name.toLowerCase());
    return { relname, ...(schemaname && { schemaname }), inh: true, relpersistence: 'p', location };
  }

  /** A column's alias may be a string. */
  alias(mayBeString = false): string | undefined {
    const isAnnounced = this.take('as');
    if (mayBeString && this.isAtString) {
      this.fixed.push(this.at);
      return this.tokens.syntax.stringOf(this.tokens.raw(this.at++));
    }
    return isAnnounced || (this.isAtName && !NO_ALIAS.test(this.peek())) ? this.name() : undefined;
  }

  /** The literals of a span cannot vary within a shape. */
  fix({ from, to }: Span): void {
    for (let token = from; token < to; token++) if (this.tokens.literals.has(token)) this.fixed.push(token);
  }

  /** Whether a query starts here, and not an expression or a join that starts with one. */
  startsQuery(at = this.at): boolean {
    const { tokens } = this;
    if (tokens.raw(at) !== '(') return /^(select|with)$/i.test(tokens.raw(at));
    return /^(union|intersect|except|order|limit|\)|)$/i.test(tokens.raw(tokens.after(at))) && this.startsQuery(at + 1);
  }
}
