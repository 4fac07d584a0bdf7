import { expect, test } from 'vitest';
import { checkMethod } from '../../src/api/consistency-check.ts';
import { onEach, useEngines } from '../support/engines.ts';
import { finishCheck, NUMBERS, scenario, sharded } from './scenario.ts';

const { postgres, engines } = useEngines();
const byModulo = { rule: sharded('id', 'MOD') };

test.for(onEach(engines, ['DATA_MATCH', 'CRC32_MATCH', 'DEFAULT']))(
  '$engine: $given names a changed, a missing and an extra row',
  async ({ servers, given: type }) => {
    const job = await scenario(servers, NUMBERS, byModulo);
    await job.run(async (migration) => {
      await job.targets[0].query('UPDATE t_0 SET n = NULL WHERE id = 4; DELETE FROM t_2 WHERE id = 502');
      await job.targets[1].query('INSERT INTO t_3 VALUES (5003, 0)');
      expect(await finishCheck(await migration.compare(), type)).toEqual({
        rowsChecked: 1000,
        differenceCount: 3,
        differences: [
          { type: 'Changed', key: 'id=4', node: 'ds_0.t_0' },
          { type: 'Missing', key: 'id=502', node: 'ds_0.t_2' },
          { type: 'Extra', key: 'id=5003', node: 'ds_1.t_3' },
        ],
      });
    });
  },
);

test.for(engines)('$engine: a row on the wrong shard is found', async (servers) => {
  const job = await scenario(servers, NUMBERS, byModulo);
  await job.run(async (migration) => {
    await job.targets[0].query('DELETE FROM t_0 WHERE id = 4; INSERT INTO t_2 VALUES (4, 4)');
    expect((await finishCheck(await migration.compare())).differences).toEqual([
      { type: 'Misplaced', key: 'id=4', node: 'ds_0.t_2' },
      { type: 'Missing', key: 'id=4', node: 'ds_0.t_0' },
    ]);
  });
});

test.for(engines)('$engine: all differences are counted and the first hundred named', async (servers) => {
  const job = await scenario(servers, NUMBERS);
  await job.run(async (migration) => {
    await job.onEachShard('DELETE FROM %t WHERE id > 600');
    const { differenceCount, differences } = await finishCheck(await migration.compare());
    expect([differenceCount, differences.length]).toEqual([400, 100]);
  });
});

test.each(['DATA_MATCH', 'CRC32_MATCH'])('%s does not assume that both sides sort alike', async (type) => {
  const job = await scenario(
    postgres,
    `CREATE TABLE t (id text PRIMARY KEY, n int); INSERT INTO t VALUES ('a'), ('B'), ('_c'), ('é'), ('Z')`,
    {
      rule: sharded('id', 'HASH_MOD', 2),
      targetOptions: "LOCALE_PROVIDER icu ICU_LOCALE 'en' TEMPLATE template0",
    },
  );
  await job.run(async (migration) => {
    expect(await finishCheck(await migration.compare(), type, '2')).toMatchObject({ rowsChecked: 5, differences: [] });
    await job.onEachShard(`UPDATE %t SET id = 'A' WHERE id = 'a'; UPDATE %t SET n = 1 WHERE id = '_c'`);
    const { differences } = await finishCheck(await migration.compare(), type, '2');
    expect(new Set(differences.map((found) => `${found.type} ${found.key}`))).toEqual(
      new Set(['Missing id=a', 'Extra id=A', 'Changed id=_c']),
    );
  });
});

test.for(engines)(
  '$engine: a check sees one moment while the job goes on, and resumes from another',
  async (servers) => {
    const job = await scenario(servers, NUMBERS, byModulo);
    const method = checkMethod({ type: 'data_match', properties: { 'chunk-size': '400' } });
    await job.run(async (migration) => {
      await job.targets[0].query('INSERT INTO t_0 VALUES (0, 0), (2000, 0)');
      const first = await migration.compare();
      await job.source.query('UPDATE t SET n = -n');
      await migration.round();
      await job.source.query('UPDATE t SET n = 7');
      const { value: stopped } = await first
        .compare(method, { rowsChecked: 0, differenceCount: 0, differences: [] })
        .next();
      first.close();
      expect(stopped).toMatchObject({ rowsChecked: 400, differenceCount: 1, resumeFrom: '401' });

      const steps = [];
      for await (const step of (await migration.compare()).compare(method, stopped)) steps.push(step);
      expect(steps.map((step) => step.rowsChecked)).toEqual([800, 1000]);
      expect(steps[1].differences.map((found) => found.key)).toEqual(['id=0', 'id=2000']);
    });
  },
);

test.each(['DATA_MATCH', 'CRC32_MATCH'])('%s tells equal values from the same values', async (type) => {
  const job = await scenario(
    postgres,
    `CREATE TABLE t (id int PRIMARY KEY, amount numeric, note text, big bigint, ratio float8, span interval);
     INSERT INTO t SELECT i, 1.0, NULL, i, -('NaN'::float8), '1 day' FROM generate_series(1, 6) AS i`,
    byModulo,
  );
  await job.run(async (migration) => {
    expect(await finishCheck(await migration.compare(), type, '2')).toMatchObject({ rowsChecked: 6, differences: [] });
    await job.onEachShard(`
      UPDATE %t SET amount = 1.00 WHERE id = 1; UPDATE %t SET big = 7 - big WHERE id IN (3, 4);
      UPDATE %t SET note = '' WHERE id = 2; UPDATE %t SET span = '24 hours' WHERE id = 6`);
    const { differences } = await finishCheck(await migration.compare(), type, '2');
    expect(differences.map(({ key }) => key).sort()).toEqual(['id=1', 'id=2', 'id=3', 'id=4', 'id=6']);
  });
});
