import { createConnection } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Endpoint } from '../../database/endpoint.ts';
import type { Rows } from '../../database/links.ts';
import { connect } from '../../database/postgres/connect.ts';
import { FrameReader, frameEnd } from '../../database/postgres/frames.ts';
import { writeSoon } from '../wire/gather-writes.ts';
import { Backend as Message, MessageReader, MessageWriter, parseCommandTag, parseError } from '../wire/messages.ts';
import { CANCEL_REQUEST_CODE, type CancelKey } from '../wire/replies.ts';
import * as requests from '../wire/requests.ts';
import { Backend, CANCEL_TIMEOUT_MS, cannotConnect, type Sink, type Step } from './backend.ts';
import { PreparedStatements } from './prepared-statements.ts';
import { ask, messagesOf } from './reply-stream.ts';

const FOR_SINK = new Uint8Array(256).fill(1);
for (const type of 'EZSNA123') FOR_SINK[type.charCodeAt(0)] = 0;

export class PostgresBackend extends Backend {
  readonly engine = 'PostgreSQL';
  readonly statements = new PreparedStatements();
  readonly #address: { host: string; port: number };
  readonly #cancelKey: CancelKey;
  readonly #frames = new FrameReader();
  /** The last request stopped at its row limit. */
  suspended = false;

  private constructor(endpoint: Endpoint, socket: Duplex, cancelKey: CancelKey, parameters: Map<string, string>) {
    super(endpoint.unit, socket, parameters);
    this.#address = endpoint.connection;
    this.#cancelKey = cancelKey;
  }

  /** pg does the login, with its TLS modes and authentication methods; the socket is then taken from it. */
  static async open(endpoint: Endpoint, settings: Record<string, string>, signal: AbortSignal): Promise<Backend> {
    const parameters = new Map<string, string>();
    const onParameter = (name: string, value: string): void => void parameters.set(name, value);
    try {
      const client = await connect(endpoint, { name: 'ral-proxy', signal, settings, onParameter });
      const { processID, secretKey } = client as unknown as { processID: number; secretKey: number };
      return new PostgresBackend(
        endpoint,
        client.connection.stream,
        { processId: processID, secret: secretKey },
        parameters,
      );
    } catch (error) {
      throw cannotConnect(endpoint, error);
    }
  }

  /** Sends messages that end in a Query or a Sync. */
  exchange(request: Buffer, sink: Sink): Promise<undefined> {
    const reply = this.begin(sink);
    this.suspended = false;
    if (!this.isDead) writeSoon(this.socket, request);
    return reply;
  }

  execute({ sql, bound }: Step, sink: Sink): Promise<undefined> {
    if (!bound) return this.exchange(requests.query(sql), sink);
    return this.exchange(this.statements.request({ sql, bound, describe: true, portal: '', maxRows: 0 }), sink);
  }

  script(statements: readonly string[]): Promise<Rows> {
    // The client's own BEGIN may end in a comment.
    return ask(this, statements.join('\n;'));
  }

  async describe(sql: string, types: readonly number[]): Promise<{ types: number[]; row: Buffer | undefined }> {
    const request = Buffer.concat([requests.parse('', sql, types), requests.describe('S', ''), requests.SYNC]);
    const [parameters = Buffer.alloc(0), row] = await messagesOf((sink) => this.exchange(request, sink));
    const reader = new MessageReader(parameters);
    return { types: reader.list(() => reader.unsigned(4)), row: row?.[0] === Message.RowDescription ? row : undefined };
  }

  /** Runs one COPY FROM STDIN, and gives the number of rows. */
  async copyIn(sql: string, data: readonly Buffer[]): Promise<number> {
    // A server that refuses the statement discards the data, so there is no need to wait for its go-ahead.
    const request = Buffer.concat([requests.query(sql), requests.copyData(Buffer.concat(data)), requests.COPY_DONE]);
    const complete = (await messagesOf((sink) => this.exchange(request, sink))).find(
      ([type]) => type === Message.CommandComplete,
    );
    return complete ? Number(parseCommandTag(complete).split(' ').at(-1)) : 0;
  }

  /** For COPY data. Resolves when more may be sent, or the server has answered. */
  async send(messages: Buffer): Promise<void> {
    if (this.socket.write(messages)) return;
    let drained = (): void => {};
    const room = new Promise<void>((resolve) => {
      drained = resolve;
    });
    this.socket.once('drain', drained).once('close', drained);
    await room;
    this.socket.off('drain', drained).off('close', drained);
  }

  close(): void {
    this.socket.end(new MessageWriter('X').end(), () => this.destroy());
  }

  protected interrupt(): Promise<void> {
    const { processId, secret } = this.#cancelKey;
    const request = new MessageWriter('-').int(CANCEL_REQUEST_CODE, 4).int(processId, 4).int(secret, 4).end();
    const { host, port } = this.#address;
    const socket = createConnection({ host, port, timeout: CANCEL_TIMEOUT_MS });
    socket.resume().write(request.subarray(1));
    socket.on('timeout', () => socket.destroy(new Error('timed out')));
    return new Promise((resolve, reject) => socket.on('error', reject).once('close', () => resolve()));
  }

  protected receive(chunk: Buffer): void {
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
      else if (type === Message.CopyInResponse) queueMicrotask(() => this.sink?.copyInBegan?.());
      offset = end;
    }
    this.#pass(bytes, run, bytes.length);
  }

  #pass(bytes: Buffer, start: number, end: number): void {
    if (end > start) this.sink?.write(bytes.subarray(start, end));
  }

  #handle(type: number, bytes: Buffer, start: number, end: number): void {
    if (type === Message.ReadyForQuery) {
      this.status = String.fromCharCode(bytes[start + 5] as number) as Backend['status'];
      this.statements.conclude(this.failure);
      this.finish(this.failure);
    } else if (type === Message.ParseComplete) this.statements.confirm();
    else if (type === Message.Error && this.sink) this.failure ??= parseError(bytes.subarray(start, end));
    else if (type === Message.Notice || type === Message.Notification)
      this.listener?.aside?.(bytes.subarray(start, end));
    else if (type === Message.ParameterStatus) {
      const reader = new MessageReader(bytes.subarray(start, end));
      const [name, value] = [reader.string(), reader.string()];
      this.parameters.set(name, value);
      this.listener?.parameter?.(name, value);
    }
  }
}
