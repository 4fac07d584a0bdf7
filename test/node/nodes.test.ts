import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { certificate } from '../support/certificate.ts';
import { runRal } from '../support/cli.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { edit, resource } from '../support/resources.ts';
import { ADMIN, ADMIN_ENV, createShop, startStandalone, unitClause } from './proxies.ts';

const postgres = usePostgres();

test('reads go to a streaming replica, and a hint or DISABLE moves them', async () => {
  const primary = await postgres.database();
  const [replica] = await postgres.replicasOf(primary);
  const { proxy, store } = await startStandalone();
  await (await proxy.connect('postgres')).rows(`CREATE DATABASE shop;
    REGISTER STORAGE UNIT ${unitClause('w', primary)}, ${unitClause('r0', replica)}, ${unitClause('r1', replica)};
    CREATE READWRITE_SPLITTING RULE g (WRITE_STORAGE_UNIT=w, READ_STORAGE_UNITS(r0, r1));
    SET DIST VARIABLE proxy_hint_enabled = true; SET DIST VARIABLE sql_show = true`);
  const shop = await proxy.connect();
  await shop.rows('CREATE TABLE t (n int)');
  await shop.rows('INSERT INTO t VALUES (1)');
  await expect.poll(() => replica.value('SELECT count(*) FROM t').catch(String)).toBe('1');
  await replica.pauseReplay();
  await shop.rows('UPDATE t SET n = 2');

  expect(await shop.value('SELECT n FROM t')).toBe('1');
  await shop.rows('SET READWRITE_SPLITTING HINT SOURCE = write');
  expect([await shop.value('SELECT n FROM t'), await shop.value('SHOW READWRITE_SPLITTING HINT STATUS')]).toEqual([
    '2',
    'write',
  ]);
  expect(await (await proxy.connect()).value('SELECT n FROM t')).toBe('1');
  await shop.rows('CLEAR HINT');

  async function unitsOfReads(column) {
    const sql = `SELECT n AS ${column} FROM t`;
    for (const _ of [0, 1]) expect(await shop.value(sql)).toBe('1');
    const units = () =>
      proxy.logs
        .filter((line) => line.sql === sql)
        .flatMap((line) => line.units)
        .sort();
    await expect.poll(units).toHaveLength(2);
    return units();
  }
  expect(await unitsOfReads('a')).toEqual(['r0', 'r1']);
  await shop.rows('ALTER READWRITE_SPLITTING RULE g DISABLE r0');
  expect(await unitsOfReads('b')).toEqual(['r1', 'r1']);
  await shop.rows('ALTER READWRITE_SPLITTING RULE g ENABLE r0; ALTER READWRITE_SPLITTING RULE g DISABLE r1');
  expect(await unitsOfReads('c')).toEqual(['r0', 'r0']);
  await edit(store, 'ReadwriteSplittingRule', 'shop.g', ({ spec }) => spec.disabledReadUnits.push('r0'));
  await expect.poll(() => shop.value('SELECT n FROM t')).toBe('2');
});

test('a change is in effect on every node when its statement returns', async () => {
  const { proxy, another } = await startStandalone();
  const second = await another('second');
  const { shop, ds0, ds1 } = await createShop(postgres, proxy);
  const there = await second.connect();
  await shop.rows('SET DIST VARIABLE slow_query_log = true; SET DIST VARIABLE long_query_time = 0');
  const keys = await Promise.all(
    [shop, there].map((client) => client.value("INSERT INTO t_order (note) VALUES ('') RETURNING id")),
  );
  expect(keys.map((key) => (BigInt(key) >> 12n) & 1023n)).toEqual([0n, 1n]);
  await expect
    .poll(() => second.logs.filter(({ log }) => log))
    .toMatchObject([{ log: 'slow', user: 'root', database: 'shop' }]);
  expect(await second.http('/metrics')).toContain(
    'ral_proxy_query_duration_seconds_count{database="shop",statement="insert"} 1',
  );

  const columns = async () =>
    (await there.rows('SHOW TABLE METADATA t_order')).flatMap(([, , type, name]) => (type === 'COLUMN' ? name : []));
  expect(await columns()).toEqual(['id', 'note']);
  await shop.rows('ALTER TABLE t_order ADD a int');
  await expect.poll(columns).toEqual(['id', 'note', 'a']);
  const refreshes = [
    'TABLE METADATA',
    'TABLE METADATA t_order FROM STORAGE UNIT ds_1',
    'DATABASE METADATA shop FROM GOVERNANCE CENTER',
  ];
  for (const [index, form] of refreshes.entries()) {
    for (const [shard, database] of [ds0, ds1].entries())
      await database.query(`ALTER TABLE t_order_${shard} ADD b${index} int`);
    await shop.rows(`REFRESH ${form}`);
    await expect.poll(columns).toContain(`b${index}`);
  }
  expect(await shop.failure('REFRESH TABLE METADATA FROM STORAGE UNIT absent')).toMatch(/^44000/);

  expect(await there.failure('DISABLE COMPUTE NODE second')).toMatch(/^0A000 .*from another/);
  await shop.rows('DISABLE COMPUTE NODE second');
  expect([await second.http('/readyz'), await second.http('/healthz')]).toEqual(['503 disabled', '200 ok']);
  expect(await there.failure('SELECT 1')).toMatch('disabled');
  await there.rows('ENABLE COMPUTE NODE second');
  expect([await there.value('SELECT 1'), await second.http('/readyz'), shop.notices]).toEqual(['1', '200 ok', []]);
});

test('labels outlive a restart, an instance id is not shared, and SIGTERM drains', async () => {
  const { proxy, another, store, folder } = await startStandalone();
  const { shop } = await createShop(postgres, proxy);
  const podLabels = join(scratchFolder(), 'labels');
  writeFileSync(podLabels, 'app="ral"\ntier="none"');
  const start = () => another('10.0.0.1@5432', '--pod-labels-file', podLabels, '--lease-duration=3');
  const killed = await start();
  await store.create(
    resource('ComputeNodeLabel', 'pods', { podSelector: { matchLabels: { tier: 'eu' } }, labels: ['eu'] }),
  );
  await shop.rows('LABEL COMPUTE NODE 10.0.0.1@5432 WITH olap');
  const twin = await runRal(
    ['proxy', '--state-dir', folder, '--instance=10.0.0.1@5432', '--pg-port=0', '--lease-duration=3'],
    { env: ADMIN_ENV },
  );
  expect(twin).toMatchObject({ code: 1, stderr: expect.stringContaining('Another running proxy has the instance id') });
  await killed.stop('SIGKILL');

  const second = await start();
  const there = await second.connect();
  const labels = async () => (await there.rows('SHOW COMPUTE NODE INFO'))[0][6];
  expect(await labels()).toBe('olap');
  writeFileSync(podLabels, 'app="ral"\ntier="eu"\n');
  await expect.poll(labels).toMatch(/^(olap,eu|eu,olap)$/);

  await there.rows('BEGIN');
  second.child.kill('SIGTERM');
  await expect.poll(() => second.http('/readyz')).toBe('503 draining');
  await there.rows("INSERT INTO t_order (note) VALUES ('last')");
  await there.rows('COMMIT');
  expect([await second.ended, await shop.value('SELECT note FROM t_order')]).toEqual([0, 'last']);
  const { metadata } = (await store.list('ComputeNode')).find(({ spec }) => spec.instance !== 'standalone');
  await reaches(store, 'ComputeNode', metadata.name, /^Paused Stopped/);
});

test('ral exec --proxy prints what ral exec does', async () => {
  const { proxy, folder } = await startStandalone();
  await createShop(postgres, proxy);
  const url = `postgresql://root@127.0.0.1:${proxy.port}`;
  const exec = (args, PGPASSWORD = ADMIN.password) => runRal(['exec', ...args], { env: { PGPASSWORD } });
  for (const format of ['table', 'json']) {
    const args = ['--database=shop', '-o', format, 'SHOW STORAGE UNITS; SHOW SHARDING TABLE NODES'];
    expect(await exec([...args, '--proxy', url])).toEqual(await exec([...args, '--state-dir', folder]));
  }
  const withPassword = url.replace('@', `:${ADMIN.password}@`);
  expect(await exec(['--proxy', withPassword, 'SET DIST VARIABLE kernel_executor_size = 2'], '')).toEqual({
    code: 0,
    stdout: 'SET DIST VARIABLE\n',
    stderr: expect.stringMatching(/^warning: .*kernel_executor_size/),
  });
  expect(await exec(['--proxy', url, 'SHOW COMPUTE NODES'], 'wrong')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('PGPASSWORD'),
  });
  expect(await exec(['--proxy', 'root:hunter2', 'SHOW COMPUTE NODES'])).toMatchObject({
    code: 2,
    stderr: expect.not.stringContaining('hunter2'),
  });
});

test('with TLS required, clients and forwarding nodes use it', async () => {
  const { path: cert, keyPath: key } = certificate();
  const tls = ['--tls-cert', cert, '--tls-key', key, '--peer-ca', cert];
  const { proxy, another } = await startStandalone(...tls);
  const second = await another('second', ...tls, '--require-tls');
  const { shop } = await createShop(postgres, proxy);
  await expect(second.connect()).rejects.toThrow('only encrypted');
  const script = `# A comment, as scripts have them
    LABEL COMPUTE NODE second WITH olap;
    CREATE TRAFFIC RULE r (LABELS(olap), TRAFFIC_ALGORITHM(TYPE(NAME=SQL_MATCH, PROPERTIES('sql'='SELECT count(*) FROM t_order'))))`;
  const url = `postgresql://root:${ADMIN.password}@127.0.0.1:${second.port}/shop?sslmode=require`;
  expect(await runRal(['exec', '--proxy', url, script])).toMatchObject({ code: 0, stderr: '' });
  expect(await shop.value('SELECT count(*) FROM t_order')).toBe('0');
  await expect.poll(() => second.http('/metrics')).toContain('_count{database="shop",statement="select"} 1');
});

test.each([
  [['--pg-port=65536'], {}, 'from 0 to 65535'],
  [['--require-tls'], {}, 'needs both --tls-cert and --tls-key'],
  [['--tls-cert=package.json', '--tls-key=package.json'], {}, 'a certificate and its key'],
  [['--files-dir=package.json'], {}, 'not a directory'],
  [['--pod-labels-file=package.json'], {}, 'line 1 is not of the form'],
  [[], { RAL_ADMIN_USER: 'root', RAL_ADMIN_PASSWORD: '' }, 'no default'],
])('ral proxy %j %j is refused', async (args, env, message) => {
  const result = await runRal(['proxy', '--state-dir', scratchFolder(), '--pg-port=0', ...args], { env });
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
