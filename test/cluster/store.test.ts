import { describe, expect, test } from 'vitest';
import { freePort } from '../../src/database/postgres/embedded.ts';
import { ApiClient } from '../../src/store/kubernetes/api-client.ts';
import { Collection } from '../../src/store/kubernetes/collection.ts';
import { findCluster } from '../../src/store/kubernetes/kubeconfig.ts';
import { KubernetesStore } from '../../src/store/kubernetes/kubernetes-store.ts';
import { storeContract } from '../store/contract.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { startRelay } from '../support/relay.ts';
import { logicalDatabase, observe, secret, testSignal } from '../support/resources.ts';

const cluster = useControlPlane();
const asAdmin = (options, timing?) =>
  new KubernetesStore({ kubeconfig: cluster.writeKubeconfig({ token: cluster.adminToken, ...options }) }, timing);
const namesIn = (seen) => [...seen.resources.keys()];

describe('the contract', () => storeContract(async () => (await cluster.namespace()).store));

test('lists more than a page', async () => {
  const { store } = await cluster.namespace();
  for (let batch = 0; batch < 26; batch++) {
    await Promise.all(Array.from({ length: 20 }, (_, each) => store.create(secret(`s-${batch}-${each}`, {}))));
  }
  expect(new Set((await store.list('Secret')).map(({ metadata }) => metadata.name)).size).toBe(520);
});

describe('a watch', () => {
  test('that goes silent is noticed, and misses nothing', async () => {
    const { name, store } = await cluster.namespace();
    await store.create(logicalDatabase('old'));
    const relay = await startRelay(cluster.port);
    const relayed = asAdmin({ namespace: name, port: relay.port }, { watchSeconds: 2, requestSeconds: 1 });
    const seen = observe(relayed, 'LogicalDatabase', testSignal());
    await store.create(logicalDatabase('kept'));
    await expect.poll(() => seen.resources.size).toBe(2);
    relay.silence();
    await expect(relayed.list('Secret')).rejects.toThrow('no answer within 1 s');
    relay.resume();
    await store.delete('LogicalDatabase', 'old');
    await store.create(logicalDatabase('new'));
    await expect.poll(() => namesIn(seen)).toEqual(['kept', 'new']);
    expect(seen.failures[0]).toContain('no answer within');
  });

  test('goes on after the server ends it, and lists again in time', async () => {
    const { name, store } = await cluster.namespace();
    await store.create(logicalDatabase());
    const seen = observe(
      asAdmin({ namespace: name }, { watchSeconds: 1, relistSeconds: 2.5 }),
      'LogicalDatabase',
      testSignal(),
    );
    await expect.poll(() => seen.events.slice(0, 2)).toEqual(['listed', 'listed']);
  });

  test('outlives the API server, and a version that it has forgotten', async () => {
    const { store, kubeconfig } = await cluster.namespace();
    await store.create(logicalDatabase('before'));
    const client = new ApiClient(findCluster({ kubeconfig }), 15_000);
    const collection = new Collection(client, 'LogicalDatabase');
    const old = await collection.list();
    await store.create(logicalDatabase('between'));
    const seen = observe(store, 'LogicalDatabase', testSignal());
    await expect.poll(() => seen.events).toEqual(['listed']);

    await cluster.stopApiServer();
    await expect.poll(() => seen.failures[0]).toContain('Cannot reach Kubernetes');
    await cluster.startApiServer();
    await store.create(logicalDatabase('later'));
    await expect.poll(() => namesIn(seen)).toEqual(['before', 'between', 'later']);

    // The new server's history starts after the old listing, so a watch from there gets a 410.
    collection.list = async () => Reflect.deleteProperty(collection, 'list') && old;
    const events = [];
    const timing = { watchSeconds: 30, relistSeconds: 300 };
    void collection.watch(({ type, resources }) => events.push([type, resources?.length]), timing, testSignal());
    await expect
      .poll(() => events)
      .toEqual([
        ['listed', 1],
        ['listed', 3],
      ]);
  });
});

describe('a failure is one line with the remedy', () => {
  const fails = (promise, failure, pattern) =>
    expect(promise).rejects.toMatchObject({ failure, message: expect.stringMatching(new RegExp(`^.*${pattern}.*$`)) });

  test('no cluster', async () => {
    const port = await freePort();
    await fails(asAdmin({ port }).get('Secret', 's'), 'Unavailable', 'ECONNREFUSED.*Check that the cluster is running');
  });

  test('a wrong token, namespace or context', async () => {
    await fails(asAdmin({ token: 'wrong' }).list('Secret'), 'Forbidden', 'Log in again');
    await fails(
      asAdmin({ namespace: 'absent' }).create(logicalDatabase()),
      'Unavailable',
      'no namespace absent. Create it',
    );
    const kubeconfig = cluster.writeKubeconfig({ token: '' });
    expect(() => new KubernetesStore({ kubeconfig, context: 'prod' })).toThrow(
      'no context prod with a cluster. Pick one with --context (test)',
    );
  });

  test('a denied verb', async () => {
    const operator = new KubernetesStore({ kubeconfig: (await cluster.namespace()).operatorKubeconfig });
    await fails(operator.create(logicalDatabase()), 'Forbidden', 'Ask for a Role.*create on logicaldatabases');
  });

  describe('on a cluster without the CRDs', () => {
    const bare = useControlPlane({ crds: false });

    test('which is not a missing resource', async () => {
      const store = new KubernetesStore({ kubeconfig: bare.writeKubeconfig({ token: bare.adminToken }) });
      await fails(store.get('EngineConfig', 'default'), 'Unavailable', 'Install the CRDs');
      await fails(store.list('EngineConfig'), 'Unavailable', 'does not know engineconfigs');
    });
  });
});
