// The parameters of COM_STMT_EXECUTE. Between the client and a server they are text, with their types beside them.
import { SqlError } from '../../errors.ts';
import type { Bound } from '../../sql/statement.ts';
import { type Definition, Flag, TYPE_BASE, Type } from './fields.ts';
import { Command, type PacketReader, PacketWriter } from './packets.ts';
import { hasBit, nullBits, readBinary, writeBinary } from './values.ts';

const UNSIGNED = 0x8000;

/** Any type that is not MySQL's own stands for a string. */
const wireType = (id = 0): number => (id >= TYPE_BASE ? id - TYPE_BASE : Type.VarString);

export const parameterType = (id?: number): number => wireType(id) & 255;

export function parameterTypeOf({ type, flags }: Definition): number {
  return TYPE_BASE + type + (flags & Flag.Unsigned ? UNSIGNED : 0);
}

export function parameterDefinition(id: number | undefined): Definition {
  const names = { schema: '', table: '', realTable: '', name: '?', realName: '', extension: '' };
  const flags = wireType(id) & UNSIGNED ? Flag.Unsigned : 0;
  return { ...names, charset: 63, length: 0, type: parameterType(id), flags, decimals: 0 };
}

const wrongArguments = (): SqlError => new SqlError('HY000', 'Incorrect arguments to mysqld_stmt_execute', {}, 1210);

/** `known` are the types of the last execution, which a client need not repeat. `sent` are values that came before. */
export function readParameters(
  reader: PacketReader,
  count: number,
  known: readonly number[],
  sent: ReadonlyMap<number, Buffer[]>,
): Bound {
  const nulls = reader.bytes((count + 7) >> 3);
  const types = count > 0 && reader.int(1) ? Array.from({ length: count }, () => TYPE_BASE + reader.int(2)) : known;
  if (types.length !== count) throw wrongArguments();
  const values = types.map((id, at) => {
    const pieces = sent.get(at);
    if (pieces) return Buffer.concat(pieces);
    return hasBit(nulls, at) ? null : readBinary(reader, parameterType(id), (wireType(id) & UNSIGNED) !== 0);
  });
  return { types, values, formats: types.map(() => 0), resultFormats: [] };
}

/** `order` gives, for each question mark, the position of its value. */
export function executePacket(statement: number, { types, values }: Bound, order: readonly number[]): Buffer {
  const writer = new PacketWriter().int(Command.Execute, 1).int(statement, 4).int(0, 1).int(1, 4);
  if (order.length === 0) return writer.end();
  const given = order.map((at) => values[at]);
  if (!given.every((value) => value !== undefined)) throw wrongArguments();
  writer.bytes(nullBits(given)).int(1, 1);
  for (const at of order) writer.int(wireType(types[at]), 2);
  for (const [slot, value] of given.entries())
    if (value) writeBinary(writer, parameterType(types[order[slot] as number]), value);
  return writer.end();
}
