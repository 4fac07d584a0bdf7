import { setMaxListeners } from 'node:events';
import type { Logger } from '../runtime/log.ts';
import { aborted } from '../runtime/signals.ts';
import { Cache } from '../store/cache.ts';
import { type LeaseOptions, Leases } from '../store/leases.ts';
import type { Store } from '../store/store.ts';
import type { Metrics } from './metrics/metrics.ts';
import type { Services } from './reconciler.ts';

export interface ProcessOptions {
  store: Store;
  log: Logger;
  lease: LeaseOptions;
  metrics?: Metrics;
  /** The store has been read. */
  onReady?: () => void;
}

/** The start and the end of the operator and of a worker. It fails if the store cannot be read at the start. */
export async function withServices(
  role: 'operator' | 'worker',
  { store, log, lease, metrics, onReady }: ProcessOptions,
  signal: AbortSignal,
  work: (services: Services) => Promise<unknown>,
): Promise<void> {
  const services = { store, log, metrics, cache: new Cache(store, log), leases: new Leases(store, log, lease) };
  const watching = new AbortController();
  setMaxListeners(0, watching.signal);
  try {
    await Promise.race([services.cache.start(watching.signal), aborted(signal)]);
    if (signal.aborted) return;
    log.info(`The ${role} has started.`, { identity: lease.identity });
    onReady?.();
    await work(services);
    await services.leases.releaseAll();
    log.info(`The ${role} has stopped.`);
  } finally {
    watching.abort();
  }
}
