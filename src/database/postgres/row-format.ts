import type { ValueType } from '../../rules/value.ts';
import type { FieldReader, RowBlock, RowFormat } from '../row-block.ts';
import { decodeField, TAB } from '../row-text.ts';
import { type Column, type Table, writableColumns } from '../table.ts';

/** How the rows of one table travel through COPY. */
export interface CopyFormat extends RowFormat {
  readonly name: 'text' | 'binary';
  /** Takes from a COPY's messages what is not a row. */
  unwrap(block: RowBlock, isFirst: boolean): void;
  wrap(rows: readonly Buffer[]): readonly Buffer[];
}

/** Types whose binary form means the same on every server. An array, for one, holds the id of its element type. */
const PORTABLE =
  /^(boolean|smallint|integer|bigint|real|double precision|numeric|text|character( varying)?|bytea|uuid|jsonb?|date|time(stamp)?)(\([\d,]+\))?( with(out)? time zone)?$/;

/** Whether equal values have equal bytes, also after a trip as text. NaN has many forms. */
export function hasOneBinaryForm({ type }: Column): boolean {
  return PORTABLE.test(type) && type !== 'real' && type !== 'double precision';
}

const SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const TRAILER = Buffer.from([0xff, 0xff]);

type Decoder = (bytes: Buffer, offset: number, length: number) => string;

const utf8: Decoder = (bytes, offset, length) => bytes.toString('utf8', offset, offset + length);

/** Thirty-two bits fit a number exactly. */
const int32: Decoder = (bytes, offset, length) => String(bytes.readIntBE(offset, length));

const DECODERS: Partial<Record<ValueType, Decoder>> = {
  int32,
  int64: (bytes, offset) =>
    bytes.readInt32BE(offset) === bytes.readInt32BE(offset + 4) >> 31
      ? int32(bytes, offset + 4, 4)
      : String(bytes.readBigInt64BE(offset)),
  text: utf8,
  paddedText: utf8,
  uuid: (bytes, offset) =>
    bytes.toString('hex', offset, offset + 16).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
};

function binaryFormat(columns: readonly Column[]): CopyFormat {
  return {
    name: 'binary',
    reader(column): FieldReader {
      const [position, decode] = [columns.indexOf(column), DECODERS[column.valueType] as Decoder];
      return (bytes, start) => {
        let offset = start + 2;
        for (let field = 0; field < position; field++) offset += 4 + Math.max(0, bytes.readInt32BE(offset));
        const length = bytes.readInt32BE(offset);
        return length < 0 ? null : decode(bytes, offset + 4, length);
      };
    },
    unwrap({ bytes, starts, ends }, isFirst): void {
      const [first = 0] = starts;
      if (isFirst) starts[0] = first + SIGNATURE.length + bytes.readUInt32BE(first + SIGNATURE.length - 4);
      if (bytes.readInt16BE(starts.at(-1) ?? 0) !== -1) return;
      starts.pop();
      ends.pop();
    },
    wrap: (rows) => [SIGNATURE, ...rows, TRAILER],
  };
}

function textFormat(columns: readonly Column[]): CopyFormat {
  return {
    name: 'text',
    reader(column): FieldReader {
      const position = columns.indexOf(column);
      const isLast = position === columns.length - 1;
      return (bytes, start, end) => {
        let from = start;
        for (let field = 0; field < position; field++) from = bytes.indexOf(TAB, from) + 1;
        return decodeField(bytes.toString('utf8', from, isLast ? end - 1 : bytes.indexOf(TAB, from)));
      };
    },
    unwrap: () => {},
    wrap: (rows) => rows,
  };
}

/** Binary saves both servers a third of their work, but suits only some types. */
export function rowFormatFor(table: Table, read: readonly Column[]): CopyFormat {
  const columns = writableColumns(table);
  const suits = columns.every(({ type }) => PORTABLE.test(type)) && read.every(({ valueType }) => DECODERS[valueType]);
  return suits ? binaryFormat(columns) : textFormat(columns);
}
