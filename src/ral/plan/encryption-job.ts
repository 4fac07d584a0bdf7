import { isDeepStrictEqual } from 'node:util';
import type { EncryptedColumn } from '../../api/encrypted-table.ts';
import { type EncryptionJobSpec, encryptionJobId } from '../../api/encryption-job.ts';
import { RalError } from '../../api/errors.ts';
import { isFinished, type Job } from '../../api/jobs.ts';
import { resourceName } from '../../api/names.ts';
import { databaseOf, findEncryptRule, jobsOn } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import type { Draft } from './draft.ts';
import { encryptRuleSpec } from './encrypt-rule.ts';
import { deleteJob, refuseBusyTable } from './jobs.ts';

function nameOf({ database, table, action, removePlaintext }: EncryptionJobSpec): string {
  return resourceName(database, table, removePlaintext ? 'drop_plain' : action.toLowerCase());
}

function liveColumns({ catalog }: Draft, { database, table }: EncryptionJobSpec): EncryptedColumn[] {
  const [topology] = catalog.list('Topology', ({ spec }) => spec.database === database);
  const columns = topology?.spec.encryptedTables?.find(({ name }) => name === table)?.columns ?? [];
  return columns.filter(({ forms }) => forms.some(({ role, use }) => role === 'Cipher' && use !== 'Hidden'));
}

/** A table whose rule was dropped may still be encrypted. */
function requireEncryption(draft: Draft, spec: EncryptionJobSpec): void {
  if (draft.offline || findEncryptRule(draft.catalog, spec.database, spec.table) || liveColumns(draft, spec).length > 0)
    return;
  throw new RalError('UnknownRule', `The table ${spec.table} has no encrypt rule. Run CREATE ENCRYPT RULE first.`);
}

/** A job that an earlier statement of the script made, and told to end. The next one waits for its turn. */
const isQueued = ({ metadata, spec }: Job): boolean =>
  metadata.uid === undefined && (spec.goal === 'Committed' || spec.goal === 'RolledBack');

const gistOf = ({ action, columns, removePlaintext }: EncryptionJobSpec): unknown => [action, columns, removePlaintext];

/** Saying the same again changes nothing. */
function start(draft: Draft, spec: EncryptionJobSpec): void {
  requireEncryption(draft, spec);
  const [running] = jobsOn(draft.catalog, spec.database, spec.table).filter((job) => !isQueued(job));
  if (running?.kind === 'EncryptionJob' && isDeepStrictEqual(gistOf(running.spec), gistOf(spec))) {
    draft.put(running);
    return;
  }
  if (running) refuseBusyTable(draft, spec.database, spec.table);
  const earlier = draft.catalog.named('EncryptionJob', nameOf(spec));
  if (earlier && isFinished(earlier)) deleteJob(draft, earlier);
  draft.create('EncryptionJob', nameOf(spec), spec);
}

export function encryptTable(draft: Draft, { table }: StatementOf<'EncryptTable'>): void {
  start(draft, { database: databaseOf(draft), table, action: 'Encrypt' });
}

export function decryptTable(draft: Draft, { table }: StatementOf<'DecryptTable'>): void {
  start(draft, { database: databaseOf(draft), table, action: 'Decrypt' });
}

export function reencryptTable(draft: Draft, { rule }: StatementOf<'ReencryptTable'>): void {
  const head = { database: databaseOf(draft), table: rule.table, action: 'Reencrypt' } as const;
  const spec: EncryptionJobSpec = { ...head, ...encryptRuleSpec(draft, rule, nameOf(head)), goal: 'Prepared' };
  start(draft, spec);
  draft.warn(`The rows keep their old keys until START REENCRYPTING ${encryptionJobId(spec)}.`);
}

export function dropPlaintext(draft: Draft, { table }: StatementOf<'DropPlaintext'>): void {
  const spec: EncryptionJobSpec = {
    database: databaseOf(draft),
    table,
    action: 'Encrypt',
    goal: 'Committed',
    removePlaintext: true,
  };
  requireEncryption(draft, spec);
  const followsEncrypt = jobsOn(draft.catalog, spec.database, table).some(isQueued);
  const columns = liveColumns(draft, spec);
  const answers = ({ forms }: EncryptedColumn): boolean =>
    forms.some(({ role, use }) => role === 'Cipher' && use === 'Read');
  if (!draft.offline && !followsEncrypt && (columns.length === 0 || !columns.every(answers))) {
    const remedy = 'Run ENCRYPT TABLE, with QUERY_WITH_CIPHER_COLUMN=true in the rule, and commit it first.';
    throw new RalError('WrongState', `The ciphertext of ${table} is not verified, or does not answer yet. ${remedy}`);
  }
  start(draft, spec);
}
