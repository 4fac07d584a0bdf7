import { setTimeout as sleep } from 'node:timers/promises';
import { Links } from '../../database/links.ts';
import { outwaitTransactions } from '../../database/unresolved-transactions.ts';
import { Connector, forUnit } from '../connector.ts';
import type { Run } from '../run.ts';
import { checkpointLost } from '../source-log.ts';
import { fenced, Target } from '../target.ts';
import type { Job } from './job.ts';
import { type Side, unitsOn } from './plan.ts';
import { enforce, type Failures, reach, readState, requireHome, requireUnits, verdictOf } from './settle.ts';
import type { ReshardingState } from './state.ts';
import { inUnit, membersOn } from './survey.ts';
import type { Setback } from './traffic.ts';

/** Getting ready holds nobody up, and has to outwait autovacuum. */
const MIN_PREPARATION_MILLISECONDS = 5000;
/** Writers are waiting while the blocker is looked for. */
const NAMING_MILLISECONDS = 250;
/** How much later than this process the server gives up a wait for writers, in case this process is frozen. */
const BACKSTOP_MILLISECONDS = 1000;
const RECOVERY_MILLISECONDS = 10_000;

export function setback(reason: Setback['reason'], message: string): Setback {
  return { done: false, reason, message };
}

/** Work on the fences that is given up at a time limit, by cutting its connections and those of the flow. */
export class Attempt {
  readonly connector: Connector;
  readonly #job: Job;
  readonly #run: Run;
  readonly #limit: number;
  #links: Links | undefined;
  #timer: NodeJS.Timeout | undefined;
  #expiry: Promise<Setback> | undefined;

  constructor(job: Job, run: Run, limit: number) {
    this.connector = run.connector.child();
    this.#job = job;
    this.#run = run;
    this.#limit = limit;
  }

  /** Starts the time for getting ready. */
  prepare(): void {
    const limit = Math.max(this.#limit, MIN_PREPARATION_MILLISECONDS);
    this.#start(limit, () => setback('TimedOut', `Getting ready took longer than ${limit} ms.`));
  }

  /** Starts the time for the steps after the commit point. When it runs out, `recover` takes them instead. */
  finish(): void {
    this.prepare();
  }

  /** Starts the time in which writers wait. `awaited` says what for, if not for the databases. */
  block(awaited: () => string | undefined = () => undefined): void {
    this.#start(this.#limit, () => {
      const cause = awaited();
      const message = `Writers would have waited longer than ${this.#limit} ms.`;
      return cause === undefined ? setback('TimedOut', message) : setback('NotDrained', `${message} ${cause}`);
    });
  }

  /** Stops the clock. Returns the reason if the time had run out. */
  async stop(): Promise<Setback | undefined> {
    clearTimeout(this.#timer);
    return this.#expiry;
  }

  /** A transaction that has outlived the limit already is no reason to make anybody wait. */
  async longTransaction(olderThan = this.#limit): Promise<Setback | undefined> {
    const { units, state } = this.#job;
    const members = membersOn(state.live, state.moves);
    const blockers = await Promise.all(
      units.sessions.map(async (session) => {
        const who = await session.dialect.findBlocker(session, inUnit(members, session.unit), olderThan);
        return who && `In storage unit ${session.unit}, ${who} is in the way. End it, or wait until it has ended.`;
      }),
    );
    const message = blockers.find(Boolean);
    return message ? setback('LongTransaction', message) : undefined;
  }

  /**
   * A branch in doubt may yet commit to the live tables or undo a change of them, and a switch would lose
   * that. Only under the fence is the answer final; before it, asking spares writers the wait.
   */
  async unresolvedTransaction(): Promise<Setback | undefined> {
    const { plan, state } = this.#job;
    const members = membersOn(state.live, state.moves);
    const places = unitsOn(state.live, state.moves).map((unit) => ({
      endpoint: forUnit(plan.endpoints, unit),
      tables: inUnit(members, unit).map(({ table }) => table),
    }));
    this.#links ??= new Links(this.connector.options.name, this.connector.signal);
    const message = await outwaitTransactions(this.#links, places, this.#limit / 4);
    return message ? setback('LongTransaction', message) : undefined;
  }

  /** Sessions to one side's units. */
  async open(side: Side): Promise<Target> {
    const { plan, state } = this.#job;
    const endpoints = unitsOn(side, state.moves).map((unit) => forUnit(plan.endpoints, unit));
    return new Target(await this.connector.openAll(endpoints), plan.id);
  }

  /** Begins the transactions that will set one side's fence. */
  reserve(keepers: Target, side: Side): Promise<void> {
    const members = membersOn(side, this.#job.state.moves);
    return keepers.each(async ({ session, checkpoint }) => {
      await checkpoint.beginFenced(this.#job.epoch);
      await session.dialect.reserveFence(session, inUnit(members, session.unit), this.#limit + BACKSTOP_MILLISECONDS);
    });
  }

  /** Ends what is left of the attempt, and makes the fences agree with the state, wherever it got to. */
  async recover(): Promise<{ state: ReshardingState; failures: Failures }> {
    const job = this.#job;
    this.#run.connector.close();
    // A unit that has gone silent must not keep the others fenced.
    const timer = setTimeout(() => job.connector.close(), RECOVERY_MILLISECONDS);
    try {
      return await this.#recoverThrough(job.units, new Map());
    } catch {
      // The job's own sessions are gone, as when it is being stopped. Writers need not wait for its next run.
      return Connector.forRun(job.plan, AbortSignal.timeout(RECOVERY_MILLISECONDS)).during(async (connector) => {
        const { sessions, failures } = await reach(job.plan, connector);
        requireHome(job.plan, failures);
        job.connector.close();
        const name = job.connector.options.name;
        await Promise.all(sessions.map((session) => session.dialect.evictOtherRunners(session, name)));
        return this.#recoverThrough(new Target(sessions, job.plan.id), failures);
      });
    } finally {
      clearTimeout(timer);
    }
  }

  async #recoverThrough(units: Target, failures: Failures): Promise<{ state: ReshardingState; failures: Failures }> {
    const { plan, epoch } = this.#job;
    await units.each(async ({ session, checkpoint }) => {
      await session.dialect.evictOtherRunners(session, this.connector.options.name);
      await checkpoint.outwait();
    });
    // A deposed runner must not steer the traffic either.
    await fenced(units.home, epoch, async () => {});
    const state = await readState(units);
    if (!state) throw checkpointLost(units.home.session.unit);
    await enforce(plan, units, epoch, verdictOf(plan, state), failures);
    requireUnits(failures, unitsOn(state.live, state.moves));
    this.#job.restart(state);
    return { state, failures };
  }

  #start(limit: number, fallback: () => Setback): void {
    clearTimeout(this.#timer);
    const expire = async (): Promise<Setback> => {
      const vague = fallback();
      const named = this.longTransaction(this.#limit / 2).catch(() => undefined);
      const found = await Promise.race([named, sleep(NAMING_MILLISECONDS, undefined, { ref: false })]);
      this.#run.connector.close();
      return found ?? vague;
    };
    this.#timer = setTimeout(() => {
      this.#expiry ??= expire();
    }, limit);
  }
}
