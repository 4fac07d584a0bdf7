import type { RalKind, RalResource } from '../api/kinds.ts';
import type { Logger } from '../runtime/log.ts';
import type { Cache } from '../store/cache.ts';
import type { Leases } from '../store/leases.ts';
import type { Store } from '../store/store.ts';
import type { Metrics } from './metrics/metrics.ts';
import type { Outcome } from './outcome.ts';
import type { Pass } from './pass.ts';

/** What all reconcilers of a process share. */
export interface Services {
  store: Store;
  cache: Cache;
  leases: Leases;
  log: Logger;
  metrics?: Metrics;
}

export interface Context extends Services {
  /** Aborts when these reconcilers must stop. */
  signal: AbortSignal;
  /** Asks for a pass. An edit of the resource itself needs no asking. */
  enqueue(kind: RalKind, name: string): void;
}

/**
 * The steps of one kind. A pass runs claim, then cleanup.run or reconcile, then stores the status, then settled.
 * A StalledError or RalError from a step sets Stalled, a WaitingError waits, and any other error backs off.
 * A pass that loses a race with an edit is dropped and run again, so all that it reports must be there to report again.
 */
export interface Reconciler<R extends RalResource = RalResource> {
  kind: R['kind'];

  /**
   * For kinds that every replica reconciles. Returns the signal of the Lease that lets this replica act on the
   * resource, or undefined to leave it alone and be asked again later. After a claim the resource is read afresh,
   * and nothing is written once the signal has aborted.
   */
  claim?(resource: R): Promise<AbortSignal | undefined>;

  /** Undefined means that there is nothing to tell yet, and leaves Ready as it is. */
  reconcile(pass: Pass<R>): Promise<Outcome | undefined>;

  /** For kinds that leave something behind outside the store. */
  cleanup?: {
    /** The finalizer is there exactly while this holds. It is added before reconcile runs. */
    isOwed(resource: R): boolean;
    /** Runs in place of reconcile during a deletion. `done` lets the resource go. */
    run(pass: Pass<R>): Promise<Outcome | 'done'>;
  };

  /** The pass is over, and its status is stored. */
  settled?(resource: R): Promise<void>;

  /** The resource no longer exists. Runs on every replica, before any pass of a successor with its name. */
  gone?(resource: R): Promise<void>;

  /** Runs after the last pass, and resolves once all work that outlived a pass has stopped. */
  stop?(): Promise<void>;
}
