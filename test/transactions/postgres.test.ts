import { expect, test } from 'vitest';
import { createShop, startStandalone } from '../node/proxies.ts';
import { reaches } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { byColumn, startProxy } from '../support/proxy.ts';
import { resource } from '../support/resources.ts';

const postgres = usePostgres({ max_prepared_transactions: '10' });
const plain = usePostgres();

/** No operator runs here, so decisions stay. */
async function shop(transactionType, options = {}) {
  const proxy = await startProxy(postgres, {
    tables: { t: byColumn('id', 2) },
    settings: { transactionType },
    ...options,
  });
  const client = await proxy.connect();
  await client.query('CREATE TABLE t (id int PRIMARY KEY, n int)');
  const { ds_0, ds_1 } = proxy.units;
  const decisions = async () => {
    const count = (unit) => unit.value('SELECT count(*) FROM ral_operator.decisions').then(Number, () => 0);
    return (await count(ds_0)) + (await count(ds_1));
  };
  return { ...proxy, client, decisions };
}

test.each(['XA', 'BASE'])("%s works for a unit's user that is no superuser, under the client's role", async (type) => {
  const [owner, clerk] = [`owner_${type}`.toLowerCase(), `clerk_${type}`.toLowerCase()];
  const admin = await postgres.database();
  await admin.query(`CREATE ROLE ${clerk}; CREATE ROLE ${owner} LOGIN PASSWORD 'secret' IN ROLE ${clerk}`);
  const units = {};
  for (const name of ['ds_0', 'ds_1']) {
    const database = await postgres.database(undefined, `OWNER ${owner}`);
    const connection = { ...database.connection, user: owner };
    units[name] = Object.assign(database, { endpoint: (unit) => ({ unit, connection, password: 'secret' }) });
  }
  const { client } = await shop(type, { units });
  await client.query(`GRANT ALL ON t TO ${clerk}`);
  await client.query(`BEGIN; SET LOCAL ROLE ${clerk}; INSERT INTO t VALUES (0, 0), (1, 1); COMMIT`);
  await client.query(`SET ROLE ${clerk}; SET synchronous_commit = off`);
  await client.query('INSERT INTO t VALUES (2, 2), (3, 3)');
  expect(await client.rows('SELECT count(*), min(current_user) FROM t')).toEqual([['4', clerk]]);
  expect(await admin.column('SELECT gid FROM pg_prepared_xacts')).toEqual([]);
  if (type === 'BASE') expect(await units.ds_1.column('TABLE ral_operator.undo')).toEqual([]);
  await admin.disconnect();
});

test.each(['XA', 'BASE'])('%s takes prepared statements, COPY, and two units that are one database', async (type) => {
  const database = await postgres.database();
  const { client, psql, decisions } = await shop(type, { units: { ds_0: database, ds_1: database } });
  const before = await decisions();
  await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ');
  for (const id of [0, 1]) await client.query({ name: 'add', text: 'INSERT INTO t VALUES ($1, 0)', values: [id] });
  await client.query('COMMIT');
  const rows = Array.from({ length: 2500 }, (_, id) => `${id + 2}\t0\n`).join('');
  expect(await psql(`COPY t FROM STDIN;\n${rows}\\.\n`)).toMatchObject({ code: 0, stderr: '' });
  expect(await client.value('SELECT count(*) FROM t')).toBe('2502');
  expect(await decisions()).toBe(before + 4);
  if (type === 'BASE') expect(await database.column('TABLE ral_operator.undo')).toEqual([]);
});

test.each(['XA', 'BASE'])('under %s, a constraint that fails at the commit leaves nothing', async (type) => {
  const { client } = await shop(type);
  const notices = [];
  await client.query('ALTER TABLE t ADD UNIQUE (n) DEFERRABLE INITIALLY DEFERRED');
  client.on('notice', ({ message }) => notices.push(message));
  for (const rows of ['(0, 0), (1, 1), (3, 1)', '(0, 0), (2, 0), (1, 1)'])
    await expect(client.query(`BEGIN; INSERT INTO t VALUES ${rows}; COMMIT`)).rejects.toMatchObject({ code: '23505' });
  expect([await client.value('SELECT count(*) FROM t'), notices]).toEqual(['0', []]);
});

test('XA goes by what the branches have really written', async () => {
  const { client, units, decisions } = await shop('XA');
  await units.ds_1.query(`CREATE TABLE log (n int);
    CREATE FUNCTION note() RETURNS int LANGUAGE sql AS 'INSERT INTO log VALUES (1) RETURNING 1'`);
  await client.query('INSERT INTO t VALUES (0, 0), (1, 1)');
  const before = await decisions();
  await client.query('BEGIN READ ONLY; LOCK TABLE t IN ACCESS SHARE MODE; TABLE t; COMMIT');
  await client.query('BEGIN; TABLE t; DELETE FROM t WHERE id = 0; COMMIT');
  expect(await decisions()).toBe(before);
  await client.query('BEGIN; INSERT INTO t VALUES (0, 0); SELECT note() FROM t WHERE id = 1; COMMIT');
  expect(await decisions()).toBe(before + 1);
});

test("the limit on waits for locks yields to the client's own, and takes no snapshot", async () => {
  const { client, units } = await shop('LOCAL');
  const limits = async () => (await client.rows(`SELECT current_setting('lock_timeout') FROM t`)).flat();
  await client.query('INSERT INTO t VALUES (0, 0); LOCK TABLE t');
  await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ; LOCK TABLE t IN ACCESS SHARE MODE');
  await units.ds_1.query('INSERT INTO t_1 VALUES (1, 1)');
  expect(await limits()).toEqual(['10s', '10s']);
  await client.query(`COMMIT; SET lock_timeout = '1min'; BEGIN; LOCK TABLE t`);
  expect(await limits()).toEqual(['1min', '1min']);
});

test('a forwarded transaction keeps the type of its connection', async () => {
  const first = await shop('LOCAL');
  const second = await startProxy(postgres, { tables: { t: byColumn('id', 2) }, units: first.units });
  const choose = async (caller) => {
    caller.transactionType = 'XA';
    return [{ tag: 'SET' }];
  };
  Object.assign(first.node, {
    peerFor: () => ({ instance: 'peer', host: '127.0.0.1', port: second.port }),
    recognize: (text) => (text === 'CHOOSE XA' ? { run: choose } : undefined),
  });
  await first.client.query('CHOOSE XA');
  await first.client.query('BEGIN; INSERT INTO t VALUES (0, 0), (1, 1); COMMIT');
  expect(await first.decisions()).toBe(1);
});

test('a server that cannot do XA is named, however XA is chosen', async () => {
  const { store, proxy } = await startStandalone();
  const { shop } = await createShop(plain, proxy);
  const named = /Storage unit ds_1 at 127.0.0.1:\d+ cannot do XA: max_prepared_transactions is 0/;
  expect(await shop.failure('ALTER TRANSACTION RULE (DEFAULT=XA)')).toMatch(named);
  await store.create(resource('EngineConfig', 'default', { transaction: { defaultType: 'XA' } }));
  await reaches(store, 'EngineConfig', 'default', named);
  await expect
    .poll(() => shop.rows('SHOW DIST VARIABLE WHERE name = transaction_type'))
    .toEqual([['transaction_type', 'XA']]);
  expect(await shop.failure('INSERT INTO t_order VALUES (0), (1)')).toMatch(named);
  expect(await shop.value('SELECT count(*) FROM t_order')).toBe('0');
});
