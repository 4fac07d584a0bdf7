import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { byFlavor, isMysql, MariaDbServer, TestMariaDb, useOwnMariaDb } from '../support/mariadb.ts';
import { NUMBERS, scenario, sharded } from './scenario.ts';

const mariadb = useOwnMariaDb();

const GTIDS = { 'gtid-mode': 'ON', 'enforce-gtid-consistency': 'ON' };
const LOG_STATUS = isMysql('8.2') ? 'SHOW BINARY LOG STATUS' : 'SHOW MASTER STATUS';
const SEMI_SYNC = `rpl_semi_sync_${byFlavor('master', 'source')}`;

async function ownServer(settings = {}) {
  const servers = new TestMariaDb();
  servers.server = await MariaDbServer.create(settings);
  onTestFinished(() => servers.server.destroy());
  return servers;
}

/** A job whose source is alone on its server. */
async function apart(settings = {}, schema = NUMBERS) {
  const own = await ownServer(settings);
  const job = await scenario(mariadb, schema, { sourceServers: own });
  return { own, job };
}

const CHANGES = `INSERT INTO t VALUES (2000, 0), (2001, 0); UPDATE t SET n = 0 WHERE id < 500;
  UPDATE t SET id = -id WHERE id BETWEEN 600 AND 610; DELETE FROM t WHERE id > 990 AND id < 2001`;

test.for([
  ['minimal row images', 'SET binlog_row_image = MINIMAL', ''],
  byFlavor(
    [
      'compressed events',
      'SET GLOBAL log_bin_compress = ON, GLOBAL log_bin_compress_min_len = 10',
      'SET GLOBAL log_bin_compress = OFF',
    ],
    ['compressed transactions', 'SET binlog_transaction_compression = ON', ''],
  ),
  ['full row metadata', 'SET GLOBAL binlog_row_metadata = FULL', 'SET GLOBAL binlog_row_metadata = DEFAULT'],
  ['logged statements', `SET ${byFlavor('binlog_annotate_row_events', 'binlog_rows_query_log_events')} = ON`, ''],
  ['no checksums', 'SET GLOBAL binlog_checksum = NONE', 'SET GLOBAL binlog_checksum = CRC32'],
  ['new files', 'FLUSH BINARY LOGS; FLUSH BINARY LOGS', 'FLUSH BINARY LOGS'],
  ['savepoints', 'BEGIN; SAVEPOINT s; DELETE FROM t; ROLLBACK TO s', 'COMMIT'],
  [
    'DDL that changes no row',
    `CREATE TABLE u LIKE t; TRUNCATE u; ALTER TABLE t ADD INDEX (n), COMMENT 'x'`,
    'ANALYZE TABLE t',
  ],
])('changes are followed by key through %s, live and after a restart', async ([, before, after]) => {
  const job = await scenario(mariadb, NUMBERS);
  await job.run(async (migration) => {
    await job.source.query([before, CHANGES, after].filter(Boolean).join(';'));
    await migration.round();
    await job.expectEqual();
    await job.source.query('DELETE FROM t WHERE id = 2001');
  });
  await job.run();
  await job.expectEqual();
  expect(job.notices).toEqual([]);
});

test.for([
  'TRUNCATE t; INSERT INTO t VALUES (1, 1)',
  'SET binlog_format = STATEMENT; UPDATE t SET n = 0',
  'CREATE VIEW v AS SELECT * FROM t; SET binlog_format = STATEMENT; DELETE FROM v WHERE id > 5',
  'CREATE TABLE u LIKE t; INSERT INTO u VALUES (7, 7); RENAME TABLE t TO gone, u TO t',
  `CREATE TABLE u LIKE t; ${byFlavor('CREATE OR REPLACE', 'DROP TABLE t; CREATE')} TABLE t LIKE u`,
  'ALTER TABLE t PARTITION BY HASH (id) PARTITIONS 2; ALTER TABLE t TRUNCATE PARTITION p0',
  `ALTER TABLE t ADD x varchar(9) DEFAULT 'x' FIRST; DELETE FROM t WHERE id < 9; ALTER TABLE t DROP x`,
  'ALTER TABLE t ALTER id SET DEFAULT 5000; SET binlog_row_image = MINIMAL; INSERT INTO t (n) VALUES (1)',
])('rows that the binlog does not name are copied again: %s', async (statements) => {
  const job = await scenario(mariadb, NUMBERS);
  await job.run();
  await job.source.query(statements);
  await job.run();
  await job.expectEqual();
  expect(job.notices).toContain('Reloading');
});

test.runIf(isMysql())('partial updates of JSON, generated keys and tagged GTIDs are followed by key', async () => {
  const { job } = await apart(
    { ...GTIDS, 'sql-generate-invisible-primary-key': 'ON', 'binlog-row-value-options': 'PARTIAL_JSON' },
    `CREATE TABLE t (body json, id int, n int, KEY ((CAST(body->'$.tags' AS UNSIGNED ARRAY))), KEY ((n * 2)));
     INSERT INTO t SELECT JSON_OBJECT('text', REPEAT('x', 200), 'tags', JSON_ARRAY(i), 'n', i), i, i FROM generate_series(1, 20) AS i`,
  );
  await job.run(async (migration) => {
    if (isMysql('8.3')) await job.source.query(`SET gtid_next = 'AUTOMATIC:mine'`);
    await job.source.query(`UPDATE t SET body = JSON_REPLACE(body, '$.n', 0) WHERE id < 9;
      SET binlog_row_image = MINIMAL; UPDATE t SET body = JSON_REMOVE(body, '$.n'), my_row_id = my_row_id + 99 WHERE id > 15`);
    await migration.round();
  });
  await job.expectEqual();
  expect(job.notices).toEqual([]);
  expect(await job.source.column('SHOW TABLES')).toEqual(['t']);
});

test('a column that is added halts the job until the target has it too', async () => {
  const job = await scenario(mariadb, NUMBERS);
  const add = `ALTER TABLE %t ADD zone varchar(9) NOT NULL DEFAULT 'none' FIRST`;
  await job.failure(async (migration) => {
    await job.source.query(`DELETE FROM t WHERE id = 1; ${add.replace('%t', 't')}; INSERT INTO t VALUES ('a', 0, 0)`);
    await migration.round();
  });
  expect(await job.failure()).toMatchObject({ reason: 'SchemaChanged' });
  await job.onEachShard(add);
  await job.run();
  await job.expectEqual();
});

async function prepared(job, name, statement) {
  const client = await job.source.connect();
  await client.query(`XA START '${name}'; ${statement}; XA END '${name}'; XA PREPARE '${name}'`);
  return async (outcome) => {
    await client.query(`XA ${outcome} '${name}'`);
    await client.end();
  };
}

test('an XA transaction arrives when it commits, also across a restart', async () => {
  const job = await scenario(mariadb, NUMBERS);
  const endFirst = await prepared(job, 'first', 'INSERT INTO t VALUES (0, 0)');
  let endLast: (outcome: string) => Promise<void>;
  const running = job.run(async (migration) => {
    await job.expectEqual();
    const endKept = await prepared(job, 'kept', 'UPDATE t SET n = 0 WHERE id = 1');
    const endUndone = await prepared(job, 'undone', 'DELETE FROM t WHERE id = 2');
    endLast = await prepared(job, 'last', 'DELETE FROM t WHERE id = 3');
    await migration.round();
    await endKept('COMMIT');
    await endUndone('ROLLBACK');
    await migration.round();
    await job.expectEqual();
  });
  await expect.poll(() => job.targets[1].tables()).toHaveLength(2);
  await endFirst('COMMIT');
  await running;
  await endLast('COMMIT');
  await job.run();
  await job.expectEqual();
  expect(job.notices).toEqual([]);
});

/** With no replica to answer, a commit is in the binlog and not yet visible. */
async function commitInvisibly(own, job, statement) {
  if (isMysql()) await own.administer(`INSTALL PLUGIN ${SEMI_SYNC} SONAME 'semisync_source.so'`);
  await own.administer(`SET GLOBAL ${SEMI_SYNC}_timeout = 600000, GLOBAL ${SEMI_SYNC}_wait_point = AFTER_SYNC,
                            GLOBAL ${SEMI_SYNC}_enabled = ON`);
  const committed = (await job.source.connect()).query(statement);
  await expect
    .poll(() => own.administer(`SELECT 1 FROM information_schema.processlist WHERE state LIKE '%semi-sync%'`))
    .toHaveLength(1);
  return async function reveal() {
    await own.administer(`SET GLOBAL ${SEMI_SYNC}_enabled = OFF`);
    await committed;
  };
}

test.skipIf(isMysql()).for(['before the job', 'during it', 'across a restart'])(
  'a commit that waits for a replica %s arrives',
  async (when) => {
    const { own, job } = await apart();
    const insert = () => commitInvisibly(own, job, 'INSERT INTO t SELECT id + 1000, n FROM t');
    job.rule.streamChannel = { blockQueueSize: 500 };
    let reveal = when === 'before the job' ? await insert() : undefined;
    await job.run(async (migration) => {
      reveal ??= await insert();
      await migration.round();
      await migration.round();
      expect((await job.onEachShard('SELECT id FROM %t')).flat()).toHaveLength(1000);
      await reveal();
      if (when !== 'across a restart') await migration.round();
    });
    if (when === 'across a restart') await job.run();
    await job.expectEqual();
  },
);

test.runIf(isMysql()).for([
  ['with', GTIDS, 'SELECT (WAIT_FOR_EXECUTED'],
  ['without', { 'gtid-mode': 'OFF' }, 'INSERT INTO ral_operator_barrier'],
])('on MySQL %s GTIDs, a round waits for a commit that waits for a replica', async ([, settings, waiting]) => {
  const { own, job } = await apart(settings);
  await job.run(async (migration) => {
    const reveal = await commitInvisibly(own, job, 'INSERT INTO t SELECT id + 1000, n FROM t');
    const round = migration.round();
    await expect
      .poll(() => own.administer(`SELECT 1 FROM information_schema.processlist WHERE info LIKE '${waiting}%'`))
      .toHaveLength(1);
    await reveal();
    await round;
  });
  await job.expectEqual();
});

test('a purged binlog halts the job, and one that it has passed does not', async () => {
  const { job } = await apart();
  const purge = async () => {
    await job.source.query('FLUSH BINARY LOGS');
    const [[last]] = await job.source.query(LOG_STATUS);
    const attempt = () => job.source.query(`PURGE BINARY LOGS TO '${last}'; SHOW BINARY LOGS`);
    await expect.poll(attempt, { timeout: 20_000 }).toHaveLength(1);
  };
  await job.run(async (migration) => {
    await purge();
    await migration.round();
  });
  await job.run();
  await job.source.query('DELETE FROM t');
  await purge();
  expect(await job.failure()).toMatchObject({ reason: 'ChangeLogLost', message: expect.stringContaining('purged') });
});

test('another server halts the job, even one with the same id and the same files', async () => {
  const { own, job } = await apart({ 'server-id': '1' });
  await job.run();
  const began = await job.source.value('SELECT UNIX_TIMESTAMP()');
  await expect.poll(() => job.source.value('SELECT UNIX_TIMESTAMP()')).not.toBe(began);
  const twin = await ownServer({ 'server-id': '1' });
  await (await twin.database(job.source.name)).query(`${NUMBERS}; DELETE FROM t`);
  job.plan.source.connection.port = twin.server.port;
  expect(await job.failure()).toMatchObject({
    reason: 'ChangeLogLost',
    message: expect.stringContaining(byFlavor('not the file', 'another database')),
  });
  job.plan.source.connection.port = own.server.port;
  await job.run();
  await own.administer(
    byFlavor('SET GLOBAL server_id = 2', isMysql('8.2') ? 'RESET BINARY LOGS AND GTIDS' : 'RESET MASTER'),
  );
  expect(await job.failure()).toMatchObject({ reason: 'ChangeLogLost' });
});

test('a damaged event halts the job where it is', async () => {
  const { own, job } = await apart();
  await job.run();
  await job.source.query('INSERT INTO t VALUES (0x0102030405060708, 0)');
  const file = join(own.server.directory, 'data', await job.source.value(LOG_STATUS));
  const bytes = readFileSync(file);
  bytes[bytes.indexOf(Buffer.from('0807060504030201', 'hex'))] = 9;
  writeFileSync(file, bytes);
  expect(await job.failure()).toMatchObject({
    reason: 'ChangeLogUnreadable',
    message: expect.stringContaining('checksum'),
  });
});

test('preflight names every fault of the server and of the table at once', async () => {
  const { job } = await apart({ 'binlog-format': 'MIXED', 'binlog-do-db': 'other' });
  await job.source.query('ALTER TABLE t ENGINE = MyISAM, DROP PRIMARY KEY');
  expect((await job.failure()).message).toMatch(/leaves out the database.*is not ROW.*is in MyISAM.*has no key/);
  const { job: unlogged } = await apart({ 'skip-log-bin': '' });
  expect(await unlogged.failure()).toMatchObject({ reason: 'WrongBinlogSettings' });
});

test('cascades, and triggers on the target, are refused; a plain foreign key is only left behind', async () => {
  const job = await scenario(
    mariadb,
    `CREATE TABLE parent (id int PRIMARY KEY);
     CREATE TABLE t (id int PRIMARY KEY, n int, CONSTRAINT up FOREIGN KEY (n) REFERENCES parent (id) ON DELETE SET NULL)`,
    { rule: sharded('id', 'MOD', 2) },
  );
  await job.targets[0].query(
    'CREATE TABLE t_0 (id int PRIMARY KEY, n int); CREATE TRIGGER audit AFTER INSERT ON t_0 FOR EACH ROW DO 1',
  );
  expect((await job.failure()).message).toMatch(/foreign key up changes rows.*has the trigger or rule audit/);
  expect(await job.targets[1].column('SHOW TABLES')).toEqual([]);
  await job.targets[0].query('DROP TRIGGER audit; ALTER TABLE t_0 ENGINE = MyISAM');
  expect((await job.failure()).message).toMatch(/t_0 .* ENGINE = InnoDB/);
  await job.targets[0].query('DROP TABLE t_0');
  await job.source.query(
    'ALTER TABLE t DROP FOREIGN KEY up; ALTER TABLE t ADD CONSTRAINT up FOREIGN KEY (n) REFERENCES parent (id)',
  );
  await job.run();
  expect(job.progress.warnings).toEqual(['The foreign key up is not created on the target.']);
});

test('the documented grants are enough, and a missing one is named', async () => {
  const job = await scenario(mariadb, NUMBERS);
  const grant = (what, user) =>
    mariadb.administer(
      `CREATE USER IF NOT EXISTS ${user} IDENTIFIED BY '${mariadb.server.password}'; GRANT ${what} TO ${user}`,
    );
  await grant(`SELECT ON ${job.source.name}.*`, 'reader');
  job.plan.source.connection.user = 'reader';
  for (const { connection } of job.plan.targets) {
    await grant(
      `SELECT, INSERT, UPDATE, DELETE, CREATE, ALTER, DROP, INDEX, CREATE TEMPORARY TABLES ON ${connection.database}.*`,
      'writer',
    );
    connection.user = 'writer';
  }
  expect((await job.failure()).message).toContain('GRANT REPLICATION CLIENT');
  await grant('REPLICATION CLIENT ON *.*', 'reader');
  expect((await job.failure()).message).toContain('GRANT REPLICATION SLAVE');
  await grant('REPLICATION SLAVE ON *.*', 'reader');
  if (isMysql()) {
    expect((await job.failure()).message).toContain('GRANT XA_RECOVER_ADMIN');
    await grant('XA_RECOVER_ADMIN ON *.*', 'reader');
  }
  if (isMysql() && (await job.source.value('SELECT @@gtid_mode')) === 'OFF') {
    expect((await job.failure()).message).toMatch(/ral_operator_barrier.*gtid_mode/);
    await grant(`CREATE, INSERT, UPDATE ON ${job.source.name}.*`, 'reader');
  }
  await job.commit();
  await job.expectEqual();
  expect(await job.leftovers()).toEqual([]);
});
