// What rules and jobs do with edits, deletions and bad input.
import { expect, test } from 'vitest';
import { edit, resource, secret } from '../support/resources.ts';
import {
  aes,
  aesRule,
  COLUMNS,
  expectNoSecrets,
  JOBS,
  KEYS,
  openssl,
  PREFIX,
  RULE,
  standalonePeople,
} from './people.ts';

const keyedBy = (key, name = 'phone') => ({
  name,
  exactMatch: true,
  cipher: {
    column: `${name}_cipher`,
    algorithm: { type: 'AES', secretProperties: { 'aes-key-value': { name: 'keys', key } } },
  },
});
const rule = (key) => resource('EncryptRule', RULE, { database: 'shop', table: 't_user', columns: [keyedBy(key)] });
const job = (name, spec) =>
  resource('EncryptionJob', name, { database: 'shop', table: 't_user', goal: 'Committed', ...spec });
const keys = () => secret('keys', { one: KEYS[0], two: KEYS[1] });

export function safetyScenarios(engine) {
  const cipherOf = async ({ shards }, id = 1) =>
    shards[id % 2].database.value(`SELECT phone_cipher FROM t_user_${id % 2} WHERE id = ${id}`);

  async function encrypted(options = { rows: 40 }) {
    const people = await standalonePeople(engine, options);
    for (const each of [keys(), rule('one'), job('first', { action: 'Encrypt', removePlaintext: true })])
      await people.store.create(each);
    await people.jobIs('first', /^Ready Committed/);
    return people;
  }

  test('no edit or deletion of a key, rule, job or Topology makes a value unreadable', async () => {
    const people = await encrypted();
    const { store } = people;
    const before = await people.forms();
    const setKey = (key, value) =>
      edit(store, 'Secret', 'keys', (stored) => Object.assign(stored, { stringData: { [key]: value } }));
    await setKey('one', KEYS[2]);
    await people.ruleIs(/^Stalled KeyChanged: .*REENCRYPT TABLE/);
    await setKey('one', KEYS[0]);
    await people.ruleIs(/^Ready Published/);

    await store.create(job('halfway', { action: 'Reencrypt', columns: [keyedBy('two')], goal: 'Applied' }));
    await people.jobIs('halfway', /^Ready Applied/);
    await store.delete('EncryptionJob', 'halfway');
    await expect.poll(() => store.get('EncryptionJob', 'halfway')).toBeUndefined();
    expect(await people.forms()).toEqual(before);
    expect(openssl(KEYS[0], '-d')(await cipherOf(people))).toBe(`${PREFIX}1`);

    await store.create(job('rotation', { action: 'Reencrypt', columns: [keyedBy('two')] }));
    await people.jobIs('rotation', /^Ready Committed/);
    await people.ruleIs(/^Ready StaleRule/);
    await store.create(job('back', { action: 'Reencrypt' }));
    await people.jobIs('back', /^Stalled StaleRule/);

    // Everything is lost but the databases and Git, which has the new key and no rule yet.
    const { columns } = await people.entry();
    await people.operator.stop();
    for (const kind of [
      'EncryptionJob',
      'EncryptRule',
      'Topology',
      'LogicalDatabase',
      'StorageUnit',
      'ShardingRule',
      'Secret',
    ]) {
      for (const { metadata } of await store.list(kind))
        if (metadata.name !== 'shop-login') await store.delete(kind, metadata.name);
    }
    for (const each of [...people.configuration, keys()]) await store.create(each);
    await people.start();
    expect((await people.entry()).columns).toEqual(columns);
    await store.create(rule('two'));
    await people.ruleIs(/^Ready Published/);
    await store.delete('EncryptRule', RULE);
    await store.create(job('out', { action: 'Decrypt' }));
    await people.jobIs('out', /^Ready Committed/);
    expect(await people.shards[1].database.value('SELECT phone FROM t_user_1 WHERE id = 1')).toBe(`${PREFIX}1`);
  });

  test('a rule goes live at once on a table that is missing or empty, and refuses a key column', async () => {
    const people = await standalonePeople(engine, { rows: 0, exists: false });
    await people.wait(`CREATE ENCRYPT RULE ${aesRule(KEYS[0])}`);
    expect(await people.forms()).toEqual(['phone_cipher Read']);
    await people.wait('DROP ENCRYPT RULE t_user');
    await expect.poll(people.forms).toEqual([]);
    await people.onShards((name) => `CREATE TABLE ${name} (${COLUMNS})`);
    for (const each of [keys(), rule('one')]) await people.store.create(each);
    await people.ruleIs(/^Ready Published/);
    expect(await people.forms()).toEqual(['phone Hidden', 'phone_cipher Read']);
    const { columns } = await people.entry();
    const setColumns = (...all) =>
      edit(people.store, 'EncryptRule', RULE, ({ spec }) => Object.assign(spec, { columns: all }));
    await setColumns(keyedBy('two'));
    await people.ruleIs(/^Ready Published/);
    expect((await people.entry()).columns).not.toEqual(columns);
    await setColumns(keyedBy('two'), keyedBy('one', 'id'));
    await people.ruleIs(/^Stalled KeyColumn: The column id/);
  });

  test('plaintext that is written into a cipher column as the first rule takes effect stalls the rule', async () => {
    const people = await standalonePeople(engine, { rows: 0, columns: 'id bigint PRIMARY KEY, phone varchar(100)' });
    const query = await people.operator.connect();
    await query('BEGIN');
    await query(`INSERT INTO t_user VALUES (1, '${PREFIX}1')`);
    const inPlace = rule('one');
    inPlace.spec.columns[0].cipher.column = 'phone';
    for (const each of [keys(), inPlace]) await people.store.create(each);
    await expect.poll(people.forms).toEqual(['phone Read']);
    await query('COMMIT');
    expectNoSecrets(JSON.stringify(await people.ruleIs(/^Stalled KeyDoesNotFit: In the row id=1 .*may be plaintext/)));
    await query(`UPDATE t_user SET phone = '${PREFIX}1' WHERE id = 1`);
    await people.ruleIs(/^Ready Published/);
    expect(await people.onShards((name) => `SELECT phone FROM ${name}`)).toEqual([[openssl(KEYS[0])(`${PREFIX}1`)]]);
  });

  test("another program's ciphertext is adopted once the key is proven, and a damaged value stops a job", async () => {
    const people = await standalonePeople(engine, {
      rows: 0,
      columns: 'id bigint PRIMARY KEY, phone_cipher varchar(100)',
    });
    const [{ database: even }, { database: odd }] = people.shards;
    await odd.query(`INSERT INTO t_user_1 VALUES (1, '${openssl(KEYS[1])(`${PREFIX}1`)}'), (3, NULL)`);
    for (const each of [keys(), rule('one')]) await people.store.create(each);
    await people.ruleIs(/^Stalled KeyDoesNotFit: In the row id=1 of .*t_user_1/);
    expect(await people.entry()).toBeUndefined();
    await edit(people.store, 'EncryptRule', RULE, ({ spec }) => Object.assign(spec, { columns: [keyedBy('two')] }));
    await people.ruleIs(/^Ready Published/);
    expect(await people.forms()).toEqual(['phone_cipher Read']);

    await even.query(`INSERT INTO t_user_0 VALUES (8, 'damaged')`);
    await people.store.create(job('out', { action: 'Decrypt' }));
    await people.jobIs('out', /^Stalled Undecryptable: In the row id=8 of .*t_user_0.*phone_cipher/);
    expect(await cipherOf(people, 8)).toBe('damaged');
    await even.query('DELETE FROM t_user_0');
    await people.jobIs('out', /^Ready Committed/);
    expect(await odd.query('SELECT id, phone FROM t_user_1 ORDER BY id')).toEqual([
      ['1', `${PREFIX}1`],
      ['3', null],
    ]);
  });

  test('a short column, a one-way algorithm and a failed verification stop a job, and say no secret', async () => {
    const people = await standalonePeople(engine, { rows: 20, columns: `${COLUMNS}, phone_cipher varchar(24)` });
    const { database } = people.shards[1];
    await people.wait(`CREATE ENCRYPT RULE ${aesRule(KEYS[0])}`);
    await database.query(`UPDATE t_user_1 SET phone = '${PREFIX}far-too-long-a-number' WHERE id = 7`);
    await people.exec('ENCRYPT TABLE t_user');
    const short = await people.jobIs(
      JOBS.encrypt,
      /^Stalled ColumnTooShort: In the row id=7 .*phone_cipher holds 24 characters, and needs 44/,
    );
    await database.query(`${engine.passGuard}; UPDATE t_user_1 SET phone = '${PREFIX}7' WHERE id = 7`);
    await people.jobIs(JOBS.encrypt, /^Ready Applied/);

    const right = await cipherOf(people, 9);
    await database.query(`UPDATE t_user_1 SET phone_cipher = '${await cipherOf(people, 1)}' WHERE id = 9`);
    await people.exec(`COMMIT ENCRYPTING '${JOBS.encrypt}'`);
    const wrong = await people.jobIs(JOBS.encrypt, /^Stalled VerificationFailed: In the row id=9 /);
    await database.query(`UPDATE t_user_1 SET phone_cipher = '${right}' WHERE id = 9`);
    await people.jobIs(JOBS.encrypt, /^Ready Committed/);

    const hashed = `t_user (COLUMNS((NAME=phone, CIPHER=phone_md5, ENCRYPT_ALGORITHM(TYPE(NAME='MD5')))))`;
    await people.wait(`REENCRYPT TABLE WITH RULE ${hashed}; COMMIT REENCRYPTING '${JOBS.reencrypt}'`);
    expect(await cipherOf(people)).toBeNull();
    await people.exec('DECRYPT TABLE t_user');
    const oneWay = await people.jobIs(JOBS.decrypt, /^Stalled OneWayAlgorithm: The column phone_md5/);
    expectNoSecrets(JSON.stringify([short, wrong, oneWay]) + people.operator.stderr);
  });

  test('a fill touches no other column, waits for no locked row while it holds others, and keeps a newer value', async () => {
    const columns = COLUMNS.replace('note varchar(40)', `note varchar(40) NOT NULL DEFAULT 'it''s'`);
    const people = await standalonePeople(engine, { rows: 40, columns });
    await people.onShards(engine.touch);
    const both = `(NAME=phone, CIPHER=phone_cipher, ${aes(KEYS[0])}, EXACT_MATCH=true),
                  (NAME=note, CIPHER=note_cipher, ${aes(KEYS[1])}, EXACT_MATCH=true)`;
    await people.wait(`CREATE ENCRYPT RULE t_user (COLUMNS(${both}))`);
    await people.store.create(job('fill', { action: 'Encrypt', goal: 'Prepared', removePlaintext: true }));
    await people.jobIs('fill', /^Ready Prepared/);
    const { database } = people.shards[1];
    await expect(database.query(`UPDATE t_user_1 SET phone = 'stale' WHERE id = 5`)).rejects.toThrow(
      /encryption of this table/,
    );

    const holder = await database.connect();
    await holder.query(`${engine.passGuard}; BEGIN; UPDATE t_user_1 SET phone = 'newer' WHERE id = 5`);
    await edit(people.store, 'EncryptionJob', 'fill', ({ spec }) => Object.assign(spec, { goal: 'Committed' }));
    await expect.poll(() => database.column('SELECT id FROM t_user_1 WHERE phone_cipher IS NULL')).toEqual(['5']);
    await holder.query(`UPDATE t_user_1 SET phone = 'later' WHERE id = 3; COMMIT`);
    await people.jobIs('fill', /^Ready Committed/);
    expect([await cipherOf(people, 3), await cipherOf(people, 5)].map(openssl(KEYS[0], '-d'))).toEqual([
      'later',
      'newer',
    ]);
    expect(await people.onShards((name) => `SELECT id FROM ${name} WHERE touched IS NOT NULL ORDER BY id`)).toEqual([
      ['3'],
      ['5'],
    ]);
    await database.query(`INSERT INTO t_user_1 (id, phone_cipher) VALUES (99, '')`);
    const [[plain, cipher]] = await database.query('SELECT note, note_cipher FROM t_user_1 WHERE id = 99');
    expect([plain, openssl(KEYS[1], '-d')(cipher)]).toEqual([null, "it's"]);
  });
}
