// What rules do to tables that exist already, were resharded, or were left by a job.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { freeze } from '../support/cli.ts';
import { ledgerTable } from '../support/ledger.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { edit, hashed, resource, shardingRule } from '../support/resources.ts';
import { hashedBy, startScenario } from '../support/scenario.ts';
import { ALL_UNITS, jobName, jobReaches, liveTables, ruleReaches } from './support.ts';

const UNITS = ['ds_0', 'ds_1'];
const IDS = [['1'], ['2'], ['3'], ['4']];

const fill = (table) => `INSERT INTO ${table} (id, user_id, amount) VALUES ${IDS.map((id) => `(${id}, 0, 0)`)}`;
const ids = (client, table = 't_order') => client.query(`SELECT id FROM ${table} ORDER BY id`);

const byUnit = (table) => `(DATANODES('ds_\${0..1}.${table}'), DATABASE_STRATEGY(TYPE=STANDARD, SHARDING_COLUMN=id,
  SHARDING_ALGORITHM(TYPE(NAME=INLINE, PROPERTIES('algorithm-expression'='ds_\${id % 2}')))))`;

async function run(client, ...statements) {
  for (const statement of statements) await client.query(statement);
}

export function ruleScenarios(engine) {
  test('no job moves a table from under another database, or into one physical table twice', async () => {
    const shop = await startScenario(engine, { proxies: 1 });
    const { store } = shop;
    const admin = await shop.connect();
    await run(admin, `CREATE SHARDING TABLE RULE t_order ${hashedBy(2)}`, ledgerTable(), fill('t_order'));
    const copyOf = async (kind, name, spec = {}) =>
      store.create(
        resource(kind, `copy.${name}`, { ...(await store.get(kind, `shop.${name}`)).spec, database: 'copy', ...spec }),
      );
    await store.create(resource('LogicalDatabase', 'copy', { name: 'copy' }));
    for (const name of ['ds-0', 'ds-1']) await copyOf('StorageUnit', name);
    await copyOf('ShardingRule', 't-order');
    await ruleReaches(shop, /^Ready/, 'copy.t-order');

    await expect(admin.query(`RESHARD TABLE t_order BY ${hashedBy(3)}`)).rejects.toThrow(
      /The database copy serves ds_0.t_order_0 too/,
    );
    await store.delete('ShardingRule', 'copy.t-order');
    await jobReaches(shop, /^Ready Following/);
    await copyOf('ShardingRule', 't-order', hashed(2, UNITS));
    await ruleReaches(shop, /^Stalled NodeInUse: A job of the database shop is working on/, 'copy.t-order');
    await store.delete('ShardingRule', 'copy.t-order');
    await admin.query(`ROLLBACK RESHARDING ${jobName()}`);

    await edit(store, 'StorageUnit', 'shop.ds-2', ({ spec }) => {
      spec.connection.database = shop.units.ds_0.name;
    });
    await reaches(store, 'StorageUnit', 'shop.ds-2', /^Ready/);
    const twice = byUnit('t_order').replace('${0..1}', '${[0, 2]}').replace('id % 2', 'id % 2 * 2');
    await expect(admin.query(`RESHARD TABLE t_order BY ${twice}`)).rejects.toThrow(/are one physical table/);
    expect(await ids(admin)).toEqual(IDS);
  });

  test('a rule neither hides the rows of a table, nor leaves it without its shards', async () => {
    const shop = await startScenario(engine, { proxies: 1 });
    const { store } = shop;
    const admin = await shop.connect();
    await run(admin, ledgerTable(), fill('t_order'), ledgerTable('t_old'), fill('t_old'));
    for (const clauses of [hashedBy(2), byUnit('t_order')]) {
      await expect(admin.query(`CREATE SHARDING TABLE RULE t_order ${clauses}`)).rejects.toThrow(/RESHARD TABLE/);
    }
    await expect(admin.query('CREATE BROADCAST TABLE RULE t_order')).rejects.toThrow(/Copy its rows/);
    expect(await ids(admin)).toEqual(IDS);
    await run(admin, `RESHARD TABLE t_order BY ${byUnit('t_order')}`, `COMMIT RESHARDING ${jobName()}`);
    expect(await liveTables(shop)).toEqual(['ds_0.t_order_v2', 'ds_1.t_order_v2']);
    expect(await ids(admin)).toEqual(IDS);

    await store.create(shardingRule('t_old', hashed(2, UNITS)));
    await ruleReaches(shop, /^Stalled NameInUse/, 'shop.t-old');
    const { connection } = (await store.get('StorageUnit', 'shop.ds-0')).spec;
    await store.create(resource('StorageUnit', 'legacy', { role: 'MigrationSource', name: 'legacy', connection }));
    await ruleReaches(shop, /^Ready WaitingForMigration/, 'shop.t-old');
    expect(await ids(admin, 't_old')).toEqual(IDS);
    await run(admin, 'MIGRATE TABLE legacy.t_old INTO t_old', 'COMMIT MIGRATION shop.t-old.legacy');
    expect(await liveTables(shop, 't_old')).toEqual(['ds_0.t_old_0', 'ds_1.t_old_1']);
    expect(await ids(admin, 't_old')).toEqual(IDS);

    await run(admin, ledgerTable('t_dict'), 'CREATE BROADCAST TABLE RULE t_dict', fill('t_dict'));
    expect(await ids(shop.units.ds_2, 't_dict')).toEqual(IDS);

    await run(admin, `CREATE SHARDING TABLE RULE t_new ${hashedBy(2)}`, ledgerTable('t_new'));
    const writer = await shop.connect();
    await run(writer, 'BEGIN', fill('t_new'));
    const refused = expect(admin.query(`ALTER SHARDING TABLE RULE t_new ${hashedBy(3, ALL_UNITS)}`)).rejects;
    await expect.poll(async () => (await store.get('Topology', 'shop')).spec.claims).toMatchObject([{ gate: 'Hold' }]);
    await writer.query('COMMIT');
    await refused.toThrow(/There are rows/);
    expect(await ids(admin, 't_new')).toEqual(IDS);
    await run(admin, 'DELETE FROM t_new', `ALTER SHARDING TABLE RULE t_new ${hashedBy(3, ALL_UNITS)}`, fill('t_new'));
    expect(await ids(shop.units.ds_2, 't_new_2')).toEqual([['2']]);
    await expect(admin.query(fill('t_new'))).rejects.toThrow(/duplicate/i);

    await admin.query(`CREATE SHARDING TABLE RULE t_serial ${hashedBy(2)}`);
    await admin.query('CREATE TABLE t_serial (id serial PRIMARY KEY)');
    await expect(admin.query(`ALTER SHARDING TABLE RULE t_serial ${hashedBy(4)}`)).rejects.toThrow(/has sequences/);
  });

  test('what jobs and dropped tables leave behind is never served, and is in the way of nothing', async () => {
    const shop = await startScenario(engine, { proxies: 1 });
    const { store } = shop;
    const admin = await shop.createOrders(IDS.length);
    const jobsAreGone = () => expect.poll(() => store.list('ReshardingJob')).toEqual([]);
    const strip = (name) => edit(store, 'ReshardingJob', name, ({ metadata }) => (metadata.finalizers = []));
    await admin.query(`RESHARD TABLE t_order BY ${hashedBy(3, ALL_UNITS)}`);
    await jobReaches(shop, /^Ready Following/);
    await store.delete('ReshardingJob', jobName());
    await jobsAreGone();
    await admin.query(`RESHARD TABLE t_order BY ${hashedBy(2)}`);
    await expect(ids(admin, 't_order_v2_2')).rejects.toThrow(/exist/);
    await admin.query(`APPLY RESHARDING ${jobName()}`);
    await strip(jobName());
    await expect.poll(async () => (await store.get('ReshardingJob', jobName())).metadata.finalizers).toHaveLength(1);
    await run(admin, `COMMIT RESHARDING ${jobName()}`, 'DELETE FROM t_order WHERE id = 4');

    const [[exported]] = await admin.query('EXPORT DATABASE CONFIGURATION');
    const file = join(scratchFolder(), 'copy.yaml');
    writeFileSync(file, exported.replace('databaseName: shop', 'databaseName: copy'));
    expect(await shop.exec(`IMPORT DATABASE CONFIGURATION FROM FILE '${file}'`)).toMatchObject({ code: 0 });
    const imported = await reaches(store, 'ShardingRule', 'copy.t-order', /^Ready/);
    expect(imported.status.layout.nodes.map(({ table }) => table)).toEqual(['t_order_v3_0', 't_order_v3_1']);

    const again = `CREATE SHARDING TABLE RULE t_order ${hashedBy(4)}`;
    await run(admin, 'DROP TABLE t_order', 'DROP SHARDING TABLE RULE t_order');
    await expect(admin.query(again)).rejects.toThrow(/DROP RESHARDING OLD TABLES/);
    await admin.query(`DROP RESHARDING OLD TABLES ${jobName()}`);
    expect(await shop.tables()).toEqual([]);
    await run(admin, again, ledgerTable(), fill('t_order'));
    expect(await ids(admin)).toEqual(IDS);

    await store.delete('ReshardingJob', jobName());
    await run(admin, `RESHARD TABLE t_order BY ${hashedBy(2)}`, `APPLY RESHARDING ${jobName(2)}`);
    // A finalizer that goes while the deletion is under way.
    await freeze(shop.operator, shop.store);
    await store.delete('ReshardingJob', jobName(2));
    await strip(jobName(2));
    shop.operator.child.kill('SIGCONT');
    await jobsAreGone();
    await expect.poll(shop.changeLogs).toEqual([]);
    await admin.query('DELETE FROM t_order WHERE id = 4');
    expect(await ids(admin)).toEqual(IDS.slice(0, 3));

    // The job's claim leaves the proxy a moment after the job.
    await vi.waitFor(() => admin.query('DROP TABLE t_order'), { timeout: 30_000 });
    await run(admin, 'DROP SHARDING TABLE RULE t_order', ledgerTable(), fill('t_order'));
    await run(admin, `RESHARD TABLE t_order BY ${hashedBy(3)}`, `COMMIT RESHARDING ${jobName(2)}`);
    expect(await liveTables(shop)).toHaveLength(3);
    expect(await ids(admin)).toEqual(IDS);
  });
}
