import { expect, test } from 'vitest';
import { startStandalone, unitClause } from '../node/proxies.ts';
import { usePostgres } from '../support/postgres.ts';

const postgres = usePostgres();

test('shards on read/write groups take DDL and transactions, and replicas answer across them', async () => {
  const primaries = [await postgres.database(), await postgres.database()];
  const replicas = await postgres.replicasOf(...primaries);
  const { proxy, another } = await startStandalone();
  const units = [0, 1].flatMap((n) => [unitClause(`w${n}`, primaries[n]), unitClause(`r${n}`, replicas[n])]);
  const groups = [0, 1].map((n) => `g${n} (WRITE_STORAGE_UNIT=w${n}, READ_STORAGE_UNITS(r${n}))`);
  await (await proxy.connect('postgres')).rows(`CREATE DATABASE shop;
    REGISTER STORAGE UNIT ${units};
    CREATE READWRITE_SPLITTING RULE ${groups};
    CREATE SHARDING TABLE RULE t (STORAGE_UNITS(g0, g1), SHARDING_COLUMN=id, TYPE(NAME=MOD, PROPERTIES('sharding-count'='4')))`);
  const [shop, there] = [await proxy.connect(), await (await another('second')).connect()];
  await shop.rows('CREATE TABLE t (id serial PRIMARY KEY, n numeric); CREATE INDEX by_n ON t (n)');
  await shop.rows('INSERT INTO t (n) SELECT 1 FROM generate_series(1, 8)');
  await expect.poll(() => there.value('SELECT count(*) FROM t').catch(String)).toBe('8');
  await replicas[0].pauseReplay();

  const totals = async (client) => [
    await client.value('SELECT sum(n) FROM t'),
    await client.value('SELECT n * 8 FROM t ORDER BY n LIMIT 1'),
    await client.value('SELECT sum(b.n) FROM t a JOIN t b ON b.id = 9 - a.id'),
  ];
  await shop.rows('BEGIN; UPDATE t SET n = 2; SAVEPOINT s; DELETE FROM t; ROLLBACK TO s');
  expect(await totals(shop)).toEqual(['16', '16', '16']);
  await shop.rows('COMMIT');
  expect(await totals(shop)).toEqual(['8', '8', '8']);
  expect(await shop.rows('SELECT n FROM t WHERE id < 3 FOR UPDATE')).toEqual([['2'], ['2']]);
  // Drivers ask this to find a server that takes writes.
  expect(await shop.value('SHOW transaction_read_only')).toBe('off');

  await shop.rows("ALTER TABLE t ADD note text DEFAULT 'new'");
  // A migration tool reads the catalog right after its DDL.
  expect(await shop.value("SELECT count(*) FROM information_schema.columns WHERE table_name = 't'")).toBe('3');
  await replicas[0].query('SELECT pg_wal_replay_resume()');
  const joined = 'SELECT b.* FROM t a JOIN t b ON b.id = 9 - a.id WHERE a.id = 1';
  await expect.poll(() => there.rows(joined).catch(String)).toEqual([['8', '2', 'new']]);
  await replicas[0].disconnect();
});
