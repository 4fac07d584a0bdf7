import { type EncryptionJob, encryptionTraits } from './encryption-job.ts';
import type { JobTraits, JobWord } from './job.ts';
import { type MigrationJob, migrationTraits } from './migration-job.ts';
import { type ReshardingJob, reshardingTraits } from './resharding-job.ts';

export type Job = MigrationJob | ReshardingJob | EncryptionJob;
export type JobPhase = NonNullable<NonNullable<Job['status']>['phase']>;

const TRAITS: { [J in Job as J['kind']]: JobTraits<J> } = {
  MigrationJob: migrationTraits,
  ReshardingJob: reshardingTraits,
  EncryptionJob: encryptionTraits,
};

export const JOB_KINDS = Object.keys(TRAITS) as Job['kind'][];

const traitsOf = ({ kind }: Job): JobTraits<Job> => TRAITS[kind] as JobTraits<Job>;

export const isJob = (resource: { kind: string }): resource is Job => Object.hasOwn(TRAITS, resource.kind);
export const jobId = (job: Job): string => traitsOf(job).idOf(job);
export const wordOf = (job: Job): JobWord => traitsOf(job).wordOf(job);
export const hasChecks = (job: Job): boolean => traitsOf(job).hasChecks;
export const sourceOf: JobTraits<Job>['sourceOf'] = (job) => traitsOf(job).sourceOf(job);

/** The statement that starts a job; undefined if no kind answers to the word. */
export function startStatementOf(word: JobWord): string | undefined {
  return Object.values(TRAITS).find(({ words }) => word in words)?.words[word];
}

/** The jobs of every kind in a cache or a catalog. */
export function jobsIn(resources: { list(kind: Job['kind']): readonly Job[] }): Job[] {
  return JOB_KINDS.flatMap((kind) => resources.list(kind));
}

/** The logical tables that a job works on. */
export function tablesOfJob(job: Job): string[] {
  return [...new Set([...traitsOf(job).tablesOf(job), ...(job.status?.claim?.tables ?? [])])];
}

/** The units and groups that a job needs, apart from those in the live layouts of its tables. */
export function unitsOfJob(job: Job): string[] {
  const standby = job.status?.claim?.standby?.map(({ unit }) => unit) ?? [];
  return [...new Set([...traitsOf(job).unitsOf(job), ...standby])];
}

/** How a claim names its job. */
export const claimantOf = ({ kind, metadata }: Job): string => `${kind}/${metadata.name}`;

/** Jobs answer to their RAL id and to their resource name. */
export function answersTo(job: Job, idOrName: string): boolean {
  return job.metadata.name === idOrName || jobId(job) === idOrName;
}

export type Ending = 'Committed' | 'RolledBack';

type Phased = { status?: { phase?: JobPhase } };

/** Once a commit or a rollback has begun, there is no way back. */
export function endingOf({ status }: Phased): Ending | undefined {
  if (status?.phase === 'Committing' || status?.phase === 'Committed') return 'Committed';
  return status?.phase === 'RollingBack' || status?.phase === 'RolledBack' ? 'RolledBack' : undefined;
}

export function isFinished({ status }: Phased): boolean {
  return status?.phase === 'Committed' || status?.phase === 'RolledBack';
}

/** Only moving rows takes a worker. The operator pauses, rolls back and deletes, so these never wait for a Pod. */
export function wantsWorker(job: Job): boolean {
  const { metadata, spec, status } = job;
  if (!spec.worker || metadata.deletionTimestamp) return false;
  return endingOf(job) ? status?.phase === 'Committing' : spec.goal !== 'RolledBack' && !spec.suspend;
}
