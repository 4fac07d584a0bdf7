import { POSTGRES_SYNTAX } from './lexer.ts';
import { checkTokenCount } from './limit.ts';
import { Literals } from './literals.ts';
import type { Syntax } from './syntax.ts';

/** Tokens from `from` up to but not including `to`. */
export interface Span {
  from: number;
  to: number;
}

/** One statement's text, by token. The tree says only where a node starts; this finds where it ends. */
export class Tokens {
  readonly text: string;
  readonly syntax: Syntax;
  /** Without closing semicolons. */
  readonly all: Span;
  readonly literals = new Literals();
  /** The number of each parameter, by token. */
  readonly parameters = new Map<number, number>();
  readonly #meanings = new Map<number, string>();
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #bytes: number[];
  /** By token: the bracket that closes it, or else itself. */
  readonly #closers: number[] = [];

  constructor(text: string, syntax = POSTGRES_SYNTAX) {
    this.syntax = syntax;
    this.text = text;
    const open: number[] = [];
    for (let start = 0, end = 0; start < text.length; start = end) {
      end = syntax.tokenEnd(text, start);
      if (syntax.isBlank(text, start)) continue;
      const token = this.#starts.push(start) - 1;
      checkTokenCount(token + 1, syntax.engine);
      this.#ends.push(end);
      this.#closers.push(token);
      const parameter = syntax.parameterAt(text, start, end, this.parameters.size);
      if (parameter !== undefined) this.parameters.set(token, parameter);
      else if (syntax.isLiftable(text, start, end)) this.literals.add(token);
      else if ('(['.includes(text.charAt(start))) open.push(token);
      else if (')]'.includes(text.charAt(start))) this.#closers[open.pop() ?? token] = token;
    }
    this.#bytes = Buffer.byteLength(text) === text.length ? this.#starts : this.#byteOffsets();
    this.all = { from: 0, to: this.#starts.length };
    while (this.raw(this.all.to - 1) === ';') this.all.to--;
  }

  #byteOffsets(): number[] {
    let bytes = 0;
    return this.#starts.map((start, token) => {
      bytes += Buffer.byteLength(this.text.slice(this.#starts[token - 1] ?? 0, start));
      return bytes;
    });
  }

  /** The token at a location of the tree. */
  at(location = 0): number {
    let low = 0;
    let high = this.#bytes.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#bytes[middle] as number) < location) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The reverse of `at`. */
  location(token: number): number {
    return this.#bytes[token] ?? Buffer.byteLength(this.text);
  }

  /** For a parser that knows better than a token's spelling which keyword it is: '' for none. */
  readAs(token: number, keyword: string): void {
    this.#meanings.set(token, keyword);
  }

  raw(token: number): string {
    return this.text.slice(this.#starts[token] ?? 0, this.#ends[token] ?? 0);
  }

  /** In lower case. A word after a dot or AS is a name, whatever it spells, and gives ''. */
  keyword(token: number): string {
    const before = this.word(token - 1);
    return before === '.' || (before === 'as' && this.raw(token - 2) !== '.') ? '' : this.word(token);
  }

  word(token: number): string {
    return this.#meanings.get(token) ?? this.raw(token).toLowerCase();
  }

  /** Where a token starts in the text. */
  start(token: number): number {
    return this.#starts[token] ?? this.text.length;
  }

  end(token: number): number {
    return this.#ends[token] ?? 0;
  }

  /** The spaces and comments before a token. */
  gap(token: number): string {
    return this.text.slice(this.#ends[token - 1] ?? 0, this.#starts[token]);
  }

  slice({ from, to }: Span): string {
    return from < to ? this.text.slice(this.#starts[from], this.#ends[to - 1]) : '';
  }

  /** The numbers of a span's parameters, in order. */
  parametersIn({ from, to }: Span): number[] {
    const numbers: number[] = [];
    for (let token = from; token < to; token++) {
      const number = this.parameters.get(token);
      if (number !== undefined) numbers.push(number);
    }
    return numbers;
  }

  /** The next token, past all that this one opens. */
  after(token: number): number {
    return (this.#closers[token] ?? token) + 1;
  }

  inside(bracket: number): Span {
    return { from: bracket + 1, to: this.after(bracket) - 1 };
  }

  /** A name with its qualifiers. */
  name(from: number): Span {
    let to = from + 1;
    while (this.raw(to) === '.') to += 2;
    return { from, to };
  }

  /** The first token outside brackets that passes the test, or else the span's end. */
  find({ from, to }: Span, test: (keyword: string, token: number) => boolean): number {
    let token = from;
    while (token < to && !test(this.keyword(token), token)) token = this.after(token);
    return Math.min(token, to);
  }

  /** The items of a list. */
  split({ from, to }: Span): Span[] {
    const items: Span[] = [];
    let start = from;
    for (let token = from; token < to; token = this.after(token)) {
      if (this.raw(token) !== ',') continue;
      items.push({ from: start, to: token });
      start = token + 1;
    }
    if (start < to) items.push({ from: start, to });
    return items;
  }
}
