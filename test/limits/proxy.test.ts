// A proxy with a small heap, at each limit that the docs state and just past it. It must go on serving.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { ADMIN, ADMIN_ENV, unitClause } from '../node/proxies.ts';
import { bind, execute, parse, query, SYNC, takeOver } from '../proxy/raw-client.ts';
import { startRal } from '../support/cli.ts';
import { TestDatabase, usePostgres } from '../support/postgres.ts';
import { hashedBy } from '../support/scenario.ts';
import { capped, MiB } from './capped.ts';

const HURRY = `--import=${new URL('hurry.mjs', import.meta.url)}`;
const SOON = { timeout: 10_000 };

const postgres = usePostgres();
const folder = mkdtempSync(join(tmpdir(), 'ral-test-'));
const nodes = [];
let [units, admin] = [[], undefined];

async function startNode(...args) {
  const flags = ['--state-dir', folder, '--pg-port=0', '--http-port=0'];
  const ral = startRal([...args, ...flags], { env: { ...ADMIN_ENV, ...capped(256, HURRY) } });
  nodes.push(ral);
  const logged = (field) => ral.logs.find((line) => field in line)?.[field];
  const port = await vi.waitUntil(() => logged('pgPort'), { timeout: 60_000 });
  ral.open = (database = 'shop') => new TestDatabase({ host: '127.0.0.1', port, ...ADMIN }, database);
  ral.metrics = async () => (await fetch(`http://127.0.0.1:${logged('httpPort')}/metrics`)).text();
  return ral;
}

async function rawClient() {
  const raw = takeOver(await nodes[0].open().connect());
  onTestFinished(() => void raw.socket.destroy());
  return raw;
}

beforeAll(async () => {
  units = [await postgres.database(), await postgres.database()];
  const ral = await startNode('standalone');
  await ral.open('postgres').query(`CREATE DATABASE shop;
    REGISTER STORAGE UNIT ${units.map((unit, at) => unitClause(`ds_${at}`, unit))};
    CREATE SHARDING TABLE RULE t ${hashedBy(2)}`);
  admin = ral.open();
  await admin.query('CREATE TABLE t (id int PRIMARY KEY)');
  await admin.query(`INSERT INTO t VALUES ${Array.from({ length: 1100 }, (_, id) => `(${id})`)}`);
});

afterEach(async () => {
  expect(await admin.value('SELECT count(*) FROM t').catch(() => nodes[0].stderr.slice(-2000))).toBe('1100');
});

afterAll(async () => {
  await Promise.all(nodes.map((node) => node.stop('SIGKILL')));
  rmSync(folder, { recursive: true, force: true });
});

/** Rows of 64 KiB with their headers, from both shards. */
const wideRows = (count) => `SELECT repeat('x', ${64 * 1024 - 11}) FROM t WHERE id < ${count}`;

test('the rest of a suspended portal may take 64 MiB', async () => {
  const { send } = await rawClient();
  const interrupt = async (rows) => {
    await send([query('BEGIN'), parse('', wideRows(rows), []), bind('p', ''), execute('p', 1), SYNC]);
    return send([query('SELECT 1')]);
  };
  expect(await interrupt(1024)).toContain('D 1');
  expect((await send([execute('p', 0), SYNC, query('COMMIT')])).filter((reply) => reply[0] === 'D')).toHaveLength(1023);
  expect(await interrupt(1030)).toEqual(['E 54000', 'Z E']);
});

test('a client that reads nothing is disconnected, and its backends are freed', async () => {
  const { socket } = await rawClient();
  const busy = () =>
    units[0].column(`SELECT 1 FROM pg_stat_activity WHERE state <> 'idle' AND query LIKE '%repeat(''x%'`);
  socket.pause().write(query(wideRows(1100)));
  await expect.poll(busy, SOON).not.toEqual([]);
  await expect.poll(busy, SOON).toEqual([]);
  socket.removeAllListeners('data').resume();
  await expect.poll(() => socket.destroyed, SOON).toBe(true);
  expect(socket.bytesRead).toBeLessThan(64 * MiB);
});

test('a statement may name sharded tables 128 times', async () => {
  const union = (count) => Array(count).fill('SELECT id FROM t WHERE id = 1').join(' UNION ALL ');
  expect(await admin.query(union(128))).toHaveLength(128);
  await expect(admin.query(union(129))).rejects.toThrow('128');
});

test('a statement may nest about 750 calls', async () => {
  const nested = (depth) => `SELECT ${'abs('.repeat(depth)}id${')'.repeat(depth)} FROM t WHERE id = 1`;
  expect(await admin.value(nested(740))).toBe('1');
  for (const depth of [760, 100_000]) await expect(admin.query(nested(depth))).rejects.toThrow(/deep|nest/);
});

test('traffic rules get 500,000 steps for a statement', async () => {
  const peer = await startNode('proxy', '--instance=peer');
  // The pattern has 1,000 instructions.
  await admin.query(`LABEL COMPUTE NODE peer WITH olap; CREATE TRAFFIC RULE r (LABELS(olap),
    TRAFFIC_ALGORITHM(TYPE(NAME=SQL_REGEX, PROPERTIES('regex'='S.*.{0,497}.'))), LOAD_BALANCER(TYPE(NAME=RANDOM)))`);
  const forwarded = async () => /ral_proxy_query_duration_seconds_count\S+ (\d+)/.exec(await peer.metrics())?.[1];
  for (const length of [500, 501]) await admin.query(`SELECT '${'x'.repeat(length - 9)}'`);
  expect(await forwarded()).toBe('1');
  await admin.query('DROP TRAFFIC RULE r');
  await peer.stop('SIGTERM');
});

test('a message may have 128 MiB', async () => {
  const { socket, send, received } = await rawClient();
  const empty = bind('', '', ['']);
  const sized = (bytes) => bind('', '', [Buffer.alloc(bytes - (empty.length - 1), 'x')]);
  const statement = parse('', 'SELECT length($1::text) > 0 FROM t WHERE id = 1', []);
  expect(await send([statement, sized(128 * MiB - 1), execute('', 0), SYNC])).toContain('D t');
  socket.write(sized(128 * MiB + 1).subarray(0, 100));
  await expect.poll(() => received, SOON).toEqual([expect.stringMatching(/^E (08P01|54000)/)]);
});

test('the text of a statement may take a sixteenth of the heap', async () => {
  const select = (bytes) => admin.value(`SELECT length('字${'x'.repeat(bytes - 50)}') > 0 FROM t WHERE id = 1`);
  const refusal = await select(64 * MiB).catch(String);
  const limit = Number(/longer than the (\d+) MiB/.exec(refusal)?.[1]);
  expect(limit, refusal).toBeGreaterThanOrEqual(16);
  expect(await select(limit * MiB)).toBe('t');
  await expect(select(limit * MiB + 50)).rejects.toThrow('longer than');
});
