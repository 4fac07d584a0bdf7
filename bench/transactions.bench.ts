import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort } from '../src/database/postgres/embedded.ts';
import { ADMIN, ADMIN_ENV, unitClause } from '../test/node/proxies.ts';
import { Running, runRal, spawnRal } from '../test/support/cli.ts';
import { scratchFolder } from '../test/support/operator.ts';
import { TestDatabase, usePostgres } from '../test/support/postgres.ts';
import { installedPostgres, median, report, spread } from './measure.ts';

const RUNS = 5;
const SECONDS = 3;
const ACCOUNTS = 100_000;
const TYPES = ['LOCAL', 'XA', 'BASE'];

// XA waits for the disk once more than LOCAL, so commits must reach it.
const postgres = usePostgres({ fsync: 'on', max_prepared_transactions: '100' }, installedPostgres());

/** Even ids are on ds_0. The lower id goes first, so that no two transfers deadlock. */
const transfer = (distance) => `
\\set first 2 * random(0, ${ACCOUNTS / 2 - 2})
\\set second :first + ${distance}
BEGIN;
UPDATE account SET balance = balance - 1 WHERE id = :first;
UPDATE account SET balance = balance + 1 WHERE id = :second;
COMMIT;
`;

test('transfers', async () => {
  const [folder, port] = [scratchFolder(), await freePort()];
  const ral = spawnRal(['standalone', '--state-dir', folder, '--pg-port', `${port}`], { env: ADMIN_ENV });
  const units = [await postgres.database(), await postgres.database()];
  const input = `CREATE DATABASE bank; REGISTER STORAGE UNIT ${units.map((unit, at) => unitClause(`ds_${at}`, unit))};
    CREATE SHARDING TABLE RULE account (STORAGE_UNITS(ds_0, ds_1), SHARDING_COLUMN=id,
      TYPE(NAME=MOD, PROPERTIES('sharding-count'=2)))`;
  expect((await runRal(['exec', '--state-dir', folder, '--wait', '-f', '-'], { input })).code).toBe(0);
  await expect.poll(() => ral.stderr).toContain('The proxy serves');
  const bank = new TestDatabase({ host: '127.0.0.1', port, ...ADMIN }, 'bank');
  await bank.query('REFRESH DATABASE METADATA');
  await bank.query('CREATE TABLE account (id int PRIMARY KEY, balance bigint NOT NULL)');
  await bank.query(`INSERT INTO account SELECT id, 0 FROM generate_series(0, ${ACCOUNTS - 1}) AS id`);

  for (const [label, distance] of [
    ['Two shards', 1],
    ['One shard', 2],
  ]) {
    const script = join(scratchFolder(), 'transfer.sql');
    writeFileSync(script, transfer(distance));
    const measure = async (type) => {
      await bank.query(`ALTER TRANSACTION RULE (DEFAULT=${type})`);
      const flags = ['-n', '-M', 'prepared', '-c', '8', '-T', `${SECONDS}`, '-f', script, bank.url];
      const { code, stdout, stderr } = await new Running('pgbench', flags).result();
      expect(code, stderr).toBe(0);
      return Number(/^tps = ([\d.]+)/m.exec(stdout)?.[1]);
    };
    // BASE goes first, so that every type meets the tables with their triggers.
    await measure('BASE');
    const rates = Object.fromEntries(TYPES.map((type) => [type, []]));
    for (let run = 0; run < RUNS; run++) for (const type of TYPES) rates[type].push(await measure(type));
    for (const type of TYPES) {
      const share = (median(rates[type]) / median(rates.LOCAL)).toFixed(2);
      report(`${label}, ${type}`, `${spread(rates[type], '/s', 0)}: ${share} of LOCAL`);
    }
  }
  expect(await bank.value('SELECT sum(balance) FROM account')).toBe('0');
  await bank.disconnect();
});
