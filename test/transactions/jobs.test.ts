import { describe, expect, test } from 'vitest';
import { cutAt, ENGINES, failureOf, move, SOON, STEPS, shardedBy, useBanks } from './bank.ts';

const KEY = `ENCRYPT_ALGORITHM(TYPE(NAME='AES', PROPERTIES('aes-key-value'='123456abc')))`;
/** A pass is about to read rows; and a batch has read and written them, and asks for branches in doubt. */
const [CHUNK, BATCH] = [/INSERT INTO ral_operator.chunks/, /SELECT DISTINCT branch FROM \S+ WHERE (?!true)/];

describe.each(ENGINES)('$name', (engine) => {
  const server = engine.useServer();
  const open = useBanks(engine, [server, server]);

  /** Leaves a branch on ds_1 in doubt. Gives the function that fails its transaction. */
  async function inDoubt({ main, wires }, sql) {
    const lost = failureOf(main.client().transact(...move(0, 2), sql));
    const { cut } = await wires[1].after(STEPS.commit);
    return async () => {
      cut();
      expect(await lost).toMatch(/^40000/);
    };
  }

  test('an encryption job neither stops a compensation, nor lets it put plaintext back', async () => {
    const bank = await open('BASE');
    const { name, admin, main, wires, units, store } = bank;
    await admin.query(`CREATE SHARDING TABLE RULE person ${shardedBy('id')}`);
    await admin.query('CREATE TABLE person (id int PRIMARY KEY, phone varchar(20), age int)');
    await admin.query(`INSERT INTO person VALUES (0, 'zero', 0), (1, 'one', 1)`);
    await admin.query(
      `CREATE ENCRYPT RULE person (COLUMNS((NAME=phone, CIPHER=phone_cipher, ${KEY}, EXACT_MATCH=true)))`,
    );
    let fail = await inDoubt(bank, 'DELETE FROM person WHERE id = 1');
    await units[1].query('INSERT INTO person_1 (id) VALUES (1)');
    await fail();
    await admin.query('ENCRYPT TABLE person');
    await expect.poll(bank.jobState, SOON).toMatch(/is unresolved on storage unit ds_1/);

    const filling = wires[1].before(CHUNK);
    await units[1].query('DELETE FROM person_1');
    let job = await filling;
    fail = await inDoubt(bank, 'UPDATE person SET age = 9 WHERE id = 1');
    job.release();
    await expect.poll(bank.jobState, SOON).toMatch(/unresolved transaction holds rows/);
    await fail();
    await bank.recovered();
    await admin.query(`COMMIT ENCRYPTING ${name}.person.encrypt`);

    const isErasing = async () =>
      (await store.get('Topology', name)).spec.encryptedTables[0].columns[0].forms.some(
        ({ role, use }) => role === 'Plain' && use === 'Hidden',
      );
    const passing = wires[1].before(CHUNK);
    const converting = main.client().query('CONVERT TABLE person DROP PLAIN');
    for (job = await passing; !(await isErasing()); job = await wires[1].before(CHUNK)) job.release();
    fail = await inDoubt(bank, 'DELETE FROM person WHERE id = 1');
    job.release();
    job = await wires[1].before(BATCH);
    await fail();
    expect(await units[1].column('SELECT phone FROM person_1')).toEqual(['one']);
    job.release();
    await converting;
    await expect.poll(() => admin.query('SHOW ENCRYPTING LIST'), SOON).toEqual([]);
    expect(await units[1].column('SELECT phone FROM person_1')).toEqual([null]);
    expect((await admin.query('SELECT phone, age FROM person ORDER BY id')).join(' ')).toBe('zero,0 one,1');

    const last = main.client().query(`UPDATE person SET phone = 'secret'`);
    const { release } = await wires[0].before(STEPS.commit);
    const images = await units[1].query(`SELECT before_image, after_image FROM ${engine.own('undo')}`);
    expect(images).toHaveLength(1);
    expect(images.join()).not.toMatch(/one|secret|6F6E65|736563726574/);
    release();
    await last;
  });

  test('BASE may be first used in the middle of a reshard, on either side, and its table be migrated', async () => {
    const { name, admin, main, wires, units, balances, recovered, store, unitAt } = await open('LOCAL');
    const client = main.client();
    await client.query('SET DIST VARIABLE transaction_type = BASE');
    const transferAndFail = async () => {
      await client.transact(...move(0, 1, 1));
      expect(await cutAt(wires[0].before(STEPS.commit), client, move(2, 3))).toMatch(/^40000/);
    };
    const reached = (kind, job, phase) =>
      expect.poll(async () => (await store.get(kind, job))?.status?.phase, SOON).toBe(phase);
    await admin.query(`RESHARD TABLE account BY ${shardedBy('id', 4)}`);
    const [{ metadata }] = (await store.list('ReshardingJob')).filter(({ spec }) => spec.database === name);
    await reached('ReshardingJob', metadata.name, 'Following');
    await transferAndFail();
    await admin.query(`APPLY RESHARDING ${metadata.name}`);
    await transferAndFail();
    await admin.query(`ROLLBACK RESHARDING ${metadata.name}`);
    await transferAndFail();
    await recovered();
    expect(await balances(0, 1, 2, 3)).toBe('97,103,100,100');

    await admin.query(`REGISTER MIGRATION SOURCE STORAGE UNIT ${unitAt('origin', units[1], server.server.port)}`);
    await admin.query('MIGRATE TABLE origin.account_1 INTO odd');
    const [migration] = await store.list('MigrationJob');
    await reached('MigrationJob', migration.metadata.name, 'Following');
    await transferAndFail();
    await admin.query(`COMMIT MIGRATION ${migration.metadata.name}`);
    expect(await admin.column('SELECT balance FROM odd WHERE id < 4 ORDER BY id')).toEqual(['104', '100']);
  });
});
