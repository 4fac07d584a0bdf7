import { expect, test } from 'vitest';
import { washHost } from '../../src/controller/encryption/host.ts';
import { awaitDrained } from '../../src/controller/jobs/drain.ts';
import { Cache } from '../../src/store/cache.ts';
import { openStore, publish, startRuntime } from '../node/runtimes.ts';
import { quiet, wrap } from '../support/operator.ts';
import { testSignal } from '../support/resources.ts';

const GONE = { reason: 'WaitingForTopology' };

/** The Topology has version 2, and a live proxy hears of none after the first. */
async function shopWithLaggard() {
  const store = await openStore();
  await publish(store);
  const firstOnly = (kind, listener, signal) =>
    store.watch(kind, (event) => (kind !== 'Topology' || event.type === 'listed') && listener(event), signal);
  await startRuntime(wrap(store, { watch: firstOnly }), 'a');
  await publish(store);
  const cache = new Cache(store, quiet);
  await cache.start(testSignal());
  return { store, cache };
}

test('a wait for the proxies names the one that lags, and ends when its Topology goes', async () => {
  const { store, cache } = await shopWithLaggard();
  expect(await awaitDrained(cache, 'shop', 1, testSignal())).toBeUndefined();
  expect(await awaitDrained(cache, 'shop', 2, AbortSignal.abort())).toMatch('The compute node a is silent');

  const ended = expect(awaitDrained(cache, 'shop', 2, AbortSignal.timeout(5000))).rejects.toMatchObject(GONE);
  await store.delete('Topology', 'shop');
  await ended;
  await expect(awaitDrained(cache, 'shop', 2, AbortSignal.timeout(5000))).rejects.toMatchObject(GONE);
});

test('work on encryption publishes nothing to a database that was made again', async () => {
  const { store, cache } = await shopWithLaggard();
  const asked = [];
  const options = { progress: {}, signal: AbortSignal.timeout(5000), ask: async (entry) => void asked.push(entry) };
  const host = washHost({ store, cache }, { database: 'shop', table: 't' }, options);
  await store.delete('Topology', 'shop');
  await publish(store);
  await expect.poll(() => cache.get('Topology', 'shop')?.spec.version).toBe(1);

  await expect(host.publish({ name: 't', revision: 1, columns: [] })).rejects.toMatchObject(GONE);
  expect(asked).toEqual([]);
});
