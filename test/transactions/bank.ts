import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../src/database/postgres/embedded.ts';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { ADMIN, ADMIN_ENV } from '../node/proxies.ts';
import { runRal, spawnRal } from '../support/cli.ts';
import { TestMySqlDatabase, useOwnMariaDb } from '../support/mariadb.ts';
import { scratchFolder, stateOf } from '../support/operator.ts';
import { TestDatabase, usePostgres } from '../support/postgres.ts';
import { startTripwire } from './tripwire.ts';

export const SOON = { timeout: 20_000 };

/** The requests of a commit, as either protocol carries them. */
export const STEPS = {
  record: /INSERT INTO ral_operator.decisions VALUES \('[\w.]+', '\w+', '\w/,
  prepare: /PREPARE TRANSACTION|XA PREPARE/,
  commit: /^.{5}COMMIT\0?$/s,
  finish: /COMMIT PREPARED|XA COMMIT/,
  forget: /DELETE (u )?FROM ral_operator.undo/,
};

export const ENGINES = [
  {
    name: 'PostgreSQL',
    useServer: (settings = { max_prepared_transactions: '50' }) => usePostgres(settings),
    Client: TestDatabase,
    scheme: 'postgresql',
    portFlags: (port) => [`--pg-port=${port}`],
    own: (table) => `ral_operator.${table}`,
    prepared: (unit) => unit.column('SELECT gid FROM pg_prepared_xacts WHERE database = current_database()'),
  },
  {
    name: 'MySQL',
    useServer: () => useOwnMariaDb({ 'innodb-flush-log-at-trx-commit': '1' }),
    Client: TestMySqlDatabase,
    scheme: 'mysql',
    portFlags: (port) => ['--pg-port=0', `--mysql-port=${port}`],
    own: (table) => `ral_operator_${table}`,
    prepared: async (unit) => (await unit.query('XA RECOVER')).map((row) => row[3]),
  },
];

export const shardedBy = (column, shards = 2) =>
  `(STORAGE_UNITS(ds_0, ds_1), SHARDING_COLUMN=${column}, TYPE(NAME=MOD, PROPERTIES('sharding-count'='${shards}')))`;

const BY_NUMBER = { 1180: '08007', 1235: '0A000', 1614: '40000' };

/** The SQLSTATE, as PostgreSQL's clients get it, and the message. */
export const failureOf = (work) =>
  work.then(
    () => 'no error',
    (error) => `${BY_NUMBER[error.errno] ?? error.sqlState ?? error.code} ${error.message}`,
  );

/** A `ral standalone` with the database bank on one unit of each server, behind tripwires. Even ids are on ds_0. */
export async function openBank(engine, servers, type = 'LOCAL') {
  const folder = scratchFolder();
  const units = [await servers[0].database(), await servers[1].database()];
  const wires = await Promise.all(units.map(({ server }) => startTripwire(server.port)));
  onTestFinished(() => Promise.all(units.map((unit) => unit.disconnect())));

  async function start(command) {
    const port = await freePort();
    const flags = ['--state-dir', folder, '--lease-duration=3', '--http-port=0', ...engine.portFlags(port)];
    const ral = spawnRal([command, ...flags], { env: ADMIN_ENV });
    await expect.poll(() => ral.stderr, SOON).toContain(`The proxy serves ${engine.name}`);
    const client = () => {
      const made = new engine.Client({ host: '127.0.0.1', port, ...ADMIN }, 'bank');
      /** One statement after another, and a rollback after a failure. */
      const transact = async (...statements) => {
        try {
          for (const sql of ['BEGIN', ...statements, 'COMMIT']) await made.query(sql);
        } catch (error) {
          await made.query('ROLLBACK').catch(() => made.disconnect());
          throw error;
        }
      };
      return Object.assign(made, { transact });
    };
    return Object.assign(ral, { client });
  }

  const register = units.map(
    ({ server: { user, password }, name }, at) =>
      `ds_${at} (URL='jdbc:${engine.scheme}://127.0.0.1:${wires[at].port}/${name}', USER='${user}', PASSWORD='${password}')`,
  );
  const input = `CREATE DATABASE bank; REGISTER STORAGE UNIT ${register};
    CREATE SHARDING TABLE RULE account ${shardedBy('id')}, entry ${shardedBy('account')}`;
  const [main, made] = await Promise.all([
    start('standalone'),
    runRal(['exec', '--state-dir', folder, '--wait', '-f', '-'], { input }),
  ]);
  expect(made.code, made.stderr).toBe(0);
  const admin = main.client();
  await expect.poll(() => failureOf(admin.query('SELECT 1').finally(() => admin.disconnect())), SOON).toBe('no error');
  await admin.query('REFRESH DATABASE METADATA');
  await admin.query(`ALTER TRANSACTION RULE (DEFAULT=${type})`);
  await admin.query('CREATE TABLE account (id int PRIMARY KEY, balance bigint NOT NULL)');
  await admin.query('CREATE TABLE entry (transfer int, account int, amount bigint, PRIMARY KEY (transfer, account))');
  await admin.query(`INSERT INTO account VALUES ${Array.from({ length: 12 }, (_, id) => `(${id}, 100)`)}`);

  const records = (unit, table, column) => unit.column(`SELECT ${column} FROM ${engine.own(table)}`).catch(() => []);
  /** The prepared branches, undo records and decisions. */
  async function leftovers() {
    const found = [];
    for (const unit of units) {
      found.push(...(await engine.prepared(unit)));
      found.push(...(await records(unit, 'undo', 'branch')), ...(await records(unit, 'decisions', 'id')));
    }
    return found;
  }

  return {
    units,
    wires,
    main,
    admin,
    startProxy: () => start('proxy'),
    recovered: () => expect.poll(leftovers, SOON).toEqual([]),
    balances: async (...ids) =>
      (await admin.column(`SELECT balance FROM account WHERE id IN (${ids}) ORDER BY id`)).join(),
    jobState: async () =>
      stateOf(await (await DirectoryStore.open(folder)).get('EncryptionJob', 'bank.person.encrypt')),
    unresolved: () => admin.query('SHOW UNRESOLVED TRANSACTIONS'),
    metrics: async () =>
      (await fetch(`http://127.0.0.1:${main.logs.find((line) => line.httpPort).httpPort}/metrics`)).text(),
  };
}

export const move = (from, to, amount = 10) => [
  `UPDATE account SET balance = balance - ${amount} WHERE id = ${from}`,
  `UPDATE account SET balance = balance + ${amount} WHERE id = ${to}`,
];
