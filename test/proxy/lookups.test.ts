import { afterAll, beforeAll, expect, test } from 'vitest';
import { usePostgres } from '../support/postgres.ts';
import { byColumn, openProxy } from '../support/proxy.ts';

const postgres = usePostgres();
const SETUP = `CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (2, 20), (3, 30), (4, NULL);
  CREATE TABLE pairs (tenant bigint, name varchar(9), n int, PRIMARY KEY (tenant, name));
  INSERT INTO pairs VALUES (2, 'it''s', 1), (2, '字\\', 2), (9007199254740994, 'a', 3);
  CREATE TABLE tokens (id int, token uuid, PRIMARY KEY (id, token));
  CREATE TABLE keyless (id int, n int); CREATE TABLE altered (id int PRIMARY KEY); INSERT INTO altered VALUES (2)`;
const UUID = '123e4567-e89b-12d3-a456-426614174000';
/** More than it takes for the proxy to prepare a lookup, and then for the server to settle on a generic plan. */
const OFTEN = 12;

let proxy: Awaited<ReturnType<typeof openProxy>>;
let client: Awaited<ReturnType<typeof proxy.connect>>;
let reference: Awaited<ReturnType<typeof postgres.database>>;

beforeAll(async () => {
  const placements = { t: 'id', pairs: 'tenant', tokens: 'id', keyless: 'id', altered: 'id' };
  const tables = Object.fromEntries(Object.entries(placements).map(([table, key]) => [table, byColumn(key, 2)]));
  proxy = await openProxy(postgres, { tables, pool: { maxSize: 1 } });
  client = await proxy.connect();
  await client.query(SETUP);
  reference = await postgres.database();
  await reference.query(SETUP);
});
afterAll(() => proxy.close());

const outcome = (connection, text, values = []) =>
  connection.query({ text, values, rowMode: 'array', types: { getTypeParser: () => String } }).then(
    ({ rows, fields, command }) => ({ rows, command, fields: fields.map((field) => [field.name, field.dataTypeID]) }),
    ({ code, message, position }) => ({ code, message, position }),
  );

async function repeat(text, values = []) {
  for (let run = 0; run < OFTEN; run++) await client.query(text, values);
}

/** How often the connection to ds_0, which has the even keys, has run prepared statements. */
const preparedRuns = async () =>
  Number(await client.value('SELECT coalesce(sum(generic_plans + custom_plans), 0) FROM pg_prepared_statements'));

test.each([
  ['SELECT * FROM t WHERE id = ?', ['2', '3', '004', '6', '4294967298', '9'.repeat(19), '2.0', '2.5', '2e0']],
  ['SELECT n AS "N" FROM t AS x WHERE ?=x.id;', ['2', '4']],
  ['SELECT id, n FROM t WHERE id = ?', ["'2'", "'3'"]],
  ['SELECT ?, n FROM t WHERE id = 2 LIMIT 1', ['1', '2', '1.5']],
  ['SELECT 10 / (id - 4) FROM t WHERE id = ?', ['2', '4']],
  [
    'SELECT * FROM pairs WHERE name = ? AND tenant = 2',
    ["'it''s'", "'字\\'", "''", "'it'\n'''s'", "'longer than nine'"],
  ],
  ["SELECT * FROM pairs WHERE name = 'a' AND tenant = ?", ['9007199254740994', '9007199254740992']],
  ['SELECT * FROM tokens WHERE id = 2 AND token = ?', [`'${UUID}'`, "'none'"]],
])('%s is prepared, and answers as a database does', async (template, literals) => {
  const texts = literals.map((literal) => template.replace('?', literal));
  const [direct, before] = [await reference.connect(), await preparedRuns()];
  await repeat(texts[0]);
  expect(await preparedRuns()).toBeGreaterThan(before);
  for (const text of texts) expect(await outcome(client, text), text).toEqual(await outcome(direct, text));
  await direct.end();
});

test('so is an unnamed statement with parameters', async () => {
  const [text, before] = ['SELECT n + $1 FROM t WHERE id = $2', await preparedRuns()];
  await repeat(text, [1, 2]);
  expect(await preparedRuns()).toBeGreaterThan(before);
  expect([await client.value(text, [2, 2]), await client.value(text, [3, 3])]).toEqual(['22', '33']);
});

test.each([
  'SELECT n FROM keyless WHERE id = 2',
  'SELECT n FROM pairs WHERE tenant = 2',
  'SELECT n FROM pairs WHERE tenant = 2 AND (name IS NULL OR n = 1)',
  "SELECT 'now'::timestamptz FROM t WHERE id = 2",
  'SELECT $$now$$::timestamptz FROM t WHERE id = 2',
  'SELECT current_query() FROM t WHERE id = 2',
  'SELECT n FROM t WHERE id = 2 FOR UPDATE',
  'SELECT n FROM t WHERE id = -2',
  'BEGIN; SELECT n FROM t WHERE id = 2; COMMIT',
])('%s goes as it is', async (text) => {
  const before = await preparedRuns();
  await repeat(text);
  expect(await preparedRuns()).toBe(before);
});

test("DDL behind the proxy's back spoils no lookup", async () => {
  const lookups = [['SELECT * FROM altered WHERE id = 2'], ['SELECT * FROM altered WHERE id = $1 LIMIT 1', [2]]];
  for (const lookup of lookups) await repeat(...lookup);
  await proxy.units.ds_0.query('ALTER TABLE altered_0 ADD more int DEFAULT 7');
  for (const lookup of [...lookups, ...lookups]) expect(await client.rows(...lookup)).toEqual([['2', '7']]);
});

test('a prepared lookup needs the privilege each time', async () => {
  const text = 'SELECT id FROM t WHERE id = 2';
  await proxy.units.ds_0.query('CREATE ROLE lookup_reader; GRANT SELECT ON t_0 TO lookup_reader');
  const reader = await proxy.connect();
  await reader.query('SET ROLE lookup_reader');
  for (let run = 0; run < OFTEN; run++) expect(await reader.value(text)).toBe('2');
  await proxy.units.ds_0.query('REVOKE SELECT ON t_0 FROM lookup_reader');
  await expect(reader.query(text)).rejects.toMatchObject({ code: '42501' });
  expect(await client.value(text)).toBe('2');
});
