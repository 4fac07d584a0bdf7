import { once } from 'node:events';
import { createConnection } from 'node:net';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificate.ts';
import { Running } from '../support/cli.ts';
import { usePostgres } from '../support/postgres.ts';
import { byColumn, startProxy } from '../support/proxy.ts';
import { query, SYNC, takeOver } from './raw-client.ts';

const postgres = usePostgres();

/** Sends bytes, and gives all that comes back before the proxy hangs up. */
async function knock(port, bytes) {
  const socket = createConnection({ host: '127.0.0.1', port });
  let answer = '';
  socket.on('data', (chunk) => {
    answer += chunk;
  });
  socket.write(bytes);
  await once(socket, 'close');
  return answer;
}

describe('logging in', () => {
  test.each([
    ['28P01', { password: 'wrong' }],
    ['28P01', { user: 'nobody' }],
    ['42501', { database: 'postgres' }],
    ['42501', { database: 'absent' }],
    ['3D000', { user: 'admin', database: 'absent' }],
    ['22023', { options: '-c work_mem=much' }],
    ['0A000', { options: '-c standard_conforming_strings=off' }],
  ])('is refused with %s for %j', async (code, options) => {
    await expect((await startProxy(postgres)).connect(options)).rejects.toMatchObject({ code });
  });

  test('a password is normalised as libpq does it', async () => {
    const { node, url } = await startProxy(postgres);
    node.view.users.get('app').password = 'pä\u00adss Ⅸ';
    const psql = new Running('psql', ['-XAtc', 'SELECT 1', url.replace(/:[^:]*@/, '@')], {
      env: { PGPASSWORD: 'pä\u00adss Ⅸ' },
    });
    expect(await psql.result()).toMatchObject({ stdout: '1\n' });
  });

  test('the limit on connections spares administrators, and a removed user is sent away', async () => {
    const { connect, node } = await startProxy(postgres, { settings: { maxConnections: 1 } });
    const client = await connect();
    await expect(connect()).rejects.toMatchObject({ code: '53300' });
    await expect((await connect({ user: 'admin', database: 'postgres' })).query('SELECT 1')).rejects.toThrow(
      /takes RAL/,
    );
    node.view = { ...node.view, users: new Map() };
    await expect(client.query('SELECT 1')).rejects.toMatchObject({ code: '28000' });
  });

  test('TLS is verified by clients, can be required, and reaches a backend that has it', async () => {
    const tls = certificate();
    const inner = await startProxy(postgres, { server: { tls, requireTls: true } });
    await expect(inner.connect()).rejects.toThrow(/only encrypted/);
    const verified = new Running('psql', [
      '-XAtc',
      'SELECT 1',
      `${inner.url}?sslmode=verify-full&sslrootcert=${tls.path}`,
    ]);
    expect(await verified.result()).toMatchObject({ stdout: '1\n' });

    const reach = async (certificateAuthority) => {
      const connection = {
        host: '127.0.0.1',
        port: inner.port,
        user: 'app',
        database: 'shop',
        tls: { mode: 'verify-full' },
      };
      const endpoint = (unit) => ({
        unit,
        connection,
        certificateAuthority,
        password: inner.node.view.users.get('app').password,
      });
      const outer = await startProxy(postgres, { units: { ds_0: { endpoint, disconnect() {} } } });
      return (await outer.connect()).value('SELECT 2');
    };
    expect(await reach(tls.cert)).toBe('2');
    await expect(reach(certificate().cert)).rejects.toThrow(/certificate/);
  });
});

describe('a misbehaving client', () => {
  test.each([
    ['nothing', '', /timeout/],
    ['HTTP', 'GET / HTTP/1.1\r\n\r\n', /invalid length of startup packet/],
    ['an old protocol', '\0\0\0\x08\0\x02\0\0', /unsupported frontend protocol 2.0/],
    ['input ahead of TLS', '\0\0\0\x08\x04\xd2\x16\x2fQ', /unencrypted data/],
    ['an unfinished name', '\0\0\0\x0c\0\x03\0\0user', /invalid message format/],
  ])('that sends %s is told why', async (_, bytes, reason) => {
    const { port } = await startProxy(postgres, { server: { loginTimeoutMs: 300 } });
    expect(await knock(port, Buffer.from(bytes, 'latin1'))).toMatch(reason);
  });

  test.each(['Q\x7f\xff\xff\xff', 'Q\0\0\0\x01', '?\0\0\0\x04'])(
    'that sends the message %j is hung up on',
    async (bytes) => {
      const { send, socket } = takeOver(await (await startProxy(postgres)).connect());
      const closed = once(socket, 'close');
      expect(await send([Buffer.from(bytes, 'latin1')], 1)).toEqual(['E 08P01']);
      await closed;
    },
  );

  test('gets an error for any garbled message, and its session goes on', async () => {
    const { send } = takeOver(await (await startProxy(postgres)).connect());
    const body = fc.array(fc.constantFrom(0, 0, 0, 1, 80, 83, 255), { maxLength: 14 });
    const property = fc.asyncProperty(fc.constantFrom(...'PBDEC'), body, async (type, bytes) => {
      const message = Buffer.from([type.charCodeAt(0), 0, 0, 0, 4 + bytes.length, ...bytes]);
      expect((await send([message, SYNC, query('SELECT 1')])).slice(-3)).toEqual(['D 1', 'C SELECT 1', 'Z I']);
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test.each(['WHERE id = 0', ''])('that does not read holds back its own query %s and nobody else', async (where) => {
    const { connect, units } = await startProxy(postgres, { tables: { t: byColumn('id') } });
    const other = await connect();
    await other.query('CREATE TABLE t (id int); INSERT INTO t VALUES (0), (1)');
    const { socket } = takeOver(await connect());
    socket.pause().write(query(`SELECT repeat('x', 100000), generate_series(1, 100000) FROM t ${where}`));
    const blocked = () => units.ds_0.column(`SELECT pid FROM pg_stat_activity WHERE wait_event = 'ClientWrite'`);
    await expect.poll(blocked).not.toEqual([]);
    expect(await other.value('SELECT count(*) FROM t')).toBe('2');
    socket.destroy();
    await expect
      .poll(() =>
        units.ds_0.column(
          `SELECT 1 FROM pg_stat_activity WHERE state = 'active' AND pid <> pg_backend_pid() AND backend_type = 'client backend'`,
        ),
      )
      .toEqual([]);
  });
});

test('psql cancels a statement on every shard, and a wrong key cancels nothing', async () => {
  const { connect, url, port, units } = await startProxy(postgres, { tables: { t: byColumn('id') } });
  const client = await connect();
  await client.query('CREATE TABLE t (id int); INSERT INTO t VALUES (0), (1)');
  const sleepers = () => units.ds_0.column(`SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'`);
  const psql = new Running('psql', ['-Xc', 'SELECT pg_sleep(600) FROM t', url]);
  await expect.poll(sleepers).not.toEqual([]);
  await psql.stop('SIGINT');
  expect(psql.stderr).toContain('canceling statement due to user request');
  await expect.poll(sleepers).toEqual([]);

  await units.ds_0.query('SELECT pg_advisory_lock(1)');
  const waiting = client.value('SELECT 1 FROM pg_advisory_xact_lock(1)');
  await expect.poll(() => units.ds_0.column('SELECT 1 FROM pg_locks WHERE NOT granted')).toHaveLength(1);
  const request = Buffer.alloc(16);
  for (const [index, value] of [16, 80877102, client.processID, client.secretKey ^ 1].entries())
    request.writeInt32BE(value, 4 * index);
  await knock(port, request);
  await units.ds_0.query('SELECT pg_advisory_unlock(1)');
  expect(await waiting).toBe('1');
});
