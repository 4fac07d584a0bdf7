import { mariadbTools, useOwnMariaDb } from '../test/support/mariadb.ts';
import { TestDatabase, usePostgres } from '../test/support/postgres.ts';
import { mysqlEngine, postgresEngine } from '../test/support/scenario.ts';
import { installedPostgres, timed } from './measure.ts';

function durablePostgres() {
  // pg_dump refuses a server newer than itself, so both run on the installed PostgreSQL.
  const binaries = installedPostgres();
  const servers = usePostgres(
    { fsync: 'on', shared_buffers: '1GB', max_wal_size: '16GB', max_prepared_transactions: '100' },
    binaries,
  );
  const pipeline = `set -o pipefail; "$0"/pg_dump -t t_order "$1" | "$0"/psql -q -v ON_ERROR_STOP=1 "$2"`;
  return {
    name: 'PostgreSQL',
    servers,
    scenarios: postgresEngine(servers),
    peer: 'pg_dump | psql',
    dumpAndRestore: async (source, target) => timed('bash', ['-c', pipeline, binaries, source.url, target.url]),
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
    peer: 'mariadb-dump | mariadb',
    async dumpAndRestore(source, target) {
      const { dump, client } = await mariadbTools();
      const [from, to] = [source, target].map(({ clientArguments }) => clientArguments.join(' '));
      return timed('bash', [
        '-c',
        `set -o pipefail; "$0" --single-transaction ${from} t_order | "$1" ${to}`,
        dump,
        client,
      ]);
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
