import { setMaxListeners } from 'node:events';
import { messageOf } from '../api/errors.ts';
import type { Lease } from '../api/kinds.ts';
import type { Logger } from '../runtime/log.ts';
import { pause } from '../runtime/signals.ts';
import { failedWith, type Store } from './store.ts';

export interface LeaseOptions {
  /** Distinct for each process. */
  identity: string;
  /** How long others wait for a holder that has gone silent. It gives up after two thirds of that. */
  durationSeconds: number;
  /** Where it can be known that a holder has died, its Leases need not run out. */
  hasEnded?: (identity: string) => boolean | undefined;
}

/** A Lease does not fence: a frozen holder hears of its loss only when it wakes. */
export interface HeldLease {
  /** Aborts when the Lease is lost or released. */
  readonly signal: AbortSignal;
  /** Whether nobody else can hold it yet. It asks the clocks, so it is right in a process that has just woken. */
  isCertain(): boolean;
  /** Call it once the work has stopped, after a loss too. `remove` deletes a Lease that nobody needs again. */
  release(options?: { remove?: boolean }): Promise<void>;
}

const microTime = (): string => new Date().toISOString().replace('Z', '000Z');
const retryMsOf = ({ durationSeconds }: LeaseOptions): number => (durationSeconds * 2000) / 15;

class Holding implements HeldLease {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #options: LeaseOptions;
  readonly #onRelease: () => void;
  readonly #ended = new AbortController();
  readonly #renewals: Promise<void>;
  readonly signal = this.#ended.signal;
  #lease: Lease;
  #deadline?: NodeJS.Timeout;
  /** By both clocks, as the steady one stands still while a machine sleeps. */
  #certainUntil = { steady: 0, wall: 0 };
  #released?: Promise<void>;

  constructor(store: Store, log: Logger, options: LeaseOptions, lease: Lease, sentAt: number, onRelease: () => void) {
    this.#store = store;
    this.#log = log;
    this.#options = options;
    this.#lease = lease;
    this.#onRelease = onRelease;
    setMaxListeners(0, this.signal);
    this.#extend(sentAt);
    this.#renewals = this.#keepRenewing();
  }

  isCertain(): boolean {
    const { steady, wall } = this.#certainUntil;
    return !this.signal.aborted && performance.now() < steady && Date.now() < wall;
  }

  release({ remove = false } = {}): Promise<void> {
    this.#released ??= this.#handBack(remove).finally(this.#onRelease);
    return this.#released;
  }

  async #handBack(remove: boolean): Promise<void> {
    const { name } = this.#lease.metadata;
    this.#end(`The Lease ${name} was released.`);
    await this.#renewals;
    try {
      const lease = await this.#store.get('Lease', name);
      if (lease?.spec.holderIdentity !== this.#options.identity) return;
      if (remove) await this.#store.delete('Lease', name);
      else await this.#store.update({ ...lease, spec: { ...lease.spec, holderIdentity: undefined } });
    } catch (error) {
      this.#log.warn(`Cannot release the Lease ${name}, so it will run out: ${messageOf(error)}`);
    }
  }

  async #keepRenewing(): Promise<void> {
    for (;;) {
      await pause(retryMsOf(this.#options), this.signal);
      if (this.signal.aborted) return;
      await this.#renew().catch((error) => this.#log.debug(`Cannot renew a Lease: ${messageOf(error)}`));
    }
  }

  async #renew(): Promise<void> {
    const sentAt = performance.now();
    try {
      this.#lease = await this.#store.update({ ...this.#lease, spec: { ...this.#lease.spec, renewTime: microTime() } });
      // After a machine's sleep the timer is not due yet, and others may have gone on meanwhile.
      if (this.isCertain()) this.#extend(sentAt);
      else this.#lose('it could not be renewed in time');
    } catch (error) {
      if (!failedWith(error, 'Conflict', 'NotFound')) throw error;
      // An earlier renewal may have arrived although its answer did not.
      const present = await this.#store.get('Lease', this.#lease.metadata.name);
      if (present?.spec.holderIdentity === this.#options.identity) this.#lease = present;
      else this.#lose('it was taken or deleted');
    }
  }

  /** Counts from when the write was sent, which is before anyone else can have seen it. */
  #extend(sentAt: number): void {
    clearTimeout(this.#deadline);
    if (this.signal.aborted) return;
    const left = sentAt + (this.#options.durationSeconds * 2000) / 3 - performance.now();
    this.#certainUntil = { steady: performance.now() + left, wall: Date.now() + left };
    this.#deadline = setTimeout(() => this.#lose('it could not be renewed in time'), Math.max(0, left));
  }

  #lose(cause: string): void {
    const message = `The Lease ${this.#lease.metadata.name} is lost: ${cause}.`;
    if (!this.signal.aborted) this.#log.warn(message);
    this.#end(message);
  }

  #end(message: string): void {
    clearTimeout(this.#deadline);
    this.#ended.abort(new Error(message));
  }
}

/** The Leases of one process. */
export class Leases {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #options: LeaseOptions;
  readonly #claims = new Map<string, Promise<HeldLease | undefined>>();
  readonly #observed = new Map<string, { version?: string; since: number }>();
  /** How often to try for a Lease that another holds. */
  readonly retryMs: number;

  constructor(store: Store, log: Logger, options: LeaseOptions) {
    this.#store = store;
    this.#log = log;
    this.#options = options;
    this.retryMs = retryMsOf(options);
  }

  /**
   * The Lease, if it is free, has run out or is held here already; from then on it is renewed. One that was lost
   * cannot be had again until it is released, so that new work never overlaps the old.
   */
  async tryAcquire(name: string): Promise<HeldLease | undefined> {
    const claim = this.#claims.get(name) ?? this.#acquire(name);
    this.#claims.set(name, claim);
    let held: HeldLease | undefined;
    try {
      held = await claim;
    } finally {
      if (!held && this.#claims.get(name) === claim) this.#claims.delete(name);
    }
    return held?.signal.aborted ? undefined : held;
  }

  /** Whether a holder is known to have died. */
  hasEnded(identity: string): boolean {
    return this.#options.hasEnded?.(identity) === true;
  }

  /** In seconds. */
  durationOf({ spec }: Pick<Lease, 'spec'>): number {
    return spec.leaseDurationSeconds ?? this.#options.durationSeconds;
  }

  async releaseAll(): Promise<void> {
    await Promise.allSettled([...this.#claims.values()].map(async (claim) => (await claim)?.release()));
  }

  async #acquire(name: string): Promise<HeldLease | undefined> {
    const present = await this.#store.get('Lease', name);
    if (present && !this.#isFree(present)) return undefined;
    const spec = {
      holderIdentity: this.#options.identity,
      leaseDurationSeconds: Math.ceil(this.#options.durationSeconds),
      acquireTime: microTime(),
      renewTime: microTime(),
      leaseTransitions: present ? (present.spec.leaseTransitions ?? 0) + 1 : 0,
    };
    const sentAt = performance.now();
    try {
      const lease = await (present
        ? this.#store.update({ ...present, spec })
        : this.#store.create<Lease>({ apiVersion: 'coordination.k8s.io/v1', kind: 'Lease', metadata: { name }, spec }));
      this.#observed.delete(name);
      return new Holding(this.#store, this.#log, this.#options, lease, sentAt, () => this.#claims.delete(name));
    } catch (error) {
      if (failedWith(error, 'AlreadyExists', 'Conflict', 'NotFound')) return undefined;
      throw error;
    }
  }

  /** Clocks differ, so a Lease runs out when it has stood still for its duration on this process's own clock. */
  #isFree({ metadata: { name, resourceVersion }, spec }: Lease): boolean {
    const holder = spec.holderIdentity;
    if (!holder || holder === this.#options.identity || this.hasEnded(holder)) return true;
    const observed = this.#observed.get(name);
    if (observed && observed.version === resourceVersion) {
      return performance.now() - observed.since > 1000 * this.durationOf({ spec });
    }
    this.#observed.set(name, { version: resourceVersion, since: performance.now() });
    return false;
  }
}
