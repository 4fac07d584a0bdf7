import type { JobProgress } from '../../api/job.ts';
import type { MigrationProgress } from '../../pipeline/state.ts';

/** What a runner updates in place. Rows are counted against the estimate in the stages preparing and copying. */
export type RunProgress = Omit<MigrationProgress, 'stage'> & { stage?: string };

/** The pause between rounds, during which changes to one row merge. */
export const ROUND_GAP_MS = 100;
/** An idle job still moves its slot past other tables' log, and looks for changes that the log does not show. */
export const IDLE_ROUND_MS = 5000;

/** Each status write wakes every watcher, so work reports less often the longer it has been going. */
export function reportIntervalMs(elapsedMs: number): number {
  return Math.min(10_000, Math.max(500, elapsedMs / 20));
}

/** The total is an estimate, so the work is never shown as done before it is. */
export function outlook(
  done: number,
  total: number,
  perSecond: number | undefined,
): { percent: number; secondsLeft?: number } {
  const percent = Math.min(99, Math.floor((100 * done) / Math.max(total, 1)));
  return { percent, secondsLeft: perSecond ? Math.ceil(Math.max(0, total - done) / perSecond) : undefined };
}

export function mirror(progress: RunProgress, rowsPerSecond: number | undefined): JobProgress {
  const { stage, rowsCopied, chunksCopied, changesApplied, lastChangeTime } = progress;
  const counts = { rowsCopied, chunksCopied, changesApplied, lastChangeTime };
  if (stage !== 'preparing' && stage !== 'copying') return { ...counts, rowsEstimated: rowsCopied, percent: 100 };
  const rowsEstimated = Math.max(progress.rowsEstimated, rowsCopied);
  return { ...counts, rowsEstimated, rowsPerSecond, ...outlook(rowsCopied, rowsEstimated, rowsPerSecond) };
}
