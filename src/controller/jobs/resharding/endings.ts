// The ends of a job that has begun. None needs a runner, so each works when following no longer does.
import { StalledError, WaitingError } from '../../../api/errors.ts';
import { jobId } from '../../../api/jobs.ts';
import type { ReshardingJob } from '../../../api/resharding-job.ts';
import { cleanUpResharding, dropRetiredTables } from '../../../pipeline/resharding/clean-up.ts';
import { settle } from '../../../pipeline/resharding/resharding.ts';
import { generationOf } from '../../../rules/generations.ts';
import type { Cache } from '../../../store/cache.ts';
import type { Outcome } from '../../outcome.ts';
import type { Pass } from '../../pass.ts';
import type { Context } from '../../reconciler.ts';
import { whyNotDrained } from '../drain.ts';
import { liveTopology, unitEndpoint } from '../endpoints.ts';
import { planToClean } from './plan.ts';
import { recordSide, switchedLayouts } from './status.ts';

type JobPass = Pass<ReshardingJob>;

const LOOK_AGAIN_MS = 250;
const RECHECK_MS = 5000;

export const PUBLISHING: Outcome = {
  state: 'waiting',
  reason: 'Publishing',
  message: 'Waiting for the leading operator to publish the Topology.',
};

/** A job must not end before the Topology has what it made live. */
export function isPublished(cache: Cache, { resource, status }: JobPass): boolean {
  const { tables = [] } = liveTopology(cache, resource.spec.database) ?? {};
  return switchedLayouts(status).every((layout) =>
    tables.every((live) => live.name !== layout.name || generationOf(live) >= generationOf(layout)),
  );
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
export async function finish(context: Context, pass: JobPass, signal: AbortSignal): Promise<Outcome | undefined> {
  const { resource: job, status } = pass;
  const ending = status.phase === 'Committing' ? 'commit' : 'rollback';
  if (!isPublished(context.cache, pass)) return PUBLISHING;
  const readers = status.live === 'Restored' ? awaitReaders(context.cache, job.spec.database) : undefined;
  if (readers) return readers;
  try {
    const { unreached } = await cleanUpResharding(await planToClean(context, job), { ending, signal });
    const left = unreached.map(
      (unit) => `${unit} did not answer. Drop the replication slots ral_${jobId(job)}… there.`,
    );
    if (left.length > 0) status.warnings = left;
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
export async function release(context: Context, pass: JobPass, signal: AbortSignal): Promise<Outcome | undefined> {
  const { live } = await cleanUpResharding(await planToClean(context, pass.resource), { ending: 'release', signal });
  recordSide(pass.status, live, false);
  return isPublished(context.cache, pass) ? undefined : PUBLISHING;
}

/** Drops the tables that the Topology lists as retired by this job. */
export async function dropOldTables(
  { cache, signal }: Context,
  { resource, status }: JobPass,
): Promise<Outcome | undefined> {
  const { database } = resource.spec;
  const readers = awaitReaders(cache, database);
  if (readers) return readers;
  const published = liveTopology(cache, database)?.tables ?? [];
  const unruled = switchedLayouts(status).filter(({ name }) => !published.some((layout) => layout.name === name));
  const nodes = [...published, ...unruled]
    .flatMap(({ former = [] }) => former)
    .filter(({ job }) => job === status.id)
    .flatMap((layout) => layout.nodes);
  try {
    const endpoints = [...new Set(nodes.map(({ unit }) => unit))].map((unit) => unitEndpoint(cache, database, unit));
    await dropRetiredTables(endpoints, nodes, signal);
  } catch (error) {
    if (!(error instanceof WaitingError)) throw error;
    // No change of another resource brings a finished job a pass.
    return { state: 'waiting', reason: error.reason, message: error.message, requeueMs: RECHECK_MS };
  }
  status.oldTables = 'Dropped';
  return undefined;
}
