import { enabledReadUnits } from '../../../api/readwrite-splitting-rule.ts';
import { awaitReplica, describeLag } from '../../../pipeline/replicas.ts';
import { type ReshardingPlan, type Side, unitsOn } from '../../../pipeline/resharding/plan.ts';
import type { Setback } from '../../../pipeline/resharding/traffic.ts';
import { unlessAborted } from '../../../runtime/signals.ts';
import type { Cache } from '../../../store/cache.ts';
import { resolveEndpoint } from '../../../store/endpoints.ts';
import { liveTopology, unitEndpoint } from '../endpoints.ts';

/** A replica that is still replaying the copy would show rows missing that were never missing. */
export async function laggingReplica(
  cache: Cache,
  { database, tables }: ReshardingPlan,
  side: Side,
  signal: AbortSignal,
): Promise<Setback | undefined> {
  const { storageUnits = [], readwriteGroups = [] } = liveTopology(cache, database) ?? {};
  const sources = unitsOn(side, tables);
  const groups = readwriteGroups.filter(({ name, writeUnit }) => sources.includes(name) || sources.includes(writeUnit));
  for (const group of groups) {
    const readers = enabledReadUnits(group);
    for (const { name, connection } of storageUnits.filter((unit) => readers.includes(unit.name))) {
      const replica = resolveEndpoint(cache, name, connection);
      try {
        await unlessAborted(awaitReplica(unitEndpoint(cache, database, group.name), replica, signal), signal);
      } catch {
        return { done: false, reason: 'Lagging', message: describeLag(replica) };
      }
    }
  }
  return undefined;
}
