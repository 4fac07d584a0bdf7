// Joins the replies of several sources into one, holding a chunk of each at a time.
import { Backend, commandComplete, eachMessage, parseRowDescription, rowDescription } from '../../wire/messages.ts';

/** The rows to pass on: after `offset` of them, at most `limit`. */
export interface Window {
  offset: number;
  limit: number;
}

export interface Order {
  compare(first: Buffer, second: Buffer): number;
  descending: boolean;
  nullsFirst: boolean;
}

const ROW_HEADER_BYTES = 7;

class RowReader {
  description: Buffer | undefined;
  rows: Buffer[] = [];
  next = 0;
  readonly #messages: AsyncIterator<Buffer>;

  constructor(messages: AsyncIterator<Buffer>) {
    this.#messages = messages;
  }

  /** Reads on until it has rows. False at the end. */
  async fill(): Promise<boolean> {
    [this.rows, this.next] = [[], 0];
    while (this.rows.length === 0) {
      const { done, value } = await this.#messages.next();
      if (done) return false;
      for (const message of eachMessage(value)) {
        if (message[0] === Backend.DataRow) this.rows.push(message);
        else if (message[0] === Backend.RowDescription) this.description = message;
      }
    }
    return true;
  }
}

class Output {
  #pending: Buffer[] = [];
  #seen = 0;
  readonly #window: Window;

  constructor(window: Window) {
    this.#window = window;
  }

  add(row: Buffer): void {
    const position = this.#seen++ - this.#window.offset;
    if (position >= 0 && position < this.#window.limit) this.#pending.push(row);
  }

  *flush(): Generator<Buffer> {
    if (this.#pending.length > 0) yield Buffer.concat(this.#pending);
    this.#pending = [];
  }

  end(): Buffer {
    return commandComplete(`SELECT ${Math.min(Math.max(0, this.#seen - this.#window.offset), this.#window.limit)}`);
  }
}

/** Every reply is read to its end, so that no error goes unseen. Each is no longer than the window's end. */
export async function* concatenate(replies: Iterable<AsyncIterator<Buffer>>, window: Window): AsyncGenerator<Buffer> {
  const output = new Output(window);
  let isDescribed = false;
  for (const reply of replies) {
    const reader = new RowReader(reply);
    let hasRows = await reader.fill();
    if (!isDescribed && reader.description) yield reader.description;
    isDescribed = true;
    for (; hasRows; hasRows = await reader.fill()) {
      for (const row of reader.rows) output.add(row);
      yield* output.flush();
    }
  }
  yield output.end();
}

interface Head {
  reader: RowReader;
  keys: (Buffer | null)[];
  /** Without its keys. */
  row: Buffer;
}

function headOf(reader: RowReader, width: number): Head {
  const row = reader.rows[reader.next++] as Buffer;
  let offset = ROW_HEADER_BYTES;
  for (let field = 0; field < width; field++) offset += 4 + Math.max(0, row.readInt32BE(offset));
  const end = offset;
  const keys: (Buffer | null)[] = [];
  while (offset < row.length) {
    const size = row.readInt32BE(offset);
    keys.push(size < 0 ? null : row.subarray(offset + 4, offset + 4 + size));
    offset += 4 + Math.max(0, size);
  }
  row.writeUInt32BE(end - 1, 1);
  row.writeUInt16BE(width, 5);
  return { reader, keys, row: row.subarray(0, end) };
}

function compareKeys(first: Buffer | null | undefined, second: Buffer | null | undefined, order: Order): number {
  if (first && second) return order.descending ? order.compare(second, first) : order.compare(first, second);
  return (Number(!second) - Number(!first)) * (order.nullsFirst ? 1 : -1);
}

function compareHeads(first: Head, second: Head, orders: readonly Order[]): number {
  for (const [at, order] of orders.entries()) {
    const difference = compareKeys(first.keys[at], second.keys[at], order);
    if (difference !== 0) return difference;
  }
  return 0;
}

/** Each reply is sorted, and has `width` columns for the client and then its sort keys. */
export async function* merge(
  replies: readonly AsyncIterator<Buffer>[],
  width: number,
  orders: readonly Order[],
  window: Window,
): AsyncGenerator<Buffer> {
  const readers = replies.map((reply) => new RowReader(reply));
  const heads: Head[] = [];
  for (const reader of readers) if (await reader.fill()) heads.push(headOf(reader, width));
  yield rowDescription(parseRowDescription(readers[0]?.description as Buffer).slice(0, width));
  const output = new Output(window);
  while (heads.length > 0) {
    const least = heads.reduce((best, head) => (compareHeads(head, best, orders) < 0 ? head : best));
    const { reader, row } = least;
    output.add(row);
    if (reader.next === reader.rows.length) {
      yield* output.flush();
      await reader.fill();
    }
    if (reader.rows.length > 0) heads[heads.indexOf(least)] = headOf(reader, width);
    else heads.splice(heads.indexOf(least), 1);
  }
  yield output.end();
}
