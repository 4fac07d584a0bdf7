import type { Claim } from '../../api/claim.ts';
import type { RalKind } from '../../api/kinds.ts';
import type { Context } from '../reconciler.ts';
import { isRuleHold } from './vacancies.ts';

/** Outlasts a usual hold, and the rush of the writes that it kept waiting. */
const HUSH_MS = 250;

/**
 * Puts off the passes that follow a plan, for a moment after a cut-over's hold begins or ends. Their status writes and
 * Events would compete with the few requests that the held writes are waiting for.
 */
export class Hush {
  readonly #enqueue: Context['enqueue'];
  #holds = '';
  #timer: NodeJS.Timeout | undefined;
  readonly #owed: [RalKind, string][] = [];

  constructor(enqueue: Context['enqueue']) {
    this.#enqueue = enqueue;
  }

  get isOn(): boolean {
    return this.#timer !== undefined;
  }

  notePlanned(claims: readonly Claim[] = []): void {
    const holds = claims
      .filter((claim) => claim.gate === 'Hold' && claim.attempt !== undefined && !isRuleHold(claim))
      .map(({ job, attempt }) => `${job} ${attempt}`)
      .join();
    if (holds === this.#holds) return;
    this.#holds = holds;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#end(), HUSH_MS).unref();
  }

  enqueue(kind: RalKind, name: string): void {
    if (this.isOn) this.#owed.push([kind, name]);
    else this.#enqueue(kind, name);
  }

  #end(): void {
    this.#timer = undefined;
    for (const [kind, name] of this.#owed.splice(0)) this.#enqueue(kind, name);
  }
}
