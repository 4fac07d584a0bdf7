import { setTimeout } from 'node:timers/promises';
import { ERRORS, failedWith } from './errors.ts';
import type { Session } from './session.ts';

/**
 * While DDL queues for its lock, a transaction that has read the table and now writes it gets a deadlock error. So
 * where the server can refuse at once, a gap in the traffic is looked for first. False if there was none in time.
 */
export async function runInGap(session: Session, ddl: string, limitMs: number): Promise<boolean> {
  if (!session.isMariaDb) return false;
  const until = performance.now() + limitMs;
  await session.run('SET lock_wait_timeout = 0');
  try {
    while (performance.now() < until) {
      try {
        await session.ddl(ddl);
        return true;
      } catch (error) {
        if (!failedWith(error, ERRORS.lockWaitTimeout)) throw error;
        await setTimeout(1);
      }
    }
    return false;
  } finally {
    await session.run('SET lock_wait_timeout = DEFAULT');
  }
}
