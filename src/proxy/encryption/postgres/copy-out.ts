// The proxy writes the rows out itself, so that no decrypted value goes back to a database.
import type { CopyStmt } from 'libpg-query';
import { HEADER_BYTES } from '../../../database/postgres/frames.ts';
import { quoteName } from '../../../database/postgres/sql.ts';
import { unsupported } from '../../errors.ts';
import { BINARY_HEADER, BINARY_TRAILER } from '../../sql/copy/formats.ts';
import { program, requestsOf, run } from '../../sql/replies.ts';
import type { Command } from '../../sql/schema/command.ts';
import type { Route } from '../../sql/statement.ts';
import { allAs, as, isOn, names, optionsOf } from '../../sql/syntax/tree.ts';
import {
  Backend,
  commandComplete,
  eachMessage,
  MessageWriter,
  parseDataRow,
  parseRowDescription,
} from '../../wire/messages.ts';
import { COPY_DONE, copyData } from '../../wire/requests.ts';
import type { LogicalTable } from '../logical-table.ts';
import { copiedColumns } from './copy-in.ts';

const OPTIONS = ['format', 'delimiter', 'null', 'header', 'quote', 'escape', 'force_quote'];
const ESCAPES: Record<string, string> = {
  '\b': 'b',
  '\f': 'f',
  '\n': 'n',
  '\r': 'r',
  '\t': 't',
  '\v': 'v',
  '\\': '\\',
};

type LineWriter = (values: readonly (string | null)[], isHeader?: boolean) => Buffer;

function lineWriter(statement: CopyStmt, columns: readonly string[]): LineWriter {
  const options = optionsOf(statement.options);
  const isCsv = options.get('format') === 'csv';
  const delimiter = options.get('delimiter') ?? (isCsv ? ',' : '\t');
  const absent = options.get('null') ?? (isCsv ? '' : '\\N');
  const quote = options.get('quote') ?? '"';
  const mark = options.get('escape') ?? quote;
  const forcing = allAs(statement.options, 'DefElem').find(({ defname }) => defname === 'force_quote')?.arg;
  const forced = columns.map(
    (name) => as(forcing, 'A_Star') !== undefined || names(as(forcing, 'List')?.items).includes(name),
  );
  const asText = (value: string): string =>
    value.replace(/[^\w]/g, (one) => (ESCAPES[one] || one === delimiter ? `\\${ESCAPES[one] ?? one}` : one));
  const asCsv = (value: string, isForced: boolean): string => {
    const isSpecial = [delimiter, quote, '\n', '\r'].some((one) => value.includes(one));
    if (!isForced && !isSpecial && value !== absent && !(value === '\\.' && columns.length === 1)) return value;
    return quote + [...value].map((one) => (one === quote || one === mark ? mark + one : one)).join('') + quote;
  };
  return (values, isHeader = false) => {
    const fields = values.map((value, at) => {
      if (value === null) return absent;
      return isCsv ? asCsv(value, forced[at] === true && !isHeader) : asText(value);
    });
    return Buffer.from(`${fields.join(delimiter)}\n`);
  };
}

class Output {
  readonly #statement: CopyStmt;
  readonly #isBinary: boolean;
  #line: LineWriter | undefined;
  #count = 0;

  constructor(statement: CopyStmt, isBinary: boolean) {
    this.#statement = statement;
    this.#isBinary = isBinary;
  }

  #begin(columns: readonly string[]): Buffer[] {
    const response = new MessageWriter('H').int(Number(this.#isBinary), 1).int(columns.length, 2);
    for (const _ of columns) response.int(Number(this.#isBinary), 2);
    if (this.#isBinary) return [response.end(), copyData(BINARY_HEADER)];
    this.#line = lineWriter(this.#statement, columns);
    const hasHeader = isOn(optionsOf(this.#statement.options).get('header'));
    return [response.end(), ...(hasHeader ? [copyData(this.#line(columns, true))] : [])];
  }

  of(message: Buffer): Buffer[] {
    if (message[0] === Backend.RowDescription) return this.#begin(parseRowDescription(message).map(({ name }) => name));
    if (message[0] !== Backend.DataRow) return [];
    this.#count++;
    // A binary row is the body of a DataRow.
    return [
      copyData(
        this.#line?.(parseDataRow(message).map((value) => value?.toString() ?? null)) ?? message.subarray(HEADER_BYTES),
      ),
    ];
  }

  end(): Buffer {
    return Buffer.concat([
      ...(this.#isBinary ? [copyData(BINARY_TRAILER)] : []),
      COPY_DONE,
      commandComplete(`COPY ${this.#count}`),
    ]);
  }
}

function checkOptions({ query, options }: CopyStmt): void {
  const isKnown = ([name, value]: [string, string]): boolean => {
    if (name === 'encoding') return /^utf-?8$/i.test(value);
    if (name === 'format') return /^(text|csv|binary)$/.test(value);
    return /^(delimiter|quote|escape)$/.test(name) ? /^[^\w\r\n]$/.test(value) : OPTIONS.includes(name);
  };
  const [odd] = [...optionsOf(options)].find((option) => !isKnown(option)) ?? [];
  if (odd)
    throw unsupported(
      `COPY from a table with encrypted columns cannot take this ${odd.toUpperCase()} option`,
      'Leave it out.',
    );
  if (query && !('SelectStmt' in query))
    throw unsupported('COPY cannot run a write on a table with encrypted columns', 'Use RETURNING.');
}

/** Without a table, the statement has a query. */
export async function routeCopyOut(
  command: Command,
  statement: CopyStmt,
  table: LogicalTable | undefined,
): Promise<Route> {
  const { tokens, shape, context } = command;
  checkOptions(statement);
  const isBinary = optionsOf(statement.options).get('format') === 'binary';
  const sql = table
    ? `SELECT ${copiedColumns(statement, table).map(quoteName).join(', ')} FROM ${tokens.slice(command.nameSpan(statement.relation ?? {}))}`
    : tokens.slice(tokens.inside(1));
  const bound = isBinary ? { types: [], values: [], formats: [], resultFormats: [1] } : undefined;
  const route = await shape.parseQuery(tokens.gap(0) + sql).route(context, bound);
  return program(requestsOf(route), route.type === 'program' && route.atomic, async function* () {
    const output = new Output(statement, isBinary);
    for await (const chunk of run(context, route))
      yield Buffer.concat([...eachMessage(chunk)].flatMap((message) => output.of(message)));
    yield output.end();
  });
}
