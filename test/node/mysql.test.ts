import { expect, onTestFinished, test } from 'vitest';
import { Running, runRal } from '../support/cli.ts';
import { mariadbTools, TestMySqlDatabase, useOwnMariaDb } from '../support/mariadb.ts';
import { connectTo } from '../support/mysql-proxy.ts';
import { ADMIN, orderRule, startStandalone, unitClause } from './proxies.ts';

const mariadb = useOwnMariaDb();
const MYSQL = '--mysql-port=0';

const through = ({ mysqlPort }, database) =>
  new TestMySqlDatabase({ host: '127.0.0.1', port: mysqlPort, ...ADMIN }, database);

test('RAL from the mariadb client and from ral exec sets up a database, whose statements other nodes take', async () => {
  const { proxy, another } = await startStandalone(MYSQL);
  const units = [await mariadb.database(), await mariadb.database()];
  const input = `CREATE DATABASE shop CHARACTER SET utf8mb4; USE shop;
    REGISTER STORAGE UNIT ${units.map((unit, at) => unitClause(`ds_${at}`, unit))};
    CREATE SHARDING TABLE RULE ${orderRule()};
    CREATE TABLE t_order (id bigint PRIMARY KEY, note text); INSERT INTO t_order VALUES (1, 'a'), (2, 'b');
    SHOW DATABASES; SHOW TABLES; SHOW TABLE METADATA t_order; PREVIEW SELECT note FROM t_order WHERE id = 1;
    SHOW STATUS LIKE 'Uptime_of_nothing'; SELECT count(*) FROM t_order`;
  const login = through(proxy, '').clientArguments.slice(0, -1);
  const { stdout, stderr } = await new Running((await mariadbTools()).client, ['-N', ...login], { input }).result();
  expect([stderr, ...stdout.trim().split('\n')]).toEqual([
    '',
    'shop',
    't_order',
    ...['COLUMN\tid', 'COLUMN\tnote', 'INDEX\tPRIMARY'].map((row) => `shop\tt_order\t${row}`),
    expect.stringMatching(/^ds_1\tSELECT note FROM +`t_order_1`/),
    '2',
  ]);
  expect(await (await proxy.connect()).failure('SELECT 1')).toContain('are MySQL');

  const second = await another('second', MYSQL);
  const exec = (script) =>
    runRal(['exec', '--proxy', `mysql://${ADMIN.user}@127.0.0.1:${proxy.mysqlPort}`, script], {
      env: { MYSQL_PWD: ADMIN.password },
    });
  const rules = await exec(`USE shop; LABEL COMPUTE NODE second WITH olap; SET DIST VARIABLE kernel_executor_size = 2;
    CREATE TRAFFIC RULE sums (LABELS(olap), TRAFFIC_ALGORITHM(TYPE(NAME=SQL_REGEX, PROPERTIES('regex'='SELECT sum.*')))),
      whole (LABELS(olap), TRAFFIC_ALGORITHM(TYPE(NAME=FIRST_SQL)));
    SHOW DIST VARIABLE WHERE NAME = sql_show`);
  expect(rules).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/CREATE TRAFFIC RULE\n.*sql_show +\| false/s),
    stderr: expect.stringContaining('warning:'),
  });
  expect(await exec('SHOW SHARDING TABLE RULES FROM nowhere')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('nowhere'),
  });

  const client = await connectTo(through(proxy, 'shop'));
  onTestFinished(() => client.destroy());
  await expect(client.query('DROP SHARDING TABLE RULE nothing')).rejects.toMatchObject({ errno: 19101 });
  await client.query("SET time_zone = '+09:00'");
  expect(await client.value('SELECT sum(id + ?) + hour(from_unixtime(0)) FROM t_order', [1])).toBe('14');
  await expect
    .poll(() => second.http('/metrics'))
    .toContain('ral_proxy_routed_statements_total{database="shop",unit="ds_1"} 1');
  await client.query('BEGIN; SELECT sum(id) FROM t_order');
  const { insertId } = await client.run("INSERT INTO t_order (note) VALUES ('far')");
  expect(await client.value('SELECT id FROM t_order WHERE id = last_insert_id()')).toBe(`${insertId}`);
  await client.query('ROLLBACK');
  await expect.poll(() => second.http('/metrics')).toContain('_count{database="shop",statement="insert"} 1');
  expect(await client.value('SELECT count(*) FROM t_order')).toBe('2');
});

test('reads go to a replica, unless they lock or a hint says otherwise', async () => {
  const primary = await mariadb.database();
  const [replica] = await mariadb.replicasOf(primary);
  await primary.query('CREATE TABLE t (n int); INSERT INTO t VALUES (1)');
  await expect.poll(() => replica.value('SELECT n FROM t').catch(() => replica.disconnect())).toBe('1');
  await replica.query('STOP REPLICA');
  const { proxy } = await startStandalone(MYSQL);
  const client = await connectTo(through(proxy, ''));
  onTestFinished(() => client.destroy());
  await client.query(`SET NAMES utf8mb4; SET autocommit = 1, @a = 5; CREATE DATABASE shop; USE shop;
    REGISTER STORAGE UNIT ${unitClause('w', primary)}, ${unitClause('r', replica)};
    CREATE READWRITE_SPLITTING RULE g (WRITE_STORAGE_UNIT=w, READ_STORAGE_UNITS(r));
    SET DIST VARIABLE proxy_hint_enabled = true; ALTER SQL_PARSER RULE SQL_COMMENT_PARSE_ENABLE=true; UPDATE t SET n = 2`);
  expect(await client.rows('SELECT n, @a FROM t')).toEqual([['1', '5']]);
  expect(await client.value('SELECT n FROM t LOCK IN SHARE MODE')).toBe('2');
  expect(await client.value('/* SHARDINGSPHERE_HINT: WRITE_ROUTE_ONLY=true */ SELECT n FROM t WHERE n > ?', [0])).toBe(
    '2',
  );
  await client.query('SET READWRITE_SPLITTING HINT SOURCE = write');
  expect(await client.value('SELECT n FROM t')).toBe('2');
  await Promise.all([primary.disconnect(), replica.disconnect()]);
});
