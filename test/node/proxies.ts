import pg from 'pg';
import { onTestFinished } from 'vitest';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { Running, spawnRal } from '../support/cli.ts';
import { scratchFolder } from '../support/operator.ts';
import { keepText } from '../support/postgres.ts';

export const ADMIN = { user: 'root', password: 'first-secret' };
export const ADMIN_ENV = { RAL_ADMIN_USER: ADMIN.user, RAL_ADMIN_PASSWORD: ADMIN.password };

async function connect(port, database, login) {
  const client = new pg.Client({ host: '127.0.0.1', port, database, ...login, types: keepText });
  const notices = [];
  client.on('error', () => {}).on('notice', ({ message }) => notices.push(message));
  await client.connect();
  onTestFinished(() => void client.connection.stream.destroy());
  const rows = async (text, values = undefined) =>
    [await client.query({ text, values, rowMode: 'array' })].flat().at(-1).rows;
  return {
    client,
    notices,
    rows,
    value: async (text, values = undefined) => (await rows(text, values))[0]?.[0],
    /** The SQLSTATE and the message. */
    failure: (text) =>
      rows(text).then(
        () => 'no error',
        ({ code, message }) => `${code} ${message}`,
      ),
  };
}

/** Runs `ral proxy` or `ral standalone` on free ports, and returns once it serves. */
export async function startProxy(args) {
  const ral = spawnRal([...args, '--pg-port=0', '--http-port=0'], { env: ADMIN_ENV });
  const port = await ral.logged('pgPort');
  return Object.assign(ral, {
    port,
    mysqlPort: args.some((arg) => arg.startsWith('--mysql-port')) ? await ral.logged('mysqlPort') : undefined,
    connect: (database = 'shop', login = ADMIN) => connect(port, database, login),
    async http(path) {
      const response = await fetch(`http://127.0.0.1:${await ral.logged('httpPort')}${path}`);
      return `${response.status} ${await response.text()}`.trim();
    },
    psql(database, input) {
      const url = `postgresql://${ADMIN.user}@127.0.0.1:${port}/${database}`;
      return new Running('psql', ['-X', '-At', '-v', 'ON_ERROR_STOP=1', url], {
        input,
        env: { PGPASSWORD: ADMIN.password },
      }).result();
    },
  });
}

export async function startStandalone(...flags) {
  const folder = scratchFolder();
  const store = await DirectoryStore.open(folder);
  const proxy = await startProxy(['standalone', '--state-dir', folder, ...flags]);
  const another = (instance, ...more) => startProxy(['proxy', '--state-dir', folder, '--instance', instance, ...more]);
  return { folder, store, proxy, another };
}

export function unitClause(name, { server, name: database }, password = server.password) {
  return `${name} (HOST='${server.host}', PORT=${server.port}, DB='${database}', USER='${server.user}', PASSWORD='${password}')`;
}

export const orderRule = (shards = 2) => `t_order (STORAGE_UNITS(ds_0, ds_1), SHARDING_COLUMN=id,
  TYPE(NAME=MOD, PROPERTIES('sharding-count'='${shards}')), KEY_GENERATE_STRATEGY(COLUMN=id, TYPE(NAME=SNOWFLAKE)))`;

/** The database shop, with t_order on two units. Gives an administrator's connection to it. */
export async function createShop(postgres, proxy) {
  const [ds0, ds1] = [await postgres.database(), await postgres.database()];
  onTestFinished(() => Promise.all([ds0.disconnect(), ds1.disconnect()]));
  await (await proxy.connect('postgres')).rows(`CREATE DATABASE shop;
    REGISTER STORAGE UNIT ${unitClause('ds_0', ds0)}, ${unitClause('ds_1', ds1)};
    CREATE SHARDING TABLE RULE ${orderRule()}`);
  const shop = await proxy.connect();
  await shop.rows('CREATE TABLE t_order (id bigint PRIMARY KEY, note text)');
  return { shop, ds0, ds1 };
}
