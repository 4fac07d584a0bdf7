import { SqlError } from '../../errors.ts';
import { Control } from '../control.ts';
import type { MysqlState } from './state.ts';

/** When MySQL begins and ends a transaction. Servers always have autocommit on, and see a plain BEGIN. */
export class Transactions {
  readonly control: Control;
  readonly #state: MysqlState;

  constructor(state: MysqlState) {
    this.#state = state;
    this.control = new Control(state);
  }

  #open(opening: string, explicit: boolean): void {
    const { facts } = this.#state;
    this.control.open(opening, explicit).preamble = facts.nextTransaction;
    facts.nextTransaction = [];
  }

  async begin(sql: string): Promise<void> {
    await this.end(true, false);
    this.#open(sql, true);
  }

  async end(commits: boolean, chains: boolean): Promise<void> {
    const { connections, facts } = this.#state;
    const { transaction } = connections;
    if (transaction) await this.control.finish(commits);
    if (!chains) return;
    facts.nextTransaction = [...(transaction?.preamble ?? [])];
    this.#open(transaction?.chainedOpening ?? 'BEGIN', true);
  }

  /** For a statement that uses tables. */
  beforeTables(): void {
    const { connections, facts } = this.#state;
    if (!connections.transaction && (!facts.autocommit || facts.nextTransaction.length > 0))
      this.#open('BEGIN', !facts.autocommit);
  }

  async setAutocommit(isOn: boolean): Promise<void> {
    const { facts } = this.#state;
    if (isOn && !facts.autocommit) await this.end(true, false);
    facts.autocommit = isOn;
  }

  prepareNext(modes: readonly string[]): void {
    const { connections, facts } = this.#state;
    if (connections.transaction) {
      throw new SqlError(
        '25001',
        "Transaction characteristics can't be changed while a transaction is in progress",
        {},
        1568,
      );
    }
    facts.nextTransaction.push(`SET TRANSACTION ${modes.join(', ')}`);
  }

  async savepoint(sql: string, recovers: boolean): Promise<void> {
    const state = this.#state;
    if (state.connections.count === 0) await state.enter(state.answering?.name);
    state.requireDatabase();
    // Outside of a transaction a server takes SAVEPOINT, and forgets it at once.
    this.beforeTables();
    this.control.ensureTransaction();
    await this.control.everywhere({ sql });
    if (recovers) state.connections.transaction?.recover();
  }

  /** After a statement: ends what the client did not itself begin. No promise on the hot path. */
  conclude(): Promise<void> | undefined {
    const { connections } = this.#state;
    const { transaction } = connections;
    if (transaction?.explicit) return connections.isSettled ? undefined : connections.settle(false);
    if (transaction || !connections.isSettled) return this.control.finish(true);
    connections.release();
    return undefined;
  }

  /**
   * After a failure, a transaction goes on unless a unit has lost its part, as it does in a deadlock. Returns false if
   * a connection was lost with it: a client would take that for the failure of one statement, and go on.
   */
  async recover(error: SqlError): Promise<boolean> {
    const { connections } = this.#state;
    await connections.settle(true);
    const { transaction } = connections;
    const members = transaction?.explicit ? transaction.members : [];
    const isCut = members.some(({ isDead }) => isDead);
    const isLost = isCut || error.sqlState === '40001' || members.some(({ status }) => status !== 'T');
    if (!transaction?.explicit || isLost) await this.control.finish(false);
    else connections.release();
    return !isCut;
  }
}
