import type { Channel } from './channel.ts';
import { Cursor } from './cursor.ts';

const OK = 0x00;
const FILE_REQUEST = 0xfb;
const MORE_RESULTS = 0x08;
/** Below any max_allowed_packet that a server is likely to have. */
const FILE_PACKET_BYTES = 256 * 1024;

/** What a statement answered. */
export interface Reply {
  columns: string[];
  rows: (string | null)[][];
  affected: number;
  warnings: number;
}

async function readReply(channel: Channel, file: Buffer = Buffer.alloc(0), encoding?: BufferEncoding): Promise<Reply> {
  const first = await channel.packet();
  if (first[0] === FILE_REQUEST) {
    for (let at = 0; at < file.length; at += FILE_PACKET_BYTES) channel.send(file.subarray(at, at + FILE_PACKET_BYTES));
    channel.send(Buffer.alloc(0));
    return readReply(channel);
  }
  if (first[0] === OK) {
    const cursor = new Cursor(first, 1);
    const [affected] = [cursor.length(), cursor.length()];
    channel.status = cursor.integer(2);
    return { columns: [], rows: [], affected, warnings: cursor.integer(2) };
  }
  const reply: Reply = { columns: await readColumns(channel), rows: [], affected: 0, warnings: 0 };
  for (let block = await channel.block(); block; block = await channel.block()) {
    for (const start of block.starts) {
      const cursor = new Cursor(block.bytes, start);
      reply.rows.push(reply.columns.map(() => cursor.field()?.toString(encoding) ?? null));
    }
  }
  return reply;
}

export async function readColumns(channel: Channel): Promise<string[]> {
  const names: string[] = [];
  for (let block = await channel.block(); block; block = await channel.block()) {
    for (const start of block.starts) {
      const cursor = new Cursor(block.bytes, start);
      // The catalog, the schema, and the table's two names.
      for (let field = 0; field < 4; field++) cursor.skipField();
      names.push(String(cursor.field()));
    }
  }
  return names;
}

/** The answers to all the statements of a request. A server that asks for a file gets `file`. */
export async function readReplies(channel: Channel, file?: Buffer, encoding?: BufferEncoding): Promise<Reply[]> {
  const replies: Reply[] = [];
  do replies.push(await readReply(channel, file, encoding));
  while (channel.status & MORE_RESULTS);
  return replies;
}
