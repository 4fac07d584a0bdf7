import { RalError } from '../../api/errors.ts';
import { isFinished, type Job, jobsIn, wantsWorker } from '../../api/jobs.ts';
import type { HeldLease, Leases } from '../../store/leases.ts';
import type { Duty } from '../jobs/duty.ts';
import type { HeldJob } from '../jobs/held-job.ts';
import type { HeldJobs } from '../jobs/held-jobs.ts';
import { jobReconcilers } from '../jobs/reconcilers.ts';
import { companionName } from '../jobs/saved-sites.ts';
import { hasBegun } from '../pass.ts';
import { type ProcessOptions, withServices } from '../process.ts';
import { runReconcilers } from '../reconcile-loop.ts';
import type { Services } from '../reconciler.ts';
import { knockName } from './knock.ts';

/** One job, and not a later one with its name. */
class WorkerDuty implements Duty {
  readonly #uid: string | undefined;
  readonly #leases: Leases;
  #knock: HeldLease | undefined;

  constructor({ metadata }: Job, leases: Leases) {
    this.#uid = metadata.uid;
    this.#leases = leases;
  }

  covers(job: Job | undefined): boolean {
    return job?.metadata.uid === this.#uid;
  }

  async claim(job: Job, jobs: HeldJobs): Promise<HeldJob | undefined> {
    if (!wantsWorker(job)) return undefined;
    const held = await jobs.claim(job);
    if (held || this.#knock?.signal.aborted) await this.stopKnocking();
    if (!held) this.#knock ??= await this.#leases.tryAcquire(knockName(job));
    return held;
  }

  obstacle(): undefined {
    return undefined;
  }

  async stopKnocking(): Promise<void> {
    await this.#knock?.release({ remove: true });
    this.#knock = undefined;
  }
}

/** A worker that has ended its job stays to take the finalizer off. */
function isNeeded(job: Job): boolean {
  return wantsWorker(job) || (isFinished(job) && hasBegun(job));
}

async function work(services: Services, job: Job, signal: AbortSignal): Promise<void> {
  const { cache, leases, log } = services;
  const { name } = job.metadata;
  const duty = new WorkerDuty(job, leases);
  const present = (): Job | undefined => jobsIn(cache).find((each) => duty.covers(each));
  const dismissed = new AbortController();
  const look = (): void => {
    const now = present();
    if (dismissed.signal.aborted || (now && isNeeded(now))) return;
    log.info(`The job ${name} ${now && !isFinished(now) ? 'wants no worker' : 'has ended'}.`);
    dismissed.abort();
  };
  cache.subscribe(job.kind, look, signal);
  look();
  if (dismissed.signal.aborted) return;
  const working = AbortSignal.any([signal, dismissed.signal]);
  await runReconcilers(services, (context) => jobReconcilers(context, duty), working);
  await duty.stopKnocking();
  // The operator may have overtaken the pass that would have removed it.
  const last = present();
  if (last && isFinished(last)) await (await leases.tryAcquire(companionName(job)))?.release({ remove: true });
}

/** Runs one job and its checks until the signal aborts, the job has ended, or it wants no worker. */
export function runWorker(options: ProcessOptions & { job: string }, signal: AbortSignal): Promise<void> {
  return withServices('worker', options, signal, async (services) => {
    const job = jobsIn(services.cache).find(({ kind, metadata: { name } }) =>
      [name, `${kind.toLowerCase()}/${name}`].includes(options.job),
    );
    if (!job) {
      const remedy = 'Give --job a name that kubectl get ral lists in this namespace.';
      throw new RalError('UnknownJob', `There is no job ${options.job}. ${remedy}`);
    }
    services.metrics?.reportJobs(services.cache, ({ metadata }) => metadata.uid === job.metadata.uid);
    await work(services, job, signal);
  });
}
