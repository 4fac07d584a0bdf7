import { expect, test } from 'vitest';
import { edit, hashed, resource, shardingRule } from '../support/resources.ts';
import { startScenario } from '../support/scenario.ts';
import { expectNothingLost, jobReaches, LIGHT_LOAD, liveTables, ROWS, ruleReaches } from './support.ts';

const UNITS = ['ds_0', 'ds_1'];

const editRule = ({ store }, fields, name = 'shop.t-order') =>
  edit(store, 'ShardingRule', name, ({ spec }) => Object.assign(spec, fields));

export function gitScenarios(engine) {
  test('a policy starts, steers and withdraws jobs, and a stale rule moves nothing', async () => {
    const shop = await startScenario(engine, { proxies: 1 });
    const { store } = shop;
    const admin = await shop.createOrders(ROWS);
    await shop.createOrders(0, 't_item');
    await admin.query('CREATE SHARDING TABLE REFERENCE RULE orders (t_order, t_item)');
    const ledger = shop.startLedger(LIGHT_LOAD);
    await editRule(shop, hashed(6, UNITS));
    await ruleReaches(shop, /^Stalled TablesHoldRows.*policy to Automatic/);

    await editRule(shop, { resharding: { policy: 'Automatic', goal: 'Synced' } });
    await ruleReaches(shop, /^Waiting WaitingForRule: t_order and t_item are bound/);
    await editRule(shop, hashed(6, UNITS), 'shop.t-item');
    await ruleReaches(shop, /^Ready Resharding/);
    const [
      {
        metadata: { name },
      },
    ] = await store.list('ReshardingJob');
    await editRule(shop, hashed(4, UNITS));
    await jobReaches(shop, /^Ready RolledBack/, name);

    await editRule(shop, hashed(6, UNITS));
    await jobReaches(shop, /^Ready Following/, name);
    await editRule(shop, { resharding: { policy: 'Automatic', oldTables: 'Drop' } });
    await jobReaches(shop, /^Ready Committed/, name);
    await ruleReaches(shop, /^Ready Published/);
    await expect.poll(shop.tables).toHaveLength(12);

    await editRule(shop, hashed(4, UNITS));
    await ruleReaches(shop, /^Stalled StaleRule/);
    expect(await store.list('ReshardingJob')).toHaveLength(1);
    await expectNothingLost(shop, ledger);
    expect(ledger.failures).toEqual([]);
  });

  test('losing the Topology, the rule and the job at once leads to no retired table', async () => {
    const shop = await startScenario(engine, { proxies: 1 });
    const { store } = shop;
    await shop.createOrders(ROWS);
    const ledger = shop.startLedger(LIGHT_LOAD);
    const tables = [{ name: 't_order', to: hashed(2, ['ds_2']) }];
    const job = (name) => resource('ReshardingJob', name, { database: 'shop', tables, goal: 'Applied' });
    await store.create(job('move'));
    await jobReaches(shop, /^Ready Applied/, 'move');
    await store.create(job('rival'));
    await jobReaches(shop, /^Stalled TableClaimed/, 'rival');
    await store.delete('ReshardingJob', 'rival');
    await store.delete('StorageUnit', 'shop.ds-1');
    await ledger.progress();
    await ledger.stop();
    expect((await store.get('Topology', 'shop')).spec.storageUnits).toHaveLength(3);
    const { spec, metadata } = await store.get('StorageUnit', 'shop.ds-0');
    const connection = { ...spec.connection, ...shop.units.ds_1.connection };
    await store.create(resource('StorageUnit', metadata.name.replace('0', '1'), { ...spec, name: 'ds_1', connection }));

    await store.delete('ReshardingJob', 'move');
    await expect.poll(() => store.list('ReshardingJob')).toEqual([]);
    expect(await shop.changeLogs()).toEqual([]);
    await shop.operator.stop('SIGKILL');
    await store.delete('Topology', 'shop');
    await store.delete('ShardingRule', 'shop.t-order');
    await store.create(shardingRule('t_order', hashed(4, UNITS)));
    await store.create(job('move'));
    shop.startOperator();

    await ruleReaches(shop, /^Stalled StaleRule/);
    await jobReaches(shop, /^Ready Committed/, 'move');
    expect(await liveTables(shop)).toEqual(['ds_2.t_order_v2_0', 'ds_2.t_order_v2_1']);
    await shop.proxies[0].stop('SIGKILL');
    await shop.startProxy(0);
    await expectNothingLost(shop, ledger);
  });
}
