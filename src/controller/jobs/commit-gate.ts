import { type ConsistencyCheck, checksOf } from '../../api/consistency-check.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import type { FailedCheck } from '../../api/job.ts';
import type { MigrationJob } from '../../api/migration-job.ts';
import { byAge } from '../../api/names.ts';
import type { ReshardingJob } from '../../api/resharding-job.ts';

type CheckedJob = MigrationJob | ReshardingJob;

/** The last check, unless the job remembers a failed one that came after it and has been deleted. */
function decidingCheck(job: CheckedJob, checks: readonly ConsistencyCheck[]): ConsistencyCheck | undefined {
  const last = checksOf(job, checks).at(-1);
  const failed = job.status?.failedCheck;
  if (!last || !failed) return last;
  const metadata = { name: failed.name, creationTimestamp: failed.creationTime };
  return byAge(last, { metadata }) < 0 ? undefined : last;
}

/** For the status of a job that wants to pass the gate: deleting a check must not release what it has refused. */
export function failedCheckOf(job: CheckedJob, checks: readonly ConsistencyCheck[]): FailedCheck | undefined {
  const check = decidingCheck(job, checks);
  const result = check?.status?.result;
  if (!check || !result) return job.status?.failedCheck;
  const { name, creationTimestamp: creationTime = '' } = check.metadata;
  return result === 'Match' ? undefined : { name, creationTime, result };
}

/** What keeps a job from being committed, if anything. */
export function commitObstacle(
  job: CheckedJob,
  checks: readonly ConsistencyCheck[],
  step = 'commit',
): Error | undefined {
  if (job.spec.force) return undefined;
  const check = decidingCheck(job, checks);
  if (check && !check.status?.result) {
    const remedy = check.spec.suspend ? ' It is stopped: start it or drop it.' : '';
    return new WaitingError('WaitingForCheck', `The ${step} waits for the check ${check.metadata.name}.${remedy}`);
  }
  const failed = failedCheckOf(job, checks);
  if (!failed) return undefined;
  const verdict = failed.result === 'Mismatch' ? 'found differences' : 'could not compare the tables';
  return new StalledError(
    'CheckFailed',
    `The ${step} is refused: the check ${failed.name} ${verdict}. The job goes on following. Mend the cause and ` +
      'check again, roll back, or set force.',
  );
}
