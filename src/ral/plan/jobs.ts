import { RalError } from '../../api/errors.ts';
import type { JobWord } from '../../api/job.ts';
import { type Ending, endingOf, isFinished, type Job, startStatementOf } from '../../api/jobs.ts';
import { checksFor, findJob, jobsOn, keywordOf, unknownJob } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import type { Draft } from './draft.ts';
import { adoptNewRule } from './encrypt-rule.ts';

type JobReference = { kind: JobWord; job: string };

export function namedJob(draft: Draft, { kind, job: idOrName }: JobReference): Job {
  const job = findJob(draft.catalog, idOrName, kind);
  if (!job) throw draft.cannotEdit(`the job ${idOrName}`, unknownJob(idOrName, kind));
  return job;
}

/** The job that a statement names. It must not have begun to end, unless in the given way. */
export function openJob(draft: Draft, reference: JobReference, allowed?: Ending): Job {
  const job = namedJob(draft, reference);
  const ending = endingOf(job);
  if (ending && ending !== allowed) {
    const state = `${isFinished(job) ? 'is' : 'is being'} ${ending === 'Committed' ? 'committed' : 'rolled back'}`;
    const remedy = `${startStatementOf(reference.kind)} starts a new one.`;
    throw new RalError('WrongState', `The job ${job.metadata.name} ${state}. ${remedy}`);
  }
  return job;
}

/** Sets fields of a job's spec. One that is undefined is taken out. */
export function editJob<J extends Job>(draft: Draft, job: J, fields: Partial<J['spec']>): void {
  const entries = Object.entries({ ...job.spec, ...fields }).filter(([, value]) => value !== undefined);
  draft.put({ ...job, spec: Object.fromEntries(entries) } as Job);
}

/** A manifest has no status, so offline a job that is to end counts as ended. The next one waits for its turn. */
export function refuseBusyTable(draft: Draft, database: string, table: string): void {
  const isToEnd = ({ spec }: Job): boolean => spec.goal === 'Committed' || spec.goal === 'RolledBack';
  const rival = jobsOn(draft.catalog, database, table).find((job) => !(draft.offline && !job.status && isToEnd(job)));
  if (!rival) return;
  const remedy = 'Let it finish, or choose another table.';
  throw new RalError('WrongState', `The job ${rival.metadata.name} is working on ${table} already. ${remedy}`);
}

export function deleteJob(draft: Draft, job: Job): void {
  draft.delete(job);
  for (const check of checksFor(draft.catalog, job)) draft.delete(check);
}

export function stopJob(draft: Draft, statement: StatementOf<'StopJob'>): void {
  const job = openJob(draft, statement);
  if (job.spec.goal === 'RolledBack') {
    throw new RalError(
      'WrongState',
      `The job ${job.metadata.name} is to be rolled back, and a rollback does not pause.`,
    );
  }
  editJob(draft, job, { suspend: true });
}

export function startJob(draft: Draft, statement: StatementOf<'StartJob'>): void {
  const job = openJob(draft, statement);
  if (job.spec.goal === 'Prepared') {
    editJob(draft, job, { suspend: undefined, goal: 'Applied' });
    return;
  }
  if (!job.spec.suspend) {
    throw new RalError('JobAlreadyStarted', `The job ${job.metadata.name} is not stopped, so it needs no START.`);
  }
  editJob(draft, job, { suspend: undefined });
}

export function checkVerdict(draft: Draft, job: Job, verb: 'APPLY' | 'COMMIT'): void {
  const last = checksFor(draft.catalog, job).at(-1);
  const result = last?.status?.result;
  if (result === 'Mismatch' || result === 'Error') {
    const cause = `The last check of the job ${job.metadata.name} ${result === 'Error' ? 'failed' : 'found differences'}.`;
    const remedy = `See SHOW ${keywordOf(job)} CHECK STATUS and check again, or use FORCE ${verb} ${keywordOf(job)}.`;
    throw new RalError('WrongState', `${cause} ${remedy}`);
  }
  if (last?.spec.suspend && !result) {
    draft.warn(`The last check is stopped, and the ${verb.toLowerCase()} waits for it. Start it or drop it.`);
  }
}

export function commitJob(draft: Draft, statement: StatementOf<'CommitJob'>): void {
  const { force } = statement;
  const job = openJob(draft, statement, 'Committed');
  if (isFinished(job)) {
    draft.put(job);
    return;
  }
  if (job.kind === 'ReshardingJob' && job.spec.goal === 'RolledBack') {
    draft.warn(
      'ROLLBACK RESHARDING has put the earlier placement back into the rules. Alter them to the new one again.',
    );
  }
  if (!force && !job.spec.force) checkVerdict(draft, job, 'COMMIT');
  editJob(draft, job, { suspend: undefined, goal: 'Committed', ...(force && { force }) });
  if (job.kind === 'EncryptionJob') adoptNewRule(draft, job.spec);
}

export function rollbackJob(draft: Draft, statement: StatementOf<'RollbackJob'>): void {
  const job = openJob(draft, statement, 'RolledBack');
  editJob(draft, job, { force: undefined, goal: 'RolledBack' });
}
