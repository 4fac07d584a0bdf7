const NULL = 0xfb;
const WIDTHS: Record<number, number> = { 252: 2, 253: 3, 254: 8 };

/** Reads the protocol's little-endian fields one after another. */
export class Cursor {
  bytes: Buffer;
  offset: number;

  constructor(bytes: Buffer, offset = 0) {
    this.bytes = bytes;
    this.offset = offset;
  }

  /** A length or a count, never a user's value. */
  integer(width: number): number {
    this.offset += width;
    return this.bytes.readUIntLE(this.offset - width, Math.min(width, 6));
  }

  /** A length-encoded integer; -1 stands for NULL. */
  length(): number {
    const first = this.bytes[this.offset++] as number;
    if (first < NULL) return first;
    return first === NULL ? -1 : this.integer(WIDTHS[first] as number);
  }

  take(length: number): Buffer {
    this.offset += length;
    if (this.offset > this.bytes.length) throw new RangeError('a field runs past the end of its packet');
    return this.bytes.subarray(this.offset - length, this.offset);
  }

  /** A field of a row. */
  field(): Buffer | null {
    const length = this.length();
    return length < 0 ? null : this.take(length);
  }

  skipField(): void {
    const length = this.length();
    if (length > 0) this.offset += length;
  }
}
