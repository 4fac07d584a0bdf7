import { expect, test } from 'vitest';
import { edit, logicalDatabase, resource, secret } from '../support/resources.ts';
import { openStore, publish, startRuntime, table, unit, unreliable } from './runtimes.ts';

const shopOf = (node) => node.view.databases.get('shop');
const tablesOf = (node) => [...(shopOf(node)?.tables.keys() ?? [])];
const writeUnit = (node, name = 'ds_0') => shopOf(node).sources.get(name).write;
const locked = unit('ds_0', { passwordSecretRef: { name: 'login', key: 'password' } });

test('objects stay the same for as long as nothing about them changes', async () => {
  const store = await openStore();
  await store.create(secret('login', { password: 'one' }));
  await publish(store, { storageUnits: [locked, unit('ds_1')] });
  const node = await startRuntime(store, 'a');
  const [shop, ds0, ds1] = [shopOf(node), writeUnit(node), writeUnit(node, 'ds_1')];

  await store.create(resource('EngineConfig', 'default', { variables: { proxy_hint_enabled: 'true' } }));
  await expect.poll(() => node.view.settings.hintsEnabled).toBe(true);
  expect(shopOf(node)).toBe(shop);

  await publish(store, { storageUnits: [locked, unit('ds_1')], tables: [table('t')] });
  await expect.poll(() => tablesOf(node)).toEqual(['t']);
  expect(writeUnit(node)).toBe(ds0);

  await edit(store, 'Secret', 'login', (login) => Object.assign(login, { stringData: { password: 'two' } }));
  await expect.poll(() => writeUnit(node).endpoint.password).toBe('two');
  expect(writeUnit(node, 'ds_1')).toBe(ds1);
});

test('what was read of the catalog outlasts a change of gates, and no other change', async () => {
  const store = await openStore();
  const claim = { job: 'ReshardingJob/t', tables: ['t'] };
  await publish(store, { claims: [claim] });
  const node = await startRuntime(store, 'a');
  const first = shopOf(node);
  const next = async (content) => {
    const before = shopOf(node);
    await publish(store, content);
    await expect.poll(() => shopOf(node) !== before).toBe(true);
    return shopOf(node);
  };

  expect((await next({ claims: [{ ...claim, gate: 'Hold', holdMilliseconds: 1, attempt: 1 }] })).twin).toBe(first);
  expect((await next({ claims: [claim] })).twin).toBe(first);
  await node.schemaChanged('shop');
  expect(shopOf(node).twin).toBeUndefined();
  expect((await next({ claims: [claim], tables: [table('t')] })).twin).toBeUndefined();
  expect((await next({ tables: [table('t')] })).twin).toBeUndefined();
});

test('what is bad or missing leaves the last good state', async () => {
  const store = await openStore();
  await store.create(logicalDatabase());
  await store.create(secret('login', { password: 'one' }));
  await store.create(resource('EngineConfig', 'default', { variables: { proxy_hint_enabled: 'true' } }));
  await publish(store, { storageUnits: [locked], tables: [table('t')] });
  const node = await startRuntime(store, 'a');
  const shop = shopOf(node);
  const complaint = (text) => expect.poll(() => node.warnings.filter((each) => each.includes(text)).length).toBe(1);

  await edit(store, 'Topology', 'shop', ({ spec }) => Object.assign(spec, { tables: [] }));
  await complaint('the Topology shop was edited');
  await store.delete('Topology', 'shop');
  await store.delete('Secret', 'login');
  await complaint('needs the Secret login');
  await edit(store, 'EngineConfig', 'default', ({ spec }) => Object.assign(spec, { variables: { sql_shwo: 'true' } }));
  await complaint('There is no variable sql_shwo');
  expect(shopOf(node)).toBe(shop);
  expect(node.view.settings.hintsEnabled).toBe(true);

  await publish(store, { storageUnits: [locked], tables: [table('u')] });
  await expect.poll(() => tablesOf(node)).toEqual(['u']);
  expect(writeUnit(node).endpoint.password).toBe('one');

  await store.delete('Topology', 'shop');
  await store.delete('LogicalDatabase', 'shop');
  await expect.poll(() => shopOf(node)).toBeUndefined();
});

test('a Topology that comes ahead of its keys waits for them, and for no key that it had before', async () => {
  const store = await openStore();
  await publish(store);
  const node = await startRuntime(store, 'a');
  const algorithm = { type: 'AES', keysSecretRef: { name: 'pinned', key: 'keys-v1.json' } };
  const forms = [{ column: 'note_cipher', role: 'Cipher', use: 'Read', algorithm }];
  const encryptedTables = [{ name: 't', revision: 1, columns: [{ name: 'note', forms }] }];

  await publish(store, { encryptedTables });
  await expect.poll(() => node.warnings.join()).toMatch(/Secret pinned/);
  expect(shopOf(node).encryptedTables.size).toBe(0);
  await store.create(secret('pinned', { 'keys-v1.json': '{}' }));
  await expect.poll(() => [...shopOf(node).keys.values()]).toEqual(['{}']);

  await store.delete('Secret', 'pinned');
  await expect.poll(() => shopOf(node).keys.size).toBe(0);
  await publish(store, { encryptedTables, tables: [table('u')] });
  await expect.poll(() => tablesOf(node), { timeout: 5000 }).toEqual(['u']);
});

test('reads are balanced over the enabled read units, or else go to the write unit', async () => {
  const store = await openStore();
  const group = { name: 'g', writeUnit: 'w', readUnits: ['r0', 'r1', 'r2'], readsInTransaction: 'Fixed' };
  const disable = (disabledReadUnits) =>
    publish(store, {
      storageUnits: ['w', 'r0', 'r1', 'r2'].map((name) => unit(name)),
      readwriteGroups: [{ ...group, disabledReadUnits, loadBalancer: { type: 'ROUND_ROBIN' } }],
    });
  await disable(['r1']);
  const node = await startRuntime(store, 'a');
  const reads = () => [0, 1, 2].map(() => shopOf(node).sources.get('g').pickRead().endpoint.unit);
  expect([[...shopOf(node).sources.keys()], reads()]).toEqual([['g'], ['r0', 'r2', 'r0']]);
  await disable(group.readUnits);
  await expect.poll(reads).toEqual(['w', 'w', 'w']);
});

test('users need a password, and lose their login with its Secret', async () => {
  const store = await openStore();
  const user = (name, more) => ({ name, passwordSecretRef: { name: 'users', key: name }, ...more });
  const users = [user('app', { databases: ['shop'] }), user('blank'), user('absent'), user('root')];
  await store.create(secret('users', { app: 'pw', blank: '', root: 'other' }));
  await store.create(resource('EngineConfig', 'default', { authority: { users } }));
  const node = await startRuntime(store, 'a', { firstAdministrator: { name: 'root', password: 'first' } });
  const rights = () =>
    [...node.view.users.values()].map((each) => [
      each.name,
      each.password,
      each.administrator,
      each.mayUse('shop'),
      each.mayUse('hr'),
    ]);
  expect(rights()).toEqual([
    ['app', 'pw', false, true, false],
    ['root', 'first', true, true, true],
  ]);
  await store.delete('Secret', 'users');
  await expect.poll(() => [...node.view.users.keys()]).toEqual(['root']);
});

test.each([undefined, 'failing', 'silent'])('a schema change is heard here at once (store: %s)', async (mode) => {
  const store = await openStore();
  await publish(store);
  const { outage, store: flaky } = unreliable(store);
  const [a, b] = [await startRuntime(flaky, 'a'), await startRuntime(store, 'b')];
  const [before, elsewhere] = [shopOf(a), shopOf(b)];
  outage.mode = mode;
  const told = a.schemaChanged('shop');
  const renewed = shopOf(a);
  expect(renewed).not.toBe(before);
  await told;
  outage.mode = undefined;
  if (mode === 'silent') return;
  await expect.poll(() => shopOf(b) === elsewhere).toBe(false);
  expect(shopOf(a)).toBe(renewed);
  expect(shopOf(b).sources).toBe(elsewhere.sources);
});

test('traffic goes to live and enabled nodes with the label, by the first rule that matches', async () => {
  const store = await openStore();
  const rule = (name, order, labels, regex) =>
    resource('TrafficRule', name, { name, order, labels, algorithm: { type: 'SQL_REGEX', properties: { regex } } });
  await store.create(rule('rest', 2, ['olap'], 'SELECT.*'));
  await store.create(rule('sums', 1, ['front'], '.*sum.*'));
  await store.create(resource('ComputeNodeLabel', 'a', { instance: 'a', labels: ['front'] }));
  await store.create(
    resource('ComputeNodeLabel', 'pods', { podSelector: { matchLabels: { tier: 'olap' } }, labels: ['olap'] }),
  );
  const [a, b, c] = [await startRuntime(store, 'a'), await startRuntime(store, 'b'), await startRuntime(store, 'c')];
  const peers = (sql = 'SELECT 1') =>
    [0, 1].map(() => a.peerFor({ sql, useTraffic: false, opensTransaction: false })?.host).sort();
  expect(peers()).toEqual([undefined, undefined]);
  for (const node of [b, c]) node.setPodLabels({ tier: 'olap' });
  await expect.poll(peers).toEqual(['b.invalid', 'c.invalid']);
  expect([...peers('SELECT sum(1)'), ...peers('DELETE')]).toEqual(Array(4).fill(undefined));

  await edit(store, 'TrafficRule', 'rest', ({ spec }) => Object.assign(spec.algorithm.properties, { regex: '(' }));
  await expect.poll(() => a.warnings.join()).toContain('The traffic rule rest stays as it was');
  await edit(store, 'ComputeNode', 'b', ({ spec }) => Object.assign(spec, { disabled: true }));
  await expect.poll(peers).toEqual(['c.invalid', 'c.invalid']);
  c.withdraw();
  await expect.poll(peers).toEqual([undefined, undefined]);
});
