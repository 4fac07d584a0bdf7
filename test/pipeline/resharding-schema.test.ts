import { beforeAll, expect, test } from 'vitest';
import { usePostgres } from '../support/postgres.ts';
import { LIMIT, ROWS, resharding, twoToThree } from './resharding-scenario.ts';

const postgres = usePostgres();

beforeAll(async () => {
  const database = await postgres.database();
  await database.query(`CREATE ROLE keeper; CREATE ROLE "App"; CREATE ROLE stranger;
                        CREATE ROLE mover_0 LOGIN REPLICATION PASSWORD 'secret';
                        CREATE ROLE mover_1 LOGIN REPLICATION PASSWORD 'secret'`);
  await database.disconnect();
});

const AUDIT = `CREATE TABLE audit (id bigint); GRANT ALL ON audit TO PUBLIC;
  CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO audit VALUES (NEW.id); RETURN NEW; END'`;
const TRIGGER = 'CREATE TRIGGER audit AFTER INSERT ON %t FOR EACH ROW EXECUTE FUNCTION audit()';

test('the new tables behave as the old', async () => {
  const job = await resharding(
    postgres,
    `${ROWS}; ALTER TABLE %t ADD s serial, ADD note text DEFAULT 'it''s', ADD CONSTRAINT sane_%t CHECK (n > -5),
       ADD CONSTRAINT big_%t CHECK (id > 100) NOT VALID, SET (fillfactor = 70), ALTER note SET STORAGE MAIN,
       ALTER n SET STATISTICS 7, ENABLE ROW LEVEL SECURITY; ALTER TABLE %t OWNER TO keeper;
     CREATE INDEX by_n_%t ON %t (n); ALTER TABLE %t CLUSTER ON by_n_%t; ${TRIGGER};
     ${TRIGGER.replace('audit', 'idle')}; ALTER TABLE %t DISABLE TRIGGER idle;
     CREATE POLICY low ON %t TO "App" USING (id < 10 OR EXISTS (SELECT FROM audit WHERE audit.id = %t.id)) WITH CHECK (true);
     GRANT SELECT, INSERT, UPDATE (n) ON %t TO "App"; GRANT USAGE ON SEQUENCE %t_s_seq TO "App";
     COMMENT ON TABLE %t IS 'all ''em'; COMMENT ON COLUMN %t.n IS 'n'; COMMENT ON INDEX by_n_%t IS 'quick';
     COMMENT ON CONSTRAINT sane_%t ON %t IS 'sane'; COMMENT ON TRIGGER audit ON %t IS 'spy';
     ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO stranger`,
    undefined,
    AUDIT,
  );
  await job.run(async (synced) => {
    await job.switchTo(synced, 'new');
    await job.units.ds_0.query('SET ROLE "App"; INSERT INTO t_v2_0 VALUES (300, 0)');
    expect(await job.units.ds_0.column('SELECT id FROM t_v2_0 ORDER BY id')).toEqual(['3', '6', '9', '300']);
    await expect(job.units.ds_0.query('DELETE FROM t_v2_0')).rejects.toThrow(/permission denied/);
    await job.units.ds_0.query('RESET ROLE');
    await synced.round();
  });
  await job.expectEqual();
  expect(await job.everywhere('TABLE audit')).toEqual(['300']);
  const { ds_1 } = job.units;
  expect(
    await ds_1.query(`SELECT relowner::regrole, reloptions, obj_description(oid), col_description(oid, 2), reltuples,
                             has_table_privilege('stranger', oid, 'SELECT'), obj_description('by_n_t_v2_1'::regclass)
                      FROM pg_class WHERE relname = 't_v2_1'`),
  ).toEqual([['keeper', '{fillfactor=70}', "all 'em", 'n', '67', 'f', 'quick']]);
  expect(
    await ds_1.column(
      `SELECT conname FROM pg_constraint WHERE conrelid = 't_v2_1'::regclass AND contype <> 'n' ORDER BY 1`,
    ),
  ).toEqual(['big_t_v2_1', 'sane_t_v2_1', 't_pkey_t_v2_1']);
});

test('definitions that the server spells anew when it reads them back count as the same', async () => {
  const job = await resharding(
    postgres,
    `${ROWS}; ALTER TABLE %t ADD state varchar(9) CHECK (state IN ('a', 'b')), ADD CHECK (n BETWEEN 0 AND 999 AND id > 0);
     CREATE INDEX open_%t ON %t (n) WHERE state IN ('a', 'b'); COMMENT ON INDEX open_%t IS 'few';
     CREATE POLICY p ON %t USING (state IN ('a', 'b'))`,
  );
  await job.apply();
  await job.on('old', `ALTER POLICY p ON %t USING (state IN ('a', 'c'))`);
  expect(await job.failure()).toMatchObject({ reason: 'SchemaChanged' });
});

const LINES = `CREATE TABLE %t (line int NOT NULL, id bigint REFERENCES t_%i ON DELETE CASCADE);
  CREATE UNIQUE INDEX by_line_%t ON %t (line); ALTER TABLE %t REPLICA IDENTITY USING INDEX by_line_%t;
  INSERT INTO %t SELECT 1000 + id, id FROM t_%i`;
const bound = { referenceGroup: 'orders' };

test('bound tables move together and keep their foreign key', async () => {
  const job = await resharding(postgres, [ROWS, LINES], [twoToThree('t', bound), twoToThree('u', bound)]);
  await job.run(async (synced) => {
    await job.on('old', 'DELETE FROM %t WHERE id > 150');
    await job.switchTo(synced, 'new');
    await job.on('new', 'DELETE FROM %t WHERE id > 100');
    await job.switchTo(synced, 'old');
  });
  expect(await job.rows('old', 1)).toHaveLength(100);
  await job.expectEqual();
  await job.cleanUp('rollback');

  job.plan.tables[1] = twoToThree('u', bound, { ...bound, column: 'line' });
  expect((await job.failure()).message).toMatch(/foreign key u_id_fkey from u to t would span shards/);
  job.plan.tables = [twoToThree('t')];
  expect((await job.failure()).message).toMatch(
    /referenced by the foreign key u_0_id_fkey of public\.u_0, which stays/,
  );
  job.plan.tables = [twoToThree('u')];
  expect((await job.failure()).message).toMatch(/foreign key u_0_id_fkey to public\.t_0, which stays/);
});

test('what cannot be carried is refused with its remedy, before anything is changed', async () => {
  const job = await resharding(postgres, ROWS, [twoToThree('t', {}, { units: ['ds_2'] })]);
  await job.units.ds_1.query(AUDIT);
  await job.units.ds_0.query(AUDIT);
  const cases = [
    ['CREATE VIEW v AS TABLE %t', 'DROP VIEW v', /used by view public\.v, .* make it again/],
    ['CREATE RULE r AS ON DELETE TO %t DO INSTEAD NOTHING', 'DROP RULE r ON %t', /has the rule r\./],
    ['CREATE PUBLICATION feed FOR TABLE %t', 'DROP PUBLICATION feed', /in the publication feed/],
    [`${TRIGGER}; ALTER TABLE %t ENABLE ALWAYS TRIGGER audit`, 'DROP TRIGGER audit ON %t', /would fire for copied/],
    [TRIGGER, 'DROP TRIGGER audit ON %t', /ds_2: function public\.audit\(\) does not exist/],
    ['CREATE INDEX i ON %t ((n + %i))', 'DROP INDEX i', /ds_1\.t_1 is unlike ds_0\.t_0: it has the index/],
    [
      `CREATE TABLE o (id serial); ALTER TABLE %t ALTER n SET DEFAULT nextval('o_id_seq')`,
      'DROP TABLE o CASCADE',
      /shares the sequence public\.o_id_seq with public\.o/,
    ],
    [
      'CREATE TABLE p (LIKE %t); ALTER TABLE %t INHERIT p',
      'ALTER TABLE %t NO INHERIT p; DROP TABLE p',
      /part of another/,
    ],
    ['ALTER TABLE %t REPLICA IDENTITY NOTHING', 'ALTER TABLE %t REPLICA IDENTITY DEFAULT', /Add a primary key/],
  ];
  for (const [change, undo, message] of cases) {
    await job.on('old', change);
    const error = await job.failure(undefined, { beforeChanges: () => expect.unreachable(change) });
    expect(error).toMatchObject({ reason: expect.any(String), message: expect.stringMatching(message) });
    await job.on('old', undo);
  }
  expect([await job.tables(), await job.logs()]).toEqual([['audit', 'audit', 't_0', 't_1'], []]);
});

test('a second job on the same table is refused', async () => {
  const job = await resharding(postgres);
  await job.run();
  const first = job.plan.id;
  job.plan.id = 'j0401other';
  expect(await job.failure()).toMatchObject({ reason: 'TableInUse', message: expect.stringContaining(first) });
});

test('DDL on a source halts the job before the cut-over, also at the last moment', async () => {
  const job = await resharding(postgres, ROWS, undefined, AUDIT);
  const switchOver = (traffic) => (synced) => synced.switchTo('new', job.traffic(traffic), LIMIT);
  for (const [change, undo, message] of [
    ['CREATE INDEX i ON %t (n)', 'DROP INDEX i', /lacks the index USING btree \(n\)\. Make the same change/],
    ['ALTER TABLE %t ADD CONSTRAINT c CHECK (n > 0)', 'ALTER TABLE %t DROP CONSTRAINT c', /lacks the constraint CHECK/],
    ['ALTER TABLE %t ADD zone text', 'ALTER TABLE %t DROP zone', /lacks the column zone text/],
    [TRIGGER, 'DROP TRIGGER audit ON %t', /lacks the TRIGGER audit/],
  ]) {
    const error = await job.failure(async (synced) => {
      await job.on('old', change);
      await switchOver()(synced);
    });
    expect(error).toMatchObject({ reason: 'SchemaChanged', message: expect.stringMatching(message) });
    await job.on('old', undo);
  }
  expect(job.calls).not.toContain('hold');
  const grant = 'GRANT SELECT ON %t TO stranger';
  expect((await job.failure(switchOver({ hold: () => job.on('old', grant) }))).message).toMatch(/lacks the grant/);
  expect([job.calls.at(-1), await job.fences()]).toEqual(['release', { old: 'open', new: 'standby' }]);
  await job.on('new', grant);
  await job.apply();
});

test("each unit's own user is enough, if it owns the tables", async () => {
  const job = await resharding(postgres, `${ROWS}; ALTER TABLE %t ADD s serial; ALTER TABLE %t OWNER TO mover_%i`);
  for (const [at, endpoint] of job.plan.endpoints.entries()) {
    const [user, database] = [`mover_${at}`, job.units[endpoint.unit]];
    await database.query(
      `GRANT CREATE ON DATABASE ${database.name} TO ${user}; GRANT CREATE ON SCHEMA public TO ${user}`,
    );
    endpoint.connection.user = user;
    endpoint.password = 'secret';
  }
  await job.apply();
  await job.cleanUp('commit');
  await job.expectEqual();
  const owners = await job.on('new', `SELECT tableowner FROM pg_tables WHERE tablename = '%t'`);
  expect(owners.flat(2)).toEqual(['mover_0', 'mover_1', 'mover_0']);
  const write = `GRANT ALL ON %t TO "App"; SET LOCAL ROLE "App"; DELETE FROM %t`;
  await expect(job.on('old', write)).rejects.toThrow(/standby/);
});

test('rows that were placed by hints move, with a warning that they cannot go back', async () => {
  const { from, to } = twoToThree();
  const algorithm = { type: 'HINT_INLINE', properties: { 'algorithm-expression': 'ds_${value % 2}' } };
  const hinted = { name: 't', type: 'Sharded', nodes: from.nodes, databaseStrategy: { type: 'Hint', algorithm } };
  const job = await resharding(postgres, ROWS, [{ from: hinted, to }]);
  await job.run(async (synced) => {
    await job.on('old', 'UPDATE %t SET n = 0');
    await job.switchTo(synced, 'new');
  });
  expect(job.progress.warnings).toEqual([expect.stringContaining('no way back')]);
  expect(await job.cleanUp('commit')).toMatchObject({ live: 'new' });
  await job.expectEqual();
});
