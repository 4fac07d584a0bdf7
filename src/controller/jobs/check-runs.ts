import type { CheckMethod } from '../../api/consistency-check.ts';
import { StalledError } from '../../api/errors.ts';
import type { CheckProgress, Comparison as TableComparison } from '../../pipeline/check.ts';

type Comparison = Pick<TableComparison, 'compare' | 'close'>;

export interface CheckRun {
  readonly method: CheckMethod;
  readonly onEnd: () => void;
  progress: CheckProgress;
  /** Once it has begun: when, by `performance.now()`, and how many rows were checked before. */
  began?: { at: number; rows: number };
  ending?: 'compared' | StalledError;
}

/** The checks that are asked of one job. They run one at a time, beside the job's rounds. */
export class CheckRuns {
  readonly #runs = new Map<string, CheckRun>();
  #active: { run: CheckRun; comparison: Comparison } | undefined;
  #failure: unknown;

  /** Asks for a check, unless it is known. */
  want(uid: string, wanted: CheckRun): CheckRun {
    const run = this.#runs.get(uid) ?? wanted;
    this.#runs.set(uid, run);
    return run;
  }

  get(uid: string): CheckRun | undefined {
    return this.#runs.get(uid);
  }

  drop(uid: string): void {
    if (this.#active && this.#active.run === this.#runs.get(uid)) this.interrupt();
    this.#runs.delete(uid);
  }

  /** The running check stops at its last whole chunk. */
  interrupt(): void {
    this.#active?.comparison.close();
    this.#active = undefined;
    this.#failure = undefined;
  }

  /** Begins the next check, if none is running. A check's lost connection is thrown here, as the job's own. */
  async advance(sides: { compare(): Promise<Comparison> }): Promise<void> {
    if (this.#failure) throw this.#failure;
    const [uid, run] = [...this.#runs].find(([, { ending }]) => !ending) ?? [];
    if (this.#active || uid === undefined || !run) return;
    const comparison = await sides.compare();
    this.#active = { run, comparison };
    if (this.#runs.get(uid) === run) void this.#compare(run, comparison);
    else this.interrupt();
  }

  async #compare(run: CheckRun, comparison: Comparison): Promise<void> {
    run.began = { at: performance.now(), rows: run.progress.rowsChecked };
    const isCurrent = (): boolean => this.#active?.comparison === comparison;
    try {
      for await (const progress of comparison.compare(run.method, run.progress)) {
        if (!isCurrent()) return;
        run.progress = progress;
        if (progress.resumeFrom === undefined) run.ending = 'compared';
      }
    } catch (error) {
      if (!isCurrent()) return;
      if (!(error instanceof StalledError)) {
        this.#failure = error;
        return;
      }
      run.ending = error;
    }
    if (isCurrent()) this.interrupt();
    run.onEnd();
  }
}
