import type { Duplex } from 'node:stream';
import { messageOf } from '../../api/errors.ts';
import type { Engine } from '../../api/storage-unit.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { Rows } from '../../database/links.ts';
import { SqlError } from '../errors.ts';
import type { Request } from '../sql/statement.ts';
import type { ResultReceiver } from '../wire/mysql/results.ts';

export const CANCEL_TIMEOUT_MS = 5000;

/** One statement, for whichever connection. */
export type Step = Pick<Request, 'sql' | 'bound' | 'clock' | 'unconverted'>;

export interface Vetting {
  /** Asked as bytes arrive. They wait for the promise; if it rejects, they and the rest are dropped for its error. */
  vet(): Promise<void> | undefined;
}

/** Where the reply to one request goes. */
export interface Sink {
  readonly vetting?: Vetting | undefined;
  /** Whole messages, PostgreSQL's on any engine. Acknowledgements, errors, asides and ReadyForQuery are not among them. */
  write(messages: Buffer): void;
  /** Takes a MySQL server's rows as they are instead, if they are in its protocol. */
  readonly direct?: ResultReceiver | undefined;
  /** All that has arrived is written, and more is to come. */
  awaitingMore?(): void;
  copyInBegan?(): void;
}

export const DISCARD: Sink = { write: () => {} };

export interface Warning {
  level: string;
  number: string;
  message: string;
}

/** Hears what belongs to the connection and not to a request. */
export interface Listener {
  /** A notice or a notification. */
  aside?(message: Buffer): void;
  parameter?(name: string, value: string): void;
  /** MySQL lists only some of them. */
  warned?(count: number, listed: readonly Warning[]): void;
  inserted?(id: bigint): void;
  lost(backend: Backend): void;
}

interface Exchange {
  sink: Sink;
  /** Why the reply is being dropped. */
  refusal?: Error;
  resolve: (nothing: undefined) => void;
  reject: (error: unknown) => void;
}

export function cannotConnect({ unit }: Endpoint, cause: unknown): SqlError {
  const hint = 'The status of its StorageUnit says more.';
  const error = new SqlError('08001', `cannot connect to storage unit ${unit}: ${messageOf(cause)}`, { H: hint });
  return Object.assign(error, { cause });
}

/** A connection to a database or to another compute node. It has one request under way at most. */
export abstract class Backend {
  abstract readonly engine: Engine;
  readonly unit: string;
  readonly openedAt = performance.now();
  /** What the server says of itself. */
  readonly parameters: Map<string, string>;
  readonly closed: Promise<void>;
  protected readonly socket: Duplex;
  /** The error that the server has sent for the request under way. */
  protected failure: SqlError | undefined;
  #exchange: Exchange | undefined;
  #reply: Promise<undefined> = Promise.resolve(undefined);
  #cancelling: Promise<void> | undefined;
  /** What has arrived behind bytes that are being vetted. */
  #behind: Buffer[] | undefined;
  status: 'I' | 'T' | 'E' = 'I';
  /** False while a transaction over several units commits. */
  cancellable = true;
  listener: Listener | undefined;
  /** Whose settings it has, and which. Unset while it is as the server made it. */
  imprint: { owner: object } | undefined;
  idleSince = 0;

  protected constructor(unit: string, socket: Duplex, parameters: Map<string, string>) {
    this.unit = unit;
    this.parameters = parameters;
    this.socket = socket;
    socket.removeAllListeners('data').on('data', (chunk: Buffer) => this.#arrive(chunk));
    this.closed = new Promise((resolve) => socket.once('close', () => resolve(this.#lose())));
  }

  /** Runs one statement, with its RowDescription. Settles when the server is ready again, with its error if any. */
  abstract execute(step: Step, sink: Sink): Promise<undefined>;
  /** Runs statements up to the first that fails, and gives the rows of all. */
  abstract script(statements: readonly string[]): Promise<Rows>;
  /** The parameter types, and the RowDescription message if there are rows. Nothing is run. */
  abstract describe(sql: string, types: readonly number[]): Promise<{ types: number[]; row: Buffer | undefined }>;
  abstract close(): void;
  protected abstract receive(chunk: Buffer): void;
  /** Asks the server, over another connection, to stop the statement under way. */
  protected abstract interrupt(): Promise<void>;

  get isDead(): boolean {
    return this.socket.destroyed;
  }

  get isBusy(): boolean {
    return this.#exchange !== undefined || this.#cancelling !== undefined;
  }

  query(sql: string, sink = DISCARD): Promise<void> {
    return this.execute({ sql }, sink);
  }

  pause(): void {
    if (this.#exchange) this.socket.pause();
  }

  resume(): void {
    this.socket.resume();
  }

  /** Discards the rest of the reply. A cancel request is awaited too, or it could hit the next statement. */
  async settle(): Promise<void> {
    if (this.#exchange) this.#exchange.sink = DISCARD;
    this.resume();
    await this.#reply.catch(() => {});
    await this.#cancelling;
  }

  cancel(): void {
    if (!this.#exchange || this.#cancelling || !this.cancellable) return;
    // A server that cannot take a cancel request will not answer the statement either.
    this.#cancelling = this.interrupt()
      .catch(() => this.destroy())
      .then(() => {
        this.#cancelling = undefined;
      });
  }

  destroy(): void {
    this.socket.destroy();
  }

  /** Whether the server has more to send. */
  protected get isReplying(): boolean {
    return this.#exchange !== undefined;
  }

  protected get sink(): Sink | undefined {
    return this.#exchange?.sink;
  }

  /** Opens an exchange, which `finish` or the loss of the connection settles. */
  protected begin(sink: Sink): Promise<undefined> {
    if (this.#exchange)
      throw new Error(`Storage unit ${this.unit} was sent a request before it had answered the last.`);
    if (this.isDead) return Promise.reject(this.#lossError());
    this.failure = undefined;
    this.#reply = new Promise((resolve, reject) => {
      this.#exchange = { sink, resolve, reject };
    });
    return this.#reply;
  }

  protected finish(error: unknown): void {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    if (this.socket.isPaused()) this.resume();
    const refusal = exchange?.refusal;
    // The server's error is part of the reply that was refused. The loss of the connection is not.
    const failure = refusal && (!error || error === this.failure) ? Object.assign(refusal, { cause: error }) : error;
    if (failure) exchange?.reject(failure);
    else exchange?.resolve(undefined);
  }

  #arrive(chunk: Buffer): void {
    if (this.#behind) {
      this.#behind.push(chunk);
      return;
    }
    const exchange = this.#exchange;
    const verdict = exchange?.sink.vetting?.vet();
    if (exchange && verdict) void this.#takeAfter(verdict, exchange, chunk);
    else this.#take(chunk);
  }

  async #takeAfter(verdict: Promise<void>, exchange: Exchange, chunk: Buffer): Promise<void> {
    const behind: Buffer[] = [];
    this.#behind = behind;
    this.socket.pause();
    await verdict.catch((refusal: Error) => Object.assign(exchange, { sink: DISCARD, refusal }));
    this.#behind = undefined;
    if (this.isDead) return;
    this.resume();
    this.#take(chunk);
    if (behind.length > 0) this.#arrive(Buffer.concat(behind));
  }

  #take(chunk: Buffer): void {
    try {
      this.receive(chunk);
      if (this.isReplying) this.sink?.awaitingMore?.();
    } catch (error) {
      this.socket.destroy(error as Error);
    }
  }

  #lossError(cause?: SqlError): SqlError {
    return new SqlError(
      '08006',
      `the connection to storage unit ${this.unit} was lost${cause ? `: ${cause.message}` : ''}`,
    );
  }

  #lose(): void {
    this.finish(this.#lossError(this.failure));
    this.listener?.lost(this);
  }
}
