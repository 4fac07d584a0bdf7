import type { EncryptionJob } from '../../api/encryption-job.ts';
import { WaitingError } from '../../api/errors.ts';
import { newProgress } from '../../pipeline/state.ts';
import { type JobHooks, type WashJob, wash } from '../../pipeline/wash/job.ts';
import { Site, type WashPlan, type WashProgress } from '../../pipeline/wash/site.ts';
import { requireClaim } from '../jobs/claims.ts';
import { passOnStall } from '../jobs/endpoints.ts';
import type { RunProgress } from '../jobs/progress.ts';
import { Runner } from '../jobs/runner.ts';
import { washHost } from './host.ts';
import { findEncryptRule } from './plan.ts';

const REPORT_MS = 100;

export interface EncryptionPlan {
  site: WashPlan;
  job: WashJob;
}

/** Takes a job to its goal, and is then done. A job that rests holds no connection. */
export class EncryptionRunner extends Runner<EncryptionJob, EncryptionPlan> {
  readonly progress: RunProgress & WashProgress = {
    ...newProgress(),
    rowsCopied: this.job.status?.progress?.rowsCopied ?? 0,
    warnings: [...(this.job.status?.warnings ?? [])],
  };
  #isCommitting = this.job.status?.phase === 'Committing';

  override get lagSeconds(): number | undefined {
    return this.progress.phase === 'Synced' || this.progress.phase === 'Applied' ? 0 : undefined;
  }

  protected async attempt(): Promise<void> {
    const { progress, signal, settings } = this;
    const host = washHost(this.context, this.plan.site, {
      progress,
      signal,
      settings,
      ask: (entry) =>
        this.inPass(async ({ status }) => {
          status.encryption = entry;
        }),
    });
    let known = '';
    const reporting = setInterval(() => {
      const gist = `${progress.phase} ${progress.waitingFor}`;
      if (gist !== known) this.wake();
      known = gist;
    }, REPORT_MS);
    try {
      await Site.visit(this.plan.site, host, (site) => {
        this.reconnected();
        return wash(site, this.plan.job, this.#hooks());
      });
    } finally {
      clearInterval(reporting);
      progress.waitingFor = undefined;
      this.wake();
    }
  }

  #hooks(): JobHooks {
    const { cache } = this.context;
    const { spec } = this.job;
    return {
      rule: () => findEncryptRule(cache, spec)?.spec,
      awaitRule(): never {
        const rule = findEncryptRule(cache, spec);
        passOnStall(rule);
        const cause = rule
          ? `The EncryptRule ${rule.metadata.name} is not live yet.`
          : `There is no EncryptRule for ${spec.table}. Create one.`;
        throw new WaitingError('WaitingForRule', cause);
      },
      // The table is claimed only now, so that DDL can still mend what the preflight finds.
      claim: async (): Promise<void> => {
        this.retryNow();
        await this.inPass(async (pass) => {
          if (!pass.hasFinalizer) requireClaim(cache, pass, { tables: [spec.table] });
          await pass.setFinalizer(true);
          pass.status.phase = 'Preparing';
        });
      },
      isCommitting: () => this.#isCommitting,
      beginCommit: async (): Promise<void> => {
        await this.inPass(async ({ status }) => {
          status.phase = 'Committing';
        });
        this.#isCommitting = true;
      },
    };
  }
}
