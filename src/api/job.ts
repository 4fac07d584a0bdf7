// What the kinds of job have in common. jobs.ts lists them.

import { type Static, Type } from '@sinclair/typebox';
import { WantedClaimSchema } from './claim.ts';
import type { PrinterColumn } from './definition.ts';
import { statusFields } from './resource.ts';
import { type CelRule, choice, count, object, text, timestamp } from './schema.ts';

/** What RAL calls a job, as in SHOW MIGRATION LIST. */
export type JobWord = 'Migration' | 'Resharding' | 'Encrypting' | 'Decrypting' | 'Reencrypting';

/** What the code that serves every kind of job must know of one. */
export interface JobTraits<J> {
  /** The words of its statements, each with the statement that starts such a job. */
  words: Partial<Record<JobWord, string>>;
  /** Whether a ConsistencyCheck can compare its two sides. */
  hasChecks: boolean;
  wordOf(job: J): JobWord;
  idOf(job: J): string;
  /** The logical tables that its spec names. Its claim may add more. */
  tablesOf(job: J): string[];
  /** The units and groups that it needs, apart from those in the live layouts of its tables. */
  unitsOf(job: J): string[];
  /** What SHOW gives as its data sources and tables. */
  sourceOf(job: J): { units: string[]; tables: string[] };
}

const Progress = object('A throttled mirror of the checkpoint in the target database.', {
  rowsCopied: count('Rows that the copy has read.'),
  rowsEstimated: count("The source's estimate of its rows; exact once the copy is done."),
  percent: count('The share of the copy that is done.'),
  chunksCopied: count('Chunks that are committed, and will not be copied again.'),
  rowsPerSecond: Type.Optional(count('The recent speed of the copy.')),
  secondsLeft: Type.Optional(count('The time that the copy still needs at that speed.')),
  changesApplied: count('Changed keys that were applied after the copy.'),
  lagSeconds: Type.Optional(count('How far the target is behind the source.')),
  retainedLogBytes: Type.Optional(count('Bytes of log that the source keeps for this job, rounded to whole MiB.')),
  lastChangeTime: Type.Optional(timestamp('When a change was last applied.')),
});
export type JobProgress = Static<typeof Progress>;

/** The fields that the status of every job has, beside its phase. */
export const jobStatusFields = {
  ...statusFields,
  id: Type.Optional(text('The id that RAL statements use.')),
  progress: Type.Optional(Progress),
  claim: Type.Optional(WantedClaimSchema),
  warnings: Type.Optional(
    Type.Array(text('A warning.'), { description: 'Ways in which the target differs from the source.' }),
  ),
  stopTime: Type.Optional(timestamp('When the job was suspended or ended.')),
};

const FailedCheckSchema = object('The check that stands between the job and its goal. It does so even once deleted.', {
  name: text('Its name.'),
  creationTime: timestamp('When it was created. Only a later check can overrule it.'),
  result: choice('What it found.', ['Mismatch', 'Error']),
});
export type FailedCheck = Static<typeof FailedCheckSchema>;

/** For the kinds of job that have checks. */
export const checkedJobStatusFields = { ...jobStatusFields, failedCheck: Type.Optional(FailedCheckSchema) };

/** In CEL: the job was in one of these phases before the edit. */
export function wasIn(...phases: string[]): string {
  const listed = phases.map((phase) => `'${phase}'`).join(', ');
  return `(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase in [${listed}])`;
}

export const WAS_ENDING = wasIn('Committing', 'Committed', 'RollingBack', 'RolledBack');

export const GOAL_IS_FINAL: CelRule = {
  rule: `self.spec.goal == oldSelf.spec.goal || !${WAS_ENDING}`,
  message: 'goal cannot change once a commit or rollback has begun; delete this job and create another',
};

/** What `kubectl get` can show of any job. */
export const JOB_COLUMNS = {
  phase: { name: 'Phase', type: 'string', jsonPath: '.status.phase' },
  rows: { name: 'Rows', type: 'integer', jsonPath: '.status.progress.rowsCopied' },
  percent: { name: 'Percent', type: 'integer', jsonPath: '.status.progress.percent' },
  lag: { name: 'Lag', type: 'integer', jsonPath: '.status.progress.lagSeconds' },
  rate: { name: 'Rate', type: 'integer', jsonPath: '.status.progress.rowsPerSecond', priority: 1 },
  left: { name: 'Left', type: 'integer', jsonPath: '.status.progress.secondsLeft', priority: 1 },
  retained: { name: 'Retained', type: 'integer', jsonPath: '.status.progress.retainedLogBytes', priority: 1 },
  goal: { name: 'Goal', type: 'string', jsonPath: '.spec.goal', priority: 1 },
  id: { name: 'Id', type: 'string', jsonPath: '.status.id', priority: 1 },
} satisfies Record<string, PrinterColumn>;
