// Values that a UNION of constants would change.
import { expect, onTestFinished, test } from 'vitest';
import { byFlavor, COMPUTED_JSON, isMysql, useOwnMariaDb } from '../../support/mariadb.ts';
import { SHOP_RULES } from '../twins.ts';
import { useMysqlTwins } from './twins.ts';

const twins = useMysqlTwins(
  SHOP_RULES,
  `CREATE TABLE reviews (id int PRIMARY KEY, at timestamp NULL, body varchar(9),
                         size enum('small', 'it''s', 'é\\\\', 'big'), tags set('z', 'a'));
   CREATE TABLE items (user_id bigint PRIMARY KEY, doc json, code int(4) zerofill, made year);
   INSERT INTO items VALUES (1, '{"a":[1, 2]}', 1, 2005), (2, '7', 20, 1999), (3, NULL, 300, NULL), (4, '"x"', 12345, 0);
   CREATE TABLE orders (user_id bigint PRIMARY KEY, at timestamp NULL, body varchar(9));
   SET time_zone = '+00:00';
   INSERT INTO reviews SELECT seq, '2024-10-26 23:00' + INTERVAL 20 * seq MINUTE, CONCAT('😀\\\\''', seq), NULLIF(seq % 5, 0), seq % 4
                       FROM (${Array.from({ length: 12 }, (_, at) => `SELECT ${at + 1} AS seq`).join(' UNION ')}) AS numbers;
   INSERT INTO orders (user_id) SELECT id FROM reviews;
   SET time_zone = DEFAULT`,
  useOwnMariaDb({ TZ: 'Europe/Amsterdam' }),
);

const JOINED = 'reviews r JOIN orders o ON o.user_id = r.id';

async function under(setting, usual) {
  await twins.same(`SET ${setting}`);
  onTestFinished(() => twins.same(`SET ${usual}`));
}

test('the hour that repeats in autumn is told apart, or refused', async () => {
  await twins.same('SELECT id, at FROM reviews ORDER BY at DESC');
  await twins.same('SELECT id, at FROM reviews ORDER BY body, at');
  // MySQL itself groups, and finds extremes, by instants with an index and by local times without one.
  await twins.plain.query(byFlavor('DO 0', 'CREATE INDEX instants ON reviews (at)'));
  await twins.same('SELECT at, COUNT(*) FROM reviews GROUP BY at ORDER BY at');
  await twins.plain.query(byFlavor('DO 0', 'DROP INDEX instants ON reviews'));
  await twins.same(`SELECT r.at, DATE(r.at) FROM ${JOINED} WHERE r.at > '2024-01-01' ORDER BY r.id`);
  await twins.same(`SELECT r.id FROM ${JOINED} WHERE r.id > ? ORDER BY r.at`, [9]);
  const ambiguous = [
    'SELECT COUNT(DISTINCT at) FROM reviews',
    'SELECT DISTINCT at FROM reviews',
    ...byFlavor(['SELECT MAX(at) FROM reviews WHERE id IN (5, 6, 7)'], []),
    `SELECT r.id FROM ${JOINED} ORDER BY r.at`,
    `SELECT UNIX_TIMESTAMP(r.at) FROM ${JOINED}`,
    'INSERT INTO orders (user_id, at) SELECT id + 100, at FROM reviews',
  ];
  if (isMysql()) await twins.same('SELECT MAX(at) FROM reviews WHERE id IN (5, 6, 7)');
  for (const sql of ambiguous) await twins.refuses(sql, /hour that repeats/);
  await twins.same('INSERT INTO orders (user_id, at) SELECT id + 200, at FROM reviews WHERE id > 9');
  await under("time_zone = '+00:00'", 'time_zone = DEFAULT');
  for (const sql of ambiguous) await twins.same(sql);
  await twins.same('SELECT user_id, UNIX_TIMESTAMP(at) FROM orders');
});

test('an ENUM and a SET sort by their numbers', async () => {
  await twins.same(`SELECT r.id FROM ${JOINED} ORDER BY size DESC, r.tags, r.id`);
  await twins.same(`SELECT tags AS size, r.id FROM ${JOINED} ORDER BY size, 2`);
  await twins.same(`SELECT DISTINCT size FROM ${JOINED} ORDER BY 1`);
  await twins.same(`SELECT size, COUNT(*) FROM ${JOINED} GROUP BY size ORDER BY size`);
  await twins.same(`SELECT tags, size, COUNT(*) FROM ${JOINED} GROUP BY 1, r.size`, [], !isMysql());
  await twins.same('SELECT id, RANK() OVER (ORDER BY size) FROM reviews');
  await twins.same('SELECT GROUP_CONCAT(id ORDER BY tags, id) FROM reviews');
});

test('JSON stays JSON, and ZEROFILL keeps its zeros', async () => {
  const joined = 'items i JOIN reviews r ON r.id = i.user_id';
  await twins.same(`SELECT JSON_OBJECT('d', i.doc), JSON_ARRAY(IF(r.id > 0, doc, NULL)) FROM ${joined}`);
  await twins.same(
    byFlavor('SELECT JSON_ARRAYAGG(doc ORDER BY user_id) FROM items', 'SELECT JSON_OBJECTAGG(user_id, doc) FROM items'),
  );
  for (const sql of ['SELECT code, made FROM items ORDER BY doc', `SELECT code, made FROM ${joined} ORDER BY r.id`]) {
    const asText = { sql, typeCast: (field) => field.string() };
    expect((await twins.client.query(asText))[0]).toEqual((await twins.plain.query(asText))[0]);
  }
  await twins.refuses(`SELECT CONCAT('no. ', code) FROM ${joined}`, /ZEROFILL/);
  await twins.refuses(`SELECT r.id FROM ${joined} WHERE made = 5 OR r.id = 2`, /YEAR/);
});

test('numbers in JSON keep every digit on their way between shards', async () => {
  await twins.same(`INSERT INTO items (user_id, doc) VALUES (5, ${COMPUTED_JSON}), (6, ${COMPUTED_JSON})`);
  await twins.same('INSERT INTO items (user_id, doc) SELECT user_id + 3, doc FROM items WHERE user_id > 4');
  await twins.same('SELECT CONCAT(doc) FROM items i JOIN reviews r ON r.id = i.user_id + 1 ORDER BY r.id');
});

test("computed text keeps the connection's collation", async () => {
  await under('NAMES utf8mb4 COLLATE utf8mb4_unicode_ci', 'NAMES utf8mb4');
  await twins.same("SELECT DATE_FORMAT(at, '%Y é') AS year, COUNT(*) FROM reviews GROUP BY year");
  await twins.same("SELECT _utf8mb4 'é' AS one, COUNT(*) FROM reviews GROUP BY one");
  expect(await twins.client.value('SELECT DATABASE(), body FROM reviews ORDER BY body')).toBe('shop');
  await twins.same("SELECT COUNT(DISTINCT IF(id > 3, 'ß', 'ss')), MAX(body) FROM reviews");
});

test('SET NAMES utf8 costs no emoji on the way between shards', async () => {
  await under('NAMES utf8', 'NAMES utf8mb4');
  await twins.same(`SELECT HEX(r.body) FROM ${JOINED}`);
  await twins.refuses('INSERT INTO orders (user_id, body) SELECT id + 300, body FROM reviews', /lose characters/);
  expect(await twins.client.value('SELECT COUNT(*) FROM orders WHERE user_id > 300')).toBe('0');
});

test('_rowid does not change a sharding column', async () => {
  await twins.refuses('UPDATE reviews SET _rowid = 50 WHERE id = 1', /_rowid/);
  await twins.refuses('INSERT INTO reviews (id) VALUES (1) ON DUPLICATE KEY UPDATE _ROWID = 50', /_rowid/);
});
