import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { resource, secret } from '../support/resources.ts';
import { createShop, orderRule, startStandalone, unitClause } from './proxies.ts';

const postgres = usePostgres();

test('an administrator builds, uses, exports and imports a sharded database in psql', async () => {
  const files = scratchFolder();
  const { proxy } = await startStandalone('--files-dir', files, '--log-level=debug');
  const [ds0, ds1] = [await postgres.database(), await postgres.database()];
  const { code, stdout, stderr } = await proxy.psql(
    'postgres',
    `SET DIST VARIABLE general_query_log = true;
    CREATE DATABASE shop;
    \\c shop
    REGISTER STORAGE UNIT ${unitClause('ds_0', ds0)}, ${unitClause('ds_1', ds1)};
    CREATE SHARDING TABLE RULE ${orderRule()};
    CREATE TABLE t_order (id bigint PRIMARY KEY, note text);
    INSERT INTO t_order VALUES (1, 'odd'), (2, 'even');
    PREVIEW SELECT note FROM t_order WHERE id = 1;
    SHOW TABLE METADATA t_order, absent;
    SHOW COMPUTE NODE INFO;
    EXPORT DATABASE CONFIGURATION TO FILE 'shop.yaml';
    \\c postgres
    DROP DATABASE shop;
    IMPORT DATABASE CONFIGURATION FROM FILE 'shop.yaml';
    \\c shop
    SELECT note FROM t_order ORDER BY id;`,
  );
  expect((await proxy.psql('postgres', 'SHOW STORAGE UNITS')).stderr).toContain('\\c db in psql');
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/^ds_1\|SELECT note FROM .*t_order_1.* WHERE id = 1$/m);
  expect(stdout).toMatch(/^shop\|t_order\|COLUMN\|id\nshop\|t_order\|COLUMN\|note\nshop\|t_order\|INDEX\|/m);
  expect(stdout).toContain(`standalone|127.0.0.1|${proxy.port}|OK|Standalone|0||`);
  expect(stdout).toMatch(/odd\neven\n$/);
  expect(await ds1.column('SELECT note FROM t_order_1')).toEqual(['odd']);
  expect(readFileSync(join(files, 'shop.yaml'), 'utf8')).toContain(postgres.server.password);
  const shop = await proxy.connect();
  expect(await shop.failure("EXPORT DATABASE CONFIGURATION TO FILE '../shop.yaml'")).toMatch(/^HY000 .*is not inside/);
  expect(proxy.stderr).toContain('REGISTER STORAGE UNIT was run');
  expect(proxy.stderr).not.toContain(postgres.server.password);
});

test('a rejected change leaves nothing behind, and the last good Topology goes on serving', async () => {
  const { proxy, store } = await startStandalone();
  const { shop, ds0 } = await createShop(postgres, proxy);
  await shop.rows("INSERT INTO t_order VALUES (3, 'kept')");
  const stored = async () =>
    [...(await store.list('ShardingRule')), ...(await store.list('StorageUnit')), ...(await store.list('Secret'))].map(
      ({ spec, data }) => spec ?? data,
    );
  const before = await stored();

  expect(await shop.failure(`ALTER SHARDING TABLE RULE ${orderRule(4)}`)).toMatch(/^44000 .*rows.*taken back/);
  expect(await shop.failure(`ALTER STORAGE UNIT ${unitClause('ds_0', ds0, 'wrong')}`)).toMatch(
    /^44000 .*password authentication failed/,
  );
  expect(await shop.failure(`REGISTER STORAGE UNIT ${unitClause('ds_2', { ...ds0, name: 'absent' })}`)).toMatch(
    /^44000 .*does not exist/,
  );
  const wrongEngine = `legacy (URL='jdbc:mysql://127.0.0.1:${ds0.server.port}/a?connectTimeout=100', USER='a')`;
  expect(await shop.failure(`REGISTER MIGRATION SOURCE STORAGE UNIT ${wrongEngine}`)).toMatch(
    /^44000 .*cannot be reached.*Check that a MySQL server listens there/,
  );
  const thief = "CREATE SHARDING TABLE RULE other (DATANODES('ds_1.t_order_1'))";
  expect(await shop.failure(`SHOW STORAGE UNITS;\n${thief}`)).toMatch(/^44000 CREATE SHARDING TABLE RULE, line 2: /);
  expect(await stored()).toEqual(before);
  expect(await shop.value('SELECT note FROM t_order WHERE id = 3')).toBe('kept');

  await shop.rows('DROP SHARDING TABLE RULE t_order');
  expect(await shop.failure('SELECT * FROM t_order')).toMatch(/^42P01/);
});

test('other users get hints, PREVIEW and the SHOWs of their own databases', async () => {
  const { proxy, store } = await startStandalone();
  const app = { name: 'app', passwordSecretRef: { name: 'users', key: 'app' }, databases: ['shop'] };
  await store.create(secret('users', { app: 'pw' }));
  await store.create(resource('EngineConfig', 'default', { authority: { users: [app] } }));
  const { shop } = await createShop(postgres, proxy);
  await shop.rows('CREATE DATABASE hr');
  const user = await proxy.connect('shop', { user: 'app', password: 'pw' });

  expect(await user.failure('CLEAR HINT')).toMatch(/^0A000 .*proxy_hint_enabled/);
  await shop.rows('SET DIST VARIABLE proxy_hint_enabled = true');
  await user.rows('ADD SHARDING HINT TABLE_VALUE t_order = 1; SET DIST VARIABLE transaction_type = local');
  expect(await user.rows('SHOW SHARDING HINT STATUS')).toEqual([['t_order', '', '1', 'databases_tables']]);
  expect(await shop.rows('SHOW SHARDING HINT STATUS')).toEqual([['t_order', '', '', 'databases_tables']]);
  expect(await user.rows('PREVIEW SELECT * FROM t_order')).toHaveLength(2);
  expect(await user.value('SHOW SHARDING TABLE RULES')).toBe('t_order');
  for (const refused of [
    'SHOW STORAGE UNITS FROM hr',
    'SHOW TABLE METADATA t FROM hr',
    'USE hr; SHOW STORAGE UNITS',
    'SHOW AUTHORITY RULE',
    'SHOW MIGRATION SOURCE STORAGE UNITS',
    'EXPORT DATABASE CONFIGURATION',
    'REFRESH TABLE METADATA',
    'SET DIST VARIABLE sql_show = true',
    'CLEAR HINT; DROP DATABASE shop',
  ]) {
    expect(await user.failure(refused), refused).toMatch(/^42501/);
  }
  expect(await shop.value('SHOW AUTHORITY RULE')).toMatch(/^(?=.*root@%)(?=.*app@%)/);
});

test('a connection has its own variables, and a transaction takes only RAL that reads', async () => {
  const { proxy, folder } = await startStandalone();
  const { shop } = await createShop(postgres, proxy);
  const variable = async (name) => (await shop.rows(`SHOW DIST VARIABLE WHERE name = ${name}`))[0][1];
  expect([await variable('transaction_type'), await variable('cached_connections')]).toEqual(['LOCAL', '0']);
  expect(await shop.failure('SET DIST VARIABLE transaction_type = XA')).toMatch(
    /^0A000 Storage unit ds_0 .* cannot do XA: max_prepared_transactions is 0/,
  );
  expect(await shop.failure('SET DIST VARIABLE transaction_type = other')).toMatch(/^42000/);
  expect(await shop.failure('SET DIST VARIABLE cached_connections = 1')).toMatch(/^42000 .*read-only/);
  expect(await shop.failure("IMPORT DATABASE CONFIGURATION FROM FILE 'a'")).toMatch(/^HY000 .*--files-dir/);
  expect(await shop.failure('USE shop')).toMatch(/^0A000/);
  expect(await shop.rows('SHOW COMPUTE NODE MODE')).toEqual([
    ['Standalone', 'Directory', JSON.stringify({ path: folder })],
  ]);

  await shop.rows("BEGIN; INSERT INTO t_order VALUES (1, 'a'), (2, 'b')");
  expect(await variable('cached_connections')).toBe('2');
  expect(await shop.rows('SHOW DIST VARIABLES')).toContainEqual(['cached_connections', '2']);
  expect(await shop.rows('PREVIEW TABLE t_order')).toHaveLength(2);
  for (const refused of [
    'CREATE DATABASE other',
    'SHOW MIGRATION LIST',
    'SHOW SHARDING HINT STATUS',
    'REFRESH TABLE METADATA',
  ]) {
    expect(await shop.failure(refused)).toMatch(/^0A000 .*in a transaction/);
    await shop.rows('ROLLBACK; BEGIN');
  }
  await shop.rows('ROLLBACK');

  // A named statement is described before it runs.
  for (const text of [
    'SHOW COMPUTE NODES',
    'SHOW COMPUTE NODE INFO',
    'SHOW STORAGE UNITS',
    'EXPORT DATABASE CONFIGURATION',
  ]) {
    expect((await shop.client.query({ name: text, text })).rows).toEqual((await shop.client.query(text)).rows);
  }
});

test('a migration is accepted, checked and committed from a connection', async () => {
  const { proxy, store } = await startStandalone();
  const { shop } = await createShop(postgres, proxy);
  const legacy = await postgres.database();
  await legacy.query(
    'CREATE TABLE t_order (id bigint PRIMARY KEY, note text); INSERT INTO t_order SELECT generate_series(1, 50)',
  );
  await shop.rows('DROP TABLE t_order');
  await shop.rows(`REGISTER MIGRATION SOURCE STORAGE UNIT ${unitClause('legacy', legacy)}`);
  expect(await shop.failure('MIGRATE TABLE legacy.absent INTO absent')).toMatch(
    /^55000 .*is stalled.*absent.*goes on by itself/,
  );
  await shop.rows('ROLLBACK MIGRATION shop.absent.legacy; MIGRATE TABLE legacy.t_order INTO t_order');
  const id = await shop.value('SHOW MIGRATION LIST');
  await shop.rows(`STOP MIGRATION ${id}; START MIGRATION ${id}; CHECK MIGRATION ${id}; COMMIT MIGRATION ${id}`);
  expect((await store.get('MigrationJob', 'shop.t-order.legacy')).status.phase).toBe('Committed');
  expect(await shop.value('SELECT count(*) FROM t_order')).toBe('50');
});
