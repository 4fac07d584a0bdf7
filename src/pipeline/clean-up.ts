import { StalledError } from '../api/errors.ts';
import type { Session } from '../database/dialect.ts';
import type { Endpoint } from '../database/endpoint.ts';
import { ALL_ROWS } from '../database/row-text.ts';
import { Connector, evictOtherRunners } from './connector.ts';
import { type JobSites, logName, logNamePrefix, runnerScope } from './plan.ts';
import type { JobState } from './state.ts';
import { fenced, Target, type TargetUnit } from './target.ts';

/** A database that was dropped holds nothing of ours. */
async function openIfExists(connector: Connector, endpoint: Endpoint): Promise<Session | undefined> {
  try {
    return await connector.open(endpoint);
  } catch (error) {
    if (error instanceof StalledError && error.reason === 'DatabaseNotFound') return undefined;
    throw error;
  }
}

async function undoTables(unit: TargetUnit, epoch: string, state: JobState | undefined): Promise<void> {
  const { session, checkpoint } = unit;
  const { dialect } = session;
  for (const claim of (await checkpoint.claims()).filter(({ intact }) => intact)) {
    await fenced(unit, epoch, async () => {
      if (claim.made) await dialect.dropTables(session, [claim]);
      else if (state?.stage !== 'preparing') {
        await dialect.silenceTriggers(session, [claim]);
        await dialect.deleteRows(session, { ...claim, columns: [], key: [] }, ALL_ROWS);
      }
    });
  }
}

async function recordedTarget(connector: Connector, sites: JobSites): Promise<Target | undefined> {
  const sessions: Session[] = [];
  for (const endpoint of sites.targets) {
    const session = await openIfExists(connector, endpoint);
    if (session && (await session.dialect.checkpoint(session, sites.id).read())) sessions.push(session);
  }
  return sessions.length > 0 ? new Target(sessions, sites.id) : undefined;
}

/** The slot fills the source's disk, so it goes first and without the target's help. */
async function dropOwnLog(connector: Connector, sites: JobSites): Promise<Session | undefined> {
  const source = await openIfExists(connector, sites.source);
  if (source) {
    await evictOtherRunners(source, runnerScope(sites));
    await source.dialect.dropChangeLog(source, logName(sites));
  }
  for (const former of sites.formerSources ?? []) {
    // After a failover the earlier server is gone, and its slot with it.
    const session = await connector.open(former).catch(() => undefined);
    if (session) await session.dialect.dropChangeLog(session, logName(sites)).catch(() => {});
  }
  return source;
}

/**
 * Releases the change log and the checkpoints; it can be repeated from any point. With `rollBack` it also drops the
 * tables that the job made and empties those that it found empty, unless the job was committed.
 */
export function cleanUp(
  sites: JobSites,
  { rollBack, signal }: { rollBack: boolean; signal: AbortSignal },
): Promise<void> {
  return Connector.forRun(sites, signal).during(async (connector) => {
    const source = await dropOwnLog(connector, sites);
    const target = await recordedTarget(connector, sites);
    if (!target) return;
    const epoch = await target.takeOver();
    const { home } = target;
    const state = await target.readState();
    const committed = state?.stage === 'committed';
    if (state && !committed) await fenced(home, epoch, () => home.checkpoint.saveState({ ...state, abandoned: true }));
    if (state && source) await source.dialect.dropChangeLog(source, state.logName);
    if (rollBack && !committed) await target.each((unit) => undoTables(unit, epoch, state));
    // The record of a commit stays, for a runner that dies before it has reported it.
    await target.transaction(epoch, () =>
      target.each((unit) => (committed && unit === home ? unit.checkpoint.clear() : unit.checkpoint.remove())),
    );
  });
}

export function measureRetainedLog({ id, source }: JobSites, signal: AbortSignal): Promise<number> {
  return Connector.forLooking(signal).during(async (connector) => {
    const session = await connector.open(source);
    return session.dialect.retainedBytes(session, logNamePrefix(id));
  });
}
