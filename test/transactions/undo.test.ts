// Branches that have committed with their records, and are then undone. No proxy takes part.
import { expect, onTestFinished, test } from 'vitest';
import { Sweep } from '../../src/controller/transactions/sweep.ts';
import { Links } from '../../src/database/links.ts';
import { transactionEngine } from '../../src/database/transactions/engine.ts';
import { deciderOf, newTransactionId, siteOf } from '../../src/database/transactions/ids.ts';
import { insertionOf, installRecords, settleBranch } from '../../src/database/transactions/records.ts';
import { washSqlOf } from '../../src/database/wash-sql.ts';
import { Connector } from '../../src/pipeline/connector.ts';
import { byFlavor, COMPUTED_JSON, useOwnMariaDb } from '../support/mariadb.ts';
import { usePostgres } from '../support/postgres.ts';

const [postgres, mariadb] = [usePostgres(), useOwnMariaDb({ TZ: 'Europe/Amsterdam' })];
const engines = [postgres, mariadb];

async function unitWith(servers, setUp) {
  const [unit, stopping] = [await servers.database(), new AbortController()];
  onTestFinished(() => unit.disconnect().finally(() => stopping.abort()));
  const [links, endpoint] = [new Links('test', stopping.signal), unit.endpoint('ds_0')];
  const { undo } = transactionEngine(endpoint);
  await unit.query(setUp);
  const mark = await links.use(endpoint, (link) => installRecords(link, endpoint));
  await links.use(endpoint, (link) => undo.equip(link, { table: 't' }));
  return Object.assign(unit, {
    links,
    mark,
    open: () => Connector.forLooking(stopping.signal).open(endpoint),
    commit: (sql, id = 'b') => unit.query(['BEGIN', ...undo.start(id), sql, 'COMMIT', ...undo.stop].join('; ')),
    undo: () => settleBranch(links, endpoint, 'BASE', 'b', false),
    rows: async () => (await unit.query('SELECT * FROM t ORDER BY id')).map((row) => row.map(String).join('|')),
  });
}

test('rows that refer to each other are put back in an order that works', async () => {
  const unit = await unitWith(
    postgres,
    `CREATE TABLE t (id int PRIMARY KEY, parent int REFERENCES t, n int UNIQUE);
     INSERT INTO t VALUES (1, NULL, 1), (2, 1, 2), (3, 2, 3)`,
  );
  const before = await unit.rows();
  await unit.commit('UPDATE t SET n = n + 10; DELETE FROM t; INSERT INTO t VALUES (5, 4, 11), (4, NULL, 12)');
  await unit.undo();
  expect(await unit.rows()).toEqual(before);
});

test.for(engines)('$engine: a record outlasts the columns that a job adds and drops', async (servers) => {
  const unit = await unitWith(
    servers,
    `CREATE TABLE t (id int PRIMARY KEY, a text, b text, c text);
     INSERT INTO t VALUES (1, 'x', 'it''s "a", (b)', ''), (2, ',', NULL, ')')`,
  );
  await unit.commit(`DELETE FROM t WHERE id = 1; UPDATE t SET b = '",' WHERE id = 2; INSERT INTO t (id) VALUES (3)`);
  const session = await unit.open();
  const [name] = await session.dialect.findTables(session, ['t']);
  const table = await session.dialect.readTable(session, name);
  await washSqlOf(session).dropColumns(table, ['a']);
  await washSqlOf(session).addColumns(table, [{ name: 'd', type: 'text', isPlain: true }]);
  await unit.undo();
  expect(await unit.rows()).toEqual([`1|it's "a", (b)||null`, '2|null|)|null']);
});

test.for(engines)('$engine: no row is put back into a column that means something else', async (servers) => {
  const unit = await unitWith(servers, 'CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 5)');
  await unit.commit('DELETE FROM t');
  await unit.query(`ALTER TABLE t ${servers.pick('ALTER n TYPE bigint USING n * 100', 'MODIFY n year')}`);
  await expect(unit.undo()).rejects.toThrow(/columns have changed/);
  expect(await unit.rows()).toEqual([]);
});

test('MySQL puts back the very moment, and takes an UPDATE that changed nothing', async () => {
  const unit = await unitWith(
    mariadb,
    `CREATE TABLE t (id int PRIMARY KEY, at timestamp(3) NULL, n int DEFAULT 0,
       changed timestamp(6) DEFAULT CURRENT_TIMESTAMP(6) ON UPDATE CURRENT_TIMESTAMP(6));
     SET time_zone = '+00:00', sql_mode = '';
     INSERT INTO t (id, at) VALUES (1, '2024-10-27 00:30:00.5'), (2, '2024-10-27 01:30:00.5'), (3, 0), (4, NULL);
     SET time_zone = SYSTEM`,
  );
  const before = await unit.exactRows('t');
  await unit.commit('UPDATE t SET n = 0; UPDATE t SET n = 1; UPDATE t SET n = 1; DELETE FROM t WHERE id < 4');
  await unit.undo();
  expect(await unit.exactRows('t')).toEqual(before);
});

test("MySQL forgets a branch's records without waiting for those of another", async () => {
  const unit = await unitWith(mariadb, 'CREATE TABLE t (id int PRIMARY KEY)');
  const { undo } = transactionEngine(unit.endpoint('ds_0'));
  const other = await unit.connect();
  onTestFinished(() => other.destroy());
  await other.query(['BEGIN', ...undo.start('a'), 'INSERT INTO t VALUES (1)'].join('; '));
  await unit.query('SET innodb_lock_wait_timeout = 1');
  await unit.commit(['INSERT INTO t VALUES (2), (3)', ...undo.forget('b', ['1', '2'])].join('; '));
  expect(await unit.query('SELECT branch FROM ral_operator_undo')).toEqual([]);
});

test('MySQL puts back every type', async () => {
  const values = {
    'tinyint unsigned zerofill': '7',
    'bigint unsigned': '18446744073709551615',
    'decimal(65, 30)': `-${'9'.repeat(35)}.${'1'.repeat(30)}`,
    float: '3.40282e38',
    'float(7, 2)': '12345.67',
    double: '4.9e-324',
    'bit(3)': `b'101'`,
    year: '0',
    date: `'2024-00-00'`,
    'datetime(6)': `'9999-12-31 23:59:59.999999'`,
    'time(2)': `'-838:59:58.99'`,
    'char(4) CHARACTER SET utf16': `' é'`,
    'binary(3)': `x'0020'`,
    mediumtext: `'😀\\0N,'`,
    "enum('2', '1')": `'1'`,
    "set('a', 'b')": `'a,b'`,
    ...byFlavor({ uuid: 'UUID()', inet6: `'::1'` }, { json: COMPUTED_JSON }),
    polygon: `ST_GeomFromText('POLYGON((0 0, 0.1 0, 0 1, 0 0))', 4326)`,
    'int INVISIBLE': '1',
  };
  const names = Object.keys(values).map((_, at) => `c${at}`);
  const unit = await unitWith(
    mariadb,
    `SET sql_mode = 'STRICT_ALL_TABLES';
     CREATE TABLE t (id int PRIMARY KEY, ${Object.keys(values).map((type, at) => `c${at} ${type}`)});
     INSERT INTO t (id, ${names}) VALUES ${[1, 2].map((id) => `(${id}, ${Object.values(values)})`)}`,
  );
  const before = await unit.exactRows('t');
  await unit.commit(`DELETE FROM t WHERE id = 1; UPDATE t SET ${names.map((name) => `${name} = NULL`)}`);
  await unit.undo();
  expect(await unit.exactRows('t')).toEqual(before);
});

test.for(engines)('$engine: after a failover, branches under the former name are resolved', async (servers) => {
  const unit = await unitWith(servers, 'CREATE TABLE t (id int PRIMARY KEY)');
  const [former, endpoint] = [unit.endpoint('former'), unit.endpoint('promoted')];
  const site = siteOf('shop', former);
  const [kept, lost] = [1, 2].map(() => newTransactionId(deciderOf(site, unit.mark)));
  await unit.commit('INSERT INTO t VALUES (1)', `${kept}.${site}`);
  await unit.commit('INSERT INTO t VALUES (2)', `${lost}.${site}`);
  await unit.query(insertionOf(former, { id: kept, type: 'BASE', sites: [site] }));
  const sweep = (last) => new Sweep(unit.links, { info() {} }, 'shop').run([{ endpoint, readUnits: [former] }], last);
  expect((await sweep(await sweep(await sweep()))).seen).toEqual(new Set());
  expect(await unit.rows()).toEqual(['1']);
  expect(await unit.query(`SELECT * FROM ${transactionEngine(endpoint).decisions.table}`)).toEqual([]);
});
