import type { Endpoint } from '../endpoint.ts';
import type { RowBlock } from '../row-block.ts';
import { Channel } from './channel.ts';
import { connect, type Login, type LoginOptions } from './connect.ts';
import { Cursor } from './cursor.ts';
import { explain, ServerError } from './errors.ts';
import { wearBadges } from './runners.ts';

const COM_QUERY = 0x03;
const OK = 0x00;
const FILE_REQUEST = 0xfb;
const MORE_RESULTS = 0x08;
/** Below any max_allowed_packet that a server is likely to have. */
const FILE_PACKET_BYTES = 256 * 1024;

/**
 * Whatever a server has set, every value prints one way and is stored exactly, or not at all. Text arrives in its
 * column's own character set. A foreign key must neither refuse nor cascade what already happened on the source.
 */
const SETTINGS = `
  SET NAMES utf8mb4 COLLATE utf8mb4_bin, character_set_results = binary, time_zone = '+00:00', autocommit = 1,
    sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION',
    foreign_key_checks = 0, unique_checks = 1, sql_safe_updates = 0, sql_big_selects = 1, sql_auto_is_null = 0,
    sql_select_limit = 18446744073709551615, sql_quote_show_create = 1, max_error_count = 64, completion_type = 0,
    max_sort_length = 4096, lc_messages = 'en_US', wait_timeout = 2147483, net_read_timeout = 86400,
    net_write_timeout = 86400, innodb_lock_wait_timeout = 3600, @ral_operator_job = 1;
  SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED, READ WRITE`;

const MARIADB_SETTINGS = `
  SET max_statement_time = 0, idle_transaction_timeout = 0, idle_readonly_transaction_timeout = 0,
    idle_write_transaction_timeout = 0, in_predicate_conversion_threshold = 0
    /*M!101000 , explicit_defaults_for_timestamp = 1 */`;

const MYSQL_SETTINGS = `
  SET max_execution_time = 0, range_optimizer_max_mem_size = 0, information_schema_stats_expiry = 0,
    explicit_defaults_for_timestamp = 1`;

/** What the last statement of a request answered. */
interface Reply {
  columns: string[];
  rows: (string | null)[][];
  affected: number;
  warnings: number;
}

/** One connection. Values come back as the server's text, and errors name the unit and the remedy. */
export class Session {
  readonly endpoint: Endpoint;
  readonly isMariaDb: boolean;
  readonly serverVersion: string;
  readonly #options: LoginOptions;
  readonly #id: number;
  readonly #channel: Channel;
  #turn: Promise<void> = Promise.resolve();
  /** While a transaction is open: what to do again when DDL has ended it. */
  #onBegin: (() => Promise<void>) | undefined;

  private constructor(login: Login, endpoint: Endpoint, options: LoginOptions) {
    this.endpoint = endpoint;
    this.isMariaDb = login.isMariaDb;
    // MariaDB 10 puts a false version in front, for old replicas.
    this.serverVersion = login.serverVersion.replace(/^5\.5\.5-/, '');
    this.#options = options;
    this.#id = login.connectionId;
    this.#channel = new Channel(login.socket);
  }

  static async open(endpoint: Endpoint, options: LoginOptions): Promise<Session> {
    const flags = ['MULTI_STATEMENTS', 'LOCAL_FILES'];
    const login = await connect(endpoint, { ...options, flags }).catch((error: unknown) => {
      throw explain(error, endpoint);
    });
    const session = new Session(login, endpoint, options);
    try {
      await session.run(
        `${SETTINGS}; ${login.isMariaDb ? MARIADB_SETTINGS : MYSQL_SETTINGS}; ${wearBadges(options.name)}`,
      );
      return session;
    } catch (error) {
      session.close();
      throw error;
    }
  }

  get unit(): string {
    return this.endpoint.unit;
  }

  get name(): string {
    return this.#options.name;
  }

  /** Another connection of the same runner. The caller closes it. */
  sibling(): Promise<Session> {
    return Session.open(this.endpoint, this.#options);
  }

  /** Give each column an alias: MySQL names those of information_schema in capitals. */
  async query<Row extends { [Field in keyof Row]: string | null }>(sql: string): Promise<Row[]> {
    const { columns, rows } = await this.#request(sql);
    return rows.map((row) => Object.fromEntries(columns.map((name, position) => [name, row[position]])) as Row);
  }

  async arrays(sql: string): Promise<string[][]> {
    return (await this.#request(sql)).rows as string[][];
  }

  /** The single value that a statement returns. */
  async value(sql: string): Promise<string> {
    const value = (await this.#request(sql)).rows[0]?.[0];
    if (typeof value !== 'string') throw new Error(`Storage unit ${this.unit} gave no answer to: ${sql}`);
    return value;
  }

  async holds(condition: string): Promise<boolean> {
    return (await this.value(`SELECT (${condition}) IS TRUE`)) === '1';
  }

  /** Takes several statements at once. */
  async run(sql: string): Promise<void> {
    await this.#request(sql);
  }

  /**
   * Returns the number of rows that changed. A warning is an error, as the server has then stored something else than
   * it was given; the caller must not commit. LOAD DATA LOCAL gets `file`, whichever name the server asks for.
   */
  async write(sql: string | Buffer, file?: Buffer): Promise<number> {
    const { affected, warnings } = await this.#request(sql, file);
    if (warnings === 0) return affected;
    const [[, code, message = 'a warning was not shown'] = []] = await this.arrays('SHOW WARNINGS LIMIT 1');
    throw explain(new ServerError(Number(code), '22000', message), this.endpoint);
  }

  /** `onBegin` takes the transaction's locks. */
  async begin(onBegin = async (): Promise<void> => {}): Promise<void> {
    await this.run('BEGIN');
    this.#onBegin = onBegin;
    await onBegin();
  }

  commit(): Promise<void> {
    this.#onBegin = undefined;
    return this.run('COMMIT');
  }

  rollBack(): Promise<void> {
    this.#onBegin = undefined;
    return this.run('ROLLBACK');
  }

  /** Runs the work in a transaction that is always rolled back. */
  async rehearse<T>(work: () => Promise<T>): Promise<T> {
    await this.begin();
    try {
      return await work();
    } finally {
      await this.rollBack();
    }
  }

  /** DDL commits the open transaction, so another is begun after it, with the same locks. */
  async ddl(sql: string, limitMs?: number): Promise<void> {
    try {
      await (limitMs === undefined ? this.run(sql) : this.within(limitMs, () => this.run(sql)));
    } finally {
      if (this.#onBegin) await this.begin(this.#onBegin);
    }
  }

  /** Interrupts the statement that runs at the time limit. The server's own limits on locks count whole seconds. */
  async within<T>(limitMs: number, work: () => Promise<T>): Promise<T> {
    let interrupting: Promise<void> | undefined;
    let ended = false;
    const interrupt = async (): Promise<void> => {
      const other = await this.sibling();
      try {
        // The work may be between two statements.
        while (!ended) await other.run(`KILL QUERY ${this.#id}; DO SLEEP(0.01)`);
      } finally {
        other.close();
      }
    };
    const timer = setTimeout(() => {
      interrupting = interrupt().catch(() => this.#channel.cut());
    }, limitMs);
    try {
      return await work();
    } finally {
      ended = true;
      clearTimeout(timer);
      // An interruption that came too late must not hit the next statement.
      await interrupting?.then(() => this.run('DO 0')).catch(() => {});
    }
  }

  /** The rows of one SELECT, each as its packet: a length and the bytes for every field. */
  async *stream(sql: string): AsyncGenerator<RowBlock> {
    const release = await this.#takeTurn();
    let ended = false;
    try {
      this.#channel.command(COM_QUERY, Buffer.from(sql));
      await this.#channel.packet();
      await this.#columns();
      for (let block = await this.#channel.block(); block; block = await this.#channel.block()) yield block;
      ended = true;
    } catch (error) {
      ended = error instanceof ServerError;
      throw explain(error, this.endpoint);
    } finally {
      // The protocol has no way to leave a result halfway.
      if (!ended) this.#channel.cut();
      release();
    }
  }

  /** Gives the connection up to a command that never ends. */
  surrender(): Channel {
    return this.#channel;
  }

  get isOpen(): boolean {
    return this.#channel.isOpen;
  }

  /** Unlike close, it does not wait for a server that has gone silent. */
  cut(): void {
    this.#channel.cut();
  }

  close(): void {
    this.#channel.quit();
  }

  async #takeTurn(): Promise<() => void> {
    const earlier = this.#turn;
    let release = (): void => {};
    this.#turn = new Promise((resolve) => {
      release = resolve;
    });
    await earlier;
    return release;
  }

  async #request(sql: string | Buffer, file?: Buffer): Promise<Reply> {
    const release = await this.#takeTurn();
    try {
      this.#channel.command(COM_QUERY, typeof sql === 'string' ? Buffer.from(sql) : sql);
      let reply: Reply;
      do reply = await this.#reply(file);
      while (this.#channel.status & MORE_RESULTS);
      return reply;
    } catch (error) {
      throw explain(error, this.endpoint);
    } finally {
      release();
    }
  }

  async #reply(file: Buffer = Buffer.alloc(0)): Promise<Reply> {
    const channel = this.#channel;
    const first = await channel.packet();
    if (first[0] === FILE_REQUEST) {
      for (let at = 0; at < file.length; at += FILE_PACKET_BYTES)
        channel.send(file.subarray(at, at + FILE_PACKET_BYTES));
      channel.send(Buffer.alloc(0));
      return this.#reply();
    }
    if (first[0] === OK) {
      const cursor = new Cursor(first, 1);
      const [affected] = [cursor.length(), cursor.length()];
      channel.status = cursor.integer(2);
      return { columns: [], rows: [], affected, warnings: cursor.integer(2) };
    }
    const reply: Reply = { columns: await this.#columns(), rows: [], affected: 0, warnings: 0 };
    for (let block = await channel.block(); block; block = await channel.block()) {
      for (const start of block.starts) {
        const cursor = new Cursor(block.bytes, start);
        reply.rows.push(reply.columns.map(() => cursor.field()?.toString() ?? null));
      }
    }
    return reply;
  }

  async #columns(): Promise<string[]> {
    const names: string[] = [];
    for (let block = await this.#channel.block(); block; block = await this.#channel.block()) {
      for (const start of block.starts) {
        const cursor = new Cursor(block.bytes, start);
        // The catalog, the schema, and the table's two names.
        for (let field = 0; field < 4; field++) cursor.skipField();
        names.push(String(cursor.field()));
      }
    }
    return names;
  }
}
