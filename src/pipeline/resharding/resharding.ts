import { Comparison } from '../check.ts';
import { Connector } from '../connector.ts';
import { withConflictingKeys } from '../duplicates.ts';
import { logName, type Move } from '../plan.ts';
import { checkpointLost } from '../source-log.ts';
import { requireResumable } from '../start.ts';
import { newState } from '../state.ts';
import { fenced, Target } from '../target.ts';
import { restoreWriting, stopWriting, switchSides } from './cut-over.ts';
import { Job, type ReshardingOptions } from './job.ts';
import { newestPlacements, sideRecorded } from './placements.ts';
import { type ReshardingPlan, type Side, unitsOn } from './plan.ts';
import { preflight } from './preflight.ts';
import {
  dropIdleLogs,
  enforce,
  type Failures,
  reach,
  readState,
  requireHome,
  requireUnits,
  verdictOf,
} from './settle.ts';
import { isStateOf, type ReshardingState } from './state.ts';
import type { Outcome, Traffic } from './traffic.ts';

export type { ReshardingOptions };

/** How often rounds look for DDL. A cut-over always does. */
const INSPECTION_MILLISECONDS = 1000;

/** A resharding whose standby side has caught up with the live one. Call one method at a time. */
export interface SyncedResharding {
  readonly live: Side;
  readonly writingStopped: boolean;
  /** Changes are waiting for a round. */
  readonly hasWork: boolean;
  round(): Promise<void>;
  compare(): Promise<Comparison>;
  /** Makes the live side refuse writes, whichever it is or comes to be. */
  stopWriting(limitMs: number): Promise<Outcome>;
  restoreWriting(): Promise<void>;
  /** One attempt at a cut-over, in which writers wait no longer than the limit. One that fails is undone. */
  switchTo(side: Side, traffic: Traffic, limitMs: number): Promise<Outcome>;
}

async function begin(plan: ReshardingPlan, units: Target, epoch: string, moves: Move[]): Promise<ReshardingState> {
  const placements = await newestPlacements(units.sessions, plan.database);
  const revision = Math.max(0, ...[...placements.values()].map((record) => record.revision));
  const state: ReshardingState = { ...newState(logName(plan), moves), live: 'old', revision };
  await units.each((unit) => fenced(unit, epoch, () => unit.checkpoint.clear()));
  await fenced(units.home, epoch, () => units.home.checkpoint.saveState(state));
  return state;
}

/** Makes the units agree with the state. It fails only for a unit of the live side. */
async function settleState(
  { plan, units, epoch }: Pick<Job, 'plan' | 'units' | 'epoch'>,
  found: ReshardingState,
  keepWritingStopped: boolean,
  failures: Failures,
): Promise<ReshardingState> {
  let state = found;
  if (state.writingStopped && !keepWritingStopped) {
    state = { ...state, writingStopped: undefined };
    await fenced(units.home, epoch, () => units.home.checkpoint.saveState(state));
  }
  await enforce(plan, units, epoch, verdictOf(plan, state), failures);
  requireUnits(failures, unitsOn(state.live, state.moves));
  return state;
}

/** Takes a job over, or begins it after a preflight. */
async function start(plan: ReshardingPlan, connector: Connector, options: ReshardingOptions): Promise<Job> {
  const { sessions, failures } = await reach(plan, connector);
  requireHome(plan, failures);
  const units = new Target(sessions, plan.id);
  let moves: Move[] | undefined;
  if (!(await readState(units))) {
    if (options.mustResume) throw checkpointLost(units.home.session.unit);
    requireUnits(failures, [...failures.keys()]);
    moves = await preflight(plan, sessions, connector.signal);
  }
  await options.beforeChanges();
  const epoch = await units.takeOver();
  // The runner that was just shut out may have got further.
  const found = (await readState(units)) ?? (moves && (await begin(plan, units, epoch, moves)));
  if (!found) throw new Error('The job was ended by another runner.');
  const state = await settleState({ plan, units, epoch }, found, options.keepWritingStopped(), failures);
  if (isStateOf(plan.tables, state)) await options.onSettled(state.live);
  await dropIdleLogs(units, state, failures);
  requireResumable(
    state,
    plan.tables.map(({ to }) => to),
  );
  requireUnits(failures, [...failures.keys()]);
  return new Job({ plan, options, connector, units, epoch }, state);
}

function synced(job: Job): SyncedResharding {
  const nothingToDo: Outcome = { done: true, pauseMilliseconds: 0 };
  let inspectedAt = performance.now();
  return {
    get live(): Side {
      return job.state.live;
    },
    get writingStopped(): boolean {
      return job.state.writingStopped === true;
    },
    get hasWork(): boolean {
      return job.hasWork;
    },
    async round(): Promise<void> {
      await (await job.follow()).follower.round();
      if (performance.now() - inspectedAt < INSPECTION_MILLISECONDS) return;
      await job.inspect();
      inspectedAt = performance.now();
    },
    async compare(): Promise<Comparison> {
      const { run, follower } = await job.follow();
      return Comparison.pin(run, follower, job.connector);
    },
    stopWriting: async (limit) => (job.state.writingStopped ? nothingToDo : stopWriting(job, limit)),
    restoreWriting: async () => (job.state.writingStopped ? restoreWriting(job) : undefined),
    switchTo: async (side, traffic, limit) =>
      job.state.live === side ? nothingToDo : switchSides(job, traffic, limit),
  };
}

/**
 * Begins or resumes a resharding, and hands it to `whileSynced` once the standby side has caught up.
 * Any failure ends the run with all its connections; the next run goes on from the checkpoint.
 */
export async function reshard(
  plan: ReshardingPlan,
  options: ReshardingOptions,
  whileSynced: (resharding: SyncedResharding) => Promise<void>,
): Promise<void> {
  let job: Job | undefined;
  try {
    await Connector.forRun(plan, options.signal).during(async (connector) => {
      job = await start(plan, connector, options);
      await job.follow();
      await job.inspect();
      await whileSynced(synced(job));
    });
  } catch (error) {
    throw job?.run ? await withConflictingKeys(error, job.run, options.signal) : error;
  }
}

/** Shuts out any runner, finishes or undoes a cut-over that was cut short, and returns the side that is live. */
export function settle(
  plan: ReshardingPlan,
  { signal, keepWritingStopped }: Pick<ReshardingOptions, 'signal' | 'keepWritingStopped'>,
): Promise<Side> {
  return Connector.forRun(plan, signal).during(async (connector) => {
    const { sessions, failures } = await reach(plan, connector);
    requireHome(plan, failures);
    const units = new Target(sessions, plan.id);
    if (!(await readState(units))) return sideRecorded(sessions, plan);
    const epoch = await units.takeOver();
    const found = await readState(units);
    if (!found || !isStateOf(plan.tables, found)) return sideRecorded(sessions, plan);
    const state = await settleState({ plan, units, epoch }, found, keepWritingStopped(), failures);
    await dropIdleLogs(units, state, failures);
    return state.live;
  });
}
