import { hash } from 'node:crypto';
import type { Form } from '../../api/encrypted-table.ts';
import { RalError } from '../../api/errors.ts';
import type { Algorithm } from '../../api/schema.ts';
import { type Catalog, instantiate, listOf, type Properties } from '../properties.ts';
import { cbcCipher, ecbCipher } from './block.ts';
import type { Cipher } from './cipher.ts';
import { charDigest, hmacDigest, saltedDigest } from './digests.ts';
import { gcmCipher } from './gcm.ts';
import { rc4Cipher } from './rc4.ts';
import { stampCipher } from './stamp.ts';

/** As given: `Properties` trims a value and quotes it in errors, and neither may happen to a key. */
type Values = Readonly<Record<string, string>>;
export type CipherRole = Exclude<Form['role'], 'Plain'>;

/** Each secret property, with a well-formed value by which the others can be checked without the Secret. */
const STAND_INS: Values = {
  'aes-key-value': 'x',
  'aes-gcm-key': '0'.repeat(64),
  'hmac-key': '0'.repeat(64),
  'rc4-key-value': 'xxxxx',
  salt: '',
  'sm3-salt': '',
  'sm4-key': '0'.repeat(32),
  'sm4-iv': '0'.repeat(32),
};

const DIGESTS = ['SHA-1', 'SHA-224', 'SHA-256', 'SHA-384', 'SHA-512', 'MD5'];

function badSecret({ type }: Properties, name: string, expectation: string): RalError {
  return new RalError('InvalidAlgorithm', `${name} of ${type} must be ${expectation}.`);
}

function hexKey(properties: Properties, name: string, bytes: number): Buffer {
  const text = properties.text(name) ?? '';
  if (text.length === bytes * 2 && /^[0-9a-f]*$/i.test(text)) return Buffer.from(text, 'hex');
  throw badSecret(properties, name, `${bytes * 2} hexadecimal digits, as from openssl rand -hex ${bytes}`);
}

function oneOf(properties: Properties, name: string, choices: readonly string[]): string {
  const given = properties.text(name)?.toUpperCase();
  const choice = given === undefined ? choices[0] : choices.find((one) => one.toUpperCase() === given);
  if (choice === undefined) throw properties.invalid(name, listOf(choices, 'or'));
  return choice;
}

const CIPHERS: Catalog<Cipher, Values> = {
  AES_256_GCM: {
    required: ['aes-gcm-key'],
    optional: [],
    create: (properties) => gcmCipher(hexKey(properties, 'aes-gcm-key', 32)),
  },
  HMAC_SHA256: {
    required: ['hmac-key'],
    optional: [],
    create: (properties) => hmacDigest(hexKey(properties, 'hmac-key', 32)),
  },
  AES: {
    required: ['aes-key-value'],
    optional: ['digest-algorithm-name'],
    create(properties, { 'aes-key-value': key }): Cipher {
      if (!key) throw badSecret(properties, 'aes-key-value', 'at least one character');
      const digest = oneOf(properties, 'digest-algorithm-name', DIGESTS).replace('-', '');
      return ecbCipher('aes-128-ecb', hash(digest, key, 'buffer').subarray(0, 16), 'base64');
    },
  },
  RC4: {
    required: ['rc4-key-value'],
    optional: [],
    create(properties, values): Cipher {
      const key = Buffer.from(values['rc4-key-value'] ?? '');
      if (key.length < 5 || key.length > 255) throw badSecret(properties, 'rc4-key-value', '5 to 255 bytes');
      return rc4Cipher(key);
    },
  },
  SM4: {
    required: ['sm4-key', 'sm4-mode'],
    optional: ['sm4-iv', 'sm4-padding'],
    create(properties): Cipher {
      const key = hexKey(properties, 'sm4-key', 16);
      // Two names for one padding.
      oneOf(properties, 'sm4-padding', ['PKCS5Padding', 'PKCS7Padding']);
      if (oneOf(properties, 'sm4-mode', ['ECB', 'CBC']) === 'ECB') return ecbCipher('sm4-ecb', key, 'hex');
      return cbcCipher('sm4-cbc', key, hexKey(properties, 'sm4-iv', 16), 'hex');
    },
  },
  MD5: { required: [], optional: ['salt'], create: (_, { salt = '' }) => saltedDigest('md5', salt) },
  SM3: {
    required: [],
    optional: ['sm3-salt'],
    create(properties, { 'sm3-salt': salt = '' }): Cipher {
      if (salt.length !== 0 && salt.length !== 8) throw badSecret(properties, 'sm3-salt', 'empty or 8 characters');
      return saltedDigest('sm3', salt);
    },
  },
  CHAR_DIGEST_LIKE: {
    required: [],
    optional: ['delta', 'mask', 'start', 'dict'],
    create(properties, { dict = '' }): Cipher {
      const mask = properties.integer('mask', 1, 0x7fff, 0xf7d);
      // Beyond this lie the halves of surrogate pairs, which are no characters.
      const start = properties.integer('start', 0, 0xd7ff - mask, 0x4e00);
      return charDigest({ delta: properties.integer('delta', 0, 0xffff, 1), mask, start, dictionary: dict });
    },
  },
};

/** Such a property lives in a Secret, and is never shown. */
export function isSecretProperty(name: string): boolean {
  return Object.hasOwn(STAND_INS, name);
}

/** The algorithm's properties include the secret ones. No error quotes those. */
export function createCipher(role: CipherRole, { type, properties = {} }: Algorithm): Cipher {
  const algorithm = { type: type.replaceAll('-', '_'), properties };
  const cipher = instantiate(CIPHERS, 'an encryption algorithm', algorithm, properties);
  const unfit = (purpose: string, remedy: string): RalError =>
    new RalError('InvalidAlgorithm', `${type.toUpperCase()} cannot fill ${purpose}. Use ${remedy}.`);
  if (role === 'Like' && !cipher.characterwise) throw unfit('a like-query column', 'CHAR_DIGEST_LIKE');
  if (role === 'Cipher' && cipher.characterwise) throw unfit('a cipher column', 'AES_256_GCM');
  if (role === 'Assisted' && (cipher.characterwise || !cipher.deterministic)) {
    throw unfit('an assisted-query column', 'HMAC_SHA256');
  }
  return cipher;
}

/** For checking an algorithm, and learning what it can do, where the named properties are in Secrets out of reach. */
export function standInCipher(role: CipherRole, algorithm: Algorithm, withheld: readonly string[]): Cipher {
  const standIns = Object.fromEntries(withheld.map((name) => [name, STAND_INS[name] ?? '']));
  return createCipher(role, { type: algorithm.type, properties: { ...algorithm.properties, ...standIns } });
}

function readKeys(json: string): Values | undefined {
  try {
    const keys: unknown = JSON.parse(json);
    const isMap = typeof keys === 'object' && keys !== null && !Array.isArray(keys);
    return isMap && Object.values(keys).every((value) => typeof value === 'string') ? (keys as Values) : undefined;
  } catch {
    // The parser's message quotes its input.
    return undefined;
  }
}

/** `keys` is the text that the form's keysSecretRef points to, if that exists. */
export function cipherOfForm({ column, role, algorithm }: Form, keys: string | undefined): Cipher {
  if (role === 'Plain' || !algorithm) throw new RalError('InvalidAlgorithm', `The column ${column} has no algorithm.`);
  const { type, properties, keysSecretRef } = algorithm;
  if (role === 'Stamp') return stampCipher(properties?.revision ?? '0');
  const secrets = keysSecretRef ? readKeys(keys ?? '') : {};
  if (!secrets) {
    throw new RalError(
      'WrongState',
      `The Secret ${keysSecretRef?.name}, with the keys of the column ${column}, is missing or damaged. Restore it.`,
    );
  }
  return createCipher(role, { type, properties: { ...properties, ...secrets } });
}
