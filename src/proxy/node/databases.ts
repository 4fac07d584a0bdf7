import { isDeepStrictEqual } from 'node:util';
import { type DataSourceEntry, dataSourcesOf, servedTables } from '../../api/data-sources.ts';
import { messageOf, WaitingError } from '../../api/errors.ts';
import { resourceName } from '../../api/names.ts';
import { enabledReadUnits } from '../../api/readwrite-splitting-rule.ts';
import { type Connection, poolSettings } from '../../api/storage-unit.ts';
import type { Topology } from '../../api/topology.ts';
import { readable } from '../../api/topology-digest.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { createBalancer } from '../../rules/balancer.ts';
import type { Cache } from '../../store/cache.ts';
import { resolveEndpoint } from '../../store/endpoints.ts';
import { type Keys, readKeys } from '../encryption/keys.ts';
import type { DataSource, LiveDatabase, Unit } from './view.ts';

type Spec = Topology['spec'];
type Units = ReadonlyMap<string, Unit>;

/** Notes something that cannot be served as it is written. */
export type Complain = (problem: string) => void;

export interface ServedDatabase {
  spec: Spec;
  units: Units;
  live: LiveDatabase;
}

/** How long a Topology waits for the Secrets of its new keys. Each kind has its own watch, so they can come later. */
const KEYS_PATIENCE_MS = 10_000;

function checkReadable({ metadata, spec }: Topology): void {
  if (!readable(spec)) throw new Error(`the Topology ${metadata.name} was edited, or has a later format`);
}

function keySecretsOf({ encryptedTables = [] }: Spec): string[] {
  return encryptedTables
    .flatMap(({ columns }) => columns.flatMap(({ forms }) => forms))
    .flatMap(({ use, algorithm }) => (use === 'Hidden' ? [] : (algorithm?.keysSecretRef?.name ?? [])));
}

function withoutGates(spec: Spec): unknown {
  const claims = spec.claims?.map(({ job, tables, standby }) => ({ job, tables, standby }));
  return { ...spec, version: undefined, digest: undefined, claims };
}

function dataSource({ name, writeUnit, group }: DataSourceEntry, units: Units): DataSource {
  const unitNamed = (unit: string): Unit => {
    const found = units.get(unit);
    if (!found) throw new Error(`the group ${name} names the unknown storage unit ${unit}`);
    return found;
  };
  const write = unitNamed(writeUnit);
  const members = new Map([writeUnit, ...(group?.readUnits ?? [])].map((unit) => [unit, unitNamed(unit)]));
  if (!group) return { name, write, members, pickRead: () => write, readsInTransaction: 'Primary' };
  const enabled = enabledReadUnits(group);
  const balancer = createBalancer(group.loadBalancer, group.readUnits);
  const pickRead = (): Unit => unitNamed(balancer.pick(enabled) ?? writeUnit);
  return { name, write, members, pickRead, readsInTransaction: group.readsInTransaction };
}

function liveDatabase(spec: Spec, units: Units, keys: Keys): LiveDatabase {
  return {
    name: spec.database,
    tables: new Map(servedTables(spec).map((layout) => [layout.name, layout])),
    encryptedTables: new Map(spec.encryptedTables?.map((table) => [table.name, table])),
    keys,
    claims: new Map(spec.claims?.flatMap((claim) => claim.tables.map((table) => [table, claim]))),
    sources: new Map(dataSourcesOf(spec).map((entry) => [entry.name, dataSource(entry, units)])),
  };
}

/** The last good Topology of each database, as objects that stay the same while nothing about them changes. */
export class Databases {
  readonly #cache: Cache;
  readonly #complain: Complain;
  readonly #askForRefresh: () => void;
  #served = new Map<string, ServedDatabase>();
  /** By database whose Topology has come ahead of its keys: aborts when the patience is over. */
  readonly #keyWaits = new Map<string, AbortSignal>();

  constructor(cache: Cache, complain: Complain, askForRefresh: () => void) {
    this.#cache = cache;
    this.#complain = complain;
    this.#askForRefresh = askForRefresh;
  }

  /** Whether a Topology in the cache is not served yet, for want of its keys. */
  get awaitsKeys(): boolean {
    return [...this.#keyWaits.values()].some(({ aborted }) => !aborted);
  }

  get served(): ReadonlyMap<string, ServedDatabase> {
    return this.#served;
  }

  /** Gives the database a new LiveDatabase, so that what was cached of its catalog is read again. */
  renew(name: string): void {
    const served = this.#served.get(name);
    if (served) this.#served.set(name, { ...served, live: { ...served.live, twin: undefined } });
  }

  refresh(): void {
    const cache = this.#cache;
    const published = cache.list('Topology').map(({ spec }) => spec.database);
    // The operator puts back a Topology that was deleted, so a database that is still declared is served meanwhile.
    const declared = cache.list('LogicalDatabase').map(({ spec }) => spec.name);
    const next = new Map<string, ServedDatabase>();
    for (const name of new Set([...published, ...declared])) {
      const served = this.#latest(name, this.#served.get(name));
      if (served) next.set(name, served);
    }
    this.#served = next;
    for (const name of this.#keyWaits.keys()) if (!published.includes(name)) this.#keyWaits.delete(name);
  }

  #latest(name: string, before: ServedDatabase | undefined): ServedDatabase | undefined {
    const topology = this.#cache.get('Topology', resourceName(name));
    try {
      if (topology?.spec.database === name) {
        checkReadable(topology);
        if (!before || !this.#waitsForKeys(topology.spec, before.spec)) return this.#build(topology.spec, before);
      }
    } catch (error) {
      this.#complain(`The database ${name} ${before ? 'stays as it was' : 'is not served'}: ${messageOf(error)}.`);
    }
    return before && this.#build(before.spec, before);
  }

  /** Staying behind is safe, as with a slow watch. Going ahead would refuse the statements that need the keys. */
  #waitsForKeys(spec: Spec, served: Spec): boolean {
    const known = new Set(keySecretsOf(served));
    const missing = keySecretsOf(spec).find((secret) => !known.has(secret) && !this.#cache.get('Secret', secret));
    const running = this.#keyWaits.get(spec.database);
    if (missing === undefined || running?.aborted) {
      this.#keyWaits.delete(spec.database);
      return false;
    }
    const patience = running ?? AbortSignal.timeout(KEYS_PATIENCE_MS);
    patience.addEventListener('abort', this.#askForRefresh);
    this.#keyWaits.set(spec.database, patience);
    this.#complain(`The database ${spec.database} stays as it was for a moment, until the Secret ${missing} arrives.`);
    return true;
  }

  #build(spec: Spec, before: ServedDatabase | undefined): ServedDatabase {
    const units = new Map<string, Unit>();
    for (const { name, connection, pool } of spec.storageUnits) {
      const earlier = before?.units.get(name);
      const unit = { endpoint: this.#endpoint(name, connection, earlier?.endpoint), pool: poolSettings(pool) };
      units.set(name, earlier && isDeepStrictEqual(earlier, unit) ? earlier : unit);
    }
    const keys = readKeys(this.#cache, spec.encryptedTables ?? [], this.#complain);
    const hasSameAccess =
      before !== undefined &&
      [...units].every(([name, unit]) => before.units.get(name) === unit) &&
      isDeepStrictEqual(before.live.keys, keys);
    if (hasSameAccess && before.spec.digest === spec.digest) return before;
    const live = liveDatabase(spec, units, keys);
    if (hasSameAccess && isDeepStrictEqual(withoutGates(before.spec), withoutGates(spec))) {
      live.twin = before.live.twin ?? before.live;
    }
    return { spec, units, live };
  }

  /** A missing Secret costs at most its own unit, and never holds up a new layout. */
  #endpoint(unit: string, connection: Connection, earlier: Endpoint | undefined): Endpoint {
    try {
      return resolveEndpoint(this.#cache, unit, connection);
    } catch (error) {
      if (!(error instanceof WaitingError)) throw error;
      this.#complain(error.message);
      if (earlier && isDeepStrictEqual(earlier.connection, connection)) return earlier;
      // With no authority at all, the mode require would trust any server.
      return { unit, connection, ...(connection.tls?.caSecretRef && { certificateAuthority: 'missing' }) };
    }
  }
}
