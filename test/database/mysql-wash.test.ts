import { expect, test } from 'vitest';
import { readTable } from '../../src/database/mysql/catalog.ts';
import { Session } from '../../src/database/mysql/session.ts';
import { mysqlWash } from '../../src/database/mysql/wash/index.ts';
import { byFlavor, useOwnMariaDb } from '../support/mariadb.ts';
import { testSignal } from '../support/resources.ts';

const mariadb = useOwnMariaDb({ [byFlavor('innodb-force-primary-key', 'sql-require-primary-key')]: 'ON' });

async function tableOf(columns) {
  const database = await mariadb.database();
  await database.query(
    `CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, ${columns}); INSERT INTO t (id) VALUES (1), (2)`,
  );
  const session = await Session.open(database.endpoint(), { name: 'test', signal: testSignal() });
  return { database, session, sql: mysqlWash(session), table: await readTable(session, { schema: '', table: 't' }) };
}

test('a batch is written on a server that insists on primary keys', async () => {
  const { database, session, sql, table } = await tableOf('c text');
  await session.begin();
  const rows = await sql.readToWrite(table, ['c'], { lower: undefined, upper: undefined }, 10);
  expect(await rows.write([0, 1], ['c'], [['a', 'b']])).toBe(2);
  await session.commit();
  expect(await database.column('SELECT c FROM t ORDER BY id')).toEqual(['a', 'b']);
});

test('a column that stops being required keeps the rest of its definition', async () => {
  const { database, sql, table } = await tableOf(
    `c varchar(9) COLLATE utf8mb4_bin NOT NULL INVISIBLE DEFAULT 'it''s\\n' COMMENT 'mine'`,
  );
  const definition = async () => (await database.query('SHOW CREATE TABLE t'))[0][1];
  const before = await definition();
  await sql.setRequired(table, 'c', false);
  expect(await definition()).toBe(before.replace('_bin NOT NULL', '_bin'));
});

test('what needs a column is found, however that is capitalized', async () => {
  const { sql, table } = await tableOf(
    `Phone text, tail text AS (RIGHT(Phone, 4)), CONSTRAINT filled CHECK (Phone <> '')`,
  );
  expect(await sql.readDependents(table, 'phone')).toEqual(['check filled', 'generated column tail']);
});
