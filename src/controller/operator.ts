import { messageOf } from '../api/errors.ts';
import { pause } from '../runtime/signals.ts';
import type { Workloads } from '../store/kubernetes/workloads.ts';
import type { HeldLease } from '../store/leases.ts';
import { configurationReconcilers } from './configuration/reconcilers.ts';
import { jobReconcilers } from './jobs/reconcilers.ts';
import { mirrorLabels } from './pod-labels.ts';
import { type ProcessOptions, withServices } from './process.ts';
import { runReconcilers } from './reconcile-loop.ts';
import type { Context, Reconciler, Services } from './reconciler.ts';
import type { WorkerSettings } from './workers/batch-jobs.ts';
import { Dispatcher } from './workers/dispatcher.ts';

const LEADER_LEASE = 'ral-operator-leader';

async function campaign({ leases, log }: Services, signal: AbortSignal): Promise<HeldLease | undefined> {
  let lastFailure = '';
  while (!signal.aborted) {
    try {
      const lease = await leases.tryAcquire(LEADER_LEASE);
      if (lease) return lease;
      lastFailure = '';
    } catch (error) {
      if (messageOf(error) !== lastFailure) log.warn(`Cannot take part in leader election: ${messageOf(error)}`);
      lastFailure = messageOf(error);
    }
    await pause(leases.retryMs, signal);
  }
  return undefined;
}

/** A replica that loses the lead stays up, as it may be running jobs, and stands again. */
async function leadWhenElected(
  services: Services,
  lead: (term: AbortSignal) => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  let term: AbortSignal | undefined;
  services.metrics?.reportLeadership(() => term?.aborted === false);
  for (let lease = await campaign(services, signal); lease; lease = await campaign(services, signal)) {
    services.log.info('This replica is now the leader.');
    term = AbortSignal.any([signal, lease.signal]);
    await lead(term);
    await lease.release();
    services.log.info('This replica is no longer the leader.');
  }
}

export interface OperatorOptions extends ProcessOptions {
  /** Without them, a job that wants a worker stalls. */
  workers?: WorkerSettings;
  /** Where to mirror the labels of compute nodes. */
  pods?: Workloads;
}

/** Runs until the signal aborts and all work has stopped. Fails only if the store cannot be read at the start. */
export function runOperator({ workers, pods, ...options }: OperatorOptions, signal: AbortSignal): Promise<void> {
  return withServices('operator', options, signal, (services) => {
    services.metrics?.reportResources(services.cache);
    services.metrics?.reportJobs(services.cache);
    const dispatcher = new Dispatcher(services, workers);
    const lead = (term: AbortSignal): Promise<unknown> =>
      Promise.all([
        runReconcilers(services, (context) => configurationReconcilers(context, { labelPods: !!pods }), term),
        dispatcher.lead(term),
        pods && mirrorLabels(services, pods, term),
      ]);
    const jobs = (context: Context): Reconciler[] => {
      dispatcher.onNews = ({ kind, metadata }) => context.enqueue(kind, metadata.name);
      return jobReconcilers(context, dispatcher);
    };
    return Promise.all([leadWhenElected(services, lead, signal), runReconcilers(services, jobs, signal)]);
  });
}
