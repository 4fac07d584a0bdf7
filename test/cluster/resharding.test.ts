import { expect, test } from 'vitest';
import { expectNothingLost, jobReaches, liveTables, ruleReaches } from '../resharding/support.ts';
import { spawnRal } from '../support/cli.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { usePostgres } from '../support/postgres.ts';
import { edit, hashed, resource, shardingRule } from '../support/resources.ts';
import { postgresEngine, startScenario } from '../support/scenario.ts';
import { enabledActions, healthOf, runAction } from './argocd-lua.ts';

const cluster = useControlPlane();
const engine = postgresEngine(usePostgres());
const ROWS = 20_000;
const TRACKING = { 'app.kubernetes.io/instance': 'shop' };

test('kubectl apply of an edited rule reshards a table under eight clients on two proxies', {
  timeout: 180_000,
}, async () => {
  const namespace = await cluster.namespace();
  const { kubectl, store } = namespace;
  const shop = await startScenario(engine, { namespace, leaseSeconds: 15 });
  await shop.createOrders(ROWS);
  const ledger = shop.startLedger({ clients: 8, restMs: 20 });
  const apply = (placement, goal) => {
    const rule = shardingRule('t_order', { ...placement, resharding: { policy: 'Automatic', goal, check: {} } });
    return kubectl(['apply', '-f', '-'], {
      input: JSON.stringify({ ...rule, metadata: { ...rule.metadata, labels: TRACKING } }),
    });
  };
  const six = hashed(6, ['ds_0', 'ds_1', 'ds_2']);
  const awaitPhase = (phase) =>
    kubectl(['wait', `--for=jsonpath={.status.phase}=${phase}`, 'rsh', '--all', '--timeout=80s']);
  await ledger.progress();

  await apply(six, 'Applied');
  await expect.poll(() => store.list('ReshardingJob')).toHaveLength(1);
  await awaitPhase('Applied');
  const [{ metadata }] = await store.list('ReshardingJob');
  const change = (fields) => edit(store, 'ReshardingJob', metadata.name, ({ spec }) => Object.assign(spec, fields));
  await expect(change({ goal: 'Synced' })).rejects.toThrow(/cannot go back to Synced/);
  await expect(change({ tables: [{ name: 'other' }] })).rejects.toThrow(/cannot be changed/);
  await ledger.progress();

  await apply(six, 'Committed');
  await awaitPhase('Committed');
  await ruleReaches(shop, /^Ready Published/);
  await expect(change({ goal: 'RolledBack' })).rejects.toThrow(/goal cannot change/);
  await expect(change({ sourceWriting: 'Stopped' })).rejects.toThrow(/cannot be stopped/);
  const [job] = await store.list('ReshardingJob');
  const [check] = await store.list('ConsistencyCheck');
  expect([job.metadata.labels, check.metadata.labels, check.status.result]).toEqual([undefined, undefined, 'Match']);
  expect(job.status.cutOver.pauseMilliseconds).toBeGreaterThan(0);

  await apply(hashed(4, ['ds_0', 'ds_1']), 'Committed');
  await ruleReaches(shop, /^Stalled StaleRule/);
  await ledger.progress();
  expect(await liveTables(shop)).toHaveLength(6);
  await expectNothingLost(shop, ledger, ROWS);
  expect(ledger.failures).toEqual([]);
});

test("a worker checks and applies a job, and the operator takes it back, at Argo CD's actions", {
  timeout: 180_000,
}, async () => {
  const namespace = await cluster.namespace();
  const { kubectl, store } = namespace;
  const shop = await startScenario(engine, { namespace, proxies: 1, leaseSeconds: 15 });
  await shop.createOrders(600);
  const ledger = shop.startLedger({ clients: 2, restMs: 20 });
  const tables = [{ name: 't_order', to: hashed(2, ['ds_2']) }];
  await store.create(resource('ReshardingJob', 'move', { database: 'shop', tables, check: {}, worker: {} }));
  const token = (await kubectl(['create', 'token', 'ral-worker'])).trim();
  const KUBECONFIG = cluster.writeKubeconfig({ token, namespace: namespace.name });
  const worker = spawnRal(['worker', '--job=reshardingjob/move'], { env: { KUBECONFIG } });
  async function click(action, state, offered) {
    const job = await jobReaches(shop, state, 'move');
    expect([healthOf([job])[0].status, ...enabledActions(job)]).toEqual(['Healthy', ...offered]);
    const { spec } = runAction(action, job);
    await kubectl(['patch', 'rsh', 'move', '--type=merge', '-p', JSON.stringify({ spec })]);
  }

  await click('apply', /^Ready Following/, ['apply', 'roll-back', 'suspend']);
  await click('roll-back', /^Ready Applied/, ['commit', 'roll-back', 'suspend']);
  expect(await worker.ended).toBe(0);
  expect(worker.stderr).toContain('"step":"routed"');
  await jobReaches(shop, /^Ready RolledBack/, 'move');
  await ruleReaches(shop, /^Ready Published/);
  await ledger.progress();
  await expectNothingLost(shop, ledger, 600);
  expect(ledger.failures).toEqual([]);
});
