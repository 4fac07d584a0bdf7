import { InvalidValueError, type LogicalType } from '../../../rules/ciphers/logical-type.ts';
import { SqlError, unsupported } from '../../errors.ts';
import { binaryElements, decodeBinary, familyOfType } from '../../sql/routing/types.ts';
import type { Bound } from '../../sql/statement.ts';
import type { Template } from '../../sql/syntax/template.ts';
import type { Field } from '../../wire/messages.ts';
import type { EncryptionEngine } from '../engine.ts';
import { cast, type Given, isTextual, padded, utf8, type Value } from '../given.ts';

interface WireType {
  name: string;
  id: number;
  arrayId: number;
  size: number;
}

const TYPES: readonly WireType[] = [
  { name: 'bool', id: 16, arrayId: 1000, size: 1 },
  { name: 'int8', id: 20, arrayId: 1016, size: 8 },
  { name: 'int2', id: 21, arrayId: 1005, size: 2 },
  { name: 'int4', id: 23, arrayId: 1007, size: 4 },
  { name: 'text', id: 25, arrayId: 1009, size: -1 },
  { name: 'bpchar', id: 1042, arrayId: 1014, size: -1 },
  { name: 'varchar', id: 1043, arrayId: 1015, size: -1 },
  { name: 'date', id: 1082, arrayId: 1182, size: 4 },
  { name: 'numeric', id: 1700, arrayId: 1231, size: -1 },
  { name: 'uuid', id: 2950, arrayId: 2951, size: 16 },
];
const UNKNOWN_TYPE = 705;
/** A length or a numeric precision is stored with this added. */
const MODIFIER_OFFSET = 4;
const NAMES: Partial<Record<LogicalType['kind'], string>> = { char: 'bpchar', decimal: 'numeric', boolean: 'bool' };

export const isEncryptableType = (wanted: string): boolean => TYPES.some(({ name }) => name === wanted);

export function wireType({ kind, size }: LogicalType): WireType {
  const wanted = kind === 'integer' ? `int${size}` : (NAMES[kind] ?? kind);
  return TYPES.find(({ name }) => name === wanted) as WireType;
}

export function modifierOf({ kind, size, scale = 0 }: LogicalType): number {
  if (size === undefined || kind === 'integer') return -1;
  return (kind === 'decimal' ? (size << 16) | scale : size) + MODIFIER_OFFSET;
}

export function binaryValue({ name, id, size }: WireType, bytes: Buffer | null): Given {
  if (bytes === null) return { text: null };
  const family = familyOfType(id);
  const decode = (): string | undefined => {
    if (family === 'text' || family === 'paddedText') return utf8(bytes);
    return family ? decodeBinary(family, bytes) : String(bytes[0] !== 0);
  };
  const text = size < 0 || bytes.length === size ? decode() : undefined;
  if (text === undefined) throw new InvalidValueError('22P03', `the binary value is no finite ${name}`);
  return cast({ text }, name);
}

const ELEMENT = /\s*(?:"((?:[^"\\]|\\.)*)"|([^\s"\\{},](?:[^"\\{},]*[^\s"\\{},])?))\s*(?:,(?!$)|$)/sy;

export function arrayElements(literal: string): Given[] {
  const malformed = (): Error => new InvalidValueError('22P02', 'the array is malformed, or has several dimensions');
  const body = /^\s*\{(.*)\}\s*$/s.exec(literal)?.[1]?.trim();
  if (body === undefined) throw malformed();
  const elements: Given[] = [];
  for (ELEMENT.lastIndex = 0; ELEMENT.lastIndex < body.length; ) {
    const [matched, quoted, bare = ''] = ELEMENT.exec(body) ?? [];
    if (!matched) throw malformed();
    elements.push({ text: quoted?.replace(/\\(.)/gs, '$1') ?? (bare.toUpperCase() === 'NULL' ? null : bare) });
  }
  return elements;
}

export function arrayLiteral(texts: readonly (string | null)[]): string {
  return `{${texts.map((text) => (text === null ? 'NULL' : `"${text.replace(/["\\]/g, '\\$&')}"`)).join()}}`;
}

function binaryList(type: WireType, bytes: Buffer): Given[] {
  const elements = bytes.length >= 4 && bytes.readInt32BE() === 0 ? [] : binaryElements(bytes);
  if (elements) return elements.map((element) => binaryValue(type, element));
  throw new InvalidValueError('22P03', 'the array is malformed, or has several dimensions');
}

function parameter({ types, values, formats }: Bound, position: number, isList: boolean): Value {
  const [id = 0, bytes, isBinary] = [types[position], values[position], formats[position] === 1];
  if (!bytes) return { text: null };
  if ((id === 0 || id === UNKNOWN_TYPE) && !isBinary) return { text: utf8(bytes) };
  const type = TYPES.find((one) => (isList ? one.arrayId : one.id) === id);
  if (!type) throw new InvalidValueError('42804', `the parameter $${position + 1} has another type`);
  if (isBinary) return isList ? binaryList(type, bytes) : binaryValue(type, bytes);
  const typed = (given: Given): Given => cast(given, type.name);
  return isList ? arrayElements(utf8(bytes)).map(typed) : typed({ text: utf8(bytes) });
}

function shorts(values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 2);
  for (const [at, value] of values.entries()) bytes.writeInt16BE(value, at * 2);
  return bytes;
}

/** Digits in base 10,000, after their count, the weight of the first, the sign and the scale. */
function binaryDecimal(text: string): Buffer {
  const [whole = '', fraction = ''] = text.replace('-', '').split('.');
  const toGroups = (length: number): number => Math.ceil(length / 4) * 4;
  const aligned = whole.padStart(toGroups(whole.length), '0') + fraction.padEnd(toGroups(fraction.length), '0');
  const groups = (aligned.match(/.{4}/g) ?? []).map(Number);
  const first = groups.findIndex(Boolean);
  const digits = groups.slice(first, groups.findLastIndex(Boolean) + 1);
  const weight = first < 0 ? 0 : toGroups(whole.length) / 4 - 1 - first;
  return shorts([digits.length, weight, text.startsWith('-') ? 0x4000 : 0, fraction.length, ...digits]);
}

function binaryInteger(value: bigint, size: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(value);
  return bytes.subarray(8 - size);
}

/** From 2000-01-01, with years that begin in March. */
function dayNumber(text: string): bigint {
  const [year = 0n, month = 0n, day = 0n] = text.split('-').map(BigInt);
  const [years, months] = month > 2n ? [year, month - 3n] : [year - 1n, month + 9n];
  return years * 365n + years / 4n - years / 100n + years / 400n + (months * 153n + 2n) / 5n + day - 730_426n;
}

const BINARY: Partial<Record<LogicalType['kind'], (text: string, size: number) => Buffer>> = {
  integer: (text, size) => binaryInteger(BigInt(text), size),
  decimal: binaryDecimal,
  date: (text) => binaryInteger(dayNumber(text), 4),
  boolean: (text) => Buffer.from([Number(text === 'true')]),
  uuid: (text) => Buffer.from(text.replaceAll('-', ''), 'hex'),
};

const VIEW_TEXT = `
  WITH RECURSIVE used (oid) AS (
    SELECT pg_catalog.to_regclass($1)::oid
    UNION SELECT refobjid FROM used JOIN pg_catalog.pg_rewrite r ON ev_class = used.oid
          JOIN pg_catalog.pg_depend ON (classid, objid) = (r.tableoid, r.oid) AND refclassid = 'pg_class'::regclass)
  SELECT pg_catalog.string_agg(pg_catalog.pg_get_viewdef(oid), ' ') FROM used`;

const ANCESTORS = `
  WITH RECURSIVE up (oid) AS (
    SELECT inhparent FROM pg_catalog.pg_inherits WHERE inhrelid = pg_catalog.to_regclass($1)
    UNION SELECT inhparent FROM up JOIN pg_catalog.pg_inherits ON inhrelid = up.oid)
  SELECT relname FROM up JOIN pg_catalog.pg_class USING (oid)`;

export const POSTGRES: EncryptionEngine = {
  parameter,
  checkText: () => {},
  checkStored: () => {},
  valueError: (sqlState, message) => new SqlError(sqlState, message),
  typed(value, type, form, isList): Template {
    const typed = (name: string): string => `::pg_catalog.${name}${isList ? '[]' : ''}`;
    return ['(', ...value, ')', typed(wireType(type).name), form.cipher ? typed('text') : ''];
  },
  field(stored, { type }): Field {
    const { id, size } = wireType(type);
    return { ...stored, table: 0, column: 0, type: id, size, modifier: modifierOf(type) };
  },
  encoder({ kind, size = 0 }, format, context): (text: string) => Buffer {
    if (kind === 'char') return (text) => Buffer.from(padded(text, size));
    const binary = format === 1 && !isTextual(kind) ? BINARY[kind] : undefined;
    if (binary) return (text) => binary(text, size);
    if (kind === 'date' && !/^iso/i.test(context.setting('datestyle') ?? 'ISO')) {
      throw unsupported('an encrypted date is shown in the ISO style only', 'Run SET DateStyle = ISO.');
    }
    return (text) => Buffer.from(kind === 'boolean' ? text.charAt(0) : text);
  },
  comparesBytes: ({ valueType }) => valueType !== 'other',
  asBytes: (text) => ['(', ...text, ' COLLATE pg_catalog."C")'],
  formType: (_form, _length, given) => given ?? 'text',
  ancestors: async ({ shards }, table) =>
    (await shards.rows(table.node(0).unit, ANCESTORS, [table.physical(0)])).map(([name]) => name ?? ''),
  viewText: async ({ shards }, view) =>
    (await shards.rows(view.node(0).unit, VIEW_TEXT, [view.physical(0)]))[0]?.[0] ?? '',
};
