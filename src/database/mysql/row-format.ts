import type { FieldReader, RowFormat } from '../row-block.ts';
import { type Table, writableColumns } from '../table.ts';
import { Cursor } from './cursor.ts';
import { fieldDecoder, kindOf } from './keys.ts';

/** Rows travel as the server sent them: for each field, a length and the bytes. */
export function rowFormatFor(table: Table): RowFormat {
  const names = writableColumns(table).map(({ name }) => name);
  return {
    reader(column): FieldReader {
      const position = names.indexOf(column.name);
      const decode = fieldDecoder(column);
      const isNumber = kindOf(column) === 'number';
      const cursor = new Cursor(Buffer.alloc(0));
      return (bytes, start) => {
        cursor.bytes = bytes;
        cursor.offset = start;
        for (let field = 0; field < position; field++) cursor.skipField();
        const length = cursor.length();
        if (length < 0) return null;
        return isNumber ? bytes.toString('latin1', cursor.offset, cursor.offset + length) : decode(cursor.take(length));
      };
    },
  };
}

/** How rows are written out for the server to read. */
interface Notation {
  /** By column. */
  fields: readonly { before: string; after: string }[];
  nothing: string;
  rowStart: string;
  separator: string;
  rowEnd: string;
  /** These get a backslash in front. */
  escaped: string;
}

export interface Piece {
  bytes: Buffer;
  rows: number;
}

const BACKSLASH = 0x5c;

function put(text: string, output: Buffer, at: number): number {
  for (let index = 0; index < text.length; index++) output[at + index] = text.charCodeAt(index);
  return at + text.length;
}

function putEscaped(cursor: Cursor, length: number, escaped: Uint8Array, output: Buffer, from: number): number {
  const { bytes } = cursor;
  const end = cursor.offset + length;
  let at = from;
  for (let index = cursor.offset; index < end; index++) {
    const byte = bytes[index] as number;
    if (escaped[byte]) output[at++] = BACKSLASH;
    output[at++] = byte;
  }
  cursor.offset = end;
  return at;
}

function putRow(cursor: Cursor, notation: Notation, escaped: Uint8Array, output: Buffer, from: number): number {
  const { fields } = notation;
  let at = put(notation.rowStart, output, from);
  for (let position = 0; position < fields.length; position++) {
    if (position > 0) at = put(notation.separator, output, at);
    const length = cursor.length();
    const { before, after } = fields[position] as Notation['fields'][number];
    at =
      length < 0
        ? put(notation.nothing, output, at)
        : put(after, output, putEscaped(cursor, length, escaped, output, put(before, output, at)));
  }
  return put(notation.rowEnd, output, at);
}

function rowBytes({ bytes, offset }: Cursor, fields: number): number {
  const ahead = new Cursor(bytes, offset);
  for (let field = 0; field < fields; field++) ahead.skipField();
  return ahead.offset - offset;
}

/** Writes whole rows out, in pieces of about `pieceBytes`. No value is decoded on the way. */
export function* spell(parts: readonly Buffer[], notation: Notation, pieceBytes: number): Generator<Piece> {
  const escaped = new Uint8Array(256);
  for (const character of notation.escaped) escaped[character.charCodeAt(0)] = 1;
  const { fields, nothing, separator, rowStart, rowEnd } = notation;
  const overhead =
    rowStart.length +
    fields.map(({ before, after }) => before + after + nothing + separator).join(rowEnd).length +
    rowEnd.length;
  const usual = Math.min(pieceBytes, overhead + 2 * parts.reduce((sum, part) => sum + part.length, 0));
  let output = Buffer.alloc(0);
  let [used, rows] = [0, 0];
  for (const part of parts) {
    const cursor = new Cursor(part);
    while (cursor.offset < part.length) {
      const most = overhead + 2 * rowBytes(cursor, fields.length);
      if (used + most > output.length) {
        if (rows > 0) yield { bytes: output.subarray(0, used), rows };
        output = Buffer.allocUnsafe(Math.max(usual, most));
        [used, rows] = [0, 0];
      }
      used = putRow(cursor, notation, escaped, output, used);
      rows++;
    }
  }
  if (rows > 0) yield { bytes: output.subarray(0, used), rows };
}
