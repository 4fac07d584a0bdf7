import { randomBytes } from 'node:crypto';
import { type Cipher, eachValue } from './cipher.ts';

/** Says nothing of the value. It shows the database's guard that a write is new, and which forms its proxy knew. */
export function stampCipher(revision: string): Cipher {
  return {
    deterministic: false,
    encrypt(values): (string | null)[] {
      const stamp = `${revision}:${randomBytes(6).toString('base64url')}`;
      return eachValue(values, () => stamp);
    },
    storedLength: () => 32,
  };
}
