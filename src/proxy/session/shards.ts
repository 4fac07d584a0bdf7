import type { Backend, Vetting } from '../backend/backend.ts';
import type { PostgresBackend } from '../backend/postgres.ts';
import { NO_PARAMETERS } from '../backend/prepared-statements.ts';
import { collect, streamReply, textRows } from '../backend/reply-stream.ts';
import { SqlError } from '../errors.ts';
import type { DataSource, LiveDatabase, Unit } from '../node/view.ts';
import type { Request, RoutedStatement, Shards } from '../sql/statement.ts';
import { andThen } from './and-then.ts';
import type { Call } from './call.ts';
import type { Connections } from './connections.ts';

/** The data sources as one statement reaches them. It picks between write and read units. */
export class StatementShards implements Shards {
  readonly #connections: Connections;
  readonly #database: LiveDatabase;
  readonly #statement: RoutedStatement | undefined;
  readonly #mayUseReplicas: boolean;
  /** What was sent where, for the logs. */
  routed: { unit: string; sql: string }[] = [];
  /** For the replies to the statement itself. */
  vetting: Vetting | undefined;
  prelude: Call['prelude'];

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
    const { prelude } = this;
    return andThen(this.#connections.acquire(unit), (backend) =>
      prelude ? backend.query(prelude).then(() => this.employ(backend)) : this.employ(backend),
    );
  }

  employ(backend: Backend): Backend {
    this.#connections.latest = backend;
    if (this.#statement?.pins) this.#connections.pin(backend);
    if (!this.#statement?.readOnly) this.#connections.transaction?.writers.add(backend);
    return backend;
  }

  query(request: Request): AsyncIterableIterator<Buffer> {
    const connection = (async () => this.connectionFor(request))();
    return streamReply(connection, request, this.vetting);
  }

  async rows(source: string, sql: string, texts: readonly (string | null)[] = []): Promise<(string | null)[][]> {
    const values = texts.map((text) => (text === null ? null : Buffer.from(text)));
    const bound = texts.length > 0 ? { ...NO_PARAMETERS, values } : undefined;
    const backend = await this.#connections.acquire(this.#source(source).write);
    return textRows(await collect(backend, { sql, bound }));
  }

  async describe(
    source: string,
    sql: string,
    types: readonly number[],
  ): Promise<{ types: number[]; row: Buffer | undefined }> {
    return (await this.#connections.acquire(this.#source(source).write)).describe(sql, types);
  }

  async copyIn(source: string, sql: string, data: readonly Buffer[]): Promise<number> {
    const backend = this.employ(await this.#connections.acquire(this.#source(source).write));
    return (backend as PostgresBackend).copyIn(sql, data);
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
