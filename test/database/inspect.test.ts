import { expect, test, vi } from 'vitest';
import { StalledError } from '../../src/api/errors.ts';
import { everyTableHoldingRows, probe, replicationState, tablesHoldingRows } from '../../src/database/inspect.ts';
import { freePort } from '../../src/database/postgres/embedded.ts';
import { usePostgres } from '../support/postgres.ts';

const postgres = usePostgres();

test('a probe reports the version', async () => {
  expect(await probe((await postgres.database()).endpoint())).toEqual({
    serverVersion: expect.stringMatching(/^\d\d\.\d+/),
  });
});

test.each([
  ['WrongPassword', /password in its Secret/, { password: 'hunter2' }, {}],
  ['DatabaseNotFound', /Create the database/, {}, { database: 'absent' }],
  ['TlsFailed', /tls section/, {}, { tls: { mode: 'require' } }],
])('a probe stalls with %s and the remedy', async (reason, remedy, credentials, connection) => {
  const good = (await postgres.database()).endpoint('ds_0');
  const error = await probe({ ...good, ...credentials, connection: { ...good.connection, ...connection } }).catch(
    (failure) => failure,
  );
  expect(error).toMatchObject({ reason, message: expect.stringMatching(remedy) });
  expect(error.message).toContain('ds_0');
  expect(error.message).not.toContain('hunter2');
});

test("the process's own PGPASSWORD is never sent", async () => {
  const { password, ...endpoint } = (await postgres.database()).endpoint();
  vi.stubEnv('PGPASSWORD', password);
  await expect(probe(endpoint)).rejects.toThrow(/asks for a password/);
  vi.unstubAllEnvs();
});

test('a server that is down is worth waiting for', async () => {
  const good = (await postgres.database()).endpoint();
  const error = await probe({ ...good, connection: { ...good.connection, port: await freePort() } }).catch((e) => e);
  expect(error.message).toMatch(/cannot be reached/);
  expect(error).not.toBeInstanceOf(StalledError);
});

test('filled tables are found in any schema', async () => {
  const database = await postgres.database();
  await database.query(`CREATE SCHEMA s; CREATE TABLE s."a""b" AS SELECT 1; CREATE TABLE empty (id int)`);
  expect(await tablesHoldingRows(database.endpoint(), ['empty', 'a"b', 'absent', 'pg_class'])).toEqual(['a"b']);
});

test('vetting and measuring a group needs no privilege', async () => {
  const database = await postgres.database();
  await database.query(`CREATE USER plain PASSWORD 'plain'; CREATE TABLE hidden AS SELECT 1;
    CREATE TABLE shown AS SELECT 1; CREATE TABLE empty (id int); GRANT SELECT ON shown, empty TO plain`);
  const endpoint = { unit: 'ds_0', connection: { ...database.connection, user: 'plain' }, password: 'plain' };
  expect(await everyTableHoldingRows(endpoint)).toEqual(['public.shown']);
  const { origin } = await replicationState(database.endpoint(), 'writer');
  expect(await replicationState(endpoint, 'reader')).toMatchObject({ isStandby: false, origin });
});
