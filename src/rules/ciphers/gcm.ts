import { createCipheriv, createDecipheriv, createSecretKey, randomBytes } from 'node:crypto';
import { type Cipher, eachValue, UndecryptableError } from './cipher.ts';
import { decoded, encodedLength, plainText } from './encoding.ts';

const VERSION = Buffer.from([1]);
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const HEAD_BYTES = VERSION.length + NONCE_BYTES;

/** Stores Base64 of the format's version, a random nonce, the ciphertext and the tag. */
export function gcmCipher(keyBytes: Buffer): Cipher {
  const key = createSecretKey(keyBytes);
  return {
    deterministic: false,
    storedLength: (bytes) => encodedLength(HEAD_BYTES + bytes + TAG_BYTES, 'base64'),
    encrypt(values): (string | null)[] {
      const nonces = randomBytes(values.length * NONCE_BYTES);
      return eachValue(values, (value, index) => {
        const nonce = nonces.subarray(index * NONCE_BYTES, (index + 1) * NONCE_BYTES);
        const cipher = createCipheriv('aes-256-gcm', key, nonce);
        const parts = [VERSION, nonce, cipher.update(value, 'utf8'), cipher.final(), cipher.getAuthTag()];
        return Buffer.concat(parts).toString('base64');
      });
    },
    decrypt: (stored) =>
      eachValue(stored, (value, index) => {
        const bytes = decoded(value, 'base64', index);
        if (bytes.length < HEAD_BYTES + TAG_BYTES || bytes[0] !== VERSION[0]) throw new UndecryptableError(index);
        const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(VERSION.length, HEAD_BYTES));
        const plain = decipher.setAuthTag(bytes.subarray(-TAG_BYTES)).update(bytes.subarray(HEAD_BYTES, -TAG_BYTES));
        try {
          decipher.final();
        } catch {
          throw new UndecryptableError(index);
        }
        return plainText(plain, index);
      }),
  };
}
