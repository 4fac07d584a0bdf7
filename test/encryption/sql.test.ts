import { execFileSync } from 'node:child_process';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import fc from 'fast-check';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import postgresJs from 'postgres';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { useTwins } from '../sql/twins.ts';
import { byColumn } from '../support/proxy.ts';
import { AES, form, GCM, GCM_KEY, HMAC, HMAC_KEY, LIKE, publish, sealed } from './forms.ts';

const TABLES = {
  users: [sealed('phone', 'varchar(12)', GCM, HMAC, LIKE), sealed('city', 'text'), sealed('age', 'integer')],
  calls: [sealed('phone', 'varchar(12)', GCM, HMAC), sealed('city', 'text')],
  typed: Object.entries({
    c: 'char(4)',
    s: 'smallint',
    b: 'bigint',
    n: 'numeric(12,5)',
    d: 'date',
    f: 'boolean',
    u: 'uuid',
  }).map(([name, type]) => sealed(name, type)),
};

const SCHEMA = `
  CREATE TABLE users (id int PRIMARY KEY, phone varchar(12), name text, city text NOT NULL DEFAULT 'Oslo', age integer);
  CREATE TABLE calls (id serial PRIMARY KEY, phone varchar(12) UNIQUE, city text, user_id int);
  CREATE TABLE typed (id int, c char(4), s smallint, b bigint, n numeric(12,5), d date, f boolean, u uuid);
  CREATE TABLE staging (id int, phone text);
  CREATE INDEX by_phone ON users (phone) WHERE phone IS NOT NULL;
  INSERT INTO users VALUES (1, '555-0101', 'Ann', 'Rome', 30), (2, '555-0102', 'Bob', DEFAULT, '07'), (3, NULL, 'Cy', 'Rome', NULL),
    (4, '444-0101', 'Di', '', -1), (5, '5😀5_%[', 'Ed', 'it''s', 30), (6, '555-1212', 'Flo', 'rome', 1.5);
  INSERT INTO calls (phone, city, user_id) VALUES ('555-0101', 'Rome', 1), ('000', 'Bern', 2), (NULL, NULL, 9);
  INSERT INTO staging VALUES (70, '555-0170');`;

const twins = useTwins({ users: byColumn('id', 4) }, 'SELECT 1');
const { same, refuses } = twins;
const alike = (text, values = []) => twins.compare({ text, values }, false);

beforeAll(async () => {
  publish(twins.proxy, TABLES);
  await twins.client.query(SCHEMA);
  await twins.plain.query(SCHEMA);
});

async function stored(sql) {
  const client = await twins.proxy.units.ds_0.connect();
  return (await client.query({ text: sql, rowMode: 'array' })).rows;
}

test.each([
  'SELECT * FROM users ORDER BY id',
  'TABLE calls',
  'SELECT u.*, u.phone AS p, (u.city), public.calls.city FROM users u, public.calls',
  'SELECT phone, age FROM users ORDER BY name DESC LIMIT 3 OFFSET 1',
  "SELECT id FROM users WHERE phone = '555-0101' OR '555-0102' = (users.phone) OR city=E'it\\'s'",
  "SELECT id FROM users WHERE phone <> '555-0101' AND age IN (7, '030', 2.0, 1.5, NULL)",
  "SELECT id FROM users WHERE city NOT IN ('Rome', $$$$) AND phone IS NOT NULL AND age != -1",
  "SELECT id FROM users WHERE phone IS DISTINCT FROM CAST('555-0101' AS varchar) AND age <> 1.5",
  "SELECT id FROM users WHERE age = ANY ('{7,30}') AND city <> ALL (ARRAY['Oslo', 'x']::text[])",
  "SELECT count(phone), count(DISTINCT phone), count(*) FILTER (WHERE city = 'Rome'), count(users.*) FROM users",
  "SELECT city, count(*) FROM users GROUP BY city HAVING city <> ''",
  'SELECT DISTINCT age FROM users',
  "SELECT CASE WHEN phone IS NULL THEN 'none' WHEN age = 30 THEN name END FROM users",
  'SELECT * FROM users JOIN calls ON users.phone = calls.phone',
  'SELECT * FROM users FULL JOIN calls USING (id)',
  "SELECT s.* FROM (SELECT id, phone, city FROM users ORDER BY id LIMIT 4) s (a, b) WHERE city = 'Rome'",
  'WITH w AS (SELECT * FROM calls) SELECT phone FROM w UNION ALL SELECT phone FROM users UNION ALL SELECT NULL',
  'SELECT city FROM users INTERSECT SELECT city FROM calls',
  'SELECT id, (SELECT phone FROM calls WHERE user_id = users.id) FROM users',
  "SELECT id FROM users WHERE EXISTS (SELECT * FROM calls WHERE city = 'Bern' AND user_id = users.id)",
  'SELECT id FROM users WHERE city IN (SELECT city FROM calls)',
  'SELECT calls.*, g FROM calls, generate_series(1, 2) g',
  "SELECT id FROM users WHERE phone LIKE '555-01%' ORDER BY id",
  "SELECT * FROM users WHERE id > 0 AND phone::text LIKE '%' || '01' || '%' ORDER BY id DESC LIMIT 1 OFFSET 1",
  "SELECT phone FROM users WHERE phone LIKE '5_5!_!%[' ESCAPE '!' AND phone LIKE '%\\%_'",
])('%s', async (text) => void (await same(text)));

test('parameters, as text', async () => {
  await same('SELECT id FROM users WHERE phone = $2 AND id >= $1', [1, '555-0101']);
  await same('SELECT id, $1::text FROM users WHERE city = $1 AND age = $2::int8', ['Rome', '+030']);
  await same('SELECT id FROM users WHERE phone = ANY ($1) OR city = ANY ($2::text[])', [
    ['444-0101', null, 'a"\\'],
    [],
  ]);
  await same('SELECT id FROM users WHERE phone = $1 OR phone = ANY ($2)', [null, null]);
  await same('SELECT name FROM users WHERE phone LIKE $1 ORDER BY id LIMIT $2', ['555%', 2]);
  expect(await twins.shardsOf('SELECT * FROM users WHERE id = $1 AND phone = $2', [1, 'x'])).toEqual(['users_1']);
});

test('LIKE gives what the database would, whatever the pattern', async () => {
  const patterns = fc.array(fc.constantFrom('%', '_', '5', '4', '-', '0', '1', '2', '\\_', '\\%', '[', '😀'), {
    maxLength: 5,
  });
  for (const parts of fc.sample(patterns, { seed: 1, numRuns: 60 })) {
    await same('SELECT id FROM users WHERE phone LIKE $1', [`%${parts.join('')}%`]);
  }
});

test('writes', async () => {
  for (const [text, values] of [
    ["INSERT INTO users (name, phone, id) VALUES ('Gil', $1, 11), ('Hal', 5550112, $2) RETURNING *", ['555-0111', 12]],
    ['INSERT INTO users VALUES (13, $1) RETURNING city, phone AS p', [null]],
    [
      "UPDATE users u SET phone = $1, name = 'x', city = DEFAULT WHERE u.phone = '555-0111' RETURNING u.*",
      ['555-0199'],
    ],
    ['UPDATE users SET age = coalesce($1, age), phone = phone WHERE id > 10', [41]],
    [
      "INSERT INTO users (id, phone) VALUES (12, 'new'), (14, NULL) ON CONFLICT (id) DO UPDATE SET phone = excluded.phone WHERE users.age = 41",
    ],
    [
      "INSERT INTO calls AS c (phone) VALUES ('000') ON CONFLICT (phone) DO UPDATE SET city = coalesce(excluded.city, c.city) RETURNING city",
    ],
    ['INSERT INTO calls DEFAULT VALUES RETURNING *'],
    ['INSERT INTO calls (user_id) SELECT id FROM staging'],
    ['WITH gone AS (DELETE FROM calls WHERE phone IS NULL RETURNING id, city) SELECT * FROM gone'],
    ["SELECT * FROM users WHERE phone IN ('new', '555-0199')"],
    ["DELETE FROM users WHERE id > 10 AND city = 'Oslo' RETURNING phone"],
  ]) {
    await same(text, values, false);
  }
});

test('the limits of the logical type hold', async () => {
  for (const set of [
    "phone = '1234567890123'",
    'age = 2147483648',
    "age = '1.5'",
    "age = 'x'",
    'age = true',
    'city = NULL',
  ]) {
    expect((await alike(`UPDATE users SET ${set} WHERE id = 1`)).code).toMatch(/^(22|23|42)/);
  }
  expect((await alike('SELECT id FROM users WHERE phone = 5')).code).toBe('42883');
});

const ROWS = [
  ['ab', '-32768', '9223372036854775807', '-1234567.00005', '2024-02-29', 'yes', 'A0EEBC999C0B4EF8BB6D6BB9BD380A11'],
  ['é   ', '007', '-1', '.000014', '0001-01-01', 'f', '00000000-0000-0000-0000-000000000000'],
  ['', '0', '0', '0', '1999-12-31', 't', null],
  [null, null, null, '10000', null, null, null],
];

async function copyOut(client, sql) {
  return Buffer.concat(await client.query(copyTo(sql)).toArray());
}

const copyIn = (client, sql, data) => pipeline(Readable.from([data]), client.query(copyFrom(sql)));

test('each type has one text, however its value came, and comes back as that type', async () => {
  for (const [id, row] of ROWS.entries())
    await same('INSERT INTO typed VALUES ($1, $2, $3, $4, $5, $6, $7, $8)', [id, ...row]);
  for (const format of ['binary', 'text', 'csv, HEADER', "csv, DELIMITER ';', NULL 'none', QUOTE '''', ESCAPE '\\'"]) {
    const data = await copyOut(twins.plain, `COPY typed TO STDOUT (FORMAT ${format})`);
    expect(await copyOut(twins.client, `COPY typed TO STDOUT (FORMAT ${format})`)).toEqual(data);
    for (const client of [twins.client, twins.plain])
      await copyIn(client, `COPY typed FROM STDIN (FORMAT ${format})`, data);
  }
  await same('SELECT * FROM typed');
  await same(
    "SELECT count(*) FROM typed WHERE c = 'é ' AND s = 7 AND n = 0.00001 AND d = DATE '0001-01-01' AND f = false",
  );
  expect(await stored('SELECT count(*) FROM (SELECT DISTINCT * FROM typed) t')).toEqual([['4']]);
  const bigint = Buffer.from('7fffffffffffffff', 'hex');
  await same('SELECT id FROM typed WHERE b = $1 AND f = $2 AND c = $3', [bigint, Buffer.from([1]), Buffer.from('ab')]);
});

test('a driver is told the logical types', async () => {
  const sql = postgresJs(twins.proxy.url, { max: 1, fetch_types: false });
  onTestFinished(() => sql.end());
  const { types, columns } =
    await sql`UPDATE typed SET d = ${null} WHERE n = ${null} AND b = ANY (${null}) RETURNING s, c, u`.describe();
  expect([types, columns.map(({ type }) => type)]).toEqual([
    [1082, 1700, 1016],
    [21, 1042, 2950],
  ]);
  expect([...(await sql`SELECT age FROM users WHERE phone = ${'555-0101'}`)]).toEqual([{ age: 30 }]);
});

test('COPY on a sharded table', async () => {
  const data = '21\ta\\tb\\\\\n22\t\\N\n23\t"q,"\n';
  for (const client of [twins.client, twins.plain]) await copyIn(client, 'COPY users (id, phone) FROM STDIN', data);
  for (const options of ['', '(FORMAT csv, FORCE_QUOTE (city))']) {
    const sql = `COPY (SELECT * FROM users WHERE city = 'Oslo' ORDER BY id) TO STDOUT ${options}`;
    expect(String(await copyOut(twins.client, sql))).toBe(String(await copyOut(twins.plain, sql)));
  }
  await expect(copyIn(twins.client, 'COPY users (id, age) FROM STDIN', '24\t1\n25\tx\n')).rejects.toMatchObject({
    code: '22P02',
  });
  await same('DELETE FROM users WHERE id > 20');
});

test.each([
  'INSERT INTO users (id, phone) SELECT id, phone FROM staging',
  'INSERT INTO users SELECT * FROM staging',
  'INSERT INTO users (id) SELECT id FROM staging',
  'INSERT INTO staging SELECT id, phone FROM users',
  "INSERT INTO users (id, phone) VALUES (9, lower('X'))",
  "INSERT INTO calls (phone) (VALUES ('x') LIMIT 1)",
  'UPDATE users SET phone = name',
  'UPDATE users SET name = phone',
  'UPDATE users SET phone = city',
  "UPDATE calls SET (phone, user_id) = ('x', 1)",
  'UPDATE calls SET city = c.city FROM calls c WHERE c.id = 1',
  'MERGE INTO calls USING staging s ON false WHEN NOT MATCHED THEN INSERT (phone) VALUES (s.phone)',
  'SELECT id FROM users ORDER BY city',
  'SELECT age FROM users ORDER BY 1',
  'SELECT age AS a FROM users ORDER BY a',
  'SELECT id FROM users WHERE age > 3',
  'SELECT id FROM users WHERE city = name',
  'SELECT max(city) FROM users',
  'SELECT DISTINCT phone FROM users',
  'SELECT phone FROM users GROUP BY 1',
  'SELECT to_json(u) FROM users u',
  'SELECT (u).phone FROM users u',
  'SELECT to_json(s.*) FROM (SELECT city FROM users) s',
  'SELECT ARRAY(SELECT city FROM users)',
  'SELECT 1 FROM users NATURAL JOIN calls',
  'SELECT 1 FROM users JOIN calls USING (city)',
  'SELECT 1 FROM users JOIN calls ON users.phone = calls.city',
  'SELECT b FROM users u (a, b)',
  'SELECT city FROM users UNION ALL SELECT name FROM users',
  "SELECT 1 FROM (SELECT phone FROM users) s WHERE phone = 'x'",
  "WITH w AS (SELECT city FROM users) SELECT 1 FROM w WHERE city < 'x'",
  "SELECT 1 FROM users WHERE EXISTS (SELECT FROM json_each('{}') WHERE city = 'x')",
  'SELECT 1 FROM users, LATERAL lower(city)',
  "SELECT count(*) FROM users WHERE phone LIKE '5%'",
  "SELECT id FROM users WHERE phone NOT LIKE '5%'",
  "SELECT id FROM users WHERE phone LIKE '5%' OR id = 1",
  "SELECT id FROM users WHERE city LIKE 'R%'",
  "DELETE FROM users WHERE phone LIKE '5%'",
  'CREATE VIEW v AS SELECT * FROM calls',
  'CREATE TABLE copied AS SELECT city FROM calls',
  'CREATE TABLE copied (LIKE calls)',
  'CREATE INDEX ON calls (lower(city))',
  'ALTER TABLE calls ALTER city TYPE int USING 1',
  'ALTER TABLE calls RENAME city TO town',
  'ALTER TABLE calls RENAME TO rings',
  'ALTER TABLE calls DROP city_c',
  "ALTER TABLE calls ADD CHECK (city <> '')",
  "DO $$ BEGIN UPDATE calls SET city_c = 'x'; END $$",
  'DECLARE c CURSOR FOR SELECT * FROM calls',
  '/* SHARDINGSPHERE_HINT: DATA_SOURCE_NAME=ds_0 */ SELECT * FROM users_0',
])('refuses %s', (text) => refuses(text));

test('views and functions keep away from encrypted columns', async () => {
  await same('CREATE VIEW callers AS SELECT id, user_id FROM calls');
  await same('SELECT * FROM callers');
  await refuses('INSERT INTO callers (user_id) VALUES (1)', /view/);
  await stored('CREATE VIEW cities AS SELECT city_c AS city FROM calls');
  await refuses('SELECT * FROM cities', /view/);
  await stored("CREATE FUNCTION spoil() RETURNS void LANGUAGE sql AS $$ UPDATE calls SET city_c = 'x' $$");
  await refuses('SELECT spoil()', /function/);
  const made =
    "CREATE OR REPLACE FUNCTION pg_temp.made() RETURNS void LANGUAGE sql AS $$ UPDATE calls SET city_c = 'x' $$";
  await refuses(made, /temporary function/);
});

test('a position is judged in each statement of a shape', async () => {
  const sorted = (position) => `SELECT * FROM (SELECT id, city FROM calls ORDER BY ${position} LIMIT 1) s`;
  await same(sorted(1));
  await refuses(sorted(2), /no order/);
  await same('SELECT city AS c, count(*) FROM calls GROUP BY ROLLUP (c)');
  await refuses('SELECT phone, count(*) FROM calls GROUP BY ROLLUP (1)');
});

test('a partition is reached through its table only', async () => {
  onTestFinished(() => publish(twins.proxy, TABLES));
  publish(twins.proxy, { ...TABLES, events: [sealed('who', 'text', AES, HMAC)] });
  await same(
    'CREATE TABLE events (id int, who text NOT NULL) PARTITION BY LIST (id); CREATE TABLE rest PARTITION OF events DEFAULT',
  );
  await same("INSERT INTO events VALUES (1, 'me') RETURNING *");
  await same("SELECT who = 'me' FROM events GROUP BY who HAVING who <> 'you'");
  await refuses("INSERT INTO rest VALUES (2, 'you', 'you')", /is a part of/);
  await expect(twins.client.query('UPDATE users SET city = NULL')).rejects.toMatchObject({ column: 'city' });
});

test('stored forms cannot be named', async () => {
  for (const text of [
    'SELECT city_c FROM users',
    "UPDATE calls SET city_c = 'x'",
    'SELECT u.to_json FROM users u',
    'COPY calls (city_c) FROM STDIN',
  ]) {
    await expect(twins.client.query(text), text).rejects.toMatchObject({ code: '42703' });
  }
});

test('the catalog shows logical columns', async () => {
  await same(`SELECT table_name, column_name, ordinal_position, data_type, is_nullable, character_maximum_length, numeric_scale
              FROM information_schema.columns WHERE table_name IN ('users', 'typed')`);
  await same(`SELECT attname, format_type(atttypid, atttypmod), attnotnull FROM pg_attribute
              WHERE attrelid = 'users'::regclass AND attnum > 0 ORDER BY attnum`);
  const { stdout } = await twins.proxy.psql('\\d users');
  expect(stdout).toMatch(/phone +\| character varying\(12\).*\n name/);
  expect(stdout).toContain('"by_phone" btree (phone_a)');
});

test('no plaintext reaches a database or an error', async () => {
  const sent = await twins.sent("UPDATE users SET phone = 'p-7', city = 'c-7' WHERE id = 0 AND phone <> 'q-7'");
  expect(sent.join()).not.toMatch(/'[pcq]-7'/);
  for (const text of [
    "INSERT INTO calls (phone) VALUES ('555-0101')",
    "INSERT INTO users (id, age) VALUES (8, '555-0101')",
    "SELECT 1 '555-0101'",
  ]) {
    const error = await twins.client.query(text).catch((thrown) => thrown);
    expect(`${error.code} ${error.message} ${error.detail}`).toMatch(/^\d(?!.*555-0101)/);
  }
});

test('openssl reads what was stored', async () => {
  const [[gcm, hmac, aes]] = await stored('SELECT phone_c, phone_a, city_c FROM calls WHERE id = 1');
  const openssl = (input, ...flags) => execFileSync('openssl', flags, { input }).toString();
  const key = openssl('123456abc', 'dgst', '-sha1', '-r').slice(0, 32);
  expect(openssl(aes, 'enc', '-d', '-aes-128-ecb', '-a', '-A', '-K', key)).toBe('Rome');
  const bytes = Buffer.from(gcm, 'base64');
  const counter = `${bytes.toString('hex', 1, 13)}00000002`;
  expect(openssl(bytes.subarray(13, -16), 'enc', '-d', '-aes-256-ctr', '-K', GCM_KEY, '-iv', counter)).toBe('555-0101');
  expect(openssl('555-0101', 'dgst', '-sha256', '-r', '-mac', 'HMAC', '-macopt', `hexkey:${HMAC_KEY}`)).toContain(hmac);
});

test('a value that does not decrypt is an error, and undoes the write that met it', async () => {
  await stored("INSERT INTO calls (id, city_c, user_id) VALUES (90, 'Rome', 0)");
  await expect(twins.client.query('UPDATE calls SET user_id = 1 WHERE id = 90 RETURNING city')).rejects.toMatchObject({
    code: 'XX001',
  });
  expect(await stored('DELETE FROM calls WHERE id = 90 RETURNING user_id')).toEqual([['0']]);
});

test('a missing key refuses the table, and no other', async () => {
  onTestFinished(() => publish(twins.proxy, TABLES));
  publish(twins.proxy, {
    ...TABLES,
    calls: [sealed('city', 'text', { type: 'AES', keysSecretRef: { name: 'gone', key: 'k' } })],
  });
  await expect(twins.client.query('SELECT id FROM calls')).rejects.toThrow('The Secret gone');
  await same('SELECT * FROM users');
});

test('a prepared statement outlives every phase', async () => {
  onTestFinished(() => publish(twins.proxy, TABLES));
  const phase = (plain, cipher, follows = undefined) => {
    const forms = [form('pin', 'Plain', plain), form('pin_c', 'Cipher', cipher, AES)];
    publish(twins.proxy, { ...TABLES, cards: [{ name: 'pin', dataType: 'integer', follows, forms }] });
  };
  let id = 0;
  const use = async () => {
    await twins.compare({
      name: 'add',
      text: 'INSERT INTO cards VALUES ($1, $2, $3) RETURNING *',
      values: [++id, `0${id}`, 'x'],
    });
    const found = await twins.compare({ name: 'find', text: 'SELECT * FROM cards WHERE pin = $1', values: [id] });
    expect(found.rows).toEqual([`["${id}","${id}","x"]`]);
  };
  await same('CREATE TABLE cards (id int, pin int DEFAULT 40, note text)');
  await use();
  phase('Read', 'Hidden');
  await stored('ALTER TABLE cards ADD pin_c text');
  await use();
  await same('UPDATE cards SET pin = pin + 0');
  phase('Read', 'Write');
  await use();
  await same(
    'SELECT to_json(c), c.*, pin::text, ROW(c.*) FROM cards c RIGHT JOIN (VALUES (1), (99)) v (id) USING (id) ORDER BY c.pin',
  );
  await refuses('UPDATE cards SET pin = pin + 1');
  await same('INSERT INTO cards (id) VALUES (50)');
  expect(await twins.asCaller((caller) => caller.preview('UPDATE cards SET pin = 1234'))).not.toContainEqual(
    expect.objectContaining({ sql: expect.stringContaining('1234') }),
  );
  phase('Write', 'Read');
  await use();
  await same('SELECT id FROM cards WHERE pin = 40');
  phase('Hidden', 'Read', ['id']);
  await stored('ALTER TABLE cards DROP pin');
  phase('Hidden', 'Read', ['id']);
  await use();
});

test('a plain column may have another name, and ALTER TABLE makes and drops forms', async () => {
  onTestFinished(() => publish(twins.proxy, TABLES));
  const forms = [form('tag_p', 'Plain', 'Read'), form('tag_c', 'Cipher', 'Write', GCM)];
  publish(twins.proxy, { ...TABLES, staging: [{ name: 'tag', forms }, sealed('code', 'bigint')] });
  await same("ALTER TABLE staging ADD COLUMN tag varchar(5) DEFAULT 'new', ADD code bigint NOT NULL DEFAULT -5 UNIQUE");
  await same(
    "ALTER TABLE staging ALTER code SET DEFAULT 6, ALTER tag DROP DEFAULT; COMMENT ON COLUMN staging.code IS 'x'",
  );
  await same('INSERT INTO staging (id) VALUES (71)');
  await same("SELECT *, tag::text, upper(tag) FROM staging WHERE tag > 'a' OR code = 6 ORDER BY staging.tag");
  await same('ALTER TABLE staging DROP COLUMN tag, DROP code');
  expect(await stored('SELECT * FROM staging WHERE id = 71')).toEqual([['71', null]]);
});

test('a lone write whose commit fails is not reported as done first', async () => {
  await twins.client.query('ALTER TABLE calls ADD UNIQUE (user_id) DEFERRABLE INITIALLY DEFERRED');
  const tags = [];
  twins.client.connection.on('commandComplete', ({ text }) => tags.push(text));
  const insert = twins.client.query(`INSERT INTO calls (phone, user_id) VALUES ('a', 555), ('b', 555)`);
  await expect(insert).rejects.toMatchObject({ code: '23505' });
  expect(tags).toEqual([]);
});
