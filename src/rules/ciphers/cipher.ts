/** NULL stays NULL under every algorithm. */
export type Batch = readonly (string | null)[];

/** One algorithm under one key. It takes values in batches, which is ten times as fast for the block ciphers. */
export interface Cipher {
  /** Equal values give equal text, so that the database can look a value up. */
  readonly deterministic: boolean;
  /** Each character is turned by itself, so that the database can narrow a LIKE. */
  readonly characterwise?: boolean;
  encrypt(values: Batch): (string | null)[];
  /** Absent from a one-way algorithm. Throws an UndecryptableError. */
  decrypt?(stored: Batch): (string | null)[];
  /** The most characters that a value of so many UTF-8 bytes is stored in. */
  storedLength(bytes: number): number;
}

export class UndecryptableError extends Error {
  /** The value's position in its batch. */
  readonly index: number;

  constructor(index: number) {
    super('the value is damaged, or was not encrypted with this algorithm and key');
    this.index = index;
  }
}

export function eachValue(values: Batch, turn: (value: string, index: number) => string): (string | null)[] {
  return values.map((value, index) => (value === null ? null : turn(value, index)));
}
