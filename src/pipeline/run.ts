import { describeNode } from '../api/topology.ts';
import type { Storage } from '../database/change-log.ts';
import type { Dialect, Session } from '../database/dialect.ts';
import type { Connector } from './connector.ts';
import type { Shard } from './placement.ts';
import type { Flow } from './plan.ts';
import type { Route } from './route.ts';
import type { JobState, MigrationProgress } from './state.ts';
import { fenced, type Target, type TargetUnit } from './target.ts';
import type { Throttle } from './throttle.ts';

/** A physical table that is read. */
export interface Origin {
  /** Its position among all of the flow. Chunks are in this order, and so is `JobState.storage`. */
  index: number;
  route: Route;
  shard: Shard;
  /** The Storage.structure that the route was made from. */
  structure: string;
}

/** What a runner has once it has taken a job over. */
export interface Takeover {
  readonly flow: Flow;
  readonly connector: Connector;
  /** One for each of the flow's sources. */
  readonly sources: readonly Session[];
  readonly target: Target;
  readonly epoch: string;
  readonly throttle: Throttle;
  readonly progress: MigrationProgress;
  readonly notify: (reason: string, message: string) => void;
  state: JobState;
}

/** One runner's hold on a flow, until the first failure. Every stage works through it. */
export interface Run extends Takeover {
  readonly dialect: Dialect;
  readonly routes: readonly Route[];
  readonly origins: readonly Origin[];
}

export async function saveState(run: Takeover, changes: Partial<JobState>): Promise<void> {
  const state = { ...run.state, ...changes };
  await fenced(run.target.home, run.epoch, () => run.target.home.checkpoint.saveState(state));
  run.state = state;
  run.progress.stage = state.stage;
}

export function originsIn({ origins }: Run, unit: string): Origin[] {
  return origins.filter(({ shard }) => shard.node.unit === unit);
}

export function targetShardsIn({ routes }: Run, unit: string): Shard[] {
  return routes.flatMap(({ placement }) => placement.shardsIn(unit));
}

/** The next run reads the table's definition, and stalls or copies again as need be. */
export function requireSameStructure(origin: Origin, { structure }: Storage): void {
  if (structure === origin.structure) return;
  throw new Error(`The definition of ${describeNode(origin.shard.node)} has changed; the job will look at it anew.`);
}

/** Call it in each transaction that writes rows. */
export function quietly(run: Run, { session }: TargetUnit): Promise<void> {
  return run.dialect.silenceTriggers(session, targetShardsIn(run, session.unit));
}
