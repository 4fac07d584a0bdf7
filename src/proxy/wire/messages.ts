import { isUtf8 } from 'node:buffer';
import { frameEnd, HEADER_BYTES } from '../../database/postgres/frames.ts';
import { SqlError } from '../errors.ts';

const code = (letter: string): number => letter.charCodeAt(0);

/** The first byte of each message that a server sends. */
export const Backend = {
  ParseComplete: code('1'),
  BindComplete: code('2'),
  CloseComplete: code('3'),
  Notification: code('A'),
  CommandComplete: code('C'),
  DataRow: code('D'),
  Error: code('E'),
  CopyInResponse: code('G'),
  CopyOutResponse: code('H'),
  EmptyQuery: code('I'),
  Notice: code('N'),
  ParameterStatus: code('S'),
  RowDescription: code('T'),
  ReadyForQuery: code('Z'),
  CopyDone: code('c'),
  CopyData: code('d'),
  NoData: code('n'),
  PortalSuspended: code('s'),
  ParameterDescription: code('t'),
} as const;

export const TEXT_TYPE = 25;

/** Builds one message. */
export class MessageWriter {
  readonly #parts: Buffer[];

  constructor(type: string) {
    this.#parts = [Buffer.from([code(type), 0, 0, 0, 0])];
  }

  bytes(bytes: Buffer): this {
    this.#parts.push(bytes);
    return this;
  }

  int(value: number, size: 1 | 2 | 4): this {
    const bytes = Buffer.allocUnsafe(size);
    if (value < 0) bytes.writeIntBE(value, 0, size);
    else bytes.writeUIntBE(value, 0, size);
    return this.bytes(bytes);
  }

  /** Ended by a zero byte, so it cannot hold one. */
  string(text: string): this {
    return this.bytes(Buffer.from(`${text.replaceAll('\0', '')}\0`));
  }

  /** With its length, as in DataRow and Bind. */
  value(value: Buffer | null): this {
    return value === null ? this.int(-1, 4) : this.int(value.length, 4).bytes(value);
  }

  end(): Buffer {
    const message = Buffer.concat(this.#parts);
    message.writeUInt32BE(message.length - 1, 1);
    return message;
  }
}

/** Reads the body of one message. A field that runs past the end is a protocol violation. */
export class MessageReader {
  readonly #message: Buffer;
  #offset: number;

  constructor(message: Buffer, offset = HEADER_BYTES) {
    this.#message = message;
    this.#offset = offset;
  }

  get isAtEnd(): boolean {
    return this.#offset === this.#message.length;
  }

  #advance(size: number): number {
    if (size < 0 || this.#offset + size > this.#message.length) throw new SqlError('08P01', 'invalid message format');
    this.#offset += size;
    return this.#offset - size;
  }

  bytes(size: number): Buffer {
    return this.#message.subarray(this.#advance(size), this.#offset);
  }

  int(size: 1 | 2 | 4): number {
    return this.#message.readIntBE(this.#advance(size), size);
  }

  unsigned(size: 1 | 2 | 4): number {
    return this.#message.readUIntBE(this.#advance(size), size);
  }

  string(): string {
    // Most names of statements and portals are empty, and searching and decoding each leave JavaScript.
    const size = this.#message[this.#offset] === 0 ? 0 : this.#message.indexOf(0, this.#offset) - this.#offset;
    const [start, end] = [this.#advance(size), this.#advance(1)];
    return size === 0 ? '' : this.#message.toString('utf8', start, end);
  }

  /** A string of SQL. Decoding would turn a wrong byte into another character, unnoticed. */
  text(): string {
    const start = this.#offset;
    const text = this.string();
    if (!text.includes('\ufffd') || isUtf8(this.#message.subarray(start, this.#offset))) return text;
    throw new SqlError('22021', 'invalid byte sequence for encoding "UTF8"');
  }

  value(): Buffer | null {
    const size = this.int(4);
    return size === -1 ? null : this.bytes(size);
  }

  /** A 16-bit count, and that many items. */
  list<T>(read: () => T): T[] {
    const items: T[] = [];
    for (let left = this.unsigned(2); left > 0; left--) items.push(read());
    return items;
  }
}

/** The messages in a buffer of whole ones. */
export function* eachMessage(messages: Buffer): Generator<Buffer> {
  for (let offset = 0; offset < messages.length; ) {
    const end = frameEnd(messages, offset);
    yield messages.subarray(offset, end);
    offset = end;
  }
}

export interface Field {
  name: string;
  table: number;
  column: number;
  type: number;
  size: number;
  modifier: number;
  format: number;
  /** A MySQL server's own description. These follow the fields in a RowDescription, which never leaves the proxy. */
  definition?: Buffer;
}

export function textField(name: string): Field {
  return { name, table: 0, column: 0, type: TEXT_TYPE, size: -1, modifier: -1, format: 0 };
}

export function rowDescription(fields: readonly Field[]): Buffer {
  const writer = new MessageWriter('T').int(fields.length, 2);
  for (const { name, table, column, type, size, modifier, format } of fields) {
    writer.string(name).int(table, 4).int(column, 2).int(type, 4).int(size, 2).int(modifier, 4).int(format, 2);
  }
  if (fields.some(({ definition }) => definition))
    for (const { definition } of fields) writer.value(definition ?? null);
  return writer.end();
}

export function parseRowDescription(message: Buffer): Field[] {
  const reader = new MessageReader(message);
  const fields = reader.list(
    (): Field => ({
      name: reader.string(),
      table: reader.unsigned(4),
      column: reader.int(2),
      type: reader.unsigned(4),
      size: reader.int(2),
      modifier: reader.int(4),
      format: reader.int(2),
    }),
  );
  if (!reader.isAtEnd) for (const field of fields) field.definition = reader.value() ?? undefined;
  return fields;
}

export function dataRow(values: readonly (Buffer | null)[]): Buffer {
  const message = Buffer.allocUnsafe(values.reduce((size, value) => size + 4 + (value?.length ?? 0), HEADER_BYTES + 2));
  message[0] = Backend.DataRow;
  let offset = message.writeUInt16BE(values.length, message.writeUInt32BE(message.length - 1, 1));
  for (const value of values) {
    offset = message.writeInt32BE(value?.length ?? -1, offset);
    offset += value?.copy(message, offset) ?? 0;
  }
  return message;
}

export function parseDataRow(message: Buffer): (Buffer | null)[] {
  const reader = new MessageReader(message);
  return reader.list(() => reader.value());
}

export function commandComplete(tag: string): Buffer {
  return new MessageWriter('C').string(tag).end();
}

export function parseCommandTag(message: Buffer): string {
  return new MessageReader(message).string();
}

function report(type: 'E' | 'N', fields: Readonly<Record<string, string>>): Buffer {
  const writer = new MessageWriter(type);
  for (const [letter, text] of Object.entries(fields)) writer.string(letter + text);
  return writer.int(0, 1).end();
}

export function errorResponse({ sqlState, message, fields }: SqlError, severity: 'ERROR' | 'FATAL' = 'ERROR'): Buffer {
  return report('E', { S: severity, V: severity, C: sqlState, M: message, ...fields });
}

export function warningResponse(message: string, sqlState = '01000'): Buffer {
  return report('N', { S: 'WARNING', V: 'WARNING', C: sqlState, M: message });
}

/** The severity is dropped: what is fatal to a backend connection is one failed statement to the client. */
export function parseError(message: Buffer): SqlError {
  const reader = new MessageReader(message);
  const all: Record<string, string> = {};
  for (let field = reader.string(); field !== ''; field = reader.string()) all[field.charAt(0)] = field.slice(1);
  const { S: _severity, V: _verbatim, C: sqlState = 'XX000', M: text = '', ...fields } = all;
  return new SqlError(sqlState, text, fields);
}
