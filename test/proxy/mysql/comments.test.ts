import { expect, test } from 'vitest';
import { useOwnMariaDb } from '../../support/mariadb.ts';
import { startMysqlProxy } from '../../support/mysql-proxy.ts';
import { byColumn } from '../../support/proxy.ts';

const mariadb = useOwnMariaDb({ 'general-log': 'ON', 'log-output': 'TABLE' });

test("a table's name does not end what MariaDB runs and MySQL takes for a comment", async () => {
  const client = await (await startMysqlProxy(mariadb, { tables: { t: byColumn('id') } })).connect();
  await client.query('CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)');
  await client.query("CREATE TABLE `a*/b` (doc json); INSERT INTO `a*/b` VALUES ('{}')");
  expect(await client.rows('SELECT doc FROM `a*/b` JOIN t ON id = 1')).toEqual([['{}']]);
  const sent = (await mariadb.administer('SELECT argument FROM mysql.general_log')).flat();
  const afterComments = sent.flatMap((sql) => (sql.includes('a*/b') && /\/\*M!.*?\*\/\s*(\w+)/s.exec(sql)?.[1]) || []);
  expect(new Set(afterComments)).toEqual(new Set(['FROM']));
});
