import { setTimeout as sleep } from 'node:timers/promises';
import { testSignal } from '../support/resources.ts';

/** How long anything may take once no new fault comes. A job's pause between attempts grows to a minute. */
const PATIENCE_MS = 150_000;
const POLL_MS = 100;

/** The history of a run, and its waits. Each of those ends with the test. */
export class Journal {
  readonly lines: string[] = [];
  readonly #signal = testSignal();
  #lastFault = 0;

  constructor(readonly echo?: (line: string) => void) {}

  note(text: string) {
    const line = `${new Date().toISOString()} ${text}`;
    this.lines.push(line);
    this.echo?.(line);
  }

  noteFault(text: string) {
    this.#lastFault = performance.now();
    this.note(text);
  }

  /** Asks until the answer is truthy. An error counts as a no, as any server may be down. */
  async until(what: string, look, pollMs = POLL_MS) {
    const start = performance.now();
    for (;;) {
      this.#signal.throwIfAborted();
      let cause = '';
      try {
        const answer = await look();
        if (answer) return answer;
      } catch (error) {
        cause = `: ${error.message}`;
      }
      if (performance.now() - Math.max(start, this.#lastFault) > PATIENCE_MS) {
        throw new Error(`Waited in vain until ${what}${cause}`);
      }
      await sleep(pollMs);
    }
  }

  async within(what: string, work: Promise<unknown>) {
    let settled = false;
    const settle = () => {
      settled = true;
    };
    work.then(settle, settle);
    await this.until(what, () => settled, 20);
    return work;
  }
}
