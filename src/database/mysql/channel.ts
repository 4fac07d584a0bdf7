import type { Socket } from 'node:net';
import type { RowBlock } from '../row-block.ts';
import { ServerError } from './errors.ts';

const HEADER_BYTES = 4;
/** A packet of this length goes on in the next. */
const FULL_PACKET = 0xff_ff_ff;
const READ_AHEAD_BYTES = 1024 * 1024;

const EOF = 0xfe;
const ERROR = 0xff;

/** The packets of one connection. It reads the socket only a little ahead of its caller. */
export class Channel {
  /** The server's flags at the end of its last answer. */
  status = 0;
  readonly #socket: Socket;
  #chunks: Buffer[] = [];
  #buffered = 0;
  /** Whole packets are taken from here. */
  #bytes: Buffer = Buffer.alloc(0);
  #offset = 0;
  #sequence = 0;
  #failure: Error | undefined;
  #wake: (() => void) | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
    const fail = (error: Error): void => {
      this.#failure ??= error;
      this.#wake?.();
    };
    socket.on('error', fail).on('close', () => fail(new Error('the connection was closed')));
    socket.on('data', (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#buffered += chunk.length;
      if (this.#wake) this.#wake();
      else if (this.#buffered > READ_AHEAD_BYTES) socket.pause();
    });
  }

  /** Begins an exchange. */
  command(code: number, ...parts: Buffer[]): void {
    this.#sequence = 0;
    this.send(Buffer.concat([Buffer.of(code), ...parts]));
  }

  send(payload: Buffer): void {
    this.#socket.cork();
    for (let offset = 0; offset <= payload.length; offset += FULL_PACKET) {
      const piece = payload.subarray(offset, offset + FULL_PACKET);
      const header = Buffer.of(0, 0, 0, this.#sequence++);
      header.writeUIntLE(piece.length, 0, 3);
      this.#socket.write(header);
      this.#socket.write(piece);
    }
    this.#socket.uncork();
  }

  /** The next payload. An error packet is thrown. */
  async packet(): Promise<Buffer> {
    const pieces: Buffer[] = [];
    do pieces.push(await this.#piece());
    while (pieces.at(-1)?.length === FULL_PACKET);
    const payload = pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
    if (payload[0] === ERROR) throw ServerError.from(payload);
    return payload;
  }

  /** The rows or events that have arrived, and at least one; nothing once their list has ended. */
  async block(): Promise<RowBlock | undefined> {
    await this.#require(HEADER_BYTES);
    await this.#require(HEADER_BYTES + this.#bytes.readUIntLE(this.#offset, 3));
    const bytes = this.#bytes;
    const block: RowBlock = { bytes, starts: [], ends: [] };
    while (this.#offset + HEADER_BYTES < bytes.length) {
      const length = bytes.readUIntLE(this.#offset, 3);
      const start = this.#offset + HEADER_BYTES;
      if (start + length > bytes.length || length === FULL_PACKET || (bytes[start] as number) >= EOF) break;
      block.starts.push(start);
      block.ends.push(start + length);
      this.#offset = start + length;
    }
    if (block.starts.length > 0) return block;
    const payload = await this.packet();
    if (payload[0] !== EOF || payload.length >= FULL_PACKET)
      return { bytes: payload, starts: [0], ends: [payload.length] };
    this.status = payload.readUInt16LE(3);
    return undefined;
  }

  /** Says goodbye, so that the server logs no aborted connection. */
  quit(): void {
    this.#socket.end(Buffer.of(1, 0, 0, 0, 1), () => this.cut());
  }

  get isOpen(): boolean {
    return this.#socket.writable;
  }

  cut(): void {
    this.#socket.destroy();
  }

  async #piece(): Promise<Buffer> {
    await this.#require(HEADER_BYTES);
    const length = this.#bytes.readUIntLE(this.#offset, 3);
    await this.#require(HEADER_BYTES + length);
    this.#sequence = (this.#bytes[this.#offset + 3] as number) + 1;
    this.#offset += HEADER_BYTES + length;
    return this.#bytes.subarray(this.#offset - length, this.#offset);
  }

  /** A split packet is joined once, when it is complete. */
  async #require(length: number): Promise<void> {
    const left = this.#bytes.length - this.#offset;
    if (left >= length) return;
    while (left + this.#buffered < length) {
      if (this.#failure) throw this.#failure;
      this.#socket.resume();
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      this.#wake = undefined;
    }
    const parts = left > 0 ? [this.#bytes.subarray(this.#offset), ...this.#chunks] : this.#chunks;
    this.#bytes = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
    this.#offset = 0;
    this.#chunks = [];
    this.#buffered = 0;
    this.#socket.resume();
  }
}
