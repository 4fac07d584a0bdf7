import { expect } from 'vitest';
import { Running } from '../test/support/cli.ts';
import { mariadbTools, useOwnMariaDb } from '../test/support/mariadb.ts';
import { scratchFolder } from '../test/support/operator.ts';
import { TestDatabase, usePostgres } from '../test/support/postgres.ts';
import { mysqlEngine, postgresEngine } from '../test/support/scenario.ts';
import { installedPostgres, seconds, timed } from './measure.ts';
import { Subscription } from './subscription.ts';

/** Runs a command for each table, in turn within a database and at once across them. */
function readTables(databases, commandFor) {
  const read = async (database) => {
    const tables = (await database.tables()).filter((name) => name.startsWith('t_order'));
    const script = tables.map((table) => `${commandFor(database, table)} >/dev/null`).join(' && ');
    const { code, stderr } = await new Running('bash', ['-c', script]).result();
    expect(code, stderr).toBe(0);
  };
  return seconds(() => Promise.all(databases.map(read)));
}

export function durablePostgres() {
  // pg_dump refuses a server newer than itself, so both run on the installed PostgreSQL.
  const binaries = installedPostgres();
  const servers = usePostgres(
    {
      fsync: 'on',
      shared_buffers: '1GB',
      max_wal_size: '16GB',
      max_prepared_transactions: '100',
      // Or a subscription may wait 5 s for its worker.
      wal_retrieve_retry_interval: '20ms',
    },
    binaries,
  );
  const pipeline = `set -o pipefail; "$0"/pg_dump -t t_order "$1" | "$0"/psql -q -v ON_ERROR_STOP=1 "$2"`;
  return {
    name: 'PostgreSQL',
    servers,
    scenarios: postgresEngine(servers),
    scale: 1,
    copiers: {
      'pg_dump | psql': async (source, target) => timed('bash', ['-c', pipeline, binaries, source.url, target.url]),
      pgcopydb: async (source, target) =>
        timed('pgcopydb', [
          'clone',
          '--source',
          source.url,
          '--target',
          target.url,
          '--dir',
          `${scratchFolder()}/work`,
        ]),
      async 'A subscription'(source, target) {
        const subscription = new Subscription(source, target);
        const taken = await subscription.copy();
        await subscription.drop();
        return taken;
      },
    },
    readToNowhere: (databases) =>
      readTables(databases, ({ url }, table) => `${binaries}/psql ${url} -c 'COPY ${table} TO STDOUT'`),
    analyze: (database) => database.query('VACUUM ANALYZE'),
    checkpoint: (database) => database.query('CHECKPOINT'),
    async drop({ name }) {
      const admin = new TestDatabase(servers.server, 'postgres');
      await admin.query(`DROP DATABASE ${name} WITH (FORCE)`);
      await admin.disconnect();
    },
  };
}

function durableMariaDb() {
  const servers = useOwnMariaDb({
    'innodb-flush-log-at-trx-commit': '1',
    'innodb-flush-method': 'O_DIRECT',
    'debug-no-sync': 'OFF',
    'sync-binlog': '1',
    'innodb-buffer-pool-size': '2G',
    'innodb-log-file-size': '2G',
    'innodb-log-buffer-size': '16M',
    'local-infile': process.env.RAL_BENCH_LOCAL_INFILE ?? 'ON',
  });
  return {
    name: 'MariaDB',
    servers,
    scenarios: mysqlEngine(servers),
    // A quarter of the rows take as long.
    scale: 0.25,
    async readToNowhere(databases) {
      const { client } = await mariadbTools();
      return readTables(
        databases,
        ({ clientArguments }, table) => `${client} --quick ${clientArguments.join(' ')} -e 'SELECT * FROM ${table}'`,
      );
    },
    copiers: {
      async 'mariadb-dump | mariadb'(source, target) {
        const { dump, client } = await mariadbTools();
        const [from, to] = [source, target].map(({ clientArguments }) => clientArguments.join(' '));
        return timed('bash', [
          '-c',
          `set -o pipefail; "$0" --single-transaction ${from} t_order | "$1" ${to}`,
          dump,
          client,
        ]);
      },
    },
    async analyze(database) {
      for (const table of await database.tables()) await database.query(`ANALYZE TABLE ${table}`);
    },
    checkpoint: async (database) => {
      for (const table of await database.tables())
        await database.query(`FLUSH TABLES ${table} FOR EXPORT; UNLOCK TABLES`);
    },
    drop: ({ name }) => servers.administer(`DROP DATABASE ${name}`),
  };
}

/** Servers that write to disk as in production. RAL_BENCH_ENGINES picks among them. */
export function useDurableEngines() {
  const starters = { PostgreSQL: durablePostgres, MariaDB: durableMariaDb };
  return (process.env.RAL_BENCH_ENGINES?.split(',') ?? Object.keys(starters)).map((name) => starters[name]());
}
