import { setMaxListeners } from 'node:events';
import { dataSourcesOf } from '../../api/data-sources.ts';
import { ENGINE_CONFIG_NAME } from '../../api/engine-config.ts';
import { messageOf, StalledError, WaitingError } from '../../api/errors.ts';
import { resourceName } from '../../api/names.ts';
import type { Topology } from '../../api/topology.ts';
import type { UnresolvedTransaction } from '../../api/unresolved-transaction.ts';
import { Links } from '../../database/links.ts';
import type { UnitName } from '../../database/transactions/ids.ts';
import { xaObstacles } from '../../database/transactions/records.ts';
import { pause } from '../../runtime/signals.ts';
import type { Cache } from '../../store/cache.ts';
import { resolveEndpoint } from '../../store/endpoints.ts';
import { sameJson } from '../pass.ts';
import type { Context } from '../reconciler.ts';
import { type Findings, type Place, Sweep } from './sweep.ts';

const MAX_REPORTED = 100;
/** Any connection may choose XA or BASE, so a database that has used neither is still looked at, but less often. */
const UNUSED_SLOWDOWN = 5;
const CHECK_LIMIT_MS = 5000;

/** Without those whose Secret is missing. */
function placesOf(cache: Cache, spec: Topology['spec']): Place[] {
  const named = (names: readonly string[] = []): UnitName[] =>
    spec.storageUnits.flatMap(({ name, connection }) => (names.includes(name) ? [{ unit: name, connection }] : []));
  return dataSourcesOf(spec).flatMap(({ writeUnit, group }) => {
    try {
      return named([writeUnit]).map(({ unit, connection }) => ({
        endpoint: resolveEndpoint(cache, unit, connection),
        readUnits: named(group?.readUnits),
      }));
    } catch (error) {
      if (error instanceof WaitingError) return [];
      throw error;
    }
  });
}

function isLocalByDefault(cache: Cache): boolean {
  return (cache.get('EngineConfig', ENGINE_CONFIG_NAME)?.spec.transaction?.defaultType ?? 'LOCAL') === 'LOCAL';
}

/** Runs the work with links that are closed after it. */
export async function withLinks<T>(signal: AbortSignal, work: (links: Links) => Promise<T>): Promise<T> {
  const done = new AbortController();
  const cut = (): void => done.abort();
  setMaxListeners(0, done.signal);
  signal.addEventListener('abort', cut);
  const links = new Links('ral-operator', done.signal);
  try {
    return await work(links);
  } finally {
    signal.removeEventListener('abort', cut);
    links.closeIdle();
    // For those that still wait for a silent server.
    setImmediate(cut);
  }
}

/** Throws a StalledError that names the live units that cannot do XA. */
export async function requireXa(cache: Cache): Promise<void> {
  const endpoints = cache.list('Topology').flatMap(({ spec }) => placesOf(cache, spec).map(({ endpoint }) => endpoint));
  const obstacles = await withLinks(AbortSignal.timeout(CHECK_LIMIT_MS), (links) => xaObstacles(links, endpoints));
  if (obstacles.length === 0) return;
  const effect = 'Until then, a transaction that must prepare there is rolled back.';
  throw new StalledError('XaUnavailable', `${obstacles.join(' ')} ${effect}`);
}

/** Ends the branches that coordinators have left, in every logical database, for as long as this replica leads. */
export class Resolver {
  readonly #context: Context;
  readonly #links: Links;
  readonly #watches = new Map<string, Promise<void>>();
  readonly #reports = new Map<string, UnresolvedTransaction[]>();

  constructor(context: Context) {
    const { cache, signal } = context;
    this.#context = context;
    this.#links = new Links('ral-operator', signal);
    for (const { spec } of cache.list('Topology')) this.#follow(spec.database);
    cache.subscribe('Topology', ({ resource }) => this.#follow(resource.spec.database), signal);
  }

  /** The oldest of them. Undefined until it has looked for long enough to tell. */
  unresolved(database: string): UnresolvedTransaction[] | undefined {
    return this.#reports.get(database);
  }

  async stop(): Promise<void> {
    await Promise.all(this.#watches.values());
  }

  #follow(database: string): void {
    if (!this.#watches.has(database))
      this.#watches.set(
        database,
        this.#watch(database).finally(() => this.#watches.delete(database)),
      );
  }

  async #watch(database: string): Promise<void> {
    const { cache, leases, signal } = this.#context;
    const published = (): Topology | undefined => cache.get('Topology', resourceName(database));
    let last: Findings | undefined;
    for (let turn = 0; !signal.aborted; turn++) {
      await pause(leases.retryMs, signal);
      const spec = published()?.spec;
      if (!spec || signal.aborted) break;
      const isWanted = last?.isInUse || !isLocalByDefault(cache);
      if (!isWanted && turn % UNUSED_SLOWDOWN !== 0) continue;
      last = await this.#sweep(spec, last, isWanted);
    }
    this.#reports.delete(database);
  }

  async #sweep(spec: Topology['spec'], last: Findings | undefined, keepsLinks: boolean): Promise<Findings | undefined> {
    const { cache, log, signal } = this.#context;
    const { database } = spec;
    const sweep = (links: Links): Promise<Findings> => new Sweep(links, log, database).run(placesOf(cache, spec), last);
    try {
      const found = await (keepsLinks ? sweep(this.#links) : withLinks(signal, sweep));
      if (!signal.aborted && (last || found.seen.size === 0)) this.#report(database, found.unresolved);
      return found;
    } catch (error) {
      log.warn(`Cannot look for unresolved transactions: ${messageOf(error)}`, { database });
      return last;
    }
  }

  #report(database: string, unresolved: UnresolvedTransaction[]): void {
    const { cache, enqueue, log } = this.#context;
    const [before, now] = [this.#reports.get(database), unresolved.slice(0, MAX_REPORTED)];
    if (before && sameJson(before, now)) return;
    this.#reports.set(database, now);
    // The message may name a row, which stays out of the log.
    for (const { id, state, storageUnit: unit } of now) {
      if (!before?.some((earlier) => earlier.id === id && earlier.state === state))
        log.warn(`A transaction is unresolved, in the state ${state}.`, { database, unit, id });
    }
    for (const { metadata, spec } of cache.list('LogicalDatabase'))
      if (spec.name === database) enqueue('LogicalDatabase', metadata.name);
  }
}
