import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseScript } from '../../src/ral/parse.ts';
import { showColumns } from '../../src/ral/show/index.ts';
import { translateScript } from '../../src/ral/translate.ts';
import { resource } from '../support/resources.ts';
import { condition, installation, JOB } from './support.ts';

const REPLICAS = readFileSync('examples/replicas.ral', 'utf8');
const statementsOf = (text) => parseScript(text, 'x.ral').statements;

async function shop(script = REPLICAS) {
  const made = await installation(script);
  const lines = async (text) => (await made.rows(text)).map((row) => Object.values(row).join('|'));
  const warnings = async (text) => (await made.run(text)).warnings.map(({ message }) => message);
  async function expectErrors(cases) {
    for (const [text, code] of Object.entries(cases))
      await expect(made.run(text), text).rejects.toMatchObject({ code });
  }
  return { ...made, lines, warnings, expectErrors };
}

describe('read/write splitting', () => {
  const unit = (name) => `REGISTER STORAGE UNIT ${name} (HOST='127.0.0.1', PORT=1, DB='${name}', USER='u');`;
  const group = (name, write, reads, more = '') =>
    `READWRITE_SPLITTING RULE ${name} (WRITE_STORAGE_UNIT=${write}, READ_STORAGE_UNITS(${reads})${more})`;
  const byUnit = (table, prefix, units) => `CREATE SHARDING TABLE RULE ${table} (DATANODES(${units}),
    DATABASE_STRATEGY(TYPE=STANDARD, SHARDING_COLUMN=id,
      SHARDING_ALGORITHM(TYPE(NAME=INLINE, PROPERTIES('algorithm-expression'='${prefix}_\${id % 1}')))));`;

  test('refuses what would misplace rows, with the errors of ShardingSphere', async () => {
    const { run, expectErrors } = await shop();
    await run(`${unit('w')} ${unit('r')}`);
    await expectErrors({
      [`CREATE ${group('group_0', 'w', 'r')}`]: 'DuplicateRule',
      [`CREATE ${group('w', 'w', 'r')}`]: 'InvalidRule',
      [`CREATE ${group('g', 'w', 'w')}`]: 'InvalidRule',
      [`CREATE ${group('g', 'w', 'replica_a')}`]: 'InvalidRule',
      [`CREATE ${group('g', 'w', 'nowhere')}`]: 'UnknownStorageUnit',
      [`CREATE ${group('g', 'w', 'r', ', TYPE(NAME=WEIGHT)')}`]: 'InvalidAlgorithm',
      [`CREATE ${group('g', 'w', 'r', ", TRANSACTIONAL_READ_QUERY_STRATEGY='ANY'")}`]: 'InvalidRule',
      [`CREATE SHARDING TABLE RULE t (DATANODES('r.t')); CREATE ${group('g', 'w', 'r')}`]: 'InvalidRule',
      [`ALTER ${group('g', 'w', 'r')}`]: 'UnknownRule',
      [unit('group_0')]: 'DuplicateStorageUnit',
      [byUnit('t', 'group', "'group_0.t'") + byUnit('u', 'ds', "'ds_0.u'")]: 'InvalidRule',
      'CREATE READWRITE_SPLITTING RULE g (AUTO_AWARE_RESOURCE=ha)': 'Unsupported',
      "CREATE SHARDING TABLE RULE t (DATANODES('replica_a.t'))": 'InvalidRule',
      "CREATE SHARDING TABLE RULE t (DATANODES('group_0.t', 'ds_0.t'))": 'InvalidRule',
      'DROP READWRITE_SPLITTING RULE group_0': 'RuleInUse',
      'UNREGISTER STORAGE UNIT replica_a': 'StorageUnitInUse',
      'ALTER READWRITE_SPLITTING RULE ENABLE replica_a': 'Unsupported',
      'ALTER READWRITE_SPLITTING RULE DISABLE ds_0': 'Unsupported',
      'ALTER READWRITE_SPLITTING RULE other DISABLE replica_a': 'Unsupported',
      'ALTER READWRITE_SPLITTING RULE DISABLE replica_a; ALTER READWRITE_SPLITTING RULE DISABLE replica_b':
        'Unsupported',
    });
  });

  test('a read unit stays disabled through an ALTER, and shows its measured delay', async () => {
    const { run, lines, spec, setStatus } = await shop();
    const readUnits = [
      { name: 'replica_a', delayMilliseconds: 1500 },
      { name: 'replica_b', problem: 'Away.' },
    ];
    await setStatus('ReadwriteSplittingRule', 'shop.group-0', { readUnits });
    await run(`ALTER READWRITE_SPLITTING RULE group_0 DISABLE replica_a;
      ALTER ${group('group_0', 'ds_0', 'replica_a, replica_b', ', TYPE(NAME=FIXED_REPLICA_RANDOM)')}`);
    expect(await spec('ReadwriteSplittingRule', 'shop.group-0')).toMatchObject({
      loadBalancer: { type: 'RANDOM' },
      readsInTransaction: 'Fixed',
    });
    expect(await lines('SHOW READWRITE_SPLITTING RULES')).toEqual([
      'group_0|||ds_0|replica_a,replica_b|FIXED_REPLICA_RANDOM|',
    ]);
    const status = 'SHOW STATUS FROM READWRITE_SPLITTING RULE group_0';
    expect(await lines(status)).toEqual(['replica_b|enabled|', 'replica_a|disabled|1500']);
    expect(await lines(`ALTER READWRITE_SPLITTING RULE ENABLE replica_a; ${status}`)).toContain(
      'replica_a|enabled|1500',
    );
  });

  test('a group counts as a use of its units, takes a table without a rule, and goes with its database', async () => {
    const { run, lines, warnings, store, spec } = await shop();
    expect(await lines('SHOW RULES USED STORAGE UNIT replica_a')).toEqual([
      'sharding|t_order',
      'readwrite_splitting|group_0',
    ]);
    expect((await lines("SHOW STORAGE UNITS LIKE 'ds_0'"))[0]).toContain('|60000|1800000|20|0|');
    const dropped = `DROP SHARDING TABLE RULE t_order; DROP READWRITE_SPLITTING RULE group_0`;
    expect((await run(dropped, { dryRun: true })).warnings[0].message).toContain('replica_a is now a data source');
    await warnings(`${unit('old').replace('STORAGE', 'MIGRATION SOURCE STORAGE')} MIGRATE TABLE old.t INTO t`);
    expect((await spec('MigrationJob', 'shop.t.old')).target.storageUnit).toBe('group_0');
    await store.delete('MigrationJob', 'shop.t.old');
    await run('DROP DATABASE shop');
    expect(await store.list('ReadwriteSplittingRule')).toEqual([]);
  });
});

test('traffic rules keep the order in which they were defined', async () => {
  const { run, lines, expectErrors } = await shop();
  const hinted = (name) => `TRAFFIC RULE ${name} (TRAFFIC_ALGORITHM(TYPE(NAME=SQL_HINT)))`;
  await run(`CREATE ${hinted('z')}; CREATE ${hinted('a')}`);
  await run(
    "ALTER TRAFFIC RULE z (LABLES(A, b), TRAFFIC_ALGORITHM(TYPE(NAME=SQL_MATCH, PROPERTIES('sql'='SELECT 1'))))",
  );
  expect(await lines('DROP TRAFFIC RULE reports; SHOW TRAFFIC RULES')).toEqual([
    'z|A,b|SQL_MATCH|sql=SELECT 1||',
    'a||SQL_HINT|||',
  ]);
  expect(await lines('SHOW TRAFFIC RULE reports')).toEqual([]);
  await expectErrors({
    [`CREATE ${hinted('a')}`]: 'DuplicateRule',
    [`ALTER ${hinted('b')}`]: 'UnknownRule',
    'DROP TRAFFIC RULE b': 'UnknownRule',
    'CREATE TRAFFIC RULE b (TRAFFIC_ALGORITHM(TYPE(NAME=SQL_MATCH)))': 'InvalidAlgorithm',
    'CREATE TRAFFIC RULE b (TRAFFIC_ALGORITHM(TYPE(NAME=SQL_HINT)), LOAD_BALANCER(TYPE(NAME=WEIGHT)))':
      'InvalidAlgorithm',
  });
});

test('compute nodes are labelled, disabled and listed while they live', async () => {
  const { run, lines, warnings, store, setStatus, expectErrors } = await shop('CREATE DATABASE shop');
  const ID = '127.0.0.1@3307';
  for (const [name, instance, ready] of [
    ['a', ID, 'True'],
    ['b', 'gone', 'False'],
  ]) {
    await store.create(resource('ComputeNode', name, { instance }));
    const about = {
      host: '127.0.0.1',
      port: 3307,
      mode: 'Cluster',
      workerId: 0,
      version: '1',
      podLabels: { zone: 'eu' },
    };
    await setStatus('ComputeNode', name, { ...about, conditions: [condition('Ready', ready, 1)] });
  }
  const labels = async (text) => (await lines(`${text}; SHOW COMPUTE NODES`))[0].split('|')[6];
  expect(await labels(`LABEL COMPUTE NODE ${ID} WITH a, B; LABEL COMPUTE NODE ${ID} WITH c, a`)).toBe('a,B,c');
  expect(await labels(`UNLABEL COMPUTE NODE ${ID} WITH B`)).toBe('a,c');
  expect(await labels(`RELABEL COMPUTE NODE ${ID} WITH d`)).toBe('d');
  for (const zone of ['eu', 'us']) {
    await store.create(resource('ComputeNodeLabel', zone, { podSelector: { matchLabels: { zone } }, labels: [zone] }));
  }
  expect(await warnings(`UNLABEL COMPUTE NODE ${ID}`)).toEqual([expect.stringContaining('keeps eu')]);
  expect(await warnings('LABEL COMPUTE NODE later WITH a')).toEqual([expect.stringContaining('when it starts')]);
  expect(await lines(`DISABLE COMPUTE NODE ${ID}; SHOW COMPUTE NODES`)).toEqual([
    `${ID}|127.0.0.1|3307|CIRCUIT_BREAK|Cluster|0|eu|1`,
  ]);
  await expectErrors({ [`DISABLE COMPUTE NODE ${ID}`]: 'Unsupported', 'ENABLE COMPUTE NODE other': 'Unsupported' });
  await run(`ENABLE COMPUTE NODE ${ID}; ENABLE COMPUTE NODE ${ID}`);
  expect((await lines('SHOW COMPUTE NODES'))[0]).toContain('|OK|');
});

describe('the EngineConfig', () => {
  test('each statement edits its own part', async () => {
    const { run, lines, store, spec, warnings } = await shop('CREATE DATABASE shop');
    const passwordSecretRef = { name: 's', key: 'k' };
    const users = [
      { name: 'root', administrator: true, passwordSecretRef },
      { name: 'app', databases: ['shop'], passwordSecretRef },
    ];
    await store.create(resource('EngineConfig', 'default', { authority: { users }, variables: { 'SQL-Show': 'yes' } }));
    await run(`SET DIST VARIABLE SQL_SHOW = TRUE; ALTER TRANSACTION RULE (DEFAULT=LOCAL);
      ALTER SQL_PARSER RULE SQL_COMMENT_PARSE_ENABLE=true, PARSE_TREE_CACHE(INITIAL_CAPACITY=8, CONCURRENCY_LEVEL=4)`);
    await run('ALTER SQL_PARSER RULE (PARSE_TREE_CACHE(MAXIMUM_SIZE=16))');
    expect(await warnings('SET DIST VARIABLE proxy_backend_query_fetch_size = -1')).toEqual([
      expect.stringContaining('does nothing here'),
    ]);
    expect((await spec('EngineConfig', 'default')).variables).toEqual({
      sql_show: 'true',
      proxy_backend_query_fetch_size: '-1',
    });
    expect(await lines('SHOW AUTHORITY RULE')).toEqual([
      'root@%; app@%|DATABASE_PERMITTED|user-database-mappings=root@%=*, app@%=shop',
    ]);
    expect(await lines('SHOW TRANSACTION RULE')).toEqual(['LOCAL||']);
    expect(await lines('SHOW SQL_PARSER RULE')).toEqual([
      'true|initialCapacity: 8, maximumSize: 16|initialCapacity: 2000, maximumSize: 65535',
    ]);
    expect(await lines("SHOW DIST VARIABLES LIKE 'sql_s%'")).toEqual(['sql_show|true', 'sql_simple|false']);
    expect(await lines('SHOW DIST VARIABLE WHERE NAME = long_query_time')).toEqual(['long_query_time|10']);
  });

  test('a bad name or value is an error', async () => {
    await (await shop()).expectErrors({
      'SET DIST VARIABLE sql_show = yes': 'InvalidVariable',
      'SET DIST VARIABLE long_query_time = -1': 'InvalidVariable',
      'SET DIST VARIABLE long_query_time = 1.5': 'InvalidVariable',
      'SET DIST VARIABLE cached_connections = 1': 'UnknownVariable',
      'SET DIST VARIABLE constructor = 1': 'UnknownVariable',
      'SHOW DIST VARIABLE WHERE NAME = nothing': 'UnknownVariable',
      'ALTER TRANSACTION RULE (DEFAULT=XA, TYPE(NAME=Other))': 'InvalidAlgorithm',
      'ALTER SQL_PARSER RULE (PARSE_TREE_CACHE(MAXIMUM_SIZE=0))': 'LimitExceeded',
    });
  });

  test('offline, an edit warns once that it replaces the rest, unless it sees the rest', () => {
    const script = statementsOf('SET DIST VARIABLE sql_show = true; SET DIST VARIABLE sql_simple = true');
    expect(translateScript(script).warnings).toMatchObject([{ message: expect.stringContaining('--with') }]);
    const existing = [resource('EngineConfig', 'default', { migration: {} })];
    expect(translateScript(script, { existing })).toMatchObject({
      warnings: [],
      manifests: [{ spec: { migration: {}, variables: { sql_show: 'true', sql_simple: 'true' } } }],
    });
  });
});

test('the columns of a SHOW are known without running it', async () => {
  const { run } = await installation();
  await run(`CHECK MIGRATION ${JOB}`);
  const shows = [
    ...['STORAGE UNITS', 'RULES USED STORAGE UNIT ds_0', 'SHARDING TABLE RULES', 'READWRITE_SPLITTING RULES'],
    ...['STATUS FROM READWRITE_SPLITTING RULES', 'TRAFFIC RULES', 'COMPUTE NODES', 'DIST VARIABLES', 'AUTHORITY RULE'],
    ...['SQL_PARSER RULE', 'MIGRATION LIST', `MIGRATION STATUS ${JOB}`, `MIGRATION CHECK STATUS ${JOB}`],
  ];
  const script = shows.map((topic) => `SHOW ${topic};`).join('');
  const results = await (await run(script)).results();
  expect(statementsOf(`${script} DROP DATABASE shop`).map(({ statement }) => showColumns(statement))).toEqual([
    ...results.map(({ columns }) => columns),
    undefined,
  ]);
});
