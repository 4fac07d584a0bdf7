import type { Bound } from '../sql/statement.ts';

/** How a client asked for one statement to be run. */
export interface Call {
  /** Unset in the simple protocol. */
  bound: Bound | undefined;
  /** The statement has a name, so it is worth keeping prepared. */
  keep: boolean;
  /** The simple protocol gets a RowDescription if there is one; the extended, that or NoData, but only on request. */
  description: 'ifAny' | 'asked' | 'none';
  /** 0 for all. */
  maxRows: number;
  /** Nothing else follows before the next ReadyForQuery, so it may commit by itself. */
  last: boolean;
  /** What each connection runs just before its request. */
  prelude?: string | undefined;
}
