// Jobs on tables of other shapes.
import { expect, test } from 'vitest';
import { aes, JOBS, KEYS, openssl, PREFIX, standalonePeople } from './people.ts';

const ruleFor = (table, key) => `${table} (COLUMNS((NAME=phone, CIPHER=phone_cipher, ${aes(key)}, EXACT_MATCH=true)))`;

export function layoutScenarios(engine) {
  test('broadcast and single tables are encrypted, by a key of two columns', async () => {
    const people = await standalonePeople(engine, { rows: 0 });
    const create = (table) => `
      CREATE TABLE ${table} (region varchar(9), n int, phone decimal(8, 2), PRIMARY KEY (region, n));
      INSERT INTO ${table} SELECT CASE WHEN i % 2 = 0 THEN 'a''b' ELSE 'Ü' END, i, nullif(i, 7) FROM generate_series(1, 300) AS i`;
    await people.onShards(() => create('t_city'));
    await people.shards[1].database.query(create('t_lone'));
    await people.wait(`CREATE BROADCAST TABLE RULE t_city; ALTER ENCRYPTING RULE (READ(SHARDING_SIZE=70), WRITE(BATCH_SIZE=30));
      CREATE ENCRYPT RULE ${ruleFor('t_city', KEYS[0])}, ${ruleFor('t_lone', KEYS[0])}; ENCRYPT TABLE t_city; ENCRYPT TABLE t_lone`);
    const summary = (table) => `SELECT count(phone_cipher), max(CASE WHEN n = 9 THEN phone_cipher END) FROM ${table}`;
    const expected = ['299', openssl(KEYS[0])('9.00')];
    expect(await people.onShards(() => summary('t_city'))).toEqual([expected, expected]);
    expect(await people.shards[1].database.query(summary('t_lone'))).toEqual([expected]);
  });

  test('a table is resharded between two jobs', async () => {
    const people = await standalonePeople(engine, { rows: 60 });
    await people.wait(`CREATE ENCRYPT RULE ${ruleFor('t_user', KEYS[0])}; ENCRYPT TABLE t_user;
                       COMMIT ENCRYPTING '${JOBS.encrypt}'; CONVERT TABLE t_user DROP PLAIN`);
    await people.wait(`AUTO RESHARD TABLE t_user BY
                         (STORAGE_UNITS(ds_1), SHARDING_COLUMN=id, TYPE(NAME=MOD, PROPERTIES('sharding-count'='3')))`);
    await people.wait(
      `REENCRYPT TABLE WITH RULE ${ruleFor('t_user', KEYS[1])}; COMMIT REENCRYPTING '${JOBS.reencrypt}'`,
    );
    const stored = await people.shards[1].database.value('SELECT phone_cipher FROM t_user_v2_2 WHERE id = 8');
    expect(openssl(KEYS[1], '-d')(stored)).toBe(`${PREFIX}8`);
  });
}
