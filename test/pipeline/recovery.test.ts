import { expect, test } from 'vitest';
import { useEngines } from '../support/engines.ts';
import { finishCheck, NUMBERS, scenario, sharded } from './scenario.ts';

// A standby that never answers holds back every commit that asks for one: in the log, and not yet visible.
const { postgres, engines } = useEngines({ synchronous_standby_names: 'absent', synchronous_commit: 'local' });

const waitingOn = (database, event) =>
  database.column('SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = $1', [event]);

async function commitInvisibly(job, statement) {
  const client = await job.source.connect();
  const committed = client.query(`SET synchronous_commit = on; ${statement}`);
  await expect.poll(() => waitingOn(job.source, 'SyncRep')).toHaveLength(1);
  return async function reveal() {
    await job.source.query('SELECT pg_cancel_backend($1)', await waitingOn(job.source, 'SyncRep'));
    await committed;
    await client.end();
  };
}

test.each([
  ['in memory', 1, false],
  ['past the memory limit', 5000, false],
  ['across a restart', 1, true],
])('a transaction that is logged before it is visible is carried %s', async (_, rows, restart) => {
  const job = await scenario(postgres, NUMBERS);
  job.rule = { streamChannel: { blockQueueSize: 1500 } };
  await job.run(async (migration) => {
    const reveal = await commitInvisibly(job, `INSERT INTO t SELECT -i FROM generate_series(1, ${rows}) AS i`);
    await job.source.query('UPDATE t SET n = 0 WHERE id = 1');
    await migration.round();
    await migration.round();
    await job.expectEqual();
    await reveal();
    if (!restart) await migration.round();
  });
  if (restart) await job.run();
  await job.expectEqual();
});

test('a transaction that is open when the job starts arrives', async () => {
  const job = await scenario(postgres, NUMBERS);
  const reveal = await commitInvisibly(job, 'INSERT INTO t VALUES (0, 0)');
  const running = job.run();
  await expect.poll(() => job.leftovers()).toHaveLength(2);
  await reveal();
  await running;
  await job.expectEqual();
});

test.for(engines)('$engine: values that swap under a unique index survive a round of many parts', async (servers) => {
  const job = await scenario(servers, `${NUMBERS}; CREATE UNIQUE INDEX once ON t (n)`);
  job.rule = { streamChannel: { blockQueueSize: 64 }, write: { batchSize: 10 } };
  await job.run(async (migration) => {
    await job.source.query('UPDATE t SET n = -n; UPDATE t SET n = 1001 + n');
    await migration.round();
  });
  await job.expectEqual();
  expect(job.progress.changesApplied).toBe(1000);
});

test.for(engines)(
  '$engine: a copy resumes without finished chunks, also those that one unit alone committed',
  async (servers) => {
    const job = await scenario(servers, `${NUMBERS}; CREATE UNIQUE INDEX once ON t (n)`, {
      rule: sharded('id', 'MOD'),
    });
    job.rule = { read: { shardingSize: 100, workerThread: 1, batchSize: 100, qps: 4 } };
    const stop = new AbortController();
    const stopped = job.failure(undefined, { signal: stop.signal });
    await expect.poll(() => job.progress.chunksCopied).toBeGreaterThan(1);
    stop.abort();
    await stopped;
    expect(job.progress.stage).toBe('copying');
    await job.targets[0].query(`DELETE FROM t_0 WHERE id <= 100; DELETE FROM t_2 WHERE id <= 100;
                              UPDATE ral_operator${servers.pick('.', '_')}chunks SET row_count = NULL WHERE chunk = 0`);
    // A chunk that was copied again would undo this.
    await job.targets[1].query('UPDATE t_1 SET n = -5 WHERE id = 5');
    // Until the log is applied, a copied row and one still to come hold the same unique value.
    await job.source.query('UPDATE t SET n = 0 WHERE id = 1; UPDATE t SET n = 1 WHERE id = 997');
    job.rule = { read: { shardingSize: 250 } };
    await job.run();
    expect(await job.targets[1].value('SELECT n FROM t_1 WHERE id = 5')).toBe('-5');
    await job.targets[1].query('UPDATE t_1 SET n = 5 WHERE id = 5');
    expect(job.progress.rowsCopied).toBe(1000);
    await job.expectEqual();
  },
);

test.each([{ read: { batchSize: 1, qps: 1 } }, { write: { batchSize: 1, tps: 1 } }])(
  'the limit %j holds a copy back until it is lifted',
  async (rule) => {
    const job = await scenario(postgres, NUMBERS);
    job.rule = rule;
    const running = job.run();
    await expect.poll(() => job.progress.rowsCopied).toBeGreaterThan(0);
    expect(job.progress.rowsCopied).toBeLessThan(100);
    job.rule = {};
    await running;
    await job.expectEqual();
  },
);

test.for(engines)('$engine: a change that was read but not written is applied after a restart', async (servers) => {
  const job = await scenario(servers, NUMBERS, { rule: sharded('id', 'MOD') });
  const blocker = await job.targets[1].connect();
  const stop = new AbortController();
  await job.failure(
    async (migration) => {
      await blocker.query(servers.pick('BEGIN; LOCK t_1', 'LOCK TABLES t_1 WRITE'));
      await job.source.query('INSERT INTO t VALUES (1004, 0), (1005, 0)');
      await Promise.all([
        migration.round(),
        expect
          .poll(() => job.targets[1].waiting())
          .toHaveLength(1)
          .then(() => stop.abort()),
      ]);
    },
    { signal: stop.signal },
  );
  await blocker.end();
  await job.run();
  await job.expectEqual();
});

test('the slot is acknowledged as the target commits', async () => {
  const job = await scenario(postgres, NUMBERS);
  await job.run(async (migration) => {
    await job.source.query('DELETE FROM t');
    const written = await job.source.value('SELECT pg_current_wal_lsn()');
    await expect.poll(() => migration.hasWork).toBe(true);
    const passed = () =>
      job.source.value('SELECT confirmed_flush_lsn >= $1 FROM pg_replication_slots WHERE slot_name = $2', [
        written,
        job.slot,
      ]);
    expect(await passed()).toBe('f');
    await migration.round();
    await expect.poll(passed).toBe('t');
  });
});

test.each([
  [
    /starts after the saved position/,
    [
      "SELECT pg_drop_replication_slot('%s')",
      'DELETE FROM t',
      "SELECT pg_create_logical_replication_slot('%s', 'pgoutput')",
    ],
  ],
  [/slot is gone/, ["SELECT pg_drop_replication_slot('%s')"]],
  [
    /publication was changed/,
    ['ALTER PUBLICATION %s DROP TABLE t', 'DELETE FROM t', 'ALTER PUBLICATION %s ADD TABLE t'],
  ],
  [/publication was changed/, ['DROP TABLE t', NUMBERS]],
])('a log with a gap halts the job: %s', async (message, statements) => {
  const job = await scenario(postgres, NUMBERS);
  await job.run();
  await expect.poll(() => job.source.column('SELECT 1 FROM pg_replication_slots WHERE active')).toEqual([]);
  for (const statement of statements) await job.source.query(statement.replace('%s', job.slot));
  expect(await job.failure()).toMatchObject({ reason: 'ChangeLogLost', message: expect.stringMatching(message) });
  await job.cleanUp(true);
  expect(await job.leftovers()).toEqual([]);
});

test.for(engines)(
  '$engine: a deposed runner can write nothing, even on a connection that survived',
  async (servers) => {
    const job = await scenario(servers, NUMBERS);
    const error = await job.failure(async (migration) => {
      await job.targets[1].query(
        `UPDATE ${servers.pick('ral_operator.jobs', 'ral_operator_epochs')} SET epoch = epoch + 1`,
      );
      await job.source.query('DELETE FROM t');
      await migration.round();
    });
    expect(error.message).toMatch(/Another runner has taken this job over/);
    expect((await job.onEachShard('SELECT id FROM %t')).flat()).toHaveLength(1000);
  },
);

test.for(engines)('$engine: a new runner takes over from one that still reads the log', async (servers) => {
  const job = await scenario(servers, NUMBERS);
  await job.failure(async (old) => {
    await job.source.query('DELETE FROM t WHERE id > 10');
    await job.run();
    await old.round();
  });
  await job.expectEqual();
});

test.for(engines)(
  '$engine: a lost or newer checkpoint, a dropped shard and a changed layout each stop the job',
  async (servers) => {
    const job = await scenario(servers, NUMBERS);
    expect(await job.failure(undefined, { mustResume: true })).toMatchObject({ reason: 'CheckpointLost' });
    await job.run();
    await job.targets[1].query('DROP TABLE t_3; CREATE TABLE t_3 (id bigint PRIMARY KEY, n int)');
    expect(await job.failure()).toMatchObject({ reason: 'TargetLost' });
    job.plan.layout.auto.column = 'n';
    expect(await job.failure()).toMatchObject({ reason: 'LayoutChanged' });
    await job.targets[0].query(`UPDATE ral_operator${servers.pick('.', '_')}jobs SET format = 2`);
    expect(await job.failure()).toMatchObject({ reason: 'FormatTooNew' });
  },
);

test.for(engines)('$engine: rollback drops the tables that the job made and no other', async (servers) => {
  const job = await scenario(servers, NUMBERS);
  await job.targets[0].query('CREATE TABLE t_0 (id bigint PRIMARY KEY, n int)');
  await job.run();
  await job.targets[1].query('DROP TABLE t_3; CREATE TABLE t_3 AS SELECT 1 AS mine');
  await job.cleanUp(true);
  await job.cleanUp(true);
  expect([await job.targets[0].tables(), await job.targets[1].tables()]).toEqual([['t_0'], ['t_3']]);
  expect(await job.targets[0].query('SELECT * FROM t_0')).toEqual([]);
  expect(await job.targets[1].query('SELECT * FROM t_3')).toEqual([['1']]);
  expect(await job.leftovers()).toEqual([]);
});

test.for(engines)('$engine: a commit is remembered, and no later rollback touches its rows', async (servers) => {
  const job = await scenario(servers, NUMBERS);
  await job.commit();
  await job.run(() => expect.unreachable('a committed job does not run'), { acceptCommitted: true });
  expect(job.progress.stage).toBe('committed');
  expect(await job.failure()).toMatchObject({ reason: 'TargetNotEmpty' });
  await job.cleanUp(true);
  await job.expectEqual();
  await job.onEachShard('DROP TABLE %t');
  await job.commit();
  await job.expectEqual();
});

test.for(engines)('$engine: under concurrent writers every check matches', async (servers) => {
  const job = await scenario(servers, `${NUMBERS}; ALTER TABLE t ADD owner int NOT NULL DEFAULT 0`, {
    rule: sharded('owner'),
  });
  let writing = true;
  const writers = [7, 11, 13].map(async (stride) => {
    const client = await job.source.connect();
    const statements = [
      'UPDATE t SET n = n + 1, owner = owner + 1 WHERE id = %k',
      'DELETE FROM t WHERE id = %k',
      `INSERT INTO t (id, n) VALUES (%k, 0) ${servers.pick('ON CONFLICT DO NOTHING', 'ON DUPLICATE KEY UPDATE n = n')}`,
    ];
    for (let count = 0; writing && count < 100_000; count++)
      await client.query(statements[count % 3].replace('%k', (count * stride) % 1201));
    await client.end();
  });
  await job.run(async (migration) => {
    for (let check = 0; check < 6; check++) {
      const comparison = await migration.compare();
      const [result] = await Promise.all([
        finishCheck(comparison, check % 2 ? 'DATA_MATCH' : 'CRC32_MATCH'),
        migration.round(),
      ]);
      expect(result.differences).toEqual([]);
    }
    writing = false;
    await Promise.all(writers);
  });
  await job.commit();
  await job.expectEqual();
  expect(job.progress.changesApplied).toBeGreaterThan(0);
});

test('a job between two engines is refused', async () => {
  const job = await scenario(engines[1], NUMBERS);
  job.plan.source = (await postgres.database()).endpoint('legacy');
  expect(await job.failure()).toMatchObject({ reason: 'MixedEngines' });
});
