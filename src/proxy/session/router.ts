import { frameEnd } from '../../database/postgres/frames.ts';
import type { Backend, Sink } from '../backend/backend.ts';
import { NO_PARAMETERS } from '../backend/prepared-statements.ts';
import { SqlError } from '../errors.ts';
import { isFenced } from '../gates/visit.ts';
import type { Unit } from '../node/view.ts';
import { POSTGRES } from '../sql/postgres/dialect.ts';
import type { Context, Program, Request, RoutedStatement } from '../sql/statement.ts';
import { needsTransaction } from '../transactions/coordinators.ts';
import { Backend as Message } from '../wire/messages.ts';
import { NO_DATA } from '../wire/replies.ts';
import * as requests from '../wire/requests.ts';
import type { Call } from './call.ts';
import type { Control } from './control.ts';
import { pumpCopyData, readCopyData } from './copy-in.ts';
import { BackendCursor, type Cursor, ProgramCursor } from './cursor.ts';
import { StatementShards } from './shards.ts';
import type { SessionState } from './state.ts';

/** What the planner sees of a session, for one statement. */
export class StatementContext implements Context {
  readonly #state: SessionState;
  readonly dialect = POSTGRES;
  readonly database: Context['database'];
  readonly settings: Context['settings'];
  readonly hints: Context['hints'];
  readonly shards: StatementShards;
  readonly schemaInFlux: boolean;

  constructor(state: SessionState, statement: RoutedStatement | undefined, database = state.requireDatabase()) {
    this.#state = state;
    this.database = database;
    this.settings = state.view.settings;
    this.hints = this.settings.hintsEnabled ? state.settings.hints : {};
    this.shards = new StatementShards(state.connections, database, statement, this.hints.writeOnly === true);
    const { transaction } = state.connections;
    this.schemaInFlux = transaction !== undefined && (transaction.changedSchema || transaction.database !== database);
  }

  setting(name: string): string | undefined {
    return this.#state.setting(name);
  }

  nextKey(table: string): Promise<string> {
    return this.#state.services.node.nextKey(this.database.name, table);
  }

  copyData(): AsyncIterable<Buffer> {
    return readCopyData(this.#state.client);
  }

  notice(message: string): void {
    this.#state.warn(message);
  }
}

/** Hands a reply to the client as it comes, and holds the server back while the client is behind. */
class RelaySink implements Sink {
  readonly #state: SessionState;
  readonly #backend: Backend;
  running = true;

  constructor(state: SessionState, backend: Backend) {
    this.#state = state;
    this.#backend = backend;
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
    void pumpCopyData(this.#state.client, this.#backend, () => this.running);
  }
}

/** Whether this many bytes are the one message that describes a result. */
function isDescription(last: Buffer, bytes: number): boolean {
  const describes = last[0] === Message.RowDescription || last[0] === Message.NoData;
  return describes && last.length === bytes && frameEnd(last, 0) === bytes;
}

/** Runs the statements that go to data sources, or to another node. */
export class Router {
  readonly #state: SessionState;
  readonly #control: Control;

  constructor(state: SessionState, control: Control) {
    this.#state = state;
    this.#control = control;
  }

  /** Returns the rest of the result if it stopped at the row limit. */
  async run(statement: RoutedStatement, call: Call, context: StatementContext): Promise<Cursor | undefined> {
    const { connections } = this.#state;
    if (!call.last) this.#control.ensureTransaction();
    const peer = this.#peerFor(statement);
    const forwardTo = peer && (await this.#reach(peer));
    if (forwardTo) {
      context.shards.routed.push({ unit: forwardTo.unit, sql: statement.sql });
      if (statement.changesSchema && connections.transaction) connections.transaction.changedSchema = true;
      return this.#relay(context.shards.employ(forwardTo), { sql: statement.sql, bound: call.bound }, statement, call);
    }
    return this.#throughGates(statement, call, context);
  }

  /** A statement that had to wait, or met a fence, is planned under the view of that moment. */
  async #throughGates(
    statement: RoutedStatement,
    call: Call,
    first: StatementContext,
    fencedSince?: number,
  ): Promise<Cursor | undefined> {
    const { connections, client, visit } = this.#state;
    const isAlone = !connections.transaction;
    const entry = visit.enter(statement.footprint.tables, 'run');
    const database = entry instanceof Promise ? await entry : entry;
    const context = entry === first.database ? first : new StatementContext(this.#state, statement, database);
    context.shards.routed = first.shards.routed;
    const before = client.bytesWritten;
    try {
      return await this.#runHere(statement, call, context);
    } catch (error) {
      if (!isFenced(error)) throw error;
      const since = fencedSince ?? performance.now();
      const sent = client.bytesWritten - before;
      const isDescribed = call.bound !== undefined && isDescription(client.lastWritten, sent);
      await (isAlone ? this.#control.finish(false) : connections.settle(true));
      await visit.outwait(error, database, since, !statement.isCopy && (sent === 0 || isDescribed));
      return this.#throughGates(statement, isDescribed ? { ...call, description: 'none' } : call, first, since);
    }
  }

  async #runHere(statement: RoutedStatement, call: Call, context: StatementContext): Promise<Cursor | undefined> {
    const { connections, transactionType } = this.#state;
    if (needsTransaction(transactionType, statement)) this.#control.ensureTransaction();
    const check = connections.transaction?.coordinator.beforeStatement?.(statement, context);
    if (check) await check;
    const planned = statement.route(context, call.bound);
    const route = planned instanceof Promise ? await planned : planned;
    if (route.type === 'program') return this.#program(route, statement, call);
    const backend = context.shards.connectionFor(route);
    const relayed = this.#relay(backend instanceof Promise ? await backend : backend, route, statement, call);
    return statement.changesSchema ? this.#changingSchema(relayed) : relayed;
  }

  /** A failed statement may have changed some units too. */
  async #changingSchema<T>(work: Promise<T>): Promise<T> {
    const { connections, services, login } = this.#state;
    const { transaction } = connections;
    if (transaction) transaction.changedSchema = true;
    try {
      return await work;
    } finally {
      if (!transaction && login.database) await services.node.schemaChanged(login.database);
    }
  }

  #peerFor({ sql, hint, pins }: RoutedStatement): Unit | undefined {
    const { connections, services, login, user } = this.#state;
    const { transaction } = connections;
    if (transaction?.peer !== undefined) return transaction.peer ?? undefined;
    // What a client keeps on a pinned connection cannot follow it.
    const stays = login.forwarded || pins || connections.hasPinned;
    const query = { sql, useTraffic: hint.useTraffic, opensTransaction: transaction?.explicit === true };
    const peer = stays ? undefined : services.node.peerFor(query);
    const unit = peer && services.pools.peerUnit(peer, user, login.database ?? '');
    if (transaction) transaction.peer = unit ?? null;
    return unit;
  }

  /** While nothing has been sent, a peer that cannot be reached is as good as none. */
  async #reach(peer: Unit): Promise<Backend | undefined> {
    const { connections } = this.#state;
    try {
      return await connections.acquire(peer);
    } catch (error) {
      if (!(error instanceof SqlError && ['08001', '08006', '53300'].includes(error.sqlState))) throw error;
      if (connections.transaction) connections.transaction.peer = null;
      return undefined;
    }
  }

  async #relay(
    backend: Backend,
    { sql, bound }: Omit<Request, 'source'>,
    { isCopy }: RoutedStatement,
    call: Call,
  ): Promise<Cursor | undefined> {
    const { connections, client } = this.#state;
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
      backend.statements.useSchema(this.#state.database);
      const describe = description !== 'none';
      request = backend.statements.request({
        sql,
        bound: bound ?? call.bound ?? NO_PARAMETERS,
        keep,
        reading: keep ? this.#state.reading : undefined,
        describe,
        portal,
        maxRows,
      });
    }
    const sink = new RelaySink(this.#state, backend);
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

  async #program(program: Program, statement: RoutedStatement, call: Call): Promise<Cursor | undefined> {
    const { readOnly, changesSchema } = statement;
    const ownsTransaction = program.atomic && this.#control.ensureTransaction(statement);
    const { transaction } = this.#state.connections;
    if (transaction && !readOnly)
      transaction.spansUnits ||= program.requests.some(({ source }) => source !== program.requests[0]?.source);
    const cursor = new ProgramCursor(this.#state.client, program.run(), call.description);
    if (ownsTransaction) cursor.beforeCompletion = () => this.#control.finish(true);
    const work = async (): Promise<boolean> => {
      // A write is done whole, however few of its rows are fetched.
      if (call.maxRows > 0 && !readOnly) await cursor.park();
      return cursor.fetch(call.maxRows);
    };
    try {
      return (await (changesSchema ? this.#changingSchema(work()) : work())) ? cursor : undefined;
    } catch (error) {
      cursor.close();
      throw error;
    }
  }
}
