import type { TableName } from '../table.ts';
import { serverError } from './errors.ts';
import { isOfThisRun } from './runners.ts';
import type { Session } from './session.ts';
import { outwaitPrepared } from './xa.ts';

const MAX_PREPARED_MILLISECONDS = 100;

const WAITS = {
  mariadb: 'SELECT requesting_trx_id AS waiter, blocking_trx_id AS holder FROM information_schema.innodb_lock_waits',
  mysql: `SELECT requesting_engine_transaction_id AS waiter, blocking_engine_transaction_id AS holder
          FROM performance_schema.data_lock_waits`,
};

async function lockHolder(session: Session): Promise<string | undefined> {
  const [[who] = []] = await session.arrays(
    `SELECT CONCAT('session ', p.id, ' (user ', p.user, ', from ', p.host, ', in a transaction since ', h.trx_started, ')')
     FROM (${session.isMariaDb ? WAITS.mariadb : WAITS.mysql}) AS waits
     JOIN information_schema.innodb_trx AS w ON w.trx_id = waiter
     JOIN information_schema.innodb_trx AS h ON h.trx_id = holder
     JOIN information_schema.processlist AS p ON p.id = h.trx_mysql_thread_id
     WHERE ${isOfThisRun(session, 'w.trx_mysql_thread_id')} AND NOT ${isOfThisRun(session, 'p.id')}
     ORDER BY h.trx_started LIMIT 1`,
  );
  return who;
}

/** The servers do not say which tables a transaction has written, so one is found only once the run waits for it. */
export async function findBlocker(
  session: Session,
  _: readonly TableName[],
  milliseconds: number,
): Promise<string | undefined> {
  const holder = await lockHolder(session).catch((error: unknown) => {
    // It takes the PROCESS privilege, which nothing else needs.
    if (!serverError(error)) throw error;
  });
  if (holder) return holder;
  const [prepared] = await outwaitPrepared(session, Math.min(milliseconds, MAX_PREPARED_MILLISECONDS));
  return prepared && `the XA transaction ${prepared}`;
}
