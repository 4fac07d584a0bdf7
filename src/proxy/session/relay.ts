import type { Backend, Sink, Vetting } from '../backend/backend.ts';
import { PostgresBackend } from '../backend/postgres.ts';
import { SqlError } from '../errors.ts';
import type { Bound, Relay, RoutedStatement } from '../sql/statement.ts';
import { MysqlClient } from '../wire/mysql/client.ts';
import { NO_DATA } from '../wire/replies.ts';
import * as requests from '../wire/requests.ts';
import type { Call } from './call.ts';
import { pumpCopyData } from './copy-in.ts';
import { BackendCursor, type Cursor } from './cursor.ts';
import type { SessionState } from './state.ts';

/** Hands a reply to the client as it comes, and holds the server back while the client is behind. */
class RelaySink implements Sink {
  readonly #state: SessionState;
  readonly #backend: Backend;
  readonly direct: MysqlClient | undefined;
  readonly vetting: Vetting | undefined;
  running = true;

  constructor(state: SessionState, backend: Backend, vetting: Vetting | undefined) {
    this.vetting = vetting;
    this.#state = state;
    this.#backend = backend;
    this.direct = state.client instanceof MysqlClient ? state.client : undefined;
  }

  write(messages: Buffer): void {
    this.#state.client.write(messages);
  }

  awaitingMore(): void {
    const { client } = this.#state;
    client.flush();
    const { congestion } = client;
    if (!congestion) return;
    this.#backend.pause();
    void congestion.then(() => this.#backend.resume());
  }

  copyInBegan(): void {
    void pumpCopyData(this.#state.client, this.#backend as PostgresBackend, () => this.running);
  }
}

type Relayed = Pick<Relay, 'sql' | 'bound' | 'lookup'>;

/** Faults of preparing and binding, which a statement that is read afresh may not have, or words otherwise. */
const MAY_BE_STALE = /^(0A|22|26|42)/;

/** A request for a client of the extended protocol, or for a lookup. */
function executing(
  state: SessionState,
  { statements }: PostgresBackend,
  sql: string,
  bound: Bound,
  { keep, description, maxRows }: Call,
  portal = '',
): Buffer {
  statements.useSchema(state.database);
  // Other clients must not get a statement that was prepared for DDL which is then rolled back.
  const reading = keep && !state.connections.transaction?.changedSchema ? state.reading : undefined;
  return statements.request({ sql, bound, reading, describe: description !== 'none', portal, maxRows });
}

async function relayAsText(
  state: SessionState,
  backend: PostgresBackend,
  sql: string,
  call: Call,
  sink: RelaySink,
): Promise<undefined> {
  if (call.description === 'asked') state.client.write(NO_DATA);
  try {
    await backend.exchange(requests.query(sql), sink);
  } finally {
    sink.running = false;
  }
}

/** The database keeps the rest of the result. */
async function relayInPortal(
  state: SessionState,
  backend: PostgresBackend,
  sql: string,
  bound: Bound,
  call: Call,
  sink: RelaySink,
): Promise<Cursor | undefined> {
  const portal = backend.statements.newPortalName();
  await backend.exchange(executing(state, backend, sql, bound, call, portal), sink);
  const cursor = new BackendCursor(backend, portal, sink);
  if (backend.suspended) return cursor;
  cursor.close();
  return undefined;
}

function relayAsWritten(
  state: SessionState,
  backend: PostgresBackend,
  request: Relayed,
  call: Call,
  sink: RelaySink,
): Promise<Cursor | undefined> {
  const { sql, bound = call.bound } = request;
  if (!bound) return relayAsText(state, backend, sql, call, sink);
  if (call.maxRows > 0 && state.connections.transaction) return relayInPortal(state, backend, sql, bound, call, sink);
  return backend.exchange(executing(state, backend, sql, bound, call), sink);
}

/** Passes one request on, and its reply back. Returns the rest of the result if it stopped at the row limit. */
export function relay(
  state: SessionState,
  backend: Backend,
  request: Relayed,
  statement: RoutedStatement,
  call: Call,
  vetting?: Vetting,
): Promise<Cursor | undefined> {
  const sink = new RelaySink(state, backend, vetting);
  if (!(backend instanceof PostgresBackend))
    return backend.execute({ sql: request.sql, bound: request.bound ?? call.bound }, sink);
  // A server ignores Sync during COPY, so COPY always goes as a simple query.
  if (statement.isCopy) return relayAsText(state, backend, request.sql, call, sink);
  const { client, connections } = state;
  const { lookup } = request;
  // The client has prepared nothing, so it must not hear that DDL spoilt a statement. A transaction would not survive that.
  if (!lookup || call.keep || connections.transaction) return relayAsWritten(state, backend, request, call, sink);
  const before = client.bytesWritten;
  const kept = executing(state, backend, lookup.sql, lookup.bound, { ...call, keep: true });
  return backend.exchange(kept, sink).catch((error: unknown) => {
    if (!(error instanceof SqlError && MAY_BE_STALE.test(error.sqlState)) || client.bytesWritten > before) throw error;
    connections.signal.throwIfAborted();
    return relayAsWritten(state, backend, request, call, sink);
  });
}
