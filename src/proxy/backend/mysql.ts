import { once } from 'node:events';
import { LRUCache } from 'lru-cache';
import type { Endpoint } from '../../database/endpoint.ts';
import type { Rows } from '../../database/links.ts';
import { connect, type Login } from '../../database/mysql/connect.ts';
import { ERRORS } from '../../database/mysql/errors.ts';
import { OWN_PREFIX } from '../../database/mysql/sql.ts';
import { SqlError } from '../errors.ts';
import { mysqlDialect } from '../sql/mysql/dialect.ts';
import { withPlainParameters } from '../sql/mysql/syntax/script.ts';
import type { Syntax } from '../sql/syntax/syntax.ts';
import { writeSoon } from '../wire/gather-writes.ts';
import { rowDescription } from '../wire/messages.ts';
import { fieldOf } from '../wire/mysql/fields.ts';
import { Command, PacketFramer, PacketWriter, Status } from '../wire/mysql/packets.ts';
import { executePacket, parameterTypeOf } from '../wire/mysql/parameters.ts';
import { PreparationReader, type ReplyReader, ResultReader, type ResultReceiver } from '../wire/mysql/results.ts';
import { encodeText } from '../wire/mysql/text.ts';
import { Backend, CANCEL_TIMEOUT_MS, cannotConnect, DISCARD, type Sink, type Step } from './backend.ts';
import { IGNORED, MessageReceiver, RowReceiver } from './mysql-receivers.ts';
import { ask } from './reply-stream.ts';

/** A server allows 16,382 in all, unless it is told otherwise. */
const MAX_STATEMENTS = 100;
/** A longer text holds rows, and will not come again. */
const MAX_KEPT_LENGTH = 8192;
const TOO_MANY_STATEMENTS = 1461;
/** A table gets three triggers in a row, and a statement may miss each. */
const MAX_PREPARATIONS = 4;
const UNCONVERTED = '@ral_results = @@character_set_results, character_set_results = NULL';
const CONVERTED = 'character_set_results = @ral_results';
const TRAITS = ['sql_mode', 'time_zone', 'system_time_zone', 'max_allowed_packet'];

interface Prepared {
  id: number;
  order: number[];
}

const command = (code: number): PacketWriter => new PacketWriter().int(code, 1);
const queryPacket = (sql: string): Buffer => command(Command.Query).bytes(encodeText(sql)).end();

/**
 * MariaDB dates a trigger from before it has locked the table. A statement that is prepared in between is never
 * prepared again, and cannot open the tables that the trigger uses. It has then changed nothing.
 */
function missedTrigger(error: SqlError | undefined): boolean {
  return error?.number === ERRORS.noSuchTable && error.message.includes(`.${OWN_PREFIX}`);
}

/** A statement with parameters is prepared, and answered in the binary protocol. Any other goes as text. */
export class MysqlBackend extends Backend {
  readonly engine = 'MySQL';
  readonly #endpoint: Endpoint;
  readonly #login: Login;
  readonly #packets = new PacketFramer();
  readonly #statements = new LRUCache<string, Prepared>({ max: MAX_STATEMENTS, dispose: ({ id }) => this.#forget(id) });
  #waiting: { reader: ReplyReader; wake(): void } | undefined;
  #maxBytes = Number.POSITIVE_INFINITY;
  #syntax: Syntax = mysqlDialect('');
  #reading = '';

  private constructor(endpoint: Endpoint, login: Login) {
    super(endpoint.unit, login.socket, new Map([['version', login.serverVersion]]));
    this.#endpoint = endpoint;
    this.#login = login;
  }

  static async open(endpoint: Endpoint, signal: AbortSignal): Promise<Backend> {
    let backend: MysqlBackend | undefined;
    try {
      backend = new MysqlBackend(endpoint, await connect(endpoint, { name: 'ral-proxy', signal }));
      const [values = []] = await ask(backend, `SELECT ${TRAITS.map((name) => `@@${name}`)}`);
      for (const [at, name] of TRAITS.entries()) backend.parameters.set(name, values[at] ?? '');
      backend.#maxBytes = Number(backend.parameters.get('max_allowed_packet'));
      return backend;
    } catch (error) {
      backend?.destroy();
      throw cannotConnect(endpoint, error);
    }
  }

  execute({ sql, bound, clock, unconverted }: Step, sink: Sink): Promise<undefined> {
    const isBinary = bound !== undefined;
    const own = sink.direct?.isBinary === isBinary ? sink.direct : new MessageReceiver(sink, isBinary);
    const receiver = (): ResultReceiver => (this.sink === DISCARD ? IGNORED : own);
    const run = (): Promise<void> =>
      bound ? this.#runPrepared(sql, bound, receiver) : this.#run(queryPacket(sql), receiver);
    if (clock !== undefined)
      return this.#exchange(sink, () => this.#between(`timestamp = ${clock}`, run, 'timestamp = DEFAULT'));
    return this.#exchange(sink, unconverted ? () => this.#between(UNCONVERTED, run, CONVERTED) : run);
  }

  async script(statements: readonly string[]): Promise<Rows> {
    const rows: Rows = [];
    for (const sql of statements) rows.push(...(await ask(this, sql)));
    return rows;
  }

  async describe(text: string): Promise<{ types: number[]; row: Buffer | undefined }> {
    const { sql, order } = withPlainParameters(text, this.#syntax);
    const reader = new PreparationReader(this.#login.isMariaDb);
    await this.#exchange(DISCARD, async () => this.#forget(await this.#prepare(sql, reader)));
    const types: number[] = [];
    for (const [at, parameter] of reader.parameters.entries()) types[order[at] as number] = parameterTypeOf(parameter);
    return { types, row: reader.columns.length > 0 ? rowDescription(reader.columns.map(fieldOf)) : undefined };
  }

  /** Forgets all that a client has left in it. */
  reset(): Promise<void> {
    this.#statements.clear();
    return this.#exchange(DISCARD, () => this.#run(command(Command.ResetConnection).end(), () => IGNORED));
  }

  /** `reading` sums up the settings that decide what a text means. A server reads it once, when it prepares it. */
  readBy(syntax: Syntax, reading: string): void {
    if (reading !== this.#reading) this.#statements.clear();
    [this.#syntax, this.#reading] = [syntax, reading];
  }

  close(): void {
    this.socket.end(command(Command.Quit).end(), () => this.destroy());
  }

  /** An exchange outlasts the reply by a moment, and the client is to get all of it in one piece. */
  protected override get isReplying(): boolean {
    return this.#waiting !== undefined;
  }

  protected receive(chunk: Buffer): void {
    const packets = this.#packets.push(chunk);
    const waiting = this.#waiting;
    // A server speaks unasked only to say that it is closing the connection.
    if (packets && !waiting) this.destroy();
    if (!packets || !waiting?.reader.read(packets)) return;
    this.#waiting = undefined;
    if (this.socket.isPaused()) this.resume();
    waiting.wake();
  }

  protected async interrupt(): Promise<void> {
    const signal = AbortSignal.timeout(CANCEL_TIMEOUT_MS);
    const { socket } = await connect(this.#endpoint, { name: 'ral-proxy', signal });
    socket.write(queryPacket(`KILL QUERY ${this.#login.connectionId}`));
    await once(socket, 'data', { signal });
    socket.end(command(Command.Quit).end());
  }

  /** One exchange may take several commands. If the connection is lost, the work is left where it waits. */
  #exchange(sink: Sink, work: () => Promise<void>): Promise<undefined> {
    const reply = this.begin(sink);
    if (!this.isDead)
      work().then(
        () => this.finish(undefined),
        (error: unknown) => this.finish(error),
      );
    return reply;
  }

  #send(packet: Buffer, reader: ReplyReader): Promise<void> {
    // The server would close the connection.
    if (packet.length > this.#maxBytes) {
      const message = `the request is larger than max_allowed_packet of storage unit ${this.unit}`;
      return Promise.reject(
        new SqlError('08S01', message, { H: 'Narrow or split the statement, or raise that setting.' }, 1153),
      );
    }
    return new Promise((wake) => {
      this.#waiting = { reader, wake };
      writeSoon(this.socket, packet);
    });
  }

  async #run(packet: Buffer, receiver: () => ResultReceiver, again?: () => Promise<void>): Promise<void> {
    const reader = new ResultReader(receiver, this.#login.isMariaDb);
    await this.#send(packet, reader);
    if (reader.error) return again && missedTrigger(reader.error) ? again() : this.#fail(reader.error);
    this.status = reader.status & Status.InTransaction ? 'T' : 'I';
    if (reader.insertId) this.listener?.inserted?.(BigInt(reader.insertId));
    if (reader.warnings > 0 && this.listener && this.sink !== DISCARD) await this.#fetchWarnings(reader.warnings);
  }

  /** An error does not say whether it has ended the transaction, as a deadlock does, or the connection. */
  async #fail(error: SqlError): Promise<never> {
    this.failure = error;
    const reader = new ResultReader(() => IGNORED, false);
    await this.#send(command(Command.Ping).end(), reader);
    this.status = reader.status & Status.InTransaction ? 'T' : 'I';
    throw error;
  }

  /** The next statement would clear them, and it may be another client's. */
  async #fetchWarnings(count: number): Promise<void> {
    const receiver = new RowReceiver();
    await this.#send(queryPacket('SHOW WARNINGS'), new ResultReader(() => receiver, this.#login.isMariaDb));
    this.listener?.warned?.(
      count,
      receiver.texts.map(([level = '', number = '', message = '']) => ({ level, number, message })),
    );
  }

  async #between(before: string, run: () => Promise<void>, after: string): Promise<void> {
    const set = (items: string): Promise<void> => this.#run(queryPacket(`SET ${items}`), () => IGNORED);
    await set(before);
    try {
      await run();
    } finally {
      await set(after).catch(() => this.destroy());
    }
  }

  #runPrepared(
    text: string,
    bound: NonNullable<Step['bound']>,
    receiver: () => ResultReceiver,
    tries = 1,
  ): Promise<void> {
    const again = (): Promise<void> => {
      this.#statements.delete(text);
      return this.#runPrepared(text, bound, receiver, tries + 1);
    };
    const run = async ({ id, order }: Prepared): Promise<void> =>
      this.#run(executePacket(id, bound, order), receiver, tries < MAX_PREPARATIONS ? again : undefined);
    const known = this.#statements.get(text);
    if (known) return run(known);
    const { sql, order } = withPlainParameters(text, this.#syntax);
    return this.#prepare(sql, new PreparationReader(this.#login.isMariaDb)).then((id) => {
      if (text.length > MAX_KEPT_LENGTH) return run({ id, order }).finally(() => this.#forget(id));
      this.#statements.set(text, { id, order });
      return run({ id, order });
    });
  }

  async #prepare(sql: string, reader: PreparationReader): Promise<number> {
    await this.#send(command(Command.Prepare).bytes(encodeText(sql)).end(), reader);
    if (!reader.error) return reader.id;
    if (reader.error.number !== TOO_MANY_STATEMENTS || this.#statements.size === 0) return this.#fail(reader.error);
    this.#statements.clear();
    reader.error = undefined;
    return this.#prepare(sql, reader);
  }

  /** The server does not answer this. */
  #forget(id: number): void {
    writeSoon(this.socket, command(Command.CloseStatement).int(id, 4).end());
  }
}
