import { describe, expect, test } from 'vitest';
import { usePostgres } from '../support/postgres.ts';
import { NUMBERS, scenario, sharded } from './scenario.ts';

async function expectRefusal(job, reason, message) {
  const before = await job.targetTables();
  const error = await job.failure(undefined, {
    beforeChanges: () => expect.unreachable('preflight should have failed'),
  });
  expect(error).toMatchObject({ reason, message: expect.stringMatching(message) });
  expect(await job.targetTables()).toEqual(before);
  expect(await job.leftovers()).toEqual([]);
  return error;
}

describe('on a server fit for migration', () => {
  const postgres = usePostgres();

  test.each([
    ['SourceTableNotFound', /no table public\.t in storage unit legacy/, 'CREATE TABLE other ()'],
    ['NoUsableKey', /Add a primary key/, 'CREATE TABLE t (id int)'],
    ['NoUsableKey', /REPLICA IDENTITY USING INDEX/, 'CREATE TABLE t (id int NOT NULL UNIQUE)'],
    ['NoUsableKey', /not deferrable/, 'CREATE TABLE t (id int PRIMARY KEY DEFERRABLE)'],
    ['NoUsableKey', /REPLICA IDENTITY DEFAULT/, `${NUMBERS}; ALTER TABLE t REPLICA IDENTITY NOTHING`],
    ['UnsupportedTable', /SET LOGGED/, 'CREATE UNLOGGED TABLE t (id int PRIMARY KEY)'],
    ['UnsupportedTable', /not an ordinary/, 'CREATE VIEW t AS SELECT 1 AS id'],
    ['UnsupportedTable', /inheritance/, `${NUMBERS}; CREATE TABLE child () INHERITS (t)`],
    ['Unroutable', /sharding column id is not in/, 'CREATE TABLE t (key int PRIMARY KEY)'],
    ['Unroutable', /id/, 'CREATE TABLE t (id float8 PRIMARY KEY)'],
    [
      'StatementRejected',
      /ds_0: type "public.mood" does not exist/,
      `CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE t (id int PRIMARY KEY, m mood)`,
    ],
  ])('%s: %s', async (reason, message, setup) => {
    await expectRefusal(await scenario(postgres, setup), reason, message);
  });

  test.each([
    [
      'TargetNotEmpty',
      /ds_1\.t_1 holds rows\. Empty it/,
      'CREATE TABLE t_1 (id bigint PRIMARY KEY, n int); INSERT INTO t_1 VALUES (1)',
    ],
    ['TargetUnusable', /lacks id bigint, has id integer/, 'CREATE TABLE t_1 (id int PRIMARY KEY, n int)'],
    ['TargetUnusable', /no index on the source's key/, 'CREATE TABLE t_1 (id bigint, n int)'],
  ])('%s: %s', async (reason, message, setup) => {
    const job = await scenario(postgres, NUMBERS);
    await job.targets[1].query(setup);
    await expectRefusal(job, reason, message);
  });

  test('a wrong password', async () => {
    const job = await scenario(postgres, NUMBERS);
    job.plan.targets[1].password = 'wrong';
    await expectRefusal(job, 'WrongPassword', /ds_1: password authentication failed/);
  });

  test('a target that is the source itself', async () => {
    const job = await scenario(postgres, 'CREATE TABLE t (id int PRIMARY KEY)', { rule: { broadcast: true } });
    job.plan.targets[0] = job.source.endpoint('ds_0');
    await expectRefusal(job, 'TargetUnusable', /is the source table itself/);
  });

  test('a target that another job is filling', async () => {
    const job = await scenario(postgres, 'CREATE TABLE t (id int PRIMARY KEY)');
    await job.run();
    const first = job.plan.id;
    job.plan.id = 'j0101other';
    expect(await job.failure()).toMatchObject({ reason: 'TargetInUse', message: expect.stringContaining(first) });
  });

  test('missing rights are all named, and the documented ones are enough', async () => {
    const job = await scenario(
      postgres,
      `${NUMBERS}; ALTER TABLE t ADD s serial; CREATE ROLE mover LOGIN PASSWORD 'secret'`,
    );
    for (const endpoint of [job.plan.source, ...job.plan.targets]) {
      endpoint.connection.user = 'mover';
      endpoint.password = 'secret';
    }
    await expectRefusal(
      job,
      'PermissionDenied',
      /REPLICATION.*GRANT CREATE.*Only the owner.*ds_0: permission denied.*ds_1: permission denied/,
    );
    await job.source.query('ALTER ROLE mover REPLICATION; ALTER TABLE t OWNER TO mover');
    for (const database of [job.source, ...job.targets]) {
      await database.query(
        `GRANT CREATE ON DATABASE ${database.name} TO mover; GRANT CREATE ON SCHEMA public TO mover`,
      );
    }
    await job.run();
    await job.commit();
    await job.expectEqual();
    expect(await job.leftovers()).toEqual([]);
  });
});

describe('on a server that logs too little', () => {
  const postgres = usePostgres({ wal_level: 'replica', max_wal_senders: '0' });

  test('every problem is reported at once', async () => {
    const job = await scenario(postgres, 'CREATE TABLE t (id int)', { rule: sharded('owner') });
    await expectRefusal(
      job,
      'WrongWalLevel',
      /ALTER SYSTEM SET wal_level = logical.*raise max_wal_senders.*Add a primary key.*sharding column owner/,
    );
  });
});
