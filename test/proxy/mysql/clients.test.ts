import { once } from 'node:events';
import { createConnection } from 'node:net';
import fc from 'fast-check';
import mysql from 'mysql2';
import { DataTypes, Sequelize, UniqueConstraintError } from 'sequelize';
import { expect, onTestFinished, test } from 'vitest';
import { readExactly } from '../../../src/proxy/wire/newcomer.ts';
import { certificate } from '../../support/certificate.ts';
import { Running } from '../../support/cli.ts';
import { byFlavor, mariadbTools, serverTools, useMariaDb } from '../../support/mariadb.ts';
import { startMysqlProxy } from '../../support/mysql-proxy.ts';
import { byColumn, PASSWORD } from '../../support/proxy.ts';

const mariadb = useMariaDb();

async function runTool(tool, args, input = undefined) {
  const { code, stdout, stderr } = await new Running((await mariadbTools())[tool], args, { input }).result();
  return code === 0 ? stdout : `exit ${code}: ${stderr}${stdout}`;
}

test('logging in', async () => {
  const tls = certificate();
  const proxy = await startMysqlProxy(mariadb, { server: { tls, requireTls: true } });
  const ssl = { ca: tls.cert };
  const outcome = (options) =>
    proxy.connect({ ssl, ...options }).then(
      (client) => client.value('SELECT user()'),
      ({ errno }) => errno,
    );
  expect(await outcome({})).toBe('app@%');
  expect(await outcome({ password: 'wrong' })).toBe(1045);
  expect(await outcome({ user: 'nobody' })).toBe(1045);
  expect(await outcome({ ssl: undefined })).toBe(1045);
  expect(await outcome({ database: 'other' })).toBe(1044);
  expect(await outcome({ user: 'admin', database: 'other' })).toBe(1049);
  expect(await outcome({ charset: 'GBK_CHINESE_CI' })).toBe(1115);
  const withTls = [`--ssl-ca=${tls.path}`, '-Ne', 'SELECT user()', ...proxy.shop.clientArguments];
  expect(await runTool('client', withTls)).toBe('app@%\n');
});

test.each([
  [PASSWORD, ['0103', '00']],
  ['wrong', ['ff15']],
])('caching_sha2_password, as MySQL 9 asks for it, with the password %s', async (password, expected) => {
  const proxy = await startMysqlProxy(mariadb);
  const socket = createConnection({ host: '127.0.0.1', port: proxy.port });
  const receive = async () => readExactly(socket, (await readExactly(socket, 4)).readUIntLE(0, 3));
  const send = (sequence, payload) => socket.write(Buffer.concat([Buffer.of(payload.length, 0, 0, sequence), payload]));
  await receive();
  const capabilities = Buffer.from('01820800000000012d'.padEnd(64, '0'), 'hex');
  send(1, Buffer.concat([capabilities, Buffer.from('app\0\0caching_sha2_password\0')]));
  const request = await receive();
  expect(request.toString('latin1', 1, 22)).toBe('caching_sha2_password');
  const plugin = mysql.authPlugins.caching_sha2_password()({ connection: { config: { password } } });
  send(3, plugin(request.subarray(23)));
  for (const start of expected) expect((await receive()).toString('hex')).toMatch(new RegExp(`^${start}`));
  socket.destroy();
});

test('packets that make no sense get an error, and harm nobody', async () => {
  const proxy = await startMysqlProxy(mariadb);
  const packet = (payload, sequence = 0) => Buffer.from([payload.length, 0, 0, sequence, ...payload]);
  for (const bytes of fc.sample(fc.uint8Array({ maxLength: 60 }), { seed: 1, numRuns: 20 })) {
    const stranger = createConnection({ host: '127.0.0.1', port: proxy.port }).resume();
    stranger.end(packet(bytes, 1));
    await once(stranger, 'close');
  }
  const client = await proxy.connect();
  await client.prepare('SELECT ?, ?');
  const socket = client.connection.stream.removeAllListeners('data').resume();
  const commands = fc.tuple(fc.constantFrom(2, 3, 4, 12, 22, 23, 23, 23, 26, 28, 99), fc.uint8Array({ maxLength: 30 }));
  for (const [code, bytes] of fc.sample(commands, { seed: 1, numRuns: 100 }))
    socket.write(packet([code, ...(code === 23 ? [1, 0, 0, 0] : []), ...bytes]));
  socket.write(packet([1]));
  await once(socket, 'close');
  expect(await proxy.shop.value('SELECT 1')).toBe('1');
});

test("the server's own client loads a dump, and its dump program makes one", async () => {
  const source = await mariadb.database();
  await source.query(`CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, body blob, word varchar(9));
    INSERT INTO t VALUES (1, x'00ff275c0ac3', 'é;😀'), (2, NULL, '/* */'), (7, '', '?')`);
  const proxy = await startMysqlProxy(mariadb, { tables: { t: byColumn('id') } });
  const { client, dump } = await serverTools();
  // MariaDB's launchers add this flag themselves, and a second one is an error.
  const noDefaults = byFlavor('', '--no-defaults');
  const flags = `${noDefaults} --skip-add-locks --single-transaction --skip-comments --order-by-primary ${byFlavor('', '--set-gtid-purged=OFF')}`;
  const shell = (line) => new Running('sh', ['-c', line]).result();
  const dumpOf = (database) => `${dump} ${flags} ${database.clientArguments.join(' ')}`;
  expect(
    await shell(`${dumpOf(source)} | ${client} ${noDefaults} ${proxy.shop.clientArguments.join(' ')}`),
  ).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^(.*Using a password on the command line.*\n)*$/),
  });
  const rows = 'SELECT id, hex(body), word FROM t ORDER BY id';
  expect(await proxy.shop.query(rows)).toEqual(await source.query(rows));
  const [ours, theirs] = [await shell(dumpOf(proxy.shop)), await shell(dumpOf(source))];
  expect(ours).toEqual(theirs);
  await source.disconnect();
});

test('Sequelize', async () => {
  const group = { referenceGroup: 'by_user' };
  const proxy = await startMysqlProxy(mariadb, {
    tables: { users: { ...byColumn('id'), ...group }, posts: { ...byColumn('userId'), ...group } },
  });
  const sequelize = new Sequelize(proxy.url, { logging: false });
  onTestFinished(() => sequelize.close());
  const User = sequelize.define(
    'user',
    { name: DataTypes.STRING, active: DataTypes.BOOLEAN },
    { indexes: [{ fields: ['name'] }] },
  );
  const Post = sequelize.define('post', { title: DataTypes.TEXT, price: DataTypes.DECIMAL(20, 2) });
  User.hasMany(Post, { foreignKey: { allowNull: false } });
  await sequelize.sync();
  await sequelize.sync();

  const users = await User.bulkCreate(['ann', 'Bob', 'cy'].map((name) => ({ name, active: true })));
  expect(users.map(({ id }) => id)).toEqual([1, 2, 3]);
  await sequelize.transaction(async (transaction) => {
    for (const user of users)
      await user.createPost({ title: `by ${user.name}`, price: '12345678901234567.89' }, { transaction });
  });
  const found = await User.findAll({ include: Post, order: [['name', 'DESC']], limit: 2 });
  expect(found.map(({ active, posts }) => [active, posts[0].title, posts[0].price])).toEqual([
    [true, 'by cy', '12345678901234567.89'],
    [true, 'by Bob', '12345678901234567.89'],
  ]);
  await User.upsert({ id: 2, name: 'Rob' });
  expect(await User.update({ active: false }, { where: {} })).toEqual([3]);
  await expect(User.create({ id: 1 })).rejects.toThrow(UniqueConstraintError);
  await users[0].destroy();
  expect([await Post.count(), await User.max('name')]).toEqual([2, 'Rob']);

  const queries = sequelize.getQueryInterface();
  expect((await queries.showAllTables()).sort()).toEqual(['posts', 'users']);
  expect(await queries.getForeignKeyReferencesForTable('posts')).toMatchObject([
    { referencedTableName: 'users', tableSchema: 'shop' },
  ]);
  await sequelize.drop();
});

test('sysbench fills a sharded table and runs oltp_read_write on it', async () => {
  const proxy = await startMysqlProxy(mariadb, { tables: { sbtest1: byColumn('id') } });
  const login = [
    '--mysql-host=127.0.0.1',
    `--mysql-port=${proxy.port}`,
    '--mysql-user=app',
    `--mysql-password=${PASSWORD}`,
  ];
  const sysbench = (...args) =>
    runTool('sysbench', ['oltp_read_write', ...login, '--mysql-db=shop', '--table-size=3000', ...args]);
  const totals = () => proxy.shop.query('SELECT count(*), count(DISTINCT id), min(id), max(id) FROM sbtest1');
  expect(await sysbench('prepare')).toContain('Creating a secondary index');
  expect(await totals()).toEqual([['3000', '3000', '1', '3000']]);
  for (const mode of ['auto', 'disable'])
    expect(await sysbench('--events=20', '--time=0', '--rand-seed=1', `--db-ps-mode=${mode}`, 'run')).toMatch(
      /transactions: +20 /,
    );
  expect(await totals()).toEqual([['3000', '3000', '1', '3000']]);
  expect(await sysbench('cleanup')).toContain('Dropping table');
});
