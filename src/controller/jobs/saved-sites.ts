import type { Job } from '../../api/jobs.ts';
import type { Secret } from '../../api/kinds.ts';
import { GROUP } from '../../api/resource.ts';
import { requireKnownFormat } from '../../api/stored-format.ts';
import type { Services } from '../reconciler.ts';

const FORMAT = 1;
const KEY = `sites-v${FORMAT}.json`;

function decode<Sites>(secret: Secret | undefined): Sites | undefined {
  for (const key of Object.keys(secret?.data ?? {})) {
    requireKnownFormat(`The Secret ${secret?.metadata.name}`, /^sites-v(\d+)\./.exec(key)?.[1] ?? FORMAT, FORMAT);
  }
  const encoded = secret?.data?.[KEY];
  return encoded === undefined ? undefined : JSON.parse(Buffer.from(encoded, 'base64').toString());
}

/** The name of a job's Lease, and of its Secret. */
export function companionName(job: Job): string {
  return `ral-job-${job.metadata.uid}`;
}

/**
 * One `kubectl delete` may take a job, its units and their Secrets at once, and the slot must still be dropped.
 * The copy has no owner, because a foreground deletion would remove it before the job's finalizer has run.
 */
export async function saveSites<Sites>({ store }: Services, job: Job, revise: (saved?: Sites) => Sites): Promise<void> {
  const name = companionName(job);
  const stored = await store.get('Secret', name);
  const data = { [KEY]: Buffer.from(JSON.stringify(revise(decode<Sites>(stored)))).toString('base64') };
  if (stored?.data?.[KEY] === data[KEY]) return;
  const metadata = { name, annotations: { [`${GROUP}/job`]: job.metadata.name } };
  await (stored
    ? store.update({ ...stored, data })
    : store.create<Secret>({ apiVersion: 'v1', kind: 'Secret', metadata, data }));
}

export async function savedSites<Sites>({ store }: Services, job: Job): Promise<Sites | undefined> {
  return decode<Sites>(await store.get('Secret', companionName(job)));
}

export async function forgetSites({ store }: Services, job: Job): Promise<void> {
  await store.delete('Secret', companionName(job));
}
