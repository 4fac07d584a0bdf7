import { ENGINE_CONFIG_NAME, JOB_RULE_FIELDS, type JobSettings, jobSettings } from '../../api/engine-config.ts';
import { StalledError } from '../../api/errors.ts';
import { type Job, wordOf } from '../../api/jobs.ts';
import { pause } from '../../runtime/signals.ts';
import { announce } from '../events.ts';
import type { Pass } from '../pass.ts';
import type { Context } from '../reconciler.ts';
import type { CheckRuns } from './check-runs.ts';
import type { RunProgress } from './progress.ts';

const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 30_000;

export interface RunnerOptions<J extends Job, Plan> {
  context: Context;
  /** As it was when the runner was made. */
  job: J;
  plan: Plan;
  checks: CheckRuns;
}

const milestone = ({ stage, chunksCopied, matchedAt }: RunProgress): string => `${stage} ${chunksCopied} ${matchedAt}`;

/** Keeps one job's work going between reconcile passes, and starts it again after a failure. It writes no resource. */
export abstract class Runner<J extends Job = Job, Plan = unknown> {
  readonly plan: Plan;
  abstract readonly progress: RunProgress;
  protected readonly context: Context;
  protected readonly job: J;
  protected readonly checks: CheckRuns;
  readonly #stopping = new AbortController();
  protected readonly signal = this.#stopping.signal;
  /** When the target was last known to lack nothing. Unset unless the job is following. */
  protected currentAt: number | undefined;
  #done: Promise<void> = Promise.resolve();
  #failure: { error: unknown; milestone: string } | undefined;
  #retry = new AbortController();
  #request: { answer(pass: Pass<J>): Promise<void>; refuse(): void } | undefined;
  /** An attempt has come to its end without a failure, so there will be no other. */
  isDone = false;

  constructor({ context, job, plan, checks }: RunnerOptions<J, Plan>) {
    this.context = context;
    this.job = job;
    this.plan = plan;
    this.checks = checks;
  }

  /** The whole work, from its checkpoint. It must end soon after `signal` aborts. */
  protected abstract attempt(): Promise<void>;

  start(permit: AbortSignal): void {
    if (permit.aborted) this.#stopping.abort();
    permit.addEventListener('abort', () => this.#stopping.abort(), { signal: this.signal });
    this.signal.addEventListener('abort', () => {
      this.#retry.abort();
      this.#request?.refuse();
    });
    this.#done = this.#keepRunning();
  }

  /** The last failure, until a new attempt has got past it. */
  get failure(): unknown {
    return this.#failure?.milestone === milestone(this.progress) ? this.#failure.error : undefined;
  }

  get lagSeconds(): number | undefined {
    return this.currentAt === undefined ? undefined : Math.floor((performance.now() - this.currentAt) / 1000);
  }

  retryNow(): void {
    this.#failure = undefined;
    this.#retry.abort();
  }

  stop(): Promise<void> {
    this.#stopping.abort();
    return this.#done;
  }

  /** Takes the step that the work waits for, if there is one. If the step throws, it is put to the next pass too. */
  async answer(pass: Pass<J>): Promise<void> {
    await this.#request?.answer(pass);
  }

  /** Has a pass take a step that must be on the job's record before the work goes on. It replaces one not yet taken. */
  protected inPass<T>(step: (pass: Pass<J>) => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const refuse = (): void => {
        this.#request = undefined;
        reject(new Error('The job was stopped.'));
      };
      const answer = async (pass: Pass<J>): Promise<void> => {
        const result = await step(pass);
        await pass.save();
        if (this.#request?.answer === answer) this.#request = undefined;
        resolve(result);
      };
      this.#request = { answer, refuse };
      if (this.signal.aborted) refuse();
      else this.wake();
    });
  }

  /** Asks for a pass now. Progress needs no asking. */
  protected wake(): void {
    this.context.enqueue(this.job.kind, this.job.metadata.name);
  }

  /** The databases answer again, so a failure that needed no person is over. */
  protected reconnected(): void {
    if (!(this.#failure?.error instanceof StalledError)) this.#failure = undefined;
  }

  protected readonly settings = (): JobSettings =>
    jobSettings(this.context.cache.get('EngineConfig', ENGINE_CONFIG_NAME)?.spec[JOB_RULE_FIELDS[wordOf(this.job)]]);

  /** Logs a warning, and makes an Event of it. */
  protected readonly notify = (reason: string, message: string): void => {
    this.#failure = undefined;
    void announce(this.context, this.job, { type: 'Warning', reason, message });
  };

  async #keepRunning(): Promise<void> {
    let delay = FIRST_RETRY_MS;
    while (!this.signal.aborted) {
      const startedAt = performance.now();
      const error = await this.attempt().catch((failure: unknown) => failure);
      this.currentAt = undefined;
      this.checks.interrupt();
      if (this.signal.aborted) return;
      if (error === undefined) {
        this.isDone = true;
        this.wake();
        return;
      }
      this.#failure = { error, milestone: milestone(this.progress) };
      if (performance.now() - startedAt > LAST_RETRY_MS && !(error instanceof StalledError)) delay = FIRST_RETRY_MS;
      this.#retry = new AbortController();
      await pause(delay, this.#retry.signal);
      delay = Math.min(2 * delay, LAST_RETRY_MS);
    }
  }
}
