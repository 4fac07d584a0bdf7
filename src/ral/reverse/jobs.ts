import { isFinished, type Job, jobId, jobsIn } from '../../api/jobs.ts';
import type { Placement, ShardingRule } from '../../api/sharding-rule.ts';
import type { Catalog } from '../catalog.ts';
import { checksFor, findJob, keywordOf } from '../lookup.ts';
import { startEncryptionJob } from './encryption-job.ts';
import { migrateTable, reshardTable } from './statements.ts';
import { algorithm, id } from './terms.ts';
import type { Writer } from './writer.ts';

/** A script makes a rule as it was before the jobs that are still to reshard its table. */
export function firstPlacement(catalog: Catalog, { spec }: ShardingRule): Placement | undefined {
  return catalog
    .list('ReshardingJob', (job) => job.spec.database === spec.database && !isFinished(job))
    .flatMap((job) => job.spec.tables)
    .find(({ name }) => name === spec.table)?.from;
}

/** RESHARD TABLE makes the rule of a table that had none. Written before it, the rule would hide the table's rows. */
export function isMadeByResharding(catalog: Catalog, { spec }: ShardingRule): boolean {
  return (
    spec.resharding?.policy === 'Manual' &&
    catalog
      .list('ReshardingJob', (job) => job.spec.database === spec.database && !isFinished(job))
      .some(({ spec: { tables } }) => tables.some(({ name, from, to }) => name === spec.table && to && !from))
  );
}

/** Writes the statement that starts a job, and gives the name that the job gets. */
function start(writer: Writer, job: Job): string | undefined {
  switch (job.kind) {
    case 'MigrationJob':
      return writer.create(job, () => migrateTable(job));
    case 'ReshardingJob':
      return writer.create(job, () => reshardTable(job), job.spec.database);
    case 'EncryptionJob':
      return startEncryptionJob(writer, job);
  }
}

function writeSteering(writer: Writer, job: Job, madeName: string): void {
  const { goal, force, suspend } = job.spec;
  const resharding = job.kind === 'ReshardingJob' ? job.spec : undefined;
  if (resharding?.sourceWriting === 'Stopped')
    writer.amend(job, () => `STOP RESHARDING SOURCE WRITING ${id(madeName)}`);
  // COMMIT starts a stopped job, and one that is to be rolled back cannot be stopped.
  const verbs = [
    job.kind === 'ReshardingJob' && goal === 'Applied' && (force ? 'FORCE APPLY' : 'APPLY'),
    goal === 'Committed' && (force ? 'FORCE COMMIT' : 'COMMIT'),
    suspend && 'STOP',
    goal === 'RolledBack' && 'ROLLBACK',
  ];
  for (const verb of verbs.filter(Boolean)) writer.amend(job, () => `${verb} ${keywordOf(job)} ${id(madeName)}`);
  if (resharding?.oldTables === 'Drop') writer.amend(job, () => `DROP RESHARDING OLD TABLES ${id(madeName)}`);
}

function writeJob(writer: Writer, catalog: Catalog, job: Job): void {
  if (job.kind !== 'EncryptionJob' && findJob(catalog, jobId(job)) !== job) {
    writer.refuse(job, 'A later job has the same id.');
    return;
  }
  if (job.kind === 'ReshardingJob' && isFinished(job)) {
    writer.refuse(job, 'It has ended, and the rules say what came of it.');
    return;
  }
  const madeName = start(writer, job);
  if (madeName === undefined) return;
  const checks = checksFor(catalog, job);
  const last = checks.pop();
  for (const check of checks) writer.refuse(check, 'A script holds only the last check of a job.');
  if (last) {
    const { algorithm: chosen, suspend } = last.spec;
    writer.create(last, () => `CHECK ${keywordOf(job)} ${id(madeName)}${chosen ? ` BY ${algorithm(chosen)}` : ''}`);
    if (suspend) writer.amend(last, () => `STOP ${keywordOf(job)} CHECK ${id(madeName)}`);
  }
  writeSteering(writer, job, madeName);
}

export function writeJobs(writer: Writer, catalog: Catalog): void {
  // A script fills a table once, so a running job goes before the record of an earlier one.
  const jobs = jobsIn(catalog).sort((a, b) => Number(isFinished(a)) - Number(isFinished(b)));
  for (const job of jobs) writeJob(writer, catalog, job);
}
