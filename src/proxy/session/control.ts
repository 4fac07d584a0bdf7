import { type Backend, DISCARD, type Step } from '../backend/backend.ts';
import { collect } from '../backend/reply-stream.ts';
import { SqlError, unsupported } from '../errors.ts';
import type { Unit } from '../node/view.ts';
import { settled } from '../sql/replies.ts';
import type { RoutedStatement, Statement } from '../sql/statement.ts';
import { commandComplete, Backend as Message } from '../wire/messages.ts';
import { NO_DATA } from '../wire/replies.ts';
import type { Call } from './call.ts';
import { isCarried, readBack, setAll } from './settings.ts';
import type { SessionState } from './state.ts';
import { Transaction, WATCHED } from './transaction.ts';

type Of<Kind extends Statement['kind']> = Statement & { kind: Kind };

/** It can be set, but has no value to read back and carry. */
const SEED = 'seed';

const STATEMENT_START = 'ral_statement';

/** Transactions, savepoints and settings: the statements that concern all of a client's connections. */
export class Control {
  readonly #state: SessionState;

  constructor(state: SessionState) {
    this.#state = state;
  }

  /** For work that must be atomic though the client began no transaction. Returns whether it began one. */
  ensureTransaction(lone?: RoutedStatement): boolean {
    if (this.#state.connections.transaction) return false;
    this.open('BEGIN', false, lone);
    return true;
  }

  open(opening: string, explicit: boolean, lone?: RoutedStatement): Transaction {
    const { connections, database, visit } = this.#state;
    connections.transaction = new Transaction(opening, explicit, database, this.#state.newCoordinator(lone));
    visit.begin(database);
    return connections.transaction;
  }

  /** Nothing is sent yet: connections join as they are needed. */
  async begin({ sql }: Of<'begin'>): Promise<string> {
    const { connections } = this.#state;
    const { transaction } = connections;
    if (transaction?.explicit) this.#state.warn('there is already a transaction in progress', '25001');
    else if (transaction?.members.length) {
      transaction.explicit = true;
      const modes = sql.replace(/^.*?\b(begin|start)\b\s*(work|transaction)?|;\s*$/gis, '').trim();
      if (modes) await this.everywhere({ sql: `SET TRANSACTION ${modes}` });
      if (modes) await this.#watch(transaction);
    } else this.open(sql, true);
    return /^\s*start/i.test(sql) ? 'START TRANSACTION' : 'BEGIN';
  }

  async end({ kind, chain }: Of<'commit' | 'rollback'>): Promise<string> {
    const { connections } = this.#state;
    const { transaction } = connections;
    if (!transaction?.explicit) {
      if (chain) throw new SqlError('25P01', `${kind.toUpperCase()} AND CHAIN can only be used in transaction blocks`);
      this.#state.warn('there is no transaction in progress', '25P01');
    }
    const commits = kind === 'commit' && !transaction?.failed;
    await this.finish(commits);
    if (chain && transaction) this.open(transaction.chainedOpening, true);
    return commits ? 'COMMIT' : 'ROLLBACK';
  }

  /** Ends the transaction, if there is one, and gives its connections back. */
  async finish(commits: boolean): Promise<void> {
    const { connections, settings, services, login } = this.#state;
    const { transaction } = connections;
    if (!connections.isSettled) await connections.settle(!commits || !transaction);
    connections.transaction = undefined;
    try {
      if (!commits) return await transaction?.rollBack();
      await transaction?.commit();
      const [witness] = transaction?.members ?? [];
      if (witness && transaction?.touchedSettings.size)
        settings.change(await readBack(witness, [...transaction.touchedSettings]));
    } finally {
      // Whatever became of its settings, the next user of a connection sets them afresh.
      if (transaction?.touchedSettings.size) settings.change(new Map());
      connections.release();
      if (commits && transaction?.changedSchema && login.database) await services.node.schemaChanged(login.database);
    }
  }

  async savepoint({ sql, recovers }: Of<'savepoint'>, call: Call): Promise<void> {
    const { transaction } = this.#state.connections;
    if (!transaction?.explicit) throw new SqlError('25P01', 'savepoints can only be used in transaction blocks');
    this.#state.requireDatabase();
    const reply = await this.everywhere({ sql });
    if (recovers) transaction.recover();
    if (recovers && transaction.settings) await this.#watch(transaction);
    this.#answer(reply, call);
  }

  async setting({ sql, names, resets }: Of<'setting'>, call: Call): Promise<void> {
    const { connections, settings, firstUnit, login } = this.#state;
    const reserved = login.forwarded ? undefined : names.find(isCarried);
    if (reserved) {
      throw unsupported(`${reserved} is set by compute nodes alone`, 'Use the hint statements, or SET DIST VARIABLE.');
    }
    // Drivers set things as they connect, which must not keep an administrator out of an empty database.
    if (!firstUnit) return this.#answer([commandComplete(resets ? 'RESET' : 'SET')], call);
    if (!call.last) this.ensureTransaction();
    const { transaction } = connections;
    const all = [...settings.values.keys(), ...(transaction?.touchedSettings ?? [])];
    const touched = resets && names.length === 0 ? all : names.filter((name) => name !== SEED);
    const restored = new Map(resets ? [...settings.initial].filter(([name]) => touched.includes(name)) : []);
    const steps: Step[] = [{ sql, bound: call.bound }];
    if (restored.size > 0) steps.push({ sql: setAll(restored) });
    const [reply = []] = await (transaction
      ? this.#setWithin(transaction, steps, touched)
      : this.#setAlone(firstUnit, steps, touched));
    this.#answer(reply, call);
  }

  async #setAlone(unit: Unit, steps: readonly Step[], touched: readonly string[]): Promise<Buffer[][]> {
    const { connections, settings } = this.#state;
    const backend = await connections.acquire(unit);
    // From here on the connection may differ from what is on record, even if a step fails.
    settings.change(new Map());
    const replies: Buffer[][] = [];
    for (const step of steps) replies.push(await collect(backend, step));
    if (touched.length > 0) settings.change(await readBack(backend, touched));
    return replies;
  }

  async #setWithin(transaction: Transaction, steps: readonly Step[], touched: readonly string[]): Promise<Buffer[][]> {
    const replies: Buffer[][] = [];
    for (const step of steps) replies.push(await this.everywhere(step));
    for (const name of touched) transaction.touchedSettings.add(name);
    await this.#watch(transaction);
    return replies;
  }

  /** Runs a step on every member of the transaction, and on those that join later. Gives the first one's reply. */
  async everywhere(step: Step): Promise<Buffer[]> {
    const { connections, firstUnit } = this.#state;
    const transaction = connections.transaction as Transaction;
    // Some database has to judge it.
    if (transaction.members.length === 0 && firstUnit) await connections.acquire(firstUnit);
    const [first, ...others] = transaction.members;
    if (!first) return [];
    const [reply] = await Promise.all([collect(first, step), ...others.map((other) => other.execute(step, DISCARD))]);
    transaction.history.push(step);
    return reply;
  }

  /** A failed statement does not end a MySQL transaction, so one of several requests must take back the others. */
  async undoable<T>({ history }: Transaction, work: () => Promise<T>): Promise<T> {
    const { connections } = this.#state;
    const members = (): Backend[] => connections.transaction?.members.filter(({ status }) => status === 'T') ?? [];
    history.push({ sql: `SAVEPOINT ${STATEMENT_START}` });
    try {
      await settled(members().map((member) => member.query(`SAVEPOINT ${STATEMENT_START}`)));
      try {
        return await work();
      } catch (error) {
        await connections.settle(true);
        const undo = (member: Backend): Promise<void> =>
          member.query(`ROLLBACK TO ${STATEMENT_START}`).catch(() => member.destroy());
        await Promise.all(members().map(undo));
        throw error;
      }
    } finally {
      history.pop();
    }
  }

  async #watch(transaction: Transaction): Promise<void> {
    const [witness] = transaction.members;
    if (witness) transaction.settings = await readBack(witness, WATCHED);
  }

  #answer(reply: readonly Buffer[], { description }: Call): void {
    const { client } = this.#state;
    const rest = reply.filter(([type]) => type !== Message.NoData && type !== Message.RowDescription);
    const row = reply.find(([type]) => type === Message.RowDescription);
    if (description === 'asked' || (description === 'ifAny' && row)) client.write(row ?? NO_DATA);
    for (const message of rest) client.write(message);
  }
}
