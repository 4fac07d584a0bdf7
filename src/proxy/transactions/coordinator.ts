import type { Rows } from '../../database/links.ts';
import type { LiveDatabase, Unit } from '../node/view.ts';
import type { RoutedStatement } from '../sql/statement.ts';

/** One connection's part in a transaction, whatever its engine. */
export interface Branch {
  readonly unit: Unit;
  /** It is connected, and the server has not failed or ended its part. */
  readonly isIntact: boolean;
  /** The server has no transaction open for it. */
  readonly hasEnded: boolean;
  /**
   * Runs the statements up to the first that fails, and gives the rows of all. The client sees no rows of them.
   * Throws a SqlError, of class 08 if the connection was lost.
   */
  run(statements: readonly string[]): Promise<Rows>;
  /** From here to the end of the transaction, no cancel request reaches it. */
  shield(): Promise<void>;
  /** Closes the connection, which ends its part unless that is prepared. */
  destroy(): void;
}

export interface StatementScope {
  database: LiveDatabase;
  setting(name: string): string | undefined;
}

/** Begins and ends the branches of one transaction. */
export interface Coordinator {
  /** The statements that begin a branch, in place of `begin`, with which the client did. */
  opening(branch: Branch, begin: string): readonly string[] | Promise<readonly string[]>;
  /** Before a statement is planned or described. It may refuse it. */
  beforeStatement?(statement: RoutedStatement, scope: StatementScope): Promise<void> | undefined;
  /** Whatever the outcome, every branch has ended or is destroyed afterwards. `writers` are in order of first write. */
  commit(writers: readonly Branch[], readers: readonly Branch[]): Promise<void>;
  /** It does not fail. */
  rollBack(branches: readonly Branch[]): Promise<void>;
}
