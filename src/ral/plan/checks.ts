import { type ConsistencyCheck, checkMethod } from '../../api/consistency-check.ts';
import { RalError } from '../../api/errors.ts';
import type { Job } from '../../api/jobs.ts';
import { resourceName } from '../../api/names.ts';
import { checksFor, findJob, keywordOf, unknownCheck } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { plainAlgorithm } from './algorithm.ts';
import type { Draft } from './draft.ts';
import { namedJob, openJob } from './jobs.ts';

const MAX_JOB_NAME_LENGTH = 230;

const isDone = (check: ConsistencyCheck): boolean => check.status?.phase === 'Finished';

function nextName(draft: Draft, { metadata: { name } }: Job): string {
  const prefix = `${name.length > MAX_JOB_NAME_LENGTH ? resourceName(name) : name}.check-`;
  const numbers = draft.catalog
    .all('ConsistencyCheck')
    .filter(({ metadata }) => metadata.name.startsWith(prefix))
    .map(({ metadata }) => metadata.name.slice(prefix.length))
    .filter((suffix) => /^\d{1,9}$/.test(suffix));
  return `${prefix}${Math.max(0, ...numbers.map(Number)) + 1}`;
}

export function checkJob(draft: Draft, statement: StatementOf<'CheckJob'>): void {
  const job = openJob(draft, statement);
  const algorithm = statement.algorithm && plainAlgorithm(statement.algorithm);
  checkMethod(algorithm);
  const last = checksFor(draft.catalog, job).at(-1);
  // A manifest from Git has no status, so it does not tell whether its check has ended.
  const unknowable = draft.offline && last && !last.status && draft.catalog.original(last);
  if (last && !isDone(last) && !unknowable) {
    const remedy = `${last.spec.suspend ? 'Start it' : 'Wait for it'}, or run DROP ${keywordOf(job)} CHECK.`;
    throw new RalError('UnfinishedCheck', `The check ${last.metadata.name} has not finished. ${remedy}`);
  }
  if (job.spec.suspend) draft.warn(`The job is stopped, and its check waits for START ${keywordOf(job)}.`);
  draft.create('ConsistencyCheck', nextName(draft, job), { job: job.metadata.name, ...(algorithm && { algorithm }) });
}

function lastCheck(draft: Draft, statement: StatementOf<'StopCheck' | 'StartCheck' | 'DropCheck'>): ConsistencyCheck {
  const job = namedJob(draft, statement);
  const last = checksFor(draft.catalog, job).at(-1);
  if (!last) throw draft.cannotEdit(`a check of the job ${statement.job}`, unknownCheck(job));
  return last;
}

export function suspendCheck(draft: Draft, statement: StatementOf<'StopCheck' | 'StartCheck'>): void {
  const check = lastCheck(draft, statement);
  if (isDone(check)) return;
  const { suspend: _, ...spec } = check.spec;
  draft.put({ ...check, spec: statement.type === 'StopCheck' ? { ...spec, suspend: true } : spec });
}

export function dropCheck(draft: Draft, statement: StatementOf<'DropCheck'>): void {
  const { job, kind } = statement;
  const known = findJob(draft.catalog, job, kind);
  if (draft.offline && (!known || checksFor(draft.catalog, known).length === 0)) {
    throw draft.cannotDelete(`a check of the job ${job}`);
  }
  draft.delete(lastCheck(draft, statement));
}
