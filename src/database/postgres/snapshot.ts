import type { Snapshot } from '../change-log.ts';
import { describeTable, type TableName } from '../table.ts';
import { isLockTimeout } from './errors.ts';
import type { Session } from './session.ts';
import { qualified } from './sql.ts';

/** The log has 32-bit transaction ids that wrap around; a snapshot prints 64-bit ones. */
export function parseSnapshot(text: string): Snapshot {
  const [, horizon = '', running = ''] = text.split(':');
  const wrapped = (id: string): number => Number(BigInt.asUintN(32, BigInt(id)));
  const firstUnseen = wrapped(horizon);
  const inProgress = new Set(running ? running.split(',').map(wrapped) : []);
  return { sees: (transaction: number) => ((transaction - firstUnseen) | 0) < 0 && !inProgress.has(transaction) };
}

export async function openSnapshot(session: Session, tables: readonly TableName[]): Promise<Snapshot> {
  // The lock comes first: to an older snapshot, a truncated or rewritten table looks empty.
  const lock = `SET LOCAL lock_timeout = '10s'; LOCK ${tables.map(qualified).join(', ')} IN ACCESS SHARE MODE`;
  await session.run(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${lock}`).catch((error: unknown) => {
    if (!isLockTimeout(error)) throw error;
    const names = tables.map(describeTable).join(', ');
    throw new Error(`Another session holds or awaits an exclusive lock on ${names} in storage unit ${session.unit}.`);
  });
  return parseSnapshot(await session.value('SELECT pg_current_snapshot()'));
}
