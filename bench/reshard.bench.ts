import { expect, test } from 'vitest';
import { ALL_UNITS, expectNothingLost, jobName } from '../test/resharding/support.ts';
import { hashedBy, startScenario } from '../test/support/scenario.ts';
import { useDurableEngines } from './engines.ts';
import { report, spread } from './measure.ts';

const SIZES = (process.env.RAL_BENCH_ROWS ?? '20000,2000000').split(',').map(Number);
const RUNS = Number(process.env.RAL_BENCH_RUNS ?? 3);
const CLIENTS = 8;

const cases = useDurableEngines().flatMap((engine) => SIZES.map((rows) => ({ engine, name: engine.name, rows })));

/** From the statement to the commit, with a check on the way, under clients that never rest. */
async function reshardOnce(engine, rows) {
  const shop = await startScenario(engine.scenarios, { leaseSeconds: 15 });
  const admin = await shop.createOrders(rows);
  for (const database of Object.values(shop.units)) await engine.analyze(database);
  for (const database of Object.values(shop.units)) await engine.checkpoint(database);
  const ledger = shop.startLedger({ clients: CLIENTS, restMs: 0 });
  await ledger.progress(1000);
  ledger.longestWriteMs = 0;

  const [start, earlier] = [performance.now(), ledger.acknowledged];
  await admin.query(`AUTO RESHARD TABLE t_order BY ${hashedBy(6, ALL_UNITS)}`);
  const status = async () => (await shop.store.get('ReshardingJob', jobName())).status;
  await expect.poll(async () => (await status()).phase, { timeout: 600_000, interval: 200 }).toBe('Committed');
  const seconds = (performance.now() - start) / 1000;
  const rate = (ledger.acknowledged - earlier) / seconds;
  await ledger.progress(1000);

  await expectNothingLost(shop, ledger, rows);
  await Promise.all([shop.operator, ...shop.proxies].map((ral) => ral.stop('SIGKILL')));
  return { seconds, rate, longest: ledger.longestWriteMs, failed: ledger.failures.length, ...(await status()).cutOver };
}

test.for(cases)(
  `$name: resharding $rows rows from 4 shards to 6, under ${CLIENTS} clients on two proxies`,
  async ({ engine, name, rows }) => {
    const runs = [];
    while (runs.length < RUNS) runs.push(await reshardOnce(engine, rows));
    const each = (field) => runs.map((run) => run[field]);
    report(`${name}: resharding ${rows.toLocaleString('en')} rows, with its check`, spread(each('seconds'), 's', 1));
    report('Writes meanwhile', spread(each('rate'), 'a second', 0));
    report('Longest write, as a client saw it', spread(each('longest'), 'ms', 0));
    report('Hold, as the job reports it', spread(each('pauseMilliseconds'), 'ms', 0));
    report('Attempts at the cut-over', each('attempts').join(', '));
    report('Failed requests', each('failed').join(', '));
    expect(Math.max(...each('failed'))).toBe(0);
  },
);
