import type { WantedClaim } from '../../../api/claim.ts';
import type { ReshardingJob, ReshardingJobSpec, ReshardingJobStatus } from '../../../api/resharding-job.ts';
import { DEFAULT_CUT_OVER_LIMIT_MILLISECONDS } from '../../../api/resharding-options.ts';
import type { ReshardingPlan, Side } from '../../../pipeline/resharding/plan.ts';
import { reshard, type SyncedResharding } from '../../../pipeline/resharding/resharding.ts';
import type { Outcome, SwitchStep } from '../../../pipeline/resharding/traffic.ts';
import { newProgress } from '../../../pipeline/state.ts';
import { pause, withTimeLimit } from '../../../runtime/signals.ts';
import type { Pass } from '../../pass.ts';
import { requireClaim } from '../claims.ts';
import { awaitDrained } from '../drain.ts';
import { liveTopology } from '../endpoints.ts';
import { IDLE_ROUND_MS, ROUND_GAP_MS } from '../progress.ts';
import { Runner } from '../runner.ts';
import { checkObstacle } from './check-gate.ts';
import { rememberSites } from './plan.ts';
import { laggingReplica } from './replicas.ts';
import { claimOf, recordSide } from './status.ts';
import { ClaimedTraffic } from './traffic.ts';

/** Each attempt makes writers wait, so they come ever more rarely. */
const FIRST_PUT_OFF_MS = 1000;
const LAST_PUT_OFF_MS = 60_000;
/** How long a pass waits for a cut-over's next step. Edits and deletion of the job wait with it. */
const ATTENDANCE_MS = 500;

/** The side that a goal asks for. Synced is content with either. */
export function sideFor({ goal = 'Synced' }: ReshardingJobSpec): Side | undefined {
  if (goal === 'Synced') return undefined;
  return goal === 'RolledBack' ? 'old' : 'new';
}

export class ReshardingRunner extends Runner<ReshardingJob, ReshardingPlan> {
  readonly progress = newProgress();
  #spec = this.job.spec;
  #side: Side | undefined;
  #putOff = { until: 0, nextMs: FIRST_PUT_OFF_MS };
  /** The proxies may have been told to refuse writes. */
  #gateIsClosed = false;
  /** Aborts when a pass is asked for. */
  #summons = new AbortController();
  /** An attempt at a cut-over is under way. It is short, and nothing else should disturb it. */
  isSwitching = false;

  /** `side` is where to switch to, unless something keeps the job from it. */
  steer(spec: ReshardingJobSpec, side: Side | undefined): void {
    this.#spec = spec;
    this.#side = side;
  }

  override retryNow(): void {
    this.#putOff = { until: 0, nextMs: FIRST_PUT_OFF_MS };
    super.retryNow();
  }

  /** Answers, and stays from a hold to the end of its attempt: a new pass would read the job while writers wait. */
  async attend(pass: Pass<ReshardingJob>): Promise<void> {
    let hasHeld = false;
    do {
      this.#summons = new AbortController();
      await this.answer(pass);
      hasHeld ||= pass.status.claim?.gate === 'Hold';
      if (!hasHeld || !this.isSwitching) return;
      await pause(ATTENDANCE_MS, this.#summons.signal);
    } while (this.#summons.signal.aborted);
  }

  protected override wake(): void {
    this.#summons.abort();
    super.wake();
  }

  get #limitMs(): number {
    return this.#spec.cutOverLimitMilliseconds ?? DEFAULT_CUT_OVER_LIMIT_MILLISECONDS;
  }

  protected attempt(): Promise<void> {
    const { progress, settings, notify, signal, job } = this;
    const { phase = 'Pending' } = job.status ?? {};
    const keepStopped = this.#spec.sourceWriting === 'Stopped';
    const options = {
      settings,
      progress,
      signal,
      notify,
      mustResume: (phase !== 'Pending' && phase !== 'Preparing') || (progress.stage ?? 'preparing') !== 'preparing',
      keepWritingStopped: () => keepStopped,
      beforeChanges: async () => {
        await this.inPass((pass) => this.#begin(pass));
        this.reconnected();
      },
      onSettled: (side: Side) =>
        this.inPass(async ({ status, hasFinalizer }) => {
          if (hasFinalizer) recordSide(status, side, keepStopped && status.writingStopped === true);
          this.#gateIsClosed = status.writingStopped === true;
        }),
      onStep: (step: SwitchStep) =>
        this.context.log.info(`Cut-over: ${step}.`, { kind: job.kind, name: job.metadata.name, step }),
    };
    return reshard(this.plan, options, (resharding) => this.#follow(resharding));
  }

  /** The tables are claimed only now, so that DDL can still mend what the preflight finds. */
  async #begin(pass: Pass<ReshardingJob>): Promise<void> {
    const { status } = pass;
    if (!pass.hasFinalizer || !status.tables) {
      Object.assign(status, { live: 'Old', tables: this.plan.tables.map(({ from, to }) => ({ from, to })) });
      requireClaim(this.context.cache, pass, claimOf(status));
      await pass.save();
    }
    await pass.setFinalizer(true);
    await rememberSites(this.context, pass.resource, this.plan);
  }

  async #follow(resharding: SyncedResharding): Promise<void> {
    while (!this.signal.aborted) {
      const { matchedAt = 0 } = this.progress;
      this.currentAt = resharding.hasWork ? Math.max(this.currentAt ?? 0, matchedAt) : performance.now();
      if (performance.now() >= this.#putOff.until) await this.#takeNextStep(resharding);
      await this.checks.advance(resharding);
      if (resharding.hasWork || performance.now() - matchedAt > IDLE_ROUND_MS) await resharding.round();
      await pause(ROUND_GAP_MS, this.signal);
    }
  }

  async #takeNextStep(resharding: SyncedResharding): Promise<void> {
    const toStop = this.#spec.sourceWriting === 'Stopped';
    const side = this.#side;
    if (toStop !== resharding.writingStopped || toStop !== this.#gateIsClosed) {
      await (toStop ? this.#stopWriting(resharding) : this.#restoreWriting(resharding));
    } else if (side && side !== resharding.live && (await this.inPass((pass) => this.#confirm(pass, side)))) {
      await this.#switchTo(side, resharding);
    }
  }

  /** The cache may not have a check that was created together with the goal. */
  async #confirm({ resource: job }: Pass<ReshardingJob>, side: Side): Promise<boolean> {
    if (sideFor(job.spec) !== side) return false;
    return side === 'old' || !checkObstacle(job, await this.context.store.list('ConsistencyCheck'));
  }

  async #stopWriting(resharding: SyncedResharding): Promise<void> {
    this.#gateIsClosed = true;
    // A silent proxy is no reason to wait, as the fence refuses its writes in the same words.
    await this.#traffic()
      .refuseWrites(this.#withinLimit())
      .catch(() => this.signal.throwIfAborted());
    const outcome = await resharding.stopWriting(this.#limitMs);
    await this.#conclude(outcome, (status) => recordSide(status, resharding.live, true));
  }

  async #restoreWriting(resharding: SyncedResharding): Promise<void> {
    await resharding.restoreWriting();
    await this.#record((status) => recordSide(status, resharding.live, false));
    this.#gateIsClosed = false;
  }

  async #switchTo(side: Side, resharding: SyncedResharding): Promise<void> {
    const { cache } = this.context;
    const { database } = this.plan;
    const lagging = await laggingReplica(cache, this.plan, side, this.#withinLimit());
    if (lagging) return this.#conclude(lagging, () => {});
    // A proxy that has not even reached the present Topology would only make the others hold writes in vain.
    const late = await awaitDrained(cache, database, liveTopology(cache, database)?.version ?? 0, this.#withinLimit());
    this.isSwitching = true;
    try {
      const outcome: Outcome = late
        ? { done: false, reason: 'NotDrained', message: late }
        : await resharding.switchTo(side, this.#traffic(), this.#limitMs);
      await this.#conclude(outcome, (status, pauseMilliseconds) => {
        status.cutOver = { attempts: status.cutOver?.attempts ?? 1, pauseMilliseconds, time: new Date().toISOString() };
      });
    } finally {
      this.isSwitching = false;
      this.wake();
    }
  }

  async #conclude(outcome: Outcome, onDone: (status: ReshardingJobStatus, pauseMs: number) => void): Promise<void> {
    const { nextMs } = this.#putOff;
    this.#putOff = outcome.done
      ? { until: 0, nextMs: FIRST_PUT_OFF_MS }
      : { until: performance.now() + nextMs, nextMs: Math.min(2 * nextMs, LAST_PUT_OFF_MS) };
    await this.#record((status) => {
      const putOff = outcome.done ? undefined : { reason: outcome.reason, message: outcome.message };
      if (putOff || status.cutOver) status.cutOver = { attempts: 0, ...status.cutOver, putOff };
      if (outcome.done) onDone(status, Math.round(outcome.pauseMilliseconds));
    });
  }

  #withinLimit(): AbortSignal {
    return withTimeLimit(this.signal, this.#limitMs);
  }

  #traffic(): ClaimedTraffic {
    const { context, job, signal } = this;
    return new ClaimedTraffic({ cache: context.cache, job, signal, limitMs: this.#limitMs, record: this.#record });
  }

  readonly #record = (change: (status: ReshardingJobStatus) => void): Promise<WantedClaim> =>
    this.inPass(async ({ status }) => {
      change(status);
      return status.claim ?? claimOf(status);
    });
}
