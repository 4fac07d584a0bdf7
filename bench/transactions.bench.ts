import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort } from '../src/database/postgres/embedded.ts';
import { ADMIN, ADMIN_ENV } from '../test/node/proxies.ts';
import { Running, spawnRal } from '../test/support/cli.ts';
import { mariadbTools } from '../test/support/mariadb.ts';
import { scratchFolder } from '../test/support/operator.ts';
import { ENGINES, shardedBy } from '../test/transactions/bank.ts';
import { useDurableEngines } from './engines.ts';
import { RUNS } from './measure.ts';
import { compareRates } from './proxies.ts';

const SECONDS = 1;
const CLIENTS = 8;
const ACCOUNTS = 20_000;
const TYPES = ['LOCAL', 'XA', 'BASE'];
/** Even ids are on ds_0. The lower id goes first, so that no two transfers deadlock. */
const DISTANCES = { 'two shards': 1, 'one shard': 2 };

async function rateOf(program, flags, name, script, pattern) {
  const file = join(scratchFolder(), name);
  writeFileSync(file, script);
  const { code, stdout, stderr } = await new Running(program, flags(file)).result();
  expect(code, stdout + stderr).toBe(0);
  return Number(pattern.exec(stdout)?.[1]);
}

/** Each gives the transfers a second, with prepared statements. */
const DRIVERS = {
  PostgreSQL: ({ url }, distance) =>
    rateOf(
      'pgbench',
      (file) => ['-n', '-M', 'prepared', '-c', `${CLIENTS}`, '-T', `${SECONDS}`, '-f', file, url],
      'transfer.sql',
      `\\set first 2 * random(0, ${ACCOUNTS / 2 - 2})
       \\set second :first + ${distance}
       BEGIN;
       UPDATE account SET balance = balance - 1 WHERE id = :first;
       UPDATE account SET balance = balance + 1 WHERE id = :second;
       COMMIT;`,
      /^tps = ([\d.]+)/m,
    ),
  MySQL: async ({ server, name }, distance) =>
    rateOf(
      (await mariadbTools()).sysbench,
      (file) => [
        file,
        ...Object.entries({ ...server, db: name }).map(([flag, value]) => `--mysql-${flag}=${value}`),
        ...[`--threads=${CLIENTS}`, `--time=${SECONDS}`, '--mysql-ignore-errors=0', 'run'],
      ],
      'transfer.lua',
      `function thread_init()
         connection = sysbench.sql.driver():connect()
         update = connection:prepare('UPDATE account SET balance = balance + ? WHERE id = ?')
         amount, id = update:bind_create(sysbench.sql.type.INT), update:bind_create(sysbench.sql.type.INT)
         update:bind_param(amount, id)
       end
       function event()
         local first = 2 * sysbench.rand.uniform(0, ${ACCOUNTS / 2 - 2})
         connection:query('BEGIN')
         amount:set(-1); id:set(first); update:execute()
         amount:set(1); id:set(first + ${distance}); update:execute()
         connection:query('COMMIT')
       end`,
      /transactions: +\d+ +\(([\d.]+) per sec/,
    ),
};

async function openBank(engine, servers) {
  const port = await freePort();
  const ral = spawnRal(['standalone', '--state-dir', scratchFolder(), ...engine.portFlags(port)], { env: ADMIN_ENV });
  await expect.poll(() => ral.stderr).toContain(`The proxy serves ${engine.name}`);
  const [lobby, bank] = [engine.lobby, 'bank'].map(
    (name) => new engine.Client({ host: '127.0.0.1', port, ...ADMIN }, name),
  );
  await lobby.query('CREATE DATABASE bank');
  await lobby.disconnect();
  for (const unit of ['ds_0', 'ds_1']) {
    const { server, name } = await servers.database();
    const url = `jdbc:${engine.scheme}://${server.host}:${server.port}/${name}`;
    await bank.query(
      `REGISTER STORAGE UNIT ${unit} (URL='${url}', USER='${server.user}', PASSWORD='${server.password}')`,
    );
  }
  await bank.query(`CREATE SHARDING TABLE RULE account ${shardedBy('id')}`);
  await bank.query('CREATE TABLE account (id int PRIMARY KEY, balance bigint NOT NULL)');
  await bank.query(`INSERT INTO account VALUES ${Array.from({ length: ACCOUNTS }, (_, id) => `(${id}, 0)`)}`);
  return bank;
}

// XA waits for the disk once more than LOCAL, so commits must reach it.
test.for(useDurableEngines())('transfers on $name', async ({ name, servers }) => {
  const bank = await openBank(
    ENGINES.find((engine) => engine.name === servers.engine),
    servers,
  );
  const measure = async (type, distance) => {
    await bank.query(`ALTER TRANSACTION RULE (DEFAULT=${type})`);
    return DRIVERS[servers.engine](bank, distance);
  };
  // This warms up, and every type then meets the tables with the triggers of BASE.
  for (const type of TYPES) await measure(type, 1);
  for (const [label, distance] of Object.entries(DISTANCES)) {
    const contenders = TYPES.map((type) => [`${name}, ${label}, ${type}`, () => measure(type, distance)]);
    await compareRates(Object.fromEntries(contenders), RUNS);
  }
  expect(await bank.value('SELECT sum(balance) FROM account')).toBe('0');
  await bank.disconnect();
});
