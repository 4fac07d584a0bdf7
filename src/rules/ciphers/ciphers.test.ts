import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Algorithm } from '../../api/schema.ts';
import { cipherOfForm, createCipher, standInCipher } from './catalog.ts';
import { logicalColumns } from './column-order.ts';
import { logicalType } from './logical-type.ts';

const { cases } = JSON.parse(readFileSync('test/fixtures/vectors/ciphers.json', 'utf8'));
const hex = (digit: string, length: number) => digit.repeat(length);
const reversible = (digit: string): Algorithm[] => [
  { type: 'AES', properties: { 'aes-key-value': digit } },
  { type: 'aes-256-gcm', properties: { 'aes-gcm-key': hex(digit, 64) } },
  { type: 'RC4', properties: { 'rc4-key-value': hex(digit, 5) } },
  { type: 'SM4', properties: { 'sm4-key': hex(digit, 32), 'sm4-mode': 'ECB' } },
  { type: 'SM4', properties: { 'sm4-key': hex(digit, 32), 'sm4-mode': 'CBC', 'sm4-iv': hex('0', 32) } },
];

test('stores what ShardingSphere stores', () => {
  for (const { plaintext, ciphertext, ...algorithm } of cases) {
    const cipher = createCipher(algorithm.type === 'CHAR_DIGEST_LIKE' ? 'Like' : 'Cipher', algorithm);
    expect(cipher.encrypt([plaintext, null, plaintext])).toEqual([ciphertext, null, ciphertext]);
    if (cipher.decrypt) expect(cipher.decrypt([null, `${ciphertext}  `])).toEqual([null, plaintext]);
  }
});

test.each(reversible('1'))('$type gives any batch back, and knows how long it is stored', (algorithm) => {
  const cipher = createCipher('Cipher', algorithm);
  const batches = fc.array(fc.option(fc.string({ unit: 'binary', maxLength: 200, size: 'max' })));
  const roundTrip = fc.property(batches, (values) => {
    const stored = cipher.encrypt(values);
    expect(cipher.decrypt?.(stored)).toEqual(values);
    expect(stored.map((text) => text?.length)).toEqual(
      values.map((value) => (value === null ? undefined : cipher.storedLength(Buffer.byteLength(value)))),
    );
  });
  fc.assert(roundTrip, { seed: 1, numRuns: 30 });
});

test.each([0, 1, 2, 3, 4])('names the value that is damaged or under another key (%i)', (at) => {
  const [ours, theirs] = ['1', '2'].map((digit) => createCipher('Cipher', reversible(digit)[at]));
  const [good, foreign] = [ours, theirs].map((cipher) => cipher.encrypt(['a value of some length'])[0]);
  for (const bad of [foreign, 'XXX', `${good}!`, '555-0101']) {
    expect(() => ours.decrypt?.([good, null, bad])).toThrow(expect.objectContaining({ index: 2 }));
  }
  expect(ours.decrypt?.([good])).toEqual(['a value of some length']);
});

test('refuses bad algorithms without quoting a key', () => {
  expect(() => createCipher('Cipher', { type: 'RC4', properties: { 'rc4-key-value': 'k3y' } })).toThrow(
    /^rc4-key-value of RC4 must be 5 to 255 bytes\.$/,
  );
  expect(() => standInCipher('Assisted', { type: 'AES_256_GCM' }, ['aes-gcm-key'])).toThrow('Use HMAC_SHA256');
  const algorithm = { type: 'MD5', keysSecretRef: { name: 'keys', key: 'k' } };
  for (const keys of [undefined, '{"salt": s3cret']) {
    expect(() => cipherOfForm({ column: 'c', role: 'Cipher', use: 'Read', algorithm }, keys)).toThrow(
      /^The Secret keys, with the keys of the column c, is missing or damaged/,
    );
  }
});

test.each([
  ['bigint', ' +007', '7'],
  ['bigint', '-9223372036854775808', '-9223372036854775808'],
  ['numeric(6,2)', '-0.004', '0.00'],
  ['numeric(6, 2)', '1.005', '1.01'],
  ['numeric(6,2)', '-.5e1', '-5.00'],
  ['character(4)', 'ab      ', 'ab'],
  ['character varying(3)', '😀b    ', '😀b '],
  ['date', '2024-2-29T00:00:00.000+02:00', '2024-02-29'],
  ['boolean', 't', 'true'],
  ['uuid', '{A0EEBC999C0B4EF8BB6D6BB9BD380A11}', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
])('as %s, %j is %j', (type, input, canonical) => {
  expect(logicalType(type, 'PostgreSQL').canonical(input)).toBe(canonical);
});

test('keeps the limits of a type', () => {
  const type = (name: string) => logicalType(name, 'PostgreSQL');
  expect(() => type('smallint').canonical('32768')).toThrow('out of range');
  expect(() => type('numeric(3,1)').canonical('99.95')).toThrow('out of range');
  expect(() => type('varchar(2)').canonical('abc')).toThrow('too long');
  expect(() => type('date').canonical('2023-02-29')).toThrow('out of range');
  expect(() => logicalType('int(10) unsigned', 'MySQL').canonical('-1')).toThrow('out of range');
  expect(['1.5', '1.0'].map(type('int').sought)).toEqual([undefined, '1']);
  for (const name of ['numeric', 'real', 'text[]', 'citext']) expect(() => type(name)).toThrow('cannot be encrypted');
});

test('a column keeps its place when its first form is dropped', () => {
  const column = (name, follows, ...forms) => ({ name, follows, forms: forms.map((one) => ({ column: one })) });
  expect(logicalColumns([column('b', undefined, 'b', 'b_c')], ['a', 'b', 'c', 'b_c'])).toEqual(['a', 'b', 'c']);
  const encrypted = [column('c', ['a', 'gone', 'b'], 'c_c'), column('b', ['a', 'gone'], 'b_c', 'b_a')];
  expect(logicalColumns(encrypted, ['a', 'd', 'c_c', 'b_c', 'b_a', 'gone'])).toEqual(['a', 'b', 'c', 'd', 'gone']);
});
