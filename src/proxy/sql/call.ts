import { SqlError } from '../errors.ts';
import type { Bound, Context, Relay, Request, Route, RoutedStatement } from './statement.ts';
import type { CommentHint } from './syntax/comment-hint.ts';
import type { Template } from './syntax/template.ts';

/** One execution of a statement: all that differs between two of one shape. */
export interface Call {
  readonly context: Context;
  readonly literals: readonly string[];
  readonly bound: Bound | undefined;
  readonly hint: CommentHint;
}

/** What a shape comes to under one catalog. */
export interface Plan {
  route(call: Call): Route | Promise<Route>;
  specimen(call: Call): Request | Promise<Request>;
}

/** For statements that hold another, such as EXPLAIN. */
export type ParseQuery = (sql: string) => RoutedStatement;

/** What stands for each table of a statement, by the position of its reference. */
export type TableText = (reference: number) => string;

const noTables: TableText = () => '';

/** Parameters keep their numbers unless `parameter` gives others. */
export function render(
  template: Template,
  call: Call,
  table = noTables,
  parameter?: (number: number) => string,
): string {
  let sql = '';
  for (const piece of template) {
    if (typeof piece === 'string') sql += piece;
    else if (typeof piece === 'number') sql += call.literals[piece];
    else if ('table' in piece) sql += table(piece.table);
    else if ('parameter' in piece)
      sql += parameter ? parameter(piece.parameter) : call.context.dialect.parameter(piece.parameter);
    else sql += piece.fact(call.context);
  }
  return sql;
}

export function relay({ source, sql, bound }: Request, lookup?: Relay['lookup']): Relay {
  return { type: 'relay', source, sql, bound, lookup };
}

/** In pieces. Until something reads it, a string made by + keeps 32 bytes for each, so a long one is made in stretches. */
const STRETCH = 4096;

/** Joining makes a plain copy. */
const flattened = (text: string): string => [text.slice(0, 1), text.slice(1)].join('');

/** Builds one request from parts of a statement. It binds only the parameters that those parts use. */
export class RequestWriter {
  readonly #call: Call;
  readonly #numbers = new Map<number, string>();
  readonly #types: number[] = [];
  readonly #values: (Buffer | null)[] = [];
  readonly #formats: number[] = [];

  constructor(call: Call) {
    this.#call = call;
  }

  bind(type: number, value: Buffer | null, format: number): string {
    this.#types.push(type);
    this.#formats.push(format);
    return this.#call.context.dialect.parameter(this.#values.push(value));
  }

  render(template: Template, table?: TableText): string {
    const parameter = (number: number): string => this.#numbers.get(number) ?? this.#carry(number);
    let sql = '';
    for (let at = 0; at < template.length; at += STRETCH) {
      const stretch = render(template.slice(at, at + STRETCH), this.#call, table, parameter);
      sql += template.length > STRETCH ? flattened(stretch) : stretch;
    }
    return sql;
  }

  #carry(number: number): string {
    const { types = [], values = [], formats = [] } = this.#call.bound ?? {};
    const value = values[number - 1];
    if (value === undefined) throw new SqlError('42P02', `there is no parameter $${number}`);
    const text = this.bind(types[number - 1] ?? 0, value, formats[number - 1] ?? 0);
    this.#numbers.set(number, text);
    return text;
  }

  /** By default, results come in the formats that the client asked for. */
  request(source: string, sql: string, resultFormats = this.#call.bound?.resultFormats ?? []): Request {
    if (!this.#call.bound && this.#values.length === 0 && !resultFormats.includes(1)) return { source, sql };
    return { source, sql, bound: { types: this.#types, values: this.#values, formats: this.#formats, resultFormats } };
  }
}
