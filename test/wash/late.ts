// Statements that a proxy planned and sent before it froze, and that reach the database after a whole job.
import { expect, test } from 'vitest';
import { freeze } from '../support/cli.ts';
import { reaches } from '../support/operator.ts';
import { aes, fullRule, HEX_KEYS, JOBS, KEYS, PREFIX, standalonePeople } from './people.ts';

const ROWS = 20;
const LATE = `note <> 'tardy'`;
const LONG = { timeout: 120_000 };
const TAKEN_EFFECT = /^(08007|1180): the statement may have taken effect/;
const TRY_AGAIN = /^(40001|1213): a job has changed the encryption/;
const ROTATE = `REENCRYPT TABLE WITH RULE ${fullRule(aes(KEYS[1]), HEX_KEYS[1])}`;
const COMMIT = `COMMIT REENCRYPTING '${JOBS.reencrypt}'`;
const ENCRYPT = `CREATE ENCRYPT RULE ${fullRule(aes(KEYS[0]), HEX_KEYS[0])};
                 ENCRYPT TABLE t_user; COMMIT ENCRYPTING '${JOBS.encrypt}'`;
const RESHARDING = 'shop.t-user.reshard-1';
const RESHARD = `RESHARD TABLE t_user BY (STORAGE_UNITS(ds_0, ds_1), SHARDING_COLUMN=id,
                 TYPE(NAME='MOD', PROPERTIES('sharding-count'='4'))); COMMIT RESHARDING ${RESHARDING}`;
const DROP_OLD = `DROP RESHARDING OLD TABLES ${RESHARDING}`;

const on = (table, sql) => sql.replaceAll('t_user', table).replaceAll('t-user', table.replace('_', '-'));

/** Each client gets a connection, and sends one request that has `LATE` in it. Gives their rows or errors. */
async function overtaken(people, clients, job, beforeWaking) {
  const proxy = await people.serve('proxy', 'frozen', '--lease-duration=3');
  const { held, deliver } = people.relay.delay('tardy');
  const outcomes = {};
  for (const [name, client] of Object.entries(clients)) {
    const before = held.length;
    outcomes[name] = client(await proxy.connect()).catch((error) => `${error.errno ?? error.code}: ${error.message}`);
    await expect.poll(() => held.length).toBeGreaterThan(before);
  }
  await freeze(proxy, people.store);
  await job();
  deliver();
  await beforeWaking?.();
  proxy.child.kill('SIGCONT');
  for (const name of Object.keys(outcomes)) outcomes[name] = await outcomes[name];
  return outcomes;
}

export function lateScenarios(engine) {
  async function addAudit(people) {
    for (const sql of ['CREATE TABLE audit (id bigint)', engine.audited]) await people.onShards(() => sql);
  }

  test('a statement that a rotation has overtaken is run again, or fails its transaction', LONG, async () => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    await people.wait(ENCRYPT);
    await addAudit(people);
    const byPhone = (id) => `id = ${id} AND phone = '${PREFIX}${id}' AND ${LATE}`;
    const outcomes = await overtaken(
      people,
      {
        search: (query) => query(`SELECT id FROM t_user WHERE ${byPhone(1)}`),
        prepared: (query) => query(`SELECT id FROM t_user WHERE id = ? AND phone = ? AND ${LATE}`, [2, `${PREFIX}2`]),
        decrypted: (query) => query(`SELECT phone FROM t_user WHERE id = 3 AND ${LATE}`),
        update: (query) => query(`UPDATE t_user SET note = 'new' WHERE ${byPhone(4)}`),
        sparingDelete: (query) => query(`DELETE FROM t_user WHERE id = 5 AND phone <> '${PREFIX}5' AND ${LATE}`),
        async transaction(query) {
          await query('BEGIN');
          await query('SELECT 1');
          try {
            return await query(`DELETE FROM t_user WHERE id = 6 AND phone <> '${PREFIX}6' AND ${LATE}`);
          } finally {
            await query('COMMIT');
          }
        },
        insert: (query) => query(`INSERT INTO t_user (id, phone, note) VALUES (50, 'late', 'tardy')`),
        locking: (query) => query(`SELECT id FROM t_user WHERE ${byPhone(8)} FOR UPDATE`),
        writingFunction: (query) => query(`SELECT audited(id) FROM t_user WHERE id = 10 AND ${LATE}`),
        inSession: (query) => query(`SELECT ${engine.outlasting} FROM t_user WHERE id = 12 AND ${LATE}`),
        everyShard: (query) => query(`SELECT COUNT(*) FROM t_user WHERE phone = '${PREFIX}7' AND ${LATE}`),
      },
      async () => {
        // With another process under the same id, no node counts as lost, and the job leaves no guard.
        await people.serve('proxy', 'frozen');
        await people.wait(`${ROTATE}; ${COMMIT}`);
      },
    );
    expect(outcomes).toEqual({
      search: [['1']],
      prepared: [['2']],
      decrypted: [[`${PREFIX}3`]],
      update: [],
      sparingDelete: [],
      transaction: expect.stringMatching(TRY_AGAIN),
      insert: [],
      locking: [['8']],
      writingFunction: expect.stringMatching(TAKEN_EFFECT),
      inSession: expect.stringMatching(TRY_AGAIN),
      everyShard: [['1']],
    });
    expect(await people.onShards((name) => `SELECT id FROM ${name} WHERE note = 'new'`)).toEqual([['4']]);
    expect(await people.onShards((name) => `SELECT id FROM ${name}`)).toHaveLength(ROWS + 1);
    expect(await people.onShards(() => 'SELECT id FROM audit')).toEqual([['10']]);
    expect(await (await people.operator.connect())('SELECT phone FROM t_user WHERE id = 50')).toEqual([['late']]);
  });

  test('a statement that names columns which a rotation has dropped meanwhile is run again', LONG, async () => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    await addAudit(people);
    await people.wait(`${ENCRYPT}; ${ROTATE}; START REENCRYPTING '${JOBS.reencrypt}'`);
    await people.jobIs(JOBS.reencrypt, /^Ready Applied/);
    const read = (query) => query(`SELECT phone FROM t_user WHERE id = 1 AND ${LATE}`);
    const calling = (query) => query(`SELECT audited(id), phone FROM t_user WHERE id = 2 AND ${LATE}`);
    expect(await overtaken(people, { read, calling }, () => people.wait(COMMIT))).toEqual({
      read: [[`${PREFIX}1`]],
      calling: expect.stringMatching(TAKEN_EFFECT),
    });
  });

  test('a statement that a resharding has overtaken does not act on the retired tables', LONG, async () => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    const other = await people.operator.connect();
    await people.shards[0].database.query('CREATE TABLE orders (id int PRIMARY KEY, note varchar(9))');
    const outcomes = await overtaken(
      people,
      {
        orphans: (query) =>
          query(`DELETE FROM orders WHERE ${LATE} AND NOT EXISTS (SELECT 1 FROM t_user WHERE t_user.id = 100)`),
        async locking(query) {
          await query('BEGIN');
          const rows = await query(`SELECT note FROM t_user WHERE id = 3 AND ${LATE} FOR UPDATE`);
          return query('COMMIT').then(() => rows);
        },
      },
      async () => {
        await people.wait(RESHARD);
        await other(`UPDATE t_user SET note = 'after' WHERE id = 3`);
        await other(`INSERT INTO t_user (id, phone) VALUES (100, 'new')`);
        await other(`INSERT INTO orders VALUES (1, 'kept')`);
      },
    );
    // MySQL's rollback spares some tables, so the client decides there whether to try again.
    const orphans = engine.dialect === 'mysql' ? expect.stringMatching(/^1213: a job has switched/) : [];
    expect(outcomes).toEqual({ orphans, locking: [['after']] });
    expect(await other('SELECT note FROM orders')).toEqual([['kept']]);
  });

  test.for([
    ['a sharded table', 't_user'],
    ['a table without a rule', 't_one'],
  ])('a reply from the retired tables of %s is not believed once they are dropped', LONG, async ([, table]) => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    const other = await people.operator.connect();
    await people.shards[0].database.query(`CREATE TABLE orders (id int PRIMARY KEY, note varchar(9));
                                           CREATE TABLE t_one (id int PRIMARY KEY, phone varchar(40))`);
    const orphans = `SELECT id FROM orders WHERE ${LATE} AND NOT EXISTS (SELECT 1 FROM t_user u WHERE u.id = 100)`;
    const outcomes = await overtaken(
      people,
      { orphans: (query) => query(on(table, orphans)) },
      async () => {
        await people.wait(on(table, RESHARD));
        await other(on(table, `INSERT INTO t_user (id, phone) VALUES (100, 'new')`));
        await other(`INSERT INTO orders VALUES (1, 'kept')`);
      },
      () => people.wait(on(table, DROP_OLD)),
    );
    expect(outcomes).toEqual({ orphans: [] });
  });

  test('a query that names tables which a resharding has dropped meanwhile is run again', LONG, async () => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    const read = (query) => query(`SELECT note FROM t_user WHERE id = 3 AND ${LATE}`);
    expect(await overtaken(people, { read }, () => people.wait(`${RESHARD}; ${DROP_OLD}`))).toEqual({
      read: [['old']],
    });
  });

  test('reshardings that a proxy has heard of do not fail its late statements', LONG, async () => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    const other = await people.operator.connect();
    const tables = ['t_undone', 't_reborn', 't_other'];
    const create = (table) => `CREATE TABLE ${table} (id int PRIMARY KEY, note varchar(9))`;
    for (const table of tables) await other(create(table));
    await people.wait(`${RESHARD}; ${DROP_OLD}`);
    await people.wait(on('t_undone', `${RESHARD.replace('COMMIT', 'APPLY')}; ROLLBACK RESHARDING ${RESHARDING}`));
    await people.wait(on('t_reborn', `${RESHARD}; ${DROP_OLD}`));
    // The job's claim goes a moment after its end.
    await expect.poll(() => other('DROP TABLE t_reborn').then(() => 'dropped', String)).toBe('dropped');
    await people.wait('DROP SHARDING TABLE RULE t_reborn');
    const layouts = async () => (await people.store.get('Topology', 'shop')).spec.tables.map(({ name }) => name);
    await expect.poll(layouts).not.toContain('t_reborn');
    await people.shards[0].database.query(create('t_reborn'));
    // It cannot be run again, so a false alarm would fail it.
    const counting = (table) => async (query) => {
      await query('BEGIN');
      await query('SELECT 1');
      const rows = await query(`SELECT COUNT(*) FROM ${table} WHERE id = 3 AND ${LATE}`);
      return query('COMMIT').then(() => rows);
    };
    const clients = { moved: counting('t_user'), undone: counting('t_undone'), reborn: counting('t_reborn') };
    expect(await overtaken(people, clients, () => people.wait(on('t_other', RESHARD)))).toEqual({
      moved: [['1']],
      undone: [['0']],
      reborn: [['0']],
    });
  });

  test('a job waits for the statements of a proxy that is shutting down', LONG, async () => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    const proxy = await people.serve('proxy', 'leaving', '--drain-timeout=100');
    const { held, deliver } = people.relay.delay('tardy');
    const insert = (await proxy.connect())(`INSERT INTO t_user (id, phone, note) VALUES (50, 'late', 'tardy')`);
    await expect.poll(() => held).toHaveLength(1);
    proxy.child.kill('SIGTERM');
    await reaches(people.store, 'ComputeNode', 'leaving', /^Paused Draining/);
    await people.exec(ENCRYPT);
    const messages = async () =>
      JSON.stringify([await people.store.list('EncryptRule'), await people.store.list('EncryptionJob')]);
    await expect.poll(messages).toContain('leaving has a transaction or statement that is still open');
    deliver();
    await insert;
    expect(await proxy.ended).toBe(0);
    await people.jobIs(JOBS.encrypt, /^Ready Committed/);
    expect(await (await people.operator.connect())(`SELECT id FROM t_user WHERE phone = 'late'`)).toEqual([['50']]);
  });

  test('a statement that the first encryption has overtaken is not answered from emptied columns', LONG, async () => {
    const people = await standalonePeople(engine, { rows: 0, isRelayed: true });
    await people.shards[0].database.query(`CREATE TABLE t_one (id int PRIMARY KEY, phone varchar(40), note varchar(40));
                                           INSERT INTO t_one VALUES (1, '${PREFIX}1', 'old')`);
    const outcomes = await overtaken(
      people,
      {
        read: (query) => query(`SELECT phone FROM t_one WHERE ${LATE}`),
        copied: (query) => query(`CREATE TABLE backup AS SELECT id, phone FROM t_one WHERE ${LATE}`),
        committed: (query) => query(`UPDATE t_one SET note = 'new' WHERE phone = '${PREFIX}1' AND ${LATE}`),
      },
      async () => {
        await people.wait(on('t_one', ENCRYPT));
        await people.exec('CONVERT TABLE t_one DROP PLAIN');
        await people.jobIs('shop.t-one.drop-plain', /^Ready Committed/);
      },
    );
    expect(outcomes).toEqual({
      read: [[`${PREFIX}1`]],
      copied: expect.stringMatching(TAKEN_EFFECT),
      committed: expect.stringMatching(TAKEN_EFFECT),
    });
  });
}
