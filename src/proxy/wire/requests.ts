import type { Bound } from '../sql/statement.ts';
import { MessageWriter } from './messages.ts';

// What the proxy sends to a server. Query and Bind are on the hot path, so each is written into a single buffer.

export const SYNC = new MessageWriter('S').end();
export const COPY_DONE = new MessageWriter('c').end();

const NOTHING = Buffer.alloc(0);

function start(type: string, bodyBytes: number, roomAfter = 0): Buffer {
  const message = Buffer.allocUnsafe(5 + bodyBytes + roomAfter);
  message[0] = type.charCodeAt(0);
  message.writeUInt32BE(4 + bodyBytes, 1);
  return message;
}

function putString(message: Buffer, offset: number, text: string): number {
  const end = offset + message.write(text, offset);
  message[end] = 0;
  return end + 1;
}

/** The proxy makes up the names of statements and portals, so they are short and ASCII. */
function putName(message: Buffer, offset: number, name: string): number {
  for (let at = 0; at < name.length; at++) message[offset + at] = name.charCodeAt(at);
  message[offset + name.length] = 0;
  return offset + name.length + 1;
}

function putShorts(message: Buffer, offset: number, values: readonly number[]): number {
  let end = message.writeUInt16BE(values.length, offset);
  for (const value of values) end = message.writeInt16BE(value, end);
  return end;
}

export function query(sql: string): Buffer {
  const message = start('Q', Buffer.byteLength(sql) + 1);
  putString(message, 5, sql);
  return message;
}

export function parse(name: string, sql: string, types: readonly number[]): Buffer {
  const message = start('P', name.length + Buffer.byteLength(sql) + 4 + 4 * types.length);
  let offset = message.writeUInt16BE(types.length, putString(message, putName(message, 5, name), sql));
  for (const type of types) offset = message.writeUInt32BE(type, offset);
  return message;
}

/** With the messages that follow it. */
export function bind(
  portal: string,
  statement: string,
  { values, formats, resultFormats }: Bound,
  after: Buffer = NOTHING,
): Buffer {
  let size = portal.length + statement.length + 8 + 2 * (formats.length + resultFormats.length);
  for (const value of values) size += 4 + (value?.length ?? 0);
  const message = start('B', size, after.length);
  let offset = putShorts(message, putName(message, putName(message, 5, portal), statement), formats);
  offset = message.writeUInt16BE(values.length, offset);
  for (const value of values) {
    offset = message.writeInt32BE(value?.length ?? -1, offset);
    if (value) message.set(value, offset);
    offset += value?.length ?? 0;
  }
  message.set(after, putShorts(message, offset, resultFormats));
  return message;
}

type Subject = 'S' | 'P';

function naming(type: string, subject: Subject, name: string): Buffer {
  const message = start(type, name.length + 2);
  putName(message, 5, subject + name);
  return message;
}

export const describe = (subject: Subject, name: string): Buffer => naming('D', subject, name);
export const close = (subject: Subject, name: string): Buffer => naming('C', subject, name);

export function execute(portal: string, maxRows: number): Buffer {
  const message = start('E', portal.length + 5);
  message.writeInt32BE(maxRows, putName(message, 5, portal));
  return message;
}

export function copyData(bytes: Buffer): Buffer {
  return new MessageWriter('d').bytes(bytes).end();
}

export function copyFail(reason: string): Buffer {
  return new MessageWriter('f').string(reason).end();
}
