import { isUtf8 } from 'node:buffer';
import { UndecryptableError } from './cipher.ts';

export type Encoding = 'base64' | 'hex';

// Node skips what it cannot decode, so damage has to be looked for first.
const WELL_FORMED = { base64: /^[A-Za-z0-9+/]*={0,2}$/, hex: /^[0-9a-fA-F]*$/ };
const GROUP = { base64: 4, hex: 2 };

export function encodedLength(bytes: number, encoding: Encoding): number {
  return encoding === 'hex' ? bytes * 2 : Math.ceil(bytes / 3) * 4;
}

/** Without the spaces that a char(n) column adds. */
export function checkedText(stored: string, encoding: Encoding, index: number): string {
  const text = stored.trim();
  if (text.length % GROUP[encoding] !== 0 || !WELL_FORMED[encoding].test(text)) throw new UndecryptableError(index);
  return text;
}

export function decoded(stored: string, encoding: Encoding, index: number): Buffer {
  return Buffer.from(checkedText(stored, encoding, index), encoding);
}

/** A wrong key seldom gives UTF-8, and for algorithms without a tag there is no other sign of one. */
export function plainText(bytes: Buffer, index: number, start = 0, end = bytes.length): string {
  const text = bytes.toString('utf8', start, end);
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) throw new UndecryptableError(index);
  return text;
}
