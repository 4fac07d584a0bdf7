import { createCipheriv, createDecipheriv } from 'node:crypto';
import { type Batch, type Cipher, eachValue, UndecryptableError } from './cipher.ts';
import { checkedText, decoded, type Encoding, encodedLength, plainText } from './encoding.ts';

const BLOCK = 16;

const padded = (bytes: number): number => bytes + BLOCK - (bytes % BLOCK);

/** Removes PKCS#7 padding. */
function unpadded(blocks: Buffer, start: number, end: number, index: number): string {
  const padding = blocks[end - 1] ?? 0;
  if (padding < 1 || padding > BLOCK) throw new UndecryptableError(index);
  for (let at = end - padding; at < end; at++) if (blocks[at] !== padding) throw new UndecryptableError(index);
  return plainText(blocks, index, start, end - padding);
}

function checkBlocks(bytes: number, index: number): number {
  if (bytes === 0 || bytes % BLOCK !== 0) throw new UndecryptableError(index);
  return bytes;
}

const roomFor = (values: Batch, size: (value: string) => number): Buffer =>
  Buffer.allocUnsafe(values.reduce((sum, value) => (value === null ? sum : sum + size(value)), 0));

/** Blocks are independent, so one call does a whole batch, and one OpenSSL context does every batch. */
export function ecbCipher(name: string, key: Buffer, encoding: Encoding): Cipher {
  const forward = createCipheriv(name, key, null).setAutoPadding(false);
  const backward = createDecipheriv(name, key, null).setAutoPadding(false);
  return {
    deterministic: true,
    storedLength: (bytes) => encodedLength(padded(bytes), encoding),
    encrypt(values): (string | null)[] {
      const input = roomFor(values, (value) => value.length * 3 + BLOCK);
      const bounds = [0];
      let end = 0;
      for (const value of values) {
        if (value !== null) {
          const length = input.write(value, end);
          const padding = padded(length) - length;
          end += length;
          for (let count = 0; count < padding; count++) input[end++] = padding;
        }
        bounds.push(end);
      }
      const output = forward.update(input.subarray(0, end));
      return eachValue(values, (_, index) => output.toString(encoding, bounds[index], bounds[index + 1]));
    },
    decrypt(stored): (string | null)[] {
      const input = roomFor(stored, (value) => value.length);
      const bounds = [0];
      let end = 0;
      for (const [index, value] of stored.entries()) {
        if (value !== null) end += checkBlocks(input.write(checkedText(value, encoding, index), end, encoding), index);
        bounds.push(end);
      }
      const output = backward.update(input.subarray(0, end));
      return eachValue(stored, (_, index) => unpadded(output, bounds[index] ?? 0, bounds[index + 1] ?? 0, index));
    },
  };
}

/** Every value starts from the same vector. */
export function cbcCipher(name: string, key: Buffer, vector: Buffer, encoding: Encoding): Cipher {
  return {
    deterministic: true,
    storedLength: (bytes) => encodedLength(padded(bytes), encoding),
    encrypt: (values) =>
      eachValue(values, (value) => {
        const cipher = createCipheriv(name, key, vector);
        return Buffer.concat([cipher.update(value), cipher.final()]).toString(encoding);
      }),
    decrypt: (stored) =>
      eachValue(stored, (value, index) => {
        const input = decoded(value, encoding, index);
        const end = checkBlocks(input.length, index);
        return unpadded(createDecipheriv(name, key, vector).setAutoPadding(false).update(input), 0, end, index);
      }),
  };
}
