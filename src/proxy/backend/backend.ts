import { createConnection } from 'node:net';
import type { Duplex } from 'node:stream';
import { messageOf } from '../../api/errors.ts';
import type { Engine } from '../../api/storage-unit.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { connect } from '../../database/postgres/connect.ts';
import { FrameReader, frameEnd } from '../../database/postgres/frames.ts';
import { SqlError } from '../errors.ts';
import { writeSoon } from '../wire/gather-writes.ts';
import { Backend as Message, MessageReader, MessageWriter, parseError } from '../wire/messages.ts';
import { CANCEL_REQUEST_CODE, type CancelKey } from '../wire/replies.ts';
import * as requests from '../wire/requests.ts';
import { PreparedStatements } from './prepared-statements.ts';

const CANCEL_TIMEOUT_MS = 5000;

/** Where the reply to one request goes. */
export interface Sink {
  /** Whole messages. Acknowledgements, errors, asides and ReadyForQuery are not among them. */
  write(messages: Buffer): void;
  /** All that has arrived is written, and more is to come. */
  awaitingMore?(): void;
  copyInBegan?(): void;
}

export const DISCARD: Sink = { write: () => {} };

/** Hears what belongs to the connection and not to a request. */
export interface Listener {
  /** A notice or a notification. */
  aside(message: Buffer): void;
  parameter(name: string, value: string): void;
  lost(backend: Backend): void;
}

interface Exchange {
  sink: Sink;
  error: SqlError | undefined;
  resolve: () => void;
  reject: (error: SqlError) => void;
}

const FOR_SINK = new Uint8Array(256).fill(1);
for (const type of 'EZSNA123') FOR_SINK[type.charCodeAt(0)] = 0;

/** A connection to a database or to another compute node. It has one request under way at most. */
export class Backend {
  readonly engine: Engine = 'PostgreSQL';
  readonly unit: string;
  readonly openedAt = performance.now();
  readonly parameters: Map<string, string>;
  readonly statements = new PreparedStatements();
  readonly closed: Promise<void>;
  readonly #socket: Duplex;
  readonly #address: { host: string; port: number };
  readonly #cancelKey: CancelKey;
  readonly #frames = new FrameReader();
  #exchange: Exchange | undefined;
  #reply: Promise<void> = Promise.resolve();
  #cancelling: Promise<void> | undefined;
  status: 'I' | 'T' | 'E' = 'I';
  /** The last request stopped at its row limit. */
  suspended = false;
  /** False while a transaction over several units commits. */
  cancellable = true;
  listener: Listener | undefined;
  /** Whose settings it has, and which. Unset while it is as the server made it. */
  imprint: { owner: object } | undefined;
  idleSince = 0;

  private constructor(endpoint: Endpoint, socket: Duplex, cancelKey: CancelKey, parameters: Map<string, string>) {
    this.unit = endpoint.unit;
    this.parameters = parameters;
    this.#socket = socket;
    this.#address = endpoint.connection;
    this.#cancelKey = cancelKey;
    socket.removeAllListeners('data').on('data', (chunk: Buffer) => {
      try {
        this.#receive(chunk);
      } catch (error) {
        socket.destroy(error as Error);
      }
    });
    this.closed = new Promise((resolve) => socket.once('close', () => resolve(this.#lose())));
  }

  /** pg does the login, with its TLS modes and authentication methods; the socket is then taken from it. */
  static async open(endpoint: Endpoint, settings: Record<string, string>, signal: AbortSignal): Promise<Backend> {
    const parameters = new Map<string, string>();
    const onParameter = (name: string, value: string): void => void parameters.set(name, value);
    try {
      const client = await connect(endpoint, { name: 'ral-proxy', signal, settings, onParameter });
      const { processID, secretKey } = client as unknown as { processID: number; secretKey: number };
      return new Backend(endpoint, client.connection.stream, { processId: processID, secret: secretKey }, parameters);
    } catch (error) {
      const hint = 'The status of its StorageUnit says more.';
      throw Object.assign(
        new SqlError('08001', `cannot connect to storage unit ${endpoint.unit}: ${messageOf(error)}`, { H: hint }),
        { cause: error },
      );
    }
  }

  get isDead(): boolean {
    return this.#socket.destroyed;
  }

  get isBusy(): boolean {
    return this.#exchange !== undefined || this.#cancelling !== undefined;
  }

  /** Runs SQL without parameters, on any engine. */
  query(sql: string, sink = DISCARD): Promise<void> {
    return this.exchange(requests.query(sql), sink);
  }

  /** Settles at ReadyForQuery, with the server's error if it sent one. */
  exchange(request: Buffer, sink: Sink): Promise<void> {
    if (this.#exchange)
      throw new Error(`Storage unit ${this.unit} was sent a request before it had answered the last.`);
    if (this.isDead) return Promise.reject(this.#lossError());
    this.suspended = false;
    this.#reply = new Promise((resolve, reject) => {
      this.#exchange = { sink, error: undefined, resolve, reject };
    });
    writeSoon(this.#socket, request);
    return this.#reply;
  }

  /** For COPY data. Resolves when more may be sent, or the server has answered. */
  async send(messages: Buffer): Promise<void> {
    if (this.#socket.write(messages)) return;
    let drained = (): void => {};
    const room = new Promise<void>((resolve) => {
      drained = resolve;
    });
    this.#socket.once('drain', drained).once('close', drained);
    await room;
    this.#socket.off('drain', drained).off('close', drained);
  }

  pause(): void {
    if (this.#exchange) this.#socket.pause();
  }

  resume(): void {
    this.#socket.resume();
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
    const { processId, secret } = this.#cancelKey;
    const request = new MessageWriter('-').int(CANCEL_REQUEST_CODE, 4).int(processId, 4).int(secret, 4).end();
    const { host, port } = this.#address;
    const socket = createConnection({ host, port, timeout: CANCEL_TIMEOUT_MS });
    socket.resume().write(request.subarray(1));
    // A server that cannot take a cancel request will not answer the statement either.
    socket.on('timeout', () => socket.destroy(new Error('timed out'))).on('error', () => this.destroy());
    this.#cancelling = new Promise((resolve) =>
      socket.once('close', () => {
        this.#cancelling = undefined;
        resolve();
      }),
    );
  }

  close(): void {
    this.#socket.end(new MessageWriter('X').end(), () => this.destroy());
  }

  destroy(): void {
    this.#socket.destroy();
  }

  #receive(chunk: Buffer): void {
    const bytes = this.#frames.push(chunk);
    if (!bytes) return;
    let run = 0;
    for (let offset = 0; offset < bytes.length; ) {
      const type = bytes[offset] as number;
      const end = frameEnd(bytes, offset);
      if (!FOR_SINK[type]) {
        this.#pass(bytes, run, offset);
        this.#handle(type, bytes, offset, end);
        run = end;
      } else if (type === Message.PortalSuspended) this.suspended = true;
      else if (type === Message.CopyInResponse) queueMicrotask(() => this.#exchange?.sink.copyInBegan?.());
      offset = end;
    }
    this.#pass(bytes, run, bytes.length);
    this.#exchange?.sink.awaitingMore?.();
  }

  #pass(bytes: Buffer, start: number, end: number): void {
    if (end > start) this.#exchange?.sink.write(bytes.subarray(start, end));
  }

  #handle(type: number, bytes: Buffer, start: number, end: number): void {
    const exchange = this.#exchange;
    if (type === Message.ReadyForQuery) {
      this.status = String.fromCharCode(bytes[start + 5] as number) as Backend['status'];
      this.#finish(exchange?.error);
    } else if (type === Message.ParseComplete) this.statements.confirm();
    else if (type === Message.Error && exchange) exchange.error ??= parseError(bytes.subarray(start, end));
    else if (type === Message.Notice || type === Message.Notification) this.listener?.aside(bytes.subarray(start, end));
    else if (type === Message.ParameterStatus) {
      const reader = new MessageReader(bytes.subarray(start, end));
      const [name, value] = [reader.string(), reader.string()];
      this.parameters.set(name, value);
      this.listener?.parameter(name, value);
    }
  }

  #finish(error: SqlError | undefined): void {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    if (this.#socket.isPaused()) this.resume();
    this.statements.conclude(error);
    if (error) exchange?.reject(error);
    else exchange?.resolve();
  }

  #lossError(cause?: SqlError): SqlError {
    return new SqlError(
      '08006',
      `the connection to storage unit ${this.unit} was lost${cause ? `: ${cause.message}` : ''}`,
    );
  }

  #lose(): void {
    this.#finish(this.#lossError(this.#exchange?.error));
    this.listener?.lost(this);
  }
}
