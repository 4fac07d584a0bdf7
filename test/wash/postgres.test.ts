import { expect, test } from 'vitest';
import { unitClause } from '../node/proxies.ts';
import { usePostgres } from '../support/postgres.ts';
import { postgresEngine } from './engines.ts';
import { lateScenarios } from './late.ts';
import { layoutScenarios } from './layouts.ts';
import { liveScenarios } from './live.ts';
import { aesRule, COLUMNS, KEYS, openssl, standalonePeople } from './people.ts';
import { safetyScenarios } from './safety.ts';
import { schemaScenarios } from './schemas.ts';

const engine = postgresEngine(usePostgres());

safetyScenarios(engine);
schemaScenarios(engine);
layoutScenarios(engine);
liveScenarios(engine);
lateScenarios(engine);

test('a partitioned table gets its indexes, and a unique one that cannot follow keeps the plaintext', async () => {
  const people = await standalonePeople(engine, { rows: 0 });
  const { database } = people.shards[0];
  await database.query(`
    CREATE TABLE log (id int PRIMARY KEY, phone text) PARTITION BY RANGE (id);
    CREATE TABLE log_a PARTITION OF log FOR VALUES FROM (0) TO (50); CREATE TABLE log_b PARTITION OF log DEFAULT;
    INSERT INTO log SELECT i, E'"a\\\\\\t' || i FROM generate_series(1, 99) AS i;
    CREATE INDEX ON log (phone) WHERE phone IS NOT NULL; CREATE UNIQUE INDEX loose ON log (id, lower(phone))`);
  await people.wait(`CREATE ENCRYPT RULE ${aesRule(KEYS[0]).replace('t_user', 'log')};
                     ENCRYPT TABLE log; COMMIT ENCRYPTING shop.log.encrypt`);
  const [[plain, cipher]] = await database.query('SELECT phone, phone_cipher FROM log WHERE id = 77');
  expect(openssl(KEYS[0], '-d')(cipher)).toBe(plain);
  const indexed = `SELECT tablename FROM pg_indexes WHERE indexdef ~ 'phone_cipher IS NOT NULL' ORDER BY 1`;
  expect(await database.column(indexed)).toEqual(['log', 'log_a', 'log_b']);
  await people.exec('CONVERT TABLE log DROP PLAIN');
  await people.jobIs('shop.log.drop-plain', /^Stalled IndexCannotFollow: The index loose/);
  await database.query('DROP INDEX loose; CREATE UNIQUE INDEX strict ON log (id, phone) NULLS NOT DISTINCT');
  await people.jobIs('shop.log.drop-plain', /^Stalled ColumnHasDependents: The index strict/);
});

test('a rule waits for the migration that fills its table, and a job for the rule', async () => {
  const people = await standalonePeople(engine, { rows: 0, exists: false });
  const legacy = await engine.database();
  await legacy.query(`CREATE TABLE t_user (${COLUMNS}); INSERT INTO t_user VALUES (1, '555-1')`);
  await legacy.disconnect();
  await people.wait(`CREATE ENCRYPT RULE ${aesRule(KEYS[0])}`);
  await people.wait(`REGISTER MIGRATION SOURCE STORAGE UNIT ${unitClause('legacy', legacy)};
                     MIGRATE TABLE legacy.t_user INTO t_user; COMMIT MIGRATION shop.t-user.legacy; ENCRYPT TABLE t_user`);
  expect(await people.onShards((name) => `SELECT phone_cipher FROM ${name}`)).toEqual([[openssl(KEYS[0])('555-1')]]);
});
