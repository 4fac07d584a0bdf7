import { expect, onTestFinished } from 'vitest';
import { freePort } from '../src/database/postgres/embedded.ts';
import { Running, runRal, spawnRal } from '../test/support/cli.ts';
import { scratchFolder } from '../test/support/operator.ts';
import { median, report, spread } from './measure.ts';

const RUNS = Number(process.env.RAL_BENCH_RUNS ?? 5);
export const SECONDS = 2;
/** V8 has optimised the proxy after some tens of thousands of queries. */
export const WARM_UP_SECONDS = 5;

const LOGIN = { host: '127.0.0.1', user: 'admin', password: 'bench', database: 'shop' };

/** Runs each in turn, again and again, and reports its rate as a share of the first one's. */
export async function compareRates(contenders: Record<string, () => Promise<number>>, runs = RUNS) {
  const all = Object.entries(contenders).map(([name, measure]) => ({ name, measure, rates: [] }));
  for (let run = 0; run < runs; run++) for (const { measure, rates } of all) rates.push(await measure());
  for (const { name, rates } of all)
    report(name, `${spread(rates, '/s', 0)}: ${(median(rates) / median(all[0].rates)).toFixed(2)}`);
}

/** `ral standalone`. After a restart, its peak memory owes nothing to the loading of tables. */
export async function startRal(portFlag: string, folder = scratchFolder()) {
  const port = await freePort();
  const env = { RAL_ADMIN_USER: LOGIN.user, RAL_ADMIN_PASSWORD: LOGIN.password };
  const ral = spawnRal(['standalone', '--state-dir', folder, portFlag, `${port}`], { env });
  await expect.poll(() => ral.stderr).toContain('The proxy serves');
  const restart = async () => {
    await ral.stop();
    return startRal(portFlag, folder);
  };
  return { ...LOGIN, port, pid: ral.child.pid, restart };
}

/** Makes the database shop, with a table in 4 shards over the units. */
export async function shard({ host, port, user, password }, scheme: string, units, table: string, column: string) {
  const register = units.map(
    ({ name, server }, index) => `ds_${index} (HOST='${server.host}', PORT=${server.port}, DB='${name}',
      USER='${server.user}', PASSWORD='${server.password}', PROPERTIES('idleTimeout'=10000))`,
  );
  const input = `CREATE DATABASE shop; REGISTER STORAGE UNIT ${register}; CREATE SHARDING TABLE RULE ${table} (
    STORAGE_UNITS(ds_0, ds_1), SHARDING_COLUMN=${column}, TYPE(NAME=HASH_MOD, PROPERTIES('sharding-count'=4)))`;
  const url = `${scheme}://${user}:${password}@${host}:${port}`;
  const { code, stderr } = await runRal(['exec', '--proxy', url, '-f', '-'], { input });
  expect(code, stderr).toBe(0);
}

/** Passes bytes on and reads none, which shows what Node's sockets cost by themselves. */
export async function startRelay(target) {
  const port = await freePort();
  const script = `net.createServer({ noDelay: true }, (client) => {
    const server = net.connect({ host: '${target.host}', port: ${target.port}, noDelay: true });
    stream.pipeline(client, server, client, () => {});
  }).listen(${port}, '127.0.0.1', () => console.log('ready'))`;
  const relay = new Running(process.execPath, ['-e', script]);
  onTestFinished(async () => void (await relay.stop()));
  await expect.poll(() => relay.stdout).toContain('ready');
  return { ...target, host: '127.0.0.1', port };
}
