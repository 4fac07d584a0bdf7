import { isAwaited } from '../../api/compute-node.ts';
import { WaitingError } from '../../api/errors.ts';
import { resourceName } from '../../api/names.ts';
import type { Cache } from '../../store/cache.ts';
import { untilSeen } from './watching.ts';

function versionIn(versions: Record<string, number> | undefined, database: string): number {
  return versions && Object.hasOwn(versions, database) ? (versions[database] ?? 0) : 0;
}

/**
 * Gives a check that throws once the database's present Topology is gone. What was to come of it may then never come,
 * and a database that is made again counts its versions from the start.
 */
export function topologyGuard(cache: Cache, database: string): () => void {
  const present = (): string | undefined => cache.get('Topology', resourceName(database))?.metadata.uid;
  const uid = present();
  return () => {
    if (uid !== undefined && present() === uid) return;
    throw new WaitingError('WaitingForTopology', `The Topology of ${database} is gone. Work goes on under the next.`);
  };
}

/** Names the live proxies that may still act on a Topology older than this version, and why. Undefined if none may. */
export function whyNotDrained(cache: Cache, database: string, version: number): string | undefined {
  const causes = cache
    .list('ComputeNode')
    .filter((node) => isAwaited(node) && versionIn(node.status?.drainedVersions, database) < version)
    .map(({ spec, status }) =>
      versionIn(status?.topologyVersions, database) < version
        ? `The compute node ${spec.instance} is silent: it has not confirmed the Topology.`
        : `The compute node ${spec.instance} has a transaction or statement that is still open.`,
    );
  return causes.length > 0 ? causes.sort().join(' ') : undefined;
}

/**
 * Returns undefined as soon as every live proxy has drained, or else `whyNotDrained` when the signal aborts. The version
 * is one of the present Topology, and it throws if that goes.
 */
export async function awaitDrained(
  cache: Cache,
  database: string,
  version: number,
  signal: AbortSignal,
): Promise<string | undefined> {
  const requireTopology = topologyGuard(cache, database);
  const why = (): string | undefined => {
    requireTopology();
    return whyNotDrained(cache, database, version);
  };
  await untilSeen(cache, ['ComputeNode', 'Topology'], () => why() === undefined || undefined, signal);
  return why();
}
