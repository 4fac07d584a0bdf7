import type { Job } from '../../api/jobs.ts';
import type { HeldJob } from './held-job.ts';
import type { HeldJobs } from './held-jobs.ts';

/** What sets the operator and a worker apart, as they run the same reconcilers. */
export interface Duty {
  /** Whether a job and its checks concern this process at all. A check may have no job. */
  covers(job: Job | undefined): boolean;
  /** Takes the Lease of an unfinished job, or gives it up if it is another's turn. */
  claim(job: Job, jobs: HeldJobs): Promise<HeldJob | undefined>;
  /** Why the holder of the Lease only reports on the job, and moves no rows. */
  obstacle(job: Job): Error | undefined;
}
