import { messageOf, StalledError, WaitingError } from '../../api/errors.ts';
import { type Job, jobsIn, wantsWorker } from '../../api/jobs.ts';
import { WAITING_FOR_WORKER } from '../../api/worker.ts';
import { aborted } from '../../runtime/signals.ts';
import { isEdit } from '../../store/cache.ts';
import type { Duty } from '../jobs/duty.ts';
import type { HeldJob } from '../jobs/held-job.ts';
import type { HeldJobs } from '../jobs/held-jobs.ts';
import { subscribeToJobs } from '../jobs/watching.ts';
import type { Services } from '../reconciler.ts';
import { AFTER_FAILURE, type Requeue, WorkQueue } from '../work-queue.ts';
import { BatchJobs, type WorkerSettings } from './batch-jobs.ts';
import { isKnocking, knockName } from './knock.ts';

const CONCURRENCY = 8;

const NO_TEMPLATE = new StalledError(
  'NoWorkerTemplate',
  'The job asks for a worker, and this operator cannot start one. Remove spec.worker, or run ral operator in a ' +
    'cluster with --worker-template.',
);

interface Dispatched {
  job: Job;
  /** What to report if the job's Lease turns out to be free. Unset while a worker knocks. */
  absence: Error | undefined;
}

/**
 * The operator's duty: it runs every job that wants no worker, and the leader provides workers for the others and
 * reports on them while none runs. Only the leader does, as replicas have different templates during an upgrade.
 */
export class Dispatcher implements Duty {
  readonly #services: Services;
  readonly #settings: WorkerSettings | undefined;
  /** By uid. Empty unless this replica leads. */
  readonly #dispatched = new Map<string, Dispatched>();
  /** Hears of a job that needs a pass. */
  onNews: (job: Job) => void = () => {};

  constructor(services: Services, settings: WorkerSettings | undefined) {
    this.#services = services;
    this.#settings = settings;
  }

  covers(): boolean {
    return true;
  }

  async claim(job: Job, jobs: HeldJobs): Promise<HeldJob | undefined> {
    if (!wantsWorker(job) || this.#absenceOf(job)) return jobs.claim(job);
    await jobs.release(job, { remove: false });
    return undefined;
  }

  obstacle(job: Job): Error | undefined {
    if (!wantsWorker(job)) return undefined;
    return this.#absenceOf(job) ?? new WaitingError(WAITING_FOR_WORKER, 'No worker is running yet.');
  }

  /** Runs for one term as the leader. */
  async lead(signal: AbortSignal): Promise<void> {
    const { cache, log } = this.#services;
    const batchJobs = this.#settings && new BatchJobs(this.#services, this.#settings);
    const handle = (uid: string): Promise<Requeue> =>
      this.#dispatch(uid, batchJobs).catch((error) => {
        if (!signal.aborted) log.warn(`Cannot see to a worker: ${messageOf(error)}`);
        return AFTER_FAILURE;
      });
    const queue = new WorkQueue(handle, CONCURRENCY);
    batchJobs?.watch((uid) => queue.add(uid), signal);
    subscribeToJobs(
      cache,
      (change) => {
        const { resource: job, before } = change;
        if (isEdit(change) || job.status?.phase !== before?.status?.phase) queue.add(job.metadata.uid ?? '');
      },
      signal,
    );
    for (const { metadata } of jobsIn(cache)) queue.add(metadata.uid ?? '');
    await aborted(signal);
    await queue.stop();
    for (const { job } of this.#dispatched.values()) this.onNews(job);
    this.#dispatched.clear();
  }

  async #dispatch(uid: string, batchJobs: BatchJobs | undefined): Promise<Requeue> {
    const { cache, store, leases } = this.#services;
    const job = jobsIn(cache).find(({ metadata }) => metadata.uid === uid);
    const earlier = this.#dispatched.get(uid);
    if (!job || !wantsWorker(job)) {
      await batchJobs?.remove(uid);
      if (earlier) await store.delete('Lease', knockName(earlier.job));
      this.#dispatched.delete(uid);
      return undefined;
    }
    const cause = (await batchJobs?.provide(job)) ?? NO_TEMPLATE;
    const absence = (await isKnocking(this.#services, job)) ? undefined : cause;
    this.#dispatched.set(uid, { job, absence });
    if (absence?.message !== earlier?.absence?.message) this.onNews(job);
    return leases.retryMs;
  }

  #absenceOf({ metadata }: Job): Error | undefined {
    return this.#dispatched.get(metadata.uid ?? '')?.absence;
  }
}
