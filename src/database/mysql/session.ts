import type { Dialect } from '../dialect.ts';
import type { Endpoint } from '../endpoint.ts';
import type { RowBlock } from '../row-block.ts';
import { Channel } from './channel.ts';
import { connect, type Login, type LoginOptions } from './connect.ts';
import { mysql } from './dialect.ts';
import { explain, ServerError } from './errors.ts';
import { type Reply, readColumns, readReplies } from './replies.ts';
import { wearBadges } from './runners.ts';
import { sessionSettings } from './settings.ts';

const COM_QUERY = 0x03;

/** One connection. Values come back as the server's text, and errors name the unit and the remedy. */
export class Session {
  readonly endpoint: Endpoint;
  readonly isMariaDb: boolean;
  readonly serverVersion: string;
  /** During a rehearsal: the statements that will undo what a rollback does not. */
  undoing: string[] | undefined;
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
      await session.run(`${sessionSettings(login.isMariaDb)}; ${wearBadges(options.name)}`);
      return session;
    } catch (error) {
      session.close();
      throw error;
    }
  }

  get dialect(): Dialect {
    return mysql;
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

  /** The rows of each of several statements. */
  async results(sql: string, encoding: BufferEncoding = 'utf8'): Promise<string[][][]> {
    return (await this.#exchange(sql, { encoding })).map(({ rows }) => rows as string[][]);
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
    this.undoing = [];
    try {
      return await work();
    } finally {
      const { undoing } = this;
      this.undoing = undefined;
      await this.rollBack();
      for (const statement of undoing) await this.run(statement);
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
      await readColumns(this.#channel);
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
    return (await this.#exchange(sql, { file })).at(-1) as Reply;
  }

  async #exchange(
    sql: string | Buffer,
    { file, encoding }: { file?: Buffer; encoding?: BufferEncoding },
  ): Promise<Reply[]> {
    const release = await this.#takeTurn();
    try {
      this.#channel.command(COM_QUERY, typeof sql === 'string' ? Buffer.from(sql) : sql);
      return await readReplies(this.#channel, file, encoding);
    } catch (error) {
      throw explain(error, this.endpoint);
    } finally {
      release();
    }
  }
}
