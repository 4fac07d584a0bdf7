import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { concealed } from '../../src/proxy/encryption/conceal.ts';
import { useMysqlTwins } from '../sql/mysql/twins.ts';
import { byFlavor, EXACT_COLLATION, isMysql } from '../support/mariadb.ts';
import { connectTo } from '../support/mysql-proxy.ts';
import { byColumn } from '../support/proxy.ts';
import { AES, form, GCM, HMAC, LIKE, publish, sealed } from './forms.ts';

const TYPES = {
  c: 'char(4)',
  t: 'tinyint(1)',
  b: byFlavor('bigint(20) unsigned', 'bigint unsigned'),
  n: 'decimal(12,5)',
  d: 'date',
  x: 'text',
};
const TABLES = {
  users: [
    sealed('phone', 'varchar(12)', GCM, HMAC, LIKE),
    sealed('city', 'varchar(20)'),
    sealed('age', byFlavor('int(11)', 'int')),
  ],
  calls: [sealed('phone', 'varchar(12)', GCM, HMAC), sealed('city', 'varchar(20)')],
  typed: Object.entries(TYPES).map(([name, type]) => sealed(name, type)),
};

const EXACT = `CHARSET utf8mb4 COLLATE ${EXACT_COLLATION}`;
const SCHEMA = `
  CREATE TABLE users (id int PRIMARY KEY, phone varchar(12), fullName varchar(9), city varchar(20) NOT NULL DEFAULT 'Oslo',
                      age int, unseen int INVISIBLE, KEY phone (phone)) ${EXACT};
  CREATE TABLE calls (id int AUTO_INCREMENT PRIMARY KEY, phone varchar(12) UNIQUE, city varchar(20), user_id int) ${EXACT};
  CREATE TABLE typed (id int, ${Object.entries(TYPES).map((column) => column.join(' '))}) ${EXACT};
  CREATE TABLE staging (id int, phone text) ${EXACT};
  INSERT INTO users VALUES (1, '555-0101', 'Ann', 'Rome', 30), (2, "555-0102", 'Bob', DEFAULT, '07'), (3, NULL, 'Cy', 'Rome', NULL),
    (4, '444-0101', 'Di', '', -1), (5, '5😀5_%[\\\\', 'Ed', 'it\\'s', 30), (6, '555-1212', 'Flo', 'rome', 1.5);
  INSERT INTO calls (phone, city, user_id) VALUES ('555-0101', 'Rome', 1), ('000', 'Bern', 2), (NULL, NULL, 9);
  INSERT INTO staging VALUES (70, '555-0170')`;

const twins = useMysqlTwins({ users: byColumn('id', 4) }, 'DO 0');
const { same, refuses, fails } = twins;
let unit = twins.client;

beforeAll(async () => {
  publish(twins.proxy, TABLES);
  await twins.client.query(SCHEMA);
  await twins.plain.query(SCHEMA);
  unit = await connectTo(twins.proxy.units.ds_0);
});

function publishing(tables) {
  onTestFinished(() => publish(twins.proxy, TABLES));
  publish(twins.proxy, { ...TABLES, ...tables });
}

test.each([
  'SELECT * FROM users ORDER BY id',
  'SELECT u.*, u.PHONE AS p, `calls`.City, unseen FROM users u, calls',
  'SELECT phone, age FROM users ORDER BY fullName DESC LIMIT 1, 3',
  "SELECT id FROM users WHERE phone = '555-0101' OR _utf8mb4'555-0102' = (users.phone) OR city=\"it's\"",
  "SELECT id FROM users WHERE phone != '555-0101' AND age IN (7, '030', 2.0, 1.5, NULL)",
  "SELECT id FROM users WHERE city NOT IN ('Rome', '') AND NOT phone <=> NULL",
  "SELECT count(phone), count(DISTINCT phone), sum(city = 'Rome') AS n FROM users",
  "SELECT city, count(*) FROM users GROUP BY city HAVING city <> ''",
  'SELECT DISTINCT age FROM users',
  'SELECT * FROM users JOIN calls ON users.phone = calls.phone',
  'SELECT * FROM users RIGHT JOIN calls USING (id)',
  "SELECT s.* FROM (SELECT id, phone, city FROM users ORDER BY id LIMIT 4) s WHERE city = 'Rome'",
  '(SELECT phone FROM calls) UNION ALL (SELECT phone FROM users)',
  'SELECT id, (SELECT phone FROM calls WHERE user_id = users.id) FROM users',
  'SELECT id FROM users WHERE city IN (SELECT city FROM calls)',
  "SELECT * FROM users WHERE phone LIKE concat('%', '01', '%') ORDER BY id DESC LIMIT 1, 1",
  "SELECT phone FROM users WHERE phone LIKE '%5_5!_!%[_' ESCAPE '!' AND phone LIKE '%\\%[\\\\\\\\'",
])('%s', async (text) => void (await same(text)));

test('writes and parameters', async () => {
  for (const [text, values] of [
    ["INSERT INTO users (fullName, phone, id) VALUES ('Gil', ?, 11), ('Hal', 5550112, ?)", ['555-0111', 12]],
    ['INSERT users SET id = 13, age = ?, phone = ?', [41, null]],
    ["UPDATE users u SET u.phone = ?, fullName = 'x', city = DEFAULT WHERE u.phone = '555-0111'", ['555-0199']],
    ['UPDATE users SET age = ifnull(?, age), phone = phone WHERE id > 10', [42]],
    [
      "INSERT INTO users (id, phone) VALUES (12, 'new'), (14, NULL) ON DUPLICATE KEY UPDATE phone = VALUES(phone), age = 5",
    ],
    [
      "INSERT INTO calls (phone) VALUES ('000') ON DUPLICATE KEY UPDATE city = coalesce(VALUES(city), city), user_id = 3",
    ],
    ["REPLACE INTO users VALUES (13, 'é', 'Ida', 'Bonn', 9)"],
    ["INSERT IGNORE INTO calls (id, phone) VALUES (50, '000')"],
    ["UPDATE calls c JOIN staging s ON s.id > 0 SET c.city = 'Graz' WHERE c.phone = '000'"],
    ['INSERT INTO calls () VALUES () RETURNING phone, city'],
    ['INSERT INTO calls (user_id) SELECT id FROM staging'],
    ['SELECT phone, city, user_id FROM calls'],
    ['SELECT * FROM users WHERE phone IN (?, ?) OR age = ? ORDER BY id', ['new', '555-0199', 9]],
    ['SELECT fullName FROM users WHERE phone LIKE ? ORDER BY id LIMIT ?', ['555%', '2']],
    ["DELETE FROM users WHERE id = 11 AND city = 'Oslo' RETURNING phone"],
    ['BEGIN'],
    ['SELECT id FROM users WHERE id = 12'],
    ["DELETE FROM users WHERE id = 12 AND phone = 'new' RETURNING phone"],
    ['COMMIT'],
    ['DELETE FROM users WHERE id > 10'],
  ]) {
    await same(byFlavor(text, text.replace(/ RETURNING .*/, '')), values, false);
  }
});

test('each type has one text, and comes back as that type by both protocols', async () => {
  await same("INSERT INTO typed VALUES (1, 'é  ', TRUE, 18446744073709551615, -1234567.00005, DATE '2024-02-29', 'a')");
  await same('INSERT INTO typed VALUES (1, ?, ?, ?, ?, ?, ?)', [
    'é',
    true,
    '18446744073709551615',
    -1234567.00005,
    '2024-2-29',
    Buffer.from('a'),
  ]);
  expect(await unit.value('SELECT count(*) FROM (SELECT DISTINCT * FROM typed) t')).toBe('1');
  await same('SELECT * FROM typed');
  await same("SELECT * FROM typed WHERE t = ? AND c = 'é' AND d = ?", [1, '2024-02-29']);
  const { columns } = (await twins.client.prepare('SELECT t, b, n, d FROM typed WHERE c = ?')).statement;
  expect(columns.map(({ columnType }) => columnType)).toEqual([1, 8, 246, 10]);
  for (const set of ["c = 'abcde'", 't = 128', 'b = -1', "n = 'x'", "d = '2023-02-29'"])
    await fails(`UPDATE typed SET ${set}`);
  await fails('UPDATE users SET city = NULL');
  await fails('INSERT INTO users VALUES (20)');
});

test.each([
  'INSERT INTO users (id, phone) SELECT id, phone FROM staging',
  'REPLACE INTO staging SELECT id, phone FROM users',
  'INSERT INTO staging (id) SELECT id FROM calls ON DUPLICATE KEY UPDATE phone = city',
  "INSERT INTO calls (phone) VALUES ('a' 'b')",
  'INSERT INTO calls (phone) VALUES (0x41)',
  "INSERT INTO calls (phone) VALUES ('000') ON DUPLICATE KEY UPDATE city = VALUES(phone)",
  'UPDATE calls, staging SET city = staging.phone',
  'UPDATE calls SET user_id = 1 ORDER BY city LIMIT 1',
  'SELECT id FROM users WHERE phone = 5550101',
  'SELECT id FROM users WHERE age',
  "SELECT city AS c FROM users HAVING c = 'Rome'",
  'SELECT city FROM users GROUP BY city DESC',
  'SELECT city INTO @c FROM calls LIMIT 1',
  'SET @c = (SELECT city FROM calls LIMIT 1)',
  "SELECT SQL_CALC_FOUND_ROWS id FROM users WHERE phone LIKE '5%'",
  "SELECT id FROM users WHERE phone REGEXP '5'",
  'SELECT * FROM USERS',
  'CREATE VIEW v AS SELECT * FROM calls',
  'CREATE TABLE copied LIKE calls',
  'CREATE TABLE copied SELECT city FROM calls',
  'RENAME TABLE calls TO rings',
  'ALTER TABLE calls RENAME TO rings',
  'ALTER TABLE calls MODIFY city int',
  'ALTER TABLE calls CHANGE city town varchar(20)',
  "CREATE TRIGGER spoil BEFORE INSERT ON calls FOR EACH ROW SET NEW.city_c = 'x'",
])('refuses %s', (text) => refuses(text));

test('a view of a view is seen through', async () => {
  await unit.query(
    'CREATE VIEW inner_v AS SELECT city_c AS city FROM calls; CREATE VIEW outer_v AS SELECT * FROM inner_v',
  );
  await refuses('SELECT * FROM outer_v', /view/);
});

test('a collation that ignores case makes no two values equal, and nothing is cut to fit', async () => {
  const rc4 = { type: 'RC4', properties: { 'rc4-key-value': '123456abc' } };
  await unit.query('CREATE TABLE old (id int, pin_c varchar(4) COLLATE utf8mb4_general_ci NOT NULL) CHARSET utf8mb4');
  publishing({ old: [sealed('pin', 'text', rc4)] });
  const { client } = twins;
  const pins = Array.from({ length: 95 }, (_, at) => `ab${String.fromCharCode(32 + at)}`);
  await client.query('INSERT INTO old VALUES ?', [pins.map((pin, id) => [id, pin])]);
  expect(Number(await unit.value('SELECT count(DISTINCT pin_c) FROM old'))).toBeLessThan(pins.length);
  for (const pin of pins) expect(await client.rows('SELECT pin FROM old WHERE pin IN (?)', [pin])).toEqual([[pin]]);
  await refuses('SELECT DISTINCT pin FROM old', /letter case/);
  await refuses("REPLACE INTO old VALUES (1, 'a')", /duplicate/);
  await refuses("UPDATE IGNORE old SET pin = 'abcd'", /too short/, 1406);
  await refuses('UPDATE IGNORE old SET pin = NULL', /null/, 1048);
  await refuses('INSERT INTO old (id) VALUES (1)', /null/, 1048);
});

test('text in another character set is refused, and never stored garbled', async () => {
  const client = await twins.proxy.connect({ charset: 'latin1_swedish_ci' });
  expect(await client.value("SELECT phone FROM users WHERE city = 'Rome' AND id = 1")).toBe('555-0101');
  await expect(client.query("UPDATE users SET city = 'Ã©'")).rejects.toThrow('SET NAMES utf8mb4');
  await expect(client.query('SELECT phone FROM users WHERE id = 5')).rejects.toThrow('SET NAMES utf8mb4');
});

test('the catalog shows logical columns', async () => {
  await same(`SELECT TABLE_NAME, COLUMN_NAME, CONCAT(ORDINAL_POSITION), COLUMN_TYPE, IS_NULLABLE, CHARACTER_MAXIMUM_LENGTH, CONCAT(NUMERIC_SCALE)
              FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name IN ('users', 'typed')`);
  if (isMysql()) await same('SELECT column_name FROM information_schema.column_statistics');
  for (const text of ['SHOW COLUMNS FROM users', "SHOW FIELDS IN users LIKE 'PH%'", 'DESCRIBE calls city'])
    await same(text, [], true);
  expect((await twins.client.rows('SHOW INDEX FROM users')).map((row) => row[4])).toEqual(['id', 'phone']);
  const [[, definition]] = await twins.client.rows('SHOW CREATE TABLE users');
  expect(definition).toMatch(
    /`phone` varchar\(12\),\n {2}`fullName`.*`city` varchar\(20\) NOT NULL DEFAULT 'Oslo'.*KEY `phone` \(`phone`\)/s,
  );
});

test('while the plain column answers it can do anything, and no error quotes it', async () => {
  const forms = [form('tag', 'Plain', 'Read'), form('tag_c', 'Cipher', 'Write', AES)];
  publishing({ staging: [{ name: 'tag', forms }] });
  await same("ALTER TABLE staging ADD tag varchar(9) DEFAULT 'hush' UNIQUE AFTER id");
  await same('ALTER TABLE staging ADD more int AFTER tag');
  await same("SELECT *, upper(tag) FROM staging WHERE tag > 'a' ORDER BY tag");
  await refuses('INSERT INTO staging (id) VALUES (71)', /^Duplicate entry '…' for key/, 1062);
  await same('ALTER TABLE staging DROP INDEX tag');
  await same('ALTER TABLE staging DROP tag, DROP more');
  expect(await unit.rows('SELECT * FROM staging')).toEqual([['70', '555-0170']]);
});

test('the logs get no literal, whatever the sql_mode made of it', () => {
  const shop = twins.proxy.node.view.databases.get('shop');
  expect(concealed('SELECT `a1`, "x", 0x78, _utf8mb4\'x\', -7 # x', shop)).toBe('SELECT `a1`, ?, ?, _utf8mb4?, -?  ');
  expect(concealed("SELECT 'a\\', 'hush'", shop)).toBe('SELECT ?');
});

test('a hint cannot change a setting behind the encryption', async () => {
  await refuses("SELECT /*+ SET_VAR(sql_mode='') */ phone FROM users WHERE id = 1", /SET_VAR/);
});

test('no spelling of a position sorts by ciphertext', async () => {
  for (const key of ['+1', 'TRUE']) await refuses(`SELECT city FROM users ORDER BY ${key}`, /no order/);
  await expect(twins.client.send('SELECT city FROM users ORDER BY ?', [1])).rejects.toThrow(/no order/);
});

test('LIKE is refused where testing the rows again would not be exact', async () => {
  await refuses("SELECT id FROM users WHERE phone LIKE '5%' ESCAPE ''", /ESCAPE/);
  await refuses("SELECT id FROM users WHERE phone LIKE '5%' AND ROWNUM() < 3", /counts/);
});

test('floats are stored, and chars are padded, as a server does it', async () => {
  await same(
    "INSERT INTO typed (id, t, c) VALUES (90, 2.5e0, 'a'), (91, -2.5e0, ''), (92, 3.5e0, 'é'), (93, ?, ?)",
    [0.5, 12],
  );
  await refuses('INSERT INTO typed (x) VALUES (1e20)', /floating-point/);
  await same("SET sql_mode = 'PAD_CHAR_TO_FULL_LENGTH'");
  await same('SELECT id, t, c FROM typed WHERE id BETWEEN 90 AND 93');
  await same('SET sql_mode = DEFAULT');
});
