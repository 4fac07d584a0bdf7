import type { Engine } from '../../api/storage-unit.ts';
import type { Asker } from './engine.ts';

const LOCK_WAIT = '10s';

/**
 * For each connection, unless its server has chosen another limit than the default. Setting them for a transaction
 * alone would cost two more round trips a branch. DDL that waits for a table can close a cycle too.
 */
export const MYSQL_LOCK_WAITS = [
  'innodb_lock_wait_timeout = CAST(IF(@@global.innodb_lock_wait_timeout = 50, 10, @@global.innodb_lock_wait_timeout) AS UNSIGNED)',
  'lock_wait_timeout = CAST(IF(@@global.lock_wait_timeout IN (86400, 31536000), 60, @@global.lock_wait_timeout) AS UNSIGNED)',
];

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
      `SELECT pg_catalog.set_config('lock_timeout', '${LOCK_WAIT}', true) WHERE pg_catalog.current_setting('lock_timeout') = '0'`,
    ],
  },
  // Nothing is deferred, and a limit cannot be set for one transaction: see MYSQL_LOCK_WAITS.
  MySQL: { checkDeferred: [], limitLockWaits: [] },
};

/** `limitLockWaits` for a branch that may have no snapshot yet: LOCK TABLE relies on coming before it. */
export async function runAndLimitLockWaits(engine: Engine, branch: Asker, first: readonly string[]): Promise<void> {
  if (engine === 'MySQL') return void (await branch.run(first));
  const limit = (value: string): string => `SET LOCAL lock_timeout = '${value}'`;
  const own = (await branch.run([...first, 'SHOW lock_timeout', limit(LOCK_WAIT)])).at(-1)?.[0];
  if (own && own !== '0') await branch.run([limit(own)]);
}
