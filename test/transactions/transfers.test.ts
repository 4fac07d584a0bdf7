import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ENGINES, move, SOON, STEPS, shardedBy, useBanks } from './bank.ts';

/** Each has two accounts of its own, so it goes on while others are stopped in their commits. */
const WORKERS = 6;
const PACE_MS = 100;

/** Where a transaction is when its proxy is killed: at which unit's request, and whether the server gets it. */
const KILLS = {
  LOCAL: [[1, 'before', 'commit']],
  XA: [
    [1, 'before', 'finish'],
    [0, 'before', 'record'],
    [1, 'before', 'prepare'],
    [1, 'after', 'prepare'],
    [0, 'after', 'commit'],
  ],
  BASE: [
    [1, 'before', 'forget'],
    [0, 'before', 'record'],
    [1, 'before', 'commit'],
    [1, 'after', 'commit'],
    [0, 'after', 'commit'],
  ],
};

/** Transfers from an even account to an odd one, with a client's own list of those that were acknowledged. */
class Workload {
  acknowledged = [];
  #next = 0;

  /** Gives the function that stops it. */
  run(proxy) {
    let running = true;
    const work = async (_, worker) => {
      const client = proxy.client();
      while (running) await Promise.allSettled([this.#transfer(client, worker), sleep(PACE_MS)]);
      await client.disconnect();
    };
    const workers = Array.from({ length: WORKERS }, work);
    onTestFinished(() => {
      running = false;
    });
    return () => {
      running = false;
      return Promise.all(workers);
    };
  }

  progress() {
    const wanted = this.acknowledged.length + 5;
    return expect.poll(() => this.acknowledged.length, SOON).toBeGreaterThan(wanted);
  }

  async #transfer(client, worker) {
    const id = ++this.#next;
    const [from, to, amount] = [2 * worker, 1 + 2 * worker, 1 + (id % 9)];
    const entries = `INSERT INTO entry VALUES (${id}, ${from}, ${-amount}), (${id}, ${to}, ${amount})`;
    await client.transact(...move(from, to, amount), entries);
    this.acknowledged.push(id);
  }
}

/** All that is wrong with the books. */
async function audit({ admin }, { acknowledged }) {
  const accounts = (await admin.query('SELECT id, balance FROM account')).map((row) => row.map(Number));
  const entries = (await admin.query('SELECT transfer, account, amount FROM entry')).map((row) => row.map(Number));
  const sum = (rows, column) => rows.reduce((total, row) => total + row[column], 0);
  const legs = (id) => entries.filter(([transfer]) => transfer === id).length;
  const booked = (id) =>
    sum(
      entries.filter(([, account]) => account === id),
      2,
    );
  return [
    ...(sum(accounts, 1) === 1200 ? [] : ['the total has changed']),
    ...acknowledged.filter((id) => legs(id) !== 2).map((id) => `the acknowledged transfer ${id} is missing`),
    ...entries.filter(([id]) => legs(id) !== 2).map(([id]) => `the transfer ${id} has one side`),
    ...accounts.filter(([id, balance]) => balance !== 100 + booked(id)).map(([id]) => `account ${id} is off`),
  ];
}

/** One kill, with a transaction stopped at each step. */
async function killAtEachStep(bank, workload, type) {
  const victim = await bank.startProxy();
  const stop = workload.run(victim);
  await workload.progress();
  const tripped = [];
  for (const [unit, when, step] of KILLS[type]) tripped.push(await bank.wires[unit][when](STEPS[step]));
  await victim.stop('SIGKILL');
  for (const { cut } of tripped) cut();
  await stop();
}

/** With a branch in doubt when it starts. */
async function reshard(bank, workload) {
  const victim = await bank.startProxy();
  const stop = workload.run(victim);
  await workload.progress();
  const tripped = await bank.wires[0].before(STEPS.commit);
  await bank.admin.query(`AUTO RESHARD TABLE account BY ${shardedBy('id', 4)}`);
  await victim.stop('SIGKILL');
  tripped.cut();
  await stop();
  const stopOthers = workload.run(bank.main);
  await expect.poll(() => bank.admin.query('SHOW RESHARDING LIST'), { timeout: 40_000, interval: 250 }).toEqual([]);
  await workload.progress();
  await stopOthers();
  expect(await bank.units[1].column('SELECT id FROM account_v2_3 ORDER BY id')).toEqual(['3', '7', '11']);
}

describe.each(ENGINES)('$name', (engine) => {
  const servers = [engine.useServer(), engine.useServer()];
  const open = useBanks(engine, servers);

  test.each(['XA', 'BASE'])('%s loses nothing to killed proxies, restarted shards and a reshard', async (type) => {
    const [bank, workload] = [await open(type), new Workload()];
    await killAtEachStep(bank, workload, type);

    const stop = workload.run(bank.main);
    for (const [unit, step] of [
      [0, 'commit'],
      [1, type === 'XA' ? 'finish' : 'forget'],
    ]) {
      await workload.progress();
      await bank.wires[unit].before(STEPS[step]);
      await servers[unit].server.stop();
      await servers[unit].server.start();
      await bank.units[unit].disconnect();
    }
    await workload.progress();
    await stop();
    await reshard(bank, workload);
    await bank.recovered();
    expect(await audit(bank, workload)).toEqual([]);
  });

  test('the same audit finds what LOCAL loses', async () => {
    const [bank, workload] = [await open(), new Workload()];
    await killAtEachStep(bank, workload, 'LOCAL');
    expect(await audit(bank, workload)).toEqual(
      expect.arrayContaining(['the total has changed', expect.stringMatching(/has one side/)]),
    );
  });
});
