import { setTimeout } from 'node:timers/promises';
import type { JobSettings } from '../api/engine-config.ts';

/** How soon a wait notices that its limit was changed. */
const RECHECK_MILLISECONDS = 100;

class RateLimit {
  readonly #perSecond: () => number | undefined;
  #owed = 0;
  #paid = 0;
  #paidAt = performance.now();

  constructor(perSecond: () => number | undefined) {
    this.#perSecond = perSecond;
  }

  async take(amount: number, signal: AbortSignal): Promise<void> {
    this.#pay();
    this.#owed += amount;
    const due = this.#owed;
    for (let rate = this.#pay(); rate !== undefined && this.#paid < due; rate = this.#pay()) {
      await setTimeout(Math.min(RECHECK_MILLISECONDS, ((due - this.#paid) / rate) * 1000), undefined, { signal });
    }
  }

  /** Idle time earns at most a moment's credit, which covers the work between two takes. */
  #pay(): number | undefined {
    const [rate, now] = [this.#perSecond(), performance.now()];
    const earned = rate === undefined ? this.#owed : this.#paid + (rate * (now - this.#paidAt)) / 1000;
    this.#paid = Math.min(earned, this.#owed + ((rate ?? 0) * RECHECK_MILLISECONDS) / 1000);
    this.#paidAt = now;
    return rate;
  }
}

/** Holds one job to its rule, which may change at any time. */
export class Throttle {
  readonly settings: () => JobSettings;
  /** Set while applications are waiting for the job. */
  lifted = false;
  readonly #signal: AbortSignal;
  readonly #reads = new RateLimit(() => (this.lifted ? undefined : this.settings().read.qps));
  readonly #writes = new RateLimit(() => (this.lifted ? undefined : this.settings().write.tps));
  readonly #waitingWriters: (() => void)[] = [];
  #writers = 0;

  constructor(settings: () => JobSettings, signal: AbortSignal) {
    this.settings = settings;
    this.#signal = signal;
  }

  read(rows: number): Promise<void> {
    return this.#reads.take(rows / this.settings().read.batchSize, this.#signal);
  }

  async write(work: () => Promise<void>): Promise<void> {
    await this.#writes.take(1, this.#signal);
    while (!this.lifted && this.#writers >= this.settings().write.workerThread) {
      await new Promise<void>((resolve) => this.#waitingWriters.push(resolve));
    }
    this.#writers++;
    try {
      await work();
    } finally {
      this.#writers--;
      for (const wake of this.#waitingWriters.splice(0)) wake();
    }
  }
}

/** Runs tasks as they are produced, no more at once than the present limit. The first failure ends it. */
export async function runLimited(
  tasks: AsyncIterable<() => Promise<void>> | Iterable<() => Promise<void>>,
  limit: () => number,
): Promise<void> {
  const running = new Set<Promise<void>>();
  for await (const task of tasks) {
    while (running.size >= limit())
      await Promise.race([...running, setTimeout(10 * RECHECK_MILLISECONDS, 0, { ref: false })]);
    // A failed task stays in the set, so that the next wait throws.
    const started: Promise<void> = task().then(() => void running.delete(started));
    started.catch(() => {});
    running.add(started);
    await Promise.race([...running, undefined]);
  }
  await Promise.all(running);
}
