import { type ConsistencyCheck, checksOf } from '../../../api/consistency-check.ts';
import { WaitingError } from '../../../api/errors.ts';
import type { ReshardingJob } from '../../../api/resharding-job.ts';
import { API_VERSION } from '../../../api/resource.ts';
import { failedWith } from '../../../store/store.ts';
import type { Services } from '../../reconciler.ts';
import { commitObstacle } from '../commit-gate.ts';

const MAX_JOB_NAME_LENGTH = 230;

function lacksCheck(job: ReshardingJob, checks: readonly ConsistencyCheck[]): boolean {
  const { check, force } = job.spec;
  return check !== undefined && !force && job.status?.live !== 'New' && checksOf(job, checks).length === 0;
}

/** What keeps a job from its cut-over or, once it is applied, from its commit. */
export function checkObstacle(job: ReshardingJob, checks: readonly ConsistencyCheck[]): Error | undefined {
  if (lacksCheck(job, checks)) return new WaitingError('WaitingForCheck', 'The cut-over waits for a check.');
  return commitObstacle(job, checks, job.status?.live === 'New' ? 'commit' : 'cut-over');
}

/** Creates the check that a job asks for. It inherits no labels or annotations, or a GitOps tool would prune it. */
export async function provideCheck({ cache, store }: Services, job: ReshardingJob): Promise<void> {
  if (!lacksCheck(job, cache.list('ConsistencyCheck'))) return;
  const { apiVersion, kind } = job;
  const { name, uid = '' } = job.metadata;
  const metadata = {
    name: `${name.slice(0, MAX_JOB_NAME_LENGTH).replace(/[-.]+$/, '')}.check-of-${uid.slice(0, 8)}`,
    ownerReferences: [{ apiVersion, kind, name, uid, controller: true }],
  };
  const spec = { job: name, ...job.spec.check };
  await store
    .create<ConsistencyCheck>({ apiVersion: API_VERSION, kind: 'ConsistencyCheck', metadata, spec })
    .catch((error) => {
      if (!failedWith(error, 'AlreadyExists')) throw error;
    });
}
