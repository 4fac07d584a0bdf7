// Statements that a proxy planned and sent before it froze, and that reach the database after a whole job.
import { expect, test } from 'vitest';
import { freeze } from '../support/cli.ts';
import { aes, fullRule, HEX_KEYS, JOBS, KEYS, PREFIX, standalonePeople } from './people.ts';

const ROWS = 20;
const LATE = `note <> 'tardy'`;
const LONG = { timeout: 120_000 };
const ENCRYPT = `CREATE ENCRYPT RULE ${fullRule(aes(KEYS[0]), HEX_KEYS[0])};
                 ENCRYPT TABLE t_user; COMMIT ENCRYPTING '${JOBS.encrypt}'`;

/** Each client gets a connection, and sends one request that has `LATE` in it. Gives their rows or errors. */
async function overtaken(people, clients, job) {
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
  proxy.child.kill('SIGCONT');
  for (const name of Object.keys(outcomes)) outcomes[name] = await outcomes[name];
  return outcomes;
}

export function lateScenarios(engine) {
  test('a statement that a rotation has overtaken is run again, or fails its transaction', LONG, async () => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    await people.wait(ENCRYPT);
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
        everyShard: (query) => query(`SELECT COUNT(*) FROM t_user WHERE phone = '${PREFIX}7' AND ${LATE}`),
      },
      () =>
        people.wait(`REENCRYPT TABLE WITH RULE ${fullRule(aes(KEYS[1]), HEX_KEYS[1])};
                     COMMIT REENCRYPTING '${JOBS.reencrypt}'`),
    );
    expect(outcomes).toEqual({
      search: [['1']],
      prepared: [['2']],
      decrypted: [[`${PREFIX}3`]],
      update: [],
      sparingDelete: [],
      transaction: expect.stringMatching(/^(40001|1213): .*the encryption of this table has changed/),
      everyShard: [['1']],
    });
    expect(await people.onShards((name) => `SELECT id FROM ${name} WHERE note = 'new'`)).toEqual([['4']]);
    expect(await people.onShards((name) => `SELECT id FROM ${name}`)).toHaveLength(ROWS);
  });

  test('a statement that the first encryption has overtaken is not answered from emptied columns', LONG, async () => {
    const people = await standalonePeople(engine, { rows: ROWS, isRelayed: true });
    const outcomes = await overtaken(
      people,
      {
        read: (query) => query(`SELECT phone FROM t_user WHERE id = 1 AND ${LATE}`),
        committed: (query) => query(`UPDATE t_user SET note = 'new' WHERE id = 2 AND phone = '${PREFIX}2' AND ${LATE}`),
      },
      async () => {
        await people.wait(`${ENCRYPT}; CONVERT TABLE t_user DROP PLAIN`);
        await people.jobIs(JOBS.dropPlain, /^Ready Committed/);
      },
    );
    expect(outcomes).toEqual({
      read: [[`${PREFIX}1`]],
      committed: expect.stringMatching(/^(08007|1180): .*is committed/),
    });
  });
}
