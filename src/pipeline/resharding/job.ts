import type { Session } from '../../database/dialect.ts';
import { catchUp } from '../catch-up.ts';
import { type Connector, forUnit } from '../connector.ts';
import type { Follower } from '../follow.ts';
import type { Flow } from '../plan.ts';
import { sourceNodesOf } from '../route.ts';
import type { Run } from '../run.ts';
import { openRun, type StartOptions } from '../start.ts';
import { Target } from '../target.ts';
import { Throttle } from '../throttle.ts';
import { NewTables } from './new-tables.ts';
import { opposite, type ReshardingPlan, type Side, unitsOn } from './plan.ts';
import { logNameOn, movesFrom, type ReshardingState } from './state.ts';
import { readStamp, type Surveyed, survey } from './survey.ts';
import type { SwitchStep } from './traffic.ts';

export interface ReshardingOptions extends StartOptions {
  /** False lifts an earlier stop at the start of a run, even of one that then stalls. */
  keepWritingStopped: () => boolean;
  /** Awaited at the start of every run, once a cut-over that was cut short is finished or undone. */
  onSettled: (live: Side) => Promise<void>;
  onStep: (step: SwitchStep) => void;
}

/** The flow from the live side, caught up. */
export interface Following {
  run: Run;
  follower: Follower;
}

/** The tables of both sides, found alike, and the stamp that they had then. */
export interface Inspection {
  stamp: string;
  tables: Surveyed[];
}

/** One runner's hold on a resharding. It outlasts the flows, which end at each attempt at a cut-over. */
export class Job {
  readonly plan: ReshardingPlan;
  readonly options: ReshardingOptions;
  readonly connector: Connector;
  /** A session to each unit of both sides. */
  readonly units: Target;
  readonly epoch: string;
  readonly throttle: Throttle;
  /** The present flow's or the last one's. */
  run: Run | undefined;
  #state: ReshardingState;
  #following: Following | undefined;
  #inspection: Inspection | undefined;

  constructor(
    { plan, options, connector, units, epoch }: Pick<Job, 'plan' | 'options' | 'connector' | 'units' | 'epoch'>,
    state: ReshardingState,
  ) {
    this.plan = plan;
    this.options = options;
    this.connector = connector;
    this.units = units;
    this.epoch = epoch;
    this.throttle = new Throttle(options.settings, connector.signal);
    this.#state = state;
  }

  get state(): ReshardingState {
    return { ...this.#state, ...this.#following?.run.state };
  }

  get hasWork(): boolean {
    return this.#following?.follower.hasWork ?? true;
  }

  /** The flow that there is, or would be, with this side live. */
  flowFrom(live: Side): Flow {
    const { id, incarnation, endpoints } = this.plan;
    const moves = movesFrom(live, this.#state.moves);
    const sources = moves.flatMap(({ from }) => sourceNodesOf(from).map(({ unit }) => unit));
    const targets = [this.units.home.session.unit, ...unitsOn(opposite(live), this.#state.moves)];
    return {
      id,
      incarnation,
      moves,
      sources: [...new Set(sources)].map((unit) => forUnit(endpoints, unit)),
      targets: [...new Set(targets)].map((unit) => forUnit(endpoints, unit)),
      logName: (unit) => logNameOn(this.#state.logName, live, unit),
    };
  }

  async follow(): Promise<Following> {
    if (this.#following) return this.#following;
    const { epoch, throttle, state } = this;
    const { progress, notify } = this.options;
    const flow = this.flowFrom(state.live);
    const sessionTo = ({ unit }: { unit: string }): Session => this.units.unit(unit).session;
    const sources = flow.sources.map(sessionTo);
    const target = new Target(flow.targets.map(sessionTo), flow.id);
    const connector = this.connector.branch();
    const run = await openRun({ flow, connector, sources, target, epoch, throttle, progress, notify, state });
    const tables = new NewTables(run, this.units);
    if (!this.run && state.live === 'old') progress.warnings = await tables.warnings();
    this.run = run;
    this.#following = { run, follower: await catchUp(run, tables) };
    return this.#following;
  }

  /** Ends the flow. The next one starts from this state. */
  restart(state: ReshardingState): void {
    this.#following?.run.connector.close();
    this.#following = undefined;
    if (state.live !== this.#state.live) this.#inspection = undefined;
    this.#state = state;
  }

  /** Stalls if DDL has made the tables unlike each other. While there was none, it takes one round trip. */
  async inspect(): Promise<Inspection> {
    const { moves, live } = this.#state;
    const { sessions } = this.units;
    const stamp = await readStamp(sessions, moves, ['old', 'new']);
    if (this.#inspection?.stamp !== stamp) {
      this.#inspection = { stamp, tables: await survey(sessions, moves, [live, opposite(live)]) };
    }
    return this.#inspection;
  }
}
