import type { Engine } from '../../api/storage-unit.ts';

/** What the branches of any transaction are told. Each entry is a list of statements. */
export interface BranchSql {
  /** Fails now what would otherwise fail COMMIT. */
  checkDeferred: readonly string[];
  /** No server sees a deadlock that spans units, so a wait for a lock must end by itself. */
  limitLockWaits: readonly string[];
}

export const BRANCH_SQL: Record<Engine, BranchSql> = {
  PostgreSQL: {
    checkDeferred: ['SET CONSTRAINTS ALL IMMEDIATE'],
    limitLockWaits: [
      `SELECT pg_catalog.set_config('lock_timeout', '10s', true) WHERE pg_catalog.current_setting('lock_timeout') = '0'`,
    ],
  },
  // Nothing is deferred, and innodb_lock_wait_timeout is never off.
  MySQL: { checkDeferred: [], limitLockWaits: [] },
};
