import type { Kind, Resource, ResourceOf } from '../api/kinds.ts';
import { ALL_KINDS } from '../api/resource-schema.ts';
import type { Logger } from '../runtime/log.ts';
import type { Store, StoreError, WatchEvent } from './store.ts';

/** Leases are left out: they change all the time, and a stale one is of no use. */
export type CachedKind = Exclude<Kind, 'Lease'>;

export interface Change<R> {
  /** The new version or, if it is gone, the last. */
  resource: R;
  before?: R;
  gone: boolean;
}

/** Whether a resource came, went, began to go or got a new spec. A status write is none of these. */
export function isEdit({ resource, before, gone }: Change<Resource>): boolean {
  const [now, then] = [resource.metadata, before?.metadata];
  return gone || now.uid !== then?.uid || now.generation !== then?.generation;
}

type Listener = (change: Change<Resource>) => void;

const REPEAT_WARNING_MS = 60_000;

/** A copy of the store, fed by watches, that may be a moment behind. What it returns must not be changed. */
export class Cache {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #resources = new Map<Kind, Map<string, Resource>>();
  readonly #listeners = new Map<Kind, Set<Listener>>();
  #lastWarning = { message: '', time: 0 };

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
  }

  /** Resolves once every kind is listed, and fails if one cannot be. The watches run until the signal aborts. */
  async start(signal: AbortSignal): Promise<void> {
    await Promise.all(ALL_KINDS.filter((kind) => kind !== 'Lease').map((kind) => this.#watch(kind, signal)));
  }

  get<K extends CachedKind>(kind: K, name: string): ResourceOf<K> | undefined {
    return this.#resources.get(kind)?.get(name) as ResourceOf<K> | undefined;
  }

  list<K extends CachedKind>(kind: K): ResourceOf<K>[] {
    return [...(this.#resources.get(kind)?.values() ?? [])] as ResourceOf<K>[];
  }

  /** The listener hears of each change after the cache has it. */
  subscribe<K extends CachedKind>(
    kind: K,
    listener: (change: Change<ResourceOf<K>>) => void,
    signal: AbortSignal,
  ): void {
    if (signal.aborted) return;
    const listeners = this.#listeners.get(kind) ?? new Set();
    this.#listeners.set(kind, listeners.add(listener as Listener));
    signal.addEventListener('abort', () => listeners.delete(listener as Listener));
  }

  #watch(kind: Kind, signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const listener = (event: WatchEvent<Resource>): void => {
        if (event.type === 'listed') {
          this.#replaceAll(kind, event.resources);
          resolve();
        } else if (event.type !== 'failed') this.#apply(event.resource, event.type === 'deleted');
        else if (this.#resources.has(kind)) this.#warn(event.error);
        else reject(event.error);
      };
      this.#store.watch(kind, listener, signal);
    });
  }

  #replaceAll(kind: Kind, listed: Resource[]): void {
    const earlier = this.#resources.get(kind) ?? new Map<string, Resource>();
    const present = new Map(listed.map((resource) => [resource.metadata.name, resource]));
    this.#resources.set(kind, present);
    for (const [name, before] of earlier) {
      if (!present.has(name)) this.#announce({ resource: before, before, gone: true });
    }
    for (const [name, resource] of present) {
      const before = earlier.get(name);
      const changed = before?.metadata.resourceVersion !== resource.metadata.resourceVersion;
      if (changed) this.#announce({ resource, before, gone: false });
    }
  }

  #apply(resource: Resource, gone: boolean): void {
    const resources = this.#resources.get(resource.kind);
    const before = resources?.get(resource.metadata.name);
    if (gone) resources?.delete(resource.metadata.name);
    else resources?.set(resource.metadata.name, resource);
    this.#announce({ resource, before, gone });
  }

  #announce(change: Change<Resource>): void {
    const { resource, before } = change;
    const listeners = this.#listeners.get(resource.kind) ?? [];
    // Deleted and made again while no watch was open.
    const replaced = before && before.metadata.uid !== resource.metadata.uid;
    const steps = replaced
      ? [
          { resource: before, before, gone: true },
          { resource, gone: change.gone },
        ]
      : [change];
    for (const step of steps) for (const listener of listeners) listener(step);
  }

  /** An outage makes every watch fail, again and again, with the same message. */
  #warn({ message }: StoreError): void {
    const time = performance.now();
    if (message === this.#lastWarning.message && time - this.#lastWarning.time < REPEAT_WARNING_MS) return;
    this.#lastWarning = { message, time };
    this.#log.warn(message);
  }
}
