import type { Claim } from '../../api/claim.ts';
import type { Links } from '../../database/links.ts';
import type { LiveDatabase } from '../node/view.ts';
import { Inquiries } from './inquiries.ts';

const DEFAULT_HOLD_MS = 10_000;

/** An open statement or transaction. */
export interface Occupant {
  /** Whether it goes by a gate, a layout or an encryption that this database no longer has. */
  lags(database: LiveDatabase): boolean;
}

/** Stands for one unbroken stretch of time in which jobs wait for this node. */
export type Tenure = object;

export interface Published {
  spec: { version: number };
  live: LiveDatabase;
}

interface Standing extends Published {
  drained: number;
  laggards: Set<Occupant>;
}

/** The gates of one node, and who is still inside them. */
export class Gates {
  readonly inquiries: Inquiries;
  readonly #onDrained: () => void;
  readonly #occupants = new Set<Occupant>();
  readonly #holdEnds = new WeakMap<Claim, number>();
  readonly #waiters = new Set<() => void>();
  #standings = new Map<string, Standing>();
  /** The present one. Until the node is told how to know, it doubts. */
  tenure: () => Tenure | undefined = () => undefined;

  constructor(links: Links, onDrained: () => void) {
    this.inquiries = new Inquiries(links);
    this.#onDrained = onDrained;
  }

  /** Whether no job can have gone on without this node. */
  isCurrent(): boolean {
    return this.tenure() !== undefined;
  }

  get drainedVersions(): Record<string, number> {
    return Object.fromEntries([...this.#standings].map(([name, { drained }]) => [name, drained]));
  }

  /** Whether nothing that is open goes by an earlier Topology. */
  get isDrained(): boolean {
    return [...this.#standings.values()].every(({ laggards }) => laggards.size === 0);
  }

  /** In the same turn of the event loop in which these databases come to be served. */
  adopt(databases: ReadonlyMap<string, Published>): void {
    const earlier = this.#standings;
    this.#standings = new Map([...databases].map(([name, next]) => [name, this.#stand(next, earlier.get(name))]));
    const isNews = [...earlier].some(([name, standing]) => this.#standings.get(name) !== standing);
    if (isNews) for (const wake of [...this.#waiters]) wake();
  }

  arrive(occupant: Occupant): void {
    this.#occupants.add(occupant);
  }

  leave(occupant: Occupant, database: string): void {
    this.#occupants.delete(occupant);
    const standing = this.#standings.get(database);
    if (!standing?.laggards.delete(occupant) || standing.laggards.size > 0) return;
    standing.drained = standing.spec.version;
    this.#onDrained();
  }

  /** The milliseconds for which the claim's Hold still lasts here. */
  holdLeft(claim: Claim): number {
    return Math.max(0, (this.#holdEnds.get(claim) ?? 0) - performance.now());
  }

  /** Ends with the next Topology, or after this long. Throws when the signal aborts. */
  async nextTopology(milliseconds: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiters.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.min(milliseconds, 2 ** 31 - 1));
      this.#waiters.add(wake);
      signal.addEventListener('abort', wake);
    });
    signal.throwIfAborted();
  }

  #stand({ spec, live }: Published, before: Standing | undefined): Standing {
    if (before?.spec === spec) return before;
    const holds = (database?: LiveDatabase): Claim[] =>
      [...new Set(database?.claims.values())].filter(({ gate }) => gate === 'Hold');
    for (const claim of holds(live)) {
      const same = holds(before?.live).find(({ job, attempt }) => job === claim.job && attempt === claim.attempt);
      const end = same && this.#holdEnds.get(same);
      this.#holdEnds.set(claim, end ?? performance.now() + (claim.holdMilliseconds ?? DEFAULT_HOLD_MS));
    }
    const laggards = new Set([...this.#occupants].filter((occupant) => occupant.lags(live)));
    const drained = laggards.size === 0 ? spec.version : Math.min(before?.drained ?? 0, spec.version - 1);
    return { spec, live, drained, laggards };
  }
}
