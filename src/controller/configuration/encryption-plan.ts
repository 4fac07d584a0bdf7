import type { EncryptedTable } from '../../api/encrypted-table.ts';
import { isFinished, type Job } from '../../api/jobs.ts';

/** Each table's latest revision. An entry is never taken out, so that an older one cannot come back. */
export function newestEncryption(entries: Iterable<EncryptedTable>): EncryptedTable[] {
  const newest = new Map<string, EncryptedTable>();
  for (const entry of entries) {
    if ((entry.revision ?? 0) > (newest.get(entry.name)?.revision ?? -1)) newest.set(entry.name, entry);
  }
  return [...newest.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Whoever asks for a revision has recorded it in the databases first, so the latest one is right. */
export function planEncryption(known: readonly EncryptedTable[], jobs: readonly Job[]): EncryptedTable[] {
  const asked = jobs.flatMap((job) =>
    job.kind === 'EncryptionJob' && !isFinished(job) ? (job.status?.encryption ?? []) : [],
  );
  return newestEncryption([...known, ...asked]);
}
