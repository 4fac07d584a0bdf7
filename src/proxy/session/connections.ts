import type { Backend, Listener } from '../backend/backend.ts';
import type { Pool } from '../backend/pool.ts';
import type { Pools } from '../backend/pools.ts';
import { SqlError } from '../errors.ts';
import type { Unit } from '../node/view.ts';
import type { Settings } from './settings.ts';
import type { Transaction } from './transaction.ts';

/** How long a reply that nobody wants may take before its statement is cancelled. */
const PATIENCE_MS = 50;

interface Holding {
  backend: Backend;
  pool: Pool;
}

/** The backend connections that one client holds: for a statement, a transaction or, when pinned, for good. */
export class Connections {
  readonly #pools: Pools;
  readonly #settings: Settings;
  readonly #listener: Listener;
  readonly #onRest: () => void;
  /** By unit name, so that a transaction keeps its connection through a change of password or address. */
  readonly #held = new Map<string, Holding>();
  readonly #lastUsed = new Map<string, Backend>();
  readonly #pinned = new Set<Backend>();
  readonly #arriving = new Set<Promise<unknown>>();
  #interruption: AbortController | undefined;
  transaction: Transaction | undefined;
  /** The one that got the last request of a statement. */
  latest: Backend | undefined;

  /** `onRest` hears when no statement or transaction is open any more. */
  constructor(pools: Pools, settings: Settings, listener: Listener, onRest: () => void) {
    this.#onRest = onRest;
    this.#pools = pools;
    this.#settings = settings;
    this.#listener = listener;
  }

  get count(): number {
    return this.#held.size;
  }

  get hasPinned(): boolean {
    return this.#pinned.size > 0;
  }

  isPinned(backend: Backend): boolean {
    return this.#pinned.has(backend);
  }

  /** Aborts when the present statement is cancelled. */
  get signal(): AbortSignal {
    this.#interruption ??= new AbortController();
    return this.#interruption.signal;
  }

  /** The client's connection to the unit: idle, with its settings, in its transaction. No promise on the hot path. */
  acquire(unit: Unit): Backend | Promise<Backend> {
    this.#interruption?.signal.throwIfAborted();
    const backend = this.#held.get(unit.endpoint.unit)?.backend ?? this.#takeIdle(unit);
    const { transaction } = this;
    const isReady = backend && (transaction ? transaction.isReady(backend) : this.#settings.areOn(backend));
    if (isReady && !backend.isBusy) return backend;
    const arrival = this.#makeReady(unit, backend);
    const arrived = (): boolean => this.#arriving.delete(arrival);
    this.#arriving.add(arrival);
    arrival.then(arrived, arrived);
    return arrival;
  }

  pin(backend: Backend): void {
    this.#pinned.add(backend);
  }

  cancel(): void {
    this.#interruption ??= new AbortController();
    this.#interruption.abort(new SqlError('57014', 'canceling statement due to user request'));
    for (const { backend } of this.#held.values()) backend.cancel();
  }

  /** A cancel request that came too late must not hit the next statement. */
  forgetCancellation(): void {
    if (this.#interruption?.signal.aborted) this.#interruption = undefined;
  }

  get isSettled(): boolean {
    for (const { backend } of this.#held.values()) if (backend.isBusy) return false;
    return this.#arriving.size === 0;
  }

  /** Waits out every open request. With `mayCancel`, which would fail a transaction, not for long. */
  async settle(mayCancel: boolean): Promise<void> {
    // A request that is cancelled before the server has begun it goes on, so the cancelling is repeated.
    const timer = mayCancel ? setInterval(() => this.cancel(), PATIENCE_MS) : undefined;
    while (!this.isSettled) {
      await Promise.allSettled([...this.#arriving]);
      await Promise.all([...this.#held.values()].map(({ backend }) => backend.settle()));
    }
    clearInterval(timer);
    this.forgetCancellation();
  }

  /** Gives back what no transaction or pin needs. The connections must be settled. */
  release(): void {
    for (const [name, { backend, pool }] of this.#held) {
      if (this.#pinned.has(backend) || this.transaction?.has(backend)) continue;
      this.#held.delete(name);
      pool.release(backend);
    }
    if (!this.transaction) this.#onRest();
  }

  /** Closing is the sure way to end what they were pinned for. */
  dropPinned(): void {
    for (const backend of this.#pinned) {
      backend.listener = undefined;
      backend.destroy();
    }
    this.#pinned.clear();
  }

  #hold(unit: Unit, pool: Pool, backend: Backend): Backend {
    this.#held.set(unit.endpoint.unit, { backend, pool });
    this.#lastUsed.set(unit.endpoint.unit, backend);
    backend.listener = this.#listener;
    return backend;
  }

  #takeIdle(unit: Unit): Backend | undefined {
    const pool = this.#pools.of(unit);
    const backend = pool.takeIdle(this.#lastUsed.get(unit.endpoint.unit));
    return backend && this.#hold(unit, pool, backend);
  }

  async #makeReady(unit: Unit, found: Backend | undefined): Promise<Backend> {
    const pool = this.#pools.of(unit);
    const backend = found ?? this.#hold(unit, pool, await pool.wait(this.signal));
    if (backend.isBusy) await backend.settle();
    const { transaction } = this;
    if (transaction?.isReady(backend)) return backend;
    // The client has been told of all this before, or it is another client's business.
    backend.listener = undefined;
    try {
      if (!transaction?.has(backend) && !this.#settings.areOn(backend))
        await this.#settings.putOn(backend, this.#pools.isPeer(unit));
      await transaction?.makeReady(backend, unit);
    } finally {
      backend.listener = this.#listener;
    }
    this.#interruption?.signal.throwIfAborted();
    return backend;
  }
}
