import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { resource, secret } from '../support/resources.ts';
import { installation } from './support.ts';

const SHOP = readFileSync('test/fixtures/ral/shop.ral', 'utf8');
const unit = (name, password = "''") =>
  `${name}(HOST='127.0.0.1', PORT=5432, DB='d', USER='u', PASSWORD=${password}, PROPERTIES('sslmode'='verify-ca'))`;
const rule = (table, count, units = 'ds_0, ds_1') =>
  `${table}(STORAGE_UNITS(${units}), SHARDING_COLUMN=order_id, TYPE(NAME=MOD, PROPERTIES('sharding-count'=${count})))`;

test("statements fail with ShardingSphere's errors", async () => {
  const { run } = await installation(SHOP);
  const cases = {
    'CREATE DATABASE shop': 'DuplicateDatabase',
    'USE nowhere': 'UnknownDatabase',
    'DROP DATABASE nowhere': 'UnknownDatabase',
    'DROP DATABASE shop': 'WrongState',
    'SHOW STORAGE UNITS FROM nowhere': 'UnknownDatabase',
    [`REGISTER STORAGE UNIT ${unit('ds_0')}`]: 'DuplicateStorageUnit',
    [`REGISTER STORAGE UNIT IF NOT EXISTS ${unit('a')}, ${unit('a')}`]: 'DuplicateStorageUnit',
    [`ALTER STORAGE UNIT ${unit('legacy')}`]: 'UnknownStorageUnit',
    'UNREGISTER STORAGE UNIT a': 'UnknownStorageUnit',
    'UNREGISTER STORAGE UNIT ds_1 IGNORE SINGLE, BROADCAST TABLES': 'StorageUnitInUse',
    [`REGISTER STORAGE UNIT ${unit('a')}; UNREGISTER STORAGE UNIT a`]: 'StorageUnitInUse',
    [`REGISTER MIGRATION SOURCE STORAGE UNIT ${unit('legacy')}`]: 'DuplicateMigrationSource',
    'UNREGISTER MIGRATION SOURCE STORAGE UNIT ds_0': 'UnknownMigrationSource',
    'UNREGISTER MIGRATION SOURCE STORAGE UNIT legacy': 'StorageUnitInUse',
    [`CREATE SHARDING TABLE RULE ${rule('t', 2, 'ds_0, ds_9')}`]: 'UnknownStorageUnit',
    [`CREATE SHARDING TABLE RULE ${rule('t_log', 2)}`]: 'DuplicateRule',
    'CREATE BROADCAST TABLE RULE IF NOT EXISTS t_log': 'DuplicateRule',
    [`ALTER SHARDING TABLE RULE ${rule('t_city', 2)}`]: 'UnknownRule',
    [`ALTER SHARDING TABLE RULE ${rule('t_item', 2)}`]: 'InvalidRule',
    'DROP SHARDING TABLE RULE t_city': 'UnknownRule',
    'DROP SHARDING TABLE RULE t_item': 'RuleInUse',
    'DROP SHARDING TABLE REFERENCE RULE orders; DROP SHARDING TABLE RULE t_order': 'RuleInUse',
    'DROP SHARDING TABLE REFERENCE RULE other': 'UnknownRule',
    'CREATE SHARDING TABLE REFERENCE RULE other(t_item)': 'DuplicateRule',
    'ALTER SHARDING TABLE REFERENCE RULE orders(t_order, t_log)': 'InvalidRule',
    'PREVIEW SELECT 1': 'Unsupported',
  };
  for (const [text, code] of Object.entries(cases)) await expect(run(text), text).rejects.toMatchObject({ code });
});

test('IF EXISTS and IF NOT EXISTS change nothing', async () => {
  const { changes } = await installation(SHOP);
  const found = await changes(`CREATE DATABASE IF NOT EXISTS shop; REGISTER STORAGE UNIT IF NOT EXISTS ${unit('ds_0')};
    CREATE SHARDING TABLE RULE IF NOT EXISTS ${rule('t_log', 8)}; DROP DATABASE IF EXISTS a;
    UNREGISTER STORAGE UNIT IF EXISTS a; DROP BROADCAST TABLE RULE IF EXISTS t_log;
    DROP SHARDING TABLE REFERENCE RULE IF EXISTS a`);
  expect(found).toEqual(['keep LogicalDatabase/shop', 'keep StorageUnit/shop.ds-0', 'keep ShardingRule/shop.t-log']);
});

test('bound tables change together, and stay bound', async () => {
  const { run, spec } = await installation(SHOP);
  await run(`ALTER SHARDING TABLE RULE ${rule('t_order', 2)}, ${rule('t_item', 2)}`);
  expect(await spec('ShardingRule', 'shop.t-item')).toMatchObject({ referenceGroup: 'orders' });
});

test('a rule that is dropped and made again is never missing', async () => {
  const { changes } = await installation(SHOP);
  expect(await changes(`DROP SHARDING TABLE RULE t_log; CREATE SHARDING TABLE RULE ${rule('t_log', 2)}`)).toEqual([
    'update ShardingRule/shop.t-log',
  ]);
});

test('DROP DATABASE deletes what belongs to it, users before what they use', async () => {
  const { changes, setStatus, store } = await installation(SHOP);
  await setStatus('MigrationJob', 'shop.t-order.legacy', { phase: 'Committed' });
  const kinds = (await changes('DROP DATABASE shop')).map((change) => /^delete (\w+)/.exec(change)[1]);
  expect([...new Set(kinds)].join()).toBe(
    'MigrationJob,ConsistencyCheck,ShardingRule,StorageUnit,Secret,LogicalDatabase',
  );
  expect((await store.list('StorageUnit')).map(({ spec }) => spec.name)).toEqual(['legacy']);
});

test('a unit that holds a single table goes only with IGNORE SINGLE TABLES', async () => {
  const { run, store, changes } = await installation(`CREATE DATABASE shop; REGISTER STORAGE UNIT ${unit('a')}`);
  const tables = [{ name: 't', type: 'Single', nodes: [{ unit: 'a', table: 't' }] }];
  await store.create(
    resource('Topology', 'shop', { format: 1, database: 'shop', version: 1, storageUnits: [], tables }),
  );
  await expect(run('UNREGISTER STORAGE UNIT a')).rejects.toThrow('the single table t');
  expect(await changes('UNREGISTER STORAGE UNIT a IGNORE SINGLE TABLES')).toEqual(['delete StorageUnit/shop.a']);
});

describe('a literal password', () => {
  const NAME = 'shop.a.password';
  const register = `REGISTER STORAGE UNIT ${unit('a', "'one'")}`;

  test('is kept in a Secret that follows its unit', async () => {
    const { changes, store } = await installation(`CREATE DATABASE shop; ${register}`);
    expect(await changes(`ALTER STORAGE UNIT ${unit('a', "'one'")}`)).toContain(`keep Secret/${NAME}`);
    await changes(`ALTER STORAGE UNIT ${unit('a', "'two'")}`);
    expect(atob((await store.get('Secret', NAME)).data['password.2'])).toBe('two');
    expect(await changes(`ALTER STORAGE UNIT ${unit('a', "SECRET('mine','k')")}`)).toContain(`delete Secret/${NAME}`);
    await changes(`ALTER STORAGE UNIT ${unit('a', "'three'")}`);
    expect(await changes('UNREGISTER STORAGE UNIT a')).toEqual(['delete StorageUnit/shop.a', `delete Secret/${NAME}`]);
  });

  test('that is live outlasts every wrong one', async () => {
    const { run, changes, store } = await installation(`CREATE DATABASE shop; ${register}`);
    const { connection } = (await store.get('StorageUnit', 'shop.a')).spec;
    const storageUnits = [{ name: 'a', connection }];
    await store.create(
      resource('Topology', 'shop', { format: 1, database: 'shop', version: 1, storageUnits, tables: [] }),
    );
    const stored = async () => Object.values((await store.get('Secret', NAME)).data).map(atob);
    const declared = async () => (await store.get('StorageUnit', 'shop.a')).spec.connection.passwordSecretRef.key;

    for (const wrong of ['x', 'y', 'z']) await changes(`ALTER STORAGE UNIT ${unit('a', `'${wrong}'`)}`);
    expect([await stored(), await declared()]).toEqual([['one', 'y', 'z'], 'password.4']);
    await changes(`UNREGISTER STORAGE UNIT a; REGISTER STORAGE UNIT ${unit('a', "'again'")}`);
    expect([await stored(), await declared()]).toEqual([['one', 'again'], 'password.2']);
    await changes(`ALTER STORAGE UNIT ${unit('a', "'one'")}`);
    expect(await declared()).toBe('password');
    const { warnings } = await run(`ALTER STORAGE UNIT ${unit('a', "SECRET('typo','k')")}`);
    expect([await stored(), warnings[0].message]).toEqual([['one', 'again'], expect.stringContaining('is live until')]);
  });

  test('stays while another unit refers to it', async () => {
    const other = unit('b', `SECRET('${NAME}','password')`);
    const { changes } = await installation(`CREATE DATABASE shop; ${register}, ${other}`);
    expect(await changes('UNREGISTER STORAGE UNIT a')).toEqual(['delete StorageUnit/shop.a']);
  });

  test("never overwrites or deletes someone else's Secret", async () => {
    const { run, store } = await installation('CREATE DATABASE shop');
    const theirs = await store.create(secret(NAME, { password: 'theirs' }));
    await expect(run(register)).rejects.toThrow('no RAL statement made it');
    await run(`REGISTER STORAGE UNIT ${unit('a', `SECRET('${NAME}','password')`)}`);
    await run('UNREGISTER STORAGE UNIT a');
    expect(await store.get('Secret', NAME)).toEqual(theirs);
  });
});

test('SHOW gives the columns of ShardingSphere 5.3', async () => {
  const { rows } = await installation(SHOP);
  const lines = async (text) => (await rows(text)).map((row) => Object.values(row).join('|'));
  const header = async (text) => Object.keys((await rows(text))[0]).join(' ');

  expect(await header('SHOW STORAGE UNITS')).toBe(
    'name type host port db connection_timeout_milliseconds idle_timeout_milliseconds max_lifetime_milliseconds ' +
      'max_pool_size min_pool_size read_only other_attributes',
  );
  expect(await lines("SHOW STORAGE UNITS LIKE 'D%\\__'")).toEqual([
    'ds_0|PostgreSQL|127.0.0.1|5433|shop_0|30000|60000|1800000|50|0|false|{"sslmode":"require"}',
    'ds_1|PostgreSQL|127.0.0.1|5432|shöp_1|5000|60000|1800000|50|0|false|{"sslmode":"prefer"}',
  ]);
  expect(await rows("SHOW STORAGE UNITS LIKE '%1'")).toMatchObject([{ name: 'ds_1' }]);
  expect(await rows('SHOW STORAGE UNITS WHERE USAGE_COUNT=5')).toMatchObject([{ name: 'ds_0' }]);
  expect(await rows('SHOW MIGRATION SOURCE STORAGE UNITS')).toMatchObject([{ name: 'legacy' }]);

  expect(await header('SHOW SHARDING TABLE RULES')).toBe(
    'table actual_data_nodes actual_data_sources database_strategy_type database_sharding_column ' +
      'database_sharding_algorithm_type database_sharding_algorithm_props table_strategy_type table_sharding_column ' +
      'table_sharding_algorithm_type table_sharding_algorithm_props key_generate_column key_generator_type ' +
      'key_generator_props auditor_types allow_hint_disable',
  );
  expect(await lines('SHOW SHARDING TABLE RULE t_item; SHOW SHARDING TABLE RULES')).toEqual([
    't_item||ds_0,ds_1|||||STANDARD|order_id|MOD|sharding-count=4|item_id|SNOWFLAKE|||',
  ]);
  expect(await rows('SHOW SHARDING TABLE NODES t_log')).toEqual([
    { name: 't_log', nodes: 'ds_0.t_log_0, ds_0.t_log_1' },
  ]);
  expect(await rows('SHOW SHARDING TABLE REFERENCE RULES')).toEqual([
    { name: 'orders', sharding_table_reference: 't_item,t_order' },
  ]);
  expect(await rows('SHOW BROADCAST TABLE RULES')).toEqual([
    { broadcast_table: '2024_01' },
    { broadcast_table: 't_city' },
  ]);
  expect(await lines('SHOW RULES USED STORAGE UNIT ds_1')).toEqual([
    'broadcast|2024_01',
    'broadcast|t_city',
    'sharding|t_item',
    'sharding|t_order',
  ]);
  expect(await rows('SHOW RULES USED STORAGE UNIT nowhere')).toEqual([]);
});
