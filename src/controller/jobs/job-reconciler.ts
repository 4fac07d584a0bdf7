import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../api/errors.ts';
import {
  answersTo,
  type Ending,
  endingOf,
  isFinished,
  type Job,
  type JobPhase,
  jobId,
  tablesOfJob,
} from '../../api/jobs.ts';
import { resourceName } from '../../api/names.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import { withTimeLimit } from '../../runtime/signals.ts';
import type { Outcome } from '../outcome.ts';
import { hasBegun, type Pass } from '../pass.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import type { Duty } from './duty.ts';
import type { HeldJob } from './held-job.ts';
import type { HeldJobs } from './held-jobs.ts';
import type { Runner, RunnerOptions } from './runner.ts';
import { companionName, forgetSites } from './saved-sites.ts';

const LAST_CHANCE_MS = 30_000;

/** A resharding moves bound tables together, so a rule in any reference group may join or leave its own. */
function bearsOn({ spec }: ShardingRule, job: Job): boolean {
  if (spec.database !== job.spec.database) return false;
  return tablesOfJob(job).includes(spec.table) || (job.kind === 'ReshardingJob' && spec.referenceGroup !== undefined);
}

/** What every kind of job does alike: its Lease, its finalizer, its runner's life, and the mirror of its progress. */
export abstract class JobReconciler<J extends Job, R extends Runner<J>> implements Reconciler<J> {
  readonly kind: J['kind'];
  protected readonly context: Context;
  readonly #jobs: HeldJobs;
  readonly #duty: Duty;
  /** The uids of the jobs whose deletion has run its course here. */
  readonly #abandoned = new Set<string | undefined>();

  /** The message of each end. */
  protected abstract readonly endings: Record<Ending, string>;

  /** One step towards the goal. Returns nothing once it has set the phase to Committed or RolledBack. */
  protected abstract advance(pass: Pass<J>, held: HeldJob<R>): Promise<Outcome | undefined>;

  /** Runs in place of `advance` while a job that has begun is being deleted. Returns nothing once it may go. */
  protected abstract abandon(pass: Pass<J>, held: HeldJob<R>): Promise<Outcome | undefined>;

  /** The phase that goes with a stage of the runner. It is not asked once a commit or a rollback has begun. */
  protected abstract phaseAt(stage: string, pass: Pass<J>): JobPhase | undefined;

  protected abstract createRunner(options: RunnerOptions<J, R['plan']>): R;

  /** For a job that has vanished with its finalizer stripped. It cannot write to the job any more. */
  protected releaseLogs?(job: J, signal: AbortSignal): Promise<void>;

  /**
   * The finalizer is added when the runner first wants to change a database, so a job that never began is free to go.
   * It comes back if a tool that replaces the whole resource has stripped it.
   */
  readonly cleanup = {
    isOwed: (job: J): boolean => (hasBegun(job) || this.#hasSites(job)) && !isFinished(job),
    run: async (pass: Pass<J>): Promise<Outcome | 'done'> => {
      const held = this.#held(pass.resource);
      const outcome = held && (await this.abandon(pass, held));
      if (!outcome) this.#abandoned.add(pass.resource.metadata.uid);
      return outcome ?? 'done';
    },
  };

  constructor(kind: J['kind'], context: Context, jobs: HeldJobs, duty: Duty) {
    this.kind = kind;
    this.context = context;
    this.#jobs = jobs;
    this.#duty = duty;
    const { cache, signal } = context;
    for (const watched of ['StorageUnit', 'Secret'] as const) {
      cache.subscribe(watched, () => this.wake(() => true), signal);
    }
    cache.subscribe(
      'Topology',
      ({ resource }) => this.wake((job) => resourceName(job.spec.database) === resource.metadata.name),
      signal,
    );
    cache.subscribe(
      'ShardingRule',
      ({ resource, before = resource }) => this.wake((job) => bearsOn(resource, job) || bearsOn(before, job)),
      signal,
    );
    cache.subscribe('ReadwriteSplittingRule', () => this.wake((job) => !hasBegun(job)), signal);
    cache.subscribe(
      'ConsistencyCheck',
      ({ resource }) => this.wake((job) => answersTo(job, resource.spec.job)),
      signal,
    );
  }

  async claim(job: J): Promise<AbortSignal | undefined> {
    if (!this.#duty.covers(job)) return undefined;
    // A record needs no Lease: every replica would write the same to it.
    if (isFinished(job)) return this.context.signal;
    return (await this.#duty.claim(job, this.#jobs))?.signal;
  }

  async reconcile(pass: Pass<J>): Promise<Outcome> {
    const { resource: job, status } = pass;
    status.id = jobId(job);
    status.phase ??= 'Pending';
    const held = this.#held(job);
    const outcome = held && (await this.advance(pass, held).finally(() => this.#mirror(pass, held)));
    return outcome ?? this.#recordEnd(pass);
  }

  async settled(job: J): Promise<void> {
    if (isFinished(job)) await this.gone(job);
  }

  async gone(job: J): Promise<void> {
    if (!this.#duty.covers(job)) return;
    const held = this.#jobs.get(job);
    const isCleanedUp = this.#abandoned.delete(job.metadata.uid) || isFinished(job);
    // Another replica may have deleted the Secret by now.
    if (held && !isCleanedUp && (held.measureLog || this.#hasSites(job))) await this.#salvage(job, held);
    await this.#jobs.release(job, { remove: true });
    if (!held && !this.#hasSites(job)) return;
    // Its holder may have died, or have failed to reach the store. The Secret goes last, as it shows that this is owed.
    if (isCleanedUp) await this.context.store.delete('Lease', companionName(job));
    await forgetSites(this.context, job);
  }

  stop(): Promise<void> {
    return this.#jobs.stopAll();
  }

  /** Stops the runner if `resolve` throws, as it does while something that the job needs is missing. */
  protected async planOrStop<Plan>(held: HeldJob<R>, resolve: () => Plan | Promise<Plan>): Promise<Plan> {
    try {
      return await resolve();
    } catch (error) {
      await held.stopRunner();
      throw error;
    }
  }

  protected async suspend({ status }: Pass<J>, held: HeldJob<R>, message: string): Promise<Outcome> {
    await held.stopRunner();
    status.stopTime ??= new Date().toISOString();
    return { state: 'ready', reason: 'Suspended', message };
  }

  /** A runner for this plan. Throws if the work is a worker's, and this process only reports on it. */
  protected async runnerFor({ resource: job, status }: Pass<J>, held: HeldJob<R>, plan: R['plan']): Promise<R> {
    status.stopTime = undefined;
    const obstacle = this.#duty.obstacle(job);
    if (obstacle || !isDeepStrictEqual(held.runner?.plan, plan)) await held.stopRunner();
    if (obstacle) throw obstacle;
    if (held.generation !== job.metadata.generation) held.runner?.retryNow();
    held.generation = job.metadata.generation;
    if (held.runner) return held.runner;
    held.runner = this.createRunner({ context: this.context, job, plan, checks: held.checks });
    held.runner.start(held.signal);
    return held.runner;
  }

  /** Asks for a pass over the unfinished jobs of this kind that something concerns. */
  protected wake(concerns: (job: J) => boolean): void {
    const { cache, enqueue } = this.context;
    for (const job of cache.list<Job['kind']>(this.kind) as J[]) {
      if (!isFinished(job) && concerns(job)) enqueue(this.kind, job.metadata.name);
    }
  }

  #hasSites(job: J): boolean {
    return this.context.cache.get('Secret', companionName(job)) !== undefined;
  }

  /** One try only, as a finalizer is also stripped when a database is gone for good. */
  async #salvage(job: J, held: HeldJob): Promise<void> {
    await held.stopRunner();
    const signal = withTimeLimit(held.signal, LAST_CHANCE_MS);
    await this.releaseLogs?.(job, signal).catch((error) => {
      const message = `The job went without its finalizer, and may have left slots ral_${jobId(job)}…. ${messageOf(error)}`;
      this.context.log.warn(message, { kind: this.kind, name: job.metadata.name });
    });
  }

  #held(job: J): HeldJob<R> | undefined {
    return isFinished(job) ? undefined : (this.#jobs.get(job) as HeldJob<R> | undefined);
  }

  /** Copies the last report of a job's runner into its status. */
  #mirror(pass: Pass<J>, { report, runner, isSynced, retainedLogBytes }: HeldJob<R>): void {
    const { status }: Pass<Job> = pass;
    if (report) {
      if (!endingOf({ status })) status.phase = this.phaseAt(report.stage, pass) ?? status.phase;
      status.progress = report.progress;
      status.warnings = report.warnings.length > 0 ? report.warnings : undefined;
    }
    if (status.progress) {
      const atRest = { rowsPerSecond: undefined, secondsLeft: undefined, lagSeconds: undefined };
      status.progress = { ...status.progress, ...(!runner && atRest), retainedLogBytes };
    }
    if (isFinished({ status })) return;
    const message = isSynced ? 'The target follows the source.' : 'The target is not following the source closely.';
    pass.setCondition('Synced', isSynced, isSynced ? 'Following' : 'NotFollowing', message);
  }

  #recordEnd(pass: Pass<J>): Outcome {
    const { status }: Pass<Job> = pass;
    const phase = status.phase === 'Committed' ? 'Committed' : 'RolledBack';
    status.stopTime ??= new Date().toISOString();
    status.claim = undefined;
    if (status.progress) status.progress = { ...status.progress, lagSeconds: undefined, retainedLogBytes: undefined };
    pass.setCondition('Synced', phase === 'Committed', phase, this.endings[phase]);
    return { state: 'ready', reason: phase, message: this.endings[phase] };
  }
}
