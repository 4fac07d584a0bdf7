import { Counter, Histogram, Registry } from 'prom-client';
import type { Job } from '../../api/jobs.ts';
import type { RalKind } from '../../api/kinds.ts';
import { addGauge } from '../../runtime/gauges.ts';
import type { Cache } from '../../store/cache.ts';
import type { WorkQueue } from '../work-queue.ts';
import { addJobGauges } from './jobs.ts';
import { addResourceGauges } from './resources.ts';

const RESULTS = ['ready', 'waiting', 'paused', 'stalled', 'failed', 'conflict', 'deleted'] as const;
export type PassResult = (typeof RESULTS)[number];

const SECONDS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];

/** The metrics of the operator, or of a worker. */
export class Metrics {
  readonly registry = new Registry();
  readonly #queues = new Map<RalKind, WorkQueue>();
  readonly #passes = new Counter({
    name: 'ral_reconcile_total',
    help: 'Passes over a resource, by how they ended.',
    labelNames: ['kind', 'result'],
    registers: [this.registry],
  });
  readonly #duration = new Histogram({
    name: 'ral_reconcile_duration_seconds',
    help: 'How long passes took.',
    labelNames: ['kind'],
    buckets: SECONDS,
    registers: [this.registry],
  });

  constructor() {
    const gauges = [
      ['ral_work_queue_depth', 'Resources that are due for a pass and wait for it.', 'depth'],
      ['ral_work_queue_active', 'Passes that are running.', 'active'],
    ] as const;
    for (const [name, help, field] of gauges) {
      addGauge(this.registry, { name, help, labelNames: ['kind'] }, () =>
        [...this.#queues].map(([kind, queue]) => [{ kind }, queue[field]]),
      );
    }
  }

  /** Reports a kind's queue until the signal aborts. */
  reportQueue(kind: RalKind, queue: WorkQueue, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.#queues.set(kind, queue);
    signal.addEventListener('abort', () => this.#queues.delete(kind));
    // A rate misses the first step of a counter that does not begin at zero.
    for (const result of RESULTS) this.#passes.inc({ kind, result }, 0);
  }

  countPass(kind: RalKind, result: PassResult, milliseconds: number): void {
    this.#passes.inc({ kind, result });
    this.#duration.observe({ kind }, milliseconds / 1000);
  }

  reportLeadership(leads: () => boolean): void {
    addGauge(this.registry, { name: 'ral_leader', help: '1 while this replica leads.' }, () => [[{}, leads()]]);
  }

  reportResources(cache: Cache): void {
    addResourceGauges(this.registry, cache);
  }

  reportJobs(cache: Cache, concerns: (job: Job) => boolean = () => true): void {
    addJobGauges(this.registry, cache, concerns);
  }
}
