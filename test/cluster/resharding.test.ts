import { expect, test } from 'vitest';
import { expectNothingLost, liveTables, ruleReaches } from '../resharding/support.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { usePostgres } from '../support/postgres.ts';
import { edit, hashed, shardingRule } from '../support/resources.ts';
import { postgresEngine, startScenario } from '../support/scenario.ts';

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
