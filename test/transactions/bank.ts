import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFailed, onTestFinished, vi } from 'vitest';
import { freePort } from '../../src/database/postgres/embedded.ts';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { ADMIN, ADMIN_ENV } from '../node/proxies.ts';
import { spawnRal, startRal } from '../support/cli.ts';
import { TestMySqlDatabase, useOwnMariaDb } from '../support/mariadb.ts';
import { stateOf } from '../support/operator.ts';
import { TestDatabase, usePostgres } from '../support/postgres.ts';
import { COMMIT, startTripwire } from './tripwire.ts';

export const SOON = { timeout: 20_000 };

/** The requests of a commit, as either protocol carries them. */
export const STEPS = {
  record: /INSERT INTO ral_operator.decisions VALUES \('[\w.]+', '\w+', '\w/,
  prepare: /PREPARE TRANSACTION|XA PREPARE/,
  commit: COMMIT,
  finish: /COMMIT PREPARED|XA COMMIT/,
  forget: /DELETE (u )?FROM (.*STRAIGHT_JOIN )?ral_operator.undo/,
};

export const ENGINES = [
  {
    name: 'PostgreSQL',
    useServer: (settings = { max_prepared_transactions: '50' }) => usePostgres(settings),
    Client: TestDatabase,
    scheme: 'postgresql',
    lobby: 'postgres',
    portFlags: (port) => [`--pg-port=${port}`],
    own: (table) => `ral_operator.${table}`,
    prepared: (unit) => unit.column('SELECT gid FROM pg_prepared_xacts WHERE database = current_database()'),
  },
  {
    name: 'MySQL',
    useServer: () => useOwnMariaDb({ 'innodb-flush-log-at-trx-commit': '1' }),
    Client: TestMySqlDatabase,
    scheme: 'mysql',
    // The relays read what passes.
    parameters: '?useSSL=false&allowPublicKeyRetrieval=true',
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

async function startNode(engine, folder, command, spawn) {
  const port = await freePort();
  const flags = ['--state-dir', folder, '--lease-duration=3', '--http-port=0', ...engine.portFlags(port)];
  const ral = spawn([command, ...flags], { env: ADMIN_ENV });
  await vi.waitFor(() => expect(ral.stderr).toContain(`The proxy serves ${engine.name}`), SOON);
  return { ral, address: { host: '127.0.0.1', port, ...ADMIN } };
}

function nodeOf(engine, { ral, address }, database) {
  const client = () => {
    const made = new engine.Client(address, database);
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
  return { client, stop: (signal) => ral.stop(signal) };
}

/** One `ral standalone` for the enclosing block. Gives the function by which each test opens a bank in it. */
export function useBanks(engine, servers) {
  const shared = { engine, servers, count: 0 };
  beforeAll(async () => {
    shared.folder = mkdtempSync(join(tmpdir(), 'ral-test-'));
    shared.node = await startNode(engine, shared.folder, 'standalone', (...args) => (shared.ral = startRal(...args)));
  });
  afterAll(async () => {
    await shared.ral?.stop('SIGKILL');
    rmSync(shared.folder, { recursive: true, force: true });
  });
  return (type = 'LOCAL') => openBank(shared, `bank${++shared.count}`, type);
}

/** A logical database on one unit of each server, behind tripwires. Even ids are on ds_0. */
async function openBank({ engine, servers, folder, node, ral }, name, type) {
  const units = [await servers[0].database(), await servers[1].database()];
  const wires = await Promise.all(units.map(({ server }) => startTripwire(server.port)));
  const [main, lobby] = [nodeOf(engine, node, name), new engine.Client(node.address, engine.lobby)];
  onTestFailed(() => console.error(ral.stderr.slice(-10_000)));
  onTestFinished(async () => {
    // A transaction that has just been resolved stays in the status until the operator's sweep ends.
    await vi.waitFor(() => lobby.query(`DROP DATABASE ${name}`), SOON);
    await Promise.all([lobby, ...units].map((each) => each.disconnect()));
  });

  /** How a statement defines a unit. */
  const unitAt = (unit, { server: { user, password }, name: database }, port) =>
    `${unit} (URL='jdbc:${engine.scheme}://127.0.0.1:${port}/${database}${engine.parameters ?? ''}', USER='${user}', PASSWORD='${password}')`;
  await lobby.query(`CREATE DATABASE ${name}`);
  const admin = main.client();
  await admin.query(`REGISTER STORAGE UNIT ${units.map((unit, at) => unitAt(`ds_${at}`, unit, wires[at].port))}`);
  await admin.query(`CREATE SHARDING TABLE RULE account ${shardedBy('id')}, entry ${shardedBy('account')}`);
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

  const store = await DirectoryStore.open(folder);
  return {
    name,
    store,
    lobby,
    unitAt,
    units,
    wires,
    main,
    admin,
    startProxy: async () => nodeOf(engine, await startNode(engine, folder, 'proxy', spawnRal), name),
    recovered: () => expect.poll(leftovers, SOON).toEqual([]),
    balances: async (...ids) =>
      (await admin.column(`SELECT balance FROM account WHERE id IN (${ids}) ORDER BY id`)).join(),
    jobState: async () => stateOf(await store.get('EncryptionJob', `${name}.person.encrypt`)),
    unresolved: () => admin.query('SHOW UNRESOLVED TRANSACTIONS'),
    states: async () => (await admin.query('SHOW UNRESOLVED TRANSACTIONS')).map((row) => row.slice(1, 4).join(' ')),
    metrics: async () =>
      (await fetch(`http://127.0.0.1:${ral.logs.find((line) => line.httpPort).httpPort}/metrics`)).text(),
  };
}

export const move = (from, to, amount = 10) => [
  `UPDATE account SET balance = balance - ${amount} WHERE id = ${from}`,
  `UPDATE account SET balance = balance + ${amount} WHERE id = ${to}`,
];

/** Runs a transaction whose connection is cut at a step. */
export async function cutAt(tripped, client, statements) {
  const outcome = failureOf(client.transact(...statements));
  (await tripped).cut();
  return outcome;
}
