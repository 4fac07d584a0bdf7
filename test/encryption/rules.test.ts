import { expect, test } from 'vitest';
import { parseScript } from '../../src/ral/parse.ts';
import { reverseResources } from '../../src/ral/reverse/index.ts';
import { translateScript } from '../../src/ral/translate.ts';
import { installation } from '../cli/support.ts';
import { secret } from '../support/resources.ts';

const SHOP = `CREATE DATABASE shop;
  REGISTER STORAGE UNIT ds_0 (HOST='127.0.0.1', PORT=5432, DB='a', USER='u'), ds_1 (HOST='127.0.0.1', PORT=5432, DB='b', USER='u');
  CREATE SHARDING TABLE RULE t_user (STORAGE_UNITS(ds_1), SHARDING_COLUMN=id, TYPE(NAME=MOD, PROPERTIES('sharding-count'=2)));`;
const aes = (key) => `TYPE(NAME='AES', PROPERTIES('aes-key-value'=${key}))`;
const simple = (table, key = "'k1'", column = 'pwd') =>
  `${table} (COLUMNS((NAME=${column}, CIPHER=c, ENCRYPT_ALGORITHM(${aes(key)}))))`;
const FULL = `t_user (COLUMNS(
  (NAME=phone, DATA_TYPE='varchar(20)', PLAIN=phone, CIPHER=phone_c, CIPHER_DATA_TYPE='text', ASSISTED_QUERY_COLUMN=phone_a,
   LIKE_QUERY_COLUMN=phone_l, ENCRYPT_ALGORITHM(${aes("'hush'")}),
   ASSISTED_QUERY_ALGORITHM(TYPE(NAME='MD5', PROPERTIES('salt'=SECRET('salts', 'phone')))),
   LIKE_QUERY_ALGORITHM(TYPE(NAME='CHAR_DIGEST_LIKE', PROPERTIES('delta'=2))), EXACT_MATCH=true)), QUERY_WITH_CIPHER_COLUMN=false)`;

const translate = (text, start = {}) =>
  translateScript(parseScript(text, 'x.ral').statements, { database: 'shop', ...start });

async function keysIn(store, name) {
  const { data } = await store.get('Secret', name);
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, Buffer.from(value, 'base64').toString()]));
}

test('a literal key goes into a Secret, is never shown, and is never overwritten or deleted', async () => {
  const { run, rows, spec, store, changes } = await installation(
    `${SHOP} CREATE ENCRYPT RULE ${FULL}, ${simple('t_note')}`,
  );
  expect(JSON.stringify(await spec('EncryptRule', 'shop.t-user'))).not.toContain('hush');
  expect(await rows('SHOW ENCRYPT TABLE RULE t_user')).toEqual([
    {
      table: 't_user',
      logic_column: 'phone',
      cipher_column: 'phone_c',
      plain_column: 'phone',
      assisted_query_column: 'phone_a',
      like_query_column: 'phone_l',
      encryptor_type: 'AES',
      encryptor_props: 'aes-key-value=******',
      assisted_query_type: 'MD5',
      assisted_query_props: 'salt=******',
      like_query_type: 'CHAR_DIGEST_LIKE',
      like_query_props: 'delta=2',
      query_with_cipher_column: 'false',
    },
  ]);
  expect(await rows('SHOW RULES USED STORAGE UNIT ds_0')).toEqual([{ type: 'encrypt', name: 't_note' }]);
  expect((await rows('SHOW RULES USED STORAGE UNIT ds_1')).map(({ type }) => type)).toEqual(['sharding', 'encrypt']);
  expect(await changes(`ALTER ENCRYPT RULE ${simple('t_note')}`)).toEqual([
    'keep Secret/shop.t-note.keys',
    'keep EncryptRule/shop.t-note',
  ]);
  await run(`ALTER ENCRYPT RULE ${simple('t_note', "'k2'")}`);
  expect(JSON.stringify(await spec('EncryptRule', 'shop.t-note'))).toContain('c.aes-key-value.2');
  await run('DROP ENCRYPT RULE t_note');
  await run('DROP DATABASE shop');
  expect(await store.list('EncryptRule')).toEqual([]);
  expect(await keysIn(store, 'shop.t-note.keys')).toEqual({ 'c.aes-key-value': 'k1', 'c.aes-key-value.2': 'k2' });
});

test('a bad rule is refused, and no error quotes a key', async () => {
  const { run } = await installation(`${SHOP} CREATE ENCRYPT RULE ${simple('t_note')}`);
  const column = (clauses, algorithm = aes("'hush'")) =>
    `CREATE ENCRYPT RULE t (COLUMNS((NAME=a, ${clauses}, ENCRYPT_ALGORITHM(${algorithm}))))`;
  for (const [text, code] of [
    [`CREATE ENCRYPT RULE ${simple('t_note')}`, 'DuplicateRule'],
    [`ALTER ENCRYPT RULE ${simple('t_user')}`, 'UnknownRule'],
    ['DROP ENCRYPT RULE t_user', 'UnknownRule'],
    [`CREATE ENCRYPT RULE ${simple('t_user', "'hush'", 'id')}`, 'InvalidRule'],
    [column('PLAIN=c, CIPHER=c'), 'InvalidRule'],
    [column("DATA_TYPE='jsonb', CIPHER=c"), 'InvalidRule'],
    [column("CIPHER=c, CIPHER_DATA_TYPE='text, x int'"), 'InvalidRule'],
    [column('CIPHER=c, LIKE_QUERY=l'), 'InvalidRule'],
    [column('CIPHER=c', "TYPE(NAME='AES_256_GCM', PROPERTIES('aes-gcm-key'='hush'))"), 'InvalidAlgorithm'],
    [column('CIPHER=c', "TYPE(NAME='AES', PROPERTIES('aes-key'='hush'))"), 'InvalidAlgorithm'],
  ]) {
    await expect(run(text), text).rejects.toMatchObject({ code, message: expect.not.stringContaining('hush') });
  }
  expect(() => translate(column('CIPHER=c'), { refusesPasswords: true })).toThrow('has a key in clear');
});

test('a rule goes to RAL and back', () => {
  const { manifests, warnings } = translate(`CREATE ENCRYPT RULE ${FULL}`);
  expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining('holds keys in clear')]);
  const rules = manifests.filter(({ kind }) => kind === 'EncryptRule');
  const reversed = reverseResources(rules);
  expect([reversed.warnings, translate(reversed.script).manifests]).toEqual([[], rules]);
});

test('EXPORT has the keys, and IMPORT takes them, flat or nested', async () => {
  const { run, rows, store } = await installation(`${SHOP} CREATE ENCRYPT RULE ${FULL}`);
  await expect(run('EXPORT DATABASE CONFIGURATION')).rejects.toThrow('is not in the Secret salts');
  await store.create(secret('salts', { phone: 'pepper' }));
  const [{ result }] = await rows('EXPORT DATABASE CONFIGURATION');
  expect(result).toMatch(/!ENCRYPT.*cipherColumn: phone_c.*exactMatch: true.*aes-key-value: hush.*salt: pepper/s);
  const imported = async (text) => {
    await run('DROP DATABASE shop');
    await run("IMPORT DATABASE CONFIGURATION FROM FILE 'shop.yaml'", { files: { read: async () => text } });
  };
  await imported(result);
  expect(await rows('EXPORT DATABASE CONFIGURATION')).toEqual([{ result }]);
  await imported(`${result.slice(0, result.indexOf('- !ENCRYPT'))}- !ENCRYPT
  tables: {t: {columns: {pwd: {cipher: {name: pwd_c, encryptorName: e}, assistedQuery: {name: pwd_a, encryptorName: m}}}}}
  encryptors: {e: {type: AES, props: {aes-key-value: 0123, digest-algorithm-name: SHA-1}}, m: {type: MD5}}`);
  expect(await rows('SHOW ENCRYPT RULES')).toMatchObject([{ cipher_column: 'pwd_c', assisted_query_type: 'MD5' }]);
  expect(await keysIn(store, 'shop.t.keys')).toEqual({ 'pwd-c.aes-key-value': '0123' });
});
