import { RalError } from '../../api/errors.ts';
import type { Engine } from '../../api/storage-unit.ts';
import { trimTrailing } from '../values/text.ts';
import { exists } from '../values/time.ts';
import { type Decimal, formatDecimal, parseDecimal, rescaled } from './decimal.ts';

/** A value that the type refuses. The message never quotes it. */
export class InvalidValueError extends Error {
  readonly sqlState: string;

  constructor(sqlState: string, message: string) {
    super(message);
    this.sqlState = sqlState;
  }
}

/** The type of an encrypted column. Each of its values has one text, and that text is what is encrypted. */
export interface LogicalType {
  readonly name: string;
  readonly kind: 'text' | 'varchar' | 'char' | 'integer' | 'decimal' | 'date' | 'boolean' | 'uuid';
  /** Characters of a char or varchar, digits of a decimal, bytes of an integer. */
  readonly size?: number;
  readonly scale?: number;
  readonly unsigned?: boolean;
  /** Of the longest canonical text in UTF-8, if there is a limit. */
  readonly maxBytes: number | undefined;
  /** The text of the value that a column would store for this input. Throws an InvalidValueError. */
  canonical(text: string): string;
  /** The text of the value that equals this input. Undefined if none does, as with 1.5 among integers. */
  sought(text: string): string | undefined;
}

const malformed = (name: string): InvalidValueError =>
  new InvalidValueError('22P02', `invalid input syntax for type ${name}`);

const withoutPadding = (text: string): string => trimTrailing(text, ' ');

function characters(name: string, kind: 'text' | 'varchar' | 'char', size?: number, bytes?: number): LogicalType {
  const sought = kind === 'char' ? withoutPadding : (text: string): string => text;
  const tooLong = (): InvalidValueError => new InvalidValueError('22001', `value too long for type ${name}`);
  const canonical = (input: string): string => {
    const text = sought(input);
    if (bytes !== undefined && text.length * 3 > bytes && Buffer.byteLength(text) > bytes) throw tooLong();
    if (size === undefined || text.length <= size) return text;
    // Spaces past the limit are dropped, as the standard has it.
    const kept = [...text.slice(0, size * 2)].slice(0, size).join('');
    if (withoutPadding(text).length > kept.length) throw tooLong();
    return kept;
  };
  return { name, kind, size, maxBytes: size === undefined ? bytes : size * 4, canonical, sought };
}

function exactNumber(
  name: string,
  scale: number,
  low: bigint,
  high: bigint,
): Pick<LogicalType, 'canonical' | 'sought'> {
  const read = (text: string): Decimal => {
    const decimal = parseDecimal(text);
    if (!decimal) throw malformed(name);
    return decimal;
  };
  return {
    canonical(text): string {
      const value = rescaled(read(text), scale);
      if (value.digits >= low && value.digits <= high) return formatDecimal(value);
      throw new InvalidValueError('22003', `value out of range for type ${name}`);
    },
    sought(text): string | undefined {
      const given = read(text);
      const value = rescaled(given, scale);
      return rescaled(value, given.scale).digits === given.digits ? formatDecimal(value) : undefined;
    },
  };
}

function integer(name: string, size: number, unsigned: boolean): LogicalType {
  const count = 2n ** BigInt(size * 8);
  const [low, high] = unsigned ? [0n, count - 1n] : [-count / 2n, count / 2n - 1n];
  const maxBytes = String(unsigned ? high : low).length;
  return { name, kind: 'integer', size, unsigned, maxBytes, ...exactNumber(name, 0, low, high) };
}

function decimal(name: string, size: number, scale: number, unsigned: boolean): LogicalType {
  const high = 10n ** BigInt(size) - 1n;
  const reading = exactNumber(name, scale, unsigned ? 0n : -high, high);
  return { name, kind: 'decimal', size, scale, unsigned, maxBytes: size + 3, ...reading };
}

function simple(kind: 'date' | 'boolean' | 'uuid', maxBytes: number, canonical: (text: string) => string): LogicalType {
  return { name: kind, kind, maxBytes, canonical, sought: canonical };
}

/** Drivers add a time or a zone to a date, and the database ignores both. */
const ISO_DATE =
  /^\s*(\d{4})-(\d\d?)-(\d\d?)(?:[ T](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?)?(?:Z| ?[+-]\d\d(?::\d\d){0,2})?\s*$/;

const DATE = simple('date', 10, (text) => {
  const [, year = '', month = '', day = ''] = ISO_DATE.exec(text) ?? [];
  if (!year) throw new InvalidValueError('22007', 'an encrypted date must be written as YYYY-MM-DD');
  if (+year < 1 || !exists([+year, +month, +day, 0, 0, 0]))
    throw new InvalidValueError('22008', 'date field value out of range');
  return `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
});

const BOOLEAN = simple('boolean', 5, (text) => {
  if (/^\s*(t|tr|tru|true|y|ye|yes|on|1)\s*$/i.test(text)) return 'true';
  if (/^\s*(f|fa|fal|fals|false|n|no|of|off|0)\s*$/i.test(text)) return 'false';
  throw malformed('boolean');
});

const UUID = simple('uuid', 36, (text) => {
  const bare = text.replace(/^\{(.*)\}$/, '$1').toLowerCase();
  if (!/^([0-9a-f]{4}-?){7}[0-9a-f]{4}$/.test(bare)) throw malformed('uuid');
  return bare.replaceAll('-', '').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
});

interface Spelling {
  name: string;
  size: number | undefined;
  scale: number;
  unsigned: boolean;
}
type Makers = readonly (readonly [names: RegExp, make: (spelling: Spelling) => LogicalType | undefined])[];

const integerOf =
  (bytes: number) =>
  ({ name, unsigned }: Spelling): LogicalType =>
    integer(name, bytes, unsigned);

const COMMON: Makers = [
  [/^(varchar|character varying)$/, ({ name, size }) => characters(name, 'varchar', size)],
  [/^(char|character)$/, ({ name, size }) => characters(name, 'char', size ?? 1)],
  [/^(smallint|int2)$/, integerOf(2)],
  [/^(int|integer|int4)$/, integerOf(4)],
  [/^(bigint|int8)$/, integerOf(8)],
  // Without a scale, 1.0 and 1.00 are equal and yet differ.
  [
    /^(numeric|decimal)$/,
    ({ name, size, scale, unsigned }) => (size ? decimal(name, size, scale, unsigned) : undefined),
  ],
  [/^date$/, () => DATE],
];

const MAKERS: Record<Engine, Makers> = {
  PostgreSQL: [
    ...COMMON,
    [/^text$/, ({ name }) => characters(name, 'text')],
    [/^bpchar$/, ({ name, size }) => (size ? characters(name, 'char', size) : undefined)],
    [/^bool(ean)?$/, () => BOOLEAN],
    [/^uuid$/, () => UUID],
  ],
  MySQL: [
    ...COMMON,
    [/^tinytext$/, ({ name }) => characters(name, 'text', undefined, 2 ** 8 - 1)],
    [/^text$/, ({ name }) => characters(name, 'text', undefined, 2 ** 16 - 1)],
    [/^mediumtext$/, ({ name }) => characters(name, 'text', undefined, 2 ** 24 - 1)],
    [/^longtext$/, ({ name }) => characters(name, 'text')],
    [/^(tinyint|bool|boolean)$/, integerOf(1)],
    [/^mediumint$/, integerOf(3)],
  ],
};

const SPELLING = /^([a-z][a-z0-9 ]*?) ?(?:\( ?([1-9]\d{0,7}) ?(?:, ?(\d{1,4}) ?)?\))?( unsigned)?$/;

/** Takes a type as DDL or the catalog spells it. One whose values have no single text is refused. */
export function logicalType(dataType: string, engine: Engine): LogicalType {
  const name = dataType.trim().toLowerCase().replace(/\s+/g, ' ');
  const [, base = '', size, scale = '0', unsigned] = SPELLING.exec(name) ?? [];
  const make = MAKERS[engine].find(([names]) => names.test(base))?.[1];
  const type = make?.({ name, size: size ? Number(size) : undefined, scale: Number(scale), unsigned: !!unsigned });
  if (type && (!unsigned || engine === 'MySQL')) return type;
  const others = engine === 'MySQL' ? ' or date' : ', date, boolean or uuid';
  throw new RalError(
    'InvalidRule',
    `A column of type ${dataType} cannot be encrypted. Use text, varchar, char, an integer type, decimal(p,s)${others}.`,
  );
}
