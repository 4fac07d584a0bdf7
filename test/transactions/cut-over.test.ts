import { expect, test } from 'vitest';
import { Links } from '../../src/database/links.ts';
import { transactionEngine } from '../../src/database/transactions/engine.ts';
import { installRecords, settleBranch } from '../../src/database/transactions/records.ts';
import { resharding } from '../pipeline/resharding-scenario.ts';
import { usePostgres } from '../support/postgres.ts';

const postgres = usePostgres({ max_prepared_transactions: '5' });

const waitsFor = (id) => ({
  done: false,
  message: expect.stringContaining(`${id} is unresolved on storage unit ds_1`),
});

test('no fence stays up in front of a branch that may yet commit or be undone', async () => {
  const job = await resharding(postgres);
  const { ds_1: unit } = job.units;
  const [links, endpoint] = [new Links('test', job.signal), unit.endpoint('ds_1')];
  const { undo } = transactionEngine(endpoint);
  await job.run(async (synced) => {
    await unit.query(`BEGIN; INSERT INTO t_1 VALUES (999, 9); PREPARE TRANSACTION 'prepared'`);
    expect(await synced.switchTo('new', job.traffic(), 400)).toMatchObject(waitsFor('prepared'));
    await unit.query(`COMMIT PREPARED 'prepared'`);

    await links.use(endpoint, async (link) => {
      await installRecords(link, endpoint);
      await undo.equip(link, { table: 't_1' });
    });
    const hold = () => unit.query(`BEGIN; ${undo.start('late')}; UPDATE t_1 SET n = -1 WHERE id = 1; COMMIT`);
    expect(await synced.switchTo('new', job.traffic({ hold }), 2000)).toMatchObject(waitsFor('late'));
    expect(await synced.stopWriting(400)).toMatchObject(waitsFor('late'));
    expect(await job.fences()).toEqual({ old: 'open', new: 'standby' });
    await settleBranch(links, endpoint, 'BASE', 'late', false);
    await job.switchTo(synced, 'new');
  });
  expect(await job.rows('new')).toEqual(expect.arrayContaining(['(1,1)', '(999,9)']));
  await job.expectEqual();
});
