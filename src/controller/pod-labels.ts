import { isMirrorable, labelsOf, MIRROR_PREFIX } from '../api/compute-node-label.ts';
import { messageOf } from '../api/errors.ts';
import { isResourceName } from '../api/resource-schema.ts';
import { aborted } from '../runtime/signals.ts';
import type { Workloads } from '../store/kubernetes/workloads.ts';
import type { Services } from './reconciler.ts';
import { AFTER_FAILURE, type Requeue, WorkQueue } from './work-queue.ts';

const CONCURRENCY = 4;
/** Pods are not watched. A new Pod's proxy registers anew, which is heard at once; this is for labels edited by hand. */
const RESYNC_MS = 30_000;

/** What to set and to remove, so that the mirrored labels are just the wanted ones. */
function changesFor(present: Record<string, string>, wanted: string[]): Record<string, string | null> {
  const keys = wanted.filter(isMirrorable).map((label) => MIRROR_PREFIX + label);
  const stale = Object.keys(present).filter((key) => key.startsWith(MIRROR_PREFIX) && !keys.includes(key));
  const missing = keys.filter((key) => present[key] !== 'true');
  return Object.fromEntries([...stale.map((key) => [key, null]), ...missing.map((key) => [key, 'true'])]);
}

/** Keeps the labels of each compute node on the Pod whose name is its instance id, until the signal aborts. */
export async function mirrorLabels({ cache, log }: Services, workloads: Workloads, signal: AbortSignal): Promise<void> {
  async function mirror(instance: string): Promise<Requeue> {
    const present = isResourceName(instance) ? await workloads.podLabels(instance) : undefined;
    const node = cache.list('ComputeNode').find(({ spec }) => spec.instance === instance);
    const changes = present ? changesFor(present, node ? labelsOf(node, cache.list('ComputeNodeLabel')) : []) : {};
    if (Object.keys(changes).length > 0 && !signal.aborted) await workloads.labelPod(instance, changes);
    return node && RESYNC_MS;
  }
  const handle = (instance: string): Promise<Requeue> =>
    mirror(instance).catch((error) => {
      log.warn(`Cannot label the Pod ${instance}: ${messageOf(error)}`);
      return AFTER_FAILURE;
    });
  const queue = new WorkQueue(handle, CONCURRENCY);
  const addAll = (): void => {
    for (const { spec } of cache.list('ComputeNode')) queue.add(spec.instance);
  };
  cache.subscribe('ComputeNode', ({ resource }) => queue.add(resource.spec.instance), signal);
  cache.subscribe('ComputeNodeLabel', addAll, signal);
  addAll();
  await aborted(signal);
  await queue.stop();
}
