import { messageOf } from '../../api/errors.ts';
import { GUARD_MESSAGE } from '../../database/wash.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import type { Gates, Tenure } from './gates.ts';

export class OvertakenError extends SqlError {
  constructor(table: string) {
    super('40001', `${GUARD_MESSAGE}: ${table}`);
  }
}

/**
 * A statement can be held up on its way for so long that a job goes on without this node, and fills the columns that
 * it names under another key. No trigger sees what a statement reads, so its reply is checked instead.
 */
export class ReplyCheck {
  readonly #gates: Gates;
  readonly #database: LiveDatabase;
  readonly #statement: RoutedStatement;
  readonly #session: { transaction: unknown };
  readonly #tenure: Tenure | undefined;

  /** Made as the statement is admitted under this view. */
  constructor(gates: Gates, database: LiveDatabase, statement: RoutedStatement, session: { transaction: unknown }) {
    this.#gates = gates;
    this.#database = database;
    this.#statement = statement;
    this.#session = session;
    this.#tenure = gates.tenure();
  }

  /** Rejects if what has arrived so far must not be believed. No promise while jobs have waited for this node. */
  vet(): Promise<void> | undefined {
    if (this.#tenure && this.#tenure === this.#gates.tenure()) return undefined;
    const { readOnly, changesSchema, isCopy } = this.#statement;
    // Neither reads a row for the client, and the guard has seen those of a COPY.
    if (changesSchema || (isCopy && !readOnly)) return undefined;
    if (readOnly || this.#session.transaction) return this.#refuseIfReencrypted();
    return this.#refuseIfReencrypted().catch((error: unknown) => {
      throw new SqlError('08007', `the statement is committed, but may have misread rows: ${messageOf(error)}`, {
        H: 'Check the rows that it was meant to change.',
      });
    });
  }

  async #refuseIfReencrypted(): Promise<void> {
    for (const table of new Set(this.#statement.footprint.tables.map(({ name }) => name))) {
      if (await this.#gates.inquiries.isReencrypted(this.#database, table)) throw new OvertakenError(table);
    }
  }
}
