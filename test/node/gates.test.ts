import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { ProxyServer } from '../../src/proxy/server.ts';
import { Running } from '../support/cli.ts';
import { noteWrites, wrap } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { secret } from '../support/resources.ts';
import { openStore, publish, startRuntime, unreliable } from './runtimes.ts';

const postgres = usePostgres();
const SOON = { timeout: 5000, interval: 10 };
const LOGIN = { user: 'root', password: 'first-secret' };

const OLD = ['t_0', 't_1'].map((table, at) => ({ unit: `ds_${at}`, table }));
const NEW = ['t_v2_0', 't_v2_1'].map((table, at) => ({ unit: `ds_${1 - at}`, table }));
const auto = { column: 'id', algorithm: { type: 'MOD', properties: { 'sharding-count': '2' } } };
const BEFORE = { name: 't', type: 'Sharded', nodes: OLD, auto };
const AFTER = { ...BEFORE, nodes: NEW, generation: 2, former: [{ placement: 'p', nodes: OLD }] };
const claim = (more = {}) => [{ job: 'ReshardingJob/t', tables: ['t'], standby: NEW, ...more }];
const hold = (holdMilliseconds = 60_000) => claim({ gate: 'Hold', holdMilliseconds, attempt: 1 });

/** A real node, with the test in the place of the operator. The table t has the rows 0 and 1. */
async function shop({ storeOf = (store) => store, leaseSeconds = 30 } = {}) {
  const store = await openStore();
  const units = { ds_0: await postgres.database(), ds_1: await postgres.database() };
  await store.create(secret('db', { password: postgres.server.password }));
  const storageUnits = Object.entries(units).map(([name, { connection }]) => ({
    name,
    connection: { ...connection, passwordSecretRef: { name: 'db', key: 'password' } },
  }));
  const tell = async (content) => (await publish(store, { storageUnits, tables: [BEFORE], ...content })).spec.version;
  await tell({});
  const runtime = await startRuntime(storeOf(store), 'a', {
    firstAdministrator: { name: LOGIN.user, password: LOGIN.password },
    leaseSeconds,
  });
  const faults = [];
  const server = await ProxyServer.listen({ host: '127.0.0.1', port: 0, log: { error: (text) => faults.push(text) } });
  server.serve(runtime);
  onTestFinished(async () => {
    await server.close(0);
    await Promise.all(Object.values(units).map((unit) => unit.disconnect()));
    expect(faults).toEqual([]);
  });
  const connect = async () => {
    const client = new pg.Client({ host: '127.0.0.1', port: server.port, database: 'shop', ...LOGIN });
    await client.on('error', () => {}).connect();
    const column = async (text, values = []) => (await client.query({ text, values, rowMode: 'array' })).rows.flat();
    return Object.assign(client, { column });
  };
  const status = async () => (await store.get('ComputeNode', 'a')).status;
  const serve = async (content) => {
    const version = await tell(content);
    await expect.poll(async () => (await status()).topologyVersions.shop, SOON).toBe(version);
    return version;
  };
  const fence = (nodes, up = true) =>
    Promise.all(
      nodes.map(({ unit, table }) =>
        units[unit].query(
          up
            ? `SET lock_timeout = '2s'; CREATE TRIGGER ral_operator_fence BEFORE INSERT OR UPDATE OR DELETE ON ${table} EXECUTE FUNCTION fence('standby')`
            : `DROP TRIGGER ral_operator_fence ON ${table}`,
        ),
      ),
    );
  const client = await connect();
  await client.query('CREATE TABLE t (id int PRIMARY KEY, n int); CREATE TABLE other (id int PRIMARY KEY)');
  await client.query('INSERT INTO t VALUES (0, 0), (1, 1)');
  for (const { unit, table } of NEW) {
    await units[unit].query(`CREATE TABLE ${table} (id int PRIMARY KEY, n int);
      CREATE FUNCTION fence() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN RAISE 'ral-operator: table is on standby' USING ERRCODE = '25006'; END $$`);
  }
  /** All of a cut-over but its publication. */
  const move = async () => {
    await fence(OLD);
    for (const [at, { unit, table }] of OLD.entries()) {
      for (const row of await units[unit].query(`TABLE ${table}`))
        await units[NEW[at].unit].query(`INSERT INTO ${NEW[at].table} VALUES ($1, $2)`, row);
    }
  };
  const psql = (input) =>
    new Running('psql', ['-XAt', `postgresql://root@127.0.0.1:${server.port}/shop`], {
      input,
      env: { PGPASSWORD: LOGIN.password },
    }).result();
  const drained = async () => (await status()).drainedVersions.shop;
  const waiting = countWaits(runtime.gates);
  return { runtime, units, client, connect, tell, serve, fence, move, drained, waiting, psql, port: server.port };
}

/** Gives a wait for this many statements to be waiting at the gates. */
function countWaits(gates) {
  const [signals, nextTopology] = [new Set(), gates.nextTopology.bind(gates)];
  gates.nextTopology = (milliseconds, signal) => {
    signals.add(signal);
    return nextTopology(milliseconds, signal).finally(() => signals.delete(signal));
  };
  return (count) => expect.poll(() => signals.size, SOON).toBe(count);
}

test('a hold makes every kind of write wait, lets open ones end, and plans afresh', async () => {
  const { client, connect, serve, move, drained, waiting, units, psql } = await shop();
  const [a, b, c, d, reader] = await Promise.all([1, 2, 3, 4, 5].map(connect));
  const prepared = (n) => a.query({ name: 'bump', text: 'UPDATE t SET n = n + $1 WHERE id = 1', values: [n] });
  await prepared(1);
  await client.query('BEGIN; INSERT INTO t VALUES (2, 2)');
  await reader.query('BEGIN; SELECT * FROM t; INSERT INTO other VALUES (1)');
  const version = await serve({ claims: hold() });
  await b.query('BEGIN ISOLATION LEVEL REPEATABLE READ');
  const held = Promise.all([
    prepared(10),
    // Describing this one would take a lock that keeps the fence out.
    b.query('INSERT INTO t VALUES ($1, 4)', [4]).then(() => b.query('COMMIT')),
    c.query('SELECT 1; INSERT INTO t VALUES (5, 5), (6, 6)'),
    d.query('SELECT * FROM t WHERE id = 0 FOR UPDATE'),
    psql('COPY t FROM STDIN;\n7\t7\n\\.\n'),
  ]);
  await waiting(5);
  expect(await reader.column('SELECT count(*) FROM t')).toEqual(['2']);
  expect(await drained()).toBeLessThan(version);
  await client.query('INSERT INTO t VALUES (3, 3); COMMIT');
  await expect.poll(drained, SOON).toBe(version);
  await move();
  const switched = await serve({ tables: [AFTER] });
  await held;
  expect(await reader.column('SELECT n FROM t ORDER BY id')).toEqual([0, 12, 2, 3, 4, 5, 6, 7]);
  expect(await units.ds_0.column('SELECT id FROM t_0 ORDER BY id')).toEqual(['0', '2']);
  expect(await drained()).toBeLessThan(switched);
  await reader.query('COMMIT');
  await expect.poll(drained, SOON).toBe(switched);
});

test('a held write can be cancelled, and a hold lapses once', async () => {
  const { client, serve, waiting, port } = await shop();
  await serve({ claims: hold() });
  const held = client.query('DELETE FROM t').catch(({ code }) => code);
  await waiting(1);
  const canceller = new pg.Connection();
  canceller.on('error', () => {}).on('connect', () => canceller.cancel(client.processID, client.secretKey));
  canceller.connect(port, '127.0.0.1');
  expect(await held).toBe('57014');
  await serve({ claims: claim({ gate: 'Hold', holdMilliseconds: 200, attempt: 2 }) });
  expect((await client.query('DELETE FROM t')).rowCount).toBe(2);
});

test('a write that would cascade to a held table waits too', async () => {
  const { client, connect, serve, waiting, units } = await shop();
  await units.ds_0.query(`INSERT INTO other VALUES (0); CREATE TABLE free (id int);
    ALTER TABLE t_0 ADD FOREIGN KEY (n) REFERENCES other ON DELETE CASCADE`);
  await serve({ claims: hold() });
  const held = client.query('DELETE FROM other');
  await waiting(1);
  await (await connect()).query('INSERT INTO free VALUES (1)');
  await serve({ claims: claim() });
  await held;
  expect(await client.column('SELECT id FROM t')).toEqual([1]);
});

test('a read-only gate refuses writes to its tables alone, and a claim refuses DDL', async () => {
  const { client, serve } = await shop();
  await client.query('CREATE INDEX by_n ON t (n); CREATE INDEX by_id ON other (id)');
  await serve({ claims: claim({ gate: 'ReadOnly' }) });
  for (const sql of ['UPDATE t SET n = 1', 'WITH gone AS (DELETE FROM t WHERE id = 1) SELECT 1', 'COPY t FROM STDIN']) {
    await expect(client.query(sql)).rejects.toMatchObject({
      code: '25006',
      message: 'the table "t" is read-only: ReshardingJob/t has stopped writing to it',
    });
  }
  await client.query('INSERT INTO other SELECT id FROM t WHERE id = 0; EXPLAIN DELETE FROM t');
  await serve({ claims: claim() });
  const refused = ['TRUNCATE t', 'ALTER TABLE t ADD x int', 'DROP TABLE other, t', 'DROP INDEX by_n'];
  for (const sql of [...refused, 'CREATE INDEX ON t (n)', 'DROP SCHEMA public CASCADE'])
    await expect(client.query(sql), sql).rejects.toMatchObject({ code: '55006' });
  await client.query('CREATE TABLE IF NOT EXISTS t (id int); DROP INDEX by_id; ANALYZE t; TRUNCATE other');
});

test('standby and retired tables are out of sight, and DDL reaches the live ones', async () => {
  const { client, serve, fence, move, units, psql } = await shop();
  const listed = () =>
    client.column(`SELECT table_name::text FROM information_schema.tables WHERE table_schema = 'public' ORDER BY 1`);
  await serve({ claims: claim() });
  await fence(OLD);
  expect((await psql('\\d t')).stdout).not.toMatch(/fence/);
  expect(await client.column('SELECT tgname FROM pg_trigger')).toEqual([]);
  await fence(OLD, false);
  expect(await listed()).toEqual(['other', 't']);
  await expect(client.query('TABLE t_v2_1')).rejects.toMatchObject({ code: '42P01' });
  await move();
  await serve({ tables: [AFTER] });
  expect(await listed()).toEqual(['other', 't']);
  for (const sql of ['TABLE t_0', 'DROP TABLE t_0'])
    await expect(client.query(sql)).rejects.toMatchObject({ code: '42P01' });
  await client.query('CREATE INDEX by_n ON t (n)');
  const indexes = `SELECT indexname::text FROM pg_indexes WHERE tablename LIKE 't%' ORDER BY 1`;
  expect(await client.column(indexes)).toEqual(['by_n', 't_pkey']);
  await client.query('DROP INDEX by_n; DROP TABLE t');
  expect(await listed()).toEqual(['other']);
  expect(await units.ds_0.column(indexes)).toEqual(['t_0_pkey']);
});

test('after a lapsed hold, statements wait behind the fence until it goes or the table is switched', async () => {
  const { client, connect, serve, fence, move, waiting, units } = await shop();
  const other = await connect();
  await serve({ claims: hold(0) });
  await fence(OLD);
  const first = Promise.all([
    client.column('SELECT n FROM t WHERE id = 1'),
    other.query('INSERT INTO t VALUES (2, 2)'),
  ]);
  await waiting(2);
  await fence(OLD, false);
  expect((await first)[0]).toEqual([1]);
  await move();
  await units.ds_0.query('UPDATE t_v2_1 SET n = 99');
  const second = client.column('SELECT n FROM t WHERE id = 1');
  await waiting(1);
  await serve({ tables: [AFTER] });
  expect(await second).toEqual([99]);
});

test('a write that meets the fence is run again where nothing of it or its transaction was seen', async () => {
  const { client, connect, serve, fence, waiting } = await shop();
  const [a, b, late] = await Promise.all([1, 2, 3].map(connect));
  await serve({ claims: hold(0) });
  await fence([OLD[1]]);
  await Promise.all([b.query('BEGIN'), late.query('BEGIN; INSERT INTO other VALUES (1)')]);
  await expect(late.query('INSERT INTO t VALUES (9, 0)')).rejects.toMatchObject({ code: '40001' });
  const retried = Promise.all([
    client.query('INSERT INTO t VALUES (2, 0), (3, 0)'),
    a.column('INSERT INTO t VALUES ($1, 0) RETURNING id', [5]),
    b.query('INSERT INTO t VALUES (6, 0), (7, 0)').then(() => b.query('COMMIT')),
  ]);
  await waiting(3);
  await fence([OLD[1]], false);
  expect((await retried)[1]).toEqual([5]);
  expect(await client.column('SELECT id FROM t ORDER BY id')).toEqual([0, 1, 2, 3, 5, 6, 7]);
  await serve({});
  await fence([OLD[1]]);
  await expect(client.query('INSERT INTO t VALUES (9, 0)')).rejects.toMatchObject({ code: '25006' });
});

test('a node that has lost its Lease asks the database, until it has caught up', async () => {
  const [missed, state] = [[], { outage: undefined, deaf: false }];
  const storeOf = (real) => {
    const { store, outage } = unreliable(real);
    state.outage = outage;
    const watch = (kind, listener, signal) =>
      real.watch(kind, (event) => (state.deaf ? missed.push(() => listener(event)) : listener(event)), signal);
    return wrap(store, { watch });
  };
  const { client, runtime, tell, move, waiting, units } = await shop({ storeOf, leaseSeconds: 1.5 });
  Object.assign(state, { deaf: true }).outage.mode = 'failing';
  await expect.poll(() => runtime.gates.isCurrent(), SOON).toBe(false);
  expect(await client.column('SELECT n FROM t WHERE id = 1')).toEqual([1]);
  // Each piece of a long reply waits for its own answer, whether it is relayed or merged.
  const numbers = Array.from({ length: 50_000 }, (_, at) => at);
  const many = 'SELECT generate_series(0, 49999) FROM t';
  expect(await client.column(`${many} WHERE id = 1`)).toEqual(numbers);
  expect(await client.column(many)).toEqual([...numbers, ...numbers]);
  await move();
  await tell({ tables: [AFTER] });
  await units.ds_0.query('UPDATE t_v2_1 SET n = 99');
  state.outage.mode = undefined;
  await expect.poll(() => runtime.metrics.metrics(), SOON).toMatch('ral_proxy_worker_id_held 1');
  const read = client.column('SELECT n FROM t WHERE id = 1');
  await waiting(1);
  state.deaf = false;
  for (const deliver of missed) deliver();
  expect(await read).toEqual([99]);
  await expect.poll(() => runtime.gates.isCurrent(), SOON).toBe(true);
});

test('a snapshot from before a switch reads the old tables and may not write; lost locks count too', async () => {
  const { client, connect, serve, move } = await shop();
  const [locker, committed] = [await connect(), await connect()];
  await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ; TABLE other');
  await committed.query('BEGIN; TABLE other');
  await locker.query('BEGIN; SELECT * FROM t WHERE id = 0 FOR UPDATE');
  await move();
  await serve({ tables: [AFTER] });
  await committed.query('INSERT INTO t VALUES (3, 3); COMMIT');
  expect(await client.column('SELECT id FROM t WHERE id >= $1 ORDER BY id', [0])).toEqual([0, 1]);
  for (const each of [client, locker])
    await expect(each.query('UPDATE t SET n = 5 WHERE id = 0')).rejects.toMatchObject({ code: '40001' });
});

test('statements and transactions cause no write to the store', async () => {
  const writes = [];
  const { client, serve } = await shop({ storeOf: (store) => noteWrites(store, writes) });
  await serve({ claims: claim() });
  writes.length = 0;
  for (let turn = 0; turn < 20; turn++) await client.query('BEGIN; UPDATE t SET n = n + 1; COMMIT; TABLE t');
  expect(writes.filter((write) => !write.endsWith('Lease'))).toEqual([]);
});
