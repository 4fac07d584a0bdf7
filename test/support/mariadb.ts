import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { freePort } from '../../src/database/postgres/embedded.ts';
import { ADMIN, mariadbTools, SMALL_SERVER } from './mariadb-install.ts';
import { byFlavor, isMysql, mysqlTools, SMALL_MYSQL } from './mysql-install.ts';

export { byFlavor, isMysql, mariadbTools };

/** The collation under which texts are equal only if their bytes are. */
export const EXACT_COLLATION = byFlavor('utf8mb4_nopad_bin', 'utf8mb4_0900_bin');

/** Lists the operator's tables, but for the one that users of MySQL without GTIDs drop themselves. */
export const OWN_TABLES = `SELECT table_name FROM information_schema.tables
  WHERE table_schema = DATABASE() AND table_name LIKE 'ral%' AND table_name <> 'ral_operator_barrier'`;

/** JSON that MySQL would not read back from its own text. */
export const COMPUTED_JSON = `JSON_OBJECT('double', 9990644.520139921e0, 'cents', 1.50, 'long', 9007199254740993.10,
  'é"', JSON_ARRAY(1234567.1234567891, -1.2345678901234567e-300, 123456789012345678901234567890, 18446744073709551615,
    -0e0, 1e0, 0.1e0, TRUE, FALSE, NULL, '', 'it''s 😀', CONCAT('1.50', CHAR(10, 92, 0 USING utf8mb4)), JSON_OBJECT()))`;

export const serverTools = byFlavor(mariadbTools, mysqlTools);

export interface MySqlServer {
  host: string;
  port: number;
  user: string;
  password: string;
}

const SETTINGS = {
  'bind-address': '127.0.0.1',
  'log-bin': 'binlog',
  'relay-log': 'relay',
  'binlog-format': 'ROW',
  'character-set-server': 'utf8mb4',
  'innodb-flush-log-at-trx-commit': '2',
  'innodb-flush-method': 'nosync',
  'innodb-buffer-pool-load-at-startup': 'OFF',
  ...byFlavor({ 'debug-no-sync': 'ON' }, { 'sync-binlog': '0' }),
  'max-connections': '500',
  'max-allowed-packet': '64M',
};

/** A throw-away MariaDB, or the MySQL that RAL_TEST_MYSQL_BIN names, on loopback, in a temporary folder. */
export class MariaDbServer implements MySqlServer {
  readonly host = '127.0.0.1';
  readonly user = ADMIN.user;
  readonly password = ADMIN.password;
  #process;

  private constructor(
    readonly directory: string,
    readonly port: number,
    /** Server options, read at each start. `TZ` is the zone of the server's process. */
    readonly settings: Record<string, string>,
  ) {}

  static async create(settings = {}) {
    const directory = await mkdtemp(join(tmpdir(), 'ral-mariadb-'));
    const server = new MariaDbServer(directory, await freePort(), settings);
    try {
      await promisify(execFile)('cp', ['-R', (await serverTools()).data, directory]);
      await server.start();
      return server;
    } catch (error) {
      await server.destroy();
      throw error;
    }
  }

  /** A read-only replica, which replays this server's whole binlog. The caller destroys it. */
  async replica() {
    const replica = await MariaDbServer.create({ ...this.settings, 'read-only': 'ON' });
    const admin = new TestMySqlDatabase(replica, 'mysql');
    const [source, side] = byFlavor(['MASTER', 'MASTER'], ['REPLICATION SOURCE', 'SOURCE']);
    await admin.query(`
      CHANGE ${source} TO ${side}_HOST = '${this.host}', ${side}_PORT = ${this.port}, ${side}_USER = '${this.user}',
        ${side}_PASSWORD = '${this.password}', ${side}_CONNECT_RETRY = 1, ${side}_SSL = ${byFlavor(0, 1)};
      START REPLICA`);
    await admin.disconnect();
    return replica;
  }

  async start() {
    const { server, base } = await serverTools();
    const { TZ = 'UTC', ...settings } = this.settings;
    const options = {
      ...(base && { basedir: base }),
      datadir: join(this.directory, 'data'),
      socket: join(this.directory, 'socket'),
      tmpdir: this.directory,
      port: this.port,
      'server-id': this.port,
      ...SETTINGS,
      ...settings,
    };
    const flags = Object.entries(options).map(([name, value]) => (value === '' ? `--${name}` : `--${name}=${value}`));
    const child = spawn(server, [...byFlavor(SMALL_SERVER, SMALL_MYSQL), ...flags], {
      stdio: ['ignore', 'ignore', 'pipe'],
      env: { ...process.env, TZ },
    });
    this.#process = child;
    await new Promise<void>((resolve, reject) => {
      let log = '';
      const read = (text) => {
        log += text;
        if (!log.includes('ready for connections')) return;
        child.stderr.off('data', read).resume();
        resolve();
      };
      child.stderr.on('data', read);
      child.once('error', reject).once('close', () => reject(new Error(`The server did not start: ${log.trim()}`)));
    });
  }

  /** Stops as a crash would: the next start recovers from the log. SIGTERM shuts it down in order. */
  async stop(signal: NodeJS.Signals = 'SIGKILL') {
    if (this.#process?.kill(signal)) await once(this.#process, 'exit');
  }

  async destroy() {
    await this.stop();
    await rm(this.directory, { recursive: true, force: true });
  }
}

/** PostgreSQL's `generate_series(1, 1000) AS i`, which scenarios fill their tables from on both engines. */
function withSeries(sql: string) {
  return sql.replace(/generate_series\(1, (\d+)\) AS (\w+)/g, (_, last, name) => {
    const digits = [...Array(10).keys()].map((digit) => `SELECT ${digit} AS d`).join(' UNION ALL ');
    const places = [...String(last - 1)].map((_digit, place) => place);
    const sum = `1 + ${places.map((place) => `${10 ** place} * p${place}.d`).join(' + ')}`;
    return `(SELECT ${sum} AS ${name} FROM ${places.map((place) => `(${digits}) AS p${place}`)} WHERE ${sum} <= ${last} ORDER BY 1 LIMIT ${last}) AS series`;
  });
}

/** A database on the test server, reached with plain mysql2. Values come back as text. */
export class TestMySqlDatabase {
  #client;

  constructor(
    readonly server: MySqlServer,
    readonly name: string,
  ) {}

  /** The connection section of a StorageUnit, without its password. */
  get connection() {
    const { host, port, user } = this.server;
    return { engine: 'MySQL', host, port, user, database: this.name };
  }

  get url() {
    const { host, port, user, password } = this.server;
    return `mysql://${user}:${password}@${host}:${port}/${this.name}`;
  }

  /** For the mariadb client and mariadb-dump. */
  get clientArguments() {
    const { host, port, user, password } = this.server;
    return [`--host=${host}`, `--port=${port}`, `--user=${user}`, `--password=${password}`, this.name];
  }

  endpoint(unit = this.name) {
    return { unit, connection: this.connection, password: this.server.password };
  }

  /** A connection of the caller's own. It ends with the server at the latest. */
  async connect(options = {}) {
    const { host, port, user, password } = this.server;
    const client = await mysql.createConnection({
      host,
      port,
      user,
      password,
      database: this.name,
      charset: 'UTF8MB4_GENERAL_CI',
      multipleStatements: true,
      allowPublicKeyRetrieval: true,
      typeCast: (field) => field.string('utf8'),
      ...options,
    });
    client.on('error', () => {});
    return client;
  }

  /** The rows of the last statement, as arrays. */
  async query(sql: string, values?: unknown[]) {
    this.#client ??= this.connect();
    const [rows, fields] = await (await this.#client).query({ sql: withSeries(sql), values, rowsAsArray: true });
    const several = fields?.some((field) => field === undefined || Array.isArray(field));
    const last = several ? rows.at(-1) : rows;
    return Array.isArray(last) ? last : [];
  }

  async column(sql: string, values?: unknown[]) {
    return (await this.query(sql, values)).map(([value]) => value);
  }

  async value(sql: string, values?: unknown[]) {
    return (await this.column(sql, values))[0];
  }

  async tables() {
    return (await this.column('SHOW TABLES')).filter((name) => !name.startsWith('ral_operator_')).sort();
  }

  /** The server's sessions that wait for a lock. InnoDB's own list is refreshed too seldom to poll. */
  async waiting() {
    const [[, rows]] = await this.query(`SHOW GLOBAL STATUS LIKE 'Innodb_row_lock_current_waits'`);
    const tables = await this.column(
      `SELECT 1 FROM information_schema.processlist WHERE state LIKE 'Waiting for table%'`,
    );
    return [...tables, ...Array(Number(rows)).fill('1')];
  }

  /** Every column's bytes, floats in full and timestamps in no zone. */
  async exactRows(table: string) {
    const columns = await this.query(
      `SELECT column_name, data_type FROM information_schema.columns
       WHERE table_schema = DATABASE() AND table_name = ? ORDER BY column_name`,
      [table],
    );
    const forms = { float: 'CAST(? AS DOUBLE)', timestamp: 'UNIX_TIMESTAMP(?)' };
    const fields = columns.map(([name, type]) =>
      (forms[type] ?? 'HEX(CAST(? AS BINARY))').replace('?', mysql.escapeId(name, true)),
    );
    return (await this.query(`SELECT ${fields} FROM ${mysql.escapeId(table, true)}`)).map((row) => JSON.stringify(row));
  }

  /** The next query connects anew. */
  async disconnect() {
    const client = await this.#client?.catch(() => undefined);
    this.#client = undefined;
    client?.destroy();
  }
}

export class TestMariaDb {
  readonly engine = 'MySQL';
  server: MariaDbServer;
  /** Keeps apart the test files that share a server which they did not start. */
  prefix = '';
  readonly made: TestMySqlDatabase[] = [];
  #count = 0;

  /** Of two things that differ by engine, this one's. */
  pick(_postgres, mysql) {
    return mysql;
  }

  /** Creates a database; without a name, under a new one. */
  async database(name = `db_${++this.#count}`, options = '') {
    const database = new TestMySqlDatabase(this.server, this.prefix + name);
    this.made.push(database);
    await this.administer(`CREATE DATABASE ${mysql.escapeId(database.name, true)} ${options}`);
    return database;
  }

  /** These databases on one new replica, for the present test. It may have yet to receive them. */
  async replicasOf(...databases: TestMySqlDatabase[]) {
    const server = await this.server.replica();
    onTestFinished(() => server.destroy());
    return databases.map(({ name }) => new TestMySqlDatabase(server, name));
  }

  async administer(sql: string) {
    const admin = new TestMySqlDatabase(this.server, 'mysql');
    try {
      return await admin.query(sql);
    } finally {
      await admin.disconnect();
    }
  }
}

/** A MariaDB of the enclosing file or describe block alone, to restart, replicate or reconfigure. */
export function useOwnMariaDb(settings = {}) {
  const mariadb = new TestMariaDb();
  beforeAll(async () => {
    mariadb.server = await MariaDbServer.create(settings);
  });
  afterAll(() => mariadb.server?.destroy());
  return mariadb;
}

/** A real MariaDB; or the server that RAL_TEST_MYSQL_URL names, as mysql://user:password@host:port. */
export function useMariaDb() {
  if (!process.env.RAL_TEST_MYSQL_URL) return useOwnMariaDb();
  const url = new URL(process.env.RAL_TEST_MYSQL_URL);
  const [user, password] = [url.username, url.password].map(decodeURIComponent);
  const mariadb = new TestMariaDb();
  mariadb.server = { host: url.hostname, port: Number(url.port || 3306), user, password };
  mariadb.prefix = `ral_${randomBytes(4).toString('hex')}_`;
  afterAll(async () => {
    for (const database of mariadb.made) {
      await database.disconnect();
      await mariadb.administer(`DROP DATABASE IF EXISTS ${mysql.escapeId(database.name, true)}`);
    }
  });
  return mariadb;
}
