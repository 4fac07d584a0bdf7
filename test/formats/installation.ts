import { join } from 'node:path';
import { beforeAll, expect, vi } from 'vitest';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { ADMIN, ADMIN_ENV } from '../node/proxies.ts';
import { startRal } from '../support/cli.ts';
import { TestMySqlDatabase, useOwnMariaDb } from '../support/mariadb.ts';
import { TestDatabase, usePostgres } from '../support/postgres.ts';
import { OWNER } from './shop.ts';

export const RELEASES = join(import.meta.dirname, 'releases');
export const SOON = { timeout: 30_000 };

/** Servers with the account that the recordings name. `binaries` is the bin folder of a PostgreSQL. */
export function useServers(name, binaries = undefined) {
  const servers =
    name === 'postgres'
      ? usePostgres({ max_prepared_transactions: '10' }, binaries)
      : useOwnMariaDb({ 'server-id': '1' });
  servers.open = (database, server = servers.server) =>
    new (servers.pick(TestDatabase, TestMySqlDatabase))(server, database);
  /** The name of one of the operator's own tables. */
  servers.own = (table) => `ral_operator${servers.pick('.', '_')}${table}`;
  beforeAll(async () => {
    const admin = servers.open(servers.pick('postgres', 'mysql'));
    await admin.query(
      servers.pick(
        `CREATE ROLE ${OWNER.user} SUPERUSER LOGIN PASSWORD '${OWNER.password}'`,
        `GRANT ALL ON *.* TO ${OWNER.user}@'127.0.0.1' IDENTIFIED BY '${OWNER.password}'`,
      ),
    );
    await admin.disconnect();
  });
  return servers;
}

/** `ral standalone`, once it serves. The caller stops it. */
export async function serve(servers, folder, leaseSeconds = 9) {
  const flags = ['--state-dir', folder, `--lease-duration=${leaseSeconds}`, '--pg-port=0', '--mysql-port=0'];
  const ral = startRal(['standalone', ...flags], { env: ADMIN_ENV });
  const field = servers.pick('pgPort', 'mysqlPort');
  const port = () => ral.logs.find((line) => field in line)?.[field];
  await vi.waitUntil(() => port() ?? ral.child.exitCode, SOON).catch(() => ral.stop('SIGKILL'));
  expect(port(), ral.stderr).toBeDefined();
  const connect = (database, login = ADMIN) => servers.open(database, { host: '127.0.0.1', port: port(), ...login });
  return Object.assign(ral, { connect, store: await DirectoryStore.open(folder) });
}
