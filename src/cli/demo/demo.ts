import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Secret } from '../../api/kinds.ts';
import { runOperator } from '../../controller/operator.ts';
import { EmbeddedPostgres } from '../../database/postgres/embedded.ts';
import { createLogger } from '../../runtime/log.ts';
import type { Store } from '../../store/store.ts';
import { openStore } from '../open-store.ts';
import { type Reading, showProgress } from '../progress-bar.ts';
import { checkReading, figure } from '../readings.ts';
import { reshard } from './resharding.ts';
import { ORDERS, Shop } from './shop.ts';
import { EXAMPLES, exec, heading, NOT_YET, ral, readJob, type Stage, say } from './stage.ts';

/** 100,000 rows a second, so that there is a copy to watch. */
const SPEED_LIMIT = "ALTER MIGRATION RULE (READ(RATE_LIMITER(TYPE(NAME='QPS', PROPERTIES('qps'='100')))))";

async function readCheck(store: Store): Promise<Reading> {
  const [check] = await store.list('ConsistencyCheck');
  return check ? checkReading(check) : NOT_YET;
}

/** Gives the number of rows. */
async function compareInSql(shop: Shop): Promise<bigint> {
  const source = await shop.tally('legacy', 't_order');
  const total = { rows: 0n, checksum: 0n };
  say(`legacy.t_order    ${figure(source.rows)} rows, checksum ${source.checksum}`);
  for (const shard of [0, 1, 2, 3]) {
    const [database, table] = [`shop_${shard % 2}`, `t_order_${shard}`];
    const { rows, checksum } = await shop.tally(database, table);
    say(`${database}.${table}  ${figure(rows)} rows`);
    total.rows += rows;
    total.checksum += checksum;
  }
  say(`all shards        ${figure(total.rows)} rows, checksum ${total.checksum}`);
  say(`Replication slots left: ${await shop.countSlots()}`);
  if (total.rows !== source.rows || total.checksum !== source.checksum)
    throw new Error('The shards differ from the source.');
  say('The shards hold the same rows as the source.');
  return total.rows;
}

async function perform(stage: Stage, script: string): Promise<void> {
  const { store, shop, signal } = stage;
  heading('The RAL');
  say(script.trimEnd());
  heading('The manifests that it becomes');
  await ral(stage, 'translate', 'migrate.ral');

  heading('Migrating while the application writes, slowed down to be watched');
  const stopWriting = shop.startWriting();
  await exec(stage, SPEED_LIMIT);
  await exec(stage, '-f', 'migrate.ral');
  await showProgress('Copy ', () => readJob(store, 'MigrationJob'), signal);
  const job = (await store.list('MigrationJob'))[0]?.metadata.name;
  await exec(stage, `SHOW MIGRATION STATUS ${job}`);

  heading('Checking every row, still under writes');
  await exec(stage, `CHECK MIGRATION ${job}`);
  await showProgress('Check', () => readCheck(store), signal);

  heading(`Stopping the application after ${figure(await stopWriting())} transactions, and committing`);
  await exec(stage, '--wait', `COMMIT MIGRATION ${job}`);
  heading('Comparing in plain SQL');
  await reshard(stage, await compareInSql(shop));
}

/** A migration and a resharding from end to end, with the operator in this process and a state directory in place of a cluster. */
export async function demo(): Promise<void> {
  const ending = new AbortController();
  const { signal } = ending;
  const interrupt = (): void => ending.abort(new Error('Interrupted.'));
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  const undo: (() => Promise<void>)[] = [];
  try {
    heading(`Starting PostgreSQL with ${figure(ORDERS)} orders`);
    const folder = await mkdtemp(join(tmpdir(), 'ral-demo-'));
    undo.push(() => rm(folder, { recursive: true, force: true }));
    const postgres = await EmbeddedPostgres.create();
    undo.push(() => postgres.destroy());
    const shop = new Shop(postgres, signal);
    await shop.create();
    say(`Listening on ${postgres.host}:${postgres.port}.`);

    const script = (await readFile(new URL('migrate.ral', EXAMPLES), 'utf8')).replaceAll(
      'PORT=5432',
      `PORT=${postgres.port}`,
    );
    await writeFile(join(folder, 'migrate.ral'), script);
    const store = await openStore({ stateDir: join(folder, 'state') });
    const stringData = { password: postgres.password };
    await store.create<Secret>({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'shop-postgres' }, stringData });
    const operator = runOperator(
      { store, log: createLogger('warn'), lease: { identity: 'demo', durationSeconds: 15 } },
      signal,
    );
    undo.push(() => operator);
    await Promise.race([perform({ folder, store, shop, port: postgres.port, signal }, script), operator]);
    signal.throwIfAborted();
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    ending.abort();
    for (const step of undo.reverse()) await step().catch(() => {});
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
  say('\nPostgreSQL and its files are gone.');
}
