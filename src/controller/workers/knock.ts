// While no worker runs, the operator holds the job's Lease in order to report on it. A worker that finds the Lease
// taken knocks, by holding a second Lease until it has the first, and the operator steps aside.
import type { Job } from '../../api/jobs.ts';
import { companionName } from '../jobs/saved-sites.ts';
import type { Services } from '../reconciler.ts';

export function knockName(job: Job): string {
  return `${companionName(job)}-wanted`;
}

/** It also clears away the knock of a worker that has died. */
export async function isKnocking({ store, leases }: Services, job: Job): Promise<boolean> {
  if (!(await store.get('Lease', knockName(job)))) return false;
  const abandoned = await leases.tryAcquire(knockName(job));
  await abandoned?.release({ remove: true });
  return !abandoned;
}
