import { once } from 'node:events';
import type { Fence } from '../../database/fence.ts';
import { pause } from '../../runtime/signals.ts';
import { openLogs } from '../catch-up.ts';
import type { Follower } from '../follow.ts';
import { type Route, sourceShardsOf } from '../route.ts';
import { fenced, Target } from '../target.ts';
import { Attempt, setback } from './attempt.ts';
import type { Following, Inspection, Job } from './job.ts';
import { opposite, type Side } from './plan.ts';
import { overtakingCounters } from './sequences.ts';
import { dropIdleLogs, endpointsOf, enforce, type Failures, liveFence, requireUnits, verdictOf } from './settle.ts';
import { placementsOf, type ReshardingState } from './state.ts';
import { inUnit, membersOn, readStamp } from './survey.ts';
import type { Outcome, Setback, Traffic } from './traffic.ts';

const MAX_CLOSING_ROUNDS = 5;
const QUICK_ROUND_MILLISECONDS = 25;
/** The writes that were held get the databases to themselves, before sessions end, logs go and the flow turns round. */
const HEAD_START_MILLISECONDS = 100;

/** Runs rounds while they get shorter: the last one, under the fence, applies what came during the one before. */
async function closeIn(follower: Follower, limit: number): Promise<Setback | undefined> {
  let took = Number.POSITIVE_INFINITY;
  for (let round = 0; round < MAX_CLOSING_ROUNDS; round++) {
    const [before, startedAt] = [took, performance.now()];
    const changed = await follower.round();
    took = performance.now() - startedAt;
    if (changed === 0 || took < QUICK_ROUND_MILLISECONDS || (took > before / 2 && took < limit / 2)) return undefined;
  }
  if (took < limit / 2) return undefined;
  const cause = `A round of changes takes ${Math.round(took)} ms, too long for a pause of at most ${limit} ms.`;
  return setback('Lagging', `${cause} Raise the limit or the job's rates, or wait for fewer writes.`);
}

/** Ends the transactions that `Attempt.reserve` began. */
function commitFence(job: Job, keepers: Target, side: Side, fence: Fence): Promise<void> {
  const members = membersOn(side, job.state.moves);
  return keepers.each(async ({ session }) => {
    await session.dialect.setFence(session, inUnit(members, session.unit), fence);
    await session.commit();
  });
}

/** All that is opened before anybody is made to wait. */
interface Preparation {
  /** A session to every unit. */
  workers: Target;
  keepers: Record<'live' | 'standby', Target>;
  reverse: Pick<ReshardingState, 'logs' | 'storage'>;
}

/** One attempt to make the standby side live. It is the same in both directions. */
class CutOver {
  readonly #job: Job;
  readonly #following: Following;
  readonly #attempt: Attempt;
  readonly #traffic: Traffic;
  readonly #limit: number;
  readonly #from: Side;
  readonly #to: Side;
  #heldAt: number | undefined;

  constructor(job: Job, following: Following, traffic: Traffic, limit: number) {
    this.#job = job;
    this.#following = following;
    this.#attempt = new Attempt(job, following.run, limit);
    this.#traffic = traffic;
    this.#limit = limit;
    this.#from = job.state.live;
    this.#to = opposite(this.#from);
  }

  async run(inspection: Inspection): Promise<Outcome> {
    const job = this.#job;
    const ending = await this.#steps(inspection).catch((error: unknown) => ({ error }));
    job.throttle.lifted = false;
    const expiry = await this.#attempt.stop();
    const { state, failures } =
      'live' in ending ? { state: ending, failures: new Map() as Failures } : await this.#attempt.recover();
    if (state.live === this.#to) {
      await this.#traffic.route(this.#to);
      const pauseMilliseconds = performance.now() - (this.#heldAt ?? 0);
      job.options.onStep('routed');
      await pause(HEAD_START_MILLISECONDS, job.connector.signal);
      job.restart(state);
      // The switch stands whatever happens here, and the next run tidies up too.
      await dropIdleLogs(job.units, state, failures).catch(() => job.connector.close());
      return { done: true, pauseMilliseconds };
    }
    job.restart(state);
    if (this.#heldAt !== undefined) await this.#traffic.release();
    await dropIdleLogs(job.units, state, failures);
    if ('reason' in ending) return ending;
    if (expiry) return expiry;
    throw 'error' in ending ? ending.error : new Error('The cut-over left no trace in the checkpoint.');
  }

  /** The state after the switch, once the side is writable. */
  async #steps(inspection: Inspection): Promise<ReshardingState | Setback> {
    const job = this.#job;
    const { onStep } = job.options;
    this.#attempt.prepare();
    const unresolved = await this.#attempt.unresolvedTransaction();
    if (unresolved) return unresolved;
    const { workers, keepers, reverse } = await this.#prepare();
    this.#attempt.prepare();
    const lagging = await closeIn(this.#following.follower, this.#limit);
    if (lagging) return lagging;
    onStep('prepared');

    await this.#hold();
    onStep('held');
    await commitFence(job, keepers.live, this.#from, 'standby');
    onStep('fenced');
    const latecomer = await this.#attempt.unresolvedTransaction();
    if (latecomer) return latecomer;
    if (!(await this.#drain(workers, inspection))) {
      return setback('SchemaChanged', 'DDL ran on one of the tables during the cut-over.');
    }
    onStep('drained');

    const state: ReshardingState = {
      ...job.state,
      ...reverse,
      live: this.#to,
      switched: true,
      revision: job.state.revision + 1,
    };
    await fenced(workers.home, job.epoch, () => workers.home.checkpoint.saveState(state));
    this.#attempt.finish();
    onStep('switched');
    await workers.each((unit) =>
      fenced(unit, job.epoch, () =>
        unit.session.dialect.recordPlacements(unit.session, job.plan.database, placementsOf(job.plan, state)),
      ),
    );
    onStep('recorded');
    await commitFence(job, keepers.standby, this.#to, liveFence(state));
    onStep('opened');
    return state;
  }

  /** The reverse log will hold our own last writes too. Following them back changes nothing. */
  async #prepare(): Promise<Preparation> {
    const [job, attempt] = [this.#job, this.#attempt];
    const [sessions, live, standby] = await Promise.all([
      attempt.connector.openAll(endpointsOf(job.plan)),
      attempt.open(this.#from),
      attempt.open(this.#to),
    ]);
    const workers = new Target(sessions, job.plan.id);
    // A deposed runner must not replace its successor's log.
    await workers.transaction(job.epoch, async () => {});
    const flow = job.flowFrom(this.#to);
    const { routes } = this.#following.run;
    const shards = flow.moves.flatMap(({ from }, move) => sourceShardsOf((routes[move] as Route).table, from));
    const { positions, ...reverse } = await openLogs(sessions, shards, flow.logName);
    await workers.transaction(job.epoch, () => workers.each(({ checkpoint }) => checkpoint.savePositions(positions)));
    // A session's first reading of the catalog is slow, and must not be the one under the fence.
    await readStamp(sessions, job.state.moves, ['old', 'new']);
    // Only now: making a log waits for open transactions, ours too.
    await Promise.all([attempt.reserve(live, this.#from), attempt.reserve(standby, this.#to)]);
    return { workers, keepers: { live, standby }, reverse };
  }

  async #hold(): Promise<void> {
    const { signal } = this.#attempt.connector;
    signal.throwIfAborted();
    let isHeld = false;
    this.#attempt.block(() => (isHeld ? undefined : (this.#traffic.awaited() ?? 'Open writes have not ended.')));
    this.#job.throttle.lifted = true;
    this.#heldAt = performance.now();
    await Promise.race([once(signal, 'abort'), this.#traffic.hold(signal)]);
    signal.throwIfAborted();
    isHeld = true;
  }

  /** Under the fence: the last rows and the sequences. False if the tables are no longer as they were inspected. */
  async #drain(workers: Target, { stamp, tables }: Inspection): Promise<boolean> {
    const { epoch, state } = this.#job;
    const { follower } = this.#following;
    const compareAndCount = async (): Promise<boolean> => {
      if ((await readStamp(workers.sessions, state.moves, ['old', 'new'])) !== stamp) return false;
      const counters = await overtakingCounters(workers.sessions, tables, this.#from);
      await workers.each(async (unit) => {
        const own = counters.get(unit.session.unit);
        if (own) await fenced(unit, epoch, () => unit.session.dialect.setCounters(unit.session, own));
      });
      return true;
    };
    const [round, unchanged] = await Promise.allSettled([follower.tryRound(), compareAndCount()]);
    if (unchanged.status === 'rejected') throw unchanged.reason;
    if (!unchanged.value) return false;
    if (round.status === 'rejected') throw round.reason;
    if (follower.hasWork) throw new Error('The change log went on after the fence was up.');
    return true;
  }
}

export async function switchSides(job: Job, traffic: Traffic, limit: number): Promise<Outcome> {
  const following = await job.follow();
  const inspection = await job.inspect();
  const obstacle =
    (await new Attempt(job, following.run, limit).longTransaction()) ?? (await closeIn(following.follower, limit));
  if (obstacle) return obstacle;
  const outcome = await new CutOver(job, following, traffic, limit).run(inspection);
  if (!outcome.done && outcome.reason === 'SchemaChanged') await job.inspect();
  return outcome;
}

export async function stopWriting(job: Job, limit: number): Promise<Outcome> {
  const attempt = new Attempt(job, (await job.follow()).run, limit);
  const obstacle = await attempt.longTransaction();
  if (obstacle) return obstacle;
  const state: ReshardingState = { ...job.state, writingStopped: true };
  try {
    attempt.prepare();
    const keepers = await attempt.open(state.live);
    await attempt.reserve(keepers, state.live);
    let unresolved = await attempt.unresolvedTransaction();
    attempt.block();
    const startedAt = performance.now();
    if (!unresolved) await commitFence(job, keepers, state.live, 'stopped');
    unresolved ??= await attempt.unresolvedTransaction();
    await attempt.stop();
    if (unresolved) return await attempt.recover().then(() => unresolved);
    await fenced(job.units.home, job.epoch, () => job.units.home.checkpoint.saveState(state));
    job.restart(state);
    return { done: true, pauseMilliseconds: performance.now() - startedAt };
  } catch (error) {
    const expiry = await attempt.stop();
    await attempt.recover();
    if (expiry) return expiry;
    throw error;
  }
}

export async function restoreWriting(job: Job): Promise<void> {
  const { plan, units, epoch } = job;
  const state: ReshardingState = { ...job.state, writingStopped: undefined };
  await fenced(units.home, epoch, () => units.home.checkpoint.saveState(state));
  job.restart(state);
  const failures: Failures = new Map();
  await enforce(plan, units, epoch, verdictOf(plan, state), failures);
  requireUnits(failures, [...failures.keys()]);
}
