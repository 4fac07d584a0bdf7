import { expect, test } from 'vitest';
import { resourceName } from '../../src/api/names.ts';
import { configurationReconcilers } from '../../src/controller/configuration/reconcilers.ts';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { useOwnMariaDb } from '../support/mariadb.ts';
import { reaches, scratchFolder, startReconcilers } from '../support/operator.ts';
import { logicalDatabase, resource, secret, storageUnit } from '../support/resources.ts';

const mariadb = useOwnMariaDb();
const KIND = 'ReadwriteSplittingRule';

async function shop(units) {
  const store = await DirectoryStore.open(scratchFolder());
  await store.create(secret('login', { password: mariadb.server.password }));
  await store.create(logicalDatabase());
  await startReconcilers(store, configurationReconcilers);
  for (const [name, { connection }] of Object.entries(units)) {
    await store.create(storageUnit(name, { ...connection, passwordSecretRef: { name: 'login', key: 'password' } }));
    await reaches(store, 'StorageUnit', resourceName('shop', name), /^Ready/);
  }
  return store;
}

test('a unit of another engine does not join a database', async () => {
  const store = await shop({ ds_0: await mariadb.database() });
  await store.create(storageUnit('ds_1', { host: '127.0.0.1', port: mariadb.server.port, database: 'd', user: 'u' }));
  await reaches(store, 'StorageUnit', 'shop.ds-1', /^Stalled MixedEngines: The database shop is on MySQL/);
});

test("a replica's delay is measured", async () => {
  const primary = await mariadb.database();
  const [replica] = await mariadb.replicasOf(primary);
  await expect.poll(() => replica.disconnect().then(() => replica.value('SELECT 1'))).toBe('1');
  const store = await shop({ w: primary, r: replica });
  await store.create(resource(KIND, 'shop.g', { database: 'shop', name: 'g', writeUnit: 'w', readUnits: ['r'] }));
  const { status } = await reaches(store, KIND, 'shop.g', /^Ready/);
  expect(status.readUnits).toEqual([{ name: 'r', delayMilliseconds: 0 }]);
  await replica.query('STOP REPLICA');
  await primary.query('CREATE TABLE t (id int)');
  await expect
    .poll(async () => (await store.get(KIND, 'shop.g')).status.readUnits[0].delayMilliseconds)
    .toBeGreaterThan(0);
});
