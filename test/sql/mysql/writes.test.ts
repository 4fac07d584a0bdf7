import { expect, test } from 'vitest';
import { byFlavor } from '../../support/mariadb.ts';
import { byColumn } from '../../support/proxy.ts';
import { SHOP_RULES } from '../twins.ts';
import { SHOP, useMysqlTwins } from './twins.ts';

const RULES = {
  ...SHOP_RULES,
  counted: byColumn('id'),
  posts: byColumn('author'),
  tallies: byColumn('day'),
  flakes: { ...byColumn('id'), keyGenerator: { column: 'id', algorithm: { type: 'SNOWFLAKE' } } },
  events: byColumn('at', 4, 'HASH_MOD'),
  labels: { broadcast: true },
};
const MORE = `
  CREATE TABLE counted (id int AUTO_INCREMENT PRIMARY KEY, body longblob, single float) AUTO_INCREMENT = 10;
  CREATE TABLE posts (id bigint AUTO_INCREMENT PRIMARY KEY, author tinyint NOT NULL DEFAULT 3);
  CREATE TABLE tallies (id int AUTO_INCREMENT PRIMARY KEY, day int UNIQUE, n int);
  CREATE TABLE flakes (id bigint PRIMARY KEY, n int);
  CREATE TABLE events (at timestamp(1) PRIMARY KEY);
  CREATE TABLE labels (id int AUTO_INCREMENT PRIMARY KEY, name varchar(40) DEFAULT (uuid()),
    changed datetime(6) DEFAULT now(6) ON UPDATE now(6));
  CREATE TABLE diary (id int AUTO_INCREMENT PRIMARY KEY)`;

const twins = useMysqlTwins(RULES, SHOP + MORE);

test.each([
  "INSERT INTO orders (id, user_id, note) VALUES (101, 1, 'x'), (102, 2, 'y'), (103, '3', 'z'), (104, 2 * 2, NULL)",
  'INSERT orders SET id = 105, user_id = 1.5, orders.region = 2',
  'INSERT IGNORE INTO orders (id, user_id) VALUE (101, 1), (106, 2)',
  'REPLACE INTO orders (id, user_id) VALUES (101, 1), (107, 2)',
  "INSERT INTO orders (id, user_id, note) VALUES (101, 1, 'n'), (102, 2, 'y'), (108, 3, 'n') ON DUPLICATE KEY UPDATE note = VALUES(note), user_id = VALUES(user_id)",
  'INSERT INTO orders (id, user_id) VALUES (101, 1) ON DUPLICATE KEY UPDATE orders.region = orders.region',
  'INSERT INTO reviews (id, stars) SELECT id + 100, region FROM orders WHERE id < 9',
  'INSERT INTO reviews (id) SELECT id FROM orders WHERE id < 0',
  'INSERT INTO notes SELECT id + 10, note FROM orders WHERE id < 9',
  `INSERT INTO reviews (id) VALUES (203), (201), (202)${byFlavor(' RETURNING id', '')}`,
  'UPDATE orders SET region = 1 WHERE id < 20',
  'UPDATE orders SET region = 2 WHERE user_id BETWEEN 5 AND 4',
  'UPDATE orders SET orders.total = total + 1 WHERE user_id = 2 ORDER BY id LIMIT 2',
  'UPDATE orders o JOIN items i ON i.user_id = o.user_id AND i.order_id = o.id SET i.quantity = o.region WHERE o.paid',
  'UPDATE orders JOIN regions ON regions.id = orders.region SET note = regions.name WHERE orders.id < 9',
  'DELETE FROM orders WHERE orders.id > 105 AND EXISTS (SELECT 1 FROM regions WHERE regions.id < orders.user_id)',
  'DELETE FROM reviews WHERE id = 3 LIMIT 1',
  'DELETE i FROM orders o JOIN items i USING (user_id) WHERE o.id = 7 AND i.id > 50',
  "UPDATE regions SET name = 'west' WHERE id > 0",
  'UPDATE notes a, notes b SET a.body = "p", b.body = "q" WHERE a.id = 1 AND b.id = 2',
])('%s', async (sql) => {
  await twins.same(sql);
  for (const table of ['orders', 'items', 'reviews', 'regions', 'notes']) await twins.same(`SELECT * FROM ${table}`);
});

test('without CLIENT_FOUND_ROWS, only rows that change are counted', async () => {
  const client = await twins.proxy.connect({ flags: ['-FOUND_ROWS'] });
  expect(await client.run('UPDATE reviews SET stars = 1 WHERE id IN (1, 2, 6)')).toMatchObject({
    affectedRows: 1,
    info: expect.stringContaining('Rows matched: 3  Changed: 1  Warnings: 0'),
  });
  expect(await client.value('SELECT row_count()')).toBe('1');
  await twins.plain.query('UPDATE reviews SET stars = 1 WHERE id IN (1, 2, 6)');
});

test('AUTO_INCREMENT counts across shards as in one table', async () => {
  for (const sql of [
    "INSERT INTO counted (body) VALUES ('a'), ('b'), ('c')",
    'INSERT INTO counted (id) VALUES (50)',
    'INSERT INTO counted (id) VALUES (NULL), (0), (DEFAULT)',
    'INSERT INTO counted () VALUES ()',
    'INSERT INTO posts (author) VALUES (1), (2)',
    'INSERT INTO posts VALUES (NULL, DEFAULT)',
    'INSERT INTO diary VALUES (NULL)',
    'INSERT INTO diary VALUES (70)',
    'INSERT INTO tallies (day) VALUES (1), (2)',
    'INSERT IGNORE INTO tallies (day) VALUES (2)',
    'INSERT INTO tallies (day) VALUES (2) ON DUPLICATE KEY UPDATE n = 1, id = last_insert_id(id)',
    'TRUNCATE posts',
    'INSERT INTO posts (author) VALUES (2)',
    ...byFlavor(['INSERT INTO diary VALUES (NULL) RETURNING id', 'INSERT INTO diary VALUES (90) RETURNING id'], []),
  ]) {
    const [actual, expected] = [await twins.client.run(sql), await twins.plain.run(sql)];
    expect(actual.insertId, sql).toBe(expected.insertId);
    await twins.same('SELECT last_insert_id()');
  }
  await twins.refuses(
    'UPDATE tallies SET n = LAST_INSERT_ID(n + 1) WHERE n = 1',
    /cannot set a variable or LAST_INSERT_ID/,
  );
  for (const table of ['counted', 'posts']) await twins.same(`SELECT * FROM ${table}`);
});

test('clients that insert at once never get the same id', async () => {
  const clients = await Promise.all([1, 2, 3, 4].map(() => twins.proxy.connect()));
  const insert = async (client, author) => {
    for (let round = 0; round < 10; round++)
      await client.run('INSERT INTO posts (author) VALUES (?), (?)', [author, author + 1]);
  };
  await Promise.all(clients.map(insert));
  expect(await twins.client.rows('SELECT count(*), count(DISTINCT id) FROM posts')).toEqual([['81', '81']]);
});

test('a generated key is the insert id', async () => {
  const { insertId } = await twins.client.run('INSERT INTO flakes (n) VALUES (1)');
  expect(await twins.client.rows('SELECT id, n FROM flakes WHERE id = last_insert_id()')).toEqual([
    [`${insertId}`, '1'],
  ]);
});

test('bytes in the text of a statement arrive as they are', async () => {
  const bytes = Buffer.from([0xff, 0xc3, 0xa9, 0xc3, 0x80, 0xf0, 0x9f, 0xed, 0xa0, 0x80, 0xfe]);
  const client = await twins.proxy.connect({ charset: 'LATIN1_SWEDISH_CI' });
  const text = `_binary'${bytes.toString('latin1')}'`;
  await client.query(`INSERT INTO counted (id, body) VALUES (1001, ${text}), (1002, ${text})`);
  const stored = await twins.client.rows('SELECT body FROM counted WHERE id IN (1001, 1002)');
  expect(stored).toEqual(Array(2).fill([`0x${bytes.toString('hex')}`]));
});

test('INSERT … SELECT keeps every digit of a FLOAT', async () => {
  await twins.same('INSERT INTO counted (id, single) VALUES (2001, 1.2345678)');
  await twins.same('INSERT INTO counted (id, single) SELECT id + 1, single FROM counted WHERE id = 2001');
  await twins.same('SELECT single + 0e0 FROM counted WHERE id > 2000');
});

test('a TIMESTAMP has one shard in every zone', async () => {
  for (const zone of ['+05:30', '-08:00']) {
    await twins.same(`SET time_zone = '${zone}'`);
    await twins.same("INSERT INTO events VALUES ('2024-01-01 00:00:00'), ('2024-1-2 3:4:5.67')");
  }
  await twins.fails("INSERT INTO events VALUES ('2023-12-31 10:30:00')");
  await twins.same("SELECT * FROM events WHERE at = '2023-12-31 10:30:00'");
  await twins.same('SET time_zone = DEFAULT');
});

test('the copies of a broadcast table get the same ids, defaults and times', async () => {
  await twins.client.query('INSERT INTO labels () VALUES (), (); UPDATE labels SET name = concat(now(6)) WHERE id = 1');
  const [first, second] = await Promise.all(
    Object.values(twins.proxy.units).map((unit) => unit.query('SELECT * FROM labels')),
  );
  expect(first).toHaveLength(2);
  expect(first).toEqual(second);
  await twins.refuses('UPDATE labels SET name = uuid()', /unequal/);
});

test('a write that fails on one shard leaves nothing on the others, and its transaction goes on', async () => {
  const clash = 'INSERT INTO reviews (id) VALUES (300), (301), (302), (2)';
  await twins.fails(clash);
  await twins.same('BEGIN');
  await twins.same('INSERT INTO reviews (id) VALUES (303)');
  await twins.fails(clash);
  await twins.same('INSERT INTO reviews (id) VALUES (304), (305)');
  await twins.same('COMMIT');
  expect((await twins.same('SELECT id FROM reviews WHERE id >= 300')).rows).toHaveLength(3);
});

test('what would lose or misplace a row is refused', async () => {
  const upsert = 'INSERT INTO reviews (id, stars) SELECT * FROM (SELECT id AS i, region AS r FROM orders) AS d';
  await twins.refuses(`${upsert} ON DUPLICATE KEY UPDATE stars = r`, /cannot read "r"/);
  await twins.same(`${upsert} ON DUPLICATE KEY UPDATE stars = reviews.stars + VALUES(stars)`);
  await twins.refuses('UPDATE orders SET USER_ID = 9 WHERE id = 1', /sharding column/);
  await twins.refuses('DELETE FROM orders LIMIT 1', /LIMIT/);
  await twins.refuses('REPLACE INTO posts VALUES (1, 1)', /lacks the sharding column/);
  await twins.refuses('UPDATE orders JOIN regions ON regions.id = region SET name = note', /Qualify/);
  await twins.refuses('UPDATE reviews SET stars = (@last := stars)', /variable/);
  await twins.refuses('INSERT IGNORE INTO posts (author) VALUES (300)', /does not fit/, 1264);
  await twins.refuses("INSERT INTO posts (author) VALUES ('1x')", /does not fit/, 1264);
  await twins.fails('INSERT INTO reviews VALUES (1, 2)');
  await twins.fails('INSERT INTO reviews (id) VALUES (NULL)');
});
