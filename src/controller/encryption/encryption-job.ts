import type { EncryptionGoal, EncryptionJob, EncryptionPhase } from '../../api/encryption-job.ts';
import { WaitingError } from '../../api/errors.ts';
import { claimantOf, endingOf, isFinished, type Job, jobsIn } from '../../api/jobs.ts';
import { byAge } from '../../api/names.ts';
import { isEdit } from '../../store/cache.ts';
import { refuseClaimedTables } from '../jobs/claims.ts';
import type { Duty } from '../jobs/duty.ts';
import { liveOr, liveTopology } from '../jobs/endpoints.ts';
import type { HeldJob } from '../jobs/held-job.ts';
import type { HeldJobs } from '../jobs/held-jobs.ts';
import { JobReconciler } from '../jobs/job-reconciler.ts';
import type { RunnerOptions } from '../jobs/runner.ts';
import type { Outcome } from '../outcome.ts';
import { hasBegun, type Pass } from '../pass.ts';
import type { Context } from '../reconciler.ts';
import { findEncryptRule, isSameTable, resolveWashPlan } from './plan.ts';
import { type EncryptionPlan, EncryptionRunner } from './runner.ts';

type JobPass = Pass<EncryptionJob>;
type Held = HeldJob<EncryptionRunner>;

const MESSAGES: Record<EncryptionPhase, string> = {
  Pending: 'Checking the table.',
  Preparing: 'Adding columns, and waiting for every proxy to write the old and the new forms.',
  Prepared: 'Every proxy writes the old and the new forms. The rows that were there have not been touched.',
  Filling: 'Filling the new forms.',
  Indexing: 'Building the indexes of the new forms.',
  Verifying: 'Verifying every row.',
  Synced: 'The new forms are complete and verified. The old ones still answer.',
  Applied: 'The new forms are verified, and answer. The old ones are kept current until the commit.',
  Committing: 'Moving the values into their final columns, and removing what is left of the old forms.',
  Committed: 'Every row is in its new form.',
  RollingBack: 'Going back to the old forms.',
  RolledBack: 'The table is stored as it was before the job.',
};

/** Jobs of one script are created within a second, and can only mean this order. */
const ORDER = ['Encrypt', 'Reencrypt', 'Decrypt'];

function inTurn(a: EncryptionJob, b: EncryptionJob): number {
  const created = ({ metadata }: EncryptionJob): number => Date.parse(metadata.creationTimestamp ?? '');
  const rank = ({ spec }: EncryptionJob): number =>
    2 * ORDER.indexOf(spec.action) + Number(spec.removePlaintext ?? false);
  return Number(hasBegun(b)) - Number(hasBegun(a)) || created(a) - created(b) || rank(a) - rank(b) || byAge(a, b);
}

function outcomeAt(phase: EncryptionPhase, isDone: boolean, waitingFor: string | undefined): Outcome {
  if (isDone) return { state: 'ready', reason: phase, message: MESSAGES[phase] };
  if (waitingFor) return { state: 'waiting', reason: 'WaitingForOthers', message: waitingFor };
  const isLeaving = phase === 'Prepared' || phase === 'Synced' || phase === 'Applied';
  return { state: 'waiting', reason: isLeaving ? 'Resuming' : phase, message: MESSAGES[isLeaving ? 'Pending' : phase] };
}

export class EncryptionJobReconciler extends JobReconciler<EncryptionJob, EncryptionRunner> {
  protected readonly endings = MESSAGES;
  /** By runner of a job that has not begun: the version of the rule that it last tried. */
  readonly #tried = new WeakMap<EncryptionRunner, string | undefined>();

  constructor(context: Context, jobs: HeldJobs, duty: Duty) {
    super('EncryptionJob', context, jobs, duty);
    const { cache, signal } = context;
    cache.subscribe('EncryptRule', ({ resource }) => this.wake(({ spec }) => isSameTable(spec, resource.spec)), signal);
    cache.subscribe(
      'EncryptionJob',
      (change) => (isEdit(change) || isFinished(change.resource)) && this.wake((job) => !hasBegun(job)),
      signal,
    );
  }

  protected phaseAt(): undefined {
    return undefined;
  }

  protected createRunner(options: RunnerOptions<EncryptionJob, EncryptionPlan>): EncryptionRunner {
    return new EncryptionRunner(options);
  }

  protected async advance(pass: JobPass, held: Held): Promise<Outcome | undefined> {
    const { resource: job, status } = pass;
    const goal = endingOf(job) ?? job.spec.goal ?? 'Applied';
    if (goal === 'RolledBack') {
      status.phase = 'RollingBack';
      await pass.save();
    }
    if (goal === 'RolledBack' && !hasBegun(job)) {
      await held.stopRunner();
      return this.#end(pass, goal);
    }
    const plan = await this.planOrStop(held, () => this.#plan(pass, goal));
    if (job.spec.suspend && !endingOf({ status }))
      return this.suspend(pass, held, 'Paused as asked. All forms are kept current.');
    return this.#steer(pass, held, plan);
  }

  /** Without a way to the table the job may go: the record in the database is enough to set things right later. */
  protected async abandon(pass: JobPass, held: Held): Promise<Outcome | undefined> {
    const plan = liveOr<EncryptionPlan | undefined>(
      () => this.#plan(pass, endingOf(pass.resource) ?? 'RolledBack'),
      undefined,
    );
    if (plan) return this.#steer(pass, held, plan);
    await held.stopRunner();
    return undefined;
  }

  #plan({ resource: job, status }: JobPass, goal: EncryptionGoal): EncryptionPlan {
    const { cache } = this.context;
    const { action, columns, queryWithCipherColumn, removePlaintext = false, force = false, table } = job.spec;
    // The runner states the claim again for as long as it waits for it.
    status.claim = hasBegun(job) ? { tables: [table] } : undefined;
    if (!hasBegun(job)) this.#awaitTurn(job);
    const newRule = columns && { columns, queryWithCipherColumn };
    return {
      site: resolveWashPlan(cache, liveTopology(cache, job.spec.database), job.spec),
      job: { uid: job.metadata.uid ?? '', action, goal, newRule, removePlaintext, force },
    };
  }

  /** It queues behind other encryption jobs, and behind any job that is on its way to an end. */
  #awaitTurn(job: EncryptionJob): void {
    const { cache } = this.context;
    const { database, table } = job.spec;
    const holder = liveTopology(cache, database)?.claims?.find(({ tables }) => tables.includes(table))?.job;
    const rivals = cache.list('EncryptionJob').filter((each) => isSameTable(each.spec, job.spec) && !isFinished(each));
    const stays = ({ kind, spec }: Job): boolean =>
      kind !== job.kind && spec.goal !== 'Committed' && spec.goal !== 'RolledBack';
    if (jobsIn(cache).some((each) => claimantOf(each) === holder && stays(each)))
      refuseClaimedTables(cache, job, [table]);
    const first = holder ?? claimantOf(rivals.sort(inTurn)[0] ?? job);
    if (first === claimantOf(job)) return;
    throw new WaitingError('WaitingForJob', `This job begins once the ${first.replace('/', ' ')} has ended.`);
  }

  async #steer(pass: JobPass, held: Held, plan: EncryptionPlan): Promise<Outcome | undefined> {
    const { resource: job, status } = pass;
    const runner = await this.runnerFor(pass, held, plan);
    const rule = findEncryptRule(this.context.cache, job.spec)?.metadata.resourceVersion;
    if (!hasBegun(job) && this.#tried.has(runner) && this.#tried.get(runner) !== rule) runner.retryNow();
    this.#tried.set(runner, rule);
    await runner.answer(pass);
    const { phase = status.phase ?? 'Pending', waitingFor } = runner.progress;
    if (!endingOf({ status })) status.phase = phase;
    if (runner.failure && !runner.isDone) throw runner.failure;
    const { goal } = plan.job;
    if (runner.isDone) held.refreshReport();
    if (runner.isDone && (goal === 'Committed' || goal === 'RolledBack')) return this.#end(pass, goal);
    return outcomeAt(status.phase ?? phase, runner.isDone, waitingFor);
  }

  #end({ status }: JobPass, phase: 'Committed' | 'RolledBack'): undefined {
    status.phase = phase;
    status.encryption = undefined;
    return undefined;
  }
}
