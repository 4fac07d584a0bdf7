// Between the binary protocol and text, exactly. FLOAT and DOUBLE are IEEE numbers, and so survive being printed here.
import { type Definition, Flag, INTEGER_BYTES, Type } from './fields.ts';
import { OK, PacketReader, PacketWriter } from './packets.ts';

type Value = Buffer | null;

/** A binary row keeps its first two bits of nulls free. */
const NULLS_OFFSET = 2;

const digits = (value: number, width = 2): string => String(value).padStart(width, '0');

function clock(reader: PacketReader, days: number, decimals: number | undefined): string {
  const [hours, minutes, seconds] = reader.isAtEnd ? [0, 0, 0] : [reader.int(1), reader.int(1), reader.int(1)];
  const micros = reader.isAtEnd ? 0 : reader.int(4);
  const shown = decimals === undefined || decimals > 6 ? (micros > 0 ? 6 : 0) : decimals;
  const fraction = shown > 0 ? `.${digits(micros, 6).slice(0, shown)}` : '';
  return `${digits(24 * days + hours)}:${digits(minutes)}:${digits(seconds)}${fraction}`;
}

function temporalText(reader: PacketReader, type: number, decimals: number | undefined): string {
  if (type === Type.Time) {
    const [isNegative, days] = reader.isAtEnd ? [0, 0] : [reader.int(1), reader.int(4)];
    return (isNegative ? '-' : '') + clock(reader, days, decimals);
  }
  const [year, month, day] = reader.isAtEnd ? [0, 0, 0] : [reader.int(2), reader.int(1), reader.int(1)];
  const date = `${digits(year, 4)}-${digits(month)}-${digits(day)}`;
  return type === Type.Date ? date : `${date} ${clock(reader, 0, decimals)}`;
}

const isTemporal = (type: number): boolean =>
  type === Type.Date || type === Type.DateTime || type === Type.Timestamp || type === Type.Time;

function integerText(reader: PacketReader, size: number, isUnsigned: boolean): string {
  if (size < 8) return String(isUnsigned ? reader.int(size) : reader.signed(size));
  return String(isUnsigned ? reader.long() : BigInt.asIntN(64, reader.long()));
}

export function readBinary(reader: PacketReader, type: number, isUnsigned: boolean, decimals?: number): Value {
  const size = INTEGER_BYTES.get(type);
  if (size) return Buffer.from(integerText(reader, size, isUnsigned));
  if (isTemporal(type)) return Buffer.from(temporalText(new PacketReader(reader.bytes(reader.int(1))), type, decimals));
  if (type !== Type.Float && type !== Type.Double) return type === Type.Null ? null : reader.value();
  const float = type === Type.Float ? reader.bytes(4).readFloatLE() : reader.bytes(8).readDoubleLE();
  return Buffer.from(Object.is(float, -0) ? '-0' : String(float));
}

function writeTemporal(writer: PacketWriter, type: number, text: string): void {
  const [whole = '', fraction = ''] = text.split('.');
  const parts = whole.match(/\d+/g)?.map(Number) ?? [];
  const micros = Number(fraction.slice(0, 6).padEnd(6, '0'));
  const [first = 0, ...rest] = parts;
  if (type === Type.Time) {
    const head = [micros ? 12 : 8, Number(text.startsWith('-'))];
    writer.bytes(Buffer.from(head)).int(Math.floor(first / 24), 4);
    writer.bytes(Buffer.of(first % 24, rest[0] ?? 0, rest[1] ?? 0));
  } else {
    const hasTime = micros > 0 || rest.slice(2).some(Boolean);
    const fields = [...rest, 0, 0, 0, 0, 0].slice(0, hasTime ? 5 : 2);
    writer
      .int(2 + fields.length + (micros ? 4 : 0), 1)
      .int(first, 2)
      .bytes(Buffer.from(fields));
  }
  if (micros) writer.int(micros, 4);
}

export function writeBinary(writer: PacketWriter, type: number, value: Buffer): void {
  const size = INTEGER_BYTES.get(type);
  if (size === 8) writer.long(BigInt(value.toString()));
  else if (size) writer.int(Number(BigInt.asUintN(8 * size, BigInt(value.toString()))), size);
  else if (isTemporal(type)) writeTemporal(writer, type, value.toString());
  else if (type === Type.Float || type === Type.Double) {
    const bytes = Buffer.allocUnsafe(type === Type.Float ? 4 : 8);
    bytes[type === Type.Float ? 'writeFloatLE' : 'writeDoubleLE'](Number(value.toString()));
    writer.bytes(bytes);
  } else writer.value(value);
}

export function nullBits(values: readonly Value[], offset = 0): Uint8Array {
  const bits = new Uint8Array((values.length + offset + 7) >> 3);
  for (let at = offset; at < values.length + offset; at++)
    if (values[at - offset] === null) bits[at >> 3] = (bits[at >> 3] as number) | (1 << (at & 7));
  return bits;
}

export const hasBit = (bits: Buffer, at: number): boolean => ((bits[at >> 3] as number) & (1 << (at & 7))) !== 0;

/** The values of a row of either protocol, as text. */
export function readRow(payload: Buffer, columns: readonly Definition[], isBinary: boolean): Value[] {
  const reader = new PacketReader(payload, Number(isBinary));
  if (!isBinary) return columns.map(() => reader.value());
  const nulls = reader.bytes((columns.length + NULLS_OFFSET + 7) >> 3);
  return columns.map(({ type, flags, decimals }, at) =>
    hasBit(nulls, at + NULLS_OFFSET) ? null : readBinary(reader, type, (flags & Flag.Unsigned) !== 0, decimals),
  );
}

export function rowPacket(values: readonly Value[], columns: readonly Definition[], isBinary: boolean): Buffer {
  const writer = new PacketWriter();
  if (isBinary) writer.int(OK, 1).bytes(nullBits(values, NULLS_OFFSET));
  for (const [at, value] of values.entries()) {
    if (!isBinary) writer.value(value);
    else if (value) writeBinary(writer, columns[at]?.type ?? Type.VarString, value);
  }
  return writer.end();
}
