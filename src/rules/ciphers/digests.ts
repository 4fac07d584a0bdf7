import { createHmac, createSecretKey, hash } from 'node:crypto';
import { type Cipher, eachValue } from './cipher.ts';

function oneWay(digest: (value: string) => string): Cipher {
  const { length } = digest('');
  return { deterministic: true, storedLength: () => length, encrypt: (values) => eachValue(values, digest) };
}

export function saltedDigest(name: string, salt: string): Cipher {
  return oneWay((value) => hash(name, value + salt));
}

export function hmacDigest(keyBytes: Buffer): Cipher {
  const key = createSecretKey(keyBytes);
  return oneWay((value) => createHmac('sha256', key).update(value).digest('hex'));
}

interface CharDigestSettings {
  delta: number;
  mask: number;
  start: number;
  dictionary: string;
}

const isWildcard = (unit: number): boolean => unit === 0x25 || unit === 0x5f;

export function charDigest({ delta, mask, start, dictionary }: CharDigestSettings): Cipher {
  const positions = new Map(dictionary.split('').map((unit, index) => [unit.charCodeAt(0), index]));
  const turn = (unit: number): number => {
    if (isWildcard(unit)) return unit;
    const masked = unit <= 255 ? (unit + delta) & mask : (((positions.get(unit) ?? unit) + delta) & mask) + start;
    // PostgreSQL cannot store the character 0.
    return isWildcard(masked) || masked === 0 ? unit : masked;
  };
  const digest = (value: string): string => {
    let text = '';
    for (let at = 0; at < value.length; at++) text += String.fromCharCode(turn(value.charCodeAt(at)));
    return text;
  };
  return {
    deterministic: true,
    characterwise: true,
    storedLength: (bytes) => bytes,
    encrypt: (values) => eachValue(values, digest),
  };
}
