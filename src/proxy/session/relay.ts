import type { Backend, Sink, Step } from '../backend/backend.ts';
import { PostgresBackend } from '../backend/postgres.ts';
import { NO_PARAMETERS } from '../backend/prepared-statements.ts';
import type { RoutedStatement } from '../sql/statement.ts';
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
  running = true;

  constructor(state: SessionState, backend: Backend) {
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

async function relayPostgres(
  state: SessionState,
  backend: PostgresBackend,
  { sql, bound }: Step,
  { isCopy }: RoutedStatement,
  call: Call,
): Promise<Cursor | undefined> {
  const { connections, client } = state;
  const { description, maxRows } = call;
  // Other clients must not get a statement that was prepared for DDL which is then rolled back.
  const keep = call.keep && !connections.transaction?.changedSchema;
  const portal = maxRows > 0 && connections.transaction ? backend.statements.newPortalName() : '';
  let request: Buffer;
  // A server ignores Sync during COPY, so COPY always goes as a simple query.
  if (isCopy || !(bound ?? call.bound)) {
    if (description === 'asked') client.write(NO_DATA);
    request = requests.query(sql);
  } else {
    backend.statements.useSchema(state.database);
    const describe = description !== 'none';
    request = backend.statements.request({
      sql,
      bound: bound ?? call.bound ?? NO_PARAMETERS,
      keep,
      reading: keep ? state.reading : undefined,
      describe,
      portal,
      maxRows,
    });
  }
  const sink = new RelaySink(state, backend);
  try {
    await backend.exchange(request, sink);
  } finally {
    sink.running = false;
  }
  if (portal === '') return undefined;
  const cursor = new BackendCursor(backend, portal, sink);
  if (backend.suspended) return cursor;
  cursor.close();
  return undefined;
}

/** Passes one request on, and its reply back. Returns the rest of the result if it stopped at the row limit. */
export function relay(
  state: SessionState,
  backend: Backend,
  request: Step,
  statement: RoutedStatement,
  call: Call,
): Promise<Cursor | undefined> {
  if (backend instanceof PostgresBackend) return relayPostgres(state, backend, request, statement, call);
  const step = { sql: request.sql, bound: request.bound ?? call.bound };
  return backend.execute(step, new RelaySink(state, backend)) as Promise<undefined>;
}
