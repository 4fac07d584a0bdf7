import type { JobWord } from '../../api/job.ts';
import type { Statement } from '../statement.ts';
import { type Form, form } from '../syntax/forms.ts';
import { fields, optional } from '../syntax/notation.ts';
import { algorithm, bracketedAlgorithm, comma, integer, id as job, name } from './terms.ts';

const workers = fields`${optional`WORKER_THREAD = ${{ workerThread: integer }}`}
  ${optional`${comma} BATCH_SIZE = ${{ batchSize: integer }}`}`;
const shardingSize = optional`${comma} SHARDING_SIZE = ${{ shardingSize: integer }}`;
const rateLimiter = optional`${comma} RATE_LIMITER ${{ rateLimiter: bracketedAlgorithm }}`;

const jobRule = fields`(
  ${optional`READ ( ${{ read: fields`${workers} ${shardingSize} ${rateLimiter}` }} )`}
  ${optional`${comma} WRITE ( ${{ write: fields`${workers} ${rateLimiter}` }} )`}
  ${optional`${comma} STREAM_CHANNEL ${{ streamChannel: bracketedAlgorithm }}`} )`;

function jobForms(kind: JobWord): Form<Statement>[] {
  const KIND = kind.toUpperCase();
  return [
    form({ type: 'ShowJobRule', kind })`SHOW ${KIND} RULE`,
    form({ type: 'AlterJobRule', kind })`ALTER ${KIND} RULE ${jobRule}`,
    form({ type: 'ShowJobs', kind })`SHOW ${KIND} LIST`,
    form({ type: 'ShowJobStatus', kind })`SHOW ${KIND} STATUS ${{ job }}`,
    form({ type: 'StopJob', kind })`STOP ${KIND} ${{ job }}`,
    form({ type: 'StartJob', kind })`START ${KIND} ${{ job }}`,
    form({ type: 'CommitJob', kind, force: false })`COMMIT ${KIND} ${{ job }}`,
    form({ type: 'CommitJob', kind, force: true })`FORCE COMMIT ${KIND} ${{ job }}`,
    form({ type: 'RollbackJob', kind })`ROLLBACK ${KIND} ${{ job }}`,
  ];
}

function checkForms(kind: JobWord): Form<Statement>[] {
  const KIND = kind.toUpperCase();
  return [
    form({ type: 'CheckJob', kind })`CHECK ${KIND} ${{ job }} ${optional`BY ${{ algorithm }}`}`,
    form({ type: 'ShowCheckAlgorithms', kind })`SHOW ${KIND} CHECK ALGORITHMS`,
    form({ type: 'ShowCheckStatus', kind })`SHOW ${KIND} CHECK STATUS ${{ job }}`,
    form({ type: 'StopCheck', kind })`STOP ${KIND} CHECK ${{ job }}`,
    form({ type: 'StartCheck', kind })`START ${KIND} CHECK ${{ job }}`,
    form({ type: 'DropCheck', kind })`DROP ${KIND} CHECK ${{ job }}`,
  ];
}

export const allJobForms: Form<Statement>[] = [
  ...(['Migration', 'Resharding', 'Encrypting', 'Decrypting', 'Reencrypting'] as const).flatMap(jobForms),
  ...(['Migration', 'Resharding'] as const).flatMap(checkForms),

  form({ type: 'MigrateTable' })`MIGRATE TABLE ${{ unit: name }} . ${optional`${{ schema: name }} .`} ${{ table: name }}
    INTO ${optional`${{ database: name }} .`} ${{ targetTable: name }}`,

  form({ type: 'SetSourceWriting', kind: 'Resharding', enabled: false })`STOP RESHARDING SOURCE WRITING ${{ job }}`,
  form({ type: 'SetSourceWriting', kind: 'Resharding', enabled: true })`RESTORE RESHARDING SOURCE WRITING ${{ job }}`,
  form({ type: 'DropOldTables', kind: 'Resharding' })`DROP RESHARDING OLD TABLES ${{ job }}`,
  form({ type: 'ApplyJob', kind: 'Resharding', force: false })`APPLY RESHARDING ${{ job }}`,
  form({ type: 'ApplyJob', kind: 'Resharding', force: true })`FORCE APPLY RESHARDING ${{ job }}`,
];
