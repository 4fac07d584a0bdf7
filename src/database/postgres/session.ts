import type pg from 'pg';
import type { Dialect } from '../dialect.ts';
import type { Endpoint } from '../endpoint.ts';
import type { RowBlock } from '../row-block.ts';
import { type ConnectOptions, connect } from './connect.ts';
import { CopyChannel } from './copy.ts';
import { postgres } from './dialect.ts';
import { explain } from './errors.ts';

type Parameter = string | Buffer | number | null | readonly string[];

/** Settings that only some servers have. The first stops an index build whose client has died. */
const LATE_SETTINGS = `
  SELECT set_config(name, wanted, false)
  FROM pg_settings JOIN (VALUES ('client_connection_check_interval', '1000'), ('idle_session_timeout', '0'),
                                ('transaction_timeout', '0'), ('synchronous_commit', 'on')) AS s (name, wanted) USING (name)
  WHERE CASE name WHEN 'synchronous_commit' THEN setting = 'off'
                  WHEN 'client_connection_check_interval' THEN version() LIKE '%linux%' ELSE true END`;

/** An extension's type, such as citext, is compared as its index does only while its operators can be found. */
const FIND_OPERATORS = `
  SELECT set_config('search_path', concat_ws(', ', nullif(current_setting('search_path'), ''),
                                             string_agg(DISTINCT opcnamespace::regnamespace::text, ', ')), false)
  FROM pg_opclass WHERE opcnamespace <> 'pg_catalog'::regnamespace`;

/** One connection. Values come back as the server's text, and errors name the unit and the remedy. */
export class Session {
  readonly #client: pg.Client;
  readonly #copy: CopyChannel;
  readonly #endpoint: Endpoint;

  private constructor(client: pg.Client, endpoint: Endpoint) {
    this.#client = client;
    this.#copy = new CopyChannel(client);
    this.#endpoint = endpoint;
  }

  static async open(endpoint: Endpoint, options: ConnectOptions): Promise<Session> {
    let client: pg.Client | undefined;
    try {
      client = await connect(endpoint, options);
      await client.query(`${LATE_SETTINGS}; ${FIND_OPERATORS}`);
      return new Session(client, endpoint);
    } catch (error) {
      client?.connection.stream.destroy();
      throw explain(error, endpoint);
    }
  }

  get dialect(): Dialect {
    return postgres;
  }

  get unit(): string {
    return this.#endpoint.unit;
  }

  async query<Row extends { [Field in keyof Row]: string | null }>(
    sql: string,
    parameters: Parameter[] = [],
  ): Promise<Row[]> {
    return (await this.#explained(this.#client.query(sql, parameters))).rows;
  }

  /** The rows of the last statement. */
  async arrays(sql: string): Promise<string[][]> {
    const results = await this.#explained(this.#client.query({ text: sql, rowMode: 'array' }));
    return [results].flat().at(-1)?.rows ?? [];
  }

  /** The single value that a statement returns. */
  async value(sql: string, parameters: Parameter[] = []): Promise<string> {
    const [value] = Object.values((await this.query<Record<string, string | null>>(sql, parameters))[0] ?? {});
    if (typeof value !== 'string') throw new Error(`Storage unit ${this.unit} gave no answer to: ${sql}`);
    return value;
  }

  async holds(condition: string, parameters: Parameter[] = []): Promise<boolean> {
    return (await this.value(`SELECT (${condition}) IS TRUE`, parameters)) === 't';
  }

  /** Without parameters, this takes several statements at once. */
  async run(sql: string, parameters: Parameter[] = []): Promise<void> {
    await this.#explained(this.#client.query(sql, parameters));
  }

  /** The number of rows that a statement changed. */
  async count(sql: string, parameters: Parameter[] = []): Promise<number> {
    return (await this.#explained(this.#client.query(sql, parameters))).rowCount ?? 0;
  }

  begin(): Promise<void> {
    return this.run('BEGIN');
  }

  async commit(): Promise<void> {
    // COMMIT of a failed transaction is no error to the server; it answers ROLLBACK.
    const { command } = await this.#explained(this.#client.query('COMMIT'));
    if (command !== 'COMMIT') throw new Error(`Storage unit ${this.unit} rolled a transaction back.`);
  }

  /** Runs the work in a transaction that is always rolled back. */
  async rehearse<T>(work: () => Promise<T>): Promise<T> {
    await this.begin();
    try {
      return await work();
    } finally {
      await this.run('ROLLBACK');
    }
  }

  copyIn(sql: string, rows: readonly Buffer[]): Promise<void> {
    return this.#explained(this.#copy.copyIn(sql, rows));
  }

  async *copyOut(sql: string): AsyncGenerator<RowBlock> {
    try {
      yield* this.#copy.copyOut(sql);
    } catch (error) {
      throw explain(error, this.#endpoint);
    }
  }

  close(): void {
    this.#client.end().catch(() => {});
  }

  #explained<T>(answer: Promise<T>): Promise<T> {
    return answer.catch((error: unknown) => {
      throw explain(error, this.#endpoint);
    });
  }
}
