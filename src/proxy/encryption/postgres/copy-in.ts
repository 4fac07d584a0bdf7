import { isUtf8 } from 'node:buffer';
import type { CopyStmt } from 'libpg-query';
import { quoteName } from '../../../database/postgres/sql.ts';
import { InvalidValueError } from '../../../rules/ciphers/logical-type.ts';
import { SqlError, unsupported } from '../../errors.ts';
import { type Block, blocksOf } from '../../sql/copy/blocks.ts';
import { copyInResponse, formatOf, routeCopyFrom } from '../../sql/copy/copy-from.ts';
import { BINARY_FORMAT, BINARY_HEADER, BINARY_TRAILER, type CopyFormat, type Row } from '../../sql/copy/formats.ts';
import { program, requestsOf, run } from '../../sql/replies.ts';
import { Command } from '../../sql/schema/command.ts';
import type { Route } from '../../sql/statement.ts';
import { as, isOn, names, optionsOf } from '../../sql/syntax/tree.ts';
import { Backend } from '../../wire/messages.ts';
import { storedText } from '../given.ts';
import type { LiveForm, LogicalColumn, LogicalTable } from '../logical-table.ts';
import { columnAt } from '../names.ts';
import { physicalShape } from '../physical.ts';
import { binaryValue, POSTGRES, wireType } from './engine.ts';

const REPLACEMENT = Buffer.from('\ufffd');

/** The columns of a COPY, in their logical order. */
export function copiedColumns({ attlist }: CopyStmt, table: LogicalTable): string[] {
  if (!attlist) return table.columns.filter((name) => !table.relation.columns.get(name)?.generated);
  const unknown = names(attlist).find((name) => !table.columns.includes(name));
  if (unknown !== undefined) throw table.noSuchColumn(unknown);
  return names(attlist);
}

function sized(value: Buffer | null): Buffer {
  const field = Buffer.allocUnsafe(4 + (value?.length ?? 0));
  field.writeInt32BE(value?.length ?? -1);
  value?.copy(field, 4);
  return field;
}

/** Turns the client's rows into physical ones in the same format. The ciphertext goes at the end of each. */
class RowSealer {
  readonly #command: Command;
  readonly #format: CopyFormat;
  readonly #width: number;
  /** The positions of the fields that go on as they are. */
  readonly #kept: number[];
  /** Without a position, a column gets its default. */
  readonly #sealed: { column: LogicalColumn; position: number; forms: readonly LiveForm[] }[] = [];
  readonly columns: string[];

  constructor(command: Command, format: CopyFormat, table: LogicalTable, given: readonly string[]) {
    this.#command = command;
    this.#format = format;
    this.#width = given.length;
    for (const [name, column] of table.encrypted) {
      const position = given.indexOf(name);
      if (column.isOrdinary || (position < 0 && !column.hasDefault)) continue;
      this.#sealed.push({ column, position, forms: column.forms.filter(({ cipher }) => cipher || position < 0) });
    }
    const kept = given.map((name) => (table.encrypted.has(name) ? table.encrypted.get(name)?.plain?.column : name));
    this.#kept = [...kept.keys()].filter((position) => kept[position] !== undefined);
    const added = this.#sealed.flatMap(({ forms }) => forms.map(({ column }) => column));
    this.columns = [...kept.filter((name) => name !== undefined), ...added];
  }

  #raw(bytes: Buffer, { fields, contentEnd }: Row, position: number): Buffer {
    const next = fields[position + 1];
    return bytes.subarray(
      fields[position],
      next === undefined ? contentEnd : next - Number(this.#format !== BINARY_FORMAT),
    );
  }

  #text(column: LogicalColumn, bytes: Buffer, row: Row, position: number): string | null {
    const field = this.#format.field(bytes, row, position);
    if (Buffer.isBuffer(field)) return storedText(column.type, binaryValue(wireType(column.type), field), 'PostgreSQL');
    const raw = field?.includes('\ufffd') ? this.#raw(bytes, row, position) : undefined;
    if (raw && !(isUtf8(raw) && raw.includes(REPLACEMENT))) {
      throw new InvalidValueError('22021', 'invalid byte sequence for encoding "UTF8"');
    }
    return storedText(column.type, { text: field }, 'PostgreSQL');
  }

  /** For each added column, its value in each row. */
  #added({ bytes, rows }: Block): (Buffer | null)[][] {
    return this.#sealed.flatMap(({ column, position, forms }) => {
      const texts = column.reading(() =>
        position < 0
          ? new Array<string | null>(rows.length).fill(storedText(column.type, { text: column.default }, 'PostgreSQL'))
          : rows.map((row) => this.#text(column, bytes, row, position)),
      );
      const plain =
        this.#format === BINARY_FORMAT ? POSTGRES.encoder(column.type, 1, this.#command.context) : Buffer.from;
      return forms.map(({ cipher }) =>
        (cipher?.encrypt(texts) ?? texts).map((text) =>
          text === null ? null : cipher ? Buffer.from(text) : plain(text),
        ),
      );
    });
  }

  #line(kept: readonly Buffer[], added: readonly (Buffer | null)[]): Buffer[] {
    const format = this.#format;
    if (!format.extra)
      return [Buffer.from([this.columns.length >> 8, this.columns.length & 255]), ...kept, ...added.map(sized)];
    const absent = format.extra(null);
    const delimiter = Buffer.from(absent.charAt(0));
    const fields = added.map((value) => format.extra?.(value?.toString() ?? null));
    if (fields.some((field, at) => field === absent && added[at])) {
      throw unsupported('an encrypted value would be read as NULL', 'Leave out the NULL option, or use CSV.');
    }
    const tail = fields.join('');
    const parts = [...kept.flatMap((field) => [delimiter, field]), Buffer.from(`${tail}\n`)];
    return kept.length > 0 ? parts.slice(1) : [(parts[0] as Buffer).subarray(1)];
  }

  async *seal(data: AsyncIterable<Buffer>, header: Buffer): AsyncGenerator<Buffer> {
    const isBinary = this.#format === BINARY_FORMAT;
    yield isBinary ? BINARY_HEADER : header;
    for await (const block of blocksOf(data, this.#format)) {
      const { bytes, rows } = block;
      const odd = rows.find(({ fields }) => fields.length !== this.#width);
      if (odd) throw new SqlError('22P04', `a row of COPY data has ${odd.fields.length} fields, not ${this.#width}`);
      const added = this.#added(block);
      const lines = rows.flatMap((row, at) =>
        this.#line(
          this.#kept.map((position) => this.#raw(bytes, row, position)),
          added.map((values) => values[at] ?? null),
        ),
      );
      yield Buffer.concat(lines);
    }
    if (isBinary) yield BINARY_TRAILER;
  }
}

function checkTail({ tokens }: Command, statement: CopyStmt, table: LogicalTable, from: number): void {
  if (optionsOf(statement.options).get('header') === 'match') {
    throw unsupported(`COPY into "${table.name}" cannot take HEADER MATCH`, 'Write HEADER.');
  }
  if (statement.whereClause) throw unsupported(`COPY into "${table.name}" cannot take WHERE`, 'Filter the data first.');
  for (let token = from; token < tokens.all.to; token++) {
    const name = columnAt(tokens, token);
    if (table.concealed.has(name)) throw table.noSuchColumn(name);
    const column = table.encrypted.get(name);
    if (column) throw column.refusal('cannot be named by an option of COPY', 'Leave the option out.');
  }
}

export function routeCopyIn(command: Command, statement: CopyStmt, table: LogicalTable): Route {
  const { tokens, shape, catalog, call, context } = command;
  const from = tokens.find(tokens.all, (word) => word === 'from');
  checkTail(command, statement, table, from);
  const [format, given] = [formatOf(statement, table.relation), copiedColumns(statement, table)];
  const sealer = new RowSealer(command, format, table, given);
  const head = tokens.slice({ from: 0, to: command.nameSpan(statement.relation ?? {}).to });
  const text = `${head} (${sealer.columns.map(quoteName).join(', ')}) ${tokens.slice({ from, to: tokens.all.to })}`;
  const physical = new Command(physicalShape(shape, text), catalog, call);
  // A line of names is skipped unread.
  const header = Buffer.from(isOn(optionsOf(statement.options).get('header')) ? 'header\n' : '');
  const data = (): AsyncIterable<Buffer> => sealer.seal(context.copyData(), header);
  const route = routeCopyFrom(physical, as(physical.node, 'CopyStmt') ?? {}, table.relation, data);
  return program(requestsOf(route), true, async function* () {
    for await (const messages of run(context, route)) {
      yield messages[0] === Backend.CopyInResponse ? copyInResponse(format, given.length) : messages;
    }
  });
}
