import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../api/errors.ts';
import type { JobProgress } from '../../api/job.ts';
import { pause } from '../../runtime/signals.ts';
import type { HeldLease } from '../../store/leases.ts';
import { CheckRuns } from './check-runs.ts';
import { mirror, reportIntervalMs } from './progress.ts';
import type { Runner } from './runner.ts';

const MAX_SYNCED_LAG_SECONDS = 10;
const LOOK_MS = 50;
const RETAINED_LOG_MS = 10_000;
const MEBIBYTE = 2 ** 20;

/** A job whose Lease this replica holds, with whatever is running for it. */
export class HeldJob<R extends Runner = Runner> {
  readonly lease: HeldLease;
  /** Aborts when the Lease is lost or the operator stops. */
  readonly signal: AbortSignal;
  readonly checks = new CheckRuns();
  readonly #onNews: () => void;
  readonly #since = performance.now();
  #sample = { at: 0, rows: 0, stage: undefined as string | undefined };
  runner: R | undefined;
  /** The generation that the runner last heard of. */
  generation: number | undefined;
  /** Gives the bytes of log that are kept for the job. Set once there may be any. */
  measureLog: (() => Promise<number>) | undefined;
  /** Throttled, so that a pass between two reports finds nothing to write. */
  report: { stage: string; progress: JobProgress; warnings: string[] } | undefined;
  retainedLogBytes: number | undefined;

  constructor(lease: HeldLease, shutdown: AbortSignal, onNews: () => void) {
    const ended = new AbortController();
    for (const cause of [lease.signal, shutdown]) {
      if (cause.aborted) ended.abort();
      cause.addEventListener('abort', () => ended.abort(), { signal: ended.signal });
    }
    this.lease = lease;
    this.signal = ended.signal;
    this.#onNews = onNews;
    void this.#watchRunner();
    void this.#watchLog();
  }

  get isSynced(): boolean {
    return (this.runner?.lagSeconds ?? Number.POSITIVE_INFINITY) < MAX_SYNCED_LAG_SECONDS;
  }

  async stopRunner(): Promise<void> {
    await this.runner?.stop();
    this.refreshReport();
    this.runner = undefined;
  }

  refreshReport(): void {
    const { progress, lagSeconds } = this.runner ?? {};
    if (!progress?.stage) return;
    const [earlier, now] = [this.#sample, performance.now()];
    const copied = progress.rowsCopied - earlier.rows;
    const measurable = earlier.stage === 'copying' && lagSeconds === undefined && copied > 0;
    const rate = measurable ? Math.round((1000 * copied) / (now - earlier.at)) : undefined;
    this.#sample = { at: now, rows: progress.rowsCopied, stage: progress.stage };
    this.report = {
      stage: progress.stage,
      progress: { ...mirror(progress, rate), lagSeconds },
      warnings: [...progress.warnings],
    };
  }

  /** A turn of events is news at once; mere progress, when its time has come. */
  async #watchRunner(): Promise<void> {
    let known = '';
    while (!this.signal.aborted) {
      const { runner, report } = this;
      const failure = runner?.failure && messageOf(runner.failure);
      const gist = JSON.stringify([runner?.progress.stage, failure, this.isSynced]);
      const now = performance.now();
      if (gist !== known || now - this.#sample.at > reportIntervalMs(now - this.#since)) this.refreshReport();
      if (gist !== known || !isDeepStrictEqual(report, this.report)) this.#onNews();
      known = gist;
      await pause(LOOK_MS, this.signal);
    }
    this.#onNews();
  }

  /** The log grows most while a job is paused or stalled, so this does not depend on the runner. */
  async #watchLog(): Promise<void> {
    while (!this.signal.aborted) {
      const { measureLog, retainedLogBytes: earlier } = this;
      const bytes = await measureLog?.().catch(() => undefined);
      this.retainedLogBytes = bytes === undefined ? undefined : bytes - (bytes % MEBIBYTE);
      if (this.retainedLogBytes !== earlier) this.#onNews();
      await pause(measureLog ? RETAINED_LOG_MS : 10 * LOOK_MS, this.signal);
    }
  }
}
