import { frameEnd } from '../../database/postgres/frames.ts';
import type { Backend } from '../backend/backend.ts';
import { SqlError } from '../errors.ts';
import { OvertakenError, ReplyCheck } from '../gates/reply-check.ts';
import { mayOutlastRollback, mustBeRevocable, requireTraceless } from '../gates/undoing.ts';
import { isFenced } from '../gates/visit.ts';
import type { LiveDatabase, Unit } from '../node/view.ts';
import { program as programOf, requestsOf, run } from '../sql/replies.ts';
import type { Program, Route, RoutedStatement } from '../sql/statement.ts';
import { needsTransaction } from '../transactions/coordinators.ts';
import { Backend as Message } from '../wire/messages.ts';
import { andThen } from './and-then.ts';
import type { Call } from './call.ts';
import { StatementContext } from './context.ts';
import type { Control } from './control.ts';
import { type Cursor, ProgramCursor } from './cursor.ts';
import { asSqlError, withPositionIn } from './failure.ts';
import { relay } from './relay.ts';
import type { SessionState } from './state.ts';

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
  async run(statement: RoutedStatement, call: Call): Promise<Cursor | undefined> {
    const { view, services } = this.#state;
    if (!view.enabled) {
      const hint = `Use another node, or run ENABLE COMPUTE NODE '${services.node.instance}'.`;
      throw new SqlError('01000', 'this compute node is disabled', { H: hint });
    }
    const context = new StatementContext(this.#state, statement);
    const startedAt = services.node.observing ? performance.now() : undefined;
    let sqlState: string | undefined;
    try {
      if (!call.last) this.#control.ensureTransaction();
      const peer = this.#peerFor(statement);
      const node = peer && (await this.#reach(peer));
      return await (node
        ? this.#forward(node, statement, call, context)
        : this.#throughGates(statement, call, context));
    } catch (error) {
      sqlState = asSqlError(error).sqlState;
      throw withPositionIn(statement.sql, context.shards.routed.at(-1)?.sql, error);
    } finally {
      if (startedAt !== undefined) {
        const [{ database, shards }, milliseconds] = [context, performance.now() - startedAt];
        const [user, sql] = [this.#state.user.name, statement.sql];
        services.node.observe({ user, database: database.name, sql, routed: shards.routed, milliseconds, sqlState });
      }
    }
  }

  async #forward(
    node: Backend,
    statement: RoutedStatement,
    call: Call,
    { shards }: StatementContext,
  ): Promise<Cursor | undefined> {
    const { transaction } = this.#state.connections;
    shards.routed.push({ unit: node.unit, sql: statement.sql });
    if (statement.changesSchema && transaction) transaction.changedSchema = true;
    if (call.prelude) await node.query(call.prelude);
    return relay(this.#state, shards.employ(node), { sql: statement.sql, bound: call.bound }, statement, call);
  }

  /** A statement that had to wait, or met a fence, is planned under the view of that moment. */
  async #throughGates(
    statement: RoutedStatement,
    call: Call,
    first: StatementContext,
    fencedSince?: number,
  ): Promise<Cursor | undefined> {
    const { connections, client, visit, services } = this.#state;
    const isAlone = !connections.transaction;
    const entry = visit.enter(statement.footprint.tables, 'run');
    const database = entry instanceof Promise ? await entry : entry;
    const context = entry === first.database ? first : new StatementContext(this.#state, statement, database);
    context.shards.routed = first.shards.routed;
    context.shards.vetting = new ReplyCheck(services.node.gates, database, statement, connections);
    context.shards.prelude = call.prelude;
    const before = client.bytesWritten;
    try {
      return await this.#runHere(statement, call, context);
    } catch (error) {
      if (!isFenced(error)) throw error;
      const since = fencedSince ?? performance.now();
      const sent = client.bytesWritten - before;
      const isDescribed = call.bound !== undefined && isDescription(client.lastWritten, sent);
      await (isAlone ? this.#takeBack(statement, database, error) : connections.settle(true));
      await visit.outwait(error, database, since, this.#mayRepeat(statement, error) && (sent === 0 || isDescribed));
      return this.#throughGates(statement, isDescribed ? { ...call, description: 'none' } : call, first, since);
    }
  }

  #mayRepeat(statement: RoutedStatement, error: SqlError): boolean {
    if (statement.isCopy) return false;
    return !(error instanceof OvertakenError && mayOutlastRollback(statement, this.#state.dialect.engine));
  }

  /** For a statement in no transaction of the client's. Throws if it has left something that cannot be undone. */
  async #takeBack(statement: RoutedStatement, database: LiveDatabase, error: SqlError): Promise<void> {
    const { connections, services, dialect } = this.#state;
    const isRevocable = connections.transaction && !(statement.changesSchema && dialect.engine === 'MySQL');
    await this.#control.finish(false);
    if (error instanceof OvertakenError && !isRevocable)
      await requireTraceless(statement, database, services.node.coordinators.writingFunctions, error);
  }

  /** With a cached plan and an idle connection, the request is on its way before this returns. */
  #runHere(statement: RoutedStatement, call: Call, context: StatementContext): Promise<Cursor | undefined> {
    const { connections, transactionType } = this.#state;
    if (needsTransaction(transactionType, statement)) this.#control.ensureTransaction();
    const check = connections.transaction?.coordinator.beforeStatement?.(statement, context);
    const route = andThen(check, () => statement.route(context, call.bound));
    return andThen(route, (planned) => this.#follow(planned, statement, call, context));
  }

  #follow(
    route: Route,
    statement: RoutedStatement,
    call: Call,
    context: StatementContext,
  ): Promise<Cursor | undefined> {
    const { shards, database } = context;
    const isAtomic = route.type === 'program' && route.atomic;
    if (!isAtomic && !this.#state.connections.transaction && mustBeRevocable(statement, database)) {
      // In the simple protocol, PostgreSQL commits before it gives the tag. A program does so too.
      if (!call.bound && this.#state.dialect.engine === 'PostgreSQL')
        return this.#program(
          programOf(requestsOf(route), true, () => run(context, route)),
          statement,
          call,
        );
      this.#control.ensureTransaction(statement);
    }
    if (route.type === 'program') return this.#program(route, statement, call);
    return andThen(shards.connectionFor(route), (backend) => {
      const relayed = relay(this.#state, backend, route, statement, call, shards.vetting);
      return statement.changesSchema ? this.#changingSchema(relayed) : relayed;
    });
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

  #peerFor(statement: RoutedStatement): Unit | undefined {
    const { sql, hint, pins } = statement;
    const { connections, services, login, user } = this.#state;
    const { transaction } = connections;
    if (transaction?.peer !== undefined) return transaction.peer ?? undefined;
    // What a client keeps on a pinned connection cannot follow it.
    const stays = !this.#state.mayForward(statement) || pins || connections.hasPinned;
    const query = { sql, useTraffic: hint.useTraffic, opensTransaction: transaction?.explicit === true };
    const peer = stays ? undefined : services.node.peerFor(query);
    const unit = peer && services.pools.peerUnit(peer, user, login.database ?? '', this.#state.dialect.engine);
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

  async #program(program: Program, statement: RoutedStatement, call: Call): Promise<Cursor | undefined> {
    const { readOnly, changesSchema } = statement;
    const ownsTransaction = program.atomic && this.#control.ensureTransaction(statement);
    const { transaction } = this.#state.connections;
    if (transaction && !readOnly)
      transaction.spansUnits ||= program.requests.some(({ source }) => source !== program.requests[0]?.source);
    const isMySql = this.#state.dialect.engine === 'MySQL';
    let cursor: ProgramCursor | undefined;
    const work = async (): Promise<boolean> => {
      // A program may send its requests at once, so it starts only after the savepoint.
      cursor = new ProgramCursor(this.#state.client, program.run(), call.description);
      // A MySQL session commits before it answers anyway, and may have more to ask of its connections first.
      if (ownsTransaction && !isMySql) cursor.beforeCompletion = () => this.#control.finish(true);
      // A write is done whole, however few of its rows are fetched.
      if (call.maxRows > 0 && !readOnly) await cursor.park();
      return cursor.fetch(call.maxRows);
    };
    const needsUndo = transaction?.explicit && program.atomic && isMySql;
    try {
      const done = needsUndo ? this.#control.undoable(transaction, work) : work();
      return (await (changesSchema ? this.#changingSchema(done) : done)) ? cursor : undefined;
    } catch (error) {
      cursor?.close();
      throw error;
    }
  }
}
