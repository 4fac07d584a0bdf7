import { frameEnd } from '../../database/postgres/frames.ts';
import type { Sink } from '../backend/backend.ts';
import type { PostgresBackend } from '../backend/postgres.ts';
import { SqlError } from '../errors.ts';
import type { ClientConnection } from '../wire/client-connection.ts';
import { commandComplete, Backend as Message, parseCommandTag } from '../wire/messages.ts';
import { NO_DATA, PORTAL_SUSPENDED } from '../wire/replies.ts';
import * as requests from '../wire/requests.ts';

const MAX_PARKED_BYTES = 64 * 1024 * 1024;

/** The rest of a result that stopped at a row limit. */
export interface Cursor {
  /** Sends up to this many rows, or all for 0. Returns whether more are left. */
  fetch(maxRows: number): Promise<boolean>;
  close(): void;
}

/** The database keeps the rows, in a portal of the transaction. */
export class BackendCursor implements Cursor {
  readonly #backend: PostgresBackend;
  readonly #portal: string;
  readonly #sink: Sink;

  constructor(backend: PostgresBackend, portal: string, sink: Sink) {
    this.#backend = backend;
    this.#portal = portal;
    this.#sink = sink;
  }

  async fetch(maxRows: number): Promise<boolean> {
    await this.#backend.exchange(Buffer.concat([requests.execute(this.#portal, maxRows), requests.SYNC]), this.#sink);
    return this.#backend.suspended;
  }

  close(): void {
    this.#backend.statements.closePortal(this.#portal);
  }
}

/** Pulls the answer of a program as the client asks for it. */
export class ProgramCursor implements Cursor {
  readonly #client: ClientConnection;
  readonly #output: AsyncIterator<Buffer>;
  readonly #parked: Buffer[] = [];
  #failure: unknown;
  #exhausted = false;
  /** What the client is owed before the first row. In the extended protocol, only if it asked. */
  #description: 'asked' | 'ifAny' | 'none';
  #fetches = 0;
  /** Held back until the work is committed. */
  #completion: Buffer | undefined;
  #rows = 0;
  beforeCompletion: (() => Promise<void>) | undefined;

  constructor(client: ClientConnection, output: AsyncIterable<Buffer>, description: 'asked' | 'ifAny' | 'none') {
    this.#client = client;
    this.#output = output[Symbol.asyncIterator]();
    this.#description = description;
  }

  async fetch(maxRows: number): Promise<boolean> {
    this.#rows = 0;
    this.#fetches++;
    for (let messages = await this.#next(); messages; messages = await this.#next()) {
      const rest = this.#send(messages, maxRows);
      await this.#client.congestion;
      if (this.#client.closed) throw new SqlError('08006', 'the client has gone');
      if (!rest) continue;
      if (rest.length > 0) this.#parked.unshift(rest);
      this.#client.write(PORTAL_SUSPENDED);
      return true;
    }
    await this.beforeCompletion?.();
    // As in PostgreSQL, the tag of a resumed SELECT counts the rows of the last fetch.
    const resumed = this.#fetches > 1 && this.#completion && parseCommandTag(this.#completion).startsWith('SELECT');
    if (this.#completion) this.#client.write(resumed ? commandComplete(`SELECT ${this.#rows}`) : this.#completion);
    return false;
  }

  /** Reads the rest into memory, which frees the connections for another statement. Throws if it fails meanwhile. */
  async park(): Promise<void> {
    try {
      for (let bytes = 0; !this.#exhausted; ) {
        const messages = await this.#pull();
        if (messages) this.#parked.push(messages);
        bytes += messages?.length ?? 0;
        if (bytes <= MAX_PARKED_BYTES) continue;
        const hint = 'Fetch the portal to its end before the next statement, or narrow it to one shard.';
        throw new SqlError('54000', 'a suspended portal over several shards has more than 64 MiB left', { H: hint });
      }
    } catch (error) {
      this.spoil(error);
      throw error;
    }
  }

  /** The next fetch fails. */
  spoil(failure: unknown): void {
    this.close();
    this.#failure = failure;
  }

  close(): void {
    this.#parked.length = 0;
    if (!this.#exhausted) this.#output.return?.().catch(() => {});
    this.#exhausted = true;
  }

  async #pull(): Promise<Buffer | undefined> {
    if (this.#exhausted) return undefined;
    const { done, value } = await this.#output.next();
    this.#exhausted = done === true;
    return done ? undefined : value;
  }

  #next(): Buffer | Promise<Buffer | undefined> {
    if (this.#failure) throw this.#failure;
    return this.#parked.shift() ?? this.#pull();
  }

  /** Returns what is left once the limit is reached. */
  #send(messages: Buffer, maxRows: number): Buffer | undefined {
    let start = this.#describe(messages);
    let offset = start;
    let full = false;
    while (offset < messages.length && !full) {
      const end = frameEnd(messages, offset);
      if (messages[offset] === Message.DataRow) full = ++this.#rows === maxRows;
      else if (messages[offset] === Message.CommandComplete) {
        this.#client.write(messages.subarray(start, offset));
        this.#completion = messages.subarray(offset, end);
        start = end;
      }
      offset = end;
    }
    this.#client.write(messages.subarray(start, offset));
    return full ? messages.subarray(offset) : undefined;
  }

  /** Returns the offset to send from. */
  #describe(messages: Buffer): number {
    if (messages.length === 0) return 0;
    const [wanted, present] = [this.#description, messages[0] === Message.RowDescription];
    this.#description = 'none';
    if (wanted === 'asked' && !present) this.#client.write(NO_DATA);
    return wanted === 'none' && present ? frameEnd(messages, 0) : 0;
  }
}
