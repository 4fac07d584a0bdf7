import { expect, test } from 'vitest';
import { standbyQuery } from '../../src/database/fence.ts';
import { dropRetiredTables, measureRetainedLogs } from '../../src/pipeline/resharding/clean-up.ts';
import { estimate } from '../../src/pipeline/resharding/estimate.ts';
import { readPlacements, unitsHolding } from '../../src/pipeline/resharding/placements.ts';
import { onEach, useEngines } from '../support/engines.ts';
import { LIMIT, modulo, ROWS, resharding, twoToThree } from './resharding-scenario.ts';
import { finishCheck } from './scenario.ts';

const { postgres, engines } = useEngines();

const BY_OWNER = `CREATE TABLE %t (id bigint PRIMARY KEY, owner int NOT NULL);
  INSERT INTO %t SELECT i, i FROM generate_series(1, 200) AS i WHERE i % %n = %i`;
const ownerToId = () => [twoToThree('t', { column: 'owner' }, {})];
const placed = (job) => readPlacements(job.plan.endpoints, 'shop', job.signal);

test.for(engines)(
  '$engine: rows move within the same units, and the old tables follow until the commit',
  async (servers) => {
    const job = await resharding(servers);
    const [{ from, to }] = job.plan.tables;
    await job.run(async (synced) => {
      expect(job.progress).toMatchObject({ stage: 'following', rowsCopied: 200 });
      expect(await job.fences()).toEqual({ old: 'open', new: 'standby' });
      expect((await measureRetainedLogs(job.plan, job.signal)) > 0).toBe(servers.pick(true, false));
      await job.on('old', 'UPDATE %t SET n = 0 WHERE id < 10; DELETE FROM %t WHERE id > 190');
      await job.switchTo(synced, 'new');
      expect(await job.fences()).toEqual({ old: 'standby', new: 'open' });
      await job.expectEqual();
      await job.on('new', 'INSERT INTO %t VALUES (300 + %i, 1); DELETE FROM %t WHERE id < 5');
      expect(await finishCheck(await synced.compare(), 'DATA_MATCH', '50')).toMatchObject({
        rowsChecked: 189,
        differences: [],
      });
      await job.expectEqual();
    });
    expect(job.calls).toEqual(['settled old', 'hold', 'route new']);
    expect((await job.on('new', 'SELECT id FROM %t WHERE id % %n <> %i')).flat()).toEqual([]);
    await expect(job.cleanUp('rollback')).rejects.toMatchObject({ reason: 'WrongSide' });
    const drop = (nodes) => dropRetiredTables(job.plan.endpoints, nodes, job.signal);
    await expect(drop(from.nodes)).rejects.toMatchObject({ reason: 'TableInUse' });
    for (const _ of ['once', 'again'])
      expect(await job.cleanUp('commit')).toEqual({ live: 'new', unreached: [], busy: [] });
    expect([await job.logs(), await job.fences()]).toEqual([[], { old: 'standby', new: 'open' }]);
    expect(await job.units.ds_0.query(standbyQuery(servers.engine, ['t_0']))).toHaveLength(1);
    expect(await job.units.ds_0.query(standbyQuery(servers.engine, ['t_v2_0']))).toEqual([]);
    expect(await job.failure()).toMatchObject({ message: expect.stringContaining('t_0 is on standby') });

    await expect(drop(to.nodes)).rejects.toMatchObject({ reason: 'NotRetired' });
    await drop(from.nodes);
    expect(await job.tables()).toEqual(['t_v2_0', 't_v2_1', 't_v2_2']);
    expect(await placed(job)).toEqual(new Map([['t', { layout: to, present: true }]]));

    job.plan.tables = [{ from: to, to: modulo('t', 't_v3', 1) }];
    await job.apply();
    await job.expectEqual();
    await job.cleanUp('commit');
    const later = job.plan.tables;
    job.plan.tables = [{ from, to }];
    expect(await job.cleanUp('release')).toMatchObject({ live: 'new' });
    job.plan.tables = later;
    await job.on('new', 'DROP TABLE %t');
    expect((await placed(job)).get('t')).toEqual({ layout: job.plan.tables[0].to, present: false });
  },
);

test('a rollback after the switch keeps every write, and no sequence repeats itself', async () => {
  const job = await resharding(
    postgres,
    `CREATE TABLE %t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, s bigserial, owner int);
     ALTER SEQUENCE %t_id_seq INCREMENT %n; SELECT setval('%t_id_seq', 1 + %i, false)`,
    [twoToThree('t', { column: 'owner' }, { column: 'owner', units: ['ds_1', 'ds_2'] })],
  );
  const insert = (side) => job.on(side, 'INSERT INTO %t (owner) SELECT %i FROM generate_series(1, 3 + 4 * %i)');
  await job.run(async (synced) => {
    for (const side of ['new', 'old', 'new', 'old']) {
      await insert(synced.live);
      const [highest] = (await job.on(synced.live, 'SELECT s FROM %t')).flat(2).sort((a, b) => b - a);
      await job.switchTo(synced, side);
      await job.expectEqual();
      const next = await job.on(side, `SELECT nextval('%t_s_seq')`);
      expect(Math.min(...next.flat(2))).toBeGreaterThan(Number(highest));
    }
  });
  await insert('old');
  const increments = await job.on('new', `SELECT increment_by FROM pg_sequences WHERE sequencename = '%t_id_seq'`);
  expect(increments.flat(2)).toEqual(['3', '3', '3']);
  await expect(job.cleanUp('commit')).rejects.toMatchObject({ reason: 'WrongSide' });
  expect(await job.cleanUp('rollback')).toMatchObject({ live: 'old' });
  expect(new Set((await job.on('old', 'SELECT id FROM %t')).flat(2)).size).toBe(3 * 10 + 2 * 21);
  expect([await job.tables(), await job.logs()]).toEqual([['t_0', 't_1'], []]);
  expect(await job.everywhere('SELECT tgname FROM pg_trigger WHERE NOT tgisinternal')).toEqual([]);
  expect((await placed(job)).get('t').layout).toEqual(job.plan.tables[0].from);
});

test.for(engines)('$engine: a single table becomes a broadcast one, and that a sharded one', async (servers) => {
  const single = { name: 't', type: 'Single', nodes: [{ unit: 'ds_1', table: 't' }] };
  const broadcast = { name: 't', type: 'Broadcast', nodes: ['ds_0', 'ds_1'].map((unit) => ({ unit, table: 't_v2' })) };
  const job = await resharding(servers, ROWS, [{ from: single, to: broadcast }]);
  expect(await unitsHolding(job.plan.endpoints, 't', job.signal)).toEqual(['ds_1']);
  if (servers === postgres) {
    await job.units.ds_0.query('CREATE SCHEMA other; CREATE TABLE other.t ()');
    expect((await job.failure()).message).toMatch(/also apply to other\.t in storage unit ds_0/);
    await job.units.ds_0.query('DROP TABLE other.t');
  }
  await job.run(async (synced) => {
    await job.switchTo(synced, 'new');
    await job.on('new', 'DELETE FROM %t WHERE id > 100');
    await synced.round();
  });
  expect(await job.rows('old')).toHaveLength(100);
  await job.cleanUp('commit');
  job.plan.tables = [{ from: broadcast, to: modulo('t', 't_v3', 2) }];
  await job.apply();
  expect(await job.rows('new')).toHaveLength(100);
  expect(await job.fences()).toEqual({ old: 'standby', new: 'open' });
});

test('a table moves in every schema, and a check of them all resumes', async () => {
  const twice = `${ROWS}; CREATE SCHEMA s; ${ROWS.replaceAll('%t', 's.%t')}`;
  const job = await resharding(postgres, twice);
  job.rule.streamChannel = { blockQueueSize: 30 };
  await job.run(async (synced) => {
    await job.on('old', 'UPDATE s.%t SET n = 0; UPDATE %t SET n = 1; DELETE FROM s.%t WHERE id > 150');
    await synced.round();
    await job.units.ds_1.query('SET ral_operator.passes_fence = on; DELETE FROM s.t_v2_1 WHERE id = 100; RESET ALL');
    for (const type of ['DATA_MATCH', 'CRC32_MATCH']) {
      expect(await finishCheck(await synced.compare(), type, '60')).toEqual({
        rowsChecked: 350,
        differenceCount: 1,
        differences: [{ type: 'Missing', key: 'id=100', node: 'ds_1.t_v2_1' }],
      });
    }
    await job.units.ds_0.query('CREATE SCHEMA late; CREATE TABLE late.t_0 (LIKE t_0)');
    await expect(synced.switchTo('new', job.traffic(), LIMIT)).rejects.toThrow(/schema late has gained/);
  });
  await job.expectEqual();
});

test.for(engines)(
  '$engine: a copy of several shards resumes, and a row that was copied from two of them does not stop it',
  async (servers) => {
    const job = await resharding(servers, BY_OWNER, ownerToId());
    job.rule = { read: { shardingSize: 20, workerThread: 1, batchSize: 20, qps: 5 } };
    const stop = new AbortController();
    const stopped = job.failure(undefined, { signal: stop.signal });
    await expect.poll(() => job.progress.chunksCopied).toBeGreaterThan(0);
    stop.abort();
    await stopped;
    await job.units.ds_0.query('DELETE FROM t_0 WHERE id = 2');
    await job.units.ds_1.query('INSERT INTO t_1 VALUES (2, 1)');
    job.rule = {};
    await job.run();
    expect(job.progress.rowsCopied).toBe(201);
    await job.expectEqual();
    const indexes = servers.pick(
      `SELECT indexname FROM pg_indexes WHERE tablename = '%t'`,
      `SELECT index_name FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = '%t'`,
    );
    expect(await job.on('new', indexes)).toEqual(
      [0, 1, 2].map((shard) => [[servers.pick(`t_pkey_t_v2_${shard}`, 'PRIMARY')]]),
    );
  },
);

test.for(onEach(engines, ['copied', 'followed']))(
  '$engine: one key in two shards stalls the job when $given, until one is gone',
  async ({ servers, given: path }) => {
    const job = await resharding(servers, BY_OWNER, ownerToId());
    if (path === 'followed') await job.run();
    await job.units.ds_1.query('INSERT INTO t_1 VALUES (2, 1)');
    expect(await job.failure()).toMatchObject({
      reason: 'RowRejected',
      message: expect.stringContaining('(id=2) in ds_0.t_0 and (id=2) in ds_1.t_1'),
    });
    await job.units.ds_0.query('DELETE FROM t_0 WHERE id = 2');
    await job.run();
    await job.expectEqual();
  },
);

test('a row that a round sees in two shards, on its way between them, arrives once', async () => {
  const job = await resharding(postgres, BY_OWNER, ownerToId());
  await job.run(async (synced) => {
    const blocker = await job.units.ds_0.connect();
    await blocker.query('BEGIN; LOCK t_v2_2');
    await job.units.ds_1.query('INSERT INTO t_1 VALUES (2, 1)');
    const round = synced.round();
    await expect.poll(() => job.units.ds_0.column('SELECT 1 FROM pg_locks WHERE NOT granted')).toHaveLength(1);
    await job.units.ds_0.query('DELETE FROM t_0 WHERE id = 2');
    await blocker.end();
    await round;
  });
  await job.expectEqual();
});

test.for(engines)(
  '$engine: rows that share a key and stay apart are all kept, and a row on the wrong shard is followed',
  async (servers) => {
    const job = await resharding(servers, [BY_OWNER, ROWS], [twoToThree('t', { column: 'owner' }), twoToThree('u')]);
    await job.units.ds_1.query('INSERT INTO t_1 VALUES (2, 1); INSERT INTO u_1 VALUES (1000, 0)');
    await job.run(async (synced) => {
      await job.units.ds_1.query('UPDATE t_1 SET owner = 3 WHERE id = 2; UPDATE u_1 SET n = 5 WHERE id = 1000');
      expect(await finishCheck(await synced.compare())).toMatchObject({ rowsChecked: 402, differences: [] });
    });
    await job.expectEqual();
  },
);

test.for(engines)('$engine: an estimate gives the size and the balance, and changes nothing', async (servers) => {
  const job = await resharding(servers, `${ROWS}; UPDATE %t SET n = NULL WHERE id <= 20`, [
    twoToThree('t', {}, { column: 'n' }),
  ]);
  const [found] = await estimate(job.plan, job.signal);
  expect(found).toMatchObject({ table: 't', rows: 200, sampled: 200, unroutable: 20 });
  expect(found.shards.map(({ node, rows }) => `${node.table} ${rows}`)).toEqual([
    't_v2_0 60',
    't_v2_1 60',
    't_v2_2 60',
  ]);
  expect(found.bytes).toBeGreaterThan(8000);
  expect(
    await job.everywhere(
      servers.pick(`SELECT 1 FROM pg_namespace WHERE nspname = 'ral_operator'`, `SHOW TABLES LIKE 'ral%'`),
    ),
  ).toEqual([]);
});
