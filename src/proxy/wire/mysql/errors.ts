import { SqlError } from '../../errors.ts';
import { ERROR, PacketReader, PacketWriter } from './packets.ts';
import { decodeText, encodeText } from './text.ts';

/** MySQL's number and SQLSTATE for the errors that the proxy raises on both engines. */
const EQUIVALENTS: Record<string, [number: number, sqlState: string]> = {
  '01000': [13010, '01000'],
  '08001': [1429, 'HY000'],
  '08006': [1158, '08S01'],
  '08007': [1180, 'HY000'],
  '08P01': [1047, '08S01'],
  '0A000': [1235, '42000'],
  '23502': [1048, '23000'],
  '25006': [1290, 'HY000'],
  '28000': [1045, '28000'],
  '3D000': [1049, '42000'],
  '40000': [1614, 'XA102'],
  // Drivers and ORMs run a transaction again after this one.
  '40001': [1213, '40001'],
  '42501': [1227, '42000'],
  '42601': [1064, '42000'],
  '42703': [1054, '42S22'],
  '42P01': [1146, '42S02'],
  '42P02': [1210, 'HY000'],
  '53300': [1040, '08004'],
  '54001': [1436, 'HY000'],
  '57014': [1317, '70100'],
  '57P01': [1053, '08S01'],
  '57P03': [1053, '08S01'],
};
const UNKNOWN_ERROR = 1105;

export function codesOf({ number, sqlState }: SqlError): [number: number, sqlState: string] {
  return number === undefined ? (EQUIVALENTS[sqlState] ?? [UNKNOWN_ERROR, 'HY000']) : [number, sqlState];
}

/** The protocol has room for one text, so the remedy follows the cause. */
export function wordsOf({ message, fields }: SqlError): string {
  const more = [fields.D, fields.H].filter(Boolean);
  return more.length > 0 ? [message.replace(/(?<![.?])$/, '.'), ...more].join(' ') : message;
}

export function errorPacket(error: SqlError): Buffer {
  const [number, sqlState] = codesOf(error);
  return new PacketWriter()
    .int(ERROR, 1)
    .int(number, 2)
    .bytes(encodeText(`#${sqlState}${wordsOf(error)}`))
    .end();
}

export function parseError(payload: Buffer): SqlError {
  const reader = new PacketReader(payload, 1);
  const [number, text] = [reader.int(2), decodeText(reader.rest())];
  return text.startsWith('#')
    ? new SqlError(text.slice(1, 6), text.slice(6), {}, number)
    : new SqlError('HY000', text, {}, number);
}
