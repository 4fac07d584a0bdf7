import { expect, onTestFinished, test } from 'vitest';
import { byFlavor, isMysql } from '../../support/mariadb.ts';
import { byColumn } from '../../support/proxy.ts';
import { sentDuring } from '../comparisons.ts';
import { SHOP_RULES } from '../twins.ts';
import { SHOP, useMysqlTwins } from './twins.ts';

const RULES = { ...SHOP_RULES, kinds: byColumn('ID'), codes: byColumn('code', 4, 'HASH_MOD') };
const KINDS = `
  CREATE TABLE kinds (Id int PRIMARY KEY, flag tinyint(1), big bigint unsigned, exact decimal(30, 10), single float,
    twice double, day date, moment datetime(6), span time(3), yr year, bits bit(10), word varchar(9),
    western varchar(9) CHARACTER SET latin1, raw blob, doc json, choice set('z', 'a'), hidden int INVISIBLE DEFAULT 7);
  SET sql_mode = REPLACE(@@sql_mode, 'NO_ZERO_IN_DATE,NO_ZERO_DATE,', '');
  INSERT INTO kinds VALUES
    (1, 1, 18446744073709551615, '-12345678901234567890.0123456789', 1.2345678, 0.1, '0000-00-00',
     '2024-02-29 23:59:59.000001', '-838:59:59.000', 1901, b'1000000001', 'a', 'é', x'00ff275c', '{"a": 1e${byFlavor(400, 300)}}', 'z'),
    (2, 0, 9007199254740993, 0, -3.4e38, 1e-300, '9999-12-31', '1000-01-01', '00:00:00.5', 2155, 0, 'A', 'E', '', '[]', 'a'),
    (3, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
    (4, 1, 0, 1.5, 1.2345679, -0.0, '2024-01-01', '2024-01-01', '25:00', 2000, 5, 'B', '€', x'80', '"😀"', 'z,a'),
    (5, 1, 1, 2, 0, 2, '2024-01-01', '2024-01-01', '25:00', 2000, 1, 'b ', 'ß', x'81', '1', '');
  CREATE TABLE codes (code varchar(9) COLLATE utf8mb4_bin PRIMARY KEY, n int);
  INSERT INTO codes VALUES ('1', 1), ('01', 2), ('1x', 3), ('a', 4), ('A', 5), ('é', 6), ('a\\\\b', 7), (77, 8)`;

const twins = useMysqlTwins(RULES, SHOP + KINDS);

test.each([
  'SELECT * FROM orders',
  'SELECT * FROM orders o JOIN items i USING (user_id) WHERE i.order_id = o.id',
  'SELECT * FROM orders o, items i WHERE o.user_id = i.user_id ORDER BY o.id, i.id LIMIT 3, 5',
  'SELECT id FROM orders ORDER BY total DESC, id LIMIT 7',
  'SELECT ID, Note FROM orders ORDER BY NOTE, id LIMIT 5 OFFSET 20',
  'SELECT id, mood FROM orders ORDER BY mood, id',
  'SELECT DISTINCT mood FROM orders ORDER BY 1 DESC',
  'SELECT placed, id FROM orders ORDER BY placed DESC, id',
  'SELECT mood, count(*) FROM orders GROUP BY mood ORDER BY mood',
  'SELECT region, count(*) n, avg(total), sum(id), min(note) FROM orders GROUP BY region HAVING n > 11 ORDER BY n, 1',
  'SELECT count(*), count(DISTINCT note), bit_xor(id), round(avg(id), 6), sum(id / 7) FROM orders',
  'SELECT count(*), sum(total), max(placed) FROM orders WHERE id < 0',
  'SELECT region, count(*) FROM orders GROUP BY region WITH ROLLUP',
  'SELECT region, group_concat(id ORDER BY id SEPARATOR "-") FROM orders GROUP BY region',
  'SELECT id + 1 AS total FROM orders ORDER BY -total, id',
  'SELECT id AS a FROM orders HAVING a < 4',
  'SELECT id, (SELECT count(*) FROM items WHERE items.order_id = orders.id) FROM orders WHERE user_id = 1',
  'SELECT SQL_NO_CACHE o.id FROM orders o FORCE INDEX (PRIMARY) JOIN reviews v USE INDEX () ON v.order_id = o.id',
  'SELECT id, rank() OVER (PARTITION BY region ORDER BY total, id) FROM orders',
  'WITH big AS (SELECT * FROM orders WHERE total > 20) SELECT count(*) FROM big JOIN notes ON notes.id = big.region',
  '(SELECT id FROM orders ORDER BY id LIMIT 2) UNION ALL (SELECT id FROM reviews ORDER BY id DESC LIMIT 2)',
  "SELECT id FROM orders WHERE placed > '2024-01-03' - INTERVAL 1 DAY AND extract(hour FROM placed) = 1",
  'SELECT id FROM orders WHERE user_id = 1 || user_id = 2',
  'SELECT id FROM orders WHERE user_id = 1 XOR region = 1 AND paid',
  'SELECT id FROM orders WHERE user_id = 1 = 0',
  'SELECT id FROM orders WHERE !user_id = 1',
  'SELECT id FROM orders WHERE user_id = 1 IS NOT TRUE && user_id <=> 5 DIV 2',
  'SELECT id FROM orders WHERE user_id = 1--1',
  "SELECT id FROM orders WHERE user_id = '1x' OR user_id = 0x02 OR user_id = 3e0 OR user_id = TRUE",
  'SELECT id FROM orders WHERE user_id = 1 /*!50000 + 1 */ /*!999999 + 5 */ # comment',
  'SELECT id FROM orders WHERE region = 1 LOCK IN SHARE MODE',
  'SELECT id FROM orders WHERE region = 1 ORDER BY id LIMIT 2 FOR UPDATE',
  'SELECT n FROM codes WHERE code = 1',
  "SELECT n FROM codes WHERE code IN ('a ', \"é\", 'a\\\\b', '77')",
  "SELECT n FROM codes WHERE code = 'a' COLLATE utf8mb4_general_ci",
  "SELECT n FROM codes WHERE code = '0' '1'",
  'SELECT * FROM kinds',
  'SELECT * FROM kinds ORDER BY big',
  'SELECT * FROM kinds ORDER BY single, exact',
  'SELECT id FROM kinds ORDER BY choice',
  'SELECT id, hidden FROM kinds ORDER BY western, span, id',
  'SELECT count(*) FROM kinds GROUP BY word',
  'SELECT bits, count(*) FROM kinds GROUP BY bits ORDER BY bits',
  'SELECT sum(bits), max(day), min(span), sum(twice > 0) FROM kinds',
  'SELECT a.*, b.id FROM kinds a JOIN kinds b ON a.word = b.word AND a.single = b.single',
])('%s', async (sql) => {
  await twins.same(sql);
  const inBinary = async (client) => {
    const [rows] = await client.execute({ sql, rowsAsArray: true });
    return rows.map((row) => JSON.stringify(row)).sort();
  };
  expect(await inBinary(twins.client)).toEqual(await inBinary(twins.plain));
});

test('a result of several shards has the columns of its table', async () => {
  const sql = 'SELECT k.* FROM kinds k ORDER BY word';
  const columns = async (client) =>
    (await client.query(sql))[1].map(({ table, orgTable, orgName, columnType, columnLength, extendedFormat }) =>
      [table, orgTable, orgName, columnType, columnLength, extendedFormat].join(),
    );
  expect(await columns(twins.client)).toEqual(await columns(twins.plain));
  expect((await twins.client.query('SELECT id FROM kinds WHERE id = 1'))[1][0]).toMatchObject({
    db: 'shop',
    orgTable: 'kinds',
  });
});

test('one value has one shard, however it comes', async () => {
  const [shard] = await twins.shardsOf('SELECT * FROM orders WHERE user_id = -1');
  expect(await twins.shardsOf("SELECT * FROM shop.orders WHERE shop.orders.USER_ID = '-1'")).toEqual([shard]);
  for (const value of [-1, '-1', -1n])
    expect(await twins.shardsOf('SELECT * FROM orders WHERE user_id = ?', [value])).toEqual([shard]);
  expect(await twins.shardsOf('SELECT * FROM kinds WHERE id IN (1, 2)')).toEqual(['kinds_1', 'kinds_2']);
  expect(await twins.shardsOf("SELECT * FROM codes WHERE code = 'é'")).toHaveLength(1);
});

test('parameters keep their places when parts of a statement are repeated', async () => {
  await twins.same('SELECT id + ? AS a FROM orders WHERE note <> ? ORDER BY total * ?, id LIMIT ?, ?', [
    1,
    'a',
    -1,
    '2',
    '5',
  ]);
  await twins.same('SELECT count(*) FROM orders WHERE id > ? GROUP BY region HAVING sum(id) > ?', [3, 330]);
});

test.each([
  ['SELECT id FROM orders ORDER BY total * ?, id', -1],
  ['SELECT id FROM orders ORDER BY COALESCE(region, ?), id', 0.5],
  ['SELECT id, GREATEST(id, ?) AS a FROM orders ORDER BY a, id', '2'],
  ['SELECT a FROM (SELECT IF(paid, id, ?) AS a FROM orders) AS t ORDER BY a', 7.25],
])('a value decides the type of the sort key in %s', (text, value) => twins.same(text, [value]));

test('a variable decides the type of a sort key anew each time', async () => {
  for (const value of ['1', '0.5e0', "'2'"]) {
    await twins.same(`SET @least = ${value}`);
    await twins.same('SELECT id FROM orders ORDER BY COALESCE(region, @least), id');
  }
});

test.each([
  'SELECT id, paid, id + ? FROM orders ORDER BY note, id',
  'SELECT *, id + ? FROM orders ORDER BY note, id',
  'SELECT o.id, o.paid FROM orders o JOIN reviews v ON v.order_id = o.id AND v.stars > ? ORDER BY o.id',
  'SELECT paid, MAX(id) FROM orders GROUP BY paid HAVING COUNT(*) > ? ORDER BY paid',
])('a parameter leaves the types of other columns alone in %s', async (sql) => {
  const types = async (client) => (await client.execute(sql, [1]))[1].map(({ columnType }) => columnType);
  expect(await types(twins.client)).toEqual(await types(twins.plain));
});

test.skipIf(isMysql())('groups come in the order of one server, without an ORDER BY too', async () => {
  await twins.same('SELECT user_id, count(*) FROM orders GROUP BY user_id LIMIT 4', [], true);
  await twins.same('SELECT mood, count(*) FROM orders GROUP BY mood', [], true);
});

test('sql_select_limit cuts the whole answer, and no part of it', async () => {
  onTestFinished(() => twins.same('SET sql_select_limit = DEFAULT'));
  await twins.same('SET sql_select_limit = 2');
  await twins.same('SELECT id FROM orders ORDER BY id');
  await twins.same('SELECT id FROM orders ORDER BY note, id LIMIT 9');
  await twins.same('SELECT COUNT(DISTINCT note) FROM orders');
});

test('sql_mode decides how statements are read', async () => {
  await twins.same("SET sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES'");
  await twins.same(`SELECT "n" FROM "codes" WHERE code = 'a\\b' OR code = '0' || '1'`);
  await twins.same('SET sql_mode = DEFAULT');
  await twins.refuses("SET sql_mode = 'ORACLE'", /sql_mode|Variable/, byFlavor(undefined, 1231));
  await twins.same('SELECT @@sql_mode');
});

test('what would be answered wrongly is refused', async () => {
  await twins.refuses('SELECT o.id FROM orders o JOIN reviews v ON v.order_id = o.id ORDER BY o.mood + 0', /ENUM/);
  await twins.refuses('SELECT * FROM orders PARTITION (p0)', /cannot read.*"orders"/, 1064);
  await twins.refuses('SELECT * FROM orders_0', /shard of "orders"/, 1146);
  await twins.refuses("SELECT 1 INTO OUTFILE 'rows.txt'", /files/);
  await twins.refuses(
    'SELECT k.*, k.hidden FROM kinds k JOIN reviews v ON v.stars = k.id',
    /invisible column "hidden"/,
  );
  await twins.same('SELECT k.id, k.hidden FROM kinds k JOIN reviews v ON v.stars = k.id');
  await twins.refuses("SELECT /*+ SET_VAR(time_zone='+05:00') */ MAX(placed) FROM orders", /Run SET time_zone/);
  await twins.same('SELECT /*+ SET_VAR(sort_buffer_size=1M) */ MAX(placed) FROM orders');
  await twins.same("SELECT /*+ SET_VAR(sql_select_limit=1) */ id FROM notes WHERE body <> 'SET_VAR(a' ORDER BY id");
  await twins.refuses('EXPLAIN FORMAT=JSON INTO @plan SELECT * FROM orders', /INTO/);
  const other = twins.proxy.units.ds_1.name;
  await twins.refuses(`SELECT * FROM ${other}.notes`, /Access denied/, 1044);
  await twins.refuses(`SELECT * FROM ${other}.notes PARTITION (p0)`, /out of reach/);
});

test('a statement that the proxy does not follow is left to the server if its tables are single', async () => {
  await twins.same(`SELECT id FROM notes LIMIT 5 ${byFlavor('ROWS EXAMINED 100', '')}`);
  await twins.fails('SELECT FROM notes');
  await twins.fails('SELECT nothing FROM orders');
  await twins.fails('SELECT * FROM nowhere');
});

test.each([
  ['SELECT region, SUM(id * ?) a, SUM(id * ?) b FROM orders GROUP BY region', 2, 3],
  ...byFlavor(
    [
      ['SELECT region + ? AS a FROM orders GROUP BY region + ?', 2, 3],
      ['SELECT COUNT(*), MAX(ROWNUM()) FROM orders WHERE ROWNUM() <= 5'],
    ],
    [],
  ),
  ["SELECT LENGTH(GROUP_CONCAT(DISTINCT region SEPARATOR ';;')) FROM orders"],
  ['SELECT MAX(id / 7) * 7000000 FROM orders'],
  ['SELECT id, region FROM orders ORDER BY +2, id LIMIT 3'],
  ['SELECT region, id FROM orders ORDER BY TRUE, id LIMIT 3'],
])('no shard answers its part of %s by itself', (text, ...values) => twins.same(text, values));

// MySQL's ONLY_FULL_GROUP_BY takes no two question marks for one.
test.skipIf(isMysql())('shards make the groups where two question marks have one value', async () => {
  const text = 'SELECT region + ? AS a, COUNT(*) FROM orders GROUP BY region + ?';
  const [first] = await sentDuring(twins.proxy, () => twins.same(text, [2, 2]));
  expect(first).toMatch(/COUNT/);
});

test('what takes the numbers of rows or of an ENUM is refused', async () => {
  await twins.refuses('DELETE FROM reviews WHERE ROWNUM() <= 2', /ROWNUM/);
  await twins.refuses('SELECT SUM(DISTINCT mood) FROM orders', /ENUM/);
});
