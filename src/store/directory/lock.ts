import { randomUUID } from 'node:crypto';
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasEnded, PROCESS_IDENTITY } from '../../runtime/process-identity.ts';
import { StoreError } from '../store.ts';

const PATIENCE_MS = 30_000;
/** A write takes milliseconds, so a claim this old from a process that cannot be seen is a dead one's. */
const FOREIGN_CLAIM_MS = 20_000;

/**
 * Mutual exclusion between processes, any of which may be killed. Each contender writes a claim of its own and
 * then lists the folder; it holds the lock if no other claim is alive. Node has no flock, and a single lock
 * file cannot be broken without a race.
 */
export class DirectoryLock {
  readonly #folder: string;
  readonly #claim = `${PROCESS_IDENTITY}.${randomUUID()}`;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(folder: string) {
    this.#folder = folder;
  }

  hold<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(async () => {
      try {
        await this.#acquire();
        return await work();
      } finally {
        this.#remove(this.#claim);
      }
    });
    this.#queue = result.catch(() => undefined);
    return result;
  }

  async #acquire(): Promise<void> {
    const deadline = performance.now() + PATIENCE_MS;
    for (;;) {
      writeFileSync(join(this.#folder, this.#claim), '');
      const rival = readdirSync(this.#folder).find((claim) => claim !== this.#claim && !this.#removeIfDead(claim));
      if (rival === undefined) return;
      this.#remove(this.#claim);
      if (performance.now() > deadline) {
        const pid = Number.parseInt(rival, 10);
        throw new StoreError('Unavailable', `Process ${pid} keeps ${this.#folder} locked. Resume it or end it.`);
      }
      await sleep(1 + Math.random() * 10);
    }
  }

  #removeIfDead(claim: string): boolean {
    const written = statSync(join(this.#folder, claim), { throwIfNoEntry: false })?.mtimeMs;
    if (written === undefined) return true;
    const dead = hasEnded(claim.split('.')[0] ?? '') ?? Date.now() - written > FOREIGN_CLAIM_MS;
    if (dead) this.#remove(claim);
    return dead;
  }

  #remove(claim: string): void {
    rmSync(join(this.#folder, claim), { force: true });
  }
}
