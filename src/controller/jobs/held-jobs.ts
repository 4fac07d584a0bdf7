import { checksOf } from '../../api/consistency-check.ts';
import type { Job } from '../../api/jobs.ts';
import { pause } from '../../runtime/signals.ts';
import type { Context } from '../reconciler.ts';
import { HeldJob } from './held-job.ts';
import { companionName } from './saved-sites.ts';

/** A replica hesitates by this for each job that it has, so that a less busy one gets the next. */
const HESITATION_MS = 30;
const MAX_HESITATION_MS = 300;

/** The jobs that this replica runs, each under its own Lease. */
export class HeldJobs {
  readonly #context: Context;
  readonly #held = new Map<string, HeldJob>();
  #lastClaim: Promise<unknown> = Promise.resolve();

  constructor(context: Context) {
    this.#context = context;
  }

  get(job: Job): HeldJob | undefined {
    return this.#held.get(companionName(job));
  }

  async claim(job: Job): Promise<HeldJob | undefined> {
    if (this.get(job)?.signal.aborted) await this.release(job, { remove: false });
    const held = this.get(job);
    if (held) return held;
    const claim = this.#lastClaim.then(() => this.#acquire(job));
    this.#lastClaim = claim.catch(() => {});
    return claim;
  }

  async release(job: Job, options: { remove: boolean }): Promise<void> {
    const held = this.get(job);
    await held?.stopRunner();
    await held?.lease.release(options);
    this.#held.delete(companionName(job));
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.#held.values()].map((held) => held.stopRunner()));
  }

  async #acquire(job: Job): Promise<HeldJob | undefined> {
    const { leases, signal, enqueue, cache } = this.#context;
    await pause(Math.min(this.#held.size * HESITATION_MS, MAX_HESITATION_MS), signal);
    const lease = signal.aborted ? undefined : await leases.tryAcquire(companionName(job));
    if (!lease) return undefined;
    const held = new HeldJob(lease, signal, () => enqueue(job.kind, job.metadata.name));
    this.#held.set(companionName(job), held);
    for (const check of checksOf(job, cache.list('ConsistencyCheck'))) enqueue(check.kind, check.metadata.name);
    return held;
  }
}
