import { StalledError, WaitingError } from '../../../api/errors.ts';
import { endingOf, type JobPhase, tablesOfJob } from '../../../api/jobs.ts';
import type { ReshardingJob } from '../../../api/resharding-job.ts';
import { cleanUpResharding, measureRetainedLogs } from '../../../pipeline/resharding/clean-up.ts';
import { unitsHolding } from '../../../pipeline/resharding/placements.ts';
import type { ReshardingPlan } from '../../../pipeline/resharding/plan.ts';
import type { Outcome } from '../../outcome.ts';
import { hasBegun, type Pass } from '../../pass.ts';
import { locatorOf, refuseTwins } from '../../physical-tables.ts';
import type { Context } from '../../reconciler.ts';
import { grantedVersion, refuseClaimedTables } from '../claims.ts';
import { failedCheckOf } from '../commit-gate.ts';
import type { Duty } from '../duty.ts';
import { unitEndpoint } from '../endpoints.ts';
import type { HeldJob } from '../held-job.ts';
import type { HeldJobs } from '../held-jobs.ts';
import { JobReconciler } from '../job-reconciler.ts';
import { PHASES, underWay } from '../migration/status.ts';
import type { RunnerOptions } from '../runner.ts';
import { changesOf, rememberedEnding } from './changes.ts';
import { checkObstacle, provideCheck } from './check-gate.ts';
import { dropOldTables, finish, isPublished, PUBLISHING, release, settleSides, tidyUnreached } from './endings.ts';
import { planToClean, resolvePlan, surroundingsIn } from './plan.ts';
import { ReshardingRunner, sideFor } from './runner.ts';
import { liveSide } from './status.ts';

type JobPass = Pass<ReshardingJob>;
type Held = HeldJob<ReshardingRunner>;

const waiting = (reason: string, message: string): Outcome => ({ state: 'waiting', reason, message });

const CUTTING_OVER = waiting('CuttingOver', 'Switching the traffic.');

const AT_REST = {
  old: { reason: 'Following', message: 'The new tables follow the old ones, which are live.' },
  new: { reason: 'Applied', message: 'The new tables are live. The old ones follow them until the commit.' },
};

export class ReshardingJobReconciler extends JobReconciler<ReshardingJob, ReshardingRunner> {
  protected readonly endings = {
    Committed: 'The new tables are live, and the change logs are released.',
    RolledBack: 'The old tables are live, with every write, and nothing that the job made is left.',
  };

  constructor(context: Context, jobs: HeldJobs, duty: Duty) {
    super('ReshardingJob', context, jobs, duty);
  }

  override async reconcile(pass: JobPass): Promise<Outcome> {
    const outcome = await super.reconcile(pass);
    const untidy = await tidyUnreached(this.context, pass);
    const toDrop = pass.resource.spec.oldTables === 'Drop' && pass.status.oldTables === 'Kept';
    if (untidy) return toDrop ? { ...untidy, state: 'waiting', reason: 'WaitingForStorageUnit' } : untidy;
    return (toDrop ? await dropOldTables(this.context, pass) : undefined) ?? outcome;
  }

  protected phaseAt(stage: string, { status }: JobPass): JobPhase | undefined {
    return status.live === 'New' ? 'Applied' : PHASES[stage];
  }

  protected createRunner(options: RunnerOptions<ReshardingJob, ReshardingPlan>): ReshardingRunner {
    return new ReshardingRunner(options);
  }

  protected async advance(pass: JobPass, held: Held): Promise<Outcome | undefined> {
    const { resource: job, status } = pass;
    if (held.runner?.isSwitching) {
      await held.runner.attend(pass);
      return CUTTING_OVER;
    }
    if (!hasBegun(job) || !status.tables) return this.#start(pass, held);
    status.phase = (await this.#endToBegin(pass)) ?? status.phase;
    if (endingOf({ status })) {
      await pass.save();
      await held.stopRunner();
      return finish(this.context, pass, held);
    }
    const { tables } = status;
    try {
      const plan = await this.planOrStop(held, () => resolvePlan(this.context.cache, job, tables));
      held.measureLog = () => measureRetainedLogs(plan, held.signal);
      return await this.#run(pass, held, plan);
    } finally {
      await this.#leaveNothingBlocked(pass, held);
    }
  }

  protected async abandon(pass: JobPass, held: Held): Promise<Outcome | undefined> {
    await held.stopRunner();
    if (!pass.status.tables) return undefined;
    return (pass.status.phase === 'RollingBack' ? finish : release)(this.context, pass, held);
  }

  protected override async releaseLogs(job: ReshardingJob, signal: AbortSignal): Promise<void> {
    if (job.status?.tables)
      await cleanUpResharding(await planToClean(this.context, job), { ending: 'release', signal });
  }

  /** Until the job begins, its layouts are worked out anew in each pass, so that mending a rule is enough. */
  async #start(pass: JobPass, held: Held): Promise<Outcome | undefined> {
    const { status } = pass;
    // The runner states them again for as long as it waits for its claim.
    Object.assign(status, { claim: undefined, tables: undefined, live: undefined });
    const plan = await this.planOrStop(held, () => this.#planOrEnd(pass, held));
    if (plan) return this.#run(pass, held, plan);
    await held.stopRunner();
    return undefined;
  }

  async #planOrEnd({ resource: job, status }: JobPass, held: Held): Promise<ReshardingPlan | undefined> {
    const { cache } = this.context;
    const { database, goal } = job.spec;
    const ending = goal === 'RolledBack' ? goal : rememberedEnding(job, surroundingsIn(cache, database));
    if (ending) {
      Object.assign(status, { phase: ending, oldTables: ending === 'Committed' ? 'Kept' : undefined });
      return undefined;
    }
    refuseClaimedTables(cache, job, tablesOfJob(job));
    const surroundings = surroundingsIn(cache, database);
    const changes = changesOf(job, surroundings);
    for (const { to } of changes) refuseTwins(to, locatorOf(surroundings.topology));
    if (changes.length > 0) return resolvePlan(cache, job, changes);
    await this.#refuseIfInVain(job, held.signal);
    Object.assign(status, { phase: 'Committed', warnings: ['The rows were placed so already. Nothing was moved.'] });
    return undefined;
  }

  /** A job has nothing to move if it is done already, but also if it comes before its rule or names no table. */
  async #refuseIfInVain({ spec: { database, tables } }: ReshardingJob, signal: AbortSignal): Promise<void> {
    const { cache } = this.context;
    for (const { name, from, to } of tables) {
      if (!to) {
        const remedy = 'Edit the rule, or delete this job.';
        throw new WaitingError('WaitingForRule', `The rule for ${name} says what is live already. ${remedy}`);
      }
      const [node] = surroundingsIn(cache, database).topology.tables.find((live) => live.name === name)?.nodes ?? [];
      if (from || !node) continue;
      if ((await unitsHolding([unitEndpoint(cache, database, node.unit)], node.table, signal)).length > 0) continue;
      const remedy = 'Check the name, and roll this job back.';
      throw new StalledError('TableNotFound', `The database ${database} has no table ${name}. ${remedy}`);
    }
  }

  /** A rollback after the cut-over begins only once the old side is live, so a way back that fails is no dead end. */
  async #endToBegin({ resource: job, status }: JobPass): Promise<'Committing' | 'RollingBack' | undefined> {
    const { goal, suspend } = job.spec;
    if (endingOf(job)) return undefined;
    if (status.live !== 'New') return goal === 'RolledBack' ? 'RollingBack' : undefined;
    if (goal !== 'Committed' || suspend) return undefined;
    // The cache may not have a check that was created together with the goal.
    return checkObstacle(job, await this.context.store.list('ConsistencyCheck')) ? undefined : 'Committing';
  }

  async #run(pass: JobPass, held: Held, plan: ReshardingPlan): Promise<Outcome> {
    const { spec } = pass.resource;
    if (spec.suspend && spec.goal !== 'RolledBack') {
      return this.suspend(pass, held, 'Paused as asked. The live side keeps its log meanwhile.');
    }
    const runner = await this.runnerFor(pass, held, plan);
    const side = sideFor(spec);
    const isGated = side === 'new' && (pass.status.live !== 'New' || spec.goal === 'Committed');
    const checks = this.context.cache.list('ConsistencyCheck');
    const obstacle = isGated ? checkObstacle(pass.resource, checks) : undefined;
    pass.status.failedCheck = isGated ? failedCheckOf(pass.resource, checks) : undefined;
    runner.steer(spec, obstacle ? undefined : side);
    await runner.answer(pass);
    if (runner.failure) throw runner.failure;
    if (!held.isSynced) return underWay(held.report ? PHASES[held.report.stage] : pass.status.phase);
    await provideCheck(this.context, pass.resource);
    return this.#report(pass, obstacle);
  }

  #report(pass: JobPass, obstacle: Error | undefined): Outcome {
    const { resource: job, status } = pass;
    const { cache } = this.context;
    const toStop = job.spec.sourceWriting === 'Stopped';
    const putOff = (step: string): Outcome | undefined =>
      status.cutOver?.putOff &&
      waiting('PutOff', `${step} was put off, and is tried again. ${status.cutOver.putOff.message}`);
    if (toStop !== (status.writingStopped === true) || toStop !== (status.claim?.gate === 'ReadOnly')) {
      return (
        putOff('Stopping the writes') ?? waiting('ChangingWriting', `${toStop ? 'Stopping' : 'Restoring'} the writes.`)
      );
    }
    if (obstacle) throw obstacle;
    const live = liveSide(status);
    if ((sideFor(job.spec) ?? live) !== live) return putOff('The cut-over') ?? CUTTING_OVER;
    if (status.cutOver) status.cutOver.putOff = undefined;
    const isGranted = status.claim && grantedVersion(cache, job, status.claim) !== undefined;
    if (!isGranted || !isPublished(cache, pass) || job.spec.goal === 'Committed') return PUBLISHING;
    const { reason, message } = AT_REST[live];
    return { state: 'ready', reason, message: toStop ? `${message} Writing is stopped.` : message };
  }

  /** A hold is on record before any fence goes up, so it tells of a cut-over that no runner is seeing to. */
  async #leaveNothingBlocked(pass: JobPass, { runner, signal }: Held): Promise<void> {
    const gate = pass.status.claim?.gate;
    const isUnwanted = gate === 'Hold' || (gate === 'ReadOnly' && pass.resource.spec.sourceWriting !== 'Stopped');
    if (runner || !isUnwanted) return;
    await settleSides(this.context, pass, signal);
    this.context.enqueue(this.kind, pass.resource.metadata.name);
  }
}
