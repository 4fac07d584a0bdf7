import {
  type ConsistencyCheck,
  type ConsistencyCheckStatus,
  checkMethod,
  describeDifferences,
} from '../../api/consistency-check.ts';
import { messageOf, RalError, StalledError, WaitingError } from '../../api/errors.ts';
import { answersTo, endingOf, hasChecks, isFinished, type Job, jobsIn } from '../../api/jobs.ts';
import { findCondition } from '../../api/resource.ts';
import type { Change } from '../../store/cache.ts';
import type { Outcome } from '../outcome.ts';
import type { Pass } from '../pass.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import type { CheckRun } from './check-runs.ts';
import type { Duty } from './duty.ts';
import type { HeldJob } from './held-job.ts';
import type { HeldJobs } from './held-jobs.ts';
import { outlook, reportIntervalMs } from './progress.ts';
import { subscribeToJobs } from './watching.ts';

type CheckPass = Pass<ConsistencyCheck>;

function finish(status: ConsistencyCheckStatus, result: ConsistencyCheckStatus['result']): void {
  const endTime = new Date().toISOString();
  Object.assign(status, { phase: 'Finished', result, endTime, secondsLeft: undefined, resumeFrom: undefined });
}

function couldNotCompare(status: ConsistencyCheckStatus, cause: string): StalledError {
  finish(status, 'Error');
  return new StalledError('CouldNotCompare', cause);
}

function verdict({ resource, status }: CheckPass): Outcome {
  if (status.result === 'Match') {
    return { state: 'ready', reason: 'Match', message: `All ${status.rowsChecked} rows match.` };
  }
  if (status.result === 'Mismatch') throw new StalledError('Mismatch', describeDifferences(status));
  throw new StalledError('CouldNotCompare', findCondition(resource, 'Ready')?.message ?? 'Check again.');
}

function mirrorInto(status: ConsistencyCheckStatus, { progress, began }: CheckRun, job: Job): void {
  if (!began) return;
  const rate = (1000 * (progress.rowsChecked - began.rows)) / (performance.now() - began.at);
  Object.assign(status, progress, outlook(progress.rowsChecked, job.status?.progress?.rowsEstimated ?? 0, rate), {
    phase: 'Running',
    jobUid: job.metadata.uid,
    startTime: status.startTime ?? new Date(performance.timeOrigin + began.at).toISOString(),
    differences: progress.differences.length > 0 ? progress.differences : undefined,
  });
}

/** A check runs beside its job, so the replica that holds the job's Lease speaks for it. */
export class ConsistencyCheckReconciler implements Reconciler<ConsistencyCheck> {
  readonly kind = 'ConsistencyCheck';
  readonly #context: Context;
  readonly #jobs: HeldJobs;
  readonly #duty: Duty;

  constructor(context: Context, jobs: HeldJobs, duty: Duty) {
    this.#context = context;
    this.#jobs = jobs;
    this.#duty = duty;
    const { cache, enqueue, signal } = context;
    const wakeChecks = ({ resource: job }: Change<Job>): void => {
      for (const { spec, status, metadata } of cache.list(this.kind)) {
        if (!status?.result && answersTo(job, spec.job)) enqueue(this.kind, metadata.name);
      }
    };
    subscribeToJobs(cache, wakeChecks, signal);
  }

  async claim(check: ConsistencyCheck): Promise<AbortSignal | undefined> {
    const job = this.#jobOf(check);
    if (!this.#duty.covers(job)) return undefined;
    if (check.status?.result || !job || isFinished(job)) return this.#context.signal;
    return this.#jobs.get(job)?.signal;
  }

  async reconcile(pass: CheckPass): Promise<Outcome | undefined> {
    const { resource: check, status } = pass;
    if (status.result) return verdict(pass);
    status.phase ??= 'Pending';
    const job = this.#jobOf(check);
    if (!job || endingOf(job)) throw this.#withoutJob(pass, job);
    const held = this.#jobs.get(job);
    return held && this.#run(pass, job, held);
  }

  async settled(check: ConsistencyCheck): Promise<void> {
    if (check.status?.result || check.spec.suspend) await this.gone(check);
  }

  async gone(check: ConsistencyCheck): Promise<void> {
    const job = this.#jobOf(check);
    if (job) this.#jobs.get(job)?.checks.drop(check.metadata.uid ?? '');
  }

  #jobOf({ spec, status }: ConsistencyCheck): Job | undefined {
    const named = jobsIn(this.#context.cache).filter(
      (job) => hasChecks(job) && answersTo(job, spec.job) && (status?.jobUid ?? job.metadata.uid) === job.metadata.uid,
    );
    return named.find((job) => !isFinished(job)) ?? named[0];
  }

  /** A check that has not begun may be meant for a job that is about to replace the ended one. */
  #withoutJob({ resource: { spec }, status }: CheckPass, job: Job | undefined): Error {
    if (status.jobUid) return couldNotCompare(status, `The job ${spec.job} ended before the check did.`);
    if (job)
      return new StalledError('JobEnded', `The job ${spec.job} has ended, so it cannot be checked. Delete this check.`);
    return new WaitingError(
      'WaitingForJob',
      `There is no job ${spec.job} that can be checked. Create it, or delete this check.`,
    );
  }

  #run(pass: CheckPass, job: Job, held: HeldJob): Outcome {
    const { resource: check, status } = pass;
    const run = this.#runOf(pass, held);
    if (run) mirrorInto(status, run, job);
    if (run?.ending instanceof StalledError) throw couldNotCompare(status, run.ending.message);
    if (run?.ending) {
      finish(status, run.progress.differenceCount === 0 ? 'Match' : 'Mismatch');
      status.percent = 100;
      return verdict(pass);
    }
    if (check.spec.suspend || job.spec.suspend) {
      status.secondsLeft = undefined;
      const message = check.spec.suspend ? 'Paused as asked.' : 'Paused with its job.';
      return { state: 'paused', reason: 'Suspended', message };
    }
    const failure = held.runner?.failure;
    if (failure instanceof StalledError) throw new StalledError('JobStalled', `The job is stalled. ${failure.message}`);
    const requeueMs = reportIntervalMs(run?.began ? performance.now() - run.began.at : 0);
    return run?.began && !failure
      ? { state: 'waiting', reason: 'Comparing', message: 'Comparing source and target.', requeueMs }
      : { state: 'waiting', reason: 'WaitingForJob', message: 'Waiting until the job follows its source.', requeueMs };
  }

  #runOf({ resource: { spec, metadata }, status }: CheckPass, { checks }: HeldJob): CheckRun | undefined {
    const uid = metadata.uid ?? '';
    if (spec.suspend) return checks.get(uid);
    const { rowsChecked = 0, differenceCount = 0, differences = [], resumeFrom } = status;
    try {
      return checks.want(uid, {
        method: checkMethod(spec.algorithm),
        progress: { rowsChecked, differenceCount, differences, resumeFrom },
        onEnd: () => this.#context.enqueue(this.kind, metadata.name),
      });
    } catch (error) {
      throw error instanceof RalError ? couldNotCompare(status, messageOf(error)) : error;
    }
  }
}
