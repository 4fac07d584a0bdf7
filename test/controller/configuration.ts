import { beforeEach, describe, expect, test } from 'vitest';
import { configurationReconcilers } from '../../src/controller/configuration/reconcilers.ts';
import { FINALIZER } from '../../src/controller/pass.ts';
import type { Store } from '../../src/store/store.ts';
import { noteWrites, reaches, startReconcilers } from '../support/operator.ts';
import { type TestDatabase, usePostgres } from '../support/postgres.ts';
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

const renamed = (original, name) => ({ ...original, metadata: { name } });

/** The leader's reconcilers, against a real PostgreSQL. `open` gives an empty store and the operator's view of it. */
export function configurationSuite(open) {
  const postgres = usePostgres();
  let store: Store;
  let first: TestDatabase;
  let start: () => Promise<void>;
  let stop: () => Promise<void>;
  let writes: string[];

  beforeEach(async () => {
    const stores = await open();
    store = stores.store;
    writes = [];
    start = async () => {
      stop = await startReconcilers(noteWrites(stores.operatorStore, writes), configurationReconcilers);
    };
    first = await postgres.database();
    await start();
  });

  const unit = (name, database) =>
    storageUnit(name, { ...database.connection, passwordSecretRef: { name: 'login', key: 'password' } });
  const login = () => secret('login', { password: postgres.server.password });
  const create = async (...resources) => {
    for (const each of resources) await store.create(each);
  };
  const ruleIs = (table, state) => reaches(store, 'ShardingRule', `shop.${table}`, state);
  const unitIs = (state, name = 'shop.ds-0') => reaches(store, 'StorageUnit', name, state);
  const editRule = (table, spec) =>
    edit(store, 'ShardingRule', `shop.${table}`, (rule) => Object.assign(rule.spec, spec));
  const editUnit = (connection) =>
    edit(store, 'StorageUnit', 'shop.ds-0', ({ spec }) => Object.assign(spec.connection, connection));
  const topology = async () => (await store.get('Topology', 'shop'))?.spec;
  /** The units, and the number of shards of each table. */
  const outline = async () => {
    const { storageUnits = [], tables = [] } = (await topology()) ?? {};
    return [...storageUnits.map(({ name }) => name), ...tables.map(({ name, nodes }) => `${name}/${nodes.length}`)];
  };
  const finishJob = async (table) =>
    store.updateStatus({ ...(await store.get('MigrationJob', `shop.${table}`)), status: { phase: 'Committed' } });
  async function createShop(placement = hashed(2)) {
    await create(login(), logicalDatabase(), unit('ds_0', first), shardingRule('t', placement));
    await ruleIs('t', /^Ready/);
    await unitIs(/^Ready/);
  }
  const fill = (table) => first.query(`CREATE TABLE ${table} AS SELECT 1 AS id`);

  describe('publishing', () => {
    test('resources in the worst order each name what they wait for', async () => {
      const labels = { 'app.kubernetes.io/instance': 'shop' };
      await create(shardingRule('t', hashed(2)));
      await ruleIs('t', /^Waiting WaitingForDatabase.*shop/);
      await create({ ...logicalDatabase(), metadata: { name: 'shop', labels, annotations: labels } });
      await ruleIs('t', /^Waiting.*needs a StorageUnit for ds_0/);
      await create(unit('ds_0', first));
      await unitIs(/^Waiting WaitingForSecret.*the Secret login/);
      await ruleIs('t', /^Waiting.*ds_0 to connect/);
      await create(secret('login', { other: 'x' }));
      await unitIs(/^Waiting.*the key password/);
      await edit(store, 'Secret', 'login', (each) => Object.assign(each, { stringData: { password: 'hunter2' } }));
      expect(JSON.stringify(await unitIs(/^Stalled WrongPassword/))).not.toContain('hunter2');
      expect(await outline()).toEqual([]);

      await edit(store, 'Secret', 'login', (each) => Object.assign(each, { stringData: login().stringData }));
      expect((await ruleIs('t', /^Ready/)).status.shards).toBe(2);
      expect(await outline()).toEqual(['ds_0', 't/2']);
      expect((await unitIs(/^Ready/)).status.serverVersion).toMatch(/^\d+/);
      await reaches(store, 'LogicalDatabase', 'shop', /^Ready/);
      const { metadata } = await reaches(store, 'Topology', 'shop', /^Ready/);
      expect([metadata.labels, metadata.annotations, metadata.ownerReferences]).toEqual([
        undefined,
        undefined,
        undefined,
      ]);
      expect(await first.value("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'")).toBe('0');
      expect(writes.filter((write) => /^(create|update|delete) (?!Topology)/.test(write))).toEqual([]);
    });

    test('a migration source needs no database, and enters no Topology', async () => {
      const { connection } = unit('legacy', first).spec;
      await create(login(), resource('StorageUnit', 'legacy', { role: 'MigrationSource', name: 'legacy', connection }));
      await unitIs(/^Ready/, 'legacy');
      expect(await store.list('Topology')).toEqual([]);
    });

    test('a restart over a settled state writes nothing', async () => {
      await createShop();
      await create(shardingRule('u', hashed(2, ['absent'])));
      await ruleIs('u', /^Waiting/);
      const { version } = await topology();
      await expect.poll(async () => (await store.get('LogicalDatabase', 'shop')).status.topologyVersion).toBe(version);
      await reaches(store, 'Topology', 'shop', /^Ready/);
      await stop();
      writes.length = 0;
      await start();
      // Once these have been all the way through, so has everything before them.
      await create(resource('EngineConfig', 'default', {}));
      await reaches(store, 'EngineConfig', 'default', /^Ready/);
      await create(shardingRule('v', hashed(2, ['absent'])));
      await ruleIs('v', /^Waiting/);
      await stop();
      expect(writes).toEqual(
        ['EngineConfig', 'ShardingRule'].flatMap((kind) => [`updateStatus ${kind}`, `recordEvent ${kind}`]),
      );
    });

    test('of two resources for one thing the first wins, and the other takes over after it', async () => {
      await createShop();
      await reaches(store, 'LogicalDatabase', 'shop', /^Ready/);
      const originals = [shardingRule('t', hashed(2)), unit('ds_0', first), logicalDatabase()];
      for (const original of originals) {
        await create(renamed(original, 'a-copy'));
        await reaches(
          store,
          original.kind,
          'a-copy',
          `Stalled Duplicate: The older ${original.kind} ${original.metadata.name} `,
        );
      }
      for (const { kind, metadata } of originals) {
        await store.delete(kind, metadata.name);
        await reaches(store, kind, 'a-copy', /^Ready/);
      }
      expect(await outline()).toEqual(['ds_0', 't/2']);
    });

    test('a physical table has one owner, under any name of its database', async () => {
      await createShop();
      await create(
        unit('alias', first),
        shardingRule('u', { dataNodes: ['alias.t_1'] }),
        shardingRule('v', { dataNodes: ['ds_0.t_2'] }),
      );
      await ruleIs('u', /^Stalled NodeInUse.*alias.t_1 already belongs to the table t/);
      await ruleIs('v', /^Ready/);
      await editRule('t', hashed(3));
      await ruleIs('t', /^Stalled NodeInUse.*ds_0.t_2/);
      await store.delete('ShardingRule', 'shop.t');
      await ruleIs('u', /^Ready/);
    });

    test('a rule cannot have one physical table twice', async () => {
      await createShop();
      await create(unit('alias', first));
      await unitIs(/^Ready/, 'shop.alias');
      await create(shardingRule('u', { dataNodes: ['ds_0.u', 'alias.u'] }), shardingRule('v', { broadcast: true }));
      await ruleIs('u', /^Stalled NodeInUse: ds_0.u and alias.u are one physical table/);
      await ruleIs('v', /^Stalled NodeInUse: alias.v and ds_0.v are one physical table/);
      expect(await outline()).toEqual(['alias', 'ds_0', 't/2']);
    });

    test('layouts that would not fit stall, and the rest are published', async () => {
      await createShop();
      const names = ['a', 'b', 'c'].map((letter) => letter.repeat(40));
      const wide = (name) => shardingRule(name, { dataNodes: [`ds_0.${name}${name}_\${0..4095}`] });
      await create(...names.map(wide), shardingRule('u', hashed(2)));
      await ruleIs(names[2], /^Stalled TopologyFull/);
      await ruleIs('u', /^Ready/);
    });
  });

  describe('edits', () => {
    test('a rule adopts filled tables, and changes placement only while they are empty', async () => {
      await fill('t_1');
      await createShop();
      await editRule('t', { keyGenerator: { column: 'id', algorithm: { type: 'UUID' } } });
      await ruleIs('t', /^Ready/);
      const before = await topology();
      expect(before.tables[0].keyGenerator.column).toBe('id');

      await editRule('t', { auto: { ...hashed(2).auto, algorithm: { type: 'NO_SUCH' } } });
      await ruleIs('t', /^Stalled InvalidAlgorithm/);
      await editRule('t', hashed(4));
      expect((await ruleIs('t', /^Stalled TablesHoldRows.*ds_0.t_1.*RESHARD TABLE.*undo the edit/)).status.shards).toBe(
        2,
      );
      expect(await topology()).toEqual(before);

      await first.query('TRUNCATE t_1');
      await ruleIs('t', /^Ready/);
      expect([await outline(), (await topology()).claims]).toEqual([['ds_0', 't/4'], undefined]);
      expect(await first.tables()).toEqual(['t_0', 't_1', 't_2', 't_3']);
    });

    test('a filled broadcast table does not spread to a new unit', async () => {
      await fill('t');
      await createShop({ broadcast: true });
      await create(unit('ds_1', await postgres.database()));
      await ruleIs('t', /^Stalled TablesHoldRows.*cannot gain or lose a storage unit/);
      expect(await outline()).toEqual(['ds_0', 'ds_1', 't/1']);
    });

    test('bound tables change together or not at all', async () => {
      await createShop({ ...hashed(2), referenceGroup: 'g' });
      await create(shardingRule('u', { ...hashed(3), referenceGroup: 'g' }));
      await ruleIs('u', /^Stalled InvalidRule.*do not shard alike/);
      await editRule('u', hashed(2));
      await ruleIs('u', /^Ready/);
      await editRule('t', hashed(4));
      await ruleIs('t', /^Stalled InvalidRule/);
      expect(await outline()).toEqual(['ds_0', 't/2', 'u/2']);
      await editRule('u', hashed(4));
      await ruleIs('t', /^Ready/);
      expect(await outline()).toEqual(['ds_0', 't/4', 'u/4']);
    });

    test('a unit keeps its last good entry, and moves only to where its rows are', async () => {
      await fill('t_0');
      await createShop();
      const before = await topology();
      const second = await postgres.database();
      await editUnit({ database: 'no_such_database' });
      await unitIs(/^Stalled.*no_such_database/);
      await editUnit({ database: second.name });
      await unitIs(/^Stalled RowsLeftBehind.*t_0/);
      expect(await topology()).toEqual(before);

      await second.query('CREATE TABLE t_0 AS SELECT 1 AS id');
      await unitIs(/^Ready/);
      await store.delete('Secret', 'login');
      await unitIs(/^Waiting WaitingForSecret/);
      expect((await topology()).storageUnits[0].connection.database).toBe(second.name);
    });

    test('an unfinished job holds its layout and units against edits and deletions', async () => {
      await createShop();
      const single = migrationJob('single');
      single.spec.target.storageUnit = 'ds_1';
      const begun = migrationJob('t');
      begun.metadata.finalizers = [FINALIZER];
      await create(begun, single, unit('ds_1', await postgres.database()), shardingRule('u', hashed(1)));
      await unitIs(/^Ready/, 'shop.ds-1');
      await ruleIs('u', /^Ready/);
      await editRule('t', hashed(4));
      await ruleIs('t', /^Stalled TableInMigration.*shop.t /);
      for (const name of ['shop.ds-0', 'shop.ds-1']) await store.delete('StorageUnit', name);
      await ruleIs('u', /^Waiting.*needs a StorageUnit for ds_0/);
      for (const name of ['shop.t', 'shop.u']) await store.delete('ShardingRule', name);
      await store.delete('LogicalDatabase', 'shop');
      await expect.poll(outline).toEqual(['ds_0', 'ds_1', 't/2']);
      await finishJob('t');
      await expect.poll(outline).toEqual(['ds_1']);
      await finishJob('single');
      await expect.poll(topology).toBeUndefined();
    });
  });

  describe('the Topology', () => {
    const tamper = () => edit(store, 'Topology', 'shop', ({ spec }) => spec.tables[0].nodes.reverse());
    const remove = () => store.delete('Topology', 'shop');
    const offline = (harm) => async () => {
      await stop();
      await harm();
      await start();
    };

    test.each([
      ['an edit', tamper],
      ['its deletion', remove],
      ['an edit while no operator runs', offline(tamper)],
      ['its deletion while no operator runs', offline(remove)],
    ])('comes back after %s, without the edits that were refused', async (_, harm) => {
      await fill('t_0');
      await createShop();
      await editRule('t', hashed(4));
      await editUnit({ database: 'no_such_database' });
      await ruleIs('t', /^Stalled/);
      await unitIs(/^Stalled/);
      const { version, tables, storageUnits } = await topology();
      await expect.poll(async () => (await store.get('LogicalDatabase', 'shop')).status.topologyVersion).toBe(version);
      await harm();
      await expect.poll(topology).toMatchObject({ version: version + 1, tables, storageUnits });
    });

    test('deleting the LogicalDatabase is no way round the guard on rows', async () => {
      await fill('t_0');
      await createShop();
      await store.delete('LogicalDatabase', 'shop');
      await editRule('t', hashed(4));
      await ruleIs('t', /^Waiting WaitingForDatabase/);
      expect(await topology()).toBeUndefined();
      await create(logicalDatabase());
      await ruleIs('t', /^Stalled TablesHoldRows/);
      expect(await outline()).toEqual(['ds_0', 't/2']);
    });

    test('one of a later format is left alone', async () => {
      await createShop();
      const later = await edit(store, 'Topology', 'shop', ({ spec }) => Object.assign(spec, { format: 2 }));
      await create(shardingRule('u', hashed(2)));
      await ruleIs('u', /^Stalled FormatTooNew.*Upgrade/);
      await reaches(store, 'Topology', 'shop', /^Stalled FormatTooNew/);
      expect(await topology()).toEqual(later.spec);
      await remove();
      await ruleIs('u', /^Ready/);
    });
  });
}
