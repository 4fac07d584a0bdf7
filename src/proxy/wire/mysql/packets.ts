import { Framer } from '../../../database/framer.ts';
import { SqlError } from '../../errors.ts';

export const HEADER_BYTES = 4;
/** A packet of this length goes on in the next. Here, a packet is always the whole of them. */
const FULL = 0xff_ff_ff;

export const [OK, NULL, EOF, ERROR] = [0, 0xfb, 0xfe, 0xff];

export const Command = {
  Quit: 1,
  InitDatabase: 2,
  Query: 3,
  FieldList: 4,
  Statistics: 9,
  Kill: 12,
  Ping: 14,
  ChangeUser: 17,
  Prepare: 22,
  Execute: 23,
  SendLongData: 24,
  CloseStatement: 25,
  ResetStatement: 26,
  SetOption: 27,
  ResetConnection: 31,
} as const;

export const Status = { InTransaction: 1, Autocommit: 2, MoreResults: 8, NoBackslashEscapes: 512 } as const;

export const malformed = (): SqlError => new SqlError('08S01', 'Malformed communication packet', {}, 1835);

const lengthAt = (bytes: Buffer, offset: number): number =>
  (bytes[offset] as number) | ((bytes[offset + 1] as number) << 8) | ((bytes[offset + 2] as number) << 16);

/** Where the packet that starts at this offset ends, or where more of its length is to be learnt. */
export function packetEnd(bytes: Buffer, offset: number): number {
  for (let end = offset; ; ) {
    if (end + HEADER_BYTES > bytes.length) return end + HEADER_BYTES;
    const length = lengthAt(bytes, end);
    end += HEADER_BYTES + length;
    if (length < FULL) return end;
  }
}

export class PacketFramer extends Framer {
  end(bytes: Buffer, offset: number): number {
    const end = packetEnd(bytes, offset);
    if (end - offset > this.maxBytes) throw new RangeError('the packet is too long');
    return end;
  }
}

export function payloadOf(bytes: Buffer, start = 0, end = bytes.length): Buffer {
  if (end - start < HEADER_BYTES + FULL) return bytes.subarray(start + HEADER_BYTES, end);
  const pieces: Buffer[] = [];
  for (let at = start; at < end; at += HEADER_BYTES + FULL)
    pieces.push(bytes.subarray(at + HEADER_BYTES, Math.min(end, at + HEADER_BYTES + FULL)));
  return Buffer.concat(pieces);
}

/** Gives whole packets their sequence numbers, and returns the next one. */
export function renumber(packets: Buffer, first: number): number {
  let sequence = first;
  for (let at = 0; at < packets.length; at += HEADER_BYTES + lengthAt(packets, at)) packets[at + 3] = sequence++;
  return sequence & 255;
}

/** The sequence number that answers a packet. */
export function sequenceAfter(packet: Buffer): number {
  return ((packet[3] as number) + Math.floor(packet.length / (HEADER_BYTES + FULL)) + 1) & 255;
}

/** Builds one packet, numbered as the first of an exchange. */
export class PacketWriter {
  #bytes = Buffer.allocUnsafe(128);
  #used = HEADER_BYTES;

  #room(size: number): number {
    const start = this.#used;
    this.#used += size;
    if (this.#used > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.#used + 64, 2 * this.#bytes.length));
      this.#bytes.copy(larger, 0, 0, start);
      this.#bytes = larger;
    }
    return start;
  }

  int(value: number, size: number): this {
    const start = this.#room(size);
    this.#bytes.writeUIntLE(value, start, size);
    return this;
  }

  long(value: bigint): this {
    const start = this.#room(8);
    this.#bytes.writeBigUInt64LE(BigInt.asUintN(64, value), start);
    return this;
  }

  /** In as few bytes as it needs. */
  length(value: number | bigint): this {
    if (value < NULL) return this.int(Number(value), 1);
    if (value < 2 ** 16) return this.int(0xfc, 1).int(Number(value), 2);
    return value < 2 ** 24 ? this.int(0xfd, 1).int(Number(value), 3) : this.int(0xfe, 1).long(BigInt(value));
  }

  bytes(bytes: Uint8Array): this {
    const start = this.#room(bytes.length);
    this.#bytes.set(bytes, start);
    return this;
  }

  /** With its length. */
  value(bytes: Buffer | null): this {
    return bytes === null ? this.int(NULL, 1) : this.length(bytes.length).bytes(bytes);
  }

  /** Ended by a zero byte. */
  string(text: string): this {
    return this.bytes(Buffer.from(`${text}\0`));
  }

  end(): Buffer {
    const size = this.#used - HEADER_BYTES;
    if (size < FULL) {
      this.#bytes.writeUInt32LE(size, 0);
      return this.#bytes.subarray(0, this.#used);
    }
    const pieces: Buffer[] = [];
    for (let at = HEADER_BYTES; at <= this.#used; at += FULL) {
      const piece = this.#bytes.subarray(at, Math.min(at + FULL, this.#used));
      pieces.push(Buffer.of(piece.length, piece.length >> 8, piece.length >> 16, pieces.length / 2), piece);
    }
    return Buffer.concat(pieces);
  }
}

/** Reads a payload. A field that runs past its end is a protocol violation. */
export class PacketReader {
  readonly #bytes: Buffer;
  #offset: number;

  constructor(payload: Buffer, offset = 0) {
    this.#bytes = payload;
    this.#offset = offset;
  }

  get isAtEnd(): boolean {
    return this.#offset >= this.#bytes.length;
  }

  #advance(size: number): number {
    if (size < 0 || this.#offset + size > this.#bytes.length) throw malformed();
    this.#offset += size;
    return this.#offset - size;
  }

  int(size: number): number {
    return this.#bytes.readUIntLE(this.#advance(size), size);
  }

  signed(size: number): number {
    return this.#bytes.readIntLE(this.#advance(size), size);
  }

  long(): bigint {
    return this.#bytes.readBigUInt64LE(this.#advance(8));
  }

  /** A number in as few bytes as it needs. */
  number(): number | bigint {
    const first = this.int(1);
    if (first < NULL) return first;
    return first === 0xfe ? this.long() : this.int(first - 0xfa);
  }

  bytes(size: number): Buffer {
    return this.#bytes.subarray(this.#advance(size), this.#offset);
  }

  /** With its length. */
  value(): Buffer | null {
    if (this.#bytes[this.#offset] !== NULL) return this.bytes(Number(this.number()));
    this.#offset++;
    return null;
  }

  /** Up to a zero byte, or the end. */
  string(): string {
    const end = this.#bytes.indexOf(0, this.#offset);
    const text = (end < 0 ? this.rest() : this.bytes(end - this.#offset)).toString();
    this.#offset += Number(end >= 0);
    return text;
  }

  rest(): Buffer {
    return this.bytes(this.#bytes.length - this.#offset);
  }
}
