import { expect, test } from 'vitest';
import { useOwnMariaDb } from '../support/mariadb.ts';
import { startMysqlProxy } from '../support/mysql-proxy.ts';
import { byColumn } from '../support/proxy.ts';

const mariadb = useOwnMariaDb({ 'max-allowed-packet': '1M' });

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

test('a refused ANALYZE of a write does not commit as ANALYZE TABLE does', async () => {
  const { client, script, numbers } = await shop('LOCAL');
  await script('BEGIN; UPDATE t SET n = 7');
  await expect(client.run('ANALYZE UPDATE t SET n = n')).rejects.toMatchObject({ errno: 1235 });
  await script('ROLLBACK');
  expect(await numbers()).toBe('0,0,0');
});

test('BASE keeps LAST_INSERT_ID(n), and commits under sql_safe_updates', async () => {
  const { client, script, numbers } = await shop('BASE');
  await script('SET sql_safe_updates = 1');
  expect(await client.run('UPDATE t SET n = LAST_INSERT_ID(n + 41) WHERE id = 1')).toMatchObject({ insertId: 41 });
  expect(await client.value('SELECT LAST_INSERT_ID()')).toBe('41');
  await script('UPDATE t SET n = n + 1 WHERE id IN (0, 1)');
  expect(await numbers()).toBe('1,42,0');
});

test('XA prepares what a function may have written in a SELECT, unless it cannot have', async () => {
  const { client, script, units } = await shop('XA');
  await units.ds_1.query(`CREATE TABLE log (n int);
    CREATE FUNCTION note() RETURNS int DETERMINISTIC BEGIN INSERT INTO log VALUES (1); RETURN 1; END;
    CREATE FUNCTION pure() RETURNS int DETERMINISTIC RETURN 1`);
  const decisions = async () => Number(await units.ds_0.value('SELECT count(*) FROM ral_operator_decisions'));
  const [before, reads] = [await decisions(), 'SELECT * FROM t WHERE id = 0; SELECT pure() FROM t WHERE id = 1'];
  await script('BEGIN; UPDATE t SET n = 1 WHERE id = 0; SELECT count(*) FROM t; COMMIT');
  await script(`SET TRANSACTION READ ONLY; BEGIN; ${reads}; COMMIT`);
  expect(await decisions()).toBe(before);
  await script('BEGIN; UPDATE t SET n = 2 WHERE id = 0; SELECT note() FROM t WHERE id = 1; COMMIT');
  await script(`BEGIN; ${reads}; COMMIT`);
  expect([await decisions(), await client.rows('SELECT * FROM log')]).toEqual([before + 2, [['1']]]);
  expect(await units.ds_1.query('XA RECOVER')).toEqual([]);
});

test('waits for locks are limited, unless the client or the server has chosen a limit', async () => {
  const { client, connect } = await shop('LOCAL');
  const limits = (on) => on.rows('SELECT @@innodb_lock_wait_timeout, @@lock_wait_timeout FROM t WHERE id = 1');
  expect(await limits(client)).toEqual([['10', '60']]);
  await client.run('SET innodb_lock_wait_timeout = 50');
  expect(await limits(client)).toEqual([['50', '60']]);
  await mariadb.administer('SET GLOBAL innodb_lock_wait_timeout = 120');
  expect(await limits(await connect())).toEqual([['120', '60']]);
});

test("a transaction's first BASE writes may be to a parent and then its child", async () => {
  const { client, script } = await shop('BASE');
  await script(`CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE keyless (id int REFERENCES parent (id))`);
  await script('CREATE TABLE child (id int PRIMARY KEY, FOREIGN KEY (id) REFERENCES parent (id) ON DELETE CASCADE)');
  await script('BEGIN; INSERT INTO parent VALUES (1); INSERT INTO child VALUES (1); COMMIT');
  expect(await client.rows('SELECT * FROM child')).toEqual([['1']]);
});

test("BASE refuses a row too large to record, and leaves the client's time zone alone", async () => {
  const { client, script } = await shop('BASE');
  await script(`CREATE TABLE big (id int PRIMARY KEY, b longblob); SET time_zone = '+05:00'`);
  await expect(client.run(`INSERT INTO big VALUES (1, REPEAT('x', 600000))`)).rejects.toThrow(
    /cannot undo a row of more/,
  );
  expect(await client.value('SELECT TIMEDIFF(NOW(), UTC_TIMESTAMP())')).toBe('05:00:00');
});
