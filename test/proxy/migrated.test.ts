import { expect, test } from 'vitest';
import { startStandalone, unitClause } from '../node/proxies.ts';
import { Running } from '../support/cli.ts';
import { usePostgres } from '../support/postgres.ts';

const postgres = usePostgres();

const LEGACY = `
  CREATE SCHEMA sales;
  CREATE TABLE sales.invoices (id serial PRIMARY KEY, code text, amount numeric CHECK (amount > 0), UNIQUE (id, code));
  CREATE INDEX by_code ON sales.invoices (code);
  INSERT INTO sales.invoices (code, amount) SELECT 'c' || n, n FROM generate_series(1, 21) AS n;
  CREATE TABLE visits (id bigint GENERATED ALWAYS AS IDENTITY, guest text, PRIMARY KEY (guest, id));
  INSERT INTO visits (guest) SELECT 'g' || n % 5 FROM generate_series(1, 10) AS n`;

const USE = `
  SELECT count(*), sum(amount) FROM sales.invoices;
  SELECT code FROM sales.invoices WHERE id = 7;
  SELECT count(*) FROM visits WHERE guest = 'g1';
  INSERT INTO sales.invoices (code, amount) SELECT 'new', 1 FROM generate_series(1, 9);
  INSERT INTO visits (guest) VALUES ('g1'), ('g2'), ('g3'), ('g4');
  SELECT count(DISTINCT id), min(id) > 21 FROM sales.invoices WHERE code = 'new';
  SELECT count(DISTINCT id) FROM visits;
  INSERT INTO sales.invoices VALUES (1, 'a', 1), (2, 'b', 1)
    ON CONFLICT ON CONSTRAINT invoices_pkey DO UPDATE SET code = excluded.code RETURNING *;
  \\dt sales.*
  \\d sales.invoices
  \\d visits
  SET search_path = sales;
  ALTER TABLE invoices ADD note text, DROP CONSTRAINT invoices_amount_check, DROP CONSTRAINT invoices_id_code_key;
  ALTER INDEX by_code RENAME TO coded;
  SELECT indexname FROM pg_indexes WHERE schemaname = 'sales' ORDER BY 1;
  DROP INDEX coded;
  UPDATE invoices SET amount = 0, note = 'void' WHERE id < 6;
  TRUNCATE invoices RESTART IDENTITY;
  INSERT INTO invoices (code) SELECT 'again' FROM generate_series(1, 4);
  SELECT id FROM invoices ORDER BY id;
  DROP TABLE invoices`;

test('migrated tables answer as their source does', async () => {
  const [legacy, ds0, ds1] = [await postgres.database(), await postgres.database(), await postgres.database()];
  await legacy.query(LEGACY);
  const { proxy } = await startStandalone();
  const rule = (table, column) => `${table} (STORAGE_UNITS(ds_0, ds_1), SHARDING_COLUMN=${column},
    TYPE(NAME=HASH_MOD, PROPERTIES('sharding-count'='4')))`;
  await (await proxy.connect('postgres')).rows(`CREATE DATABASE shop;
    REGISTER STORAGE UNIT ${unitClause('ds_0', ds0)}, ${unitClause('ds_1', ds1)};
    CREATE SHARDING TABLE RULE ${rule('invoices', 'id')}, ${rule('visits', 'guest')};
    REGISTER MIGRATION SOURCE STORAGE UNIT ${unitClause('legacy', legacy)}`);
  const shop = await proxy.connect();
  await shop.rows('MIGRATE TABLE legacy.sales.invoices INTO invoices; MIGRATE TABLE legacy.visits INTO visits');
  const write = 'DELETE FROM visits WHERE false';
  await expect.poll(() => shop.failure(write)).toMatch(/^25006.*MigrationJob\S+ is filling it/);
  for (const [id] of await shop.rows('SHOW MIGRATION LIST')) await shop.rows(`COMMIT MIGRATION '${id}'`);
  await shop.rows(write);

  const actual = await proxy.psql('shop', USE);
  const expected = await new Running('psql', ['-X', '-At', legacy.url], { input: USE }).result();
  expect(actual).toEqual({ ...expected, stderr: '' });
  expect(await shop.failure('SET search_path = ral_operator; TABLE jobs')).toMatch(/^42P01/);
  await legacy.disconnect();
});
