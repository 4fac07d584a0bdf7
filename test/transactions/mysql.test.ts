import { expect, test } from 'vitest';
import { useOwnMariaDb } from '../support/mariadb.ts';
import { startMysqlProxy } from '../support/mysql-proxy.ts';
import { byColumn } from '../support/proxy.ts';

const mariadb = useOwnMariaDb();

async function shop(transactionType) {
  const proxy = await startMysqlProxy(mariadb, { tables: { t: byColumn('id', 2) }, settings: { transactionType } });
  const client = await proxy.connect();
  await client.run('CREATE TABLE t (id int PRIMARY KEY, n int)');
  await client.run('INSERT INTO t VALUES (0, 0), (1, 0), (3, 0)');
  const script = async (statements, on = client) => {
    for (const sql of statements.split('; ')) await on.run(sql);
  };
  const numbers = async () => (await client.rows('SELECT n FROM t ORDER BY id')).join();
  return { ...proxy, client, script, numbers };
}

test.each(['XA', 'BASE'])("%s keeps MySQL's ways of beginning and ending a transaction", async (type) => {
  const { client, script, numbers, units } = await shop(type);
  await script('SET autocommit = 0; SET TRANSACTION ISOLATION LEVEL READ COMMITTED');
  for (const id of [0, 1]) await client.run('UPDATE t SET n = n + 1 WHERE id = ?', [id]);
  // A statement that fails on its second shard is undone alone.
  await expect(client.run('INSERT INTO t VALUES (2, 9), (1, 9)')).rejects.toMatchObject({ errno: 1062 });
  await script('COMMIT; SELECT * FROM t WHERE id = 0; UPDATE t SET n = 2 WHERE id = 3; COMMIT');
  await script(
    'UPDATE t SET n = 9; ROLLBACK; SET autocommit = 1; START TRANSACTION READ ONLY; SELECT * FROM t; COMMIT',
  );
  await script('BEGIN; UPDATE t SET n = n + 10; ALTER TABLE t ADD note text; ROLLBACK');
  expect(await numbers()).toBe('11,11,12');
  await script('TRUNCATE t; REPLACE INTO t (id, n) VALUES (0, 5), (1, 6)');
  expect(await numbers()).toBe('5,6');
  expect(await units.ds_0.query('XA RECOVER')).toEqual([]);
  if (type === 'BASE') expect(await units.ds_1.query('SELECT * FROM ral_operator_undo')).toEqual([]);
});

test.each(['XA', 'BASE'])('under %s, the victim of a deadlock within a unit loses all its branches', async (type) => {
  const { client, connect, script, numbers } = await shop(type);
  const other = await connect();
  await script('BEGIN; INSERT INTO t VALUES (2, 1); UPDATE t SET n = 1 WHERE id = 1');
  await script('BEGIN; INSERT INTO t VALUES (4, 1); UPDATE t SET n = 1 WHERE id = 3', other);
  const finish = (on, id) => script(`UPDATE t SET n = 1 WHERE id = ${id}; COMMIT`, on).catch(({ errno }) => errno);
  expect((await Promise.all([finish(client, 3), finish(other, 1)])).sort()).toEqual([1213, undefined]);
  expect(await numbers()).toBe('0,1,1,1');
  for (const each of [client, other]) await script('UPDATE t SET n = n + 1', each);
  expect(await numbers()).toBe('2,3,3,3');
});
