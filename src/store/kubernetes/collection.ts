import type { IncomingMessage } from 'node:http';
import type { Kind } from '../../api/kinds.ts';
import { apiVersionOf, pluralOf } from '../../api/resource-schema.ts';
import { pause } from '../../runtime/signals.ts';
import type { StoreError, WatchEvent } from '../store.ts';
import { type ApiClient, type ApiRequest, type ApiStatus, ExpiredError } from './api-client.ts';

const PAGE_SIZE = 500;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 5000;

export interface WatchTiming {
  /** The server ends each watch after this time. One that is still open a quarter later has gone silent. */
  watchSeconds: number;
  /** Bounds the harm of a watch that looks healthy and misses events. */
  relistSeconds: number;
}

type Listener<R> = (event: WatchEvent<R>) => void;

interface ResourceType {
  apiVersion: string;
  kind: string;
  plural: string;
}

interface Page<R> {
  items: R[];
  metadata: { resourceVersion: string; continue?: string };
}

async function* linesOf(response: IncomingMessage): AsyncGenerator<string> {
  let partial = '';
  for await (const chunk of response.setEncoding('utf8')) {
    const lines = (chunk as string).split('\n');
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? '';
    yield* lines.filter(Boolean);
  }
}

/** The resources of one kind: all of them, or those with certain labels. */
export class Collection<R extends { metadata: object }> {
  readonly #client: ApiClient;
  readonly #type: ResourceType;
  readonly #labelSelector: string | undefined;

  constructor(client: ApiClient, kind: Kind | ResourceType, labelSelector?: string) {
    this.#client = client;
    this.#type = typeof kind === 'string' ? { apiVersion: apiVersionOf(kind), kind, plural: pluralOf(kind) } : kind;
    this.#labelSelector = labelSelector;
  }

  async call(request: Omit<ApiRequest, 'apiVersion' | 'plural'>): Promise<R> {
    return this.#normalize(await this.#client.call({ ...this.#address(), ...request }));
  }

  async list(signal?: AbortSignal): Promise<{ resources: R[]; version: string }> {
    const resources: R[] = [];
    let page: Page<R> | undefined;
    do {
      const query: ApiRequest['query'] = {
        limit: String(PAGE_SIZE),
        continue: page?.metadata.continue,
        labelSelector: this.#labelSelector,
      };
      page = await this.#client.call<Page<R>>({ ...this.#address(), verb: 'list', query }, signal);
      resources.push(...page.items.map((item) => this.#normalize(item)));
    } while (page.metadata.continue);
    return { resources, version: page.metadata.resourceVersion };
  }

  /** Ends only when the signal aborts. Any failure leads to a new listing, so no change is missed for good. */
  async watch(listener: Listener<R>, timing: WatchTiming, signal: AbortSignal): Promise<void> {
    const emit: Listener<R> = (event) => {
      if (!signal.aborted) listener(event);
    };
    let retryMs = FIRST_RETRY_MS;
    while (!signal.aborted) {
      const started = performance.now();
      try {
        await this.#listAndFollow(emit, timing, signal);
      } catch (error) {
        if (!(error instanceof ExpiredError)) emit({ type: 'failed', error: error as StoreError });
        retryMs = performance.now() - started > LAST_RETRY_MS ? FIRST_RETRY_MS : Math.min(2 * retryMs, LAST_RETRY_MS);
        await pause(retryMs * (0.5 + Math.random() / 2), signal);
      }
    }
  }

  async #listAndFollow(emit: Listener<R>, timing: WatchTiming, signal: AbortSignal): Promise<void> {
    const relistAt = performance.now() + 1000 * timing.relistSeconds;
    let { resources, version } = await this.list(signal);
    emit({ type: 'listed', resources });
    while (performance.now() < relistAt) {
      const started = performance.now();
      version = await this.#follow(version, emit, timing.watchSeconds, signal);
      // A server that ends every watch at once must not be asked in a tight loop.
      await pause(Math.max(0, started + FIRST_RETRY_MS - performance.now()), signal);
    }
  }

  /** One watch request. Returns the version to go on from. */
  #follow(from: string, emit: Listener<R>, seconds: number, signal: AbortSignal): Promise<string> {
    const query = { watch: 'true', allowWatchBookmarks: 'true', resourceVersion: from, timeoutSeconds: `${seconds}` };
    const request: ApiRequest = {
      ...this.#address(),
      verb: 'watch',
      query: { ...query, labelSelector: this.#labelSelector },
    };
    return this.#client.exchange(request, { signal, deadlineMs: 1250 * seconds + 1000 }, async (response) => {
      let version = from;
      for await (const line of linesOf(response)) {
        const { type, object } = JSON.parse(line);
        if (type === 'ERROR') throw this.#client.failure(request, object as ApiStatus);
        version = object.metadata.resourceVersion;
        if (type === 'BOOKMARK') continue;
        emit({ type: type === 'DELETED' ? 'deleted' : 'changed', resource: this.#normalize(object) });
      }
      return version;
    });
  }

  #address(): Pick<ApiRequest, 'apiVersion' | 'plural'> {
    return { apiVersion: this.#type.apiVersion, plural: this.#type.plural };
  }

  /** Items of built-in lists lack their kind. managedFields is bulky, and an update without it leaves it as it is. */
  #normalize(object: R): R {
    if (!this.#client.keepsManagedFields) Reflect.deleteProperty(object.metadata ?? {}, 'managedFields');
    return { ...object, apiVersion: this.#type.apiVersion, kind: this.#type.kind };
  }
}
