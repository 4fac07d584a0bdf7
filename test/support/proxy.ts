import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { Links } from '../../src/database/links.ts';
import { Gates } from '../../src/proxy/gates/gates.ts';
import { ProxyServer } from '../../src/proxy/server.ts';
import { Coordinators } from '../../src/proxy/transactions/coordinators.ts';
import { keyGeneratorFactory } from '../../src/rules/key-generator.ts';
import { resolveLayout } from '../../src/rules/layout.ts';
import { Running } from './cli.ts';
import { keepText } from './postgres.ts';

const POOL = { maxSize: 50, minSize: 0, idleTimeoutMilliseconds: 60_000, maxLifetimeMilliseconds: 0 };
const SETTINGS = {
  hintsEnabled: true,
  parseComments: true,
  parseTreeCacheSize: 1024,
  statementCacheSize: 65_535,
  maxConnections: 0,
  mysqlVersion: '5.7.22',
  transactionType: 'LOCAL',
};

export const PASSWORD = 'app-secret';

/** The placement of a ShardingRule: shards over ds_0 and ds_1 in turn. */
export const byColumn = (column, shards = 4, type = 'MOD') => ({
  auto: { storageUnits: ['ds_0', 'ds_1'], column, algorithm: { type, properties: { 'sharding-count': `${shards}` } } },
});

/** A node with a view that the test sets, and no store. Users: app, for the database shop, and admin. */
class FixedNode {
  instance = 'fixed';
  observing = false;
  records = [];
  recognize = () => undefined;
  peerFor = () => undefined;
  #generators = new Map();
  stopping = new AbortController();
  links = new Links('ral-proxy', this.stopping.signal);
  gates = Object.assign(new Gates(this.links, () => {}), { tenure: () => this });
  coordinators = new Coordinators(this.links);

  constructor(public view) {}

  async schemaChanged(name) {
    this.view = { ...this.view, databases: new Map([[name, { ...this.view.databases.get(name) }]]) };
  }

  nextKey(database, table) {
    const { algorithm } = this.view.databases.get(database).tables.get(table).keyGenerator;
    const clock = { now: Date.now, sleep: (ms) => new Promise((resolve) => setTimeout(resolve, ms)) };
    if (!this.#generators.has(table))
      this.#generators.set(table, keyGeneratorFactory(algorithm)({ workerId: 1, clock }));
    return this.#generators.get(table).next();
  }

  observe(record) {
    this.records.push(record);
  }
}

/**
 * The real server in this process, serving the database shop. `tables` maps logical names to placements; `units` are
 * TestDatabases by name, by default two new ones. The caller closes it.
 */
export async function openProxy(
  postgres,
  { tables = {}, units = undefined, pool = {}, settings = {}, server = {} } = {},
) {
  units ??= { ds_0: await postgres.database(), ds_1: await postgres.database() };
  const names = Object.keys(units);
  const sources = names.map((name) => {
    const write = { endpoint: units[name].endpoint(name), pool: { ...POOL, ...pool } };
    return [
      name,
      { name, write, members: new Map([[name, write]]), pickRead: () => write, readsInTransaction: 'Primary' },
    ];
  });
  const layouts = Object.entries(tables).map(([table, rule]) => [
    table,
    resolveLayout({ database: 'shop', table, ...rule }, names),
  ]);
  const user = (name, administrator) => [
    name,
    { name, password: PASSWORD, administrator, mayUse: (database) => administrator || database === 'shop' },
  ];
  const node = new FixedNode({
    enabled: true,
    settings: { ...SETTINGS, ...settings },
    users: new Map([user('app', false), user('admin', true)]),
    databases: new Map([
      [
        'shop',
        {
          name: 'shop',
          keys: new Map(),
          tables: new Map(layouts),
          encryptedTables: new Map(),
          claims: new Map(),
          sources: new Map(sources),
        },
      ],
    ]),
  });
  const faults = [];
  const proxy = await ProxyServer.listen({
    host: '127.0.0.1',
    port: 0,
    log: { error: (text) => faults.push(text) },
    ...server,
  });
  proxy.serve(node);
  const { port } = proxy;
  const url = `postgresql://app:${PASSWORD}@127.0.0.1:${port}/shop`;

  return {
    node,
    units,
    port,
    url,
    server: proxy,

    /** A node-postgres client that leaves values as text. `rows` gives those of the last statement, as arrays. */
    async connect(options = {}) {
      const client = new pg.Client({
        host: '127.0.0.1',
        port,
        user: 'app',
        password: PASSWORD,
        database: 'shop',
        types: keepText,
        ...options,
      });
      client.on('error', () => {});
      await client.connect();
      const rows = async (text, values = []) =>
        [await client.query({ text, values, rowMode: 'array' })].flat().at(-1).rows;
      return Object.assign(client, { rows, value: async (text, values = []) => (await rows(text, values))[0]?.[0] });
    },

    psql: (input, ...flags) => new Running('psql', ['-X', '-v', 'ON_ERROR_STOP=1', ...flags, url], { input }).result(),

    /** Fails if the proxy met an internal error. */
    async close() {
      await proxy.close(0);
      node.stopping.abort();
      for (const database of Object.values(units)) await database.disconnect();
      expect(faults).toEqual([]);
    },
  };
}

/** As openProxy, until the present test ends. */
export async function startProxy(postgres, options = {}) {
  const proxy = await openProxy(postgres, options);
  onTestFinished(() => proxy.close());
  return proxy;
}
