import type { WantedClaim } from '../../../api/claim.ts';
import type { ReshardingJob, ReshardingJobStatus } from '../../../api/resharding-job.ts';
import type { Side } from '../../../pipeline/resharding/plan.ts';
import type { Traffic } from '../../../pipeline/resharding/traffic.ts';
import { unlessAborted, withTimeLimit } from '../../../runtime/signals.ts';
import type { Cache } from '../../../store/cache.ts';
import { grantedVersion } from '../claims.ts';
import { awaitDrained, whyNotDrained } from '../drain.ts';
import { untilSeen } from '../watching.ts';
import { claimOf, liveSide, recordSide } from './status.ts';

/** A hold outlasts the time limit by this, for what follows the commit point. */
const HOLD_MARGIN_MS = 1000;
/** The rounds go on after this, even if no operator leads. */
const PUBLISH_PATIENCE_MS = 5000;

export interface TrafficOptions {
  cache: Cache;
  job: ReshardingJob;
  limitMs: number;
  /** Changes the job's status, and gives the claim that it then has. */
  record(change: (status: ReshardingJobStatus) => void): Promise<WantedClaim>;
  signal: AbortSignal;
}

/** Steers the proxies through one attempt, by way of the job's claim. */
export class ClaimedTraffic implements Traffic {
  readonly #options: TrafficOptions;
  /** Of the Topology that closed the gate. */
  #version: number | undefined;

  constructor(options: TrafficOptions) {
    this.#options = options;
  }

  hold(signal: AbortSignal): Promise<void> {
    const holdMilliseconds = this.#options.limitMs + HOLD_MARGIN_MS;
    return this.#close(signal, (status) => {
      const attempt = (status.cutOver?.attempts ?? 0) + 1;
      status.cutOver = { ...status.cutOver, attempts: attempt };
      status.claim = claimOf(status, { gate: 'Hold', holdMilliseconds, attempt });
    });
  }

  /** Has the proxies refuse new writes, and resolves once the open ones have ended. */
  refuseWrites(signal: AbortSignal): Promise<void> {
    return this.#close(signal, (status) => {
      status.claim = claimOf(status, { gate: 'ReadOnly' });
    });
  }

  awaited(): string | undefined {
    const { cache, job } = this.#options;
    if (this.#version === undefined) return 'The leading operator has not published the gate.';
    return whyNotDrained(cache, job.spec.database, this.#version);
  }

  route(live: Side): Promise<void> {
    return this.#open((status) => recordSide(status, live, status.writingStopped === true));
  }

  release(): Promise<void> {
    return this.#open((status) => recordSide(status, liveSide(status), status.writingStopped === true));
  }

  async #close(signal: AbortSignal, change: (status: ReshardingJobStatus) => void): Promise<void> {
    const { cache, job, record } = this.#options;
    this.#version = await this.#granted(await unlessAborted(record(change), signal), signal);
    if (this.#version !== undefined) await awaitDrained(cache, job.spec.database, this.#version, signal);
    signal.throwIfAborted();
  }

  async #open(change: (status: ReshardingJobStatus) => void): Promise<void> {
    const { record, signal } = this.#options;
    await this.#granted(await record(change), withTimeLimit(signal, PUBLISH_PATIENCE_MS));
  }

  #granted(claim: WantedClaim, signal: AbortSignal): Promise<number | undefined> {
    const { cache, job } = this.#options;
    return untilSeen(cache, ['Topology'], () => grantedVersion(cache, job, claim), signal);
  }
}
