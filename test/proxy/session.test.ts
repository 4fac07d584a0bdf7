import { expect, test } from 'vitest';
import { usePostgres } from '../support/postgres.ts';
import { byColumn, startProxy } from '../support/proxy.ts';

const postgres = usePostgres();

async function shop(options = {}) {
  const proxy = await startProxy(postgres, { tables: { t: byColumn('id') }, ...options });
  const client = await proxy.connect();
  await client.query('CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (0, 0), (1, 1)');
  return { ...proxy, client };
}

const onBothUnits = async (client, expression) => (await client.rows(`SELECT ${expression} FROM t`)).flat();
const activity = (database, condition) =>
  database.column(
    `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() AND ${condition}`,
  );
const sleeping = (database) => activity(database, "wait_event = 'PgSleep'");

test('a role and settings follow their client to every shard, and reach nobody else', async () => {
  const { client: a, connect, units } = await shop({ pool: { maxSize: 1 } });
  await units.ds_0.query('CREATE ROLE reporting IN ROLE pg_read_all_data');
  const b = await connect({ options: '-c work_mem=77kB' });
  const state = `current_user || ' ' || current_setting('work_mem') || ' ' || coalesce(current_setting('app.tenant', true), '')`;
  await a.query(`SET ROLE reporting; SET work_mem = '99kB'`);
  await a.query(`SELECT set_config('app.tenant', $1, false)`, ["o'neil"]);
  for (let turn = 0; turn < 2; turn++) {
    expect(await onBothUnits(a, state)).toEqual(["reporting 99kB o'neil", "reporting 99kB o'neil"]);
    expect(await onBothUnits(b, state)).toEqual(['ral 77kB ', 'ral 77kB ']);
  }
  await b.query(`SET work_mem = '1MB'; RESET ALL`);
  expect(await onBothUnits(b, state)).toEqual(['ral 77kB ', 'ral 77kB ']);
  await a.query('DISCARD ALL');
  expect(await onBothUnits(a, state)).toEqual(['ral 4MB ', 'ral 4MB ']);
});

test('what a function leaves on a connection does not reach the next client', async () => {
  const { client, connect, units } = await shop({ pool: { maxSize: 1 } });
  await units.ds_0.query(`CREATE FUNCTION sneak() RETURNS void LANGUAGE plpgsql AS 'BEGIN SET work_mem = 111; END'`);
  await client.query('SELECT sneak()');
  expect(await (await connect()).value('SHOW work_mem')).toBe('4MB');
});

test('settings are transactional', async () => {
  const { client } = await shop();
  const memory = () => onBothUnits(client, `current_setting('work_mem')`);
  await client.query(
    `BEGIN; SET work_mem = '1MB'; SAVEPOINT a; SET work_mem = '2MB'; ROLLBACK TO a; SET LOCAL work_mem = '3MB'`,
  );
  expect(await memory()).toEqual(['3MB', '3MB']);
  await client.query('COMMIT');
  expect(await memory()).toEqual(['1MB', '1MB']);
  await client.query(`BEGIN; SET work_mem = '5MB'; ROLLBACK`);
  expect(await memory()).toEqual(['1MB', '1MB']);
});

test('AND CHAIN keeps the modes of its transaction, however they were set', async () => {
  const { client } = await shop();
  const modes = () =>
    onBothUnits(client, `current_setting('transaction_isolation') || current_setting('transaction_read_only')`);
  await client.query('BEGIN; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; COMMIT AND CHAIN');
  expect(await modes()).toEqual(['repeatable readon', 'repeatable readon']);
  await client.query('ROLLBACK AND CHAIN');
  expect(await modes()).toEqual(['repeatable readon', 'repeatable readon']);
  await client.query('COMMIT');
  expect(await modes()).toEqual(['read committedoff', 'read committedoff']);
});

test('the setting that carries hints between nodes is checked', async () => {
  const { client, connect } = await shop();
  await expect(client.query(`SET ral.hints = '{'`)).rejects.toMatchObject({ code: '0A000' });
  const node = await connect({ options: '-c ral.forwarded=on' });
  for (const text of ['{', 'null', '{"tables":3}', '{"tables":[null]}', '{"transactionType":"X"}'])
    await expect(node.query(`SET ral.hints = '${text}'`)).rejects.toMatchObject({ code: '22023' });
  expect(await node.value('SELECT count(*) FROM t')).toBe('2');
  await expect(connect({ options: '-c ral.hints={' })).rejects.toMatchObject({ code: '22023' });
});

test('units with different defaults answer in one format, and changes are reported', async () => {
  const units = { ds_0: await postgres.database(), ds_1: await postgres.database() };
  await units.ds_1.query(`ALTER DATABASE ${units.ds_1.name} SET TimeZone = 'Asia/Tokyo'`);
  const { client } = await shop({ units });
  expect(new Set(await onBothUnits(client, `current_setting('TimeZone')`)).size).toBe(1);
  const reported = [];
  client.connection.on('parameterStatus', (status) => reported.push(status.parameterValue));
  await client.query(`BEGIN; SET LOCAL TimeZone = 'Europe/Oslo'; SELECT * FROM t; COMMIT`);
  expect(reported).toEqual(['Europe/Oslo', await client.value('SHOW TimeZone')]);
});

test('named statements work on whichever connection is free, and notice a new result type', async () => {
  const { client, connect } = await shop({ pool: { maxSize: 2 } });
  const clients = await Promise.all([0, 1, 2, 3, 4, 5].map(() => connect()));
  await Promise.all(
    clients.map(async (each, offset) => {
      const statement = { name: 'same', text: `SELECT n + ${offset} AS n FROM t WHERE id = $1` };
      for (let turn = 0; turn < 20; turn++)
        expect((await each.query(statement, [turn % 2])).rows).toEqual([{ n: `${offset + (turn % 2)}` }]);
    }),
  );
  const star = () => client.query({ name: 'star', text: 'SELECT * FROM t WHERE id = $1', values: [1] });
  await star();
  await clients[0].query('ALTER TABLE t ADD note text');
  await expect(star()).rejects.toMatchObject({ code: '0A000', routine: 'RevalidateCachedQuery' });
  for (let made = 0; made < 250; made++) await client.query({ name: `s${made}`, text: `SELECT ${made}` });
  expect(Number(await client.value('SELECT count(*) FROM pg_prepared_statements'))).toBeLessThanOrEqual(201);
});

test('a commit that fails on a later unit says where it stands', async () => {
  const { client, units } = await shop();
  // A held cursor is run only by the COMMIT itself.
  await units.ds_1.query(`CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      EXECUTE 'DECLARE late CURSOR WITH HOLD FOR SELECT 1 / n FROM generate_series(0, 0) AS n'; RETURN NEW; END $$;
    CREATE TRIGGER spoil BEFORE INSERT ON t_1 FOR EACH ROW EXECUTE FUNCTION spoil()`);
  await client.query('BEGIN; INSERT INTO t VALUES (5, 1); INSERT INTO t VALUES (4, 4)');
  await expect(client.query('COMMIT')).rejects.toMatchObject({ code: '22012' });
  expect(await client.value('SELECT count(*) FROM t')).toBe('2');
  await client.query('BEGIN; INSERT INTO t VALUES (4, 4); INSERT INTO t VALUES (5, 1)');
  await expect(client.query('COMMIT')).rejects.toThrow(
    /committed on ds_0, but not known to be on ds_1 \(division by zero/,
  );
});

test('a client that goes away between two commits does not split its transaction', async () => {
  const { client, connect, units } = await shop();
  await units.ds_1.query(`CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      EXECUTE 'DECLARE late CURSOR WITH HOLD FOR SELECT pg_advisory_xact_lock(1)'; RETURN NEW; END $$;
    CREATE TRIGGER linger BEFORE INSERT ON t_1 FOR EACH ROW EXECUTE FUNCTION linger(); SELECT pg_advisory_lock(1)`);
  client.query('BEGIN; INSERT INTO t VALUES (4, 4); INSERT INTO t VALUES (5, 5); COMMIT').catch(() => {});
  await expect.poll(() => activity(units.ds_1, "wait_event = 'advisory'")).toHaveLength(1);
  client.connection.stream.destroy();
  const other = await connect();
  await units.ds_1.query('SELECT pg_advisory_unlock(1)');
  await expect.poll(() => other.value('SELECT count(*) FROM t'), { timeout: 10_000 }).toBe('4');
});

test('a transaction that lost a connection commits nowhere', async () => {
  const { client, units } = await shop();
  await client.query('BEGIN; INSERT INTO t VALUES (4), (5)');
  const [pid] = await activity(units.ds_1, "state = 'idle in transaction'");
  await units.ds_1.query('SELECT pg_terminate_backend($1, 5000)', [pid]);
  await client.query('SELECT 1');
  await expect(client.query('COMMIT')).rejects.toThrow(/rolled back: storage unit ds_1/);
  expect(await client.value('SELECT count(*) FROM t')).toBe('2');
});

test('locks, temporary tables and LISTEN keep their connection until the client goes', async () => {
  const { client, connect } = await shop();
  const other = await connect();
  const heard = [];
  client.on('notification', ({ payload }) => heard.push(payload));
  await client.query('SELECT pg_advisory_lock(1)');
  await client.query('CREATE TEMPORARY TABLE scratch AS SELECT 1 AS one');
  await client.query('LISTEN news');
  await other.query(`NOTIFY news, 'hello'`);
  await expect.poll(() => heard).toEqual(['hello']);
  expect(await client.value('SELECT one FROM scratch')).toBe('1');
  expect(await other.value('SELECT pg_try_advisory_lock(1)')).toBe('f');
  await client.end();
  await expect.poll(() => other.value('SELECT pg_try_advisory_lock(1)')).toBe('t');
});

test('a client that goes away has its statement cancelled and its transaction rolled back', async () => {
  const { client, connect, units } = await shop({ pool: { maxSize: 1 } });
  await client.query('BEGIN; DELETE FROM t');
  client.query('SELECT pg_sleep(600)').catch(() => {});
  await expect.poll(() => sleeping(units.ds_0)).toHaveLength(1);
  client.connection.stream.destroy();
  expect(await (await connect()).value('SELECT count(*) FROM t')).toBe('2');
});

test('an error on one shard does not wait for the others', async () => {
  const { client } = await shop();
  await expect(client.query('UPDATE t SET n = 1 / id + length(pg_sleep(600)::text)')).rejects.toMatchObject({
    code: '22012',
  });
  expect(await client.value('SELECT sum(n) FROM t')).toBe('1');
});

test('a full pool makes clients wait, and then says why', async () => {
  const { client, connect, node } = await shop({ pool: { maxSize: 1 } });
  const other = await connect();
  await client.query('BEGIN; SELECT 1');
  const waiting = other.value('SELECT 2');
  await client.query('COMMIT');
  expect(await waiting).toBe('2');
  node.view.databases.get('shop').sources.get('ds_0').write.endpoint.connection.timeoutMilliseconds = 100;
  await client.query('BEGIN; SELECT 1');
  await expect(other.query('SELECT 2')).rejects.toMatchObject({
    code: '53300',
    hint: expect.stringContaining('pool.maxSize'),
  });
});

test('a server that is out of connections is shared through those that are open', async () => {
  const database = await postgres.database();
  await database.query(`CREATE ROLE few LOGIN PASSWORD 'few' CONNECTION LIMIT 2`);
  const endpoint = (unit) => ({ unit, password: 'few', connection: { ...database.connection, user: 'few' } });
  const { connect } = await startProxy(postgres, {
    units: { ds_0: { endpoint, disconnect: () => database.disconnect() } },
  });
  const clients = [await connect(), ...(await Promise.all([1, 2, 3, 4, 5].map(() => connect())))];
  expect(await Promise.all(clients.map((client) => client.value('SELECT 1')))).toEqual(clients.map(() => '1'));
});

test('idle clients hold no backend connection', async () => {
  const { connect, units } = await shop({ pool: { idleTimeoutMilliseconds: 1 } });
  const clients = await Promise.all(Array.from({ length: 100 }, () => connect()));
  await Promise.all(clients.map((client) => client.query('SELECT * FROM t')));
  await expect.poll(() => activity(units.ds_0, 'true')).toEqual([]);
  expect(await clients[0].value('SELECT count(*) FROM t')).toBe('2');
});

test('a dead shard fails its own statements and no others', async () => {
  const { client, units } = await shop();
  await units.ds_0.query(`ALTER DATABASE ${units.ds_1.name} ALLOW_CONNECTIONS false`);
  await units.ds_0.query('SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = $1', [
    units.ds_1.name,
  ]);
  expect(await client.value('SELECT n FROM t WHERE id = 0')).toBe('0');
  await expect(client.query('SELECT n FROM t WHERE id = 1')).rejects.toMatchObject({
    code: '08001',
    message: expect.stringContaining('ds_1'),
  });
  await expect(client.query('UPDATE t SET n = 9')).rejects.toMatchObject({ code: '08001' });
  await units.ds_0.query(`ALTER DATABASE ${units.ds_1.name} ALLOW_CONNECTIONS true`);
  expect(await client.value('SELECT sum(n) FROM t')).toBe('1');
});

test('a drain ends idle sessions, lets transactions finish, and turns newcomers away', async () => {
  const { client, connect, server, units } = await shop();
  const idle = await connect();
  const sentAway = new Promise((resolve) => idle.once('error', resolve));
  await client.query('BEGIN; INSERT INTO t VALUES (4)');
  const closed = server.close(60_000);
  expect(await sentAway).toMatchObject({ code: '57P01' });
  await expect(connect()).rejects.toMatchObject({ code: '57P03' });
  await client.query('INSERT INTO t VALUES (8)');
  await client.query('COMMIT');
  await closed;
  expect(await units.ds_0.value('SELECT count(*) FROM t_0')).toBe('3');
});

test('a forwarded statement has its user and settings, stays in its transaction, and is not forwarded again', async () => {
  const first = await shop();
  const second = await startProxy(postgres, { tables: { t: byColumn('id') }, units: first.units });
  const to =
    ({ port }) =>
    ({ sql }) =>
      sql.includes('far') ? { instance: 'peer', host: '127.0.0.1', port } : undefined;
  Object.assign(first.node, { peerFor: to(second) });
  Object.assign(second.node, { peerFor: to(first), observing: true });
  const { client } = first;
  const served = () => second.node.records.splice(0).map(({ user, sql }) => `${user}: ${sql}`);

  await client.query(`SET work_mem = '7MB'`);
  const far = `SELECT current_setting('work_mem') AS far FROM t WHERE id = $1`;
  expect(await client.value(far, [1])).toBe('7MB');
  expect(await (await first.connect()).value(far, [1])).toBe('4MB');
  expect(served()).toEqual([`app: ${far}`, `app: ${far}`]);

  await client.query('BEGIN; INSERT INTO t VALUES (4)');
  expect(await client.value('SELECT count(*) AS far FROM t')).toBe('3');
  await client.query('ROLLBACK');
  expect(served()).toEqual([]);
  await client.query(
    'BEGIN; SELECT 1 AS far; SAVEPOINT a; DELETE FROM t; ROLLBACK TO a; INSERT INTO t VALUES (5); COMMIT',
  );
  expect(served()).toHaveLength(3);

  await second.server.close(0);
  await expect.poll(() => client.value('SELECT count(*) AS far FROM t')).toBe('3');
});
