import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { isLive } from '../../src/api/compute-node.ts';
import { configurationReconcilers } from '../../src/controller/configuration/reconcilers.ts';
import { Leases } from '../../src/store/leases.ts';
import type { Store } from '../../src/store/store.ts';
import { condition } from '../cli/support.ts';
import { quiet, reaches, startReconcilers, wrap } from '../support/operator.ts';
import { edit, resource, secret } from '../support/resources.ts';

/** The kinds that steer compute nodes. `open` gives an empty store and the operator's view of it. */
export function nodeSuite(open) {
  let store: Store;
  let start: () => Promise<unknown>;

  beforeEach(async () => {
    const stores = await open();
    store = stores.store;
    start = () => startReconcilers(stores.operatorStore, configurationReconcilers);
  });

  async function register(instance, workerId, ready, spec = {}) {
    const node = await store.create(resource('ComputeNode', instance, { instance, ...spec }));
    const status = { workerId, holderIdentity: instance, port: 5432, conditions: [ready] };
    await store.updateStatus({ ...node, status });
  }
  async function hold(identity, workerId, through = store) {
    const leases = new Leases(through, quiet, { identity, durationSeconds: 3 });
    onTestFinished(() => leases.releaseAll());
    return leases.tryAcquire(`ral-worker-${workerId}`);
  }
  const nodeIs = (name, state) => reaches(store, 'ComputeNode', name, state);
  const READY = condition('Ready', 'True', 1);

  describe('a compute node', () => {
    test('is live exactly while its proxy renews its Lease', async () => {
      let isCutOff = false;
      const update = (lease) => (isCutOff ? Promise.reject(new Error('cut off')) : store.update(lease));
      const lost = await hold('a', 0, wrap(store, { update }));
      await register('a', 0, READY);
      await start();
      expect(isLive(await nodeIs('a', /^Ready Serving/))).toBe(true);

      isCutOff = true;
      const node = await nodeIs('a', /^Paused Lost/);
      expect([isLive(node), node.status.port, node.status.workerId]).toEqual([false, 5432, 0]);
      isCutOff = false;
      await lost.release();
      const again = await hold('a', 0);
      await nodeIs('a', /^Ready Serving/);
      await again.release();
      await nodeIs('a', /^Paused Stopped/);
    });

    test('is lost once another proxy has its worker id', async () => {
      await hold('b', 0);
      await register('a', 0, READY);
      await start();
      await nodeIs('a', /^Paused Lost/);
      await store.create(resource('ComputeNode', 'new', { instance: 'new' }));
      await nodeIs('new', /^Paused Unregistered/);
    });

    test('is deleted an hour after it went, unless it is disabled', async () => {
      const gone = { ...condition('Ready', 'False', 1), reason: 'Lost' };
      await register('old', 0, gone);
      await register('disabled', 1, gone, { disabled: true });
      await register('recent', 2, { ...gone, lastTransitionTime: new Date(Date.now() - 3_000_000).toISOString() });
      await start();
      await expect.poll(() => store.get('ComputeNode', 'old')).toBeUndefined();
      await nodeIs('disabled', /^Paused Lost/);
      await nodeIs('recent', /^Paused Lost/);
    });
  });

  test('an EngineConfig says what keeps it from being served', async () => {
    await start();
    const configIs = (state) => reaches(store, 'EngineConfig', 'default', state);
    const replace = (spec) => edit(store, 'EngineConfig', 'default', (config) => Object.assign(config, { spec }));
    await store.create(resource('EngineConfig', 'default', { variables: { sql_show: 'yes' } }));
    await configIs(/^Stalled InvalidVariable.*sql_show.*true or false/);
    await replace({ transaction: { defaultType: 'XA', provider: { type: 'Seata' } } });
    await configIs(/^Stalled InvalidAlgorithm/);
    await replace({ authority: { users: [{ name: 'app', passwordSecretRef: { name: 'app', key: 'password' } }] } });
    await configIs(/^Waiting WaitingForSecret/);
    await store.create(secret('app', { password: 'hunter2' }));
    await configIs(/^Ready/);
  });

  test('a traffic rule is checked, and a label needs no node', async () => {
    await start();
    const rule = (name, algorithm) => store.create(resource('TrafficRule', name, { name: 'r', algorithm }));
    await rule('first', { type: 'SQL_REGEX', properties: { regex: '(' } });
    await reaches(store, 'TrafficRule', 'first', /^Stalled InvalidAlgorithm/);
    await rule('second', { type: 'sql_hint' });
    await reaches(store, 'TrafficRule', 'second', /^Stalled Duplicate/);
    await store.delete('TrafficRule', 'first');
    await reaches(store, 'TrafficRule', 'second', /^Ready/);
    await expect(store.create(resource('ComputeNodeLabel', 'l', { labels: ['a'] }))).rejects.toThrow('exactly one');
    await store.create(resource('ComputeNodeLabel', 'l', { podSelector: { matchLabels: {} }, labels: ['a'] }));
    await reaches(store, 'ComputeNodeLabel', 'l', /^Ready/);
  });
}
