import { createHash } from 'node:crypto';
import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { queryWithCipherColumn, RuleColumnsSchema } from './encrypt-rule.ts';
import { EncryptedTableSchema } from './encrypted-table.ts';
import { GOAL_IS_FINAL, JOB_COLUMNS, type JobTraits, jobStatusFields, WAS_ENDING, wasIn } from './job.ts';
import type { CustomResource } from './resource.ts';
import { cel, choice, databaseField, identifier, immutable, object } from './schema.ts';
import { WorkerSchema } from './worker.ts';

const REMEDY = 'roll this job back and create another';
const BEGUN = "has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase != 'Pending'";

const Spec = object(
  'What to do with the encrypted columns of a table, and how far to go.',
  {
    database: databaseField,
    table: identifier('The logical table. It needs an EncryptRule.', immutable(REMEDY)),
    action: choice(
      'Encrypt fills the cipher columns, Decrypt the plain ones. Reencrypt changes keys or algorithms.',
      ['Encrypt', 'Decrypt', 'Reencrypt'],
      immutable(REMEDY),
    ),
    columns: Type.Optional({
      ...RuleColumnsSchema,
      description: "For Reencrypt: the new rule, read once when the job begins. Defaults to the EncryptRule's.",
    }),
    queryWithCipherColumn,
    goal: Type.Optional(
      choice(
        'Prepared writes the old and the new forms. Synced also fills and verifies the new ones. Applied lets them ' +
          'answer. Committed verifies again and ends the job. RolledBack ends it with the old forms.',
        ['Prepared', 'Synced', 'Applied', 'Committed', 'RolledBack'],
        { default: 'Applied' },
      ),
    ),
    removePlaintext: Type.Optional(
      Type.Boolean({ description: 'For Encrypt: at the commit, stop writing the plain columns and empty them.' }),
    ),
    suspend: Type.Optional(Type.Boolean({ description: 'Pause filling and verifying. All forms stay current.' })),
    force: Type.Optional(
      Type.Boolean({ description: 'Commit on the first verification alone, unless plaintext is removed.' }),
    ),
    worker: Type.Optional(WorkerSchema),
  },
  cel(
    { rule: "!has(self.columns) || self.action == 'Reencrypt'", message: 'columns goes with the action Reencrypt' },
    {
      rule: '!has(self.queryWithCipherColumn) || has(self.columns)',
      message: 'queryWithCipherColumn goes with columns',
    },
    {
      rule: "!has(self.removePlaintext) || !self.removePlaintext || self.action == 'Encrypt'",
      message: 'removePlaintext goes with the action Encrypt',
    },
  ),
);
export type EncryptionJobSpec = Static<typeof Spec>;
export type EncryptionAction = EncryptionJobSpec['action'];
export type EncryptionGoal = NonNullable<EncryptionJobSpec['goal']>;

const Phase = choice('How far the job has come. A problem leaves the phase and sets Stalled.', [
  'Pending',
  'Preparing',
  'Prepared',
  'Filling',
  'Indexing',
  'Verifying',
  'Synced',
  'Applied',
  'Committing',
  'Committed',
  'RollingBack',
  'RolledBack',
]);
export type EncryptionPhase = Static<typeof Phase>;

const Status = object('The observed state. progress counts the present pass over the rows, or the last one.', {
  ...jobStatusFields,
  phase: Type.Optional(Phase),
  encryption: Type.Optional({ ...EncryptedTableSchema, description: 'The forms that it asks to have published.' }),
});
export type EncryptionJobStatus = Static<typeof Status>;

export type EncryptionJob = CustomResource<'EncryptionJob', EncryptionJobSpec, EncryptionJobStatus>;

const removes = (job: string): string => `(has(${job}.spec.removePlaintext) && ${job}.spec.removePlaintext)`;

export const encryptionJob: KindDefinition = {
  plural: 'encryptionjobs',
  shortName: 'encj',
  description: 'Encrypts, decrypts or re-encrypts a live table. A finished job stays as a record and never runs again.',
  spec: Spec,
  status: Status,
  rules: [
    GOAL_IS_FINAL,
    {
      rule: `!${WAS_ENDING} || ${removes('self')} == ${removes('oldSelf')}`,
      message: 'removePlaintext cannot change once a commit or rollback has begun; create another job',
    },
    {
      rule:
        "self.spec.goal == oldSelf.spec.goal || !(self.spec.goal in ['Prepared', 'Synced']) || " +
        `!${wasIn('Applied')}`,
      message: 'the new forms already answer; set goal to RolledBack to go back',
    },
    {
      rule:
        `!(${BEGUN}) || (has(self.spec.columns) == has(oldSelf.spec.columns) && ` +
        '(!has(self.spec.columns) || self.spec.columns == oldSelf.spec.columns))',
      message: `columns cannot change once the job has begun; ${REMEDY}`,
    },
  ],
  columns: [
    { name: 'Action', type: 'string', jsonPath: '.spec.action' },
    { name: 'Table', type: 'string', jsonPath: '.spec.table' },
    JOB_COLUMNS.phase,
    JOB_COLUMNS.rows,
    JOB_COLUMNS.percent,
    JOB_COLUMNS.rate,
    JOB_COLUMNS.left,
    JOB_COLUMNS.goal,
    JOB_COLUMNS.id,
  ],
};

const TYPE_CODES: Record<EncryptionAction, string> = { Encrypt: '52', Decrypt: '53', Reencrypt: '54' };

export function encryptionJobId({ action, database, table }: EncryptionJobSpec): string {
  return `j${TYPE_CODES[action]}01${createHash('md5').update(`${database}|${table}`).digest('hex')}`;
}

export const encryptionTraits: JobTraits<EncryptionJob> = {
  words: { Encrypting: 'ENCRYPT TABLE', Decrypting: 'DECRYPT TABLE', Reencrypting: 'REENCRYPT TABLE WITH RULE' },
  hasChecks: false,
  wordOf: ({ spec }) => `${spec.action}ing`,
  idOf: ({ spec }) => encryptionJobId(spec),
  tablesOf: ({ spec }) => [spec.table],
  unitsOf: () => [],
  sourceOf: ({ spec }) => ({ units: [spec.database], tables: [spec.table] }),
};
