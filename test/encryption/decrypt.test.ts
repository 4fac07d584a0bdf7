import { expect, test } from 'vitest';
import { openStore, publish, startRuntime } from '../node/runtimes.ts';
import { secret } from '../support/resources.ts';
import { form } from './forms.ts';

const ONE = "'Lm04PRW+sp+mG/QuimAUew=='";
const MANUAL = `SELECT ${ONE}, decrypt(t_user, pwd_cipher, ${ONE}) UNION SELECT 'XXX', decrypt(t_user, pwd_cipher, 'XXX');`;

test("decrypt() answers the manual's example, for administrators, once the key is there", async () => {
  const store = await openStore();
  const forms = [
    form('pwd_cipher', 'Cipher', 'Read', { type: 'AES', keysSecretRef: { name: 'pinned', key: 'keys' } }),
    form('pwd_digest', 'Assisted', 'Read', { type: 'MD5' }),
  ];
  await publish(store, { encryptedTables: [{ name: 't_user', columns: [{ name: 'pwd', forms }] }] });
  const node = await startRuntime(store, 'a');
  const warnings = [];
  const run = async (text, administrator = true) => {
    const caller = { user: { name: 'u', administrator }, database: 'shop', signal: new AbortController().signal };
    const [{ result }] = await node.recognize(text).run({ ...caller, warn: (message) => warnings.push(message) });
    return result;
  };
  await expect(run(MANUAL)).rejects.toThrow('The Secret pinned');
  await store.create(secret('pinned', { keys: '{"aes-key-value":"123456abc"}' }));
  await expect.poll(() => node.view.databases.get('shop').keys.size).toBe(1);

  for (const text of [MANUAL, MANUAL.replace(/'([^']*)'/g, '‘$1’')]) {
    expect((await run(text)).rows).toEqual([
      [ONE.slice(1, -1), '1'],
      ['XXX', null],
    ]);
  }
  expect(warnings[0]).toContain('SELECT number 2 is damaged');
  const select = `SELECT decrypt(t_user, pwd, ${ONE}) AS pwd`;
  expect(await run(`${select} UNION ${select}`)).toEqual({ columns: ['pwd'], rows: [['1']] });
  expect((await run(`${select} UNION ALL ${select}`)).rows).toHaveLength(2);
  await expect(run(select, false)).rejects.toMatchObject({ sqlState: '42501' });
  await expect(run("SELECT decrypt(t_user, pwd_cipher, 'XXX')")).rejects.toMatchObject({ sqlState: '22000' });
  await expect(run(select.replace('pwd', 'pwd_digest'))).rejects.toThrow('one-way');
  await expect(run(select.replace('t_user', 'other'))).rejects.toMatchObject({ code: 'UnknownRule' });
  for (const sql of [
    "SELECT 'decrypt(a, b)'",
    "SELECT decrypt('\\x00', 'key', 'aes')",
    "SELECT decrypt(a, b, 'c') FROM t",
  ]) {
    expect(node.recognize(sql)).toBeUndefined();
  }
});
