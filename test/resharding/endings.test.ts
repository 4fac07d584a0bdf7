import { expect, onTestFinished, test, vi } from 'vitest';
import { dialectOf } from '../../src/database/dialects.ts';
import { resharding } from '../pipeline/resharding-scenario.ts';
import { useEngines } from '../support/engines.ts';
import { edit, hashed, resource } from '../support/resources.ts';
import { postgresEngine, startScenario } from '../support/scenario.ts';
import { jobReaches } from './support.ts';

const { postgres, engines } = useEngines();

test.for(engines)('$engine: a table that is in use at the commit gives up its fence afterwards', async (servers) => {
  const job = await resharding(servers);
  await job.apply();
  const reader = await job.units.ds_0.connect();
  await reader.query('BEGIN; SELECT * FROM t_v2_0');
  const attempts = vi.spyOn(dialectOf(job.plan.endpoints[0]), 'removeFence');
  onTestFinished(() => attempts.mockRestore());

  const committing = job.cleanUp('commit');
  await expect.poll(() => attempts.mock.settledResults.map(({ value }) => value), { timeout: 15_000 }).toContain(false);
  await reader.end();
  expect(await committing).toMatchObject({ busy: [] });
  const schema = servers.pick(`'public'`, 'DATABASE()');
  const fenced = `SELECT DISTINCT event_object_table FROM information_schema.triggers WHERE trigger_schema = ${schema}`;
  expect(await job.everywhere(fenced)).toEqual(['t_0', 't_1']);
});

test('an old unit that was down at the commit is cleaned up once it is back, as is the Lease of a dead holder', async () => {
  const shop = await startScenario(postgresEngine(postgres), { proxies: 1 });
  const { store, units } = shop;
  await shop.createOrders(20);
  const change = (fields) => edit(store, 'ReshardingJob', 'move', ({ spec }) => Object.assign(spec, fields));
  const admit = (allowed) => units.ds_2.query(`ALTER DATABASE ${units.ds_1.name} ALLOW_CONNECTIONS ${allowed}`);
  const tables = [{ name: 't_order', to: hashed(2, ['ds_2']) }];
  await store.create(resource('ReshardingJob', 'move', { database: 'shop', tables, goal: 'Applied' }));
  await jobReaches(shop, /^Ready Applied/, 'move');

  await admit(false);
  // It logs the end once that is on record, and before it gives up the Lease.
  const sprung = shop.trap('"reason":"Committed"', 'SIGKILL');
  await change({ goal: 'Committed' });
  await sprung();
  await shop.operator.ended;
  shop.startOperator();
  expect((await jobReaches(shop, /^Ready Committed.* ds_1 /, 'move')).status.unreachedUnits).toEqual(['ds_1']);
  await change({ oldTables: 'Drop' });
  await jobReaches(shop, /^Waiting WaitingForStorageUnit/, 'move');

  await admit(true);
  const { status } = await jobReaches(shop, /^Ready Committed/, 'move');
  expect([status.oldTables, status.unreachedUnits]).toEqual(['Dropped', undefined]);
  expect(await shop.tables()).toEqual(['ds_2.t_order_v2_0', 'ds_2.t_order_v2_1']);
  expect(await units.ds_1.query('SELECT job FROM ral_operator.jobs')).toEqual([]);
  const leases = async () => (await store.list('Lease')).map(({ metadata }) => metadata.name).join();
  await expect.poll(leases).not.toContain('ral-job-');
});
