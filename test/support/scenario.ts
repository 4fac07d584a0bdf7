// An installation of real processes: an operator and proxies, with the database shop on ds_0 to ds_2.

import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { runRal, spawnRal } from './cli.ts';
import { Ledger, ledgerTable } from './ledger.ts';
import { TestMySqlDatabase } from './mariadb.ts';
import { reaches, scratchFolder } from './operator.ts';
import { keepText } from './postgres.ts';
import { logicalDatabase, secret, storageUnit } from './resources.ts';

const ADMIN = { user: 'root', password: 'first-secret' };
const TRAP = new URL('trap.mjs', import.meta.url).href;

/** All that a scenario knows of an engine. Its databases have `connection`, `query`, `column` and `disconnect`. */
export function postgresEngine(postgres) {
  return {
    database: () => postgres.database(),
    password: () => postgres.server.password,
    proxyFlags: ['--pg-port=0'],
    /** The field of the proxy's log that has its port. */
    portField: 'pgPort',
    /** Lets a connection write to a table that is on standby. */
    passFence: 'SET ral_operator.passes_fence = on',
    /** A table with the numbers from 1 in the column i. */
    numbers: (count) => `generate_series(1, ${count}) AS i`,
    tables: (database) => database.column(`SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1`),
    changeLogs: (database) =>
      database.column(`SELECT slot_name FROM pg_replication_slots WHERE database = current_database()
                       UNION ALL SELECT pubname FROM pg_publication`),
    /** A statement with values is prepared once. */
    async connect(port, login, database = 'shop') {
      const client = new pg.Client({ host: '127.0.0.1', port, database, ...login, types: keepText });
      await client.on('error', () => {}).connect();
      const names = new Map();
      return {
        async query(sql, values = undefined) {
          let count = 0;
          if (values && !names.has(sql)) names.set(sql, `s${names.size}`);
          const text = values ? sql.replaceAll('?', () => `$${++count}`) : sql;
          return [await client.query({ name: names.get(sql), text, values, rowMode: 'array' })].flat().at(-1).rows;
        },
        close: () => void client.connection.stream.destroy(),
      };
    },
  };
}

export function mysqlEngine(mariadb) {
  return {
    database: () => mariadb.database(),
    password: () => mariadb.server.password,
    proxyFlags: ['--pg-port=0', '--mysql-port=0'],
    portField: 'mysqlPort',
    passFence: 'SET @ral_operator_job = 1',
    numbers: (count) => `generate_series(1, ${count}) AS i`,
    tables: (database) => database.tables(),
    changeLogs: async () => [],
    async connect(port, login, database = 'shop') {
      const exact = { typeCast: true, supportBigNumbers: true, bigNumberStrings: true, dateStrings: true };
      const client = await new TestMySqlDatabase({ host: '127.0.0.1', port, ...login }, database).connect(exact);
      return {
        async query(sql, values = undefined) {
          const [rows] = await client[values ? 'execute' : 'query']({ sql, rowsAsArray: true }, values);
          return Array.isArray(rows)
            ? rows.filter(Array.isArray).map((row) => row.map((value) => (value === null ? null : `${value}`)))
            : [];
        },
        close: () => client.destroy(),
      };
    },
  };
}

/** The clauses of a rule that spreads rows by the hash of a column. */
export const hashedBy = (shards, units = 'ds_0, ds_1', column = 'id') =>
  `(STORAGE_UNITS(${units}), SHARDING_COLUMN=${column}, TYPE(NAME=HASH_MOD, PROPERTIES('sharding-count'='${shards}')))`;

async function placeOf(namespace) {
  if (namespace) {
    const { store, kubeconfig, operatorKubeconfig } = namespace;
    return {
      store,
      flags: ['--kubeconfig', kubeconfig],
      operatorFlags: ['operator', '--kubeconfig', operatorKubeconfig],
    };
  }
  const folder = scratchFolder();
  const flags = ['--state-dir', folder];
  return { store: await DirectoryStore.open(folder), flags, operatorFlags: ['standalone', ...flags] };
}

/** On a state directory, or in a namespace of a real API server. Everything ends with the present test. */
export async function startScenario(engine, { proxies = 2, leaseSeconds = 9, namespace = undefined } = {}) {
  const { store, flags, operatorFlags } = await placeOf(namespace);
  const lease = `--lease-duration=${leaseSeconds}`;
  const traps = { folder: scratchFolder(), count: 0 };
  const units = { ds_0: await engine.database(), ds_1: await engine.database(), ds_2: await engine.database() };
  onTestFinished(() => Promise.all(Object.values(units).map((database) => database.disconnect())));
  await store.create(secret('shop-password', { password: engine.password() }));
  await store.create(logicalDatabase());
  const passwordSecretRef = { name: 'shop-password', key: 'password' };
  for (const [name, { connection }] of Object.entries(units)) {
    await store.create(storageUnit(name, { ...connection, passwordSecretRef }));
  }

  const scenario = {
    engine,
    store,
    units,
    operator: undefined,
    proxies: [],

    startOperator() {
      const env = { NODE_OPTIONS: `--import=${TRAP}`, RAL_TEST_TRAPS: traps.folder };
      scenario.operator = spawnRal([...operatorFlags, lease], { env });
    },

    /** Starts a proxy, or another in its place, and returns once it serves. */
    async startProxy(index) {
      const env = { RAL_ADMIN_USER: ADMIN.user, RAL_ADMIN_PASSWORD: ADMIN.password };
      const ral = spawnRal(['proxy', ...flags, lease, `--instance=proxy-${index}`, ...engine.proxyFlags], { env });
      scenario.proxies[index] = Object.assign(ral, { port: await ral.logged(engine.portField) });
    },

    /** When the operator logs this text, a proxy or the operator itself gets the signal. Gives a wait for that. */
    trap(text, signal, proxy = undefined) {
      const trapFile = join(traps.folder, `${++traps.count}.json`);
      writeFileSync(`${trapFile}.new`, JSON.stringify({ text, signal, pid: proxy?.child.pid }));
      renameSync(`${trapFile}.new`, trapFile);
      return () => expect.poll(() => existsSync(trapFile), { message: `the operator logs ${text}` }).toBe(false);
    },

    /** An administrator's connection, for SQL and RAL. */
    async connect(index = 0) {
      const connection = await engine.connect(scenario.proxies[index].port, ADMIN);
      onTestFinished(connection.close);
      return connection;
    },

    /** Its clients take the proxies in turn. */
    startLedger: (options = {}) =>
      new Ledger((client) => engine.connect(scenario.proxies[client % proxies].port, ADMIN), options),

    exec: (statements, ...more) =>
      runRal(['exec', ...flags, '--database=shop', ...more, '-f', '-'], { input: statements }),

    /** A `ledgerTable` in four shards on ds_0 and ds_1, with the ids from 1 to `rows`. */
    async createOrders(rows, table = 't_order') {
      const admin = await scenario.connect();
      await admin.query(`CREATE SHARDING TABLE RULE ${table} ${hashedBy(4)}`);
      await admin.query(ledgerTable(table));
      for (const shard of [0, 1, 2, 3]) {
        await units[`ds_${shard % 2}`].query(`
          INSERT INTO ${table}_${shard} SELECT i, i % 97, i, repeat(concat(i, ' '), 5) FROM ${engine.numbers(rows)}
          WHERE i % 4 = ${shard}`);
      }
      return admin;
    },

    /** Every physical table, as unit.table. */
    async tables() {
      const found = [];
      for (const [unit, database] of Object.entries(units)) {
        found.push(...(await engine.tables(database)).map((table) => `${unit}.${table}`));
      }
      return found;
    },

    changeLogs: async () => (await Promise.all(Object.values(units).map(engine.changeLogs))).flat(),

    /** Those of the physical tables, each a `ledgerTable`, that take a write which bypasses the proxies. */
    async writable(nodes) {
      const open = [];
      for (const { unit, table } of nodes) {
        await units[unit].query('BEGIN');
        await units[unit].query(`INSERT INTO ${table} VALUES (-1, 0, 0, '')`).then(
          () => open.push(`${unit}.${table}`),
          (error) => expect(error.message).toMatch(/^ral-operator: /),
        );
        await units[unit].query('ROLLBACK');
      }
      return open;
    },
  };

  scenario.startOperator();
  await Promise.all(Array.from({ length: proxies }, (_, index) => scenario.startProxy(index)));
  for (const unit of ['ds-0', 'ds-1', 'ds-2']) await reaches(store, 'StorageUnit', `shop.${unit}`, /^Ready/);
  const { version } = (await store.get('Topology', 'shop')).spec;
  const served = async () =>
    (await store.list('ComputeNode')).filter(({ status }) => status.topologyVersions?.shop >= version);
  await expect.poll(served).toHaveLength(proxies);
  return scenario;
}
