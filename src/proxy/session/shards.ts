import type { Backend } from '../backend/backend.ts';
import { NO_PARAMETERS } from '../backend/prepared-statements.ts';
import { collect, streamReply, textRows } from '../backend/reply-stream.ts';
import { SqlError } from '../errors.ts';
import type { DataSource, LiveDatabase, Unit } from '../node/view.ts';
import type { Bound, Request, RoutedStatement, Shards } from '../sql/statement.ts';
import { Backend as Message, MessageReader, parseCommandTag } from '../wire/messages.ts';
import * as requests from '../wire/requests.ts';
import type { Connections } from './connections.ts';

/** A request that is run once, with its RowDescription. */
export function oneOff(backend: Backend, sql: string, bound: Bound | undefined): Buffer {
  if (!bound) return requests.query(sql);
  return backend.statements.request({ sql, bound, keep: false, describe: true, portal: '', maxRows: 0 });
}

/** The data sources as one statement reaches them. It picks between write and read units. */
export class StatementShards implements Shards {
  readonly #connections: Connections;
  readonly #database: LiveDatabase;
  readonly #statement: RoutedStatement | undefined;
  readonly #mayUseReplicas: boolean;
  /** What was sent where, for the logs. */
  routed: { unit: string; sql: string }[] = [];

  constructor(
    connections: Connections,
    database: LiveDatabase,
    statement: RoutedStatement | undefined,
    writeOnly: boolean,
  ) {
    this.#connections = connections;
    this.#database = database;
    this.#statement = statement;
    this.#mayUseReplicas = statement?.readOnly === true && !statement.hint.writeOnly && !writeOnly;
  }

  /** The connection that gets a request of the statement itself. */
  connectionFor({ source, sql, onWriteUnit }: Request): Backend | Promise<Backend> {
    const unit = onWriteUnit ? this.#source(source).write : this.#unitOf(this.#source(source));
    this.routed.push({ unit: unit.endpoint.unit, sql });
    const backend = this.#connections.acquire(unit);
    return backend instanceof Promise ? backend.then((ready) => this.employ(ready)) : this.employ(backend);
  }

  employ(backend: Backend): Backend {
    if (this.#statement?.pins) this.#connections.pin(backend);
    if (!this.#statement?.readOnly) this.#connections.transaction?.writers.add(backend);
    return backend;
  }

  query(request: Request): AsyncIterableIterator<Buffer> {
    const connection = (async () => this.connectionFor(request))();
    return streamReply(connection, (backend) => oneOff(backend, request.sql, request.bound));
  }

  async rows(source: string, sql: string, texts: readonly (string | null)[] = []): Promise<(string | null)[][]> {
    const values = texts.map((text) => (text === null ? null : Buffer.from(text)));
    const bound = texts.length > 0 ? { ...NO_PARAMETERS, values } : undefined;
    const backend = await this.#connections.acquire(this.#source(source).write);
    return textRows(await collect(backend, oneOff(backend, sql, bound)));
  }

  async describe(
    source: string,
    sql: string,
    types: readonly number[],
  ): Promise<{ types: number[]; row: Buffer | undefined }> {
    const backend = await this.#connections.acquire(this.#source(source).write);
    const request = Buffer.concat([requests.parse('', sql, types), requests.describe('S', ''), requests.SYNC]);
    const [parameters = Buffer.alloc(0), row] = await collect(backend, request);
    const reader = new MessageReader(parameters);
    return { types: reader.list(() => reader.unsigned(4)), row: row?.[0] === Message.RowDescription ? row : undefined };
  }

  async copyIn(source: string, sql: string, data: readonly Buffer[]): Promise<number> {
    const backend = this.employ(await this.#connections.acquire(this.#source(source).write));
    // A server that refuses the statement discards the data, so there is no need to wait for its go-ahead.
    const request = Buffer.concat([requests.query(sql), requests.copyData(Buffer.concat(data)), requests.COPY_DONE]);
    const complete = (await collect(backend, request)).find((message) => message[0] === Message.CommandComplete);
    return complete ? Number(parseCommandTag(complete).split(' ').at(-1)) : 0;
  }

  #source(name: string): DataSource {
    const source = this.#database.sources.get(name);
    if (source) return source;
    throw new SqlError('58000', `the database ${this.#database.name} has no live storage unit ${name}`);
  }

  #unitOf(source: DataSource): Unit {
    if (source.members.size === 1) return source.write;
    const named = source.members.get(this.#statement?.hint.unit ?? '');
    if (named) return named;
    const { transaction, hasPinned } = this.#connections;
    // A client must see what it has just written, and what it keeps on a pinned connection.
    if (!this.#mayUseReplicas || hasPinned || transaction?.writers.size) return source.write;
    if (!transaction?.explicit || source.readsInTransaction === 'Dynamic') return source.pickRead();
    if (source.readsInTransaction === 'Primary') return source.write;
    const fixed = transaction.readUnits.get(source.name) ?? source.pickRead();
    transaction.readUnits.set(source.name, fixed);
    return fixed;
  }
}
