import { RalError } from '../../api/errors.ts';
import { jobsIn } from '../../api/jobs.ts';
import { resourceName } from '../../api/names.ts';
import { UNTIL_RESOLVED } from '../../api/unresolved-transaction.ts';
import {
  encryptRulesOf,
  findDatabase,
  groupsOf,
  rulesOf,
  unfinishedJobs,
  unitsOf,
  unknownDatabase,
} from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import type { Draft } from './draft.ts';
import { deleteJob } from './jobs.ts';
import { deleteUnit } from './units.ts';

export function createDatabase(draft: Draft, { name, ifNotExists }: StatementOf<'CreateDatabase'>): void {
  const existing = findDatabase(draft.catalog, name);
  if (existing && !ifNotExists) {
    throw new RalError('DuplicateDatabase', `The database ${name} exists. Choose another name, or add IF NOT EXISTS.`);
  }
  if (existing) draft.put(existing);
  else draft.create('LogicalDatabase', resourceName(name), { name });
}

/** Deletes the database's resources. Its tables stay in the real databases. */
export function dropDatabase(draft: Draft, { name, ifExists }: StatementOf<'DropDatabase'>): void {
  const database = findDatabase(draft.catalog, name);
  if (!database) {
    draft.skipAbsent(`the database ${name}`, ifExists, unknownDatabase(name));
    return;
  }
  const [branch] = database.status?.unresolvedTransactions ?? [];
  if (branch)
    throw new RalError(
      'WrongState',
      `The transaction ${branch.id} is unresolved in the database ${name}. ${UNTIL_RESOLVED}`,
    );
  draft.delete(database);
  const running = unfinishedJobs(draft.catalog).find(({ spec }) => spec.database === name);
  if (running) {
    const remedy = 'Commit it or roll it back, and let it finish.';
    throw new RalError('WrongState', `The job ${running.metadata.name} is writing to the database ${name}. ${remedy}`);
  }
  for (const job of jobsIn(draft.catalog).filter(({ spec }) => spec.database === name)) deleteJob(draft, job);
  for (const rule of encryptRulesOf(draft.catalog, name)) draft.delete(rule);
  for (const rule of rulesOf(draft.catalog, name)) draft.delete(rule);
  for (const group of groupsOf(draft.catalog, name)) draft.delete(group);
  for (const unit of unitsOf(draft.catalog, name)) deleteUnit(draft, unit);
}
