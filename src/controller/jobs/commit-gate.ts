import { type ConsistencyCheck, checksOf } from '../../api/consistency-check.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import type { Job } from '../../api/jobs.ts';

/** What keeps a job from being committed, if anything. The last check decides. */
export function commitObstacle(job: Job, checks: readonly ConsistencyCheck[], step = 'commit'): Error | undefined {
  const last = checksOf(job, checks).at(-1);
  if (job.spec.force || !last || last.status?.result === 'Match') return undefined;
  const { name } = last.metadata;
  if (last.status?.result === undefined) {
    const remedy = last.spec.suspend ? ' It is stopped: start it or drop it.' : '';
    return new WaitingError('WaitingForCheck', `The ${step} waits for the check ${name}.${remedy}`);
  }
  const verdict = last.status.result === 'Mismatch' ? 'found differences' : 'could not compare the tables';
  return new StalledError(
    'CheckFailed',
    `The ${step} is refused: the check ${name} ${verdict}. The job goes on following. Mend the cause and check ` +
      'again, roll back, or set force.',
  );
}
