import { expect, test } from 'vitest';
import { createShop, startStandalone } from '../node/proxies.ts';
import { usePostgres } from '../support/postgres.ts';

const postgres = usePostgres();
const rule = (key) => `t_user (COLUMNS((NAME=pwd, DATA_TYPE='int', CIPHER=pwd_cipher,
  ENCRYPT_ALGORITHM(TYPE(NAME='AES', PROPERTIES('aes-key-value'='${key}'))))))`;

test('a rule comes before its table, keeps its key, and nothing reaches the log', async () => {
  const { proxy } = await startStandalone('--log-level=debug');
  const { shop, ds0 } = await createShop(postgres, proxy);
  await shop.rows('SET DIST VARIABLE sql_show = true; SET DIST VARIABLE general_query_log = true');
  await shop.rows(`CREATE ENCRYPT RULE ${rule('123456abc')}`);
  await shop.rows(
    "CREATE TABLE t_user (id int PRIMARY KEY, pwd int); INSERT INTO t_user VALUES (1, '01'), (2, 7355608)",
  );
  const [stored] = await ds0.column('SELECT pwd_cipher FROM t_user WHERE id = 1');
  expect(stored).toBe('Lm04PRW+sp+mG/QuimAUew==');
  expect(await shop.value(`SELECT decrypt(t_user, pwd_cipher, '${stored}')`)).toBe('1');
  expect(await shop.failure(`ALTER ENCRYPT RULE ${rule('another-key')}`)).toMatch(/REENCRYPT.*taken back/);
  expect(await shop.failure('SELECT FROM t_user WHERE pwd = 7355608 7355608')).toMatch(/^42601(?!.*7355608)/);
  await expect.poll(() => shop.rows('EXPORT DATABASE CONFIGURATION').then(() => shop.notices.splice(0))).toEqual([]);
  await shop.rows('DROP ENCRYPT RULE t_user');
  expect(shop.notices.at(-1)).toContain('stays encrypted');
  await shop.rows('EXPORT DATABASE CONFIGURATION');
  expect(shop.notices.at(-1)).toContain('may lack the keys');
  expect(await shop.rows('SELECT * FROM t_user WHERE pwd = 7355608')).toEqual([['2', '7355608']]);
  await expect.poll(() => JSON.stringify(proxy.logs)).toContain('WHERE pwd = ?');
  expect(JSON.stringify(proxy.logs)).not.toMatch(/7355608|123456abc|another-key/);
});
