// One installation for a whole file: an operator and two proxies, over one database server and its replica.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, expect } from 'vitest';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { ADMIN, ADMIN_ENV } from '../node/proxies.ts';
import { Running } from '../support/cli.ts';
import { TestMySqlDatabase } from '../support/mariadb.ts';
import { keepText } from '../support/postgres.ts';

export const SECOND = '127.0.0.1@3309';

export const eventually = (look) => expect.poll(look, { timeout: 20_000 });

const asText = (row) => Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, cell?.toString() ?? null]));

async function postgresClient({ pgPort }, database = 'postgres') {
  const client = new pg.Client({ host: '127.0.0.1', port: pgPort, database, ...ADMIN, types: keepText });
  await client.on('error', () => {}).connect();
  return {
    async records(sql, values = undefined) {
      let count = 0;
      // A question mark in quotes is part of a name.
      const text = values ? sql.replace(/"[^"]*"|\?/g, (found) => (found === '?' ? `$${++count}` : found)) : sql;
      return [await client.query(text, values)].flat().at(-1).rows;
    },
    close: () => void client.connection.stream.destroy(),
  };
}

async function mysqlClient({ mysqlPort }, database = '') {
  const exact = { typeCast: true, supportBigNumbers: true, bigNumberStrings: true };
  const client = await new TestMySqlDatabase({ host: '127.0.0.1', port: mysqlPort, ...ADMIN }, database).connect(exact);
  return {
    async records(sql, values = undefined) {
      const [rows, fields] = await (values ? client.execute(sql, values) : client.query(sql));
      return fields?.[0]?.name === undefined ? [] : rows.map(asText);
    },
    close: () => client.destroy(),
  };
}

class Installation {
  readonly folder = mkdtempSync(join(tmpdir(), 'ral-conformance-'));
  readonly #processes = [];
  readonly #clients = [];
  readonly #databases = [];

  constructor(readonly servers) {}

  /** On a state directory, or in a namespace of a real API server. */
  async start(namespace) {
    this.replica = await this.servers.server.replica();
    this.namespace = namespace;
    const state = join(this.folder, 'state');
    this.store = namespace?.store ?? (await DirectoryStore.open(state));
    const flags = namespace ? ['--kubeconfig', namespace.kubeconfig] : ['--state-dir', state];
    if (namespace) this.#run('operator', '--kubeconfig', namespace.operatorKubeconfig);
    [this.first, this.second] = await Promise.all([
      this.#serve(namespace ? 'proxy' : 'standalone', ...flags, '--instance=first', '--files-dir', this.folder),
      this.#serve('proxy', ...flags, `--instance=${SECOND}`),
    ]);
  }

  async stop() {
    for (const client of this.#clients) client.close();
    await Promise.all(this.#processes.map((each) => each.stop('SIGKILL')));
    await Promise.all(this.#databases.map((each) => each.disconnect()));
    await this.replica?.destroy();
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** A new real database. */
  async database(name = undefined) {
    const database = await this.servers.database(name);
    this.#databases.push(database);
    return database;
  }

  /** An administrator's connection, in the engine's protocol. Every cell is text or null. */
  async connect(database, proxy = this.first) {
    const client = await this.servers.pick(postgresClient, mysqlClient)(proxy, database);
    this.#clients.push(client);
    const column = async (sql, values = undefined) =>
      (await client.records(sql, values)).map((row) => Object.values(row)[0]);
    return { ...client, column };
  }

  #run(...args) {
    const ral = new Running(process.execPath, ['dist/ral.js', ...args], { env: ADMIN_ENV });
    this.#processes.push(ral);
    return ral;
  }

  async #serve(...args) {
    const ral = this.#run(...args, '--pg-port=0', '--mysql-port=0', '--http-port=0');
    return Object.assign(ral, {
      pgPort: await ral.logged('pgPort'),
      mysqlPort: await ral.logged('mysqlPort'),
      /** How many statements this proxy has sent to a storage unit of a database. */
      async sentTo(database, unit) {
        const metrics = await (await fetch(`http://127.0.0.1:${await ral.logged('httpPort')}/metrics`)).text();
        const [, after] = metrics.split(`ral_proxy_routed_statements_total{database="${database}",unit="${unit}"} `);
        return Number.parseInt(after ?? '0', 10);
      },
    });
  }
}

export function useInstallation(servers, cluster = undefined) {
  const installation = new Installation(servers);
  beforeAll(async () => installation.start(await cluster?.namespace()));
  afterAll(() => installation.stop());
  return installation;
}
