import { describe, expect, test } from 'vitest';
import { reaches } from '../support/operator.ts';
import { cutAt, ENGINES, failureOf, move, SOON, STEPS, shardedBy, useBanks } from './bank.ts';

const KINDS_OF_VALUES = {
  PostgreSQL: {
    columns: `r real, d double precision, n numeric, t timestamptz, i interval, b bytea, s text, j json, a int[],
      own int GENERATED ALWAYS AS IDENTITY, twice int GENERATED ALWAYS AS (id * 2) STORED`,
    values: `16777217.5, 0.1 + 0.2::float8, 9007199254740993.10, '2024-10-27 00:30:00.000001Z', '-1 day 2 hours', '\\x00ff',
      'it''s (a, "b") \\ é', '{"b": 1.0,  "a": 2}', '[2:3]={1,NULL}'`,
    settings: [`SET TimeZone = 'Europe/Amsterdam'`, 'SET extra_float_digits = -5', `SET DateStyle = 'SQL, DMY'`],
    names: 'r, d, n, t, i, b, s, j, a',
    exactly: 'kinds_1::text',
    trigger: [
      `CREATE FUNCTION noop() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END'`,
      'CREATE TRIGGER own BEFORE INSERT ON triggered FOR EACH ROW EXECUTE FUNCTION noop()',
    ],
    writer: `CREATE FUNCTION sly() RETURNS int LANGUAGE sql AS 'INSERT INTO keyless VALUES (1) RETURNING 1'`,
  },
  MySQL: {
    columns: `r float, d double, n decimal(30, 2), t timestamp(6) NULL ON UPDATE CURRENT_TIMESTAMP(6), i time, b blob,
      s varchar(40) CHARACTER SET latin1, j json, a bit(64), e enum('x', 'y'), p point, twice int AS (id * 2) STORED`,
    values: `1.2345678, 0.1e0 + 0.2e0, 9007199254740993.10, '2024-10-27 00:30:00.000001', '-100:00:01', x'00ff',
      'it''s, é ', '{"b": 1.0}', x'ff00000000000001', 'y', POINT(1, 2)`,
    settings: [`SET time_zone = '+05:30'`],
    names: 'r, d, n, t, i, b, s, j, a, e, p',
    exactly: 'id, r * 1e0, d, n, t, i, HEX(b), HEX(s), j, HEX(a), e, HEX(p), twice',
    trigger: ['CREATE TRIGGER own BEFORE INSERT ON triggered FOR EACH ROW SET @seen = 1'],
    writer: 'CREATE FUNCTION sly() RETURNS int DETERMINISTIC BEGIN INSERT INTO keyless VALUES (1); RETURN 1; END',
  },
};

describe.each(ENGINES)('$name', (engine) => {
  const server = engine.useServer();
  const open = useBanks(engine, [server, server]);

  test('a connection chooses its type, outside a transaction, and LOCAL names a partial commit', async () => {
    const { admin, main, wires, balances, units } = await open('LOCAL');
    const shown = async (client) => (await client.query('SHOW DIST VARIABLE WHERE name = transaction_type'))[0][1];
    expect(await cutAt(wires[1].before(STEPS.commit), admin, move(0, 1))).toMatch(
      /^08007 .*committed on ds_0, but not known to be on ds_1/,
    );
    expect(await cutAt(wires[0].after(STEPS.commit), admin, move(0, 1))).toMatch(
      /^08007 .*rolled back on ds_1, but may be committed on ds_0/,
    );
    expect(await balances(0, 1)).toBe('80,100');

    await admin.query('SET DIST VARIABLE transaction_type = XA');
    expect([await shown(admin), await shown(main.client())]).toEqual(['XA', 'LOCAL']);
    expect(await failureOf(admin.transact('SET DIST VARIABLE transaction_type = BASE'))).toMatch(/in a transaction/);
    // One writer needs no decision.
    await admin.transact(...move(2, 4));
    expect(await failureOf(units[0].query(`SELECT * FROM ${engine.own('decisions')}`))).toMatch(/^42|^3F/);
    expect(await cutAt(wires[1].before(STEPS.prepare), admin, move(2, 3))).toMatch(/^40000/);
    expect(await balances(2, 3)).toBe('90,100');

    await admin.query(
      `ALTER TRANSACTION RULE(DEFAULT=XA, TYPE(NAME=Narayana, PROPERTIES('host'='h', 'password'='p')))`,
    );
    expect(await admin.query('SHOW TRANSACTION RULE')).toEqual([['XA', 'Narayana', 'host=h']]);
    expect(await shown(main.client())).toBe('XA');
  });

  test.each([
    ['XA', 'finish'],
    ['BASE', 'forget'],
  ])('%s tells the truth about a commit whose connections are lost', async (type, last) => {
    const { admin, wires, balances, recovered } = await open(type);
    expect(await cutAt(wires[0].after(STEPS.commit), admin, move(0, 1))).toBe('no error');
    expect(await cutAt(wires[1].before(STEPS[last]), admin, move(2, 3))).toBe('no error');
    expect(await cutAt(wires[0].before(STEPS.commit), admin, move(4, 5))).toMatch(/^40000 .*rolled back/);
    const alone = failureOf(admin.query('UPDATE account SET balance = 0 WHERE id IN (6, 7)'));
    (await wires[0].before(STEPS.commit)).cut();
    expect(await alone).toMatch(/^40000/);
    await admin.transact(...move(8, 9), 'SAVEPOINT a', ...move(8, 9), 'ROLLBACK TO SAVEPOINT a');
    await recovered();
    expect(await balances(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)).toBe('90,110,90,110,100,100,100,100,90,110');
  });

  test("the operator waits for a slow coordinator, and leaves others' branches alone", async () => {
    const bank = await open('XA');
    const { admin, main, wires, units } = bank;
    const slow = main.client().transact(...move(0, 1));
    const held = await wires[0].before(STEPS.commit);
    await expect.poll(bank.states, SOON).toEqual(['XA ds_1 UNDECIDED']);
    await expect.poll(bank.metrics, SOON).toMatch(`ral_unresolved_transactions{database="${bank.name}",type="XA"} 1`);

    // One of an application, and one of another installation whose database has the same names.
    const [[id]] = await bank.unresolved();
    const foreign = ['theirs', id.replace(/\.\w{12}\./, '.000000000000.')];
    const prepare = {
      PostgreSQL: `BEGIN; $1; PREPARE TRANSACTION $2`,
      MySQL: 'XA START $2; $1; XA END $2; XA PREPARE $2',
    };
    for (const [at, name] of foreign.entries()) {
      const insert = `INSERT INTO account_1 VALUES (${101 + 2 * at}, 0)`;
      await units[1].query(prepare[engine.name].replace('$1', insert).replaceAll('$2', `'${name}'`));
      await units[1].disconnect();
    }
    held.release();
    await slow;
    await expect.poll(bank.states, SOON).toEqual(['XA ds_1 UNKNOWN']);
    expect((await engine.prepared(units[1])).sort()).toEqual(foreign.sort());
    for (const name of foreign)
      await units[1].query(`${engine.name === 'MySQL' ? 'XA ROLLBACK' : 'ROLLBACK PREPARED'} '${name}'`);
    await expect.poll(bank.states, SOON).toEqual([]);
    expect(await admin.column('SELECT balance FROM account WHERE id < 2 ORDER BY id')).toEqual(['90', '110']);
  });

  test('a compensation restores every value, and stops at a row that someone else has written', async () => {
    const bank = await open('BASE');
    const { admin, main, wires, units, balances } = bank;
    const { columns, names, values, settings, exactly } = KINDS_OF_VALUES[engine.name];
    await admin.query(`CREATE SHARDING TABLE RULE kinds ${shardedBy('id')}`);
    await admin.query(`CREATE TABLE kinds (id int PRIMARY KEY, ${columns})`);
    await units[1].query(`INSERT INTO kinds_1 (id, ${names}) VALUES (1, ${values}), (3, ${values})`);
    await units[1].query('INSERT INTO kinds_1 (id) VALUES (5)');
    const rows = () => units[1].query(`SELECT ${exactly} FROM kinds_1 ORDER BY id`);
    const before = await rows();
    const client = main.client();
    for (const setting of settings) await client.query(setting);
    const changes = [
      ...move(0, 2),
      `UPDATE kinds SET s = 'new', r = 1, b = NULL WHERE id IN (1, 5)`,
      `UPDATE kinds SET s = 'newer' WHERE id = 1`,
      'DELETE FROM kinds WHERE id = 3',
      'INSERT INTO kinds (id) VALUES (3), (7)',
    ];
    expect(await cutAt(wires[0].before(STEPS.commit), client, changes)).toMatch(/^40000/);
    await bank.recovered();
    expect(await rows()).toEqual(before);

    const lost = failureOf(client.transact(...move(0, 1), ...move(2, 3)));
    const held = await wires[0].before(STEPS.commit);
    expect(await failureOf(admin.query('UPDATE account SET balance = 1 WHERE id = 3'))).toMatch(/^40001 .*unresolved/);
    await units[1].query('UPDATE account_1 SET balance = 777 WHERE id = 1');
    held.cut();
    expect(await lost).toMatch(/^40000 .*rolled back/);
    await expect.poll(bank.states, SOON).toEqual(['BASE ds_1 CONFLICT']);
    expect((await bank.unresolved())[0][5]).toMatch(/^The row \(1\) of .*account_1 has been changed by someone else/);
    expect(await balances(0, 1, 2, 3)).toBe('100,777,100,110');
    await units[1].query('UPDATE account_1 SET balance = 110 WHERE id = 1');
    await bank.recovered();
    expect(await balances(0, 1, 2, 3)).toBe('100,100,100,100');
  });

  test('BASE refuses what it cannot undo, and follows a change of schema', async () => {
    const { admin, units, wires, balances, recovered } = await open('BASE');
    const { trigger, writer } = KINDS_OF_VALUES[engine.name];
    const tables = [
      'CREATE TABLE keyless (n int)',
      'CREATE TABLE triggered (id int PRIMARY KEY)',
      'CREATE TABLE parent (id int PRIMARY KEY, n int)',
      'CREATE TABLE child (id int PRIMARY KEY, FOREIGN KEY (id) REFERENCES parent (id) ON DELETE CASCADE)',
    ];
    for (const sql of [...tables, ...trigger, writer]) await units[0].query(sql);
    await admin.query('REFRESH TABLE METADATA');
    await admin.transact('SELECT * FROM parent', 'INSERT INTO parent VALUES (1, 1)', 'UPDATE parent SET n = 2');
    const refused = {
      'INSERT INTO keyless VALUES (1)': /no primary key/,
      'INSERT INTO triggered VALUES (1)': /has triggers/,
      'DELETE FROM parent': /a DELETE that a foreign key cascades/,
      'UPDATE parent SET id = 2': /a change of a primary key/,
      'SELECT sly()': /the function sly/,
      ...(engine.name === 'PostgreSQL' && { 'TRUNCATE keyless': /TRUNCATE/, 'RESET ALL': /RESET ALL|reset/ }),
    };
    for (const [sql, cause] of Object.entries(refused)) {
      const failure = await failureOf(admin.transact(...move(0, 1), sql));
      expect(failure, sql).toMatch(/^0A000/);
      expect(failure).toMatch(cause);
    }
    await admin.query('ALTER TABLE account ADD spare int');
    await admin.query('UPDATE account SET spare = id');
    const emptying = ['DELETE FROM account WHERE id = 0', 'DELETE FROM account WHERE id = 1'];
    expect(await cutAt(wires[0].before(STEPS.commit), admin, emptying)).toMatch(/^40000/);
    await recovered();
    expect(await admin.value('SELECT spare FROM account WHERE id = 1')).toBe('1');
    await admin.query('ALTER TABLE account DROP COLUMN spare');
    await units[1].query('UPDATE account_1 SET balance = 5 WHERE id = 3');
    await admin.transact(...move(2, 3));
    expect(await balances(0, 1, 2, 3)).toBe('100,100,90,15');
  });

  test.runIf(engine.name === 'PostgreSQL')('the server rolls back the decider of a frozen coordinator', async () => {
    const { main, wires, balances, recovered } = await open('XA');
    const recording = wires[0].before(STEPS.record);
    const frozen = failureOf(main.client().transact(...move(0, 1)));
    const silence = wires[1].after(STEPS.prepare);
    (await recording).release((request) => request.replace(`'30s'`, `' 1s'`));
    // The answer to PREPARE never comes, so the proxy does nothing more.
    const { cut } = await silence;
    await recovered();
    await main.client().transact(...move(0, 1, 1));
    cut();
    expect([await frozen, await balances(0, 1)]).toEqual([expect.stringMatching(/^40000/), '99,101']);
  });

  test('a unit stays while an unresolved transaction needs it', async () => {
    const { name, admin, lobby, main, wires, units, store, unitAt, states } = await open('XA');
    await admin.query('DROP SHARDING TABLE RULE entry');
    const slow = main.client().transact(...move(0, 1));
    const held = await wires[0].before(STEPS.commit);
    await expect.poll(states, SOON).toEqual(['XA ds_1 UNDECIDED']);
    for (const unit of ['ds_0', 'ds_1'])
      expect(await failureOf(admin.query(`UNREGISTER STORAGE UNIT ${unit}`))).toMatch(/in use by the transaction ral1/);
    expect(await failureOf(lobby.query(`DROP DATABASE ${name}`))).toMatch(/ral1\S+ is unresolved/);
    const alter = (database) => admin.query(`ALTER STORAGE UNIT ${unitAt('ds_1', database, server.server.port)}`);
    expect(await failureOf(alter(await server.database()))).toMatch(/ral1\S+ needs records that .* lacks/);
    await alter(units[1]);

    await admin.query('DROP SHARDING TABLE RULE account');
    await store.delete('StorageUnit', `${name}.ds-1`);
    await reaches(store, 'StorageUnit', `${name}.ds-1`, /^Waiting TransactionsUnresolved/);
    const live = async () => (await store.get('Topology', name)).spec.storageUnits.map((unit) => unit.name);
    await admin.query('REFRESH DATABASE METADATA');
    expect(await live()).toEqual(['ds_0', 'ds_1']);
    held.release();
    await slow;
    await expect.poll(live, SOON).toEqual(['ds_0']);
    expect(await engine.prepared(units[1])).toEqual([]);
  });

  test('a deadlock across shards ends in an error under every type', async () => {
    const { main, admin } = await open('LOCAL');
    await admin.query('SET DIST VARIABLE transaction_type = BASE');
    await admin.transact(...move(0, 1, 0));
    const deadlock = async (type, pair) => {
      const [a, b] = [main.client(), main.client()];
      const [forth, back] = [move(2 * pair, 2 * pair + 1), move(2 * pair + 1, 2 * pair)];
      for (const [client, [first]] of [
        [a, forth],
        [b, back],
      ]) {
        // The limits that hold without this are tested apart, as they take ten seconds.
        await client.query(engine.name === 'MySQL' ? 'SET innodb_lock_wait_timeout = 1' : `SET lock_timeout = '200ms'`);
        for (const sql of [`SET DIST VARIABLE transaction_type = ${type}`, 'BEGIN', first]) await client.query(sql);
      }
      const go = (client, sql) => failureOf(client.query(sql)).finally(() => client.query('ROLLBACK'));
      return (await Promise.all([go(a, forth[1]), go(b, back[1])])).join();
    };
    for (const outcome of await Promise.all(['LOCAL', 'XA', 'BASE'].map(deadlock)))
      expect(outcome).toMatch(/lock timeout|Lock wait timeout/);
  });
});
