import { Framer } from '../framer.ts';

export const HEADER_BYTES = 5;

/** Where the message that starts at this offset ends. */
export function frameEnd(bytes: Buffer, offset: number): number {
  return offset + 1 + bytes.readUInt32BE(offset + 1);
}

export class FrameReader extends Framer {
  end(bytes: Buffer, offset: number): number {
    if (offset + HEADER_BYTES > bytes.length) return offset + HEADER_BYTES;
    const size = frameEnd(bytes, offset) - offset;
    if (size < HEADER_BYTES || size > this.maxBytes) throw new RangeError(`invalid message length ${size - 1}`);
    return offset + size;
  }
}
