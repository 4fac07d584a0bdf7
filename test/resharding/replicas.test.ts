import { expect, test } from 'vitest';
import { startStandalone, unitClause } from '../node/proxies.ts';
import { usePostgres } from '../support/postgres.ts';
import { hashedBy } from '../support/scenario.ts';
import { jobName, jobReaches } from './support.ts';

const postgres = usePostgres();

test('the cut-over waits until the replicas have the new tables', async () => {
  const primary = await postgres.database();
  const [replica] = await postgres.replicasOf(primary);
  const { proxy, store } = await startStandalone();
  await (await proxy.connect('postgres')).rows(`CREATE DATABASE shop;
    REGISTER STORAGE UNIT ${unitClause('w', primary)}, ${unitClause('r0', replica)};
    CREATE READWRITE_SPLITTING RULE g (WRITE_STORAGE_UNIT=w, READ_STORAGE_UNITS(r0));
    CREATE SHARDING TABLE RULE t_order ${hashedBy(2, 'g')}`);
  const shop = await proxy.connect();
  await shop.rows('CREATE TABLE t_order (id int PRIMARY KEY)');
  await shop.rows('INSERT INTO t_order VALUES (1), (2), (3)');
  const count = () => shop.value('SELECT count(*) FROM t_order');
  await expect.poll(() => count().catch(String)).toBe('3');
  await replica.pauseReplay();

  await shop.rows(`AUTO RESHARD TABLE t_order BY ${hashedBy(3, 'g')}`);
  await jobReaches({ store }, /PutOff/);
  expect((await store.get('ReshardingJob', jobName())).status.cutOver.putOff.message).toContain('read unit r0');
  expect(await count()).toBe('3');

  await replica.query('SELECT pg_wal_replay_resume()');
  await jobReaches({ store }, /^Ready Committed/);
  expect(await count()).toBe('3');
});
