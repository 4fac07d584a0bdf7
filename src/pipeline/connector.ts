import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Session, SessionOptions } from '../database/dialect.ts';
import { dialectOf } from '../database/dialects.ts';
import type { Endpoint } from '../database/endpoint.ts';
import { type JobIdentity, runnerScope } from './plan.ts';

const namePrefix = (scope: string): string => `ral:${scope}:`;

/** Ends the sessions of earlier runs. `scope` is a job's id, or its `runnerScope`. */
export function evictOtherRunners(session: Session, scope: string): Promise<void> {
  return session.dialect.evictOtherRunners(session, namePrefix(scope));
}

/** The one for this unit, among sessions or endpoints. */
export function forUnit<Item extends { unit: string }>(items: readonly Item[], unit: string): Item {
  const item = items.find((candidate) => candidate.unit === unit);
  if (!item) throw new Error(`Storage unit ${unit} is not among those of this job.`);
  return item;
}

/** Opens sessions that all end together: at `close`, or when the signal aborts. */
export class Connector {
  readonly options: SessionOptions;
  readonly #controller = new AbortController();

  private constructor(name: string, parent: AbortSignal) {
    const { signal } = this.#controller;
    this.options = { name, signal };
    setMaxListeners(0, signal);
    if (parent.aborted) this.close();
    else parent.addEventListener('abort', () => this.close(), { signal });
  }

  static forRun(job: JobIdentity, signal: AbortSignal): Connector {
    return new Connector(namePrefix(runnerScope(job)) + randomBytes(4).toString('hex'), signal);
  }

  /** For work that changes nothing, and that no job evicts. */
  static forLooking(signal: AbortSignal): Connector {
    return Connector.forRun({ id: 'monitor', incarnation: '' }, signal);
  }

  /** For sessions that end sooner than the rest of the run. */
  child(): Connector {
    return new Connector(this.options.name, this.signal);
  }

  /** A child with a name of its own, by which the rest of the run can evict its sessions. */
  branch(): Connector {
    return new Connector(`${this.options.name}+`, this.signal);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  async open(endpoint: Endpoint): Promise<Session> {
    return dialectOf(endpoint).open(endpoint, this.options);
  }

  openAll(endpoints: readonly Endpoint[]): Promise<Session[]> {
    return Promise.all(endpoints.map((endpoint) => this.open(endpoint)));
  }

  /** Runs the work, then closes. */
  async during<T>(work: (connector: Connector) => Promise<T>): Promise<T> {
    try {
      return await work(this);
    } finally {
      this.close();
    }
  }

  close(): void {
    this.#controller.abort();
  }
}
