import { answersTo, isFinished, type JobPhase } from '../../../api/jobs.ts';
import { type MigrationJob, migrationJobId } from '../../../api/migration-job.ts';
import { cleanUp, measureRetainedLog } from '../../../pipeline/clean-up.ts';
import type { MigrationPlan } from '../../../pipeline/plan.ts';
import { withTimeLimit } from '../../../runtime/signals.ts';
import type { Change } from '../../../store/cache.ts';
import { bySeniority, duplicateOf } from '../../duplicates.ts';
import type { Outcome } from '../../outcome.ts';
import { hasBegun, type Pass } from '../../pass.ts';
import type { Context } from '../../reconciler.ts';
import { grantedVersion, refuseClaimedTables } from '../claims.ts';
import { commitObstacle, failedCheckOf } from '../commit-gate.ts';
import type { Duty } from '../duty.ts';
import type { HeldJob } from '../held-job.ts';
import type { HeldJobs } from '../held-jobs.ts';
import { JobReconciler } from '../job-reconciler.ts';
import type { RunnerOptions } from '../runner.ts';
import { untilSeen } from '../watching.ts';
import { claimOf, resolvePlan } from './plan.ts';
import { MigrationRunner } from './runner.ts';
import { sitesToClean } from './sites.ts';
import { ENDINGS, PHASES, underWay } from './status.ts';

/** A worker finishes its job even while no operator leads, and so none can withdraw the claim. */
const RELEASE_PATIENCE_MS = 5000;

type JobPass = Pass<MigrationJob>;
type Held = HeldJob<MigrationRunner>;

export class MigrationJobReconciler extends JobReconciler<MigrationJob, MigrationRunner> {
  protected readonly endings = ENDINGS;

  constructor(context: Context, jobs: HeldJobs, duty: Duty) {
    super('MigrationJob', context, jobs, duty);
    const wakeDuplicates = ({ resource, gone }: Change<MigrationJob>): void => {
      if (gone || isFinished(resource)) this.wake((job) => job.status?.id === resource.status?.id);
    };
    context.cache.subscribe('MigrationJob', wakeDuplicates, context.signal);
  }

  protected phaseAt(stage: string): JobPhase | undefined {
    return PHASES[stage];
  }

  protected createRunner(options: RunnerOptions<MigrationJob, MigrationPlan>): MigrationRunner {
    return new MigrationRunner(options);
  }

  protected async advance(pass: JobPass, held: Held): Promise<Outcome | undefined> {
    const { resource: job, status } = pass;
    const committing = status.phase === 'Committing';
    if (status.phase === 'RollingBack' || (job.spec.goal === 'RolledBack' && !committing)) {
      status.phase = 'RollingBack';
      await pass.save();
      await this.abandon(pass, held);
      status.phase = 'RolledBack';
      return undefined;
    }
    if (held.runner?.progress.stage === 'committed') return this.#finish(pass, held, held.runner.plan);
    const plan = await this.planOrStop(held, () => this.#plan(pass, held));
    if (job.spec.suspend && !committing) {
      return this.suspend(pass, held, 'Paused as asked. The source keeps its log meanwhile.');
    }
    return this.#steer(pass, held, await this.runnerFor(pass, held, plan));
  }

  protected async abandon({ resource: job, status }: JobPass, held: Held): Promise<undefined> {
    await held.stopRunner();
    if (!hasBegun(job)) return;
    const rollBack = status.phase === 'RollingBack';
    await cleanUp(await sitesToClean(this.context, job), { rollBack, signal: held.signal });
  }

  protected override async releaseLogs(job: MigrationJob, signal: AbortSignal): Promise<void> {
    await cleanUp(await sitesToClean(this.context, job), { rollBack: false, signal });
  }

  /** Applications switch over when the job says Committed, so the Topology should take their writes by then. */
  async #finish(pass: JobPass, held: Held, plan: MigrationPlan): Promise<undefined> {
    const { resource: job, status } = pass;
    const { cache } = this.context;
    held.refreshReport();
    status.claim = undefined;
    await pass.save();
    await cleanUp(plan, { rollBack: false, signal: held.signal });
    const released = (): true | undefined => grantedVersion(cache, job, claimOf(job)) === undefined || undefined;
    await untilSeen(cache, ['Topology'], released, withTimeLimit(held.signal, RELEASE_PATIENCE_MS));
    status.phase = 'Committed';
  }

  #plan({ resource: job, status }: JobPass, held: Held): MigrationPlan {
    const { cache } = this.context;
    if (!hasBegun(job)) {
      // The runner states it again for as long as it waits for it.
      status.claim = undefined;
      this.#refuseDuplicate(job);
      refuseClaimedTables(cache, job, [job.spec.target.table]);
    }
    const plan = resolvePlan(cache, job);
    if (!hasBegun(job)) return plan;
    status.claim = claimOf(job);
    held.measureLog = () => measureRetainedLog(plan, held.signal);
    return plan;
  }

  /** Two resources with one id would share a checkpoint. */
  #refuseDuplicate(job: MigrationJob): void {
    const id = migrationJobId(job.spec);
    const rivals = this.context.cache
      .list('MigrationJob')
      .filter((other) => !isFinished(other) && answersTo(other, id));
    const senior = rivals.find(hasBegun) ?? bySeniority(rivals)[0];
    if (senior && senior.metadata.name !== job.metadata.name) throw duplicateOf(senior, `the job ${id}`);
  }

  async #steer(pass: JobPass, held: Held, runner: MigrationRunner): Promise<Outcome> {
    const { resource: job, status } = pass;
    const toCommit = job.spec.goal === 'Committed';
    const checks = this.context.cache.list('ConsistencyCheck');
    const obstacle = toCommit ? commitObstacle(job, checks) : undefined;
    status.failedCheck = toCommit ? failedCheckOf(job, checks) : undefined;
    runner.wantsCommit = status.phase === 'Committing' || (toCommit && !obstacle);
    await runner.answer(pass);
    if (runner.failure) throw runner.failure;
    if (status.phase === 'Committing') return underWay(status.phase);
    if (!held.isSynced) return underWay(held.report ? PHASES[held.report.stage] : status.phase);
    if (obstacle) throw obstacle;
    if (toCommit) return underWay('Committing');
    return { state: 'ready', reason: 'Following', message: 'The target follows the source.' };
  }
}
