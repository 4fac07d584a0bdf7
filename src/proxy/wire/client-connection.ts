import type { Socket } from 'node:net';
import type { Framer } from '../../database/framer.ts';
import { FrameReader } from '../../database/postgres/frames.ts';
import { SqlError } from '../errors.ts';
import { writeSoon } from './gather-writes.ts';
import { errorResponse } from './messages.ts';

export const MAX_MESSAGE_BYTES = 128 * 1024 * 1024;
const READ_AHEAD_BYTES = 256 * 1024;
const FLUSH_BYTES = 32 * 1024;
/** A client that reads nothing for this long is holding a backend connection for nobody. */
const STALL_MS = 300_000;
const FAREWELL_MS = 1000;

/** The messages of a client that has logged in, and the replies to it, with backpressure both ways. */
export abstract class ClientConnection {
  readonly #socket: Socket;
  readonly #frames: Framer;
  #inbox: Buffer[] = [];
  #taken = 0;
  #inboxBytes = 0;
  #outbox: Buffer[] = [];
  #outboxBytes = 0;
  #wake: (() => void) | undefined;
  #drained: Promise<void> | undefined;
  closed = false;
  /** By these a statement that failed tells how much of its answer the client has got. */
  bytesWritten = 0;
  lastWritten: Buffer = Buffer.alloc(0);

  constructor(socket: Socket, frames: Framer, onClose: () => void) {
    this.#frames = frames;
    this.#socket = socket;
    const ended = (): void => {
      this.closed = true;
      this.#wake?.();
      onClose();
    };
    if (socket.closed) queueMicrotask(ended);
    socket
      .on('data', (chunk: Buffer) => this.#receive(chunk))
      .once('close', ended)
      .resume();
  }

  /** Takes replies as PostgreSQL's messages, whichever protocol the client speaks. */
  abstract write(messages: Buffer): void;
  /** The last words before the connection is closed. */
  protected abstract farewell(reason: SqlError): Buffer;
  /** All that is due, as it is to be sent. */
  protected abstract joined(pieces: Buffer[], size: number): Buffer;

  #receive(chunk: Buffer): void {
    let messages: Buffer | undefined;
    try {
      messages = this.closed ? undefined : this.#frames.push(chunk);
    } catch (error) {
      const hint = `A message may have at most ${MAX_MESSAGE_BYTES / 2 ** 20} MiB.`;
      this.end(new SqlError('08P01', (error as RangeError).message, { H: hint }));
    }
    if (!messages) return;
    for (let offset = 0; offset < messages.length; ) {
      const end = this.#frames.end(messages, offset);
      this.#inbox.push(end - offset === messages.length ? messages : messages.subarray(offset, end));
      offset = end;
    }
    this.#inboxBytes += messages.length;
    if (this.#inboxBytes > READ_AHEAD_BYTES) this.#socket.pause();
    this.#wake?.();
  }

  /** A message that has arrived, without taking it. */
  peek(ahead = 0): Buffer | undefined {
    return this.closed ? undefined : this.#inbox[this.#taken + ahead];
  }

  take(): Buffer | undefined {
    const message = this.peek();
    if (message && ++this.#taken === this.#inbox.length) {
      if (this.#inboxBytes > READ_AHEAD_BYTES) this.#socket.resume();
      this.#inbox = [];
      this.#taken = 0;
      this.#inboxBytes = 0;
    }
    return message;
  }

  /** Sends what is written, and waits until there is a message or the connection has closed. */
  arrival(): Promise<void> {
    this.flush();
    return new Promise((resolve) => {
      if (this.closed || this.peek()) resolve();
      else this.#wake = resolve;
    });
  }

  /** Bytes of the client's own protocol. */
  send(messages: Buffer): void {
    if (messages.length === 0) return;
    this.bytesWritten += messages.length;
    this.lastWritten = messages;
    this.#outbox.push(messages);
    this.#outboxBytes += messages.length;
    if (this.#outboxBytes > FLUSH_BYTES) this.flush();
  }

  flush(): void {
    if (this.#outbox.length === 0) return;
    const bytes = this.joined(this.#outbox, this.#outboxBytes);
    this.#outbox = [];
    this.#outboxBytes = 0;
    if (!this.closed) writeSoon(this.#socket, bytes);
  }

  /** Set while the client is behind with its reading. Whoever produces replies waits for it. */
  get congestion(): Promise<void> | undefined {
    if (this.closed || !this.#socket.writableNeedDrain) return undefined;
    this.#drained ??= new Promise((resolve) => {
      const stalled = setTimeout(() => this.#socket.destroy(), STALL_MS);
      const done = (): void => {
        clearTimeout(stalled);
        this.#socket.off('drain', done).off('close', done);
        this.#drained = undefined;
        resolve();
      };
      this.#socket.on('drain', done).on('close', done);
    });
    return this.#drained;
  }

  end(reason?: SqlError): void {
    if (this.closed) return;
    if (reason) this.send(this.farewell(reason));
    this.flush();
    this.closed = true;
    this.#wake?.();
    hangUp(this.#socket);
  }
}

export class PostgresClient extends ClientConnection {
  constructor(socket: Socket, onClose: () => void) {
    super(socket, new FrameReader(MAX_MESSAGE_BYTES), onClose);
  }

  write(messages: Buffer): void {
    this.send(messages);
  }

  protected farewell(reason: SqlError): Buffer {
    return errorResponse(reason, 'FATAL');
  }

  protected joined(pieces: Buffer[], size: number): Buffer {
    return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces, size);
  }
}

/** Goes on reading for a moment: closing with unread input would reset the connection, and lose the last words. */
export function hangUp(socket: Socket): void {
  socket.end().resume();
  setTimeout(() => socket.destroy(), FAREWELL_MS).unref();
}
