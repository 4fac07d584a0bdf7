import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type pg from 'pg';
import { showProgress } from '../progress-bar.ts';
import { figure } from '../readings.ts';
import { Customers } from './customers.ts';
import { exec, heading, RAL, readJob, type Stage, say } from './stage.ts';

const RESHARD =
  'AUTO RESHARD TABLE t_order BY (STORAGE_UNITS(ds_0, ds_1, ds_2), SHARDING_COLUMN=order_id, ' +
  "TYPE(NAME='HASH_MOD', PROPERTIES('sharding-count'='6')))";

const registerThirdUnit = (port: number): string =>
  `REGISTER STORAGE UNIT ds_2 (HOST='127.0.0.1', PORT=${port}, DB='shop_2', USER='ral', ` +
  "PASSWORD=SECRET('shop-postgres', 'password'))";

async function withProxy({ folder }: Stage, work: (proxy: pg.ClientConfig) => Promise<void>): Promise<void> {
  const login = { user: 'demo', password: randomBytes(16).toString('hex') };
  const proxy = spawn(process.execPath, [RAL, 'proxy', '--state-dir', 'state', '--host=127.0.0.1', '--pg-port=0'], {
    cwd: folder,
    env: { ...process.env, RAL_ADMIN_USER: login.user, RAL_ADMIN_PASSWORD: login.password },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const ended = once(proxy, 'close');
  try {
    const port = await new Promise<number>((resolve, reject) => {
      let last = '';
      const log = createInterface(proxy.stderr).once('close', () =>
        reject(new Error(`The proxy did not start. ${last}`)),
      );
      log.on('line', (line) => {
        const [, found] = /"pgPort":(\d+)/.exec(line) ?? [];
        if (found) resolve(Number(found));
        last = line;
      });
    });
    say(`A proxy serves the database shop on 127.0.0.1:${port}.`);
    await work({ host: '127.0.0.1', port, database: 'shop', ssl: false, ...login });
  } finally {
    proxy.kill('SIGKILL');
    await ended;
  }
}

async function reshardUnderWrites(stage: Stage, proxy: pg.ClientConfig, rowsBefore: bigint): Promise<void> {
  const { store, shop, signal } = stage;
  const customers = new Customers(proxy, signal);
  await exec(stage, '--database', 'shop', RESHARD);
  await showProgress('Reshard', () => readJob(store, 'ReshardingJob'), signal);
  await exec(stage, '--database', 'shop', 'SHOW SHARDING TABLE NODES');
  const { acknowledged, failed, orders, lost, longestWriteMs } = await customers.stop();

  let rows = 0n;
  for (const shard of [0, 1, 2, 3, 4, 5]) rows += (await shop.tally(`shop_${shard % 3}`, `t_order_v2_${shard}`)).rows;
  const missing = BigInt(lost) + rowsBefore - (rows - BigInt(orders));
  heading('As the application measured it');
  say(`Writes acknowledged: ${figure(acknowledged)}`);
  say(`Requests failed: ${figure(failed)}`);
  say(`Rows lost: ${figure(missing)}`);
  say(`Longest pause of a write: ${figure(Math.round(longestWriteMs))} ms`);
  if (failed > 0 || missing !== 0n) throw new Error('The application was harmed by the resharding.');
}

/** Takes the four shards, which have this many rows, to six. */
export async function reshard(stage: Stage, rows: bigint): Promise<void> {
  heading('Planning six shards on three units');
  await exec(stage, '--database', 'shop', '--wait', registerThirdUnit(stage.port));
  await exec(stage, '--database', 'shop', '--dry-run', RESHARD);
  heading('Resharding while the application writes through a proxy');
  await withProxy(stage, (proxy) => reshardUnderWrites(stage, proxy, rows));
}
