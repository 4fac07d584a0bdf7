import { isLive } from '../../api/compute-node.ts';
import type { Cache } from '../../store/cache.ts';
import { untilSeen } from './watching.ts';

function versionIn(versions: Record<string, number> | undefined, database: string): number {
  return versions && Object.hasOwn(versions, database) ? (versions[database] ?? 0) : 0;
}

/** Names the live proxies that may still act on a Topology older than this version, and why. Undefined if none may. */
export function whyNotDrained(cache: Cache, database: string, version: number): string | undefined {
  const causes = cache
    .list('ComputeNode')
    .filter((node) => isLive(node) && versionIn(node.status?.drainedVersions, database) < version)
    .map(({ spec, status }) =>
      versionIn(status?.topologyVersions, database) < version
        ? `The compute node ${spec.instance} is silent: it has not confirmed the Topology.`
        : `The compute node ${spec.instance} has a transaction or statement that is still open.`,
    );
  return causes.length > 0 ? causes.sort().join(' ') : undefined;
}

/** Returns undefined as soon as every live proxy has drained, or else `whyNotDrained` when the signal aborts. */
export async function awaitDrained(
  cache: Cache,
  database: string,
  version: number,
  signal: AbortSignal,
): Promise<string | undefined> {
  const why = (): string | undefined => whyNotDrained(cache, database, version);
  await untilSeen(cache, ['ComputeNode'], () => why() === undefined || undefined, signal);
  return why();
}
