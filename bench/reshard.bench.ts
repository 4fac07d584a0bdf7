import { expect, test } from 'vitest';
import { expectNothingLost } from '../test/resharding/support.ts';
import { useControlPlane } from '../test/support/control-plane.ts';
import { hashed, shardingRule } from '../test/support/resources.ts';
import { startScenario } from '../test/support/scenario.ts';
import { useDurableEngines } from './engines.ts';
import { RUNS, report, spread } from './measure.ts';

/** With three runs of each, these take about four minutes. */
const SIZES = { PostgreSQL: '2000000', MariaDB: '200000' };
const CLIENTS = 8;

const cluster = useControlPlane();
const cases = useDurableEngines().flatMap((engine) =>
  (process.env.RAL_BENCH_ROWS ?? SIZES[engine.name])
    .split(',')
    .map((rows) => ({ engine, name: engine.name, rows: Number(rows) })),
);

function timeOf({ stderr }, step) {
  const line = stderr.split('\n').findLast((text) => text.includes(`Cut-over: ${step}.`));
  return Date.parse(JSON.parse(line).timestamp);
}

/** From `kubectl apply` of the edited rule to the commit, with a check on the way, under clients that never rest. */
async function reshardOnce(engine, rows) {
  const namespace = await cluster.namespace();
  const shop = await startScenario(engine.scenarios, { namespace, leaseSeconds: 15 });
  await shop.createOrders(rows);
  for (const database of Object.values(shop.units)) await engine.analyze(database);
  for (const database of Object.values(shop.units)) await engine.checkpoint(database);
  const ledger = shop.startLedger({ clients: CLIENTS, restMs: 0 });
  await ledger.progress(1000);

  const [start, earlier] = [Date.now(), ledger.acknowledged];
  const edited = { ...hashed(6, ['ds_0', 'ds_1', 'ds_2']), resharding: { policy: 'Automatic', check: {} } };
  await namespace.kubectl(['apply', '-f', '-'], { input: JSON.stringify(shardingRule('t_order', edited)) });
  const status = async () => (await shop.store.list('ReshardingJob'))[0]?.status;
  await expect.poll(async () => (await status())?.phase, { timeout: 600_000, interval: 200 }).toBe('Committed');
  const seconds = (Date.now() - start) / 1000;
  const rate = (ledger.acknowledged - earlier) / seconds;
  await ledger.progress(1000);

  await expectNothingLost(shop, ledger, rows);
  await Promise.all([shop.operator, ...shop.proxies].map((ral) => ral.stop('SIGKILL')));
  const paused = ledger.longestWriteMs(timeOf(shop.operator, 'prepared'), timeOf(shop.operator, 'routed') + 1000);
  return {
    seconds,
    rate,
    paused,
    longest: ledger.longestWriteMs(start),
    failures: ledger.failures,
    ...(await status()).cutOver,
  };
}

test.for(cases)(
  `$name: resharding $rows rows from 4 shards to 6, under ${CLIENTS} clients on two proxies`,
  async ({ engine, name, rows }) => {
    const runs = [];
    while (runs.length < RUNS) runs.push(await reshardOnce(engine, rows));
    const each = (field) => runs.map((run) => run[field]);
    report(`${name}: resharding ${rows.toLocaleString('en')} rows, with its check`, spread(each('seconds'), 's', 1));
    report('Writes meanwhile', spread(each('rate'), 'a second', 0));
    report('Longest write at the cut-over, and a second after', spread(each('paused'), 'ms', 0));
    report('Longest write in the whole job', spread(each('longest'), 'ms', 0));
    report('Hold, as the job reports it', spread(each('pauseMilliseconds'), 'ms', 0));
    report('Attempts at the cut-over', each('attempts').join(', '));
    report(
      'Failed requests',
      each('failures')
        .map(({ length }) => length)
        .join(', '),
    );
    expect(each('failures').flat()).toEqual([]);
  },
);
