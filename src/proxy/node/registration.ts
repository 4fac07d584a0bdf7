import { type ComputeNode, isAwaited, workerLeaseName } from '../../api/compute-node.ts';
import { setCondition } from '../../api/conditions.ts';
import { hashOf } from '../../api/digest.ts';
import { messageOf, RalError, StalledError } from '../../api/errors.ts';
import type { Lease } from '../../api/kinds.ts';
import { resourceName } from '../../api/names.ts';
import { API_VERSION, findCondition } from '../../api/resource.ts';
import type { Logger } from '../../runtime/log.ts';
import { pause } from '../../runtime/signals.ts';
import { type HeldLease, type LeaseOptions, Leases } from '../../store/leases.ts';
import { failedWith, type Store } from '../../store/store.ts';
import type { Tenure } from '../gates/gates.ts';
import type { Configuration } from './configuration.ts';
import { WorkerId } from './worker-id.ts';

type Status = NonNullable<ComputeNode['status']>;

export interface RegistrationOptions {
  store: Store;
  log: Logger;
  lease: LeaseOptions;
  instance: string;
  about: Pick<Status, 'host' | 'port' | 'mysqlPort' | 'version' | 'mode' | 'podLabels'>;
}

/** Statements under way mostly end within this, and one report can then tell of a Topology and of its draining. */
const DRAINING_MS = 25;

const SERVING = { status: 'True', reason: 'Serving', message: 'Its proxy is running.' } as const;
const DRAINING = { status: 'False', reason: 'Draining', message: 'Its proxy is shutting down.' } as const;
const STOPPED = { status: 'False', reason: 'Stopped', message: 'Its proxy was stopped.' } as const;

const lostRace = (error: unknown): boolean => failedWith(error, 'Conflict', 'AlreadyExists', 'NotFound');

/** Keeps the ComputeNode of this process true, and its worker id held. While nothing changes, only the Lease is written. */
export class Registration {
  readonly worker: WorkerId;
  readonly #options: RegistrationOptions;
  readonly #configuration: Configuration;
  readonly #retryMs: number;
  readonly #name: string;
  readonly #stopping = new AbortController();
  #about: RegistrationOptions['about'];
  #state: typeof SERVING | typeof DRAINING | typeof STOPPED = SERVING;
  /** The Lease under which this node has heard of all that happened while it did not count as live. */
  #caughtUp: { lease: HeldLease } | undefined;
  #maintaining?: Promise<void>;
  /** The last report, and the version that it replaced, which the cache has for a moment longer. */
  #reported: { node: ComputeNode; over: string | undefined } | undefined;

  constructor(configuration: Configuration, options: RegistrationOptions) {
    const leases = new Leases(options.store, options.log, options.lease);
    this.worker = new WorkerId(leases);
    this.#options = options;
    this.#about = options.about;
    this.#configuration = configuration;
    this.#retryMs = leases.retryMs;
    this.#name = resourceName(options.instance);
  }

  /** Fails if another live process has the instance id, or the store cannot be used. */
  async start(signal: AbortSignal): Promise<void> {
    for (;;) {
      try {
        await this.#register(signal);
        break;
      } catch (error) {
        const allTaken = error instanceof RalError && error.code === 'LimitExceeded';
        if (allTaken) this.#options.log.warn(error.message);
        else if (!lostRace(error)) throw await this.worker.release().then(() => error);
        await pause(allTaken ? this.#retryMs : 0, signal);
      }
    }
    this.#maintaining = this.#maintain(this.#stopping.signal);
  }

  /** Set if jobs wait for this node, and have since its view was last known to be the store's. */
  get tenure(): Tenure | undefined {
    return this.#caughtUp?.lease.isCertain() ? this.#caughtUp : undefined;
  }

  /** The other nodes send nothing more. Jobs still wait for the statements that are running, and the worker id stays. */
  withdraw(): void {
    this.#state = DRAINING;
    this.#configuration.touch();
  }

  setPodLabels(podLabels: Record<string, string>): void {
    this.#about = { ...this.#about, podLabels };
    this.#configuration.touch();
  }

  async stop(): Promise<void> {
    this.#state = STOPPED;
    this.#stopping.abort();
    await this.#maintaining;
    await this.worker.release();
    for (;;) {
      try {
        const node = await this.#options.store.get('ComputeNode', this.#name);
        if (node?.status?.holderIdentity === this.#options.lease.identity) await this.#report(node);
        return;
      } catch (error) {
        if (lostRace(error)) continue;
        this.#options.log.warn(`Cannot report that this node stops: ${messageOf(error)}`);
        return;
      }
    }
  }

  /** As this process would report it now, whatever the store has. */
  get self(): ComputeNode {
    const node = this.#configuration.cache.get('ComputeNode', this.#name) ?? this.#blank();
    return { ...node, status: this.#statusFor(node) };
  }

  async #maintain(signal: AbortSignal): Promise<void> {
    let lastFailure = '';
    while (!signal.aborted) {
      const { gates } = this.#configuration;
      if (!gates.isDrained) await this.#configuration.until(() => gates.isDrained, signal, DRAINING_MS);
      const { revision } = this.#configuration;
      try {
        if (!(await this.#reportFromCache())) await this.#register(signal);
        lastFailure = '';
        await this.#nextChange(revision, signal);
      } catch (error) {
        if (lostRace(error) || signal.aborted) continue;
        if (messageOf(error) !== lastFailure) this.#options.log.warn(`Cannot register: ${messageOf(error)}`);
        lastFailure = messageOf(error);
        await pause(this.#retryMs, signal);
      }
    }
  }

  async #nextChange(revision: number, signal: AbortSignal): Promise<void> {
    const lost = this.#caughtUp?.lease.signal;
    if (lost)
      await this.#configuration.until(() => this.#configuration.revision !== revision, AbortSignal.any([signal, lost]));
  }

  /** Spares a node in good standing a read, as writes may be held until it has reported. Says whether that did it. */
  async #reportFromCache(): Promise<boolean> {
    const cached = this.#configuration.cache.get('ComputeNode', this.#name);
    const { held } = this.worker;
    if (!cached || !held || held.lease !== this.#caughtUp?.lease) return false;
    const reported = this.#reported;
    const node = reported && reported.over === cached.metadata.resourceVersion ? reported.node : cached;
    if (!this.#differs(node)) return true;
    if (!isAwaited(node) || node.status?.holderIdentity !== this.#options.lease.identity) return false;
    try {
      await this.#report(node);
      return true;
    } catch (error) {
      if (lostRace(error)) return false;
      throw error;
    }
  }

  async #register(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const { store, log, lease } = this.#options;
    const node = (await store.get('ComputeNode', this.#name)) ?? (await store.create(this.#blank()));
    if (!isAwaited(node)) this.#caughtUp = undefined;
    const { workerId, holderIdentity } = node.status ?? {};
    if (workerId !== undefined && holderIdentity && holderIdentity !== lease.identity) {
      await this.#outwait(holderIdentity, workerId, signal);
    }
    if (!this.worker.held) {
      const others = this.#configuration.cache
        .list('ComputeNode')
        .filter(({ metadata }) => metadata.name !== this.#name);
      const { id } = await this.worker.take(workerId, new Set(others.map(({ status }) => status?.workerId)));
      log.info(`This node has the worker id ${id}.`);
    }
    // Of two processes that start at once, one loses this write, and then finds the other.
    await this.#report(node);
    const held = this.worker.held?.lease;
    if (held && held !== this.#caughtUp?.lease) await this.#catchUp(held, signal);
  }

  /** A watch may be behind, or silent, so the store itself is asked. */
  async #catchUp(lease: HeldLease, signal: AbortSignal): Promise<void> {
    const { cache, databases } = this.#configuration;
    const stored = await this.#options.store.list('Topology');
    const hasHeard = (): boolean =>
      !databases.awaitsKeys &&
      stored.every(({ metadata, spec }) => (cache.get('Topology', metadata.name)?.spec.version ?? 0) >= spec.version);
    if (await this.#configuration.until(hasHeard, signal, this.#retryMs)) this.#caughtUp = { lease };
  }

  /** Returns once the process that last had this instance id has let its Lease go or run out. */
  async #outwait(holder: string, workerId: number, signal: AbortSignal): Promise<void> {
    const { store, log, instance } = this.#options;
    const read = (): Promise<Lease | undefined> => store.get('Lease', workerLeaseName(workerId));
    const first = await read();
    for (let lease = first; lease?.spec.holderIdentity === holder; lease = await read()) {
      if (await this.worker.tryTake(workerId)) return;
      if (lease.spec.renewTime !== first?.spec.renewTime) {
        const remedy = 'Stop it, or give this one another id with --instance.';
        throw new StalledError('Duplicate', `Another running proxy has the instance id ${instance}. ${remedy}`);
      }
      if (lease === first) log.info(`Waiting to see whether the last process named ${instance} is still running.`);
      await pause(this.#retryMs / 2, signal);
      signal.throwIfAborted();
    }
  }

  async #report(node: ComputeNode): Promise<void> {
    if (!this.#differs(node)) return;
    const written = await this.#options.store.updateStatus({ ...node, status: this.#statusFor(node) });
    this.#reported = { node: written, over: node.metadata.resourceVersion };
  }

  #differs(node: ComputeNode): boolean {
    return hashOf(node.status ?? {}) !== hashOf(this.#statusFor(node));
  }

  #blank(): ComputeNode {
    const spec = { instance: this.#options.instance };
    return { apiVersion: API_VERSION, kind: 'ComputeNode', metadata: { name: this.#name }, spec };
  }

  #statusFor({ metadata, status: earlier }: ComputeNode): Status {
    const { lease, instance } = this.#options;
    const { served } = this.#configuration.databases;
    const observedGeneration = metadata.generation;
    const status: Status = {
      ...this.#about,
      observedGeneration,
      conditions: earlier?.conditions,
      workerId: this.worker.held?.id ?? earlier?.workerId,
      holderIdentity: lease.identity,
      topologyVersions: Object.fromEntries([...served].map(([name, { spec }]) => [name, spec.version])),
      drainedVersions: this.#configuration.gates.drainedVersions,
      configurationDigest: this.#configuration.digestFor(instance),
    };
    const state = this.#state;
    // The operator words the condition too, so it is left alone while it is right.
    const ready = findCondition({ status }, 'Ready');
    if (state === SERVING ? ready?.status !== state.status : ready?.reason !== state.reason)
      setCondition(status, { type: 'Ready', ...state, observedGeneration });
    return status;
  }
}
