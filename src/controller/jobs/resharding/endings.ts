// The ends of a job that has begun. None needs a runner, so each works when following no longer does.
import { StalledError, WaitingError } from '../../../api/errors.ts';
import { isFinished, jobId } from '../../../api/jobs.ts';
import type { ReshardingJob } from '../../../api/resharding-job.ts';
import type { TableLayout } from '../../../api/topology.ts';
import { FENCE_NAME } from '../../../database/fence.ts';
import { cleanUpResharding, dropRetiredTables, tidyRetiredUnit } from '../../../pipeline/resharding/clean-up.ts';
import { recordLayout } from '../../../pipeline/resharding/placements.ts';
import { settle } from '../../../pipeline/resharding/resharding.ts';
import { generationOf, hasRetired } from '../../../rules/generations.ts';
import type { Cache } from '../../../store/cache.ts';
import { withoutDropped } from '../../configuration/live-layouts.ts';
import { withLookout } from '../../configuration/lookouts.ts';
import type { Outcome } from '../../outcome.ts';
import type { Pass } from '../../pass.ts';
import type { Context } from '../../reconciler.ts';
import { whyNotDrained } from '../drain.ts';
import { liveTopology, unitEndpoint } from '../endpoints.ts';
import type { HeldJob } from '../held-job.ts';
import { planToClean } from './plan.ts';
import { abandonedChanges, recordSide, switchedLayouts } from './status.ts';

type JobPass = Pass<ReshardingJob>;

const LOOK_AGAIN_MS = 250;
const RECHECK_MS = 5000;

export const PUBLISHING: Outcome = {
  state: 'waiting',
  reason: 'Publishing',
  message: 'Waiting for the leading operator to publish the Topology.',
};

/** A job must not end before the Topology has what it made live, or leaves behind. */
export function isPublished(cache: Cache, { resource, status }: JobPass): boolean {
  const { tables = [] } = liveTopology(cache, resource.spec.database) ?? {};
  const hasSwitched = switchedLayouts(status).every((layout) =>
    tables.every((live) => live.name !== layout.name || generationOf(live) >= generationOf(layout)),
  );
  const hasAbandoned = abandonedChanges({ metadata: resource.metadata, status }).every(({ from, to }) =>
    tables.every(
      (live) => live.name !== from.name || generationOf(live) !== generationOf(from) || hasRetired(live, to),
    ),
  );
  return hasSwitched && hasAbandoned;
}

/** A table is dropped only once no proxy can still be reading it. */
function awaitReaders(cache: Cache, database: string): Outcome | undefined {
  const message = whyNotDrained(cache, database, liveTopology(cache, database)?.version ?? 0);
  return message ? { state: 'waiting', reason: 'WaitingForProxies', message, requeueMs: LOOK_AGAIN_MS } : undefined;
}

/** Finishes or undoes what a runner has left half done, while none is running. */
export async function settleSides(context: Context, { resource, status }: JobPass, signal: AbortSignal): Promise<void> {
  const keep = resource.spec.sourceWriting === 'Stopped';
  const side = await settle(await planToClean(context, resource), { signal, keepWritingStopped: () => keep });
  recordSide(status, side, keep && status.writingStopped === true);
}

/** Carries out the commit or rollback that the phase has begun. */
export async function finish(context: Context, pass: JobPass, held: HeldJob): Promise<Outcome | undefined> {
  const { resource: job, status } = pass;
  const { signal } = held;
  const ending = status.phase === 'Committing' ? 'commit' : 'rollback';
  if (!isPublished(context.cache, pass)) return PUBLISHING;
  const readers = status.live === 'Restored' ? awaitReaders(context.cache, job.spec.database) : undefined;
  if (readers) return readers;
  try {
    const { unreached, busy } = await cleanUpResharding(await planToClean(context, job), { ending, signal });
    if (unreached.length > 0) status.unreachedUnits = unreached;
    if (busy.length > 0) {
      const warning = `${busy.join(', ')} stayed too busy to drop the triggers ${FENCE_NAME}…, which let every write pass. Drop them when you can.`;
      status.warnings = [...(status.warnings ?? []), warning];
      // The runner's last report is about to be mirrored over the status.
      held.report?.warnings.push(warning);
    }
  } catch (error) {
    if (!(error instanceof StalledError && error.reason === 'WrongSide')) throw error;
    // A runner died between the commit point of a cut-over and its report.
    await settleSides(context, pass, signal);
    return { ...PUBLISHING, requeueMs: LOOK_AGAIN_MS };
  }
  status.writingStopped = undefined;
  Object.assign(status, ending === 'commit' ? { phase: 'Committed', oldTables: 'Kept' } : { phase: 'RolledBack' });
  return undefined;
}

/** For a deletion. The side that is live stays so, and no table is dropped. */
export async function release(context: Context, pass: JobPass, { signal }: HeldJob): Promise<Outcome | undefined> {
  const { live } = await cleanUpResharding(await planToClean(context, pass.resource), { ending: 'release', signal });
  recordSide(pass.status, live, false);
  return isPublished(context.cache, pass) ? undefined : PUBLISHING;
}

/** Takes the job's logs and claims out of the units that its commit did without. Says what is left, if anything. */
export async function tidyUnreached(
  { cache, signal }: Context,
  { resource: job, status }: JobPass,
): Promise<Outcome | undefined> {
  const identity = { id: jobId(job), incarnation: job.metadata.uid ?? '' };
  const left = new Set(status.unreachedUnits);
  // The pass that commits has just waited for them in vain.
  for (const unit of isFinished(job) ? left : []) {
    try {
      await tidyRetiredUnit(identity, unitEndpoint(cache, job.spec.database, unit), signal);
      left.delete(unit);
    } catch {
      // The StorageUnit's own status tells why.
    }
  }
  status.unreachedUnits = left.size > 0 ? [...left] : undefined;
  if (!status.unreachedUnits) return undefined;
  const message = `The new tables are live. Cleaning up in ${[...left].join(', ')} follows once the job can reach it.`;
  return { state: 'ready', reason: 'Committed', message, requeueMs: RECHECK_MS };
}

/** Drops the tables that the Topology lists as retired by this job. */
export async function dropOldTables(context: Context, { resource, status }: JobPass): Promise<Outcome | undefined> {
  const { cache, signal } = context;
  const { database } = resource.spec;
  const readers = awaitReaders(cache, database);
  if (readers) return readers;
  const topology = liveTopology(cache, database);
  const published = topology?.tables ?? [];
  const unruled = switchedLayouts(status).filter(({ name }) => !published.some((layout) => layout.name === name));
  const layouts = [...published, ...unruled].filter(({ former }) => former?.some(({ job }) => job === status.id));
  const nodes = layouts
    .flatMap(({ former = [] }) => former)
    .filter(({ job }) => job === status.id)
    .flatMap((layout) => layout.nodes);
  try {
    const endpoints = [...new Set(nodes.map(({ unit }) => unit))].map((unit) => unitEndpoint(cache, database, unit));
    await dropRetiredTables(endpoints, nodes, signal);
    // The record of a table with a rule is kept by that rule.
    const isRuled = ({ name }: TableLayout): boolean =>
      cache.list('ShardingRule').some(({ spec }) => spec.database === database && spec.table === name);
    for (const layout of layouts.filter((each) => !isRuled(each))) {
      const rest = withoutDropped(layout, new Set([status.id]));
      if (topology) await withLookout(context, topology, (lookout) => recordLayout(lookout, rest));
    }
  } catch (error) {
    if (!(error instanceof WaitingError)) throw error;
    // No change of another resource brings a finished job a pass.
    return { state: 'waiting', reason: error.reason, message: error.message, requeueMs: RECHECK_MS };
  }
  status.oldTables = 'Dropped';
  return undefined;
}
