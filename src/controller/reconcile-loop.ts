import { setMaxListeners } from 'node:events';
import { messageOf } from '../api/errors.ts';
import type { RalKind, RalResource } from '../api/kinds.ts';
import { findCondition } from '../api/resource.ts';
import { aborted } from '../runtime/signals.ts';
import { type Change, isEdit } from '../store/cache.ts';
import { failedWith } from '../store/store.ts';
import { announce } from './events.ts';
import type { PassResult } from './metrics/metrics.ts';
import { type Ending, endingOf, recordEnding, requeueFor } from './outcome.ts';
import { Pass, sameJson } from './pass.ts';
import type { Context, Reconciler, Services } from './reconciler.ts';
import { AFTER_FAILURE, type Backoff, type Requeue, WorkQueue } from './work-queue.ts';

const CONCURRENCY = 16;
const AFTER_CONFLICT: Backoff = { firstMs: 20, lastMs: 1000 };

/** The skeleton that runs every reconciler. */
class ReconcileLoop {
  readonly #context: Context;
  readonly #reconciler: Reconciler;
  readonly queue = new WorkQueue((name) => this.#handle(name), CONCURRENCY);
  /** The status that the last pass wanted. Its echo from the watch needs no new pass, which would defeat backoff. */
  readonly #intended = new Map<string, unknown>();
  readonly #departed = new Map<string, RalResource[]>();

  constructor(context: Context, reconciler: Reconciler) {
    this.#context = context;
    this.#reconciler = reconciler;
  }

  async run(): Promise<void> {
    const { cache, metrics, signal } = this.#context;
    metrics?.reportQueue(this.#reconciler.kind, this.queue, signal);
    cache.subscribe(this.#reconciler.kind, (change) => this.#notice(change), signal);
    for (const { metadata } of cache.list(this.#reconciler.kind)) this.queue.add(metadata.name);
    await aborted(signal);
    await this.queue.stop();
  }

  #notice(change: Change<RalResource>): void {
    const { resource, before, gone } = change;
    const { name, finalizers } = resource.metadata;
    if (gone) this.#departed.set(name, [...(this.#departed.get(name) ?? []), resource]);
    const unexpected =
      !sameJson(resource.status, before?.status) && !sameJson(resource.status, this.#intended.get(name));
    if (isEdit(change) || unexpected || !sameJson(finalizers, before?.metadata.finalizers)) this.queue.add(name);
  }

  async #handle(name: string): Promise<Requeue> {
    const { log, signal } = this.#context;
    try {
      await this.#seeOff(name);
      return await this.#attempt(name);
    } catch (error) {
      if (failedWith(error, 'Conflict', 'NotFound')) return AFTER_CONFLICT;
      if (!signal.aborted) log.warn(messageOf(error), { kind: this.#reconciler.kind, name });
      return AFTER_FAILURE;
    }
  }

  async #seeOff(name: string): Promise<void> {
    for (let [first] = this.#departed.get(name) ?? []; first; [first] = this.#departed.get(name) ?? []) {
      this.#intended.delete(name);
      await this.#reconciler.gone?.(first);
      this.#departed.get(name)?.shift();
    }
    this.#departed.delete(name);
  }

  async #attempt(name: string): Promise<Requeue> {
    const { store, cache, leases, signal } = this.#context;
    const reconciler = this.#reconciler;
    const cached = cache.get(reconciler.kind, name);
    if (!cached) return undefined;
    if (!reconciler.claim) return this.#measuredPass(new Pass(store, cached, signal));

    const permit = await reconciler.claim(cached);
    if (!permit) return leases.retryMs;
    // The cache may not have the last words of an earlier holder yet, or even those of the last pass.
    const fresh = await store.get(reconciler.kind, name);
    if (!fresh || fresh.metadata.uid !== cached.metadata.uid || permit.aborted) return leases.retryMs;
    return this.#measuredPass(new Pass(store, fresh, permit));
  }

  async #measuredPass(pass: Pass<RalResource>): Promise<Requeue> {
    const startedAt = performance.now();
    const count = (result: PassResult): void =>
      this.#context.metrics?.countPass(this.#reconciler.kind, result, performance.now() - startedAt);
    try {
      const ending = await this.#pass(pass);
      count(ending === 'done' ? 'deleted' : (ending?.state ?? 'waiting'));
      return typeof ending === 'object' ? requeueFor(ending) : undefined;
    } catch (error) {
      count(failedWith(error, 'Conflict', 'NotFound') ? 'conflict' : 'failed');
      throw error;
    }
  }

  async #pass(pass: Pass<RalResource>): Promise<Ending | 'done' | undefined> {
    const before = pass.resource;
    const ending = await this.#runSteps(pass).catch((error) => this.#explain(error));
    if (ending === 'done') {
      await pass.setFinalizer(false);
      return ending;
    }
    if (ending) recordEnding(pass.status, ending, before.metadata.generation);
    const { name, deletionTimestamp } = before.metadata;
    this.#intended.set(name, pass.status);
    // The pass may have run on a stale copy that already looked right.
    if (!this.#reconciler.claim && this.#context.cache.get(before.kind, name) !== before) this.queue.add(name);
    await pass.save();
    if (ending) await this.#announce(before, ending);
    if (!deletionTimestamp && this.#reconciler.cleanup?.isOwed(pass.resource) === false) await pass.setFinalizer(false);
    await this.#reconciler.settled?.(pass.resource);
    return ending;
  }

  async #runSteps(pass: Pass<RalResource>): Promise<Ending | 'done' | undefined> {
    const { cleanup } = this.#reconciler;
    if (pass.resource.metadata.deletionTimestamp) return cleanup && pass.hasFinalizer ? cleanup.run(pass) : 'done';
    if (cleanup?.isOwed(pass.resource)) await pass.setFinalizer(true);
    return this.#reconciler.reconcile(pass);
  }

  /** A lost race or a shutdown says nothing about the resource. */
  #explain(error: unknown): Ending {
    if (failedWith(error, 'Conflict') || this.#context.signal.aborted) throw error;
    return endingOf(error);
  }

  /** Progress changes only the message, and makes no Event. */
  async #announce(before: RalResource, { state, reason, message }: Ending): Promise<void> {
    const earlier = findCondition(before, 'Ready');
    if (earlier?.reason === reason && earlier.observedGeneration === before.metadata.generation) return;
    const trouble = state === 'stalled' || state === 'failed';
    await announce(this.#context, before, { type: trouble ? 'Warning' : 'Normal', reason, message });
  }
}

/** Runs reconcilers until the signal aborts, and resolves once all their work has stopped. */
export async function runReconcilers(
  services: Services,
  create: (context: Context) => Reconciler[],
  signal: AbortSignal,
): Promise<void> {
  setMaxListeners(0, signal);
  const loops = new Map<RalKind, ReconcileLoop>();
  const context: Context = { ...services, signal, enqueue: (kind, name) => loops.get(kind)?.queue.add(name) };
  const reconcilers = create(context);
  for (const reconciler of reconcilers) loops.set(reconciler.kind, new ReconcileLoop(context, reconciler));
  await Promise.all([...loops.values()].map((loop) => loop.run()));
  await Promise.all(reconcilers.map((reconciler) => reconciler.stop?.()));
}
