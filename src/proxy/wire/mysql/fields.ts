import type { Field } from '../messages.ts';
import { PacketReader, PacketWriter, payloadOf } from './packets.ts';
import { BINARY_CHARSET, UTF8MB4_CHARSET } from './text.ts';

export const Type = {
  Decimal: 0,
  Tiny: 1,
  Short: 2,
  Long: 3,
  Float: 4,
  Double: 5,
  Null: 6,
  Timestamp: 7,
  LongLong: 8,
  Int24: 9,
  Date: 10,
  Time: 11,
  DateTime: 12,
  Year: 13,
  Varchar: 15,
  Bit: 16,
  Json: 245,
  NewDecimal: 246,
  TinyBlob: 249,
  Blob: 252,
  VarString: 253,
  String: 254,
  Geometry: 255,
} as const;

export const Flag = { Unsigned: 32, Zerofill: 64, Enum: 256, Set: 2048 } as const;

/** Fields and parameters have MySQL's type plus this, and so never one of PostgreSQL's. */
export const TYPE_BASE = 0x1_0000;

/** In the binary protocol. */
export const INTEGER_BYTES: ReadonlyMap<number, number> = new Map([
  [Type.Tiny, 1],
  [Type.Short, 2],
  [Type.Year, 2],
  [Type.Long, 4],
  [Type.Int24, 4],
  [Type.LongLong, 8],
]);

export const isExactNumber = (type: number): boolean =>
  INTEGER_BYTES.has(type) || type === Type.NewDecimal || type === Type.Decimal;

/** A column of a result. Its names are bytes, as Latin-1. */
export interface Definition {
  schema: string;
  table: string;
  realTable: string;
  name: string;
  realName: string;
  /** MariaDB's further word on the type, such as "json". */
  extension: string;
  charset: number;
  length: number;
  type: number;
  flags: number;
  decimals: number;
}

const MAX_KNOWN = 10_000;
/** Every result repeats its columns, so each is read once. By whether they have an extension. */
const known = [new Map<string, Definition>(), new Map<string, Definition>()] as const;

function parseDefinition(payload: Buffer, isExtended: boolean): Definition {
  const reader = new PacketReader(payload);
  const text = (): string => reader.value()?.toString('latin1') ?? '';
  const [, schema, table, realTable, name, realName] = [text(), text(), text(), text(), text(), text()];
  const extension = isExtended ? text() : '';
  reader.number();
  const form = { charset: reader.int(2), length: reader.int(4), type: reader.int(1), flags: reader.int(2) };
  return { schema, table, realTable, name, realName, extension, ...form, decimals: reader.int(1) };
}

/** From the payload between two offsets. It is shared, and must not be changed. */
export function readDefinition(bytes: Buffer, start: number, end: number, isExtended: boolean): Definition {
  const [cache, key] = [known[isExtended ? 1 : 0], bytes.toString('latin1', start, end)];
  let definition = cache.get(key);
  if (!definition) {
    definition = parseDefinition(bytes.subarray(start, end), isExtended);
    if (cache.size >= MAX_KNOWN) cache.clear();
    cache.set(key, definition);
  }
  return definition;
}

export function definitionWriter(definition: Definition, isExtended: boolean): PacketWriter {
  const { schema, table, realTable, name, realName, extension, charset, length, type, flags, decimals } = definition;
  const writer = new PacketWriter();
  for (const text of ['def', schema, table, realTable, name, realName, ...(isExtended ? [extension] : [])])
    writer.value(Buffer.from(text, 'latin1'));
  return writer.length(12).int(charset, 2).int(length, 4).int(type, 1).int(flags, 2).int(decimals, 1).int(0, 2);
}

export const asBytes = (name: string): string => Buffer.from(name).toString('latin1');
export const fromBytes = (name: string): string => Buffer.from(name, 'latin1').toString();

export function fieldOf(definition: Definition): Field {
  const [name, type] = [fromBytes(definition.name), TYPE_BASE + definition.type];
  const payload = payloadOf(definitionWriter(definition, true).end());
  return { name, table: 0, column: 0, type, size: -1, modifier: -1, format: 0, definition: payload };
}

const TEXT_FORM = { charset: UTF8MB4_CHARSET, length: 65_535, type: Type.VarString, flags: 0, decimals: 0 };

/** A field that no server defined holds text. */
export function definitionOf({ name, definition }: Field): Definition {
  if (definition?.length) return readDefinition(definition, 0, definition.length, true);
  const names = { schema: '', table: '', realTable: '', name: asBytes(name), realName: '', extension: '' };
  return { ...names, ...TEXT_FORM };
}

/** With the length and the decimals that it has unless they are spelled out. */
const NAMED_TYPES: [pattern: RegExp, type: number, length: number, decimals?: number][] = [
  [/^bool/, Type.Tiny, 1],
  [/^tinyint/, Type.Tiny, 4],
  [/^smallint/, Type.Short, 6],
  [/^mediumint/, Type.Int24, 9],
  [/^int(eger)?\b/, Type.Long, 11],
  [/^bigint/, Type.LongLong, 20],
  [/^(dec|numeric)/, Type.NewDecimal, 11],
  [/^float/, Type.Float, 12, 31],
  [/^(double|real)/, Type.Double, 22, 31],
  [/^datetime/, Type.DateTime, 19],
  [/^timestamp/, Type.Timestamp, 19],
  [/^date/, Type.Date, 10],
  [/^time/, Type.Time, 10],
  [/^\w*(blob|binary)/, Type.Blob, 65_535],
];

/** A field under its own names, with a type as SQL spells it, such as decimal(10, 2). */
export function fieldOfType(field: Field, spelled: string): Field {
  const [own, sql] = [{ ...definitionOf(field), extension: '' }, spelled.toLowerCase()];
  const [size, scale] = sql.match(/\d+/g)?.map(Number) ?? [];
  const named = NAMED_TYPES.find(([pattern]) => pattern.test(sql));
  if (!named) return fieldOf({ ...own, ...TEXT_FORM, length: size ? 4 * size : TEXT_FORM.length });
  const [, type, length, decimals = 0] = named;
  const flags = sql.includes('unsigned') ? Flag.Unsigned : 0;
  const width = /time/.test(sql)
    ? { length, decimals: size ?? 0 }
    : { length: size ?? length, decimals: scale ?? decimals };
  return fieldOf({ ...own, type, charset: BINARY_CHARSET, flags, ...width });
}
