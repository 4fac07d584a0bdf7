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

function checkReadable({ metadata, spec }: Topology): void {
  if (!readable(spec)) throw new Error(`the Topology ${metadata.name} was edited, or has a later format`);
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
  #served = new Map<string, ServedDatabase>();

  constructor(cache: Cache, complain: Complain) {
    this.#cache = cache;
    this.#complain = complain;
  }

  get served(): ReadonlyMap<string, ServedDatabase> {
    return this.#served;
  }

  /** Gives the database a new LiveDatabase, so that what was cached of its catalog is read again. */
  renew(name: string): void {
    const served = this.#served.get(name);
    if (served) this.#served.set(name, { ...served, live: { ...served.live } });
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
  }

  #latest(name: string, before: ServedDatabase | undefined): ServedDatabase | undefined {
    const topology = this.#cache.get('Topology', resourceName(name));
    try {
      if (topology?.spec.database === name) {
        checkReadable(topology);
        return this.#build(topology.spec, before);
      }
    } catch (error) {
      this.#complain(`The database ${name} ${before ? 'stays as it was' : 'is not served'}: ${messageOf(error)}.`);
    }
    return before && this.#build(before.spec, before);
  }

  #build(spec: Spec, before: ServedDatabase | undefined): ServedDatabase {
    const units = new Map<string, Unit>();
    for (const { name, connection, pool } of spec.storageUnits) {
      const earlier = before?.units.get(name);
      const unit = { endpoint: this.#endpoint(name, connection, earlier?.endpoint), pool: poolSettings(pool) };
      units.set(name, earlier && isDeepStrictEqual(earlier, unit) ? earlier : unit);
    }
    const same =
      before?.spec.digest === spec.digest && [...units].every(([name, unit]) => before?.units.get(name) === unit);
    const keys = readKeys(this.#cache, spec.encryptedTables ?? [], this.#complain);
    if (before && same && isDeepStrictEqual(before.live.keys, keys)) return before;
    return { spec, units, live: liveDatabase(spec, units, keys) };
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
