import { expect, test } from 'vitest';
import { byFlavor } from '../../support/mariadb.ts';
import { byColumn } from '../../support/proxy.ts';
import { SHOP_RULES } from '../twins.ts';
import { useMysqlTwins } from './twins.ts';

const RULES = {
  ...SHOP_RULES,
  parcels: { ...byColumn('user_id', 4, 'HASH_MOD'), referenceGroup: 'by_user' },
  words: byColumn('word', 4, 'HASH_MOD'),
  scores: byColumn('id'),
};
const twins = useMysqlTwins(RULES);

const physical = async (like) =>
  (await Promise.all(Object.values(twins.proxy.units).map((unit) => unit.column(`SHOW TABLES LIKE '${like}'`)))).flat();

test('DDL reaches every shard, and the catalog shows one table', async () => {
  await twins.same(`CREATE TABLE parcels (
    id int, user_id bigint, order_id int, region int, weight int, CONSTRAINT light CHECK (weight < 9), PRIMARY KEY (user_id, id),
    CONSTRAINT of_order FOREIGN KEY (user_id, order_id) REFERENCES orders (user_id, id) ON DELETE CASCADE,
    FOREIGN KEY (region) REFERENCES regions (id), CONSTRAINT once UNIQUE (user_id, order_id, weight)) COMMENT 'parcels'`);
  await twins.same('CREATE INDEX by_weight ON parcels (weight)');
  await twins.same('ALTER TABLE parcels ADD COLUMN label varchar(5) DEFAULT "x", MODIFY weight bigint');
  expect(await physical('parcels%')).toEqual(['parcels_0', 'parcels_2', 'parcels_1', 'parcels_3']);
  const mine = 'table_schema = database() AND table_name';
  for (const sql of [
    'SHOW CREATE TABLE parcels',
    'SHOW FULL COLUMNS FROM parcels',
    'DESCRIBE parcels',
    `SELECT table_name, table_type FROM information_schema.tables WHERE ${mine} LIKE '%s' ORDER BY 1`,
    `SELECT column_name, column_type FROM INFORMATION_SCHEMA.COLUMNS WHERE ${mine} = 'parcels' ORDER BY ordinal_position`,
    `SELECT constraint_name, check_clause FROM information_schema.check_constraints WHERE constraint_schema = database()`,
    `SELECT index_name, column_name FROM information_schema.statistics WHERE ${mine} = 'parcels'`,
    `SELECT constraint_name, referenced_table_name FROM information_schema.key_column_usage WHERE ${mine} = 'parcels'`,
  ])
    await twins.same(sql);
  expect((await twins.client.rows('SHOW INDEX FROM parcels')).map(([table]) => table)).not.toContain('parcels_0');

  await expect(
    twins.client.query('INSERT INTO parcels (id, user_id, order_id, weight) VALUES (1, 1, 999, 1)'),
  ).rejects.toThrow('(`shop`.`parcels`, CONSTRAINT `of_order` FOREIGN KEY (`user_id`, `order_id`) REFERENCES `orders`');
  await twins.same(
    'ALTER TABLE parcels DROP FOREIGN KEY of_order, DROP FOREIGN KEY parcels_ibfk_1, DROP CONSTRAINT light',
  );
  await twins.same('DROP INDEX by_weight ON parcels');
  await twins.same('SHOW CREATE TABLE parcels');
  for (const verb of ['ANALYZE', 'CHECK'])
    expect((await twins.client.rows(`${verb} TABLE parcels`)).map(([table]) => table)).toContain('shop.parcels');
  await twins.same('DROP TABLE IF EXISTS parcels, nothing');
  expect(await physical('parcels%')).toEqual([]);
});

test('tables of every unit are listed once, and our own not at all', async () => {
  await twins.proxy.units.ds_1.query('CREATE TABLE far (id int); CREATE TABLE ral_operator_test (id int)');
  await twins.client.query('INSERT INTO far VALUES (1)');
  const tables = ['far', 'items', 'notes', 'orders', 'regions', 'reviews'];
  expect((await twins.client.rows('SHOW TABLES')).flat()).toEqual(tables);
  const [rows, fields] = await twins.client.send("SHOW FULL TABLES FROM shop LIKE 'f%'");
  expect([rows, fields.map(({ name }) => name)]).toEqual([
    [['far', 'BASE TABLE']],
    ['Tables_in_shop (f%)', 'Table_type'],
  ]);
  expect((await twins.client.rows('SHOW TABLE STATUS')).map(([name]) => name)).toEqual(tables);
  const asked = 'SELECT count(*) FROM information_schema.columns WHERE table_schema = ? AND table_name IN (?, ?)';
  expect(await twins.client.value(asked, ['shop', 'far', 'reviews'])).toBe('4');
  expect(await twins.client.rows('SELECT schema_name FROM information_schema.schemata')).toEqual([['shop']]);
  await twins.refuses('SELECT * FROM ral_operator_test', /does not exist/, 1146);
  await twins.refuses('SELECT * FROM information_schema.processlist', /one server/);
});

test('DDL that fails halfway says so, and is completed by running it again', async () => {
  await twins.client.query('CREATE TABLE scores (id int PRIMARY KEY, n int); INSERT INTO scores VALUES (2, 1), (6, 1)');
  const unique = 'ALTER TABLE scores ADD UNIQUE INDEX one (n)';
  await twins.refuses(unique, /2 of 4 nodes have been changed/, 1062);
  await twins.client.query('DELETE FROM scores WHERE id = 6');
  await twins.client.query(unique);
  expect(await twins.client.rows('SHOW WARNINGS')).toEqual([
    ['Warning', '1105', expect.stringContaining('only within each shard')],
  ]);
  await twins.refuses(unique, /Duplicate key name 'one'/, 1061);
});

test('DDL that is run again makes nothing twice, and does not hide that the nodes still differ', async () => {
  await twins.client.query('DROP TABLE scores; CREATE TABLE scores (id int PRIMARY KEY, n int)');
  await twins.client.query('INSERT INTO scores VALUES (2, 1), (6, 1), (3, 1), (7, 1)');
  const change = 'ALTER TABLE scores ADD UNIQUE (n), ADD CHECK (n > 0)';
  for (const id of [6, 7]) {
    await twins.refuses(change, /Duplicate entry/, 1062);
    await twins.client.query(`DELETE FROM scores WHERE id = ${id}`);
  }
  await twins.client.query(change);
  const indexes = `SELECT index_name FROM information_schema.statistics
                   WHERE table_schema = DATABASE() AND table_name LIKE 'scores%' AND column_name = 'n'`;
  for (const unit of Object.values(twins.proxy.units)) expect(await unit.column(indexes)).toEqual(['n', 'n']);

  await twins.client.query('UPDATE scores SET n = NULL');
  const partly = 'ALTER TABLE scores DROP INDEX n, ADD a int, ADD INDEX (a), MODIFY n int NOT NULL';
  await twins.refuses(partly, /2 of 4 nodes/, byFlavor(1265, 1138));
  await twins.refuses('ALTER TABLE scores ADD a int, ADD b int', /still differ/, 1060);
});

test('DDL commits the open transaction', async () => {
  for (const sql of ['BEGIN', 'INSERT INTO reviews (id) VALUES (90), (91)', 'CREATE TABLE later (id int)', 'ROLLBACK'])
    await twins.same(sql);
  expect((await twins.same('SELECT id FROM reviews WHERE id >= 90')).rows).toHaveLength(2);
});

test('a sharding column whose collation folds case is refused, and nothing is left', async () => {
  await twins.refuses('CREATE TABLE words (word varchar(9) PRIMARY KEY)', /COLLATE utf8mb4_bin/);
  expect(await physical('words%')).toEqual([]);
});

test('triggers, functions and procedures', async () => {
  await twins.same(
    'CREATE FUNCTION twice (n int) RETURNS int DETERMINISTIC BEGIN DECLARE m int; SET m = n * 2; RETURN m; END',
  );
  await twins.same('CREATE TRIGGER starred BEFORE INSERT ON reviews FOR EACH ROW SET NEW.stars = twice(NEW.id)');
  await twins.same('INSERT INTO reviews (id) VALUES (70), (71), (72)');
  await twins.same('SELECT twice(stars) FROM reviews');
  expect((await twins.client.rows('SHOW TRIGGERS')).map((row) => row.slice(0, 3))).toEqual([
    ['starred', 'INSERT', 'reviews'],
  ]);
  await twins.same('DROP TRIGGER starred');
  await twins.same(
    "CREATE PROCEDURE listing (OUT total int) BEGIN SELECT 'x' AS a; SELECT body FROM notes; SET total = 7; END",
  );
  const [[first, second]] = await twins.client.query('CALL listing(@total)');
  expect([first, second, await twins.client.value('SELECT @total')]).toEqual([
    [{ a: 'x' }],
    [{ body: 'one' }, { body: 'two' }],
    '7',
  ]);
  await twins.refuses('CREATE PROCEDURE wrong () DELETE FROM orders', /only one of its nodes/);
  await twins.refuses('CREATE TRIGGER wrong BEFORE INSERT ON reviews FOR EACH ROW SET NEW.id = 1', /sharding column/);
});

test('EXPLAIN shows the plan of each shard', async () => {
  expect(await twins.client.rows('EXPLAIN SELECT * FROM orders WHERE user_id = 1')).toHaveLength(1);
  expect((await twins.client.rows('EXPLAIN FORMAT=TRADITIONAL SELECT * FROM orders')).length).toBeGreaterThanOrEqual(4);
});

test.each([
  ['ALTER TABLE orders MODIFY user_id int', /sharding column/],
  ['ALTER TABLE orders RENAME COLUMN USER_ID TO who', /sharding column/],
  ['ALTER TABLE orders RENAME TO sales', /belongs to a rule/],
  ['RENAME TABLE notes TO words', /belongs to a rule/],
  ['ALTER TABLE reviews ADD serial int AUTO_INCREMENT UNIQUE', /same numbers/],
  ['ALTER TABLE reviews ADD FOREIGN KEY (order_id) REFERENCES orders (id)', /span shards/],
  ['CREATE VIEW sales AS SELECT * FROM orders', /sharded table/],
  ['CREATE TABLE words AS SELECT * FROM notes', /belongs to a rule/],
  ['LOCK TABLES orders WRITE', /LOCK TABLES/],
  ["LOAD DATA LOCAL INFILE 'rows' INTO TABLE orders", /LOAD DATA/],
  ["PREPARE s FROM 'SELECT 1'", /driver/],
  ['CREATE USER someone', /not supported/],
  ['SET GLOBAL max_connections = 10', /not supported/],
  ['SET sql_log_bin = 0', /not supported/],
  ['SET @ral_operator_job = 1', /belong|not supported/],
  ['SELECT @ral_operator_job := 1', /belong|not supported/],
])('%s is refused', (sql, reason) => twins.refuses(sql, reason));
