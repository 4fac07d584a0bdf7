import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { DirectoryStore } from '../src/store/directory/directory-store.ts';
import { spawnRal } from '../test/support/cli.ts';
import { useControlPlane } from '../test/support/control-plane.ts';
import { reaches, scratchFolder, stateOf } from '../test/support/operator.ts';
import { usePostgres } from '../test/support/postgres.ts';
import {
  hashed,
  logicalDatabase,
  migrationJob,
  resource,
  secret,
  shardingRule,
  storageUnit,
  testSignal,
} from '../test/support/resources.ts';
import { postgresEngine } from '../test/support/scenario.ts';
import { median, peakMegabytes, report, spread } from './measure.ts';

const ROWS = Number(process.env.RAL_BENCH_ROWS?.split(',').at(-1) ?? 1_000_000);
const IDLE_SECONDS = Number(process.env.RAL_BENCH_IDLE_SECONDS ?? 12);
const RULES_A_JOB = 50;

const postgres = usePostgres({
  max_connections: '500',
  max_wal_senders: '50',
  shared_buffers: '512MB',
  max_wal_size: '16GB',
});

const fourShards = (table) => shardingRule(table, hashed(4, ['ds_0', 'ds_1']));

/** The database shop on two new units, and the migration source legacy. Gives the units. */
async function createShop(store, source) {
  const login = ({ connection }) => ({ ...connection, passwordSecretRef: { name: 'shop', key: 'password' } });
  const units = [await postgres.database(), await postgres.database()];
  await store.create(secret('shop', { password: postgres.server.password, key: 'bench-key' }));
  await store.create(logicalDatabase());
  await store.create(
    resource('StorageUnit', 'legacy', { name: 'legacy', role: 'MigrationSource', connection: login(source) }),
  );
  for (const [index, unit] of units.entries()) await store.create(storageUnit(`ds_${index}`, login(unit)));
  for (const name of ['legacy', 'shop.ds-0', 'shop.ds-1']) await reaches(store, 'StorageUnit', name, /^Ready/);
  return units;
}

/** Watches these kinds, and gives a wait for a resource that is yet to be created. */
function readiness(store, kinds) {
  const waiting = new Map();
  const keyOf = ({ kind, metadata }) => `${kind} ${metadata.name}`;
  const notice = ({ resource: changed, resources = changed ? [changed] : [] }) => {
    for (const each of resources) {
      const [state, wait] = [stateOf(each), waiting.get(keyOf(each))];
      if (state.startsWith('Ready')) wait?.resolve();
      if (state.startsWith('Stalled')) wait?.reject(new Error(`${keyOf(each)}: ${state}`));
    }
  };
  for (const kind of kinds) store.watch(kind, notice, testSignal());
  return (manifest) => new Promise((resolve, reject) => waiting.set(keyOf(manifest), { resolve, reject }));
}

async function timeToReady(store, untilReady, manifest) {
  const start = performance.now();
  await Promise.all([untilReady(manifest), store.create(manifest)]);
  return performance.now() - start;
}

describe('many rules and jobs', () => {
  const cluster = useControlPlane();

  /** What has been used so far. Requests are as the API server counts them, and include those of this benchmark. */
  async function meters(operator, source) {
    const used = { writes: 0, reads: 0, leases: 0 };
    const metrics = await cluster.kubectl(['get', '--raw', '/metrics']);
    const series = /^apiserver_request_total\{.*group="(.*?)",resource="(\w+)".*verb="(\w+)".*\} (\S+)$/gm;
    for (const [, group, plural, verb, count] of metrics.matchAll(series)) {
      const isRead = ['GET', 'LIST', 'WATCH'].includes(verb);
      const isOurs = group === 'ral-operator.io' || ['events', 'secrets'].includes(plural);
      if (isOurs) used[isRead ? 'reads' : 'writes'] += Number(count);
      if (plural === 'leases' && !isRead) used.leases += Number(count);
    }
    const [user, system] = readFileSync(`/proc/${operator.child.pid}/stat`, 'utf8').split(' ').slice(13);
    const sessions = Number(await source.value('SELECT sum(sessions) FROM pg_stat_database'));
    return { ...used, sessions, cpu: (Number(user) + Number(system)) / 100, seconds: performance.now() / 1000 };
  }

  async function usedBy(work, operator, source) {
    const before = await meters(operator, source);
    await work();
    const seconds = performance.now() / 1000;
    const after = { ...(await meters(operator, source)), seconds };
    return Object.fromEntries(Object.entries(after).map(([name, value]) => [name, value - before[name]]));
  }

  async function install(jobs) {
    const { store, operatorKubeconfig } = await cluster.namespace();
    const tables = Array.from({ length: jobs * RULES_A_JOB }, (_, index) => `t${index}x`);
    const moving = tables.slice(0, jobs);
    const source = await postgres.database();
    for (const table of moving) {
      await source.query(`CREATE TABLE ${table} (id bigint PRIMARY KEY, note text);
                          INSERT INTO ${table} SELECT i, md5(i::text) FROM generate_series(1, 1000) AS i`);
    }
    const operator = spawnRal(['operator', '--kubeconfig', operatorKubeconfig]);
    await createShop(store, source);

    // As a sync from Git does it: all at once, a few requests at a time.
    const manifests = [...moving.map(migrationJob), ...tables.map(fourShards)];
    const untilReady = readiness(store, ['ShardingRule', 'MigrationJob']);
    const apply = async (queue) => {
      for (const manifest of queue) await store.create(manifest);
    };
    const sync = () => Promise.all([...manifests.map(untilReady), ...Array(4).fill(manifests.values()).map(apply)]);
    const way = await usedBy(sync, operator, source);
    way.writes -= manifests.length;
    // The jobs go on reporting until their slots have let go of the log that the sync has made.
    const retaining = async () =>
      (await store.list('MigrationJob')).filter(({ status }) => status.progress.retainedLogBytes !== 0);
    await expect.poll(retaining, { interval: 1000 }).toEqual([]);
    const idle = await usedBy(() => sleep(1000 * IDLE_SECONDS), operator, source);
    const oneMore = [];
    while (oneMore.length < 5) oneMore.push(await timeToReady(store, untilReady, fourShards(`more${oneMore.length}x`)));
    const megabytes = peakMegabytes(operator.child.pid);
    await operator.stop();
    expect(operator.logs.filter(({ level }) => level !== 'info')).toEqual([]);
    return { way, idle, oneMore, megabytes };
  }

  test('1,000 rules and 20 jobs, against a tenth of that', async () => {
    const [few, many] = [await install(2), await install(20)];
    const compare = (label, figure, digits = 0) => {
      const [small, large] = [few, many].map(figure);
      const growth = small > 0 ? `: ${(large / small).toFixed(1)} times` : '';
      report(label, `${small.toFixed(digits)} and ${large.toFixed(digits)}${growth}`);
    };
    compare('Seconds until all are Ready or Following', ({ way }) => way.seconds, 1);
    compare("Seconds of the operator's CPU on the way", ({ way }) => way.cpu, 1);
    compare('API writes on the way, Leases apart', ({ way }) => way.writes);
    compare('API reads on the way', ({ way }) => way.reads);
    compare('Database connections opened on the way', ({ way }) => way.sessions);
    compare('Milliseconds for one more rule, median of 5', ({ oneMore }) => median(oneMore));
    compare('Peak memory of the operator in MB', ({ megabytes }) => megabytes);
    compare(`API writes in ${IDLE_SECONDS} idle seconds, Leases apart`, ({ idle }) => idle.writes);
    compare("Lease renewals meanwhile, with the server's own", ({ idle }) => idle.leases);
    compare('Percent of a core meanwhile', ({ idle }) => (100 * idle.cpu) / idle.seconds, 1);
  });
});

describe('beside a running job', () => {
  const ADMIN = { user: 'root', password: 'bench-secret' };
  const env = { RAL_ADMIN_USER: ADMIN.user, RAL_ADMIN_PASSWORD: ADMIN.password };
  /** The process samples its event loop this often, and reports the whole interval. */
  const SAMPLING_MS = 10;

  async function startStandalone(source) {
    const folder = scratchFolder();
    const store = await DirectoryStore.open(folder);
    const ral = spawnRal(['standalone', '--state-dir', folder, '--pg-port=0', '--http-port=0'], { env });
    const [unit] = await createShop(store, source);
    await unit.query(`
      CREATE TABLE t_user (id bigint PRIMARY KEY, phone text NOT NULL, phone_cipher text);
      INSERT INTO t_user SELECT i, '555-' || i FROM generate_series(1, ${ROWS / 4}) AS i`);
    await unit.query('VACUUM ANALYZE');
    const algorithm = { type: 'AES', secretProperties: { 'aes-key-value': { name: 'shop', key: 'key' } } };
    const columns = [{ name: 'phone', cipher: { column: 'phone_cipher', algorithm } }];
    await store.create(resource('EncryptRule', 'users', { database: 'shop', table: 't_user', columns }));
    for (const table of ['t_order', 't_item']) await store.create(fourShards(table));
    await reaches(store, 'EncryptRule', 'users', /^Ready/);
    await reaches(store, 'ShardingRule', 'shop.t-item', /^Ready/);
    const port = (field) => ral.logs.find((line) => field in line)?.[field];
    await expect.poll(() => port('pgPort')).toBeDefined();
    const untilReady = readiness(store, ['LogicalDatabase', 'MigrationJob', 'ConsistencyCheck', 'EncryptionJob']);
    return { ral, store, untilReady, pgPort: port('pgPort'), httpPort: port('httpPort') };
  }

  /** Since the last call. */
  async function longestDelayMs({ httpPort }) {
    const metrics = await (await fetch(`http://127.0.0.1:${httpPort}/metrics`)).text();
    return 1000 * Number(/^nodejs_eventloop_lag_max_seconds (\S+)/m.exec(metrics)[1]) - SAMPLING_MS;
  }

  let made = 0;

  async function observeDuring(label, standalone, client, work) {
    let isOver = false;
    const sample = async (restMs, timeOne) => {
      const times = [];
      while (!isOver) {
        times.push(await timeOne());
        await sleep(restMs);
      }
      return times.sort((a, b) => a - b);
    };
    const select = async () => {
      const start = performance.now();
      await client.query('SELECT note FROM t_item WHERE id = ?', [1]);
      return performance.now() - start;
    };
    const reconcile = () => timeToReady(standalone.store, standalone.untilReady, logicalDatabase(`db${++made}`));
    await longestDelayMs(standalone);
    const start = performance.now();
    const finished = work().finally(() => {
      isOver = true;
    });
    const [selects, reconciles] = await Promise.all([sample(2, select), sample(250, reconcile), finished]);
    const at = (share) => selects[Math.floor(share * (selects.length - 1))].toFixed(1);
    report(label, `${((performance.now() - start) / 1000).toFixed(1)} s`);
    report('  Point select: median, 99th percentile, longest', `${at(0.5)}, ${at(0.99)} and ${at(1)} ms`);
    report('  A new database until it is Ready', spread(reconciles, 'ms', 0));
    report("  Longest delay of the operator's event loop", `${(await longestDelayMs(standalone)).toFixed(0)} ms`);
  }

  test('ral standalone under its own jobs, and under those of another process', async () => {
    const source = await postgres.database();
    await source.query(`
      CREATE TABLE t_order (id bigint, amount numeric(12, 2), note text);
      INSERT INTO t_order SELECT i, i / 100.0, md5(i::text) FROM generate_series(1, ${ROWS}) AS i;
      ALTER TABLE t_order ADD PRIMARY KEY (id)`);
    await source.query('VACUUM ANALYZE');
    const [observed, other] = [await startStandalone(source), await startStandalone(source)];
    const client = await postgresEngine(postgres).connect(observed.pgPort, ADMIN);
    await client.query(`CREATE TABLE t_item (id bigint PRIMARY KEY, note text)`);
    await client.query(`INSERT INTO t_item VALUES (1, 'one')`);
    for (let count = 0; count < 2000; count++) await client.query('SELECT note FROM t_item WHERE id = ?', [1]);

    await observeDuring('Idle', observed, client, () => sleep(2000));
    const jobs = {
      Copy: migrationJob('t_order'),
      DATA_MATCH: resource('ConsistencyCheck', 'check', { job: 'shop.t-order', algorithm: { type: 'DATA_MATCH' } }),
      Encryption: resource('EncryptionJob', 'encrypt', { database: 'shop', table: 't_user', action: 'Encrypt' }),
    };
    for (const [name, job] of Object.entries(jobs)) {
      for (const [place, { store, untilReady }] of Object.entries({ another: other, 'the same': observed })) {
        await observeDuring(`${name} in ${place} process`, observed, client, () => timeToReady(store, untilReady, job));
      }
    }
    report('Peak memory', `${peakMegabytes(observed.ral.child.pid).toFixed(0)} MB`);
  });
});
