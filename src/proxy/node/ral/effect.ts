// When a change counts as done, for the connection that made it.

import { isDeepStrictEqual } from 'node:util';
import { type ComputeNode, isLive } from '../../../api/compute-node.ts';
import { RalError, StalledError } from '../../../api/errors.ts';
import { isJob } from '../../../api/jobs.ts';
import type { Resource } from '../../../api/kinds.ts';
import { resourceName } from '../../../api/names.ts';
import { type Condition, findCondition } from '../../../api/resource.ts';
import type { Topology } from '../../../api/topology.ts';
import type { Change } from '../../../ral/script.ts';
import { waitForEffect } from '../../../ral/wait.ts';
import type { Cache } from '../../../store/cache.ts';
import { SqlError } from '../../errors.ts';
import type { Run } from './host.ts';

/** By database; undefined for one that is gone. */
type Versions = ReadonlyMap<string, number | undefined>;

/** These take effect through the operator. Nodes read the other settings themselves, so they work while it is away. */
export function isPublished({ resource: { kind } }: Change): boolean {
  return ['LogicalDatabase', 'StorageUnit', 'ShardingRule', 'ReadwriteSplittingRule', 'EncryptRule'].includes(kind);
}

function databaseOf(resource: Resource): string | undefined {
  if (resource.kind === 'LogicalDatabase') return resource.spec.name;
  return 'spec' in resource && 'database' in resource.spec ? resource.spec.database : undefined;
}

function checkNotCancelled({ caller }: Run): void {
  if (!caller.signal.aborted) return;
  throw new SqlError('57014', 'The wait was cancelled. The change is stored, and may still take effect.');
}

async function until(run: Run, condition: () => boolean, timeoutMs: number): Promise<boolean> {
  const held = await run.host.configuration.until(condition, run.caller.signal, timeoutMs);
  if (!held) checkNotCancelled(run);
  return held;
}

/** Throws a StalledError with the reconciler's message, or when the time runs out. */
export async function awaitOperator(run: Run, changes: Change[], timeoutMs?: number): Promise<void> {
  const { signal } = run.caller;
  const waiting = new AbortController();
  const giveUp = (): void => waiting.abort();
  const timer = timeoutMs === undefined ? undefined : setTimeout(giveUp, timeoutMs);
  signal.addEventListener('abort', giveUp);
  try {
    checkNotCancelled(run);
    await waitForEffect(run.host.store, changes, waiting.signal);
  } catch (error) {
    checkNotCancelled(run);
    throw error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', giveUp);
  }
}

/** A job is accepted once it has passed its preflight, and anything else once the operator has acted on it. */
export async function awaitAcceptance(run: Run, { resource }: Change): Promise<void> {
  if (!isJob(resource) && resource.kind !== 'ConsistencyCheck') return;
  const { name, uid, generation = 0 } = resource.metadata;
  const seen = (): typeof resource | undefined => {
    const found = run.host.configuration.cache.get(resource.kind, name);
    return found?.metadata.uid === uid && (found?.status?.observedGeneration ?? -1) >= generation ? found : undefined;
  };
  const stall = (): Condition | undefined => {
    const job = seen();
    return job && isJob(job) && !job.spec.suspend ? findCondition(job, 'Stalled') : undefined;
  };
  const settled = (): boolean => {
    const found = seen();
    if (!found || !isJob(found)) return found !== undefined;
    return found.spec.suspend === true || found.status?.phase !== 'Pending' || stall() !== undefined;
  };
  if (!(await until(run, settled, run.host.patience.operatorMs))) {
    const state = findCondition(seen() ?? {}, 'Ready')?.message ?? 'Check that the operator is running.';
    run.caller.warn(`${resource.kind} ${name} is stored, but not accepted yet. ${state}`);
  }
  const { reason, message } = stall() ?? {};
  if (!reason) return;
  const outlook = 'It goes on by itself once the cause is mended, or you can roll it back.';
  throw new StalledError(reason, `The job ${name} is stalled. ${message} ${outlook}`);
}

/** A deleted resource is gone at once, and its entry in the Topology a moment later. */
function stillPublishes(spec: Topology['spec'] | undefined, resource: Resource): boolean {
  if (!spec) return false;
  switch (resource.kind) {
    case 'StorageUnit':
      return spec.storageUnits.some(({ name }) => name === resource.spec.name);
    case 'ShardingRule':
      return spec.tables.some(({ name, type }) => name === resource.spec.table && type !== 'Single');
    case 'ReadwriteSplittingRule':
      return spec.readwriteGroups?.some(({ name }) => name === resource.spec.name) ?? false;
    default:
      return resource.kind === 'LogicalDatabase';
  }
}

function hasHeard(cache: Cache, { action, resource }: Change): boolean {
  if (resource.kind === 'Lease') return true;
  const { name, uid, generation = 0 } = resource.metadata;
  const found = cache.get(resource.kind, name);
  if (action === 'delete') {
    const database = databaseOf(resource);
    const topology = database === undefined ? undefined : cache.get('Topology', resourceName(database));
    return found?.metadata.uid !== uid && !stillPublishes(topology?.spec, resource);
  }
  if (found?.kind === 'Secret' && resource.kind === 'Secret') return isDeepStrictEqual(found.data, resource.data);
  return found?.metadata.uid === uid && (found?.metadata.generation ?? 0) >= generation;
}

function hasReached(version: number | undefined, wanted: number | undefined): boolean {
  return wanted === undefined ? version === undefined : (version ?? 0) >= wanted;
}

async function awaitHere(run: Run, condition: () => boolean): Promise<void> {
  if (await until(run, condition, run.host.patience.operatorMs)) return;
  const remedy = 'Check that the operator is running, and read the log of this node.';
  throw new RalError('WrongState', `The configuration is stored, but this node does not serve it yet. ${remedy}`);
}

/** Returns the version that the store has, once this node serves it. */
export async function awaitTopology(run: Run, database: string): Promise<number | undefined> {
  const { store, configuration } = run.host;
  const version = (await store.get('Topology', resourceName(database)))?.spec.version;
  await awaitHere(run, () => hasReached(configuration.databases.served.get(database)?.spec.version, version));
  return version;
}

function laggards({ host: { configuration, instance } }: Run, versions: Versions): string[] {
  const isCurrent = ({ spec, status }: ComputeNode): boolean =>
    status?.configurationDigest === configuration.digestFor(spec.instance) &&
    [...versions].every(([database, wanted]) =>
      hasReached(new Map(Object.entries(status.topologyVersions ?? {})).get(database), wanted),
    );
  const others = configuration.cache
    .list('ComputeNode')
    .filter((node) => isLive(node) && node.spec.instance !== instance);
  return others.filter((node) => !isCurrent(node)).map(({ spec }) => spec.instance);
}

/** Returns once this node serves the changes, and the other live ones do or have had their time. */
export async function awaitNodes(run: Run, changes: Change[]): Promise<void> {
  const { configuration, patience } = run.host;
  await awaitHere(run, () => changes.every((change) => hasHeard(configuration.cache, change)));
  const versions = new Map<string, number | undefined>();
  for (const database of new Set(changes.flatMap(({ resource }) => databaseOf(resource) ?? []))) {
    versions.set(database, await awaitTopology(run, database));
  }
  if (await until(run, () => laggards(run, versions).length === 0, patience.otherNodesMs)) return;
  const late = laggards(run, versions).sort().join(', ');
  run.caller.warn(`The change is in effect here. These compute nodes have not confirmed it yet: ${late}.`);
}
