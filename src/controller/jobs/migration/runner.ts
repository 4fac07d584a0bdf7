import type { MigrationJob } from '../../../api/migration-job.ts';
import { migrate, type SyncedMigration } from '../../../pipeline/migration.ts';
import type { MigrationPlan } from '../../../pipeline/plan.ts';
import { newProgress } from '../../../pipeline/state.ts';
import { pause } from '../../../runtime/signals.ts';
import type { Pass } from '../../pass.ts';
import { requireClaim } from '../claims.ts';
import { commitObstacle } from '../commit-gate.ts';
import { IDLE_ROUND_MS, ROUND_GAP_MS } from '../progress.ts';
import { Runner } from '../runner.ts';
import { claimOf } from './plan.ts';
import { rememberSites } from './sites.ts';

export class MigrationRunner extends Runner<MigrationJob, MigrationPlan> {
  readonly progress = newProgress();
  /** The job's record says that a commit has begun. */
  #committing = this.job.status?.phase === 'Committing';
  wantsCommit = false;

  protected attempt(): Promise<void> {
    const { progress, settings, notify, signal } = this;
    const { phase = 'Pending' } = this.job.status ?? {};
    const options = {
      settings,
      progress,
      signal,
      notify,
      mustResume: (phase !== 'Pending' && phase !== 'Preparing') || (progress.stage ?? 'preparing') !== 'preparing',
      acceptCommitted: this.#committing,
      beforeChanges: async () => {
        await this.inPass((pass) => this.#begin(pass));
        this.reconnected();
      },
    };
    return migrate(this.plan, options, (migration) => this.#follow(migration));
  }

  /** The table is claimed only now, so that DDL can still mend what the preflight finds. */
  async #begin(pass: Pass<MigrationJob>): Promise<void> {
    if (!pass.hasFinalizer) requireClaim(this.context.cache, pass, claimOf(this.job));
    await pass.setFinalizer(true);
    await rememberSites(this.context, pass.resource, this.plan);
  }

  async #beginCommit(pass: Pass<MigrationJob>): Promise<boolean> {
    // The cache may not have a check that was created together with the goal.
    const checks = pass.status.phase === 'Committing' ? [] : await this.context.store.list('ConsistencyCheck');
    const granted = this.wantsCommit && !commitObstacle(pass.resource, checks);
    if (granted) pass.status.phase = 'Committing';
    return granted;
  }

  async #follow(migration: SyncedMigration): Promise<void> {
    const confirm = async (): Promise<boolean> => {
      this.#committing ||= await this.inPass((pass) => this.#beginCommit(pass));
      return this.#committing;
    };
    while (!this.signal.aborted) {
      const { matchedAt = 0 } = this.progress;
      this.currentAt = migration.hasWork ? Math.max(this.currentAt ?? 0, matchedAt) : performance.now();
      if ((this.wantsCommit || this.#committing) && (await migration.commit(confirm))) return;
      await this.checks.advance(migration);
      if (migration.hasWork || performance.now() - matchedAt > IDLE_ROUND_MS) await migration.round();
      await pause(ROUND_GAP_MS, this.signal);
    }
  }
}
