import type { Storage } from '../database/change-log.ts';
import type { LogPositions } from '../database/checkpoint.ts';
import type { Conflict, Session } from '../database/dialect.ts';
import { forUnit } from './connector.ts';
import { copy, readChunks } from './copy.ts';
import { outlastDuplicates } from './duplicates.ts';
import { Follower } from './follow.ts';
import type { Shard } from './placement.ts';
import { type Run, saveState } from './run.ts';
import type { JobState } from './state.ts';

/** How a kind of job makes its target tables. Each step can be repeated. */
export interface Builder {
  /** Creates or adopts them. */
  claim(): Promise<void>;
  /** Where the copy can bring a key twice: lets the table take it, if its index was there from the start. */
  admitDuplicates?(conflict: Conflict): Promise<void>;
  afterCopy(): Promise<void>;
  afterCatchUp(): Promise<void>;
}

/** Makes a log of these tables in each of their units. Any earlier one of its name is lost. */
export async function openLogs(
  sessions: readonly Session[],
  shards: readonly Shard[],
  nameIn: (unit: string) => string,
): Promise<Pick<JobState, 'logs' | 'storage'> & { positions: LogPositions }> {
  const positions: LogPositions = {};
  const storage: Storage[] = [];
  const logs = await Promise.all(
    [...new Set(shards.map(({ node }) => node.unit))].map(async (unit) => {
      const session = forUnit(sessions, unit);
      const { dialect } = session;
      const own = shards.filter(({ node }) => node.unit === unit);
      await dialect.dropChangeLog(session, nameIn(unit));
      const { log, position } = await dialect.createChangeLog(session, nameIn(unit), own);
      positions[log.name] = position;
      for (const [at, stored] of (await dialect.readStorage(session, own)).entries()) {
        storage[shards.indexOf(own[at] as Shard)] = stored;
      }
      return { ...log, unit };
    }),
  );
  return { logs, storage, positions };
}

async function prepare(run: Run, builder: Builder): Promise<void> {
  const { target, origins } = run;
  await builder.claim();
  // Nothing is copied yet, so this is the one time that a log left by an earlier attempt may be made anew.
  const shards = origins.map(({ shard }) => shard);
  const { logs, storage, positions } = await openLogs(run.sources, shards, run.flow.logName);
  await target.transaction(run.epoch, () => target.each(({ checkpoint }) => checkpoint.savePositions(positions)));
  await saveState(run, {
    stage: 'copying',
    logs,
    storage: origins.map(({ index, structure }) => ({ ...(storage[index] as Storage), structure })),
  });
}

async function copyAll(run: Run, builder: Builder): Promise<void> {
  for (let tries = run.routes.length; ; tries--) {
    try {
      return await copy(run);
    } catch (error) {
      const conflict = run.dialect.conflictOf(error);
      if (!conflict || !builder.admitDuplicates || tries === 0) throw error;
      await run.target.each(({ checkpoint }) => checkpoint.outwait());
      await builder.admitDuplicates(conflict);
      run.progress.rowsCopied = (await readChunks(run)).rows;
    }
  }
}

/** Takes a flow from wherever it stands to where the target has caught up. */
export async function catchUp(run: Run, builder: Builder): Promise<Follower> {
  if (run.state.stage === 'preparing') await prepare(run, builder);
  if (run.state.stage === 'copying') {
    await copyAll(run, builder);
    await saveState(run, { stage: 'indexing' });
  }
  const follower = new Follower(run);
  if (run.state.stage === 'indexing') {
    await builder.afterCopy();
    await outlastDuplicates(run, async () => {
      await follower.tryRound();
      await builder.afterCatchUp();
    });
  }
  await follower.round();
  if (run.state.stage === 'indexing') await saveState(run, { stage: 'following' });
  return follower;
}
