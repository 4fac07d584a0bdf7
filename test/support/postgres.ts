import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { EmbeddedPostgres } from '../../src/database/postgres/embedded.ts';

export const keepText = { getTypeParser: () => (text) => text };

/** A database on the test server, reached with plain node-postgres. Values come back as text. */
export class TestDatabase {
  #client;

  constructor(
    readonly server: EmbeddedPostgres,
    readonly name: string,
  ) {}

  /** The connection section of a StorageUnit, without its password. */
  get connection() {
    const { host, port, user } = this.server;
    return { host, port, user, database: this.name };
  }

  get url() {
    const { host, port, user, password } = this.server;
    return `postgresql://${user}:${password}@${host}:${port}/${this.name}`;
  }

  endpoint(unit = this.name) {
    return { unit, connection: this.connection, password: this.server.password };
  }

  /** A connection of the caller's own. It ends with the server at the latest. */
  async connect() {
    const client = new pg.Client({ ...this.connection, password: this.server.password, types: keepText });
    client.on('error', () => {});
    await client.connect();
    return client;
  }

  /** The rows of the last statement, as arrays. */
  async query(text: string, values = []) {
    this.#client ??= await this.connect();
    return [await this.#client.query({ text, values, rowMode: 'array' })].flat().at(-1).rows;
  }

  async column(text: string, values = []) {
    return (await this.query(text, values)).map(([value]) => value);
  }

  async value(text: string, values = []) {
    return (await this.column(text, values))[0];
  }

  tables() {
    return this.column(`SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1`);
  }

  /** The server's sessions that wait for a lock. */
  waiting() {
    return this.column('SELECT 1 FROM pg_locks WHERE NOT granted');
  }

  /** On a replica. */
  async pauseReplay() {
    await this.query('SELECT pg_wal_replay_pause()');
    await expect.poll(() => this.value('SELECT pg_get_wal_replay_pause_state()')).toBe('paused');
  }

  /** The next query connects anew. */
  async disconnect() {
    await this.#client?.end();
    this.#client = undefined;
  }
}

export class TestPostgres {
  readonly engine = 'PostgreSQL';
  server: EmbeddedPostgres;
  #made = 0;

  /** Of two things that differ by engine, this one's. */
  pick(postgres, _mysql) {
    return postgres;
  }

  /** Creates a database; without a name, under a new one. */
  async database(name = `db_${++this.#made}`, options = '') {
    const admin = new TestDatabase(this.server, 'postgres');
    await admin.query(`CREATE DATABASE ${pg.escapeIdentifier(name)} ${options}`);
    await admin.disconnect();
    return new TestDatabase(this.server, name);
  }

  /** These databases on one new streaming replica, for the present test. */
  async replicasOf(...databases: TestDatabase[]) {
    const server = await this.server.replica();
    onTestFinished(() => server.destroy());
    return databases.map(({ name }) => new TestDatabase(server, name));
  }
}

/** A real PostgreSQL for the tests of the enclosing file or describe block. */
export function usePostgres(settings = {}, binaries = process.env.RAL_TEST_POSTGRES_BIN) {
  const postgres = new TestPostgres();
  beforeAll(async () => {
    postgres.server = await EmbeddedPostgres.create(
      { fsync: 'off', max_connections: '300', max_replication_slots: '50', max_wal_senders: '50', ...settings },
      binaries,
    );
  });
  afterAll(() => postgres.server?.destroy());
  return postgres;
}
