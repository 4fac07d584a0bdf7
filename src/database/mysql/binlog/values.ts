// The columns of a row image: how long each is, and how a key's is spelled.
import { padNumber } from '../../../rules/values/text.ts';
import { fieldsOf } from '../../../rules/values/time.ts';
import type { Column } from '../../table.ts';
import type { Cursor } from '../cursor.ts';
import { dataTypeOf, fieldDecoder, kindOf } from '../keys.ts';

/** A column as a table map gives it. */
export interface LoggedColumn {
  family:
    | 'integer'
    | 'float'
    | 'decimal'
    | 'year'
    | 'date'
    | 'time'
    | 'datetime'
    | 'timestamp'
    | 'bit'
    | 'enum'
    | 'string'
    | 'json';
  /** Of the value; or, for strings and JSON, of the length in front of it. */
  bytes: number;
  /** Digits before and after the point. */
  whole?: number;
  scale?: number;
}

const DIGIT_BYTES = [0, 1, 1, 2, 2, 3, 3, 4, 4, 4];
const digitBytes = (digits: number): number => 4 * Math.floor(digits / 9) + (DIGIT_BYTES[digits % 9] as number);

const integer = (bytes: number) => (): LoggedColumn => ({ family: 'integer', bytes });
const sized =
  (family: LoggedColumn['family']) =>
  (metadata: Cursor): LoggedColumn => ({ family, bytes: metadata.integer(1) });
const varying = (longest: number): LoggedColumn => ({ family: 'string', bytes: longest > 255 ? 2 : 1 });

const temporal =
  (family: LoggedColumn['family'], bytes: number) =>
  (metadata: Cursor): LoggedColumn => {
    const scale = metadata.integer(1);
    return { family, bytes: bytes + Math.ceil(scale / 2), scale };
  };

const [ENUM, SET] = [247, 248];

/** By type code. The temporal types of before MySQL 5.6 are missing, as MariaDB logs them without their length. */
export const COLUMN_TYPES: Record<number, (metadata: Cursor) => LoggedColumn> = {
  1: integer(1),
  2: integer(2),
  3: integer(4),
  4: sized('float'),
  5: sized('float'),
  8: integer(8),
  9: integer(3),
  10: () => ({ family: 'date', bytes: 3 }),
  13: () => ({ family: 'year', bytes: 1 }),
  15: (metadata) => varying(metadata.integer(2)),
  16: (metadata) => ({ family: 'bit', bytes: Math.sign(metadata.integer(1)) + metadata.integer(1) }),
  17: temporal('timestamp', 4),
  18: temporal('datetime', 5),
  19: temporal('time', 3),
  // MariaDB's compressed columns.
  140: sized('string'),
  141: (metadata) => varying(metadata.integer(2)),
  // VECTOR.
  242: sized('string'),
  245: sized('json'),
  246: (metadata) => {
    const [precision, scale] = [metadata.integer(1), metadata.integer(1)];
    return {
      family: 'decimal',
      bytes: digitBytes(precision - scale) + digitBytes(scale),
      whole: precision - scale,
      scale,
    };
  },
  252: sized('string'),
  254: (metadata) => {
    const [type, length] = [metadata.integer(1), metadata.integer(1)];
    // Two bits of the type, inverted, are the top of the length.
    return type === ENUM || type === SET ? { family: 'enum', bytes: length } : varying(length + ((~type & 0x30) << 4));
  },
  // Geometry.
  255: sized('string'),
};

/** Reads the length in front of a value, if it has one. */
export function valueLength({ family, bytes }: LoggedColumn, cursor: Cursor): number {
  return family === 'string' || family === 'json' ? cursor.integer(bytes) : bytes;
}

const bigEndian = (bytes: Buffer): bigint => BigInt(`0x0${bytes.toString('hex')}`);
const littleEndian = (bytes: Buffer): bigint => bigEndian(Buffer.from(bytes).reverse());

function wholeNumber(bytes: Buffer, isUnsigned: boolean): string {
  if (bytes.length === 8) return String(isUnsigned ? bytes.readBigUInt64LE() : bytes.readBigInt64LE());
  // Thirty-two bits fit a number exactly.
  return String(isUnsigned ? bytes.readUIntLE(0, bytes.length) : bytes.readIntLE(0, bytes.length));
}

/** Groups of nine digits on both sides of the point. The first bit is set unless all bits are inverted for a minus. */
function decimal(stored: Buffer, { whole = 0, scale = 0 }: LoggedColumn): string {
  const isNegative = (stored[0] as number) < 0x80;
  const bytes = Buffer.from(stored.map((byte, index) => byte ^ (isNegative ? 0xff : 0) ^ (index === 0 ? 0x80 : 0)));
  const nines = (digits: number): number[] => Array.from({ length: Math.floor(digits / 9) }, () => 9);
  let offset = 0;
  const read = (digits: number): string => {
    const length = digitBytes(digits);
    offset += length;
    return length === 0 ? '' : padNumber(bytes.readUIntBE(offset - length, length), digits);
  };
  const before = [whole % 9, ...nines(whole)].map(read).join('');
  const after = [...nines(scale), scale % 9].map(read).join('');
  return `${isNegative ? '-' : ''}${BigInt(before)}${after && `.${after}`}`;
}

const day = (year: number, month: number, date: number): string =>
  `${padNumber(year, 4)}-${padNumber(month, 2)}-${padNumber(date, 2)}`;
const clock = (...fields: number[]): string => fields.map((field) => padNumber(field, 2)).join(':');

/** Each byte after the seconds holds two digits. */
function fraction(value: bigint, { scale = 0 }: LoggedColumn): string {
  const length = Math.ceil(scale / 2);
  return scale === 0
    ? ''
    : `.${String(BigInt.asUintN(8 * length, value))
        .padStart(2 * length, '0')
        .slice(0, scale)}`;
}

function moment(bytes: Buffer, logged: LoggedColumn): string {
  const { family, scale = 0 } = logged;
  const signed = family === 'timestamp' ? bigEndian(bytes) : bigEndian(bytes) - (1n << BigInt(8 * bytes.length - 1));
  const value = signed < 0n ? -signed : signed;
  const seconds = value >> BigInt(8 * Math.ceil(scale / 2));
  const bits = (from: number, count: number): number => Number(BigInt.asUintN(count, seconds >> BigInt(from)));
  const rest = fraction(value, logged);
  if (family === 'time') return `${signed < 0n ? '-' : ''}${clock(bits(12, 10), bits(6, 6), bits(0, 6))}${rest}`;
  if (family === 'datetime') {
    const months = bits(22, 17);
    return `${day(Math.floor(months / 13), months % 13, bits(17, 5))} ${clock(bits(12, 5), bits(6, 6), bits(0, 6))}${rest}`;
  }
  const [year, month, date, ...time] = value === 0n ? [0, 0, 0, 0, 0, 0] : fieldsOf(Number(seconds));
  return `${day(year, month, date)} ${clock(...time)}${rest}`;
}

type Speller = (bytes: Buffer) => string;

/** The log leaves out the padding of fixed-length strings, which only binary ones keep when read. */
function stringSpeller(column: Column): Speller | undefined {
  const padded =
    (length: number, spell: Speller): Speller =>
    (bytes) =>
      spell(Buffer.concat([bytes], length));
  switch (dataTypeOf(column)) {
    case 'binary':
      return padded(Number(/\d+/.exec(column.type)), fieldDecoder(column));
    case 'uuid':
      return padded(16, (bytes) => bytes.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'));
    case 'inet6':
      return padded(16, (bytes) => bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:'));
    case 'inet4':
      return padded(4, (bytes) => bytes.join('.'));
    default:
      return ['text', 'bytes'].includes(kindOf(column)) ? fieldDecoder(column) : undefined;
  }
}

/** Nothing if the column that was logged cannot be this one. */
export function spellerFor(column: Column, logged: LoggedColumn): Speller | undefined {
  const { family } = logged;
  const type = dataTypeOf(column);
  const when = (fits: boolean, speller: Speller): Speller | undefined => (fits ? speller : undefined);
  switch (family) {
    case 'string':
      return stringSpeller(column);
    case 'integer': {
      const isUnsigned = column.type.includes('unsigned');
      return when(type.endsWith('int'), (bytes) => wholeNumber(bytes, isUnsigned));
    }
    case 'float':
      // These are the very bits of a number, and its text is the shortest that gives them back.
      return when(kindOf(column) === 'float', (bytes) =>
        String(bytes.length === 4 ? bytes.readFloatLE() : bytes.readDoubleLE()),
      );
    case 'decimal':
      return when(type === family, (bytes) => decimal(bytes, logged));
    case 'year':
      return when(type === family, ([year = 0]) => padNumber(year && 1900 + year, 4));
    case 'date':
      return when(type === family, (bytes) => {
        const packed = bytes.readUIntLE(0, 3);
        return day(packed >> 9, (packed >> 5) & 15, packed & 31);
      });
    case 'bit':
      return when(type === family, (bytes) => String(bigEndian(bytes)));
    case 'enum':
      return when(kindOf(column) === 'ordinal', (bytes) => String(littleEndian(bytes)));
    default:
      return when(type === family, (bytes) => moment(bytes, logged));
  }
}
