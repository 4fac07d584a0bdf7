import { writeUnitOf } from '../../api/data-sources.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import type { RalResource } from '../../api/kinds.ts';
import { resourceName } from '../../api/names.ts';
import { findCondition } from '../../api/resource.ts';
import type { Topology } from '../../api/topology.ts';
import { readable } from '../../api/topology-digest.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { Cache } from '../../store/cache.ts';
import { resolveEndpoint } from '../../store/endpoints.ts';
import { findStorageUnit } from '../duplicates.ts';

/** What needs a person in a resource that the job depends on needs one in the job too. */
export function passOnStall(resource: RalResource | undefined): void {
  const stalled = resource && findCondition(resource, 'Stalled');
  if (!stalled || stalled.observedGeneration !== resource.metadata.generation) return;
  throw new StalledError(stalled.reason, `${resource.kind} ${resource.metadata.name}: ${stalled.message}`);
}

export function passOnGroupStalls(cache: Cache, database: string, names: string[]): void {
  for (const group of cache.list('ReadwriteSplittingRule')) {
    if (group.spec.database === database && names.includes(group.spec.name)) passOnStall(group);
  }
}

export function liveTopology(cache: Cache, database: string): Topology['spec'] | undefined {
  const spec = cache.get('Topology', resourceName(database))?.spec;
  return spec && readable(spec) ? spec : undefined;
}

export function liveTopologies(cache: Cache): Topology['spec'][] {
  return cache.list('Topology').flatMap(({ spec }) => (readable(spec) ? [spec] : []));
}

/** The endpoint keeps the name that the layout has, which may be that of a group. */
export function unitEndpoint(cache: Cache, database: string, name: string): Endpoint {
  const { storageUnits, readwriteGroups } = liveTopology(cache, database) ?? {};
  const reader = readwriteGroups?.find(({ readUnits }) => readUnits.includes(name));
  if (reader) {
    const remedy = `Create the job with the group ${reader.name} in its place.`;
    throw new StalledError('TargetIsReadUnit', `The storage unit ${name} only serves reads. ${remedy}`);
  }
  const writeUnit = writeUnitOf(readwriteGroups, name);
  const live = storageUnits?.find((unit) => unit.name === writeUnit);
  if (live) return resolveEndpoint(cache, name, live.connection);
  passOnStall(findStorageUnit(cache, database, name));
  passOnGroupStalls(cache, database, [name]);
  const message = `The storage unit ${name} is not live in the database ${database}. Create it, or see its status.`;
  throw new WaitingError('WaitingForStorageUnit', message);
}

/** For cleaning up, which must go on with saved credentials when the present ones are gone. */
export function liveOr<T>(resolve: () => T, fallback: T): T {
  try {
    return resolve();
  } catch (error) {
    if (error instanceof WaitingError || error instanceof StalledError) return fallback;
    throw error;
  }
}
