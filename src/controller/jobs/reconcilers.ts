import { EncryptionJobReconciler } from '../encryption/encryption-job.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import { ConsistencyCheckReconciler } from './consistency-check.ts';
import type { Duty } from './duty.ts';
import { HeldJobs } from './held-jobs.ts';
import { MigrationJobReconciler } from './migration/reconciler.ts';
import { ReshardingJobReconciler } from './resharding/reconciler.ts';

/** The reconcilers that every replica and every worker runs. */
export function jobReconcilers(context: Context, duty: Duty): Reconciler[] {
  const jobs = new HeldJobs(context);
  return [
    new MigrationJobReconciler(context, jobs, duty),
    new ReshardingJobReconciler(context, jobs, duty),
    new EncryptionJobReconciler(context, jobs, duty),
    new ConsistencyCheckReconciler(context, jobs, duty),
  ];
}
