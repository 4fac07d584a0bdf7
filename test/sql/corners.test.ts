import { expect, test } from 'vitest';
import { byColumn } from '../support/proxy.ts';
import { SHOP, SHOP_RULES, useTwins } from './twins.ts';

const twins = useTwins(
  { ...SHOP_RULES, zones: { broadcast: true }, depots: byColumn('zone', 2), tokens: byColumn('id', 2) },
  `${SHOP}
   CREATE TABLE zones (id int PRIMARY KEY REFERENCES regions ON UPDATE CASCADE);
   CREATE TABLE depots (zone int REFERENCES zones ON UPDATE CASCADE, size int NOT NULL CONSTRAINT roomy CHECK (size > 0));
   CREATE UNIQUE INDEX one_each ON depots (zone);
   INSERT INTO zones VALUES (0), (1);
   INSERT INTO depots VALUES (0, 1), (1, 1);
   CREATE TABLE tokens (id int, a uuid, b uuid)`,
);

test('a foreign key cannot move a row off its shard', async () => {
  await twins.refuses('UPDATE zones SET id = 2 WHERE id = 1', /sharding column "zone"/);
  await twins.refuses('UPDATE regions SET id = 7 WHERE id = 0', /sharding column "zone"/);
  await twins.refuses("INSERT INTO regions VALUES (0, '') ON CONFLICT (id) DO UPDATE SET id = 7", /"zone"/);
  await twins.refuses('ALTER TABLE depots ADD FOREIGN KEY (zone) REFERENCES regions ON DELETE SET DEFAULT');
  await twins.same("INSERT INTO regions VALUES (0, 'n') ON CONFLICT (id) DO UPDATE SET id = excluded.id, name = 'n'");
  await twins.same("UPDATE regions SET name = 'north' WHERE id = 0");
});

test('a WITH query hides no shard, and runs once', async () => {
  await twins.refuses('WITH reviews_1 AS (SELECT 1 AS id) SELECT * FROM reviews WHERE id = 1', /hide a shard/);
  const token = 'WITH t AS (SELECT gen_random_uuid() AS v) INSERT INTO tokens';
  await twins.refuses(`${token} VALUES (1, (TABLE t), (TABLE t))`, /more than once/);
  await twins.same(`${token} SELECT 1, v, v FROM t RETURNING a = b`);
  await twins.refuses(
    'WITH regions AS (SELECT 1) INSERT INTO tokens VALUES (2), (3) RETURNING (SELECT count(*) FROM regions)',
  );
});

test('GROUP BY may name a primary key by its number or label', async () => {
  const join = 'FROM reviews r JOIN orders o ON o.id = r.order_id';
  await twins.same(`SELECT r.id, r.stars, count(*) ${join} GROUP BY 1`);
  await twins.same(`SELECT r.id AS review, r.stars, count(*) ${join} GROUP BY review`);
  for (const position of [1, 2]) {
    await twins.compare({ text: `SELECT * FROM (SELECT r.id, r.stars ${join} GROUP BY ${position}) AS g` });
  }
});

test.each([
  'INSERT INTO reviews VALUES (1)',
  'INSERT INTO depots VALUES (1, 1)',
  'INSERT INTO depots VALUES (3, 1)',
  'UPDATE depots SET size = 0 WHERE zone = 1',
  'UPDATE depots SET size = NULL WHERE zone = 1',
  'DELETE FROM zones WHERE id = 1',
  'ALTER TABLE reviews ADD stars int',
  "SELECT 'reviews_1'::int",
])('the error of %s has logical names', async (text) => {
  const failure = (client) =>
    client.query(text).catch(({ message, detail, table, constraint }) => ({ message, detail, table, constraint }));
  expect(await failure(twins.client)).toEqual({ message: expect.any(String), ...(await failure(twins.plain)) });
});

test("an error's position is in the client's text, or is left out", async () => {
  const position = (text) => twins.client.query(text).catch((error) => error.position);
  expect(await position('SELECT typo FROM reviews WHERE id = 1')).toBe('8');
  expect(await position("SELECT '😀' FROM reviews WHERE id = 1 AND typo = '😀'")).toBe('42');
  expect(await position('SELECT id FROM reviews WHERE typo = 1')).toBeUndefined();
});

test('long lists of rows and values are split and narrowed like short ones', async () => {
  const ids = Array.from({ length: 3000 }, (_, at) => 1000 + at);
  await twins.same(
    `INSERT INTO reviews VALUES ${ids.map((id) => `(${id}, ${id % 7 ? -id : 'abs(1)'}, NULL)`)} RETURNING *`,
  );
  await twins.same(`SELECT * FROM reviews WHERE id IN (${ids}) ORDER BY id`);
  const some = `DELETE FROM reviews WHERE id IN (${ids.filter((id) => id % 3 === 1)})`;
  expect(await twins.shardsOf(some)).toEqual(['reviews_1']);
  await twins.plain.query(some);
  await twins.same('DELETE FROM reviews WHERE id >= 1000');
});
