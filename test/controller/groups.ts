import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { dataSourcesOf } from '../../src/api/data-sources.ts';
import { SCHEMA_VERSION_ANNOTATION } from '../../src/api/topology.ts';
import { configurationReconcilers } from '../../src/controller/configuration/reconcilers.ts';
import { FINALIZER } from '../../src/controller/pass.ts';
import type { Store } from '../../src/store/store.ts';
import { reaches, startReconcilers } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import {
  edit,
  hashed,
  logicalDatabase,
  migrationJob,
  resource,
  secret,
  shardingRule,
  storageUnit,
} from '../support/resources.ts';

const KIND = 'ReadwriteSplittingRule';

/** Read/write splitting groups, against a real PostgreSQL. `open` gives an empty store and the operator's view of it. */
export function groupSuite(open) {
  const postgres = usePostgres();
  let store: Store;
  let start: () => Promise<void>;
  let stop: () => Promise<void>;

  beforeEach(async () => {
    const stores = await open();
    store = stores.store;
    start = async () => {
      stop = await startReconcilers(stores.operatorStore, configurationReconcilers);
    };
    await store.create(secret('login', { password: postgres.server.password }));
    await store.create(logicalDatabase());
    await start();
  });

  async function register(name, given = undefined) {
    const database = given ?? (await postgres.database());
    await store.create(
      storageUnit(name, { ...database.connection, passwordSecretRef: { name: 'login', key: 'password' } }),
    );
    await reaches(store, 'StorageUnit', `shop.${name}`, /^Ready/);
    return database;
  }
  const createGroup = (name, writeUnit, readUnits, more = {}) =>
    store.create(resource(KIND, `shop.${name}`, { database: 'shop', name, writeUnit, readUnits, ...more }));
  const editSpec = (kind, name, spec) => edit(store, kind, `shop.${name}`, (each) => Object.assign(each.spec, spec));
  const groupIs = (state, name = 'g') => reaches(store, KIND, `shop.${name}`, state);
  const ruleIs = (table, state) => reaches(store, 'ShardingRule', `shop.${table}`, state);
  const topology = async () => (await store.get('Topology', 'shop'))?.spec;
  const sources = async () => dataSourcesOf(await topology()).map(({ name, writeUnit }) => `${name}:${writeUnit}`);
  const nodesOf = async (table) =>
    (await topology()).tables.find(({ name }) => name === table).nodes.map(({ unit }) => unit);
  const fill = (database, table) => database.query(`CREATE TABLE ${table} AS SELECT 1 AS id`);

  describe('a group', () => {
    test('waits for its units, holds back the rule that names it, and is published with its defaults', async () => {
      await createGroup('g', 'w', ['r'], { loadBalancer: { type: 'transaction_random' } });
      await store.create(shardingRule('t', hashed(2, ['g'])));
      await groupIs(/^Waiting.*a StorageUnit for w, r/);
      await ruleIs('t', /^Waiting.*the group g/);
      await register('w');
      await register('r');
      await ruleIs('t', /^Ready/);
      const { status } = await groupIs(/^Ready.*Writes go to w, and reads to r/);
      expect(status.readUnits).toEqual([{ name: 'r', problem: 'It is no standby of w.' }]);
      expect((await topology()).readwriteGroups).toEqual([
        {
          name: 'g',
          writeUnit: 'w',
          readUnits: ['r'],
          disabledReadUnits: [],
          loadBalancer: { type: 'RANDOM' },
          readsInTransaction: 'Dynamic',
        },
      ]);
      await editSpec(KIND, 'g', { loadBalancer: { type: 'WEIGHT' } });
      await groupIs(/^Stalled InvalidAlgorithm: WEIGHT needs r/);
      expect((await topology()).readwriteGroups[0].loadBalancer.type).toBe('RANDOM');
    });

    test('takes over a write unit with rows, and no table is ever on a read unit', async () => {
      const [write] = [await register('w'), await register('r'), await register('x')];
      await store.create(shardingRule('t', hashed(1, ['w'])));
      await store.create(shardingRule('u', hashed(1, ['x'])));
      await store.create(shardingRule('city', { broadcast: true }));
      await ruleIs('city', /^Ready.*r, w, x/);
      await fill(write, 't_0');
      await fill(write, 'city');
      await createGroup('g', 'w', ['x']);
      await groupIs(/^Stalled InvalidRule: The table u cannot be on x/);
      await editSpec(KIND, 'g', { readUnits: ['r'] });
      await groupIs(/^Ready/);
      await ruleIs('city', /^Ready.*on w, x/);

      await editSpec('ShardingRule', 't', hashed(1, ['g']));
      await ruleIs('t', /^Ready.*on g/);
      await editSpec('ShardingRule', 't', hashed(2, ['g']));
      await ruleIs('t', /^Stalled TablesHoldRows.*g.t_0/);
      await editSpec('ShardingRule', 'u', hashed(1, ['r']));
      await ruleIs('u', /^Stalled InvalidRule.*a read unit of the group g/);
      await store.create(shardingRule('v', { dataNodes: ['w.t_0'] }));
      await ruleIs('v', /^Stalled NodeInUse/);
    });

    test('never hides rows, be it on a new read unit or on the old write unit', async () => {
      const [write, read] = [await register('w'), await register('r')];
      await fill(read, 'notes');
      await createGroup('g', 'w', ['r']);
      await groupIs(/^Stalled RowsLeftBehind.*public.notes on r/);
      expect(await sources()).toEqual(['r:r', 'w:w']);
      await fill(write, 'notes');
      await groupIs(/^Ready/);

      await fill(write, 'orders');
      await editSpec(KIND, 'g', { writeUnit: 'r', readUnits: ['w'] });
      await groupIs(/^Stalled RowsLeftBehind.*public.orders on w/);
      expect(await sources()).toEqual(['g:w']);
    });

    test('keeps the first data source through creation, failover, a lost Topology and deletion', async () => {
      for (const name of ['a', 'm', 'z']) await register(name);
      await store.create(shardingRule('city', { broadcast: true }));
      await createGroup('g', 'z', ['a']);
      await groupIs(/^Ready/);
      expect(await sources()).toEqual(['g:z', 'm:m']);
      await editSpec(KIND, 'g', { writeUnit: 'a', readUnits: ['z'] });
      await groupIs(/^Ready.*Writes go to a/);
      expect([await sources(), await nodesOf('city')]).toEqual([
        ['g:a', 'm:m'],
        ['a', 'm'],
      ]);
      await editSpec(KIND, 'g', { writeUnit: 'z', readUnits: ['a'] });
      await groupIs(/^Ready.*Writes go to z/);
      await expect.poll(async () => (await store.get('LogicalDatabase', 'shop')).status.firstUnit).toBe('z');

      await stop();
      await store.delete('Topology', 'shop');
      await start();
      await expect.poll(async () => (await topology()) && sources()).toEqual(['g:z', 'm:m']);
      await store.delete(KIND, 'shop.g');
      await expect.poll(sources).toEqual(['z:z', 'a:a', 'm:m']);
    });

    test('stays live, with its units, while a table or a job needs it', async () => {
      for (const name of ['w', 'r']) await register(name);
      await createGroup('g', 'w', ['r']);
      await store.create(shardingRule('t', hashed(1, ['g'])));
      await ruleIs('t', /^Ready/);
      const job = migrationJob('t');
      await store.create({ ...job, metadata: { ...job.metadata, finalizers: [FINALIZER] } });
      await editSpec(KIND, 'g', { writeUnit: 'r', readUnits: ['w'] });
      await groupIs(/^Stalled TableInMigration/);

      await store.delete(KIND, 'shop.g');
      await store.delete('StorageUnit', 'shop.r');
      await ruleIs('t', /^Waiting/);
      await store.create(storageUnit('g'));
      await reaches(store, 'StorageUnit', 'shop.g', /^Stalled NameTaken/);
      expect(await sources()).toEqual(['g:w']);
      await store.delete('ShardingRule', 'shop.t');
      await store.updateStatus({ ...(await store.get('MigrationJob', 'shop.t')), status: { phase: 'Committed' } });
      await expect.poll(sources).toEqual(['w:w']);
    });

    test('shares no unit with another', async () => {
      for (const name of ['w', 'r', 'x']) await register(name);
      await createGroup('g', 'w', ['r']);
      await groupIs(/^Ready/);
      await createGroup('h', 'x', ['r']);
      await groupIs(/^Stalled InvalidRule.*r is in the group g/, 'h');
    });

    test('measures a streaming replica, and follows its promotion', async () => {
      const [write, other] = [await postgres.database(), await postgres.database()];
      await fill(write, 'orders');
      await write.disconnect();
      const [replica, stranger] = await postgres.replicasOf(write, other);
      const read = await register('r', replica);
      await register('w', write);
      await register('stranger', stranger);
      await createGroup('g', 'r', ['w']);
      await groupIs(/^Stalled NotWritable/);
      await editSpec(KIND, 'g', { writeUnit: 'w', readUnits: ['stranger'] });
      await groupIs(/^Stalled NotAReplica/);
      await editSpec(KIND, 'g', { readUnits: ['r'] });
      await groupIs(/^Ready/);
      const delay = () =>
        expect.poll(async () => (await store.get(KIND, 'shop.g')).status.readUnits[0].delayMilliseconds, {
          timeout: 30_000,
        });
      await delay().toBe(0);

      await read.pauseReplay();
      await write.query('INSERT INTO orders VALUES (2)');
      await delay().toBeGreaterThan(1000);
      await read.query('SELECT pg_wal_replay_resume()');
      await delay().toBe(0);

      await read.query('SELECT pg_promote()');
      await postgres.server.stop();
      onTestFinished(() => postgres.server.start());
      await editSpec(KIND, 'g', { writeUnit: 'r', readUnits: ['w'], disabledReadUnits: ['w'] });
      const { status } = await groupIs(/^Ready.*Writes go to r, and reads to it too/);
      expect(status.readUnits).toEqual([{ name: 'w', problem: expect.stringContaining('w') }]);
    });
  });

  test('a pool is published, and the schema version of the proxies is kept and causes no version', async () => {
    await register('w');
    const { version } = await topology();
    const annotations = { [SCHEMA_VERSION_ANNOTATION]: '7' };
    await edit(store, 'Topology', 'shop', ({ metadata }) => Object.assign(metadata, { annotations }));
    await editSpec('StorageUnit', 'w', { pool: { maxSize: 5 } });
    await reaches(store, 'StorageUnit', 'shop.w', /^Ready/);
    expect(await store.get('Topology', 'shop')).toMatchObject({
      metadata: { annotations },
      spec: { version: version + 1, storageUnits: [{ pool: { maxSize: 5 } }] },
    });
  });
}
