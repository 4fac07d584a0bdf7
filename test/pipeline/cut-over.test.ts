import type pg from 'pg';
import { expect, test } from 'vitest';
import { freePort } from '../../src/database/postgres/embedded.ts';
import { settle } from '../../src/pipeline/resharding/resharding.ts';
import { onEach, useEngines } from '../support/engines.ts';
import { LIMIT, ROWS, resharding, twoToThree } from './resharding-scenario.ts';

const { postgres, engines } = useEngines();

const liveOn = (side) => (side === 'old' ? { old: 'open', new: 'standby' } : { old: 'standby', new: 'open' });
const waiting = (job) => job.units.ds_0.waiting();
const apart = () => [twoToThree('t', {}, { units: ['ds_2'] })];

async function openWrite(job, statement = 'INSERT INTO t_1 VALUES (999, 9)') {
  const client = await job.units.ds_1.connect();
  if (!job.units.ds_1.connection.engine) await client.query('SET application_name = slowpoke');
  await client.query(`BEGIN; ${statement}`);
  return client;
}

test.for(engines)(
  '$engine: a write that is open when the fence goes up arrives, and one after it is refused',
  async (servers) => {
    const job = await resharding(servers);
    await job.run();
    const stale = await job.units.ds_0.connect();
    await stale.query(`${servers.pick('BEGIN ISOLATION LEVEL REPEATABLE READ', 'BEGIN')}; SELECT id FROM t_0`);
    await job.run(async (synced) => {
      job.rule = { write: { batchSize: 1, tps: 0.01 } };
      let client: pg.Client;
      const hold = async () => {
        client = await openWrite(job);
      };
      const switching = synced.switchTo('new', job.traffic({ hold }), LIMIT);
      await expect.poll(() => waiting(job)).toHaveLength(1);
      await client.query('COMMIT');
      expect(await switching).toMatchObject({ done: true });
    });
    expect(await job.rows('new')).toContain('(999,9)');
    await expect(stale.query('INSERT INTO t_0 VALUES (1000, 0)')).rejects.toMatchObject({
      [servers.pick('code', 'sqlState')]: '25006',
      message: 'ral-operator: table is on standby',
    });
    await stale.end();
    if (servers === postgres) {
      await expect(job.on('old', 'TRUNCATE %t')).rejects.toThrow(/standby/);
      await job.on('new', 'ALTER TABLE %t ENABLE TRIGGER ALL');
    }
    expect(await job.fences()).toEqual(liveOn('new'));
  },
);

test('a long transaction or a silent proxy undoes the attempt, and a later one succeeds', async () => {
  const job = await resharding(postgres);
  await job.run(async (synced) => {
    const logs = await job.logs();
    const slowpoke = {
      done: false,
      reason: 'LongTransaction',
      message: expect.stringMatching(/ds_1, session \d+ \(user .*application slowpoke/),
    };
    let client: pg.Client;
    const hold = async () => {
      client = await openWrite(job);
    };
    expect(await synced.switchTo('new', job.traffic({ hold }), 500)).toEqual(slowpoke);
    expect([await job.fences(), await job.logs(), await waiting(job)]).toEqual([liveOn('old'), logs, []]);
    expect(await synced.switchTo('new', job.traffic(), 500)).toEqual(slowpoke);
    expect(await synced.stopWriting(500)).toEqual(slowpoke);
    expect(job.calls).toEqual(['settled old', 'release']);
    await client.query('COMMIT');

    await synced.round();
    const silent = job.traffic({ hold: () => new Promise(() => {}), awaited: () => 'Proxy b has not answered.' });
    expect(await synced.switchTo('new', silent, 300)).toMatchObject({
      reason: 'NotDrained',
      message: expect.stringContaining('Proxy b'),
    });
    await job.switchTo(synced, 'new');
  });
  await job.expectEqual();
});

test('a transaction that keeps the reverse log from opening is named, and nobody is held', async () => {
  const job = await resharding(postgres);
  await job.run(async (synced) => {
    const logs = await job.logs();
    const client = await openWrite(job, 'SELECT pg_current_xact_id()');
    expect(await synced.switchTo('new', job.traffic(), 500)).toMatchObject({
      reason: 'LongTransaction',
      message: expect.stringContaining('application slowpoke'),
    });
    expect([await job.logs(), job.calls]).toEqual([logs, ['settled old']]);
    await client.end();
    await job.switchTo(synced, 'new');
  });
});

test.for(engines)('$engine: a last round that cannot finish in time lowers the fence again', async (servers) => {
  const job = await resharding(servers);
  await job.run(async (synced) => {
    let client: pg.Client;
    const hold = async () => {
      await job.units.ds_1.query('DELETE FROM t_1 WHERE id = 1');
      client = await openWrite(job, 'SELECT id FROM t_v2_1 FOR UPDATE');
    };
    expect(await synced.switchTo('new', job.traffic({ hold }), 500)).toMatchObject({ reason: 'LongTransaction' });
    expect(await job.fences()).toEqual(liveOn('old'));
    await client.end();
    await synced.round();
  });
  await job.expectEqual();
});

test.for(engines)(
  '$engine: a runner that dies at any step, in either direction, is finished or undone by the next',
  async (servers) => {
    const job = await resharding(servers);
    const ports = job.plan.endpoints.map(({ connection }) => connection.port);
    const closed = await freePort();
    let live = 'old';
    const steps = ['held', 'fenced', 'drained', 'switched', 'fenced', 'drained', 'recorded', 'opened', 'switched'];
    for (const [count, fatal] of steps.entries()) {
      const other = live === 'old' ? 'new' : 'old';
      const death = new AbortController();
      // With no way to connect again, it cannot tidy up behind itself.
      const onStep = (step) => {
        if (step !== fatal) return;
        for (const { connection } of job.plan.endpoints) connection.port = closed;
        death.abort();
      };
      const switchOver = async (synced) => {
        await job.on(live, `INSERT INTO %t VALUES (${600 + 6 * count} + %i, 0)`);
        await synced.switchTo(other, job.traffic(), LIMIT);
      };
      await job.run(switchOver, { signal: death.signal, onStep }).catch(() => {});
      for (const [at, { connection }] of job.plan.endpoints.entries()) connection.port = ports[at];
      expect(Object.values(await job.fences())).toContain('standby');
      if (['switched', 'recorded', 'opened'].includes(fatal)) live = other;
      expect(await settle(job.plan, { signal: job.signal, keepWritingStopped: () => false })).toBe(live);
      expect([await job.fences(), (await job.logs()).length]).toEqual([liveOn(live), servers.pick(4, 0)]);
    }
    await job.run();
    expect(await job.rows(live)).toHaveLength(200 + 4 * 2 + 3 * 3 + 2 + 3);
    await job.expectEqual();
  },
);

test.for(
  onEach(engines, [
    ['fenced', 'old', 'release'],
    ['switched', 'new', 'route new'],
  ]),
)(
  '$engine: a runner that is stopped once $given.0 leaves nothing blocked',
  async ({ servers, given: [fatal, live, call] }) => {
    const job = await resharding(servers);
    const stop = new AbortController();
    const onStep = (step) => step === fatal && stop.abort();
    await job
      .run((synced) => synced.switchTo('new', job.traffic(), LIMIT), { signal: stop.signal, onStep })
      .catch(() => {});
    expect([await job.fences(), job.calls.at(-1)]).toEqual([liveOn(live), call]);
  },
);

test.for(engines)('$engine: a deposed runner can neither fence nor unfence, nor steer the traffic', async (servers) => {
  const job = await resharding(servers);
  const hold = async () => {
    await job.apply();
    job.calls.length = 0;
  };
  const error = await job.failure((deposed) => deposed.switchTo('new', job.traffic({ hold }), LIMIT));
  expect(error.message).toMatch(/Another runner/);
  expect([await job.fences(), job.calls]).toEqual([liveOn('new'), []]);
  for (const act of [(old) => old.switchTo('old', job.traffic(), LIMIT), (old) => old.stopWriting(LIMIT)]) {
    await job.failure(async (deposed) => {
      await job.everywhere(`UPDATE ${servers.pick('ral_operator.jobs', 'ral_operator_epochs')} SET epoch = epoch + 1`);
      await act(deposed);
    });
    expect(await job.fences()).toEqual(liveOn('new'));
  }
});

test.for(engines)(
  '$engine: stopped writing lasts over a restart and a switch, until it is restored or the job deleted',
  async (servers) => {
    const job = await resharding(servers);
    await job.run((synced) => synced.stopWriting(LIMIT));
    await job.run(async (synced) => {
      expect([synced.writingStopped, await job.fences()]).toEqual([true, { old: 'stopped', new: 'standby' }]);
      await job.switchTo(synced, 'new');
      expect(await job.fences()).toEqual({ old: 'standby', new: 'stopped' });
      await synced.restoreWriting();
      expect(await job.fences()).toEqual(liveOn('new'));
      await synced.stopWriting(LIMIT);
    });
    await job.run(
      async (synced) => {
        expect(await job.fences()).toEqual(liveOn('new'));
        await synced.stopWriting(LIMIT);
      },
      { keepWritingStopped: () => false },
    );
    expect(await job.cleanUp('release')).toMatchObject({ live: 'new' });
    expect([await job.fences(), await job.logs()]).toEqual([liveOn('new'), []]);
    await job.expectEqual();
  },
);

test.for(engines)('$engine: deleting a job before the switch drops nothing', async (servers) => {
  const job = await resharding(servers);
  expect(await job.cleanUp('release')).toMatchObject({ live: 'old' });
  await job.run();
  expect(await job.cleanUp('release')).toMatchObject({ live: 'old' });
  expect([await job.fences(), await job.logs()]).toEqual([liveOn('old'), []]);
  await job.expectEqual();
  expect(await job.failure()).toMatchObject({ reason: 'TargetExists' });
});

test.for(engines)(
  '$engine: with the way back broken and an old unit down, the new side goes on and can be committed',
  async (servers) => {
    const job = await resharding(servers, ROWS, apart());
    await job.apply();
    await job.units.ds_0.query('ALTER TABLE t_0 ADD CHECK (n > 0)');
    await job.units.ds_2.query('INSERT INTO t_v2_0 VALUES (0, 0)');
    expect(await job.failure()).toMatchObject({ reason: 'RowRejected' });
    const { connection } = job.plan.endpoints[1];
    const { port } = connection;
    connection.port = await freePort();
    job.calls.length = 0;
    expect((await job.failure()).message).toMatch(/ds_1 .* cannot be reached/);
    expect(job.calls).toEqual(['settled new']);
    expect(await job.cleanUp('commit')).toEqual({ live: 'new', unreached: ['ds_1'], busy: [] });
    expect([await job.fences(), await job.logs()]).toEqual([liveOn('new'), []]);
    connection.port = port;
    expect(await job.cleanUp('commit')).toEqual({ live: 'new', unreached: [], busy: [] });
    expect(await job.everywhere(`SELECT job FROM ral_operator${servers.pick('.', '_')}jobs`)).toEqual([]);
  },
);

test.for(engines)('$engine: writers that heed no hold lose nothing over switches to and fro', async (servers) => {
  const job = await resharding(servers, ROWS);
  let [live, writing, acknowledged] = ['old', true, 0];
  const writers = [0, 1, 2].map(async (writer) => {
    const clients = { ds_0: await job.units.ds_0.connect(), ds_1: await job.units.ds_1.connect() };
    for (let count = 0; writing && count < 100_000; count++) {
      const id = 1 + ((writer + 7 * count) % 200);
      const { nodes } = job.plan.tables[0][live === 'old' ? 'from' : 'to'];
      const { unit, table } = nodes[id % nodes.length];
      await clients[unit].query(`UPDATE ${table} SET n = n + 1 WHERE id = ${id}`).then(
        () => acknowledged++,
        (error) => expect(error.sqlState ?? error.code).toBe('25006'),
      );
    }
    for (const client of Object.values(clients)) await client.end();
  });
  const route = async (side) => {
    live = side;
  };
  await job.run(async (synced) => {
    for (const side of ['new', 'old', 'new']) {
      await expect.poll(() => acknowledged).toBeGreaterThan(acknowledged);
      const outcome = await synced.switchTo(side, job.traffic({ route }), LIMIT);
      expect(outcome).toMatchObject({ done: true });
    }
    writing = false;
    await Promise.all(writers);
    await synced.round();
  });
  const sums = (await job.on('new', 'SELECT sum(n - id) FROM %t')).flat(2);
  expect(sums.reduce((total, sum) => total + Number(sum), 0)).toBe(acknowledged);
  await job.expectEqual();
});
