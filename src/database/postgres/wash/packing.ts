// A batch travels as one value a column. A message and an object for each row would double its cost on both sides.
import { randomBytes } from 'node:crypto';
import type { Values } from '../../wash.ts';

/** No value holds this, as nobody can know it. */
const MARK = `\x1f${randomBytes(6).toString('base64url')}`;
const [SEPARATOR, NULL] = [`${MARK},`, `${MARK}-`];

export const packedText = (column: string): string =>
  `string_agg(coalesce(${column}::text, '${NULL}'), '${SEPARATOR}')`;

export const unpackedText = (parameter: string): string =>
  `unnest(string_to_array(${parameter}, '${SEPARATOR}', '${NULL}'))`;

export function unpack(text: string | null | undefined): Values {
  return text?.split(SEPARATOR).map((value) => (value === NULL ? null : value)) ?? [];
}

/** The server takes an empty text for no values at all, so there is one too many. */
export function pack(values: Values): string {
  return values.map((value) => value ?? NULL).join(SEPARATOR) + SEPARATOR;
}

const HEADER_BYTES = 20;
const COUNT_AT = 12;

export const packedArray = (column: string): string => `array_send(array_agg(${column}))`;

/** An array in the binary format, of a type with a fixed size. */
export class FixedArray {
  readonly #bytes: Buffer;
  readonly #length: number;
  readonly #width: number;

  constructor(hex: string) {
    this.#bytes = Buffer.from(hex.slice(2), 'hex');
    this.#length = this.#bytes.readUInt32BE(COUNT_AT);
    this.#width = (this.#bytes.length - HEADER_BYTES) / this.#length;
  }

  /** For a type of four bytes. */
  isZero(position: number): boolean {
    return this.#bytes.readUInt32BE(HEADER_BYTES + position * this.#width + 4) === 0;
  }

  /** As a parameter. The positions ascend. */
  only(positions: readonly number[]): Buffer {
    if (positions.length === this.#length) return this.#bytes;
    const bytes = Buffer.allocUnsafe(HEADER_BYTES + positions.length * this.#width);
    this.#bytes.copy(bytes, 0, 0, HEADER_BYTES);
    bytes.writeUInt32BE(positions.length, COUNT_AT);
    let end = HEADER_BYTES;
    for (const position of positions) {
      const start = HEADER_BYTES + position * this.#width;
      for (let at = start; at < start + this.#width; at++) bytes[end++] = this.#bytes[at] ?? 0;
    }
    return bytes;
  }
}
