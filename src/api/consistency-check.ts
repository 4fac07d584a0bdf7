import { type Static, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { RalError } from './errors.ts';
import { answersTo, hasChecks, type Job } from './jobs.ts';
import { byAge } from './names.ts';
import { type CustomResource, statusFields } from './resource.ts';
import { type Algorithm, algorithm, cel, choice, count, object, text, timestamp } from './schema.ts';

export const CHECK_ALGORITHMS = {
  CRC32_MATCH: 'Compares checksums made inside the databases, and reads rows only to name differences.',
  DATA_MATCH: 'Compares every row and the shard that it is on, and names the keys that differ.',
  DEFAULT: 'The same as DATA_MATCH.',
} as const;

const Spec = object(
  'Which job to check, and how.',
  {
    job: text('The resource name or RAL id of the job.', { minLength: 1, maxLength: 253 }),
    algorithm: Type.Optional(
      algorithm('DATA_MATCH, CRC32_MATCH or DEFAULT. The property chunk-size sets the rows compared at a time.'),
    ),
    suspend: Type.Optional(Type.Boolean({ description: 'Pause the check; it resumes where it stopped.' })),
  },
  cel({
    rule:
      'self.job == oldSelf.job && has(self.algorithm) == has(oldSelf.algorithm) && ' +
      '(!has(self.algorithm) || self.algorithm == oldSelf.algorithm)',
    message: 'only suspend can be changed; create another ConsistencyCheck',
  }),
);

const DifferenceSchema = object('A row that differs.', {
  type: choice('Missing from the target, Extra or Changed there, or Misplaced on a wrong shard.', [
    'Missing',
    'Extra',
    'Changed',
    'Misplaced',
  ]),
  key: text('The key of the row, as column=value.'),
  node: Type.Optional(text('The physical table concerned.')),
});
export type Difference = Static<typeof DifferenceSchema>;

const Status = object('The observed state. Ready is true only for a match.', {
  ...statusFields,
  phase: Type.Optional(choice('How far the check has come.', ['Pending', 'Running', 'Finished'])),
  result: Type.Optional(
    choice('The verdict, once finished. Error means that the tables could not be compared.', [
      'Match',
      'Mismatch',
      'Error',
    ]),
  ),
  jobUid: Type.Optional(text('The metadata.uid of the job that was checked.')),
  rowsChecked: Type.Optional(count('Source rows compared so far.')),
  percent: Type.Optional(count('The share of the check that is done.')),
  secondsLeft: Type.Optional(count('The time that the check still needs.')),
  differenceCount: Type.Optional(count('Rows that differ.')),
  differences: Type.Optional(Type.Array(DifferenceSchema, { description: 'The first 100 rows that differ.' })),
  resumeFrom: Type.Optional(text('Where a stopped check goes on.')),
  startTime: Type.Optional(timestamp('When the check began.')),
  endTime: Type.Optional(timestamp('When the check finished.')),
});
export type ConsistencyCheckStatus = Static<typeof Status>;

export type ConsistencyCheck = CustomResource<'ConsistencyCheck', Static<typeof Spec>, ConsistencyCheckStatus>;

export const consistencyCheck: KindDefinition = {
  plural: 'consistencychecks',
  shortName: 'chk',
  description: 'Compares the source and target of a job once, exactly, while the application keeps writing.',
  spec: Spec,
  status: Status,
  columns: [
    { name: 'Job', type: 'string', jsonPath: '.spec.job' },
    { name: 'Percent', type: 'integer', jsonPath: '.status.percent' },
    { name: 'Result', type: 'string', jsonPath: '.status.result' },
    { name: 'Rows', type: 'integer', jsonPath: '.status.rowsChecked', priority: 1 },
    { name: 'Differences', type: 'integer', jsonPath: '.status.differenceCount', priority: 1 },
  ],
};

/** The checks of a job, oldest first. A check of an earlier job with the same name is not among them. */
export function checksOf(job: Job, checks: readonly ConsistencyCheck[]): ConsistencyCheck[] {
  return checks
    .filter((check) => hasChecks(job) && answersTo(job, check.spec.job))
    .filter((check) => check.status?.jobUid === undefined || check.status.jobUid === job.metadata.uid)
    .sort(byAge);
}

export function describeDifferences({
  differences = [],
  differenceCount = differences.length,
}: ConsistencyCheckStatus): string {
  const named = differences.map(({ type, key, node }) => `${type} ${key}${node ? ` (${node})` : ''}`);
  if (differenceCount > named.length) named.push(`and ${differenceCount - named.length} more`);
  return `${differenceCount === 1 ? '1 row differs' : `${differenceCount} rows differ`}: ${named.join('; ')}`;
}

export interface CheckMethod {
  /** Skip the rows of a chunk whose checksums agree. */
  checksums: boolean;
  chunkRows: number;
}

/** Checksums hold no rows in memory, unless they differ. */
const DEFAULT_CHUNK_ROWS = { rows: 10_000, checksums: 50_000 };
const MAX_CHUNK_ROWS = 100_000;

export function checkMethod(chosen: Algorithm | undefined): CheckMethod {
  const type = chosen?.type.toUpperCase() ?? 'DEFAULT';
  if (!Object.hasOwn(CHECK_ALGORITHMS, type)) {
    const known = Object.keys(CHECK_ALGORITHMS).join(', ');
    throw new RalError('InvalidAlgorithm', `There is no check algorithm ${type}. Use one of ${known}.`);
  }
  const checksums = type === 'CRC32_MATCH';
  const usual = DEFAULT_CHUNK_ROWS[checksums ? 'checksums' : 'rows'];
  const { 'chunk-size': size = String(usual), ...others } = chosen?.properties ?? {};
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) {
    throw new RalError('InvalidAlgorithm', `${type} has no property ${unknown}. Its only property is chunk-size.`);
  }
  if (!/^[1-9]\d*$/.test(size) || Number(size) > MAX_CHUNK_ROWS) {
    throw new RalError('InvalidAlgorithm', `chunk-size is ${size}. Use a whole number from 1 to ${MAX_CHUNK_ROWS}.`);
  }
  return { checksums, chunkRows: Number(size) };
}
