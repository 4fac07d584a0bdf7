import { expect, test } from 'vitest';
import { durablePostgres } from './engines.ts';
import { compareTimes, PROMPTLY, RUNS, report, seconds } from './measure.ts';
import { orders, withMigration, withTargets } from './migration.ts';
import { Subscription } from './subscription.ts';

const ROWS = 2_000_000;
const TRANSACTIONS = 3000;

const engine = durablePostgres();

/** Each transaction updates 80 rows and deletes 10, from all over the table, and inserts 10. No row changes twice. */
function backlog(run) {
  const scattered = (first, last) =>
    `ARRAY(SELECT 1 + (t * 90 + i)::bigint * 611953 % ${ROWS} FROM generate_series(${first}, ${last}) AS i)`;
  return `DO $$ BEGIN FOR t IN ${run * TRANSACTIONS}..${(run + 1) * TRANSACTIONS - 1} LOOP
    SET LOCAL synchronous_commit = off;
    UPDATE t_order SET status = 'back', amount = amount + 1 WHERE order_id = ANY (${scattered(0, 79)});
    DELETE FROM t_order WHERE order_id = ANY (${scattered(80, 89)});
    INSERT INTO t_order SELECT ${ROWS} + t * 10 + i, i, 'new', i, now(), md5(i::text) FROM generate_series(1, 10) AS i;
    COMMIT;
  END LOOP; END $$`;
}

/** The last transaction's inserts reach every shard. */
async function hasDrained(database, run) {
  const tables = await database.tables();
  const last = ROWS + (run + 1) * TRANSACTIONS * 10;
  const holds = `SELECT EXISTS (SELECT FROM ${tables[0]} WHERE order_id > ${last - 10})`;
  await expect.poll(() => database.value(holds), PROMPTLY).toBe('t');
}

test('a backlog of 300,000 changed rows', async () => {
  const source = await orders(engine, ROWS);
  await withTargets(engine, source, 1, async (replica) => {
    const subscription = new Subscription(source, replica);
    await subscription.copy();
    await withMigration(engine, source, async (migration) => {
      await migration.copy(ROWS);
      const ours = { follower: migration, targets: migration.units, times: [] };
      const peer = { follower: subscription, targets: [replica], times: [] };
      for (const target of [...ours.targets, replica]) await engine.analyze(target);
      for (let run = 0; run < RUNS; run++) {
        await Promise.all([migration.stop(), subscription.stop()]);
        await source.query(backlog(run));
        for (const { follower, targets, times } of run % 2 ? [ours, peer] : [peer, ours]) {
          await engine.checkpoint(source);
          const drain = async () => {
            await follower.resume();
            for (const target of targets) await hasDrained(target, run);
          };
          times.push(await seconds(drain));
        }
      }
      await migration.check('CRC32_MATCH');
      compareTimes(
        ['Draining 300,000 changed rows into 4 shards', ours.times],
        ['A subscription, unsharded', peer.times],
      );
      report('Peak memory of the operator', `${migration.peakMegabytes().toFixed(0)} MB`);
    });
    await subscription.drop();
  });
});
