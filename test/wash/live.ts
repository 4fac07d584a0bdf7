// Jobs under clients that write and look rows up throughout.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freeze } from '../support/cli.ts';
import { observe, testSignal } from '../support/resources.ts';
import { startClients } from './clients.ts';
import {
  aes,
  aesRule,
  expectNoSecrets,
  fullRule,
  gcm,
  HEX_KEYS,
  JOBS,
  KEYS,
  openssl,
  PREFIX,
  slowly,
  standalonePeople,
} from './people.ts';

const ROWS = 600;
const LONG = { timeout: 180_000 };

const storedOf = async (people, column, id = 1) =>
  (await people.onShards((name) => `SELECT ${column} FROM ${name} WHERE id = ${id}`))[0][0];

export function liveScenarios(engine) {
  test('encrypts, rotates, rolls back and decrypts, with no wrong answer and no failed request', LONG, async () => {
    const people = await standalonePeople(engine);
    await people.onShards((name) => `CREATE UNIQUE INDEX ${name}_phone ON ${name} (phone)`);
    const proxy = await people.serve('proxy', 'other');
    const clients = await startClients([people.operator, proxy], ROWS);
    const admin = await proxy.connect();
    const run = async (statement) => {
      await admin(statement);
      await clients.goOn();
    };

    await run(`CREATE ENCRYPT RULE ${fullRule(aes(KEYS[0]), HEX_KEYS[0])}`);
    expect(await people.forms()).toEqual([
      'phone Read',
      'phone_cipher Write',
      'phone_assisted Write',
      'phone_like Write',
    ]);
    await expect(admin('CONVERT TABLE t_user DROP PLAIN')).rejects.toThrow(/not verified/);
    await run('ENCRYPT TABLE t_user');
    await people.jobIs(JOBS.encrypt, /^Ready Applied/);
    const [[id]] = await admin('SHOW ENCRYPTING LIST');
    expect((await admin(`SHOW ENCRYPTING STATUS ${id}`))[0]).toEqual(
      expect.arrayContaining(['EXECUTE_INCREMENTAL_TASK', '100']),
    );
    await run(`COMMIT ENCRYPTING ${id}`);
    await run('CONVERT TABLE t_user DROP PLAIN');
    await people.jobIs(JOBS.dropPlain, /^Ready Committed/);
    expect(await people.onShards((name) => `SELECT id FROM ${name} WHERE phone IS NOT NULL`)).toEqual([]);
    await expect(admin(`INSERT INTO t_user (id) VALUES (-2)`)).rejects.toThrow(/null|default value/i);

    await run(`REENCRYPT TABLE WITH RULE ${fullRule(gcm(HEX_KEYS[1]), HEX_KEYS[2])}`);
    await people.jobIs(JOBS.reencrypt, /^Ready Prepared/);
    await run(`START REENCRYPTING '${JOBS.reencrypt}'`);
    await people.jobIs(JOBS.reencrypt, /^Ready Applied/);
    await run(`ROLLBACK REENCRYPTING '${JOBS.reencrypt}'`);
    const columns = ['id', 'phone', 'note', 'touched', 'phone_cipher', 'phone_assisted', 'phone_like'];
    expect(await people.physicalColumns()).toEqual(columns);

    for (const rule of [fullRule(gcm(HEX_KEYS[1]), HEX_KEYS[2]), fullRule(aes(KEYS[1]), HEX_KEYS[3])]) {
      await run(`REENCRYPT TABLE WITH RULE ${rule}`);
      await run(`COMMIT REENCRYPTING '${JOBS.reencrypt}'`);
      await people.ruleIs(/^Ready Published/);
    }
    expect(await people.physicalColumns()).toEqual(columns);
    await admin(`INSERT INTO t_user (id, phone) VALUES (-2, '${PREFIX}twice')`);
    await expect(admin(`INSERT INTO t_user (id, phone) VALUES (-4, '${PREFIX}twice')`)).rejects.toThrow(/duplicate/i);
    expect(openssl(KEYS[1], '-d')(await storedOf(people, 'phone_cipher', -2))).toBe(`${PREFIX}twice`);
    await admin('DELETE FROM t_user WHERE id = -2');

    await run('DECRYPT TABLE t_user');
    await run(`COMMIT DECRYPTING '${JOBS.decrypt}'`);
    await run('DROP ENCRYPT RULE t_user');
    await expect
      .poll(people.forms)
      .toEqual(['phone Read', 'phone_cipher Hidden', 'phone_assisted Hidden', 'phone_like Hidden']);
    await clients.goOn();
    await clients.stop();
    const stored = await people.onShards((name) => `SELECT id, phone FROM ${name}`);
    expect(new Map(stored.map(([id, phone]) => [Number(id), phone]))).toEqual(clients.ledger);
    const resources = await Promise.all(
      ['EncryptRule', 'EncryptionJob', 'Topology'].map((kind) => people.store.list(kind)),
    );
    const events = readFileSync(join(people.folder, 'events.log'), 'utf8');
    expectNoSecrets(people.operator.stderr + proxy.stderr + events + JSON.stringify(resources));
  });

  test('goes on after the operator is killed in each phase, and in a rollback', LONG, async () => {
    const people = await standalonePeople(engine);
    await people.onShards((name) => `CREATE INDEX ${name}_phone ON ${name} (phone)`);
    const proxy = await people.serve('proxy', 'other');
    const clients = await startClients([proxy, proxy], ROWS);
    const jobs = observe(people.store, 'EncryptionJob', testSignal());
    let { operator } = people;
    const statusOf = (name) => jobs.resources.get(name)?.status;
    async function killWhen(name, isDue) {
      await expect.poll(() => isDue(statusOf(name) ?? {}), { interval: 2 }).toBe(true);
      await operator.stop('SIGKILL');
      await clients.goOn();
      operator = await people.start();
    }
    const inPhase = (phase) => (status) => status.phase === phase;
    const answeredBy =
      (column, isIt = true) =>
      (status) =>
        status.encryption?.columns[0].forms.some((form) => form.column === column && form.use === 'Read') === isIt;

    await people.wait(
      `${slowly('ENCRYPTING', 40)}; ${slowly('DECRYPTING', 40)}; CREATE ENCRYPT RULE ${fullRule(aes(KEYS[0]), HEX_KEYS[0])}`,
    );
    await people.exec(`ENCRYPT TABLE t_user; COMMIT ENCRYPTING '${JOBS.encrypt}'`);
    for (const phase of ['Preparing', 'Filling', 'Verifying', 'Committing'])
      await killWhen(JOBS.encrypt, inPhase(phase));
    await people.jobIs(JOBS.encrypt, /^Ready Committed/);
    await people.exec('CONVERT TABLE t_user DROP PLAIN');
    await killWhen(JOBS.dropPlain, (status) => status.encryption?.columns[0].forms[0].use === 'Hidden');
    await people.jobIs(JOBS.dropPlain, /^Ready Committed/);

    const rotate = `REENCRYPT TABLE WITH RULE ${fullRule(aes(KEYS[1]), HEX_KEYS[1])}; START REENCRYPTING '${JOBS.reencrypt}'`;
    await people.exec(rotate);
    await killWhen(JOBS.reencrypt, inPhase('Filling'));
    await people.exec(`ROLLBACK REENCRYPTING '${JOBS.reencrypt}'`);
    await killWhen(JOBS.reencrypt, inPhase('RollingBack'));
    await people.jobIs(JOBS.reencrypt, /^Ready RolledBack/);
    expect(openssl(KEYS[0], '-d')(await storedOf(people, 'phone_cipher'))).toContain(PREFIX);

    await people.exec(`${rotate}; COMMIT REENCRYPTING '${JOBS.reencrypt}'`);
    await killWhen(JOBS.reencrypt, answeredBy('phone_cipher_ral_shadow'));
    await killWhen(JOBS.reencrypt, (status) => status.phase === 'Committing' && status.progress.percent < 100);
    await killWhen(JOBS.reencrypt, (status) => status.phase === 'Committed' || answeredBy('phone_cipher')(status));
    await people.jobIs(JOBS.reencrypt, /^Ready Committed/);
    expect(openssl(KEYS[1], '-d')(await storedOf(people, 'phone_cipher'))).toContain(PREFIX);

    await people.exec(`DECRYPT TABLE t_user; COMMIT DECRYPTING '${JOBS.decrypt}'`);
    await killWhen(JOBS.decrypt, inPhase('Filling'));
    await people.jobIs(JOBS.decrypt, /^Ready Committed/);
    await clients.stop();
    await expect.poll(people.physicalColumns).toHaveLength(7);
  });

  test('a proxy that is frozen through a rotation neither writes nor reads under the old key', LONG, async () => {
    const people = await standalonePeople(engine, { rows: 20 });
    await people.wait(
      `CREATE ENCRYPT RULE ${aesRule(KEYS[0])}; ENCRYPT TABLE t_user; COMMIT ENCRYPTING '${JOBS.encrypt}'`,
    );
    const proxy = await people.serve('proxy', 'frozen', '--lease-duration=3');
    const query = await proxy.connect();
    expect(await query(`SELECT id FROM t_user WHERE phone = '${PREFIX}1'`)).toEqual([['1']]);
    await freeze(proxy, people.store);
    await people.wait(`REENCRYPT TABLE WITH RULE ${aesRule(KEYS[1])}; COMMIT REENCRYPTING '${JOBS.reencrypt}'`);

    // This is what the proxy would send, had it been frozen between planning a statement and sending it.
    const stale = `UPDATE t_user_1 SET phone = 'x', phone_cipher = '${openssl(KEYS[0])('x')}' WHERE id = 1`;
    await expect(people.shards[1].database.query(stale)).rejects.toThrow(/the encryption of this table has changed/);
    const answer = query(`SELECT id FROM t_user WHERE phone = '${PREFIX}1'`);
    proxy.child.kill('SIGCONT');
    expect(await answer).toEqual([['1']]);
    await query(`UPDATE t_user SET phone = 'thawed' WHERE id = 1`);
    expect(openssl(KEYS[1], '-d')(await storedOf(people, 'phone_cipher'))).toBe('thawed');
    await expect.poll(people.physicalColumns).toEqual(['id', 'phone', 'note', 'touched', 'phone_cipher']);
  });
}
