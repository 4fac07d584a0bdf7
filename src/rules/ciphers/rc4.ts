import { type Cipher, eachValue } from './cipher.ts';
import { decoded, encodedLength, plainText } from './encoding.ts';

function keyStream(key: Buffer, length: number): Buffer {
  const state = Buffer.from(Array.from({ length: 256 }, (_, index) => index));
  const at = (index: number): number => state[index & 255] as number;
  const swap = (i: number, j: number): void => {
    [state[i & 255], state[j & 255]] = [at(j), at(i)];
  };
  for (let i = 0, j = 0; i < 256; i++) {
    j = (j + at(i) + (key[i % key.length] as number)) & 255;
    swap(i, j);
  }
  const stream = Buffer.alloc(length);
  for (let i = 1, j = 0; i <= length; i++) {
    j = (j + at(i)) & 255;
    swap(i, j);
    stream[i - 1] = at(at(i) + at(j));
  }
  return stream;
}

/** OpenSSL 3 leaves RC4 out by default. The stream restarts for each value, so it is made once. */
export function rc4Cipher(key: Buffer): Cipher {
  let stream = keyStream(key, 256);
  const mixed = (bytes: Buffer): Buffer => {
    if (bytes.length > stream.length) stream = keyStream(key, bytes.length * 2);
    for (let at = 0; at < bytes.length; at++) bytes[at] = (bytes[at] as number) ^ (stream[at] as number);
    return bytes;
  };
  return {
    deterministic: true,
    storedLength: (bytes) => encodedLength(bytes, 'base64'),
    encrypt: (values) => eachValue(values, (value) => mixed(Buffer.from(value)).toString('base64')),
    decrypt: (stored) => eachValue(stored, (value, index) => plainText(mixed(decoded(value, 'base64', index)), index)),
  };
}
