import type { EncryptionJob } from '../../api/encryption-job.ts';
import { encryptDefinition } from './encrypt-rule.ts';
import { id, name, unsayable } from './terms.ts';
import type { Writer } from './writer.ts';

function startStatement({ spec }: EncryptionJob): string {
  const { action, table, columns, queryWithCipherColumn, removePlaintext, goal } = spec;
  if (removePlaintext && goal === 'Committed') return `CONVERT TABLE ${name(table)} DROP PLAIN`;
  if (action !== 'Reencrypt') return `${action.toUpperCase()} TABLE ${name(table)}`;
  if (!columns) throw unsayable('REENCRYPT TABLE needs the new rule, and this job takes it from the EncryptRule.');
  return `REENCRYPT TABLE WITH RULE ${encryptDefinition({ table, columns, queryWithCipherColumn })}`;
}

/** Gives the name that the job gets. */
export function startEncryptionJob(writer: Writer, job: EncryptionJob): string | undefined {
  const { database, action, goal = 'Applied' } = job.spec;
  const made = writer.create(job, () => startStatement(job), database);
  if (made !== undefined && action === 'Reencrypt' && goal === 'Applied')
    writer.amend(job, () => `START REENCRYPTING ${id(made)}`);
  return made;
}
