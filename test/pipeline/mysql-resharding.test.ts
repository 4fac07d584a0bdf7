import { expect, test } from 'vitest';
import { estimate } from '../../src/pipeline/resharding/estimate.ts';
import { byFlavor, useOwnMariaDb } from '../support/mariadb.ts';
import { LIMIT, modulo, ROWS, resharding, twoToThree } from './resharding-scenario.ts';
import { finishCheck } from './scenario.ts';

const mariadb = useOwnMariaDb();

const TRIGGERS = 'SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE()';
const bound = { referenceGroup: 'g' };

test('counters overtake each other both ways, under an open check, and a rollback leaves no trace', async () => {
  const job = await resharding(
    mariadb,
    `CREATE TABLE %t (id bigint AUTO_INCREMENT PRIMARY KEY, n int NOT NULL) COMMENT 'mine'`,
  );
  const definitions = async (side) => (await job.on(side, 'SHOW CREATE TABLE %t')).map(([[, text]]) => text);
  await job.run(async (synced) => {
    for (const [side, id] of [
      ['new', 600],
      ['old', 1200],
    ]) {
      await job.on(
        synced.live,
        `INSERT INTO %t VALUES (6 + ${id / 100} + %i, 0), (${id}, 0); DELETE FROM %t WHERE id = ${id}`,
      );
      const comparison = await synced.compare();
      await job.switchTo(synced, side);
      expect((await finishCheck(comparison)).differences).toEqual([]);
      for (const text of await definitions(side))
        expect(text).toMatch(new RegExp(`AUTO_INCREMENT=${id + 1} .*COMMENT='mine'$`));
      await job.expectEqual();
    }
  });
  await job.cleanUp('rollback');
  expect([await job.tables(), await job.everywhere(TRIGGERS)]).toEqual([['t_0', 't_1'], []]);
});

test('a counter moves even where no row of defaults would be taken', async () => {
  const job = await resharding(
    mariadb,
    'CREATE TABLE %t (id int AUTO_INCREMENT PRIMARY KEY, n int NOT NULL CHECK (n > 0)) AUTO_INCREMENT = 77',
  );
  await job.apply();
  for (const [[, text]] of await job.on('new', 'SHOW CREATE TABLE %t')) expect(text).toContain('AUTO_INCREMENT=77');
});

test('a long writer is named and undoes the attempt; a prepared one holds the switch off until it ends', async () => {
  const job = await resharding(mariadb);
  await job.run(async (synced) => {
    const client = await job.units.ds_1.connect();
    await client.query(`XA START 'x'; INSERT INTO t_1 VALUES (999, 9)`);
    const setback = (message) => ({ reason: 'LongTransaction', message: expect.stringMatching(message) });
    expect(await synced.switchTo('new', job.traffic(), 500)).toMatchObject(setback(/ds_1, session \d+ \(user ral/));
    expect([await job.fences(), await job.units.ds_1.waiting()]).toEqual([{ old: 'open', new: 'standby' }, []]);
    const hold = async () => void (await client.query(`XA END 'x'; XA PREPARE 'x'`));
    expect(await synced.switchTo('new', job.traffic({ hold }), 500)).toMatchObject(setback(/XA transaction X'78'/));
    await client.query(`XA COMMIT 'x'`);
    await job.switchTo(synced, 'new');
  });
  expect(await job.rows('new')).toContain('(999,9)');
});

test('bound tables keep their foreign keys and checks, under names of their own, however a column is capitalized', async () => {
  const lines = `CREATE TABLE %t (ID bigint, line int, PRIMARY KEY (id, line), CONSTRAINT positive_%t CHECK (line > 0),
      FOREIGN KEY (id) REFERENCES t_%i (id));
    INSERT INTO %t SELECT id, 1 FROM t_%i`;
  const job = await resharding(mariadb, [ROWS, lines], [twoToThree('t', bound), twoToThree('u', bound)]);
  await job.run(async (synced) => {
    await job.on('old', 'UPDATE %t SET n = 0');
    await job.switchTo(synced, 'new');
    await expect(job.on('new', 'DELETE FROM %t')).rejects.toThrow(/`u_ibfk_1_u_v2_0` .* REFERENCES `t_v2_0`/);
    await expect(job.on('new', 'UPDATE %t SET line = 0', 1)).rejects.toThrow('positive_u_v2_0');
    await job.on('new', 'UPDATE %t SET n = 1');
    await job.switchTo(synced, 'old');
  });
  await job.expectEqual();
  await job.cleanUp('rollback');
  job.plan.tables = [twoToThree('t')];
  expect((await job.failure()).message).toMatch(/referenced by the foreign key u_0_ibfk_1 of u_0, which stays/);
});

test('what cannot be carried is refused before anything is changed, and later DDL halts the cut-over', async () => {
  const job = await resharding(mariadb);
  for (const [change, undo, message] of [
    ['CREATE VIEW v AS SELECT * FROM %t', 'DROP VIEW v', /used by the view v/],
    ['CREATE TRIGGER audit AFTER INSERT ON %t FOR EACH ROW DO 1', 'DROP TRIGGER audit', /would fire for copied/],
    ['ALTER TABLE %t ALTER n SET DEFAULT %i', 'ALTER TABLE %t ALTER n SET DEFAULT NULL', /t_1 is unlike ds_0\.t_0/],
  ]) {
    await job.on('old', change);
    expect((await job.failure()).message).toMatch(message);
    await job.on('old', undo);
  }
  const other = await mariadb.database();
  const shard = `${job.units.ds_0.name}.t_0`;
  await other.query(`CREATE VIEW report AS SELECT * FROM ${shard}; CREATE TABLE child LIKE ${shard};
                     ALTER TABLE child ADD CONSTRAINT far FOREIGN KEY (id) REFERENCES ${shard} (id)`);
  const { message } = await job.failure();
  expect(message).toContain(`the view ${other.name}.report`);
  expect(message).toContain(`the foreign key far of ${other.name}.child`);
  await other.query('DROP VIEW report; DROP TABLE child');
  expect(await job.everywhere('SHOW TABLES')).toEqual(['t_0', 't_1']);
  const hold = () => job.on('old', 'CREATE INDEX i ON %t (n)');
  const error = await job.failure((synced) => synced.switchTo('new', job.traffic({ hold }), LIMIT));
  expect(error.message).toMatch(/lacks the KEY \(`n`\)/);
  expect(await job.fences()).toEqual({ old: 'open', new: 'standby' });
  await job.on('new', 'CREATE INDEX i ON %t (n)');
  await job.apply();
});

test('a run that ends between making a table and claiming it is no obstacle', async () => {
  const job = await resharding(mariadb);
  const reader = await job.units.ds_1.connect();
  await reader.query('BEGIN; SELECT * FROM t_1');
  expect((await job.failure()).message).toMatch(/long transaction or query on t_1/);
  await reader.end();
  await job.units.ds_1.query(`CREATE TABLE t_v2_1 (id int) COMMENT '[ral-operator: made]'`);
  await job.apply();
  await job.expectEqual();
});

test('the trial table of a preflight that was cut off is dropped, and that of a running one is not', async () => {
  const job = await resharding(mariadb);
  const [orphan, inUse] = ['ral_operator_trial_00000000', 'ral_operator_trial_11111111'];
  const other = await job.units.ds_1.connect();
  await other.query(`DO GET_LOCK('${inUse}', 0); CREATE TABLE ${inUse} (id int); CREATE TABLE ${orphan} (id int)`);
  await job.apply();
  expect(await job.units.ds_1.column(`SHOW TABLES LIKE 'ral_operator_trial%'`)).toEqual([inUse]);
  await other.end();
});

test('the documented grants are enough', async () => {
  const job = await resharding(mariadb);
  const rights =
    'SELECT, INSERT, UPDATE, DELETE, CREATE, ALTER, DROP, INDEX, CREATE TEMPORARY TABLES, TRIGGER, REFERENCES, SHOW VIEW';
  await mariadb.administer(
    `CREATE USER mover IDENTIFIED BY '${mariadb.server.password}';
     GRANT REPLICATION SLAVE, REPLICATION CLIENT ${byFlavor('', ', XA_RECOVER_ADMIN')} ON *.* TO mover`,
  );
  for (const { connection } of job.plan.endpoints) {
    await mariadb.administer(`GRANT ${rights} ON ${connection.database}.* TO mover`);
    connection.user = 'mover';
  }
  expect((await job.failure()).message).toContain('Set log_bin_trust_function_creators');
  await mariadb.administer('SET GLOBAL log_bin_trust_function_creators = ON');
  await job.apply();
  await job.cleanUp('commit');
  await job.expectEqual();
  expect(await job.fences()).toEqual({ old: 'standby', new: 'open' });
});

test('a large table is sampled all along its key', async () => {
  const job = await resharding(
    mariadb,
    `CREATE TABLE %t (id int PRIMARY KEY, n int); INSERT INTO %t SELECT i, (i - 1) DIV 200000 FROM generate_series(1, 600000) AS i; ANALYZE TABLE %t`,
    [{ ...twoToThree('t', {}, { column: 'n' }), from: modulo('t', 't', 1) }],
  );
  const [{ rows, shards }] = await estimate(job.plan, job.signal);
  for (const shard of shards) expect(shard.rows / rows).toBeCloseTo(1 / 3, 1);
});
