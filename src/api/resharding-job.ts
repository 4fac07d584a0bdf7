import { createHash } from 'node:crypto';
import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { checkedJobStatusFields, GOAL_IS_FINAL, JOB_COLUMNS, type JobTraits, WAS_ENDING, wasIn } from './job.ts';
import { goalField, reshardingOptions } from './resharding-options.ts';
import type { CustomResource } from './resource.ts';
import { choice, count, databaseField, identifier, immutable, object, text, timestamp } from './schema.ts';
import { PlacementSchema, TableLayoutSchema } from './sharding-rule.ts';

const MAX_TABLES = 64;

const TableSchema = object('A logical table. It needs a ShardingRule.', {
  name: identifier('Its name.'),
  to: Type.Optional({ ...PlacementSchema, description: 'Where its rows go. Defaults to what its rule says.' }),
  from: Type.Optional({
    ...PlacementSchema,
    description: 'The job begins only if the rows are placed so. ROLLBACK RESHARDING writes it back into the rule.',
  }),
});
export type ReshardedTable = Static<typeof TableSchema>;

const Spec = object('Which tables to move, and how far to go.', {
  database: databaseField,
  tables: Type.Array(TableSchema, {
    description: 'The tables, which switch together. Tables that are bound to them join in, as their rules say.',
    minItems: 1,
    maxItems: MAX_TABLES,
    ...immutable('roll this job back and create another'),
  }),
  goal: Type.Optional({ ...goalField, default: 'Synced' }),
  suspend: Type.Optional(
    Type.Boolean({ description: 'Pause copying, following and checking. The live side keeps its log meanwhile.' }),
  ),
  force: Type.Optional(
    Type.Boolean({ description: 'Apply and commit although the last check failed or is unfinished.' }),
  ),
  sourceWriting: Type.Optional(
    choice('Stopped makes these tables read-only, from when the job follows until it ends. Defaults to Allowed.', [
      'Allowed',
      'Stopped',
    ]),
  ),
  ...reshardingOptions,
});
export type ReshardingJobSpec = Static<typeof Spec>;

const Phase = choice('How far the job has come. A problem leaves the phase and sets Stalled.', [
  'Pending',
  'Preparing',
  'Copying',
  'Indexing',
  'Following',
  'Applied',
  'Committing',
  'Committed',
  'RollingBack',
  'RolledBack',
]);

const ChangeSchema = object('The two layouts of a table.', {
  from: { ...TableLayoutSchema, description: 'The old one, as in a Topology.' },
  to: { ...TableLayoutSchema, description: 'The new one.' },
});

const CutOverSchema = object('The cut-overs, to the new tables and back.', {
  attempts: count('How often writes were held.'),
  putOff: Type.Optional(
    object('Why the last attempt was undone or not made. The job tries again by itself.', {
      reason: text('The cause, as one CamelCase word.'),
      message: text('The cause.'),
    }),
  ),
  pauseMilliseconds: Type.Optional(count('How long the last one that succeeded held writes.')),
  time: Type.Optional(timestamp('When that was.')),
});

const Status = object('The observed state. The condition Synced is true while the standby side follows the live one.', {
  ...checkedJobStatusFields,
  phase: Type.Optional(Phase),
  tables: Type.Optional(Type.Array(ChangeSchema, { description: 'Fixed when the job begins.', maxItems: 256 })),
  live: Type.Optional(choice('The tables that get the traffic. Restored is Old again.', ['Old', 'New', 'Restored'])),
  writingStopped: Type.Optional(Type.Boolean({ description: 'The databases refuse writes to the live tables.' })),
  cutOver: Type.Optional(CutOverSchema),
  oldTables: Type.Optional(choice('What became of them after the commit.', ['Kept', 'Dropped'])),
  unreachedUnits: Type.Optional(
    Type.Array(identifier('A storage unit.'), {
      description: 'Units of the old tables that were down at the commit. The job cleans them up once they answer.',
    }),
  ),
});
export type ReshardingJobStatus = Static<typeof Status>;

export type ReshardingJob = CustomResource<'ReshardingJob', ReshardingJobSpec, ReshardingJobStatus>;

const isStopped = (job: string): string => `(has(${job}.spec.sourceWriting) && ${job}.spec.sourceWriting == 'Stopped')`;

export const reshardingJob: KindDefinition = {
  plural: 'reshardingjobs',
  shortName: 'rsh',
  description: 'Moves live tables to another layout. A finished job stays as a record and never runs again.',
  spec: Spec,
  status: Status,
  rules: [
    GOAL_IS_FINAL,
    {
      rule: `self.spec.goal != 'Synced' || oldSelf.spec.goal == 'Synced' || !${wasIn('Applied')}`,
      message: 'goal cannot go back to Synced once the job is applied; use RolledBack',
    },
    {
      rule: `!${isStopped('self')} || ${isStopped('oldSelf')} || !${WAS_ENDING}`,
      message: 'writing cannot be stopped once a commit or rollback has begun',
    },
  ],
  columns: [
    JOB_COLUMNS.phase,
    JOB_COLUMNS.rows,
    JOB_COLUMNS.percent,
    JOB_COLUMNS.lag,
    { name: 'Pause', type: 'integer', jsonPath: '.status.cutOver.pauseMilliseconds', priority: 1 },
    JOB_COLUMNS.retained,
    JOB_COLUMNS.goal,
    JOB_COLUMNS.id,
  ],
};

/** By name, so that a table can be resharded again and again, and a job that Git creates anew is known again. */
export function reshardingJobId(database: string, name: string): string {
  return `j5101${createHash('md5').update(`${database}|${name}`).digest('hex')}`;
}

export const reshardingTraits: JobTraits<ReshardingJob> = {
  words: { Resharding: 'RESHARD TABLE' },
  hasChecks: true,
  wordOf: () => 'Resharding',
  idOf: ({ spec, metadata }) => reshardingJobId(spec.database, metadata.name),
  tablesOf: ({ spec }) => spec.tables.map(({ name }) => name),
  unitsOf: ({ status }) =>
    status?.tables?.flatMap(({ from, to }) => [...from.nodes, ...to.nodes].map(({ unit }) => unit)) ?? [],
  sourceOf: ({ spec, status }) => ({
    units: [...new Set(status?.tables?.flatMap(({ from }) => from.nodes.map(({ unit }) => unit)))],
    tables: status?.tables?.map(({ from }) => from.name) ?? spec.tables.map(({ name }) => name),
  }),
};
