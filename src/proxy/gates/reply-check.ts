// A statement can be held up on its way for so long that a job goes on without this node. The tables or columns that it
// names are then retired, or under another key. No trigger sees what a statement reads, so its reply is checked instead.
import { messageOf } from '../../api/errors.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import type { Gates, Tenure } from './gates.ts';

/** Its SQLSTATE makes a MySQL transaction roll back too. It has a `cause` if the database failed the statement. */
export class OvertakenError extends SqlError {
  constructor(message: string) {
    super('40001', message);
  }
}

export class ReplyCheck {
  readonly #gates: Gates;
  readonly #view: LiveDatabase;
  readonly #statement: RoutedStatement;
  readonly #session: { transaction: unknown };
  readonly #tenure: Tenure | undefined;

  /** Made as the statement is admitted under this view. */
  constructor(gates: Gates, view: LiveDatabase, statement: RoutedStatement, session: { transaction: unknown }) {
    this.#gates = gates;
    this.#view = view;
    this.#statement = statement;
    this.#session = session;
    this.#tenure = gates.tenure();
  }

  /** Rejects if what has arrived so far must not be believed. No promise while jobs have waited for this node. */
  vet(): Promise<void> | undefined {
    if (this.#tenure && this.#tenure === this.#gates.tenure()) return undefined;
    // It reads no row, and the fence and the guard see those that it writes.
    if (this.#statement.copiesIn) return undefined;
    return this.#findChange()
      .catch(messageOf)
      .then((change) => (change ? Promise.reject(new OvertakenError(change)) : undefined));
  }

  async #findChange(): Promise<string | undefined> {
    const { inquiries } = this.#gates;
    const { tables } = this.#statement.footprint;
    for (const table of new Set(tables.map(({ name }) => name))) {
      // A write that is committed has got past the fence, so it came before the switch.
      const isVouchedFor =
        !this.#session.transaction && tables.every(({ name, access }) => name !== table || access === 'write');
      if (!isVouchedFor && (await inquiries.wasSwitched(this.#view, table)))
        return `a job has switched the table "${table}" meanwhile`;
      if (await inquiries.isReencrypted(this.#view, table))
        return `a job has changed the encryption of the table "${table}" meanwhile`;
    }
    return undefined;
  }
}
