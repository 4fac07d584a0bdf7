import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../src/database/postgres/embedded.ts';
import { query } from '../src/proxy/wire/requests.ts';
import { Running } from '../test/support/cli.ts';
import { scratchFolder } from '../test/support/operator.ts';
import { usePostgres } from '../test/support/postgres.ts';
import { installedPostgres, peakMegabytes, report } from './measure.ts';
import { compareRates, SECONDS, shard, startRal, startRelay, WARM_UP_SECONDS } from './proxies.ts';

const postgres = usePostgres({ shared_buffers: '512MB' }, installedPostgres());

const urlOf = ({ host, port, user, password, database }) =>
  `postgresql://${user}:${password}@${host}:${port}/${database}`;

async function pgbench(url, ...flags) {
  const { code, stdout, stderr } = await new Running('pgbench', [...flags, url]).result();
  expect(code, stderr).toBe(0);
  return Number(/^tps = ([\d.]+)/m.exec(stdout)?.[1]);
}

/** `ral standalone`, with pgbench_accounts in 4 shards over 2 databases. */
async function startShop() {
  const units = [await postgres.database(), await postgres.database()];
  const ral = await startRal('--pg-port');
  await shard(ral, 'postgresql', units, 'pgbench_accounts', 'aid');
  await pgbench(urlOf(ral), '-i', '-s', '10');
  return { ral: await ral.restart(), units };
}

async function startPgBouncer(database) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const { host, user, password } = database.server;
  const asNobody = process.getuid() === 0 ? ['--user', 'nobody'] : [];
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'users'), `"${user}" "${password}"\n`);
  writeFileSync(
    join(folder, 'pgbouncer.ini'),
    `[databases]\nbench = host=${host} port=${database.server.port} dbname=${database.name}\n[pgbouncer]\nlisten_addr = ${host}\n` +
      `listen_port = ${port}\nunix_socket_dir =\nauth_type = scram-sha-256\nauth_file = ${folder}/users\npool_mode = transaction\n`,
  );
  const bouncer = new Running('pgbouncer', [...asNobody, join(folder, 'pgbouncer.ini')], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });
  onTestFinished(() => bouncer.stop('SIGKILL'));
  await expect.poll(() => bouncer.stderr).toContain('process up');
  const [version] = execFileSync(`/proc/${bouncer.child.pid}/exe`, ['--version'], { encoding: 'utf8' }).split('\n');
  return { host, port, user, password, database: 'bench', version };
}

test('point selects', async () => {
  const unsharded = await postgres.database();
  await pgbench(unsharded.url, '-i', '-s', '10');
  const [{ ral }, bouncer] = [await startShop(), await startPgBouncer(unsharded)];
  const relay = await startRelay({ ...unsharded.server, database: unsharded.name });
  const selects =
    (target, mode, seconds = SECONDS) =>
    () =>
      pgbench(urlOf(target), '-n', '-S', '-M', mode, '-c', '16', '-T', `${seconds}`);
  for (const mode of ['simple', 'extended', 'prepared']) {
    // Before 1.21, PgBouncer cannot keep prepared statements in transaction mode.
    const peerMode = mode === 'prepared' && /1\.(1\d|20)\./.test(bouncer.version) ? 'extended' : mode;
    await selects(ral, mode, WARM_UP_SECONDS)();
    await compareRates({
      [`${bouncer.version}, ${peerMode}`]: selects(bouncer, peerMode),
      [`A bare relay in Node, ${mode}`]: selects(relay, mode),
      [`ral, ${mode}`]: selects(ral, mode),
    });
  }
  report('Peak resident memory of ral under this load', `${peakMegabytes(ral.pid).toFixed(0)} MB`);
});

test('a slow reader, and idle clients', async () => {
  const { ral, units } = await startShop();
  const [url, { pid }] = [urlOf(ral), ral];
  const connect = async () => {
    const client = new pg.Client({ connectionString: url }).on('error', () => {});
    await client.connect();
    return client;
  };

  const socket = (await connect()).connection.stream.removeAllListeners('data');
  socket.write(query(`SELECT aid, repeat('x', 1100) FROM pgbench_accounts ORDER BY aid`));
  let bytes = 0;
  let nextPause = 0;
  for await (const chunk of socket) {
    bytes += chunk.length;
    if (chunk.toString('latin1', chunk.length - 6) === 'Z\0\0\0\x05I') break;
    // A pause of 100 ms for every 5 MB.
    if (bytes > nextPause) nextPause += await setTimeout(100, 5e6);
  }
  expect(bytes).toBeGreaterThan(2 ** 30);
  report(`Peak memory, ${(bytes / 2 ** 30).toFixed(2)} GiB to a slow client`, `${peakMegabytes(pid).toFixed(0)} MB`);

  const clients = [];
  while (clients.length < 1000) clients.push(await connect());
  await Promise.all(
    clients.map((client, index) => client.query('SELECT 1 FROM pgbench_accounts WHERE aid = $1', [index])),
  );
  const backends = () => units[0].value(`SELECT count(*) FROM pg_stat_activity WHERE application_name = 'ral-proxy'`);
  report('Backend connections after 1,000 clients asked at once', await backends());
  await expect.poll(backends).toBe('0');
  report('The same once the pools have timed out', await backends());
  report('Peak memory with those clients', `${peakMegabytes(pid).toFixed(0)} MB`);
  await Promise.all(clients.map((client) => client.end()));
});
