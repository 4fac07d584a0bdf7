// What a statement gives for an encrypted column, and the text that is encrypted for it.
import type { Engine } from '../../api/storage-unit.ts';
import { formatDecimal, parseDecimal } from '../../rules/ciphers/decimal.ts';
import { InvalidValueError, type LogicalType, logicalType } from '../../rules/ciphers/logical-type.ts';
import { trimTrailing } from '../../rules/values/text.ts';

type Kind = Exclude<LogicalType['kind'], 'integer' | 'decimal'> | 'number';

export interface Given {
  text: string | null;
  /** Without one, it takes the type of what it meets. */
  kind?: Kind;
  /** A MySQL number with an exponent, or a parameter that is a double. */
  isFloat?: boolean;
}

/** A list is an array's elements. */
export type Value = Given | Given[];

const kindOf = ({ kind }: LogicalType): Kind => (kind === 'integer' || kind === 'decimal' ? 'number' : kind);

export const isTextual = (kind: string | undefined): boolean =>
  kind === 'text' || kind === 'varchar' || kind === 'char';

/** As a char(n) column shows it. */
export const padded = (text: string, size: number): string => text + ' '.repeat(Math.max(0, size - [...text].length));

export function utf8(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes('\ufffd') || bytes.equals(Buffer.from(text))) return text;
  throw notText();
}

function notText(): InvalidValueError {
  return new InvalidValueError('22021', 'invalid byte sequence for encoding "UTF8"');
}

/** The text for the type to read, by the rules of assignment. */
function inputFor(type: LogicalType, text: string, kind: Kind | undefined, engine: Engine): string {
  if (/\p{Surrogate}/u.test(text) || (engine === 'PostgreSQL' && text.includes('\0'))) throw notText();
  if (kind === undefined) {
    if (engine === 'MySQL' || type.kind !== 'integer' || !/[.e]/i.test(text)) return text;
    throw new InvalidValueError('22P02', `invalid input syntax for type ${type.name}`);
  }
  if (kind === kindOf(type)) return text;
  if (!isTextual(type.kind))
    throw new InvalidValueError('42804', `a value of type ${type.name} is needed, not ${kind}`);
  if (kind !== 'number') return kind === 'char' ? trimTrailing(text, ' ') : text;
  const number = parseDecimal(text);
  if (number) return formatDecimal(number);
  throw new InvalidValueError('22P02', 'invalid input syntax for type numeric');
}

/** MySQL rounds a float's half to the even integer, and has its own ways to spell a float as text. */
function floatFor({ kind }: LogicalType, text: string): string {
  if (isTextual(kind) && !/^-?\d{1,15}(\.\d+)?$/.test(text))
    throw new InvalidValueError('42804', 'this floating-point number has no sure spelling as text');
  const number = kind === 'integer' ? parseDecimal(text) : undefined;
  if (!number) return text;
  const unit = 10n ** BigInt(number.scale);
  const whole = number.digits / unit;
  // Any other half rounds away from zero, as a decimal's does.
  return whole % 2n === 0n && (2n * number.digits) % unit === 0n ? String(whole) : text;
}

export function storedText(type: LogicalType, { text, kind, isFloat }: Given, engine: Engine): string | null {
  return text === null ? null : type.canonical(inputFor(type, isFloat ? floatFor(type, text) : text, kind, engine));
}

/** Undefined where no value of the type equals the given one. */
export function soughtText(type: LogicalType, { text, kind }: Given, engine: Engine): string | null | undefined {
  if (text === null) return null;
  if (isTextual(type.kind) && kind && (!isTextual(kind) || (kind === 'char' && type.kind === 'varchar'))) {
    throw new InvalidValueError('42883', `a value of type ${type.name} cannot be compared with a ${kind}`);
  }
  // PostgreSQL compares char with text as text, and MySQL compares a date with a time as a time.
  if (type.kind === 'char' && kind === 'text' && text.endsWith(' ')) return undefined;
  if (type.kind === 'date' && engine === 'MySQL' && /\d[ T].*[1-9]/.test(text)) return undefined;
  return type.sought(inputFor(type, text, kind, engine));
}

const types = new Map<string, LogicalType>();

/** PostgreSQL's cast to a type such as int4 or varchar(20). */
export function cast(given: Given, name: string): Given {
  if (name === 'numeric') return { text: given.text, kind: 'number' };
  if (name === 'bpchar') return { text: given.text, kind: 'char' };
  const type = types.get(name) ?? logicalType(name, 'PostgreSQL');
  if (!name.includes('(')) types.set(name, type);
  const source = isTextual(given.kind) && !isTextual(type.kind) ? { text: given.text } : given;
  return { text: storedText(type, source, 'PostgreSQL'), kind: kindOf(type) };
}
