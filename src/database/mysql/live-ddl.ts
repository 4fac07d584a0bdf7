// DDL on a table that applications are using. While it queues for its lock, all traffic to the table queues behind it,
// and a transaction that has read the table and now writes it gets a deadlock error.
import { setTimeout } from 'node:timers/promises';
import { ERRORS, failedWith } from './errors.ts';
import type { Session } from './session.ts';

export interface Patience {
  /** How long to look for a gap in the traffic, where the server can refuse a lock at once. */
  gapMs: number;
  /** Then it queues once after each of these pauses, for a second at most. */
  pausesMs: readonly number[];
  /** A shorter turn in the queue. It also ends DDL that has got its lock, so it suits only what is done at once. */
  turnMs?: number;
}

export function stayedBusy(error: unknown): boolean {
  return failedWith(error, ERRORS.lockWaitTimeout, ERRORS.interrupted);
}

/** Throws an error for which `stayedBusy` holds if the patience runs out. */
export async function slipIn(session: Session, ddl: string, { gapMs, pausesMs, turnMs }: Patience): Promise<void> {
  let refusal: unknown;
  const succeeds = (limitMs?: number): Promise<boolean> =>
    session.ddl(ddl, limitMs).then(
      () => true,
      (error: unknown) => {
        // Without a limit of ours, it was interrupted by someone who means it.
        if (!(limitMs === undefined ? failedWith(error, ERRORS.lockWaitTimeout) : stayedBusy(error))) throw error;
        refusal = error;
        return false;
      },
    );
  try {
    if (session.isMariaDb) {
      await session.run('SET lock_wait_timeout = 0');
      for (const until = performance.now() + gapMs; performance.now() < until; await setTimeout(1)) {
        if (await succeeds()) return;
      }
    }
    await session.run('SET lock_wait_timeout = 1');
    for (const pause of pausesMs) {
      await setTimeout(pause);
      if (await succeeds(turnMs)) return;
    }
    throw refusal;
  } finally {
    await session.run('SET lock_wait_timeout = DEFAULT');
  }
}
