import { isDeepStrictEqual } from 'node:util';
import { StalledError } from '../../api/errors.ts';
import { resourceName } from '../../api/names.ts';
import { API_VERSION } from '../../api/resource.ts';
import { requireKnownFormat } from '../../api/stored-format.ts';
import { TOPOLOGY_FORMAT, type Topology } from '../../api/topology.ts';
import { digestOf, readable } from '../../api/topology-digest.ts';
import type { Store } from '../../store/store.ts';
import type { Content } from './plan.ts';

type Spec = Topology['spec'];

/** The stored Topology of one database. */
export class TopologyWriter {
  readonly #store: Store;
  readonly #database: string;
  #stored?: Topology;
  /** The newest version that an operator is known to have written. */
  live?: Spec;

  constructor(store: Store, database: string) {
    this.#store = store;
    this.#database = database;
  }

  /**
   * Does without a `read`, if the cache knows of no spec but the last one read or written. A write then still fails
   * if that was wrong. The cache's copy is preferred, as a status write makes ours stale.
   */
  recall(cached: Topology | undefined): boolean {
    const own = this.#stored?.metadata;
    if (!own || !cached || cached.metadata.uid !== own.uid) return false;
    const lead = (cached.metadata.generation ?? 0) - (own.generation ?? 0);
    if (lead === 0) this.#stored = cached;
    return lead <= 0;
  }

  /** From the store itself, as a cache may not have the last write yet. */
  async read(): Promise<void> {
    const name = resourceName(this.#database);
    this.#stored = await this.#store.get('Topology', name);
    if (!this.#stored) return;
    const { spec } = this.#stored;
    requireKnownFormat(`The Topology ${name}`, spec.format, TOPOLOGY_FORMAT);
    if (spec.database !== this.#database) {
      throw new StalledError('NameTaken', `The Topology ${name} is for the database ${spec.database}. Delete it.`);
    }
    const isNews = !this.live || spec.version > this.live.version;
    if (isNews && readable(spec)) this.live = spec;
  }

  /** Writes only if something differs. Fails with Conflict if the Topology was written since `read`. */
  async write(content: Content, lastKnownVersion: number): Promise<void> {
    const stored = this.#stored;
    const head = { format: TOPOLOGY_FORMAT, database: this.#database };
    const isSame = this.live && digestOf({ ...head, version: this.live.version, ...content }) === this.live.digest;
    if (isSame && isDeepStrictEqual(stored?.spec, this.live)) return;
    const version = Math.max(stored?.spec.version ?? 0, this.live?.version ?? 0, lastKnownVersion) + 1;
    const fields = { ...head, version, ...content };
    const spec = { ...fields, digest: digestOf(fields) };
    // No labels, annotations or owner: a GitOps tool must not prune it, nor the garbage collector take it from a job.
    const metadata = { name: resourceName(this.#database) };
    this.#stored = await (stored
      ? this.#store.update({ ...stored, spec })
      : this.#store.create<Topology>({ apiVersion: API_VERSION, kind: 'Topology', metadata, spec }));
    this.live = this.#stored.spec;
  }

  async remove(): Promise<void> {
    if (this.#stored) await this.#store.delete('Topology', this.#stored.metadata.name);
    this.#stored = undefined;
    this.live = undefined;
  }
}
