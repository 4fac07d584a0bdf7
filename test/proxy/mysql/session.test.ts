import { afterAll, beforeAll, expect, test } from 'vitest';
import { useMariaDb } from '../../support/mariadb.ts';
import { openMysqlProxy, startMysqlProxy } from '../../support/mysql-proxy.ts';
import { byColumn, PASSWORD } from '../../support/proxy.ts';

const mariadb = useMariaDb();
const SOON = { timeout: 5000, interval: 10 };
const tables = { t: byColumn('id') };
const TABLE =
  'CREATE TABLE t (id int PRIMARY KEY, n int, body longblob); INSERT INTO t (id, n) VALUES (0, 0), (1, 0), (2, 0), (3, 0)';

let proxy: Awaited<ReturnType<typeof openMysqlProxy>>;
beforeAll(async () => {
  proxy = await openMysqlProxy(mariadb, { tables });
  await proxy.shop.query(TABLE);
});
afterAll(() => proxy.close());

const errno = (work) =>
  work.then(
    () => 'no error',
    (error) => error.errno,
  );
const isRunning = (text) =>
  expect
    .poll(
      () =>
        mariadb.administer(
          `SELECT 1 FROM information_schema.processlist WHERE info LIKE '%${text}%' AND id <> connection_id()`,
        ),
      SOON,
    )
    .not.toEqual([]);

test('state follows its client to every shard, and reaches nobody else', async () => {
  const shared = await startMysqlProxy(mariadb, { tables, pool: { maxSize: 1 } });
  const [first, second] = [await shared.connect(), await shared.connect()];
  await first.query(TABLE);
  await first.query(`SET time_zone = '+09:00', @word = _latin1 x'e9' COLLATE latin1_bin, @exact = 1.50, @big = ~0;
    SET SESSION TRANSACTION ISOLATION LEVEL SERIALIZABLE; SELECT count(*), x'ff00' INTO @count, @bytes FROM t`);
  const state = 'SELECT DISTINCT @@time_zone, @word, collation(@word), @exact, @big, @count, hex(@bytes) FROM t';
  const isolation = "SHOW VARIABLES WHERE Variable_name LIKE 't%_isolation'";
  for (const _ of [1, 2]) {
    expect(await second.rows(state)).toEqual([['SYSTEM', null, 'binary', null, null, null, null]]);
    expect((await second.rows(isolation))[0][1]).toBe('REPEATABLE-READ');
    expect(await first.rows(state)).toEqual([
      ['+09:00', 'é', 'latin1_bin', '1.50', '18446744073709551615', '4', 'FF00'],
    ]);
    expect((await first.rows(isolation))[0][1]).toBe('SERIALIZABLE');
  }
  await first.reset();
  expect(await first.rows('SELECT @@time_zone, @word, database()')).toEqual([['SYSTEM', null, 'shop']]);
});

test('a variable that is set in a transaction reaches the shards that have joined it', async () => {
  const client = await proxy.connect();
  await client.query('BEGIN; SELECT * FROM t; SET @n = 5');
  expect(await client.value('SELECT sum(@n) FROM t WHERE id = 1')).toBe('5');
  await client.query('ROLLBACK');
  expect(await client.rows('SELECT @row := @row + 1 FROM t, (SELECT @row := @n) AS start')).toHaveLength(4);
  expect(await client.value('SELECT @row')).toBe('9');
});

test('with autocommit off, a transaction begins by itself', async () => {
  const [client, other] = [await proxy.connect(), await proxy.connect()];
  const status = async (sql) => (await client.run(sql)).serverStatus & 3;
  expect([
    await status('SET @old = @@autocommit, autocommit = OFF'),
    await client.value('SELECT @@autocommit'),
  ]).toEqual([0, '0']);
  expect(await status('UPDATE t SET n = 1')).toBe(1);
  await client.query('SAVEPOINT s; UPDATE t SET n = 2; ROLLBACK TO s');
  expect(await other.value('SELECT sum(n) FROM t')).toBe('0');
  expect(await status('SET autocommit = @old')).toBe(2);
  expect(await other.value('SELECT sum(n) FROM t')).toBe('4');
  await client.query('SET TRANSACTION READ ONLY; BEGIN');
  expect(await errno(client.query('UPDATE t SET n = 0'))).toBe(1792);
  await client.query('ROLLBACK; UPDATE t SET n = 0');
});

test('a deadlock on one unit ends the transaction on all', async () => {
  const [victim, other] = [await proxy.connect(), await proxy.connect()];
  await victim.query('BEGIN; UPDATE t SET n = 7 WHERE id = 1; UPDATE t SET n = 7 WHERE id = 0');
  await other.query('BEGIN; INSERT INTO t (id) VALUES (10), (12), (14); UPDATE t SET n = 8 WHERE id = 2');
  const outcomes = [errno(victim.query('UPDATE t SET n = 77 WHERE id = 2'))];
  await isRunning('n = 77');
  outcomes.push(errno(other.query('UPDATE t SET n = 8 WHERE id = 0')));
  expect(await Promise.all(outcomes)).toEqual([1213, 'no error']);
  await victim.query('COMMIT');
  await other.query('ROLLBACK');
  expect(await victim.value('SELECT sum(n) FROM t')).toBe('0');
});

test('a client whose transaction loses a connection loses its own', async () => {
  const client = await proxy.connect();
  await client.query('BEGIN; UPDATE t SET n = 9');
  const [[id]] =
    await mariadb.administer(`SELECT id FROM information_schema.processlist JOIN information_schema.innodb_trx
    ON trx_mysql_thread_id = id WHERE db = '${proxy.units.ds_1.name}'`);
  await mariadb.administer(`KILL ${id}`);
  expect(await errno(client.query('UPDATE t SET n = 10 WHERE id = 1'))).toBe(1158);
  await expect(client.query('UPDATE t SET n = 11 WHERE id = 0')).rejects.toThrow(/closed|lost/i);
  expect(await proxy.shop.value('SELECT sum(n) FROM t')).toBe('0');
});

test('KILL QUERY ends a statement on all of its shards, for the same user only', async () => {
  const [client, killer] = [await proxy.connect(), await proxy.connect()];
  const admin = await proxy.connect({ user: 'admin' });
  expect(await client.value('SELECT connection_id()')).toBe(`${client.threadId}`);
  const outcome = errno(client.query('SELECT id FROM t WHERE sleep(30) = 0 ORDER BY id'));
  await isRunning('sleep(30)');
  const running = (await killer.rows('SHOW PROCESSLIST')).filter((row) => row.at(-1)?.includes('sleep(30)'));
  expect(running.map(([id]) => id)).toEqual([`${client.threadId}`]);
  await killer.query(`KILL QUERY ${client.threadId}`);
  expect([await outcome, await client.value('SELECT count(*) FROM t')]).toEqual([1317, '4']);
  expect([await errno(killer.query(`KILL ${admin.threadId}`)), await errno(killer.query('KILL 1'))]).toEqual([
    1095, 1094,
  ]);
  await admin.query(`KILL ${client.threadId}`);
  await expect(client.query('SELECT 1')).rejects.toThrow();
});

test('temporary tables and locks pin a connection until the client goes', async () => {
  const [client, other] = [await proxy.connect(), await proxy.connect()];
  await client.query(
    "CREATE TEMPORARY TABLE mine (n int); INSERT INTO mine SELECT id FROM t; DO get_lock('ral-test', 0)",
  );
  expect([await errno(other.query('SELECT * FROM mine')), await other.value("SELECT get_lock('ral-test', 0)")]).toEqual(
    [1146, '0'],
  );
  expect(await client.value('SELECT sum(n) FROM mine')).toBe('6');
  await client.end();
  expect(await other.value("SELECT get_lock('ral-test', 5)")).toBe('1');
});

test('warnings, errors and counts are those of the last statement', async () => {
  const client = await proxy.connect();
  expect((await client.run('INSERT IGNORE INTO t (id) VALUES (0), (1)')).warningStatus).toBe(2);
  await proxy.shop.query('SELECT * FROM t');
  expect(await client.value('SHOW COUNT(*) WARNINGS')).toBe('2');
  expect(await client.rows('SHOW WARNINGS LIMIT 1')).toEqual([
    ['Warning', '1062', expect.stringContaining("Duplicate entry '0'")],
  ]);
  await errno(client.query('SELECT nothing FROM t'));
  expect(await client.rows('SHOW ERRORS')).toEqual([['Error', '1054', expect.any(String)]]);
  await client.query('SELECT SQL_CALC_FOUND_ROWS * FROM t WHERE id > 0 LIMIT 1');
  expect(await client.value('SELECT found_rows()')).toBe('3');
  await client.query('SELECT * FROM t');
  expect(await client.rows('SHOW WARNINGS')).toEqual([]);
  await client.query('SET sql_select_limit = 3');
  expect([await client.rows('SELECT id FROM t ORDER BY id DESC'), await client.value('SELECT sum(id) FROM t')]).toEqual(
    [[['3'], ['2'], ['1']], '6'],
  );
});

test('packets past 16 MB go both ways, in both protocols', async () => {
  const client = await proxy.connect();
  // With its length, this value fills a packet of the text protocol exactly.
  for (const size of [2 ** 24 - 5, 2 ** 24 + 1000]) {
    const body = Buffer.alloc(size, 'ab');
    await client.execute('UPDATE t SET body = ? WHERE id = 1', [body]);
    expect((await client.send('SELECT body FROM t WHERE id = 1'))[0][0][0].equals(body)).toBe(true);
    expect((await client.send('SELECT body FROM t WHERE id > ? ORDER BY id', [0]))[0][0][0].equals(body)).toBe(true);
  }
  expect(await client.value(`SELECT length('${'x'.repeat(2 ** 24)}') AS n`)).toBe(`${2 ** 24}`);
  await client.query('UPDATE t SET body = NULL');
});

test('a query of several statements stops at the first that fails', async () => {
  const client = await proxy.connect();
  const [results] = await client.query("SELECT ';' AS a; -- ;\n DO 1; SELECT count(*) AS b FROM t;");
  expect(results).toMatchObject([[{ a: ';' }], { affectedRows: 0 }, [{ b: '4' }]]);
  expect(await errno(client.query('SET @a = 1; SELECT nothing; SET @a = 2'))).toBe(1054);
  expect(await client.value('SELECT @a')).toBe('1');
  expect(await errno((await proxy.connect({ multipleStatements: false })).query('DO 1; DO 2'))).toBe(1064);
});

test('a prepared statement outlives a change of its table', async () => {
  const client = await proxy.connect();
  const select = () => client.rows('SELECT * FROM t WHERE id = ?', [3]);
  expect(await select()).toEqual([['3', '0', null]]);
  await proxy.shop.query("ALTER TABLE t ADD more char(1) DEFAULT 'x'");
  expect(await select()).toEqual([['3', '0', null, 'x']]);
  await proxy.shop.query('ALTER TABLE t DROP more');
  expect(await errno(client.prepare('SELECT nothing FROM t WHERE id = ?'))).toBe(1054);
});

test('a client without a database can look around, choose one, and change its user', async () => {
  const client = await proxy.connect({ database: undefined });
  expect(await client.rows('SELECT database(), @@max_allowed_packet > 0')).toEqual([[null, '1']]);
  expect([await client.rows('SHOW DATABASES'), await client.rows('SHOW TABLES FROM shop')]).toEqual([
    [['shop']],
    [['t']],
  ]);
  expect([await errno(client.query('SELECT * FROM t')), await errno(client.query('USE other'))]).toEqual([1046, 1044]);
  expect(await client.value('SELECT count(*) FROM shop.t')).toBe('4');
  await client.query('USE shop; BEGIN; DELETE FROM t');
  await client.changeUser({ user: 'admin', password: PASSWORD, database: 'shop' });
  expect(await client.rows('SELECT current_user(), count(*) FROM t')).toEqual([['admin@%', '4']]);
  await client.ping();
});

test.each([
  'SELECT @@version_comment LIMIT 1',
  'SELECT @@session.auto_increment_increment AS step, @@character_set_client, now(), version()',
  "SHOW SESSION STATUS LIKE 'Ssl_cipher'",
  'SHOW STATUS',
  'SHOW COLLATION',
  'SHOW STORAGE ENGINES',
  'SHOW GRANTS FOR CURRENT_USER()',
  'SHOW CREATE DATABASE shop',
  'SHOW TABLE STATUS FROM `shop`',
  'SHOW EVENTS FROM shop',
  'SHOW FULL COLUMNS FROM t FROM shop',
  'SHOW KEYS FROM shop.t',
  "SHOW FUNCTION STATUS WHERE Db = 'shop'",
  "SELECT * FROM information_schema.TABLES t JOIN information_schema.COLUMNS c USING (TABLE_NAME) WHERE t.TABLE_SCHEMA = 'shop'",
])('tools ask as they connect: %s', async (sql) => {
  const client = await proxy.connect({ database: undefined });
  const [[text, fields], [binary]] = [await client.send(sql), await client.send(sql, [])];
  expect([fields.length > 0, binary.length]).toEqual([true, text.length]);
});

test('a prepared statement outlives a trigger of ours that MariaDB dates before it', async () => {
  const shared = await startMysqlProxy(mariadb, { tables: {}, pool: { maxSize: 1 } });
  const client = await shared.connect();
  await client.query('CREATE TABLE single (id int)');
  // The server overlooks a trigger only on a table that has one already.
  await shared.units.ds_0.query(`
    CREATE TABLE ral_operator_seen (id int);
    CREATE TRIGGER early BEFORE DELETE ON single FOR EACH ROW DELETE FROM ral_operator_seen`);
  await client.send('INSERT INTO single VALUES (?)', [1]);
  await shared.units.ds_0.query(`
    SET timestamp = unix_timestamp() - 60;
    CREATE TRIGGER late BEFORE INSERT ON single FOR EACH ROW INSERT INTO ral_operator_seen VALUES (NEW.id)`);
  await client.send('INSERT INTO single VALUES (?)', [2]);
  expect(await shared.units.ds_0.column('SELECT id FROM ral_operator_seen')).toEqual(['2']);
  expect(await shared.units.ds_0.column('SELECT id FROM single ORDER BY id')).toEqual(['1', '2']);
});
