import { expect, test } from 'vitest';
import { formatYaml } from '../../src/store/format-yaml.ts';
import { runRal, spawnRal } from '../support/cli.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { reaches } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { hashed, logicalDatabase, secret, shardingRule, storageUnit } from '../support/resources.ts';

const cluster = useControlPlane();
const postgres = usePostgres();

const startOperator = ({ operatorKubeconfig }) =>
  spawnRal(['operator', '--kubeconfig', operatorKubeconfig, '--lease-duration', '3']);
const logged = (operator, text) => expect.poll(() => operator.stderr).toContain(text);
const manifests = (...resources) => ({ input: resources.map(formatYaml).join('---\n') });

async function shop() {
  const connection = {
    ...(await postgres.database()).connection,
    passwordSecretRef: { name: 'login', key: 'password' },
  };
  return [logicalDatabase(), secret('login', { password: postgres.server.password }), storageUnit('ds_0', connection)];
}

test('kubectl applies, waits for, lists and explains the resources', async () => {
  const namespace = await cluster.namespace();
  const { kubectl } = namespace;
  const operator = startOperator(namespace);
  const all = manifests(shardingRule('t', hashed(4)), ...(await shop()));
  await kubectl(['apply', '-f', '-'], all);
  await kubectl(['wait', '--for=condition=Ready', '--timeout=60s', 'shr/shop.t', 'su/shop.ds-0', 'ldb/shop']);
  expect(await kubectl(['get', 'shr'])).toMatch(
    /NAME +DATABASE +TABLE +SHARDS +READY +STATUS +AGE\nshop.t +shop +t +4 +True +Live on ds_0/,
  );
  expect((await kubectl(['get', 'ral', '-o', 'name'])).trim().split('\n')).toHaveLength(4);
  expect(await kubectl(['explain', 'shardingrule.spec.auto.column'])).toContain('The sharding column.');
  await expect.poll(() => kubectl(['events', '--for', 'shardingrule/shop.t'])).toMatch(/Normal +Published/);
  // As a self-healing sync would: the operator has left nothing for it to put back.
  expect(await kubectl(['diff', '-f', '-'], all)).toBe('');

  expect(await operator.stop()).toBe(0);
  expect(operator.logs.filter(({ level }) => level !== 'info')).toEqual([]);
  expect(operator.stderr).not.toContain(postgres.server.password);
});

test('the lead passes on after SIGKILL and after a freeze, and outlives the API server', async () => {
  const namespace = await cluster.namespace();
  const isServed = async (name) => {
    await namespace.store.create(logicalDatabase(name));
    await reaches(namespace.store, 'LogicalDatabase', name, /^Ready/);
  };
  const first = startOperator(namespace);
  await isServed('a');
  const second = startOperator(namespace);
  await logged(second, 'has started');
  await isServed('b');
  expect(second.stderr).not.toContain('leader');
  await first.stop('SIGKILL');
  await isServed('c');

  const third = startOperator(namespace);
  second.child.kill('SIGSTOP');
  await isServed('d');
  second.child.kill('SIGCONT');
  await logged(second, 'no longer the leader');
  expect(await third.stop()).toBe(0);
  await isServed('e');

  await cluster.stopApiServer();
  await logged(second, 'Cannot take part in leader election');
  await cluster.startApiServer();
  await isServed('f');
  expect(await second.stop()).toBe(0);
  expect((await namespace.store.list('Topology')).map(({ spec }) => spec.version)).toEqual([1, 1, 1, 1, 1, 1]);
});

test('a thousand rules take far fewer writes of the Topology, and far fewer connections', async () => {
  const namespace = await cluster.namespace();
  const { store } = namespace;
  const operator = spawnRal(['operator', '--kubeconfig', namespace.operatorKubeconfig]);
  for (const each of await shop()) await store.create(each);
  await reaches(store, 'StorageUnit', 'shop.ds-0', /^Ready/);
  const server = await postgres.database();
  const sessions = async () => Number(await server.value('SELECT sum(sessions) FROM pg_stat_database'));
  const earlier = await sessions();
  for (let table = 0; table < 1000; table++) await store.create(shardingRule(`t${table}x`, hashed(4)));
  await expect
    .poll(() => operator.logs.filter(({ kind }) => kind === 'ShardingRule').length, { interval: 500 })
    .toBe(1000);
  const { spec } = await store.get('Topology', 'shop');
  expect(spec.tables).toHaveLength(1000);
  expect(spec.version).toBeLessThan(250);
  expect((await sessions()) - earlier).toBeLessThan(250);
});

test('without its Role the operator ends with one line', async () => {
  const { operatorKubeconfig } = await cluster.namespace();
  const { code, stderr } = await runRal(['operator', '--kubeconfig', operatorKubeconfig, '-n', 'default']);
  expect([code, JSON.parse(stderr).message]).toEqual([
    1,
    expect.stringContaining('Ask for a Role in the namespace default'),
  ]);
});

test("the Role ral-proxy runs an administrator's RAL, and writes no status but that of a node", async () => {
  const { name, kubectl } = await cluster.namespace();
  const token = (await kubectl(['create', 'token', 'ral-proxy'])).trim();
  const kubeconfig = cluster.writeKubeconfig({ token, namespace: name });
  const exec = (...args) => runRal(['exec', '--kubeconfig', kubeconfig, ...args]);
  await kubectl(['apply', '-f', '-'], manifests(secret('shop-postgres', { password: 'x' })));
  expect(await exec('-f', 'examples/replicas.ral')).toMatchObject({ code: 0, stderr: '' });
  const script = `LABEL COMPUTE NODE a WITH b; SET DIST VARIABLE sql_show = true; DROP TRAFFIC RULE reports;
    EXPORT DATABASE CONFIGURATION FROM shop; DROP DATABASE shop`;
  expect(await exec(script)).toMatchObject({ code: 0, stdout: expect.stringContaining('!READWRITE_SPLITTING') });
  const mayWriteStatus = (kind) =>
    cluster.kubectl(['auth', 'can-i', 'update', kind, '--subresource=status'], {}, kubeconfig).catch(() => 'no\n');
  expect([await mayWriteStatus('computenodes'), await mayWriteStatus('shardingrules')]).toEqual(['yes\n', 'no\n']);
});
