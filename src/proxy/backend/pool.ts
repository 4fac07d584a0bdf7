import { DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS } from '../../api/storage-unit.ts';
import { SqlError } from '../errors.ts';
import type { Unit } from '../node/view.ts';
import type { Backend } from './backend.ts';

/** A connection costs a reset when it changes hands, so one that was just used is left to its client if others can be had. */
const RESERVED_MS = 100;

/** PostgreSQL's SQLSTATE, and MySQL's numbers. */
const TOO_MANY_CONNECTIONS: unknown[] = ['53300', 1040, 1203, 1226];

function isServerFull(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code, errno, cause } = error as NodeJS.ErrnoException;
  return TOO_MANY_CONNECTIONS.includes(code) || TOO_MANY_CONNECTIONS.includes(errno) || isServerFull(cause);
}

interface Waiter {
  resolve: (backend: Backend) => void;
  reject: (error: unknown) => void;
}

export interface PoolUsage {
  open: number;
  idle: number;
  waiting: number;
}

/** The connections to one unit. */
export class Pool {
  readonly #unit: Unit;
  readonly #connect: () => Promise<Backend>;
  /** Longest idle first. */
  readonly #idle = new Set<Backend>();
  readonly #waiters = new Set<Waiter>();
  #open = 0;
  #opening = 0;

  constructor(unit: Unit, connect: () => Promise<Backend>) {
    this.#unit = unit;
    this.#connect = connect;
  }

  get size(): number {
    return this.#open + this.#opening;
  }

  get usage(): PoolUsage {
    return { open: this.#open, idle: this.#idle.size, waiting: this.#waiters.size };
  }

  /** An idle connection, best the one that the client had before. */
  takeIdle(preferred: Backend | undefined): Backend | undefined {
    if (preferred && this.#idle.delete(preferred) && !preferred.isDead) return preferred;
    for (const oldest of this.#idle) {
      const reserved = performance.now() - oldest.idleSince < RESERVED_MS;
      if (reserved && this.size < this.#unit.pool.maxSize) return undefined;
      this.#idle.delete(oldest);
      if (!oldest.isDead) return oldest;
    }
    return undefined;
  }

  /** A new connection, or the next that is released. First come, first served. */
  async wait(signal: AbortSignal): Promise<Backend> {
    signal.throwIfAborted();
    const { endpoint, pool } = this.#unit;
    const waiter = {} as Waiter;
    const served = new Promise<Backend>((resolve, reject) => Object.assign(waiter, { resolve, reject }));
    const giveUp = (reason: unknown): void => void (this.#waiters.delete(waiter) && waiter.reject(reason));
    const cancelled = (): void => giveUp(signal.reason);
    const timer = setTimeout(() => {
      const hint = `All ${pool.maxSize} are in use, or the server does not answer. See pool.maxSize of the StorageUnit.`;
      giveUp(new SqlError('53300', `timed out waiting for a connection to storage unit ${endpoint.unit}`, { H: hint }));
    }, endpoint.connection.timeoutMilliseconds ?? DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS);
    signal.addEventListener('abort', cancelled);
    this.#waiters.add(waiter);
    this.#grow();
    try {
      return await served;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', cancelled);
    }
  }

  release(backend: Backend): void {
    backend.listener = undefined;
    backend.idleSince = performance.now();
    if (backend.isDead || backend.isBusy || backend.status !== 'I') backend.destroy();
    else if (this.#isOld(backend, backend.idleSince)) backend.close();
    else if (this.#waiters.size > 0) this.#nextWaiter()?.resolve(backend);
    else this.#idle.add(backend);
  }

  /** Closes the connections that have been idle or open for too long. */
  sweep(): void {
    const now = performance.now();
    const { minSize, idleTimeoutMilliseconds: patience } = this.#unit.pool;
    let spare = this.#open - minSize;
    for (const backend of this.#idle) {
      const unwanted = spare > 0 && patience > 0 && now - backend.idleSince > patience;
      if (!unwanted && !this.#isOld(backend, now)) continue;
      spare--;
      this.#idle.delete(backend);
      backend.close();
    }
  }

  #isOld(backend: Backend, now: number): boolean {
    const { maxLifetimeMilliseconds: lifetime } = this.#unit.pool;
    return lifetime > 0 && now - backend.openedAt > lifetime;
  }

  #nextWaiter(): Waiter | undefined {
    const [first] = this.#waiters;
    if (first) this.#waiters.delete(first);
    return first;
  }

  #grow(): void {
    while (this.#opening < this.#waiters.size && this.size < this.#unit.pool.maxSize) void this.#openOne();
  }

  /** A server that is out of connections still serves those that are open. */
  #makeDo(error: unknown): void {
    const isFull = isServerFull(error) && this.#open > 0;
    const [spare] = this.#idle;
    if (!isFull) {
      this.#nextWaiter()?.reject(error);
      this.#grow();
    } else if (spare && this.#idle.delete(spare)) this.release(spare);
  }

  async #openOne(): Promise<void> {
    this.#opening++;
    try {
      const backend = await this.#connect().finally(() => this.#opening--);
      this.#open++;
      void backend.closed.then(() => {
        this.#open--;
        this.#idle.delete(backend);
        this.#grow();
      });
      this.release(backend);
    } catch (error) {
      this.#makeDo(error);
    }
  }
}
