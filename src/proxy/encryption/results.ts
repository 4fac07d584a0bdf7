import { InvalidValueError } from '../../rules/ciphers/logical-type.ts';
import { SqlError } from '../errors.ts';
import type { Call } from '../sql/call.ts';
import {
  Backend,
  commandComplete,
  dataRow,
  eachMessage,
  parseDataRow,
  parseRowDescription,
  rowDescription,
} from '../wire/messages.ts';
import type { EncryptionEngine } from './engine.ts';
import { isTextual } from './given.ts';
import type { LogicalColumn } from './logical-table.ts';
import { type Constant, single } from './rewrite/constant.ts';
import type { Sieve } from './rewrite/draft.ts';
import type { Output } from './rewrite/scope.ts';
import { patternOf } from './values.ts';

type Row = (Buffer | null)[];

/** A one-way algorithm's digest is shown as it is stored. */
const decrypting = ({ sealed }: Output): LogicalColumn | undefined =>
  sealed?.read.cipher?.decrypt ? sealed : undefined;

export const needsOpening = (outputs: readonly Output[]): boolean => outputs.some(decrypting);

/** `extra` columns at the end are the proxy's own. */
export function logicalDescription(
  message: Buffer,
  outputs: readonly Output[],
  engine: EncryptionEngine,
  extra = 0,
): Buffer {
  const stored = parseRowDescription(message);
  const fields = stored.slice(0, stored.length - extra);
  if (needsOpening(outputs) && fields.length !== outputs.length) {
    throw new SqlError('55000', 'a table of this statement has been changed past the proxy', {
      H: 'Run REFRESH TABLE METADATA.',
    });
  }
  return rowDescription(
    fields.map((field, at) => {
      const column = outputs[at] && decrypting(outputs[at]);
      return column ? engine.field(field, column) : field;
    }),
  );
}

function plainTexts(column: LogicalColumn, rows: readonly Row[], at: number): readonly (string | null)[] {
  const texts = column.decrypt(rows.map((row) => row.at(at)?.toString() ?? null));
  if (isTextual(column.type.kind)) return texts;
  try {
    return texts.map((text) => (text === null ? null : column.type.canonical(text)));
  } catch (error) {
    throw error instanceof InvalidValueError ? column.damaged() : error;
  }
}

function rowCount(constant: Constant | undefined, call: Call): number | undefined {
  const text = constant ? single(constant, call).text : null;
  if (text === null) return undefined;
  if (/^\s*\d+\s*$/.test(text)) return Number(text);
  throw new SqlError('2201W', 'LIMIT and OFFSET must be whole numbers, and not negative');
}

/** Turns the answer to a physical statement into the answer to the logical one. */
export class Opener {
  readonly #outputs: readonly Output[];
  readonly #engine: EncryptionEngine;
  readonly #columns: { column: LogicalColumn; at: number; encode: (text: string) => Buffer }[];
  readonly #tests: { column: LogicalColumn; matches: (text: string) => boolean }[];
  readonly #limit: number;
  #toSkip: number;
  #sent = 0;

  constructor(outputs: readonly Output[], sieve: Sieve | undefined, engine: EncryptionEngine, call: Call) {
    const formats = call.bound?.resultFormats ?? [];
    this.#outputs = outputs;
    this.#engine = engine;
    this.#columns = outputs.flatMap((output, at) => {
      const column = decrypting(output);
      return column
        ? { column, at, encode: engine.encoder(column.type, formats[at] ?? formats[0] ?? 0, call.context) }
        : [];
    });
    this.#tests = (sieve?.patterns ?? []).map((input) => {
      const pattern = patternOf(input, call);
      return { column: input.column, matches: (text) => pattern?.matches(text) === true };
    });
    this.#limit = rowCount(sieve?.limit, call) ?? Infinity;
    this.#toSkip = rowCount(sieve?.offset, call) ?? 0;
  }

  #sifted(all: Row[]): Row[] {
    let rows = all;
    for (const { column, matches } of this.#tests.toReversed()) {
      const texts = plainTexts(column, rows, -1);
      rows = rows.filter((_, at) => typeof texts[at] === 'string' && matches(texts[at])).map((row) => row.slice(0, -1));
    }
    const kept = rows.slice(this.#toSkip, this.#toSkip + this.#limit - this.#sent);
    this.#toSkip = Math.max(0, this.#toSkip - rows.length);
    this.#sent += kept.length;
    return kept;
  }

  #opened(all: Row[]): Buffer[] {
    const rows = this.#sifted(all);
    for (const { column, at, encode } of this.#columns) {
      for (const [row, text] of plainTexts(column, rows, at).entries())
        (rows[row] as Row)[at] = text === null ? null : encode(text);
    }
    return rows.map((row) => dataRow(row));
  }

  async *open(messages: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of messages) {
      const [before, rows, after]: [Buffer[], Row[], Buffer[]] = [[], [], []];
      for (const message of eachMessage(chunk)) {
        if (message[0] === Backend.DataRow) rows.push(parseDataRow(message));
        else if (message[0] !== Backend.RowDescription) after.push(message);
        else before.push(logicalDescription(message, this.#outputs, this.#engine, this.#tests.length));
      }
      yield Buffer.concat([...before, ...this.#opened(rows), ...(this.#tests.length > 0 ? [] : after)]);
      if (this.#sent >= this.#limit) break;
    }
    if (this.#tests.length > 0) yield commandComplete(`SELECT ${this.#sent}`);
  }
}
