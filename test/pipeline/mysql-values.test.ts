import { describe, expect, test } from 'vitest';
import { byFlavor, COMPUTED_JSON, EXACT_COLLATION, isMysql, useOwnMariaDb } from '../support/mariadb.ts';
import { finishCheck, scenario, sharded } from './scenario.ts';

const mariadb = useOwnMariaDb({ TZ: 'Europe/Amsterdam', 'sql-mode': 'ALLOW_INVALID_DATES' });
const byN = { rule: sharded('n', 'MOD', 2) };

const EVERY_BYTE = `X'${Buffer.from([...Array(256).keys()]).toString('hex')}'`;

/** By type, values that are easy to get wrong. Those of the first list can be keys. */
const KEYS = {
  tinyint: [-128, 0, 127],
  'smallint(6) zerofill': [0, 7, 65535],
  mediumint: [-8388608, -1, 8388607],
  'int unsigned': [0, 2147483648, 4294967295],
  bigint: ['-9223372036854775808', '9007199254740992', '9007199254740993'],
  'bigint unsigned': [0, '18446744073709551614', '18446744073709551615'],
  'decimal(65,30)': [`-${'9'.repeat(35)}.${'9'.repeat(30)}`, `0.${'0'.repeat(29)}1`, '1000000000.000000001', 0],
  'decimal(4,4)': ['-0.0001', '0.9999', 0],
  'decimal(9,0)': [-1, 0, 999999999],
  float: ['1.2345678e-30', 16777215, '-3.4028234e38', 0.1],
  double: ['0.1e0 + 0.2e0', '5e-324', '-1.7976931348623157e308', '1e21'],
  'bit(1)': [0, 1],
  'bit(64)': [0, 0x5c0a09, '18446744073709551615'],
  year: [0, 1901, 2155],
  date: [`'0000-00-00'`, `'2024-02-31'`, `'9999-12-31'`],
  time: [`'-838:59:59'`, `'00:00:00'`, `'100:00:01'`],
  'time(1)': [`'-00:00:00.1'`, `'-01:00:00.9'`, `'00:00:00.5'`],
  'time(4)': [`'-00:00:01.0001'`, `'23:59:59.9999'`],
  'time(6)': [`'-838:59:58.999999'`, `'00:00:00.000001'`],
  datetime: [`'0000-00-00 00:00:00'`, `'2024-03-31 02:30:00'`, `'2024-00-00 00:00:00'`],
  'datetime(3)': [`'1000-01-01 00:00:00.001'`, `'9999-12-31 23:59:59.999'`],
  // Two of them are both 02:30 where the server is.
  'timestamp(6)': [
    `'0000-00-00 00:00:00'`,
    `'2024-10-27 00:30:00'`,
    `'2024-10-27 01:30:00'`,
    `'2038-01-19 03:14:07.999999'`,
  ],
  "enum('z','2','1','a,''b')": [`'z'`, `'1'`, `'2'`, `'a,''b'`],
  "set('z','y','x')": [`''`, `'z,x'`, `'y'`],
  'char(100)': [`''`, `'a'`, `'B'`, `'😀\\t\\\\\\n\\0'`],
  'varchar(300) COLLATE utf8mb4_general_ci': [`'a'`, `'B'`, `'c '`, `'D'`, `'\\\\N'`, `'NULL'`, `_utf8mb4 X'efbfbf61'`],
  [`varchar(9) COLLATE ${EXACT_COLLATION}`]: [`'a'`, `'a '`, `'A'`, ...byFlavor([`_utf8mb4 X'eda080'`], [])],
  'varchar(9) CHARACTER SET latin1': [`X'80'`, `X'81'`, `X'9f'`, `X'e9'`, `X'ff'`],
  'varchar(9) CHARACTER SET gbk': [`X'955c'`, `'中'`, `'a'`],
  'char(9) CHARACTER SET utf16': [`'a'`, `'😀'`, `'Ġ'`, `''`],
  'binary(4)': [`''`, `X'00000001'`, `X'ff5c00'`, `'a '`],
  'varbinary(300)': [`''`, `X'00'`, `' '`, EVERY_BYTE],
  ...(!isMysql() && {
    uuid: [
      `'00000000-0000-0000-0000-000000000000'`,
      `'11223344-5566-1788-99aa-bbccddeeff00'`,
      `'01223344-5566-7788-99aa-bbccddeeff01'`,
    ],
    inet6: [`'::'`, `'1:2::'`, `'::ffff:1.2.3.4'`],
    inet4: [`'0.0.0.0'`, `'1.2.0.0'`],
  }),
};
const OTHERS = {
  'float(7,3)': [1234.567, -0.001],
  longblob: [`''`, EVERY_BYTE, `REPEAT(X'5c0a', 100000)`],
  ...(!isMysql() && {
    'text COMPRESSED': [`REPEAT('é', 1000)`, `''`],
    'varchar(500) COMPRESSED': [`REPEAT('é', 400)`],
  }),
  ...(isMysql() && { 'point SRID 4326': [`ST_GeomFromText('POINT(10 170)', 4326)`] }),
  ...(isMysql('9') && { 'vector(3)': [`STRING_TO_VECTOR('[0.1, 1e-30, 3]')`, `X'5c0a0900'`] }),
  json: [
    `'{"n": 9007199254740993.10,  "t": "😀\\\\n"}'`,
    `'null'`,
    COMPUTED_JSON,
    byFlavor('1.50', 'CAST(1.50 AS JSON)'),
  ],
  geometry: [`ST_GeomFromText('POINT(0.1 1e-300)', 4326)`, `ST_GeomFromText('LINESTRING(0 0, 9 10)')`],
  'timestamp NULL DEFAULT CURRENT_TIMESTAMP': [`'2024-10-27 00:30:00'`],
};

async function expectMatch(job, migration, chunk = '2') {
  await migration.round();
  await job.expectEqual();
  expect((await finishCheck(await migration.compare(), 'DATA_MATCH', chunk)).differences).toEqual([]);
}

describe.for(['ON', 'OFF'])('with local_infile %s', (setting) => {
  test('every type arrives exactly, copied and followed, and a check sees any column change', async () => {
    await mariadb.administer(`SET GLOBAL local_infile = ${setting}`);
    const types = Object.entries({ ...KEYS, ...OTHERS });
    const rows = (first) =>
      [...Array(8).keys()].map(
        (row) => `(${first + row}, ${row}, ${types.map(([, values]) => values[row] ?? 'NULL')})`,
      );
    const names = types.map((_, position) => `c${position}`);
    const insert = (first) => `SET time_zone = '+00:00'; INSERT INTO t (id, n, ${names}) VALUES ${rows(first)}`;
    const columns = types.map(([type], position) => `c${position} ${type}`);
    const job = await scenario(mariadb, `CREATE TABLE t (${columns}, n int, id int PRIMARY KEY); ${insert(0)}`, byN);
    await job.run(async (migration) => {
      await job.source.query(insert(100));
      await expectMatch(job, migration);
      for (const name of names) {
        await job.targets[0].query(`UPDATE t_0 SET ${name} = NULL WHERE id = 0`);
        const { differences } = await finishCheck(await migration.compare(), 'CRC32_MATCH');
        expect(differences, name).toMatchObject([{ type: 'Changed', key: 'id=0' }]);
        await job.source.query('UPDATE t SET n = n + 2 WHERE id = 0');
        await migration.round();
      }
    });
    expect(job.notices).toEqual([]);
  });
});

test('thousands of doubles and decimals in JSON arrive with every digit', async () => {
  const job = await scenario(
    mariadb,
    `CREATE TABLE t (id int PRIMARY KEY, n int, doc json);
     INSERT INTO t SELECT i, i, JSON_ARRAY(REPEAT('é', 500), RAND(7) * POW(10, i % 60 - 30),
       IF(i % 2, NULL, CAST(RAND(8) * POW(10, i % 20) AS DECIMAL(30, 9))))
     FROM generate_series(1, 5000) AS i`,
    byN,
  );
  await job.run((migration) => expectMatch(job, migration, '1000'));
});

test.for(Object.entries(KEYS))('a key of %s is split, followed and checked', async ([type, values]) => {
  const rows = (part) => values.map((value, row) => `(${value}, ${part}, ${row})`);
  const job = await scenario(
    mariadb,
    `SET time_zone = '+00:00'; CREATE TABLE t (k ${type}, part int, n int, PRIMARY KEY (k, part)); INSERT INTO t VALUES ${rows(0)}`,
    { rule: { auto: { ...byN.rule.auto, storageUnits: ['ds_0'] } } },
  );
  job.rule = { read: { shardingSize: 2, workerThread: 1 }, streamChannel: { blockQueueSize: 3 } };
  await job.run(async (migration) => {
    await job.expectEqual();
    await job.source.query(`INSERT INTO t VALUES ${rows(1)}; UPDATE t SET part = 2, n = n + 1 WHERE part = 0`);
    await expectMatch(job, migration);
  });
  expect(job.notices).toEqual([]);
});

test('a key that changes only its capitals stays one row, whatever the batches', async () => {
  const job = await scenario(
    mariadb,
    `CREATE TABLE t (k varchar(9) COLLATE utf8mb4_general_ci PRIMARY KEY, n int);
     INSERT INTO t SELECT CONCAT('k', i), i FROM generate_series(1, 2500) AS i`,
    byN,
  );
  job.rule = {};
  await job.run(async (migration) => {
    await job.source.query('UPDATE t SET n = n + 1; UPDATE t SET k = UPPER(k)');
    await expectMatch(job, migration, '1000');
    job.rule = { streamChannel: { blockQueueSize: 700 } };
    await job.source.query('UPDATE t SET k = LOWER(k)');
    await expectMatch(job, migration, '1000');
  });
});

test('text picks its shard, and case-insensitive text cannot', async () => {
  const table = (collation) =>
    `CREATE TABLE t (id varchar(9) COLLATE ${collation} PRIMARY KEY); INSERT INTO t VALUES ('é€'), ('b ')`;
  const job = await scenario(mariadb, table('latin1_bin'));
  await job.run(async (migration) => {
    await job.source.query(`UPDATE t SET id = 'ÿ' WHERE id = 'b'`);
    await expectMatch(job, migration);
  });
  // Java's hashes of the two are 15587 and 255.
  expect((await job.onEachShard('SELECT id FROM %t')).map((rows) => rows.flat())).toEqual([[], [], [], ['é€', 'ÿ']]);
  const loose = await scenario(mariadb, table('utf8mb4_general_ci'));
  expect(await loose.failure()).toMatchObject({ reason: 'Unroutable', message: expect.stringContaining('_bin') });
});

test('a row of more than 16 MB arrives', async () => {
  const job = await scenario(mariadb, 'CREATE TABLE t (id int PRIMARY KEY, n int, body longblob)', byN);
  await job.run(async (migration) => {
    await job.source.query(`INSERT INTO t VALUES (1, 0, REPEAT('x', 17000000)), (2, 0, '')`);
    await migration.round();
  });
  const digests = 'SELECT SHA2(body, 256) FROM %t ORDER BY id';
  expect((await job.onEachShard(digests)).flat()).toEqual(await job.source.query(digests.replace('%t', 't')));
});

test('the definition is carried over whole, and the counter goes on', async () => {
  const job = await scenario(
    mariadb,
    `SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO';
     CREATE TABLE \`o d\`\`d\` (id int AUTO_INCREMENT, n int NOT NULL, twice int AS (n * 2) STORED, half int AS (n DIV 2) VIRTUAL,
       hidden int INVISIBLE DEFAULT 7, raw varbinary(3) DEFAULT X'ff0027', words text, place point NOT NULL DEFAULT (POINT(1, 2)),
       PRIMARY KEY (n, id), KEY counter (id), UNIQUE KEY once (twice), KEY \`k,)\` (words(9) DESC) COMMENT 'a,\\'b)',
       FULLTEXT KEY (words), SPATIAL KEY (place), CONSTRAINT small CHECK (n < 99)) ROW_FORMAT = COMPACT COMMENT = 'it''s AUTO_INCREMENT=3';
     INSERT INTO \`o d\`\`d\` (id, n, hidden) VALUES (0, 0, 1), (1, 1, 2), (150, 2, 3); DELETE FROM \`o d\`\`d\` WHERE id = 150`,
    { ...byN, table: 'o d`d' },
  );
  await job.commit();
  await job.expectEqual();
  const lines = (text) =>
    text
      .replace(/_?o d``d(_0)?/g, '')
      .split(/,?\n/)
      .sort();
  const [[, original]] = await job.source.query('SHOW CREATE TABLE `o d``d`');
  const [[[, made]]] = await job.onEachShard('SHOW CREATE TABLE %t');
  expect(lines(made)).toEqual(lines(original));
  expect(made).toContain('AUTO_INCREMENT=151');
  expect(await job.targets[0].value('SELECT HEX(DEFAULT(raw)) FROM `o d``d_0`')).toBe('FF0027');
  expect(job.progress.warnings).toEqual(['once lacks the sharding column, so it holds within each shard only.']);
});

test.for(['copied', 'followed'])('rows that the target takes for one halt the job when %s', async (path) => {
  const table = (name, collation) =>
    `CREATE TABLE ${name} (id int PRIMARY KEY, n int, tree varchar(9) COLLATE ${collation} UNIQUE)`;
  const job = await scenario(mariadb, `${table('t', 'utf8mb4_bin')}; INSERT INTO t VALUES (1, 0, 'maple')`, byN);
  await mariadb.administer('SET GLOBAL local_infile = ON');
  await job.targets[0].query(table('t_0', 'utf8mb4_general_ci'));
  if (path === 'followed') await job.run();
  await job.source.query(`INSERT INTO t VALUES (2, 0, 'Maple')`);
  expect(await job.failure()).toMatchObject({
    reason: 'RowRejected',
    message: expect.stringMatching(/constraint tree .*\(id=1\) and \(id=2\)/),
  });
});

test('a value that the target would change halts the job', async () => {
  const job = await scenario(
    mariadb,
    'CREATE TABLE t (id int PRIMARY KEY, n int, v int); INSERT INTO t VALUES (1, 0, NULL)',
    byN,
  );
  await job.targets[0].query('CREATE TABLE t_0 (id int PRIMARY KEY, n int, v int NOT NULL)');
  expect(await job.failure()).toMatchObject({ reason: 'RowRejected' });
  expect(await job.targets[0].query('SELECT * FROM t_0')).toEqual([]);
});
