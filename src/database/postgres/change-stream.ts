import { hasChanges, type LogEntry, type LogPosition, type StreamRequest } from '../change-log.ts';
import type { Endpoint } from '../endpoint.ts';
import type { RowBlock } from '../row-block.ts';
import { keyBytes } from '../row-text.ts';
import { type ConnectOptions, connect } from './connect.ts';
import { CopyChannel } from './copy.ts';
import { explain } from './errors.ts';
import { KeyDecoder, type LogListener } from './pgoutput.ts';
import { quoteName, quoteText } from './sql.ts';

const WAL_DATA = 'w'.charCodeAt(0);
const WAL_HEADER_BYTES = 25;
const KEYS_IN_AN_ENTRY = 1000;
const READ_AHEAD_BYTES = 4 * 1024 * 1024;
/** The server hangs up on a silent reader, and a reader that is held back cannot hear it ask. */
const STATUS_MILLISECONDS = 5000;

function lsn(position: bigint): string {
  return `${(position >> 32n).toString(16)}/${BigInt.asUintN(32, position).toString(16)}`;
}

export class ChangeStream {
  readonly #channel: CopyChannel;
  #entries: LogEntry[] = [];
  #bytesAhead = 0;
  #acknowledged: LogPosition;
  #failure: Error | undefined;
  #wake = (): void => {};

  private constructor(channel: CopyChannel, from: LogPosition) {
    this.#channel = channel;
    this.#acknowledged = from;
  }

  static async open(
    endpoint: Endpoint,
    options: ConnectOptions,
    { log, from, tables }: StreamRequest,
  ): Promise<ChangeStream> {
    const client = await connect(endpoint, { ...options, replication: true }).catch((error: unknown) => {
      throw explain(error, endpoint);
    });
    const stream = new ChangeStream(new CopyChannel(client), from);
    const decoder = new KeyDecoder(tables, stream.#listener(log));
    const timer = setInterval(() => stream.#sendStatus(), STATUS_MILLISECONDS);
    const fail = (error: unknown): void => {
      clearInterval(timer);
      stream.#failure ??= explain(error, endpoint);
      stream.close();
      stream.#wake();
    };
    const data = ({ bytes, starts, ends }: RowBlock): void => {
      try {
        if (stream.#failure) return;
        for (const [index, start] of starts.entries()) stream.#receive(bytes.subarray(start, ends[index]), decoder);
      } catch (error) {
        fail(error);
      }
    };
    const plugin = `proto_version '1', messages 'true', publication_names ${quoteText(quoteName(log))}`;
    stream.#channel
      .run(`START_REPLICATION SLOT ${quoteName(log)} LOGICAL ${lsn(BigInt(from))} (${plugin})`, { data })
      .then(() => fail(new Error('the server ended the change stream')), fail);
    return stream;
  }

  get ready(): boolean {
    return this.#entries.length > 0 || this.#failure !== undefined;
  }

  async whenReady(): Promise<void> {
    if (this.ready) return;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
  }

  async take(marker: string): Promise<LogEntry[]> {
    await this.whenReady();
    if (this.#failure) throw this.#failure;
    const found = this.#entries.findIndex((entry) => entry.marker === marker);
    const taken = this.#entries.splice(0, found < 0 ? this.#entries.length : found + 1);
    if (this.#entries.length === 0) {
      this.#bytesAhead = 0;
      this.#channel.socket.resume();
    }
    return taken;
  }

  acknowledge(position: LogPosition): void {
    this.#acknowledged = position;
    this.#sendStatus();
  }

  close(): void {
    this.#channel.socket.destroy();
  }

  #receive(message: Buffer, decoder: KeyDecoder): void {
    if (message[0] === WAL_DATA) decoder.decode(message.subarray(WAL_HEADER_BYTES));
    else if (message.at(-1) === 1) this.#sendStatus();
  }

  #listener(log: string): LogListener {
    let entry: LogEntry = { transaction: 0, table: 0, keys: [] };
    const queue = (): void => {
      this.#entries.push(entry);
      entry = { transaction: entry.transaction, table: entry.table, keys: [] };
      if (this.#bytesAhead > READ_AHEAD_BYTES) this.#channel.socket.pause();
      this.#wake();
    };
    return {
      begin: (transaction) => {
        entry = { transaction, table: 0, keys: [] };
      },
      key: (table, key) => {
        if (table !== entry.table && hasChanges(entry)) queue();
        entry.table = table;
        if (key === undefined) {
          entry.keyless = true;
          return;
        }
        if (entry.keys.length === KEYS_IN_AN_ENTRY) queue();
        entry.keys.push(key);
        this.#bytesAhead += keyBytes(key);
      },
      message: (prefix, content) => {
        if (prefix === log) entry.marker = content.toString();
      },
      commit: (end) => {
        entry.end = String(end);
        if (hasChanges(entry) || entry.marker !== undefined) queue();
      },
    };
  }

  #sendStatus(): void {
    const status = Buffer.alloc(34);
    status.write('r');
    for (const offset of [1, 9, 17]) status.writeBigUInt64BE(BigInt(this.#acknowledged), offset);
    this.#channel.send([status]);
  }
}
