import { createHash } from 'node:crypto';
import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { checkedJobStatusFields, GOAL_IS_FINAL, JOB_COLUMNS, type JobTraits } from './job.ts';
import type { CustomResource } from './resource.ts';
import { choice, databaseField, identifier, immutable, object } from './schema.ts';
import { WorkerSchema } from './worker.ts';

export const DEFAULT_SCHEMA = 'public';

const fixed = immutable('roll this job back and create another');

const Spec = object('Which table to move, and how far to go.', {
  database: databaseField,
  source: object(
    'The table to read.',
    {
      storageUnit: identifier('The spec.name of a StorageUnit with the role MigrationSource.'),
      schema: Type.Optional(identifier(`The schema, here and on the target. Defaults to ${DEFAULT_SCHEMA}.`)),
      table: identifier('The name of the table.'),
    },
    fixed,
  ),
  target: object(
    'The logical table to fill.',
    {
      table: identifier('Its name. The job waits for a ShardingRule for it, unless storageUnit is set.'),
      storageUnit: Type.Optional(identifier('For a table with no ShardingRule: the unit or group that gets all rows.')),
    },
    fixed,
  ),
  goal: Type.Optional(
    choice(
      'Synced copies, then follows changes. Committed drains the last changes and ends the job. ' +
        'RolledBack ends it and removes what it put on the target.',
      ['Synced', 'Committed', 'RolledBack'],
      { default: 'Synced' },
    ),
  ),
  suspend: Type.Optional(
    Type.Boolean({ description: 'Pause copying, following and checking. The source keeps its log meanwhile.' }),
  ),
  force: Type.Optional(Type.Boolean({ description: 'Commit although the last check failed or is unfinished.' })),
  worker: Type.Optional(WorkerSchema),
});
export type MigrationJobSpec = Static<typeof Spec>;

const Phase = choice('How far the job has come. A problem leaves the phase and sets Stalled.', [
  'Pending',
  'Preparing',
  'Copying',
  'Indexing',
  'Following',
  'Committing',
  'Committed',
  'RollingBack',
  'RolledBack',
]);

const Status = object('The observed state. The condition Synced is true while the target follows the source.', {
  ...checkedJobStatusFields,
  phase: Type.Optional(Phase),
});
export type MigrationJobStatus = Static<typeof Status>;

export type MigrationJob = CustomResource<'MigrationJob', MigrationJobSpec, MigrationJobStatus>;

export const migrationJob: KindDefinition = {
  plural: 'migrationjobs',
  shortName: 'mig',
  description: 'Moves a live table into a logical database. A finished job stays as a record and never runs again.',
  spec: Spec,
  status: Status,
  rules: [GOAL_IS_FINAL],
  columns: [
    JOB_COLUMNS.phase,
    JOB_COLUMNS.rows,
    JOB_COLUMNS.percent,
    JOB_COLUMNS.lag,
    JOB_COLUMNS.rate,
    JOB_COLUMNS.left,
    JOB_COLUMNS.retained,
    JOB_COLUMNS.goal,
    JOB_COLUMNS.id,
  ],
};

/** The id that ShardingSphere 5.3 gives the same job. */
export function migrationJobId({ source, database, target }: MigrationJobSpec): string {
  const names = [source.storageUnit, source.schema ?? DEFAULT_SCHEMA, source.table, database, target.table];
  return `j0101${createHash('md5').update(names.join('|')).digest('hex')}`;
}

export const migrationTraits: JobTraits<MigrationJob> = {
  words: { Migration: 'MIGRATE TABLE' },
  hasChecks: true,
  wordOf: () => 'Migration',
  idOf: ({ spec }) => migrationJobId(spec),
  tablesOf: ({ spec }) => [spec.target.table],
  unitsOf: ({ spec: { target } }) => (target.storageUnit === undefined ? [] : [target.storageUnit]),
  sourceOf: ({ spec: { source } }) => ({ units: [source.storageUnit], tables: [source.table] }),
};
