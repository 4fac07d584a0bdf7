import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { probe, tablesHoldingRows } from '../../src/database/inspect.ts';
import { Checkpoint } from '../../src/database/mysql/checkpoint.ts';
import { evictOtherRunners } from '../../src/database/mysql/runners.ts';
import { Session } from '../../src/database/mysql/session.ts';
import { quoteText } from '../../src/database/mysql/sql.ts';
import { byFlavor, isMysql, MariaDbServer, TestMySqlDatabase, useOwnMariaDb } from '../support/mariadb.ts';
import { scratchFolder } from '../support/operator.ts';
import { testSignal } from '../support/resources.ts';

const mariadb = useOwnMariaDb({ 'local-infile': 'ON' });
const open = (database, name = 'test') => Session.open(database.endpoint(), { name, signal: testSignal() });
const withConnection = (endpoint, more) => ({ ...endpoint, connection: { ...endpoint.connection, ...more } });

test.each([
  ['WrongPassword', { password: 'hunter2' }, {}],
  ['DatabaseNotFound', {}, { database: 'absent' }],
  ['TlsFailed', {}, { tls: { mode: byFlavor('require', 'verify-ca') } }],
])('a probe stalls with %s', async (reason, credentials, connection) => {
  const good = (await mariadb.database()).endpoint('ds_0');
  expect(await probe(good)).toEqual({
    serverVersion: expect.stringMatching(byFlavor(/^1\d\.\d+.*MariaDB/, /^\d+\.\d+\.\d+/)),
  });
  const failing = probe(withConnection({ ...good, ...credentials }, connection));
  await expect(failing).rejects.toMatchObject({ reason, message: expect.stringContaining('ds_0') });
});

test('each TLS mode verifies what it promises', async () => {
  const [key, certificate] = ['key.pem', 'certificate.pem'].map((name) => join(scratchFolder(), name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost'.split(' ');
  execFileSync('openssl', [...request, '-keyout', key, '-out', certificate], { stdio: 'ignore' });
  const server = await MariaDbServer.create({
    'ssl-key': key,
    'ssl-cert': certificate,
    'require-secure-transport': 'ON',
  });
  onTestFinished(() => server.destroy());
  const outcome = (mode, certificateAuthority?, host = server.host) => {
    const endpoint = withConnection(new TestMySqlDatabase(server, 'mysql').endpoint(), { host, tls: { mode } });
    return probe({ ...endpoint, certificateAuthority }).then(
      () => 'Connected',
      (error) => error.reason,
    );
  };
  const authority = readFileSync(certificate, 'utf8');
  expect(await outcome('disable')).not.toBe('Connected');
  expect(await outcome('prefer')).toBe('Connected');
  expect(await outcome('verify-ca')).toBe('TlsFailed');
  expect(await outcome('verify-ca', authority)).toBe('Connected');
  expect(await outcome('verify-full', authority)).toBe('TlsFailed');
  expect(await outcome('verify-full', authority, 'localhost')).toBe('Connected');
});

test('a login that MySQL takes only over TLS stalls, and the password is not sent', async () => {
  const packet = (sequence, text) =>
    Buffer.concat([Buffer.of(text.length, 0, 0, sequence), Buffer.from(text, 'latin1')]);
  // A greeting that offers no TLS; and the answer of a server that has not cached the password.
  const greeting = `\x0a8.4.0\0\x01\0\0\0abcdefgh\0\x0f\x82\xff\x02\0\x08\0\x15${'\0'.repeat(10)}ijklmnopqrst\0caching_sha2_password\0`;
  const requests = [];
  const server = createServer((socket) => {
    socket.on('error', () => {}).write(packet(0, greeting));
    socket.on('data', (request) => requests.push(request) && socket.write(packet(2, '\x01\x04')));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const endpoint = withConnection((await mariadb.database()).endpoint(), { port: server.address().port });
  await expect(probe(endpoint)).rejects.toMatchObject({
    reason: 'TlsFailed',
    message: expect.stringContaining('needs TLS'),
  });
  expect(requests).toHaveLength(1);
});

test.runIf(isMysql())('allowPublicKeyRetrieval lets a first login do without TLS', async () => {
  const database = await mariadb.database();
  const user = `${database.name}_new`;
  await database.query(`CREATE USER ${user} IDENTIFIED BY ?; GRANT ALL ON ${database.name}.* TO ${user}`, [
    mariadb.server.password,
  ]);
  onTestFinished(() => database.query(`DROP USER ${user}`));
  const login = (tls) => probe(withConnection(database.endpoint(), { user, tls: { mode: 'disable', ...tls } }));
  await expect(login({})).rejects.toThrow('needs TLS or allowPublicKeyRetrieval');
  await expect(login({ allowPublicKeyRetrieval: true })).resolves.toBeDefined();
});

test.each([
  'INSERT INTO t (id) VALUES (4711)',
  `INSERT INTO t (id) VALUES ('x4711')`,
  `INSERT INTO t (id) VALUES (1 + 'x4711')`,
  `INSERT INTO t VALUES (1, STR_TO_DATE('x4711', '%Y'))`,
])('a rejected value stays out of the error: %s', async (statement) => {
  const session = await open(await mariadb.database());
  await session.run('CREATE TABLE t (id int, day date) PARTITION BY RANGE (id) (PARTITION p VALUES LESS THAN (9))');
  await expect(session.write(statement)).rejects.toMatchObject({ message: expect.not.stringContaining('4711') });
});

test('filled tables are found', async () => {
  const database = await mariadb.database();
  await database.query('CREATE TABLE `a``b` AS SELECT 1 AS n; CREATE TABLE unfilled (id int)');
  expect(await tablesHoldingRows(database.endpoint(), ['unfilled', 'a`b', 'absent', 'user'])).toEqual(['a`b']);
});

test('text and packets of any size pass unchanged, and a warning is an error', async () => {
  const session = await open(await mariadb.database());
  for (const text of ["\\'\0?😀", 'x'.repeat(0xff_ff_ff - 4), 'x'.repeat(0x1_00_00_10)]) {
    expect((await session.value(`SELECT ${quoteText(text)} AS v`)) === text).toBe(true);
  }
  await session.run('CREATE TABLE t (id int PRIMARY KEY)');
  const loading = session.write(`LOAD DATA LOCAL INFILE 'rows' INTO TABLE t`, Buffer.from('77\n77\n'));
  await expect(loading).rejects.toMatchObject({ reason: 'RowRejected', message: expect.not.stringContaining('77') });
});

test('DDL gives up its wait for a lock at the limit, and the session goes on', async () => {
  const database = await mariadb.database();
  await database.query('CREATE TABLE t (id int); BEGIN; SELECT * FROM t');
  const session = await open(database);
  await expect(session.ddl('DROP TABLE t', 20)).rejects.toThrow('interrupted');
  expect(await session.value('SELECT SLEEP(0.02)')).toBe('0');
});

test('a new runner shuts out the old one, even past DDL', async () => {
  const database = await mariadb.database();
  const [old, next, other] = await Promise.all(
    ['ral:j:a:1', 'ral:j:a:2', 'ral:k:a:1'].map((name) => open(database, name)),
  );
  const checkpoint = new Checkpoint(old, 'j');
  const epoch = await checkpoint.takeOver(undefined);
  await checkpoint.beginFenced(epoch);
  await checkpoint.saveState({ note: "it's 😀" });
  const takeover = new Checkpoint(next, 'j').takeOver(undefined);
  await expect
    .poll(() =>
      database.value(`SELECT count(*) FROM information_schema.processlist WHERE info LIKE 'INSERT INTO ral%'`),
    )
    .toBe('1');
  await expect(old.ddl('CREATE TABLE t (id int)')).rejects.toThrow('Another runner');
  await takeover;
  await evictOtherRunners(next, 'ral:j:');
  await expect(old.run('DO 1')).rejects.toThrow(/cannot be reached|killed/);
  expect((await new Checkpoint(other, 'j').read()).state).toEqual({ note: "it's 😀" });
});
