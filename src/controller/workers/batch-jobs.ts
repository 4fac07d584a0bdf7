import { messageOf, StalledError, WaitingError } from '../../api/errors.ts';
import type { Job } from '../../api/jobs.ts';
import { WAITING_FOR_WORKER } from '../../api/worker.ts';
import type { BatchJob, PodTemplate, Workloads } from '../../store/kubernetes/workloads.ts';
import { failedWith, type StoreError, type WatchEvent } from '../../store/store.ts';
import { announce } from '../events.ts';
import type { Services } from '../reconciler.ts';
import { batchJobFor, endOf, JOB_UID_LABEL, runsSamePod } from './batch-job.ts';

/** A Job that ends as soon as it is made must not be made again in a tight loop. */
const REPLACEMENT_GAP_MS = 10_000;

export interface WorkerSettings {
  workloads: Workloads;
  /** As it is now. */
  template(): PodTemplate;
}

const ownerOf = ({ metadata }: BatchJob): string => metadata.labels?.[JOB_UID_LABEL] ?? '';

/** The batch Jobs of workers, each known by the uid of the job that it runs. */
export class BatchJobs {
  readonly #services: Services;
  readonly #settings: WorkerSettings;
  readonly #live = new Map<string, BatchJob>();
  readonly #replacedAt = new Map<string, number>();
  readonly #lastFailure = new Map<string, string>();
  #watchFailure: StoreError | undefined;

  constructor(services: Services, settings: WorkerSettings) {
    this.#services = services;
    this.#settings = settings;
  }

  watch(onChange: (uid: string) => void, signal: AbortSignal): void {
    const listener = (event: WatchEvent<BatchJob>): void => {
      this.#watchFailure = event.type === 'failed' ? event.error : undefined;
      if (event.type === 'failed') return;
      if (event.type === 'listed') this.#live.clear();
      for (const batchJob of event.type === 'listed' ? event.resources : [event.resource]) {
        if (event.type === 'deleted') this.#live.delete(ownerOf(batchJob));
        else this.#live.set(ownerOf(batchJob), batchJob);
        onChange(ownerOf(batchJob));
      }
    };
    this.#settings.workloads.watchJobs(JOB_UID_LABEL, listener, signal);
  }

  /** Takes one step towards the right batch Job. Returns what to tell for as long as its worker does not run. */
  async provide(job: Job): Promise<Error> {
    const wanted = batchJobFor(job, this.#settings.template());
    const { name } = wanted.metadata;
    try {
      if (this.#watchFailure) throw this.#watchFailure;
      await this.#converge(job, wanted);
    } catch (error) {
      return this.#explain(job, error);
    }
    const remedy = `If that lasts, see kubectl describe jobs,pods -l ${JOB_UID_LABEL}=${job.metadata.uid}`;
    return new WaitingError(WAITING_FOR_WORKER, `No worker is running. The batch Job ${name} starts one. ${remedy}`);
  }

  async remove(uid: string): Promise<void> {
    this.#replacedAt.delete(uid);
    this.#lastFailure.delete(uid);
    const live = this.#live.get(uid);
    if (live && !live.metadata.deletionTimestamp) await this.#settings.workloads.deleteJob(live);
  }

  async #converge(job: Job, wanted: BatchJob): Promise<void> {
    const { workloads } = this.#settings;
    const { name } = wanted.metadata;
    const uid = ownerOf(wanted);
    const live = this.#live.get(uid);
    if (!live) {
      const message = `Created the batch Job ${name}.`;
      if (await workloads.createJob(wanted))
        await announce(this.#services, job, { type: 'Normal', reason: 'WorkerCreated', message });
      return;
    }
    if (live.metadata.deletionTimestamp) return;
    if (!runsSamePod(live, wanted)) return workloads.deleteJob(live);
    // An evicted worker exits with 0, so a complete Job is replaced like a failed one.
    const end = endOf(live);
    if (!end || performance.now() - (this.#replacedAt.get(uid) ?? -Infinity) < REPLACEMENT_GAP_MS) return;
    await workloads.deleteJob(live);
    this.#replacedAt.set(uid, performance.now());
    if (end.failure === undefined) return;
    const message = `The batch Job ${name} failed, and is replaced: ${end.failure}`;
    await announce(this.#services, job, { type: 'Warning', reason: 'WorkerFailed', message });
  }

  /** It is logged too, as the status is the worker's to write while an outdated one runs. */
  #explain({ kind, metadata: { name, uid = '' } }: Job, error: unknown): Error {
    const remedy = failedWith(error, 'Invalid') ? ' Mend spec.worker, or the worker template.' : '';
    const message = `No worker can be started. ${messageOf(error)}${remedy}`;
    if (this.#lastFailure.get(uid) !== message) this.#services.log.warn(message, { kind, name });
    this.#lastFailure.set(uid, message);
    return failedWith(error, 'Invalid', 'Forbidden')
      ? new StalledError('WorkerRefused', message)
      : new WaitingError(WAITING_FOR_WORKER, message);
  }
}
