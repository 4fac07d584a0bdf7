import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../src/database/postgres/embedded.ts';
import { Running, runRal, spawnRal } from '../test/support/cli.ts';
import { mariadbTools, useOwnMariaDb } from '../test/support/mariadb.ts';
import { scratchFolder } from '../test/support/operator.ts';
import { median, report, spread } from './measure.ts';

const RUNS = Number(process.env.RAL_BENCH_RUNS ?? 5);
const ROWS = Number(process.env.RAL_BENCH_ROWS?.split(',').at(-1) ?? 1_000_000);
const SECONDS = 4;

const mariadb = useOwnMariaDb({ 'innodb-buffer-pool-size': '1G', 'innodb-log-file-size': '256M' });

async function sysbench({ host, port, user, password, database }, ...args) {
  const login = Object.entries({ host, port, user, password, db: database }).map(
    ([name, value]) => `--mysql-${name}=${value}`,
  );
  const { sysbench: program } = await mariadbTools();
  const { code, stdout, stderr } = await new Running(program, [
    'oltp_point_select',
    ...login,
    `--table-size=${ROWS}`,
    ...args,
  ]).result();
  expect(code, stdout + stderr).toBe(0);
  return Number(/queries: +\d+ +\(([\d.]+) per sec/.exec(stdout)?.[1]);
}

/** `ral standalone`, with sbtest1 in 4 shards over 2 databases. */
async function startRal() {
  const [folder, port] = [scratchFolder(), await freePort()];
  const env = { RAL_ADMIN_USER: 'admin', RAL_ADMIN_PASSWORD: 'bench' };
  const ral = spawnRal(['standalone', '--state-dir', folder, '--mysql-port', `${port}`], { env });
  await expect.poll(() => ral.stderr).toContain('The proxy serves');
  const { server } = mariadb;
  const register = [await mariadb.database(), await mariadb.database()].map(
    ({ name }, index) =>
      `ds_${index} (HOST='${server.host}', PORT=${server.port}, DB='${name}', USER='${server.user}', PASSWORD='${server.password}')`,
  );
  const input = `CREATE DATABASE shop; REGISTER STORAGE UNIT ${register}; CREATE SHARDING TABLE RULE sbtest1 (
    STORAGE_UNITS(ds_0, ds_1), SHARDING_COLUMN=id, TYPE(NAME=HASH_MOD, PROPERTIES('sharding-count'=4)))`;
  const setUp = await runRal(['exec', '--proxy', `mysql://admin:bench@127.0.0.1:${port}`, '-f', '-'], { input });
  expect(setUp.code, setUp.stderr).toBe(0);
  return { host: '127.0.0.1', port, user: 'admin', password: 'bench', database: 'shop' };
}

/** Passes bytes on and reads none, which shows what Node's sockets cost by themselves. */
async function startRelay(target) {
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

test('sysbench oltp_point_select', async () => {
  const { host, port, user, password } = mariadb.server;
  const direct = { host, port, user, password, database: (await mariadb.database()).name };
  const [ral, relay] = [await startRal(), await startRelay(direct)];
  for (const target of [direct, ral]) await sysbench(target, 'prepare');
  for (const [protocol, mode] of Object.entries({ prepared: 'auto', text: 'disable' })) {
    const measure = (target) => sysbench(target, '--threads=16', `--time=${SECONDS}`, `--db-ps-mode=${mode}`, 'run');
    await measure(ral);
    const [theirs, relayed, ours] = [[], [], []];
    for (let run = 0; run < RUNS; run++) {
      theirs.push(await measure(direct));
      relayed.push(await measure(relay));
      ours.push(await measure(ral));
    }
    report(`MariaDB directly, ${protocol}`, spread(theirs, '/s', 0));
    for (const [name, rates] of Object.entries({ 'A bare relay in Node': relayed, ral: ours }))
      report(`${name}, ${protocol}`, `${spread(rates, '/s', 0)}: ${(median(rates) / median(theirs)).toFixed(2)} of it`);
  }
});
