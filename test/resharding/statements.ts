import { expect, test, vi } from 'vitest';
import { ledgerTable } from '../support/ledger.ts';
import { edit, resource } from '../support/resources.ts';
import { hashedBy, startScenario } from '../support/scenario.ts';
import {
  ALL_UNITS,
  expectNothingLost,
  jobName,
  jobReaches,
  LIGHT_LOAD,
  liveTables,
  ROWS,
  ruleReaches,
} from './support.ts';

const JOB = jobName();

const LISTED = `(DATANODES('ds_\${0..1}.t_order_\${0..2}'),
  DATABASE_STRATEGY(TYPE=STANDARD, SHARDING_COLUMN=user_id,
    SHARDING_ALGORITHM(TYPE(NAME=INLINE, PROPERTIES('algorithm-expression'='ds_\${user_id % 2}')))),
  TABLE_STRATEGY(TYPE=STANDARD, SHARDING_COLUMN=id,
    SHARDING_ALGORITHM(TYPE(NAME=INLINE, PROPERTIES('algorithm-expression'='t_order_\${id % 3}')))))`;

export function statementScenarios(engine) {
  test('the manual steps take a table from four shards to six, and AUTO RESHARD on to other columns', async () => {
    const shop = await startScenario(engine);
    const admin = await shop.createOrders(ROWS);
    const six = `t_order BY ${hashedBy(6, ALL_UNITS)}`;
    await expect(admin.query(`ALTER SHARDING TABLE RULE t_order ${hashedBy(6)}`)).rejects.toThrow(/run RESHARD TABLE/);

    const plan = JSON.parse((await shop.exec(`RESHARD TABLE ${six}`, '--dry-run', '-o', 'json')).stdout);
    expect(plan.map((line) => `${line.new_data_node} ${line.estimated_rows}`)).toEqual([
      ...[0, 1, 2, 3, 4, 5].map((shard) => `ds_${shard % 3}.t_order_v2_${shard} 100`),
      '(all) 600',
    ]);
    expect(await shop.store.list('ReshardingJob')).toEqual([]);

    await admin.query(`RESHARD TABLE ${six}`);
    await jobReaches(shop, /^Ready Following/);
    await ruleReaches(shop, /^Ready Resharding/);
    const [[id, tables]] = await admin.query('SHOW RESHARDING LIST');
    expect(tables).toBe('t_order');
    expect((await admin.query(`SHOW RESHARDING STATUS ${id}`))[0].slice(1, 5)).toEqual([
      'ds_0,ds_1',
      'EXECUTE_INCREMENTAL_TASK',
      'true',
      '600',
    ]);
    await expect(admin.query(`RESHARD TABLE t_order BY ${hashedBy(8)}`)).rejects.toThrow(
      /is working on t_order already/,
    );
    await expect(admin.query('ALTER TABLE t_order ADD COLUMN extra int')).rejects.toThrow(JOB);
    await expect(admin.query('UNREGISTER STORAGE UNIT ds_2')).rejects.toThrow(/in use/);

    await expect(admin.query(`ALTER SHARDING TABLE RULE t_order ${hashedBy(8)}`)).rejects.toThrow(/is resharding/);

    await admin.query(`STOP RESHARDING ${id}; CHECK RESHARDING ${id} BY TYPE(NAME=CRC32_MATCH)`);
    await admin.query(`STOP RESHARDING CHECK ${id}; START RESHARDING CHECK ${id}; DROP RESHARDING CHECK ${id}`);
    await jobReaches(shop, /^Ready Suspended/);
    await admin.query(`ALTER RESHARDING RULE (READ(WORKER_THREAD=2)); START RESHARDING ${id}`);
    expect((await admin.query('SHOW RESHARDING RULE'))[0][0]).toContain('"workerThread":2');
    expect(await admin.query('SHOW RESHARDING CHECK ALGORITHMS')).toHaveLength(3);

    await admin.query(`STOP RESHARDING SOURCE WRITING ${id}`);
    const write = () => admin.query(`UPDATE t_order SET note = 'later' WHERE id = 1`);
    await expect(write()).rejects.toThrow(/stopped|read-only/);
    expect(await admin.query('SELECT count(*) FROM t_order')).toEqual([['600']]);
    expect(await shop.writable([{ unit: 'ds_0', table: 't_order_0' }])).toEqual([]);
    await admin.query(`CHECK RESHARDING ${id}`);
    await admin.query(`APPLY RESHARDING ${id}`);
    expect((await admin.query(`SHOW RESHARDING CHECK STATUS ${id}`))[0][1]).toBe('true');
    await expect(write()).rejects.toThrow(/stopped|read-only/);
    expect((await admin.query(`SHOW RESHARDING STATUS ${id}`))[0][2]).toBe('FINISHED');
    await admin.query(`RESTORE RESHARDING SOURCE WRITING ${id}`);
    await write();
    expect(await shop.units.ds_1.column('SELECT note FROM t_order_v2_1 WHERE id = 1')).toEqual(['later']);

    await expect(admin.query(`DROP RESHARDING OLD TABLES ${id}`)).rejects.toThrow(/COMMIT RESHARDING first/);
    await admin.query(`COMMIT RESHARDING ${id}`);
    expect(await shop.changeLogs()).toEqual([]);
    expect(await admin.query('SHOW RESHARDING LIST')).toEqual([]);
    expect((await admin.query('SHOW SHARDING TABLE NODES t_order'))[0][1]).toMatch(/^ds_0.t_order_v2_0, ds_1/);
    expect((await admin.query('EXPORT DATABASE CONFIGURATION'))[0][0]).toContain('ds_2.t_order_v2_5');
    expect(await shop.tables()).toHaveLength(10);
    await admin.query(`DROP RESHARDING OLD TABLES ${id}`);
    expect(await shop.tables()).toEqual((await liveTables(shop)).sort());

    const keyed = hashedBy(6, ALL_UNITS).replace(/\)$/, ', KEY_GENERATE_STRATEGY(COLUMN=id, TYPE(NAME=SNOWFLAKE)))');
    await admin.query(`ALTER SHARDING TABLE RULE t_order ${keyed}`);
    expect(await liveTables(shop)).toContain('ds_2.t_order_v2_5');

    const ledger = shop.startLedger(LIGHT_LOAD);
    await ledger.progress();
    expect(await shop.exec(`AUTO RESHARD TABLE t_order BY ${LISTED}`, '--timeout=60s')).toMatchObject({ code: 0 });
    expect(await liveTables(shop)).toContain('ds_1.t_order_2');
    expect((await shop.store.list('ConsistencyCheck')).map(({ status }) => status.result)).toEqual(['Match', 'Match']);
    await admin.query(`AUTO RESHARD TABLE t_order BY ${LISTED.replace('id % 3', '(id + 1) % 3')}`);
    await jobReaches(shop, /^Ready Committed/, jobName(3));
    expect(await liveTables(shop)).toContain('ds_1.t_order_v4_2');
    await ledger.progress();
    await expectNothingLost(shop, ledger);
    expect(ledger.failures).toEqual([]);
  });

  test('a failed check holds the cut-over back, even once it is dropped, until another passes', async () => {
    const shop = await startScenario(engine, { proxies: 1 });
    const admin = await shop.createOrders(ROWS);
    await admin.query(`RESHARD TABLE t_order BY ${hashedBy(1, 'ds_2')}`);
    await jobReaches(shop, /^Ready Following/);
    await shop.units.ds_2.query(engine.passFence);
    await shop.units.ds_2.query('DELETE FROM t_order_v2_0 WHERE id = 7');
    expect(await shop.exec(`CHECK RESHARDING ${JOB}`, '--wait')).toMatchObject({ code: 1 });
    await edit(shop.store, 'ReshardingJob', JOB, ({ spec }) => Object.assign(spec, { goal: 'Committed' }));
    await jobReaches(shop, /^Stalled CheckFailed/);

    // A new runner reads the checks afresh, so the stall after the pause is not a stale one.
    await admin.query(`STOP RESHARDING ${JOB}; DROP RESHARDING CHECK ${JOB}`);
    await jobReaches(shop, /Suspended/);
    await admin.query(`START RESHARDING ${JOB}`);
    await jobReaches(shop, /^Stalled CheckFailed.*found differences/);
    expect(await liveTables(shop)).toContain('ds_0.t_order_0');

    await admin.query(`UPDATE t_order SET note = 'again' WHERE id = 7`);
    await admin.query(`CHECK RESHARDING ${JOB}`);
    await jobReaches(shop, /^Ready Committed/);
    expect(await shop.units.ds_2.column('SELECT note FROM t_order_v2_0 WHERE id = 7')).toEqual(['again']);
  });

  test('APPLY, more writes and ROLLBACK lose nothing, and bound tables go along both ways', async () => {
    const shop = await startScenario(engine);
    const admin = await shop.createOrders(ROWS);
    await shop.createOrders(ROWS, 't_item');
    await admin.query('CREATE SHARDING TABLE REFERENCE RULE orders (t_order, t_item)');
    const specs = async () => (await shop.store.list('ShardingRule')).map(({ spec }) => spec);
    const [before, tables] = [await specs(), await shop.tables()];
    const ledger = shop.startLedger(LIGHT_LOAD);
    const joined = () => admin.query(`SELECT count(*) FROM t_order o JOIN t_item i ON i.id = o.id`);

    await admin.query(`RESHARD TABLE t_order BY ${hashedBy(3, 'ds_2')}`);
    await admin.query(`APPLY RESHARDING ${JOB}`);
    expect(await liveTables(shop, 't_item')).toEqual(['ds_2.t_item_v2_0', 'ds_2.t_item_v2_1', 'ds_2.t_item_v2_2']);
    expect(await joined()).toEqual([['600']]);
    // The old tables follow the new ones, so their units stay, whatever is deleted.
    await expect(admin.query('UNREGISTER STORAGE UNIT ds_1')).rejects.toThrow(JOB);
    await ledger.progress(100);
    await admin.query(`ROLLBACK RESHARDING ${JOB}`);
    await ledger.progress();
    expect(await specs()).toEqual(before);
    expect(await shop.tables()).toEqual(tables);
    expect(await shop.changeLogs()).toEqual([]);
    expect(await joined()).toEqual([['600']]);
    await expectNothingLost(shop, ledger);
    expect(ledger.failures).toEqual([]);
  });

  test('a single table gets shards, with a way back, and its retired self is never served', async () => {
    const shop = await startScenario(engine, { proxies: 1 });
    const admin = await shop.connect();
    await admin.query(ledgerTable());
    await shop.units.ds_0.query(`INSERT INTO t_order SELECT i, 0, i, '' FROM ${engine.numbers(ROWS)}`);
    const ledger = shop.startLedger(LIGHT_LOAD);
    await admin.query(`RESHARD TABLE t_order BY ${hashedBy(2)}`);
    await admin.query(`APPLY RESHARDING ${JOB}`);
    await ledger.progress();
    await admin.query(`ROLLBACK RESHARDING ${JOB}`);
    expect(await shop.store.list('ShardingRule')).toEqual([]);
    await ledger.progress();

    await admin.query(`AUTO RESHARD TABLE t_order BY ${hashedBy(2)}`);
    await jobReaches(shop, /^Ready Committed/, jobName(2));
    await expect(admin.query('DROP SHARDING TABLE RULE t_order')).rejects.toThrow(/retired single table/);
    await shop.store.delete('ShardingRule', 'shop.t-order');
    await ledger.progress(100);
    expect(await liveTables(shop)).toEqual(['ds_0.t_order_v4_0', 'ds_1.t_order_v4_1']);
    await expectNothingLost(shop, ledger);
    expect(ledger.failures).toEqual([]);

    const { spec } = await shop.store.get('StorageUnit', 'shop.ds-1');
    await shop.operator.stop('SIGKILL');
    await shop.store.delete('Topology', 'shop');
    await shop.store.delete('StorageUnit', 'shop.ds-1');
    shop.startOperator();
    const first = await vi.waitUntil(() => shop.store.get('Topology', 'shop'), 30_000);
    expect(first.spec).toMatchObject({ tables: [], claims: [{ tables: ['t_order'], gate: 'Hold' }] });
    const served = async () => (await shop.store.list('ComputeNode'))[0].status.topologyVersions.shop;
    await expect.poll(served).toBeGreaterThanOrEqual(first.spec.version);
    const audit = ledger.audit(admin);
    await shop.store.create(resource('StorageUnit', 'shop.ds-1', spec));
    expect(await audit).toEqual([]);

    await expect(admin.query(`RESHARD TABLE t_typo BY ${hashedBy(2)}`)).rejects.toThrow(/has no table t_typo/);
  });
}
