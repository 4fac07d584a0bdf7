import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { spawnRal } from '../support/cli.ts';
import { useEngines } from '../support/engines.ts';
import { useOwnMariaDb } from '../support/mariadb.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { edit, resource } from '../support/resources.ts';
import { createShop, JOB, limit, NO_LIMIT } from './shop.ts';

const { postgres, engines } = useEngines({}, useOwnMariaDb);

async function standalone(rows = undefined, servers = postgres) {
  const folder = scratchFolder();
  const store = await DirectoryStore.open(folder);
  const start = () => spawnRal(['standalone', '--state-dir', folder]);
  const operator = start();
  const shop = await createShop(servers, store, ['--state-dir', folder], rows);
  return { ...shop, folder, store, operator, start, jobIs: (state) => reaches(store, 'MigrationJob', JOB, state) };
}

test.for(engines)(
  '$engine: a script that migrates, checks and commits runs unattended, and stays finished',
  async (servers) => {
    const shop = await standalone(2000, servers);
    await shop.wait(`${shop.script} CHECK MIGRATION ${JOB}; COMMIT MIGRATION ${JOB}`);
    await shop.expectEveryRowOnItsShard();
    expect(await shop.leftovers()).toEqual([]);
    expect(await shop.status()).toMatchObject({ phase: 'Committed', progress: { rowsCopied: 2002, percent: 100 } });
    expect((await shop.store.list('ConsistencyCheck'))[0].status).toMatchObject({ result: 'Match', rowsChecked: 2002 });
    expect(await shop.show('SHOW MIGRATION LIST')).toEqual([]);
    await expect.poll(async () => (await shop.store.list('Secret')).length).toBe(1);
    await expect.poll(async () => (await shop.store.get('MigrationJob', JOB)).metadata.finalizers ?? []).toEqual([]);
    expect(await shop.operator.stop()).toBe(0);
    const said = shop.operator.stderr + readFileSync(join(shop.folder, 'events.log'), 'utf8');
    expect(said).toContain('Committed');
    expect(said).not.toContain(servers.server.password);
  },
);

test.for(engines)(
  '$engine: a job stops, starts, takes a new rate, and survives SIGKILL and a crash of the database',
  async (servers) => {
    const shop = await standalone(20_000, servers);
    await shop.exec(`${limit(10)}; ${shop.script}`);
    await expect
      .poll(async () => (await shop.status()).progress)
      .toMatchObject({
        rowsPerSecond: expect.any(Number),
        secondsLeft: expect.any(Number),
        retainedLogBytes: expect.any(Number),
      });
    await shop.wait(`STOP MIGRATION ${JOB}`);
    expect(await shop.show(`SHOW MIGRATION STATUS ${JOB}`)).toMatchObject([
      { status: 'EXECUTE_INVENTORY_TASK', active: 'false' },
    ]);
    const sessions = servers.pick(
      `SELECT pid FROM pg_stat_activity WHERE application_name LIKE 'ral:j%' AND datname = current_database()`,
      'SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()',
    );
    await expect.poll(() => shop.ds0.column(sessions)).toEqual([]);
    await shop.legacy.query('UPDATE t_order SET user_id = -1 WHERE order_id % 100 = 0');
    await shop.exec(`START MIGRATION ${JOB}`);
    await shop.jobIs(/^Waiting Copying/);
    await shop.operator.stop('SIGKILL');
    shop.start();
    await shop.exec(NO_LIMIT);
    await shop.jobIs(/^Ready Following/);

    await servers.server.stop();
    await shop.jobIs(/^Waiting Retrying/);
    await servers.server.start();
    for (const database of [shop.legacy, shop.ds0, shop.ds1]) await database.disconnect();
    await shop.legacy.query('DELETE FROM t_order WHERE order_id % 7 = 0');
    await shop.wait(`COMMIT MIGRATION ${JOB}`);
    await shop.expectEveryRowOnItsShard();
  },
);

test('a mismatch names its rows and blocks the commit until a check passes', async () => {
  const shop = await standalone();
  await shop.wait(shop.script);
  await shop.ds0.query(`UPDATE t_order_0 SET note = 'x' WHERE order_id = 4; DELETE FROM t_order_2 WHERE order_id = 6;
                        INSERT INTO t_order_0 VALUES (8000, 0)`);
  const named = /3 rows differ.*Changed order_id=4 \(ds_0.t_order_0\).*Extra order_id=8000.*Missing order_id=6/;
  expect(await shop.tryExec(`CHECK MIGRATION ${JOB}`, '--wait')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(named),
  });
  expect(await shop.show(`SHOW MIGRATION CHECK STATUS ${JOB}`)).toMatchObject([
    { result: 'false', finished_percentage: '100', error_message: expect.stringMatching(named) },
  ]);
  await edit(shop.store, 'MigrationJob', JOB, ({ spec }) => Object.assign(spec, { goal: 'Committed' }));
  await shop.jobIs(/^Stalled CheckFailed/);

  // A new runner reads the checks afresh, so the stall after the pause is not a stale one.
  await shop.wait(`STOP MIGRATION ${JOB}; DROP MIGRATION CHECK ${JOB}`);
  await shop.exec(`START MIGRATION ${JOB}`);
  await shop.jobIs(/^Stalled CheckFailed.*check-\d found differences/);

  await shop.legacy.query('UPDATE t_order SET note = note WHERE order_id IN (4, 6)');
  await shop.ds0.query('DELETE FROM t_order_0 WHERE order_id = 8000');
  await shop.wait(`CHECK MIGRATION ${JOB} BY TYPE(NAME='CRC32_MATCH')`);
  await shop.jobIs(/^Ready Committed/);
  await shop.expectEveryRowOnItsShard();
});

test('a check stops, resumes where it was, and can be dropped; force commits past one', async () => {
  const shop = await standalone(20_000);
  await shop.wait(shop.script);
  const check = `CHECK MIGRATION ${JOB} BY TYPE(NAME='DATA_MATCH', PROPERTIES('chunk-size'='200'))`;
  const status = async () => (await shop.store.list('ConsistencyCheck')).at(-1).status;
  await shop.exec(`${limit(10)}; ${check}`);
  await expect.poll(async () => (await status())?.rowsChecked ?? 0).toBeGreaterThan(0);
  await shop.wait(`STOP MIGRATION CHECK ${JOB}`);
  expect(await status()).toMatchObject({ phase: 'Running', resumeFrom: expect.any(String) });
  // Only a check that started over would see this.
  await shop.ds1.query('DELETE FROM t_order_1 WHERE order_id = 1');
  await shop.operator.stop('SIGKILL');
  shop.start();
  await shop.wait(`${NO_LIMIT}; START MIGRATION CHECK ${JOB}`);
  expect(await status()).toMatchObject({ result: 'Match', rowsChecked: 20_002 });

  await shop.exec(`${limit(1)}; ${check}; COMMIT MIGRATION ${JOB}`);
  await shop.jobIs(/^Waiting WaitingForCheck/);
  await expect.poll(async () => (await status())?.phase).toBe('Running');
  await shop.wait(`FORCE COMMIT MIGRATION ${JOB}`);
  await expect.poll(async () => (await status()).result).toBe('Error');
});

test('dropping a running check releases its snapshot', async () => {
  const shop = await standalone();
  await shop.wait(shop.script);
  const snapshots = () =>
    shop.ds0.column(
      `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'`,
    );
  await shop.exec(`${limit(1)}; CHECK MIGRATION ${JOB}`);
  await reaches(shop.store, 'ConsistencyCheck', `${JOB}.check-1`, /^Waiting Comparing/);
  await expect.poll(snapshots).not.toEqual([]);
  await shop.wait(`DROP MIGRATION CHECK ${JOB}`);
  await expect.poll(snapshots, { timeout: 10_000 }).toEqual([]);
});

test.for(engines)(
  '$engine: a rollback removes what the job made, and the table can be migrated again',
  async (servers) => {
    const shop = await standalone(2000, servers);
    await shop.wait(shop.script);
    await shop.wait(`ROLLBACK MIGRATION ${JOB}`);
    expect([...(await shop.targetTables()), ...(await shop.leftovers())]).toEqual([]);
    await shop.wait('MIGRATE TABLE legacy.t_order INTO t_order');
    await shop.expectEveryRowOnItsShard();
  },
);

test('deleting a job with its units and their Secret releases the slot and keeps the rows', async () => {
  const shop = await standalone();
  await shop.wait(shop.script);
  await shop.operator.stop();
  await shop.store.delete('Secret', 'shop-postgres');
  for (const kind of ['StorageUnit', 'ShardingRule', 'LogicalDatabase', 'MigrationJob']) {
    for (const { metadata } of await shop.store.list(kind)) await shop.store.delete(kind, metadata.name);
  }
  shop.start();
  await expect.poll(() => shop.store.list('MigrationJob')).toEqual([]);
  expect(await shop.leftovers()).toEqual([]);
  await shop.expectEveryRowOnItsShard();
  await expect.poll(() => shop.store.list('Secret')).toEqual([]);
});

test('each obstacle is a condition with its remedy, and mending it is enough', async () => {
  const shop = await standalone();
  const setPassword = (password) =>
    edit(shop.store, 'Secret', 'shop-postgres', (stored) => Object.assign(stored, { stringData: { password } }));
  await setPassword('wrong');
  await shop.legacy.query('ALTER TABLE t_order RENAME TO hidden');
  await shop.exec(shop.script.replace('SHARDING_COLUMN=order_id', 'SHARDING_COLUMN=typo'));
  await shop.jobIs(/^Stalled WrongPassword.*password in its Secret/);
  await setPassword(postgres.server.password);
  await shop.jobIs(/^Stalled SourceTableNotFound/);
  await shop.legacy.query('ALTER TABLE hidden RENAME TO t_order');
  await shop.jobIs(/^Stalled Unroutable.*typo/);
  expect([...(await shop.targetTables()), ...(await shop.leftovers())]).toEqual([]);
  await edit(shop.store, 'ShardingRule', 'shop.t-order', ({ spec }) =>
    Object.assign(spec.auto, { column: 'order_id' }),
  );
  const { spec } = await shop.jobIs(/^Ready Following/);
  await shop.expectEveryRowOnItsShard();

  await shop.store.create(resource('MigrationJob', 'twin', spec));
  await reaches(shop.store, 'MigrationJob', 'twin', /^Stalled Duplicate/);
  await edit(shop.store, 'MigrationJob', 'twin', (twin) => Object.assign(twin.spec, { goal: 'RolledBack' }));
  await reaches(shop.store, 'MigrationJob', 'twin', /^Ready RolledBack/);
  await shop.wait(`CHECK MIGRATION ${JOB}`);
});

test('a table without a rule goes whole to one unit', async () => {
  const shop = await standalone();
  await shop.wait(shop.script.replace('INTO t_order', 'INTO plain'));
  expect(await shop.ds0.value('SELECT count(*) FROM plain')).toBe('2002');
});

test('a rollback finds the slot after the source was pointed at another database', async () => {
  const shop = await standalone();
  await shop.wait(shop.script);
  const other = await postgres.database();
  await other.query('CREATE TABLE t_order (order_id bigint PRIMARY KEY)');
  await edit(shop.store, 'StorageUnit', 'legacy', ({ spec }) =>
    Object.assign(spec.connection, { database: other.name }),
  );
  await shop.jobIs(/^Stalled ChangeLogLost.*point it back/);
  await shop.wait(`ROLLBACK MIGRATION ${JOB}`);
  expect(await shop.leftovers()).toEqual([]);
});

test('a job that fills groups writes to their write units', async () => {
  const shop = await standalone();
  const { host, port, user, database } = (await postgres.database()).connection;
  const group = `REGISTER STORAGE UNIT a_replica (HOST='${host}', PORT=${port}, DB='${database}', USER='${user}',
      PASSWORD=SECRET('shop-postgres', 'password'));
    CREATE READWRITE_SPLITTING RULE g (WRITE_STORAGE_UNIT=ds_1, READ_STORAGE_UNITS(a_replica));
    CREATE SHARDING`;
  const script = shop.script.replace('CREATE SHARDING', group).replace('(ds_0, ds_1)', '(ds_0, g)');
  await shop.wait(`${script} COMMIT MIGRATION ${JOB}`);
  expect((await shop.store.get('ShardingRule', 'shop.t-order')).spec.auto.storageUnits).toEqual(['ds_0', 'g']);
  await shop.expectEveryRowOnItsShard();

  await shop.legacy.query('CREATE TABLE note (id int PRIMARY KEY); INSERT INTO note VALUES (1)');
  const target = (storageUnit) => ({
    database: 'shop',
    source: { storageUnit: 'legacy', table: 'note' },
    target: { table: `on_${storageUnit}`, storageUnit },
  });
  await shop.store.create(resource('MigrationJob', 'on-group', target('g')));
  await shop.store.create(resource('MigrationJob', 'on-replica', target('a_replica')));
  await reaches(shop.store, 'MigrationJob', 'on-replica', /^Stalled TargetIsReadUnit/);
  await reaches(shop.store, 'MigrationJob', 'on-group', /^Ready/);
  expect(await shop.ds1.value('SELECT count(*) FROM on_g')).toBe('1');
});
