import { CHECK_ALGORITHMS, type ConsistencyCheck, describeDifferences } from '../../api/consistency-check.ts';
import { ENGINE_CONFIG_NAME, JOB_RULE_FIELDS, jobSettings } from '../../api/engine-config.ts';
import type { JobWord } from '../../api/job.ts';
import { endingOf, isFinished, type Job, type JobPhase, jobId, jobsIn, sourceOf, wordOf } from '../../api/jobs.ts';
import { byAge } from '../../api/names.ts';
import { type CommonStatus, findCondition } from '../../api/resource.ts';
import { checksFor, findJob, type Scope, unknownCheck, unknownJob } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { type ResultSet, tabulate } from './result.ts';

export interface ShowScope extends Scope {
  now: Date;
}

const PREPARING_FAILURE = 'PREPARING_FAILURE';
const INVENTORY = ['EXECUTE_INVENTORY_TASK', 'EXECUTE_INVENTORY_TASK_FAILURE'] as const;
const INCREMENTAL = ['EXECUTE_INCREMENTAL_TASK', 'EXECUTE_INCREMENTAL_TASK_FAILURE'] as const;

const STATUS_WORDS: Record<JobPhase, readonly [working: string, stalled: string]> = {
  Pending: ['RUNNING', PREPARING_FAILURE],
  Preparing: ['PREPARING', PREPARING_FAILURE],
  Copying: INVENTORY,
  Prepared: ['PREPARE_SUCCESS', PREPARING_FAILURE],
  Filling: INVENTORY,
  Indexing: INVENTORY,
  Verifying: [INVENTORY[0], 'CONSISTENCY_CHECK_FAILURE'],
  Synced: INCREMENTAL,
  Applied: INCREMENTAL,
  Following: INCREMENTAL,
  Committing: INCREMENTAL,
  RollingBack: INCREMENTAL,
  Committed: ['FINISHED', 'FINISHED'],
  RolledBack: ['FINISHED', 'FINISHED'],
};

/** As 2023-03-01 10:20:00.125, in this process's time zone. */
export function localTime(timestamp: string | undefined): string | undefined {
  if (timestamp === undefined) return undefined;
  const time = new Date(timestamp);
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().replace('T', ' ').slice(0, -1);
}

const wholeSeconds = (timestamp: string | undefined): string | undefined => localTime(timestamp)?.slice(0, -4);

function secondsBetween(start: string | undefined, end: Date): number | undefined {
  return start === undefined ? undefined : Math.max(0, Math.floor((end.getTime() - Date.parse(start)) / 1000));
}

function stalledMessage(resource: { status?: CommonStatus }): string | undefined {
  const stalled = findCondition(resource, 'Stalled');
  return stalled?.status === 'True' ? stalled.message : undefined;
}

function statusWord(job: Job): string {
  const phase = job.status?.phase ?? 'Pending';
  if (stalledMessage(job) !== undefined) return STATUS_WORDS[phase][1];
  // As in ShardingSphere, where APPLY is the last step.
  return job.kind === 'ReshardingJob' && phase === 'Applied' ? 'FINISHED' : STATUS_WORDS[phase][0];
}

function putOffMessage(job: Job): string | undefined {
  const ready = findCondition(job, 'Ready');
  return ready?.reason === 'PutOff' ? ready.message : undefined;
}

/** A commit or a rollback goes on although the job is suspended. */
function isActive(job: Job): boolean {
  if (job.kind === 'EncryptionJob' && !endingOf(job)) return !job.spec.suspend || job.spec.goal === 'RolledBack';
  return !isFinished(job) && (!job.spec.suspend || (job.spec.goal ?? 'Synced') !== 'Synced');
}

/** Offline, a job that is out of sight gives no row. */
function jobsNamed({ catalog, offline }: Scope, { kind, job: idOrName }: { kind: JobWord; job: string }): Job[] {
  const job = findJob(catalog, idOrName, kind);
  if (!job && !offline) throw unknownJob(idOrName, kind);
  return job ? [job] : [];
}

function withLimiter(sizes: object, type: string, rate: number | undefined): string {
  const rateLimiter = rate === undefined ? undefined : { type, props: { [type.toLowerCase()]: String(rate) } };
  return JSON.stringify({ ...sizes, rateLimiter });
}

export function showJobRule({ catalog }: Scope, { kind }: StatementOf<'ShowJobRule'>): ResultSet {
  return tabulate([jobSettings(catalog.named('EngineConfig', ENGINE_CONFIG_NAME)?.spec[JOB_RULE_FIELDS[kind]])], {
    read: ({ read: { qps, ...sizes } }) => withLimiter(sizes, 'QPS', qps),
    write: ({ write: { tps, ...sizes } }) => withLimiter(sizes, 'TPS', tps),
    stream_channel: ({ streamChannel }) =>
      JSON.stringify({ type: 'MEMORY', props: { 'block-queue-size': streamChannel.blockQueueSize } }),
  });
}

export function showJobs({ catalog }: Scope, { kind }: StatementOf<'ShowJobs'>): ResultSet {
  return tabulate(
    jobsIn(catalog)
      .filter((job) => wordOf(job) === kind && !isFinished(job))
      .sort(byAge),
    {
      id: jobId,
      tables: (job) => sourceOf(job).tables.join(','),
      job_item_count: () => 1,
      active: isActive,
      create_time: ({ metadata }) => wholeSeconds(metadata.creationTimestamp),
      stop_time: (job) => (isActive(job) ? null : (wholeSeconds(job.status?.stopTime) ?? null)),
    },
  );
}

/** Since the last change, or since the job last began to follow. */
function idleSeconds(job: Job, now: Date): number | undefined {
  if (job.status?.phase !== 'Following' && job.status?.phase !== 'Committing') return undefined;
  const synced = findCondition(job, 'Synced');
  const marks = [
    job.status.progress?.lastChangeTime,
    synced?.status === 'True' ? synced.lastTransitionTime : undefined,
  ];
  const idle = marks.flatMap((mark) => secondsBetween(mark, now) ?? []);
  return idle.length > 0 ? Math.min(...idle) : 0;
}

export function showJobStatus(scope: ShowScope, statement: StatementOf<'ShowJobStatus'>): ResultSet {
  return tabulate(jobsNamed(scope, statement), {
    item: () => 0,
    data_source: (job) => sourceOf(job).units.join(','),
    status: statusWord,
    active: isActive,
    processed_records_count: ({ status }) =>
      (status?.progress?.rowsCopied ?? 0) + (status?.progress?.changesApplied ?? 0),
    inventory_finished_percentage: ({ status }) => status?.progress?.percent ?? 0,
    incremental_idle_seconds: (job) => idleSeconds(job, scope.now),
    error_message: (job) => stalledMessage(job) ?? putOffMessage(job),
  });
}

function checkProblem(check: ConsistencyCheck): string | undefined {
  return check.status?.differences?.length ? describeDifferences(check.status) : stalledMessage(check);
}

export function showCheckStatus(scope: ShowScope, statement: StatementOf<'ShowCheckStatus'>): ResultSet {
  const checks = jobsNamed(scope, statement).map((job) => {
    const check = checksFor(scope.catalog, job).at(-1);
    if (!check) throw unknownCheck(job);
    return { ...check.status, table: sourceOf(job).tables.join(','), problem: checkProblem(check) };
  });
  return tabulate(checks, {
    tables: ({ table }) => table,
    result: ({ phase = 'Pending', result }) => (phase === 'Pending' ? '' : result === 'Match'),
    // Readers take 100 to mean that the result is final.
    finished_percentage: ({ phase, percent = 0 }) => (phase === 'Finished' ? 100 : Math.min(percent, 99)),
    remaining_seconds: ({ phase, secondsLeft }) => (phase === 'Finished' ? 0 : secondsLeft),
    check_begin_time: ({ startTime }) => localTime(startTime),
    check_end_time: ({ endTime }) => localTime(endTime),
    duration_seconds: ({ startTime, endTime }) => secondsBetween(startTime, endTime ? new Date(endTime) : scope.now),
    error_message: ({ problem }) => problem,
  });
}

export function showCheckAlgorithms(): ResultSet {
  return tabulate(Object.entries(CHECK_ALGORITHMS), {
    type: ([type]) => type,
    supported_database_types: () => 'MySQL,MariaDB,PostgreSQL',
    description: ([, description]) => description,
  });
}
