import { expect, test } from 'vitest';
import { edit, hashed, resource } from '../support/resources.ts';
import { hashedBy, startScenario } from '../support/scenario.ts';
import { ALL_UNITS, expectNothingLost, jobName, jobReaches, LIGHT_LOAD, liveTables, ROWS } from './support.ts';

const UNDONE_STEPS = ['prepared', 'held', 'fenced', 'drained'];
const FINISHED_STEPS = ['switched', 'recorded', 'opened', 'routed'];
const DIRECTIONS = ['Applied', 'RolledBack'];

const logged = (step) => `"step":"${step}"`;
const setGoal = ({ store }, name, goal) =>
  edit(store, 'ReshardingJob', name, ({ spec }) => Object.assign(spec, { goal }));

/** A job that follows, and the physical tables of its two sides. */
async function startJob(shop, name) {
  const tables = [{ name: 't_order', to: hashed(2, ['ds_1', 'ds_2']) }];
  await shop.store.create(
    resource('ReshardingJob', name, { database: 'shop', tables, cutOverLimitMilliseconds: 5000 }),
  );
  const [{ from, to }] = (await jobReaches(shop, /^Ready Following/, name)).status.tables;
  return [from.nodes, to.nodes];
}

async function expectOneWritableSide(shop, sides, step) {
  const writable = [await shop.writable(sides[0]), await shop.writable(sides[1])];
  expect(writable, `after ${step}`).toContainEqual([]);
}

/** Each new operator dies at the next step, and the last one lives. */
async function killOperatorAt(shop, steps, sides, begin) {
  for (const step of steps) {
    const sprung = shop.trap(logged(step), 'SIGKILL');
    await (step === steps[0] ? begin() : shop.startOperator());
    await sprung();
    await shop.operator.ended;
    await expectOneWritableSide(shop, sides, step);
  }
  shop.startOperator();
}

export function failureScenarios(engine) {
  test('the operator is killed at each step of a cut-over and of a rollback', { timeout: 240_000 }, async () => {
    const shop = await startScenario(engine);
    await shop.createOrders(ROWS);
    const ledger = shop.startLedger({ clients: 2, restMs: 50 });
    for (const last of FINISHED_STEPS) {
      const sides = await startJob(shop, last);
      // An attempt that is undone comes again, so one job can die at all the early steps.
      const steps = last === 'switched' ? [...UNDONE_STEPS, last] : [last];
      for (const goal of DIRECTIONS) {
        await killOperatorAt(shop, steps, sides, () => setGoal(shop, last, goal));
        await jobReaches(shop, `Ready ${goal}`, last);
        await ledger.progress(10);
      }
    }
    await expectNothingLost(shop, ledger);
    expect(ledger.failures).toEqual([]);
    expect(await shop.changeLogs()).toEqual([]);
    expect(await shop.tables()).toHaveLength(4);
  });

  test('a proxy is killed at each step of a cut-over and of a rollback', { timeout: 240_000 }, async () => {
    // Proxy 0 lives, and each of the others dies at a step of its own.
    const victims = [1, 2, 3, 4];
    const shop = await startScenario(engine, { proxies: 1 + victims.length });
    await shop.createOrders(ROWS);
    const ledger = shop.startLedger({ clients: 1 + victims.length, restMs: 100 });
    for (const steps of [UNDONE_STEPS, FINISHED_STEPS]) {
      const [name] = steps;
      const sides = await startJob(shop, name);
      for (const goal of DIRECTIONS) {
        const traps = steps.map((step, at) => shop.trap(logged(step), 'SIGKILL', shop.proxies[victims[at]]));
        await setGoal(shop, name, goal);
        await Promise.all(traps.map((sprung) => sprung()));
        await jobReaches(shop, `Ready ${goal}`, name);
        if (goal === 'Applied') await expectOneWritableSide(shop, sides, name);
        const isLast = steps === FINISHED_STEPS && goal === 'RolledBack';
        if (!isLast) await Promise.all(victims.map((victim) => shop.startProxy(victim)));
        await ledger.progress(10);
      }
    }
    await expectNothingLost(shop, ledger);
    expect(ledger.failures.filter((message) => !/connection|ECONNRESET|EPIPE/i.test(message))).toEqual([]);
  });

  test('a long transaction and a frozen proxy put the cut-over off, and the proxy wakes to the new tables', async () => {
    const shop = await startScenario(engine, { leaseSeconds: 6 });
    const admin = await shop.createOrders(ROWS);
    const ledger = shop.startLedger(LIGHT_LOAD);
    await admin.query(`RESHARD TABLE t_order BY ${hashedBy(6, ALL_UNITS)}`);
    const slow = await shop.connect(1);
    await jobReaches(shop, /^Ready Following/);
    await slow.query('BEGIN');
    await slow.query(`UPDATE t_order SET note = 'slow' WHERE id = 1`);
    await edit(shop.store, 'ReshardingJob', jobName(), ({ spec }) =>
      Object.assign(spec, { goal: 'Applied', cutOverLimitMilliseconds: 500 }),
    );
    await jobReaches(shop, /^Waiting PutOff.*(proxy-1 has a transaction|is in the way)/);
    await ledger.progress();

    const frozen = shop.trap(logged('prepared'), 'SIGSTOP', shop.proxies[1]);
    await slow.query('COMMIT');
    await frozen();
    const queued = slow.query(`UPDATE t_order SET note = 'woken' WHERE id = 2`);
    await jobReaches(shop, /^Waiting PutOff.*proxy-1 is silent/);
    await admin.query(`COMMIT RESHARDING ${jobName()}`);
    expect(await liveTables(shop)).toContain('ds_2.t_order_v2_2');

    const retired = () => shop.units.ds_0.query('SELECT * FROM t_order_2 ORDER BY id');
    const before = await retired();
    shop.proxies[1].child.kill('SIGCONT');
    await queued;
    await ledger.progress(100);
    expect(await retired()).toEqual(before);
    expect(await admin.query('SELECT note FROM t_order WHERE id <= 2 ORDER BY id')).toEqual([['slow'], ['woken']]);
    await expectNothingLost(shop, ledger);
    expect(ledger.failures).toEqual([]);
  });

  test('DDL on an old table halts the job, and a job suspended in a cut-over blocks nothing', async () => {
    const shop = await startScenario(engine, { proxies: 1 });
    await shop.createOrders(ROWS);
    const ledger = shop.startLedger(LIGHT_LOAD);
    await startJob(shop, 'drift');
    await shop.units.ds_1.query('ALTER TABLE t_order_1 ADD COLUMN extra int');
    await setGoal(shop, 'drift', 'Applied');
    await jobReaches(shop, /^Stalled .*t_order_1/, 'drift');
    await setGoal(shop, 'drift', 'RolledBack');
    await jobReaches(shop, /^Ready RolledBack/, 'drift');
    await shop.units.ds_1.query('ALTER TABLE t_order_1 DROP COLUMN extra');

    const [old] = await startJob(shop, 'paused');
    const sprung = shop.trap(logged('fenced'), 'SIGKILL');
    await setGoal(shop, 'paused', 'Applied');
    await sprung();
    await shop.operator.ended;
    await edit(shop.store, 'ReshardingJob', 'paused', ({ spec }) => Object.assign(spec, { suspend: true }));
    shop.startOperator();
    await jobReaches(shop, /^Ready Suspended/, 'paused');
    await ledger.progress();
    expect(await shop.writable(old)).toHaveLength(4);
    await expectNothingLost(shop, ledger);
    expect(ledger.failures).toEqual([]);
  });
}
