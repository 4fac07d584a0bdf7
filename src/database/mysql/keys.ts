// A key's fields are text that comes out the same from a query and from the binlog, or that the server finds equal.
import { isUtf8 } from 'node:buffer';
import { decodeKey, type Key, type KeyRange } from '../row-text.ts';
import type { Column } from '../table.ts';
import { quoteName, quoteText } from './sql.ts';

export function dataTypeOf({ type }: Column): string {
  return /^\w+/.exec(type)?.[0] ?? '';
}

export function characterSetOf({ collation }: Column): string | undefined {
  return collation?.split('_')[0];
}

/** `ordinal` types are ordered, and logged, by their number. `spelled` ones are printable ASCII. */
type Kind = 'number' | 'float' | 'ordinal' | 'spelled' | 'text' | 'bytes';

const KINDS: readonly (readonly [RegExp, Kind])[] = [
  [/^(\w*int|decimal|year)$/, 'number'],
  [/^(float|double)$/, 'float'],
  [/^(bit|enum|set)$/, 'ordinal'],
  [/^(date|time|datetime|timestamp|uuid|inet[46])$/, 'spelled'],
  [/(char|text)$/, 'text'],
];

export function kindOf(column: Column): Kind {
  const dataType = dataTypeOf(column);
  return dataType.endsWith('point') ? 'bytes' : (KINDS.find(([types]) => types.test(dataType))?.[1] ?? 'bytes');
}

/** The server prints a FLOAT with six digits, and a DOUBLE with all that it takes to read it back. */
export function exactly(column: Column): string {
  return kindOf(column) === 'float' ? `${quoteName(column.name)} * 1e0` : quoteName(column.name);
}

/** What to select for these columns, for `fieldDecoder` to read. */
export function keyFields(columns: readonly Column[]): string {
  return columns
    .map((column) => (kindOf(column) === 'ordinal' ? `CAST(${quoteName(column.name)} AS UNSIGNED)` : exactly(column)))
    .join(', ');
}

/** A noncharacter, which starts text that is given as the hex digits of its bytes. */
const HEX = '\uffff';

/** What MySQL's latin1 has from 0x80 to 0x9f. */
const LATIN1 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const isUnicode = (column: Column): boolean => /^(utf8|ascii)/.test(column.collation ?? '');

export function fieldDecoder(column: Column): (bytes: Buffer) => string {
  const kind = kindOf(column);
  if (kind === 'bytes') return (bytes) => `0x${bytes.toString('hex')}`;
  if (kind !== 'text') return (bytes) => bytes.toString('latin1');
  if (characterSetOf(column) === 'latin1') {
    return (bytes) =>
      bytes.toString('latin1').replace(/[\x80-\x9f]/g, (code) => LATIN1.charAt(code.charCodeAt(0) - 0x80));
  }
  const isReadable = isUnicode(column);
  return (bytes) => {
    const text = isReadable && isUtf8(bytes) ? bytes.toString() : HEX;
    return text.startsWith(HEX) ? HEX + bytes.toString('hex') : text;
  };
}

function checked(field: string, form: RegExp): string {
  if (form.test(field)) return field;
  throw new Error('A key does not fit the type of its column.');
}

export function literal(column: Column, field: string): string {
  switch (kindOf(column)) {
    case 'number':
    case 'ordinal':
      return checked(field, /^-?[\d.]+$/);
    case 'float':
      return checked(field, /^[-+\d.e]+$/) + (field.includes('e') ? '' : 'e0');
    case 'bytes':
      return `X'${checked(field, /^0x[\da-f]*$/).slice(2)}'`;
    default:
      return field.startsWith(HEX)
        ? `_${characterSetOf(column)} X'${checked(field.slice(1), /^[\da-f]*$/)}'`
        : quoteText(field);
  }
}

export function literals(columns: readonly Column[], key: Key): string[] {
  return decodeKey(key).map((field, position) => literal(columns[position] as Column, field));
}

/** Spelled out, as the servers use no index for a comparison of rows. */
function compare(columns: readonly Column[], operator: '>=' | '<', bound: Key): string {
  return literals(columns, bound).reduceRight((rest, value, position) => {
    const name = quoteName(columns[position]?.name ?? '');
    return rest
      ? `(${name} ${operator[0]} ${value} OR ${name} = ${value} AND ${rest})`
      : `${name} ${operator} ${value}`;
  }, '');
}

export function inRange(columns: readonly Column[], { lower, upper }: KeyRange): string {
  const from = lower === undefined ? 'TRUE' : compare(columns, '>=', lower);
  return upper === undefined ? from : `${from} AND ${compare(columns, '<', upper)}`;
}

export function amongKeys(columns: readonly Column[], keys: readonly Key[]): string {
  if (keys.length === 0) return 'FALSE';
  const names = columns.map(({ name }) => quoteName(name));
  const rows = keys.map((key) => literals(columns, key));
  if (names.length === 1) return `${names} IN (${rows})`;
  return `(${rows.map((row) => row.map((value, position) => `${names[position]} = ${value}`).join(' AND ')).join(' OR ')})`;
}

/** Past these, a statement may exceed max_allowed_packet, or the optimizer give up on the index. */
const MAX_BATCH_FIELDS = 2000;
const MAX_BATCH_LENGTH = 500_000;

/** As many keys at a time as suit one statement. */
export function* batchesOf(columns: readonly Column[], keys: readonly Key[]): Generator<readonly Key[]> {
  let [first, length] = [0, 0];
  for (const [index, key] of keys.entries()) {
    length += key.length;
    if ((index + 1 - first) * columns.length < MAX_BATCH_FIELDS && length < MAX_BATCH_LENGTH) continue;
    yield keys.slice(first, index + 1);
    [first, length] = [index + 1, 0];
  }
  if (first < keys.length || first === 0) yield keys.slice(first);
}
