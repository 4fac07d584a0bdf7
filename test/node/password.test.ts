import { expect, test } from 'vitest';
import { runRal } from '../support/cli.ts';
import { usePostgres } from '../support/postgres.ts';
import { createShop, startStandalone, unitClause } from './proxies.ts';

const postgres = usePostgres();

test('a wrong password from ral exec never goes live, and a right one does', async () => {
  const { proxy, another, folder } = await startStandalone();
  const { ds0 } = await createShop(postgres, proxy);
  const alter = (password) =>
    runRal([
      'exec',
      '--state-dir',
      folder,
      '--wait',
      `USE shop; ALTER STORAGE UNIT ${unitClause('ds_0', ds0, password)}`,
    ]);

  expect(await alter('wrong')).toMatchObject({ code: 1, stderr: expect.stringContaining('authentication failed') });
  const late = await another('late');
  expect(await (await late.connect()).value('SELECT count(*) FROM t_order')).toBe('0');

  await ds0.query(`ALTER ROLE CURRENT_USER PASSWORD 'changed'`);
  expect(await alter('changed')).toMatchObject({ code: 0 });
  await ds0.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid()`);
  await expect.poll(async () => (await late.connect()).value('SELECT count(*) FROM t_order WHERE id = 0')).toBe('0');
});
