/** Cuts a byte stream at the ends of a protocol's messages. A split message is joined only when more can be told. */
export abstract class Framer {
  protected readonly maxBytes: number;
  #pending: Buffer[] = [];
  #pendingBytes = 0;
  #needed = 0;

  constructor(maxBytes = Number.POSITIVE_INFINITY) {
    this.maxBytes = maxBytes;
  }

  /**
   * Where the message that starts at this offset ends, or where more of its length is to be learnt. Throws a RangeError
   * at a length that cannot be.
   */
  abstract end(bytes: Buffer, offset: number): number;

  /** The messages that are whole now, if any. */
  push(chunk: Buffer): Buffer | undefined {
    let bytes = chunk;
    if (this.#pendingBytes > 0) {
      this.#pending.push(chunk);
      this.#pendingBytes += chunk.length;
      if (this.#pendingBytes < this.#needed) return undefined;
      bytes = Buffer.concat(this.#pending, this.#pendingBytes);
      this.#pending = [];
    }
    let whole = 0;
    let end = this.end(bytes, 0);
    for (; end <= bytes.length; end = this.end(bytes, whole)) whole = end;
    this.#needed = end - whole;
    this.#pendingBytes = bytes.length - whole;
    if (this.#pendingBytes === 0) return bytes;
    this.#pending = [bytes.subarray(whole)];
    return whole > 0 ? bytes.subarray(0, whole) : undefined;
  }
}
