import { randomBytes } from 'node:crypto';
import { messageOf } from '../../api/errors.ts';
import { resourceName } from '../../api/names.ts';
import { SCHEMA_VERSION_ANNOTATION, type Topology } from '../../api/topology.ts';
import type { Logger } from '../../runtime/log.ts';
import { pause } from '../../runtime/signals.ts';
import { failedWith, type Store } from '../../store/store.ts';
import type { Configuration } from './configuration.ts';

/** How long a statement waits for the store. After that the news is passed on in the background. */
const PATIENCE_MS = 1000;
const RETRY_MS = 1000;
const AFTER_CONFLICT_MS = 20;

const versionOf = (topology: Topology): string | undefined =>
  topology.metadata.annotations?.[SCHEMA_VERSION_ANNOTATION];

interface Announcement {
  /** A change has come since the last write began. */
  owed: boolean;
  /** Whether all was written within the patience of the first who waited. Later ones do not wait longer. */
  inTime: Promise<boolean>;
}

/** Tells the nodes of an installation that the tables of a database have changed. */
export class SchemaVersions {
  readonly #store: Store;
  readonly #configuration: Configuration;
  readonly #log: Logger;
  readonly #signal: AbortSignal;
  /** Starts the versions that this process writes, which are no news to it. */
  readonly #prefix = `${randomBytes(6).toString('hex')}-`;
  readonly #heard = new Map<string, string | undefined>();
  readonly #announcements = new Map<string, Announcement>();
  #written = 0;

  constructor(store: Store, configuration: Configuration, log: Logger, signal: AbortSignal) {
    this.#store = store;
    this.#configuration = configuration;
    this.#log = log;
    this.#signal = signal;
    const { cache } = configuration;
    for (const topology of cache.list('Topology')) this.#heard.set(topology.spec.database, versionOf(topology));
    cache.subscribe('Topology', ({ resource }) => this.#hear(resource), signal);
  }

  /** In effect here at once. Gives whether the store has it; if not, it gets it when it is back. */
  announce(database: string): Promise<boolean> {
    this.#configuration.renewDatabase(database);
    const running = this.#announcements.get(database);
    if (running) {
      running.owed = true;
      return running.inTime;
    }
    const announcement = { owed: true, inTime: Promise.resolve(false) };
    this.#announcements.set(database, announcement);
    const written = this.#keepWriting(database, announcement).then(() => true);
    announcement.inTime = Promise.race([written, pause(PATIENCE_MS, this.#signal).then(() => false)]);
    return announcement.inTime;
  }

  #hear(topology: Topology): void {
    const [{ database }, version] = [topology.spec, versionOf(topology)];
    const isNews = version !== this.#heard.get(database) && !version?.startsWith(this.#prefix);
    this.#heard.set(database, version);
    if (isNews) this.#configuration.renewDatabase(database);
  }

  async #keepWriting(database: string, announcement: Announcement): Promise<void> {
    let warned = false;
    while (announcement.owed && !this.#signal.aborted) {
      announcement.owed = false;
      try {
        await this.#write(database);
      } catch (error) {
        announcement.owed = true;
        const raced = failedWith(error, 'Conflict', 'NotFound');
        if (!raced && !warned)
          this.#log.warn(`Other nodes will hear late of a schema change: ${messageOf(error)}`, { database });
        warned ||= !raced;
        await pause(raced ? Math.random() * AFTER_CONFLICT_MS : RETRY_MS, this.#signal);
      }
    }
    this.#announcements.delete(database);
  }

  async #write(database: string): Promise<void> {
    const topology = await this.#store.get('Topology', resourceName(database));
    // When it comes back, it has a new version, which is news to every node.
    if (!topology) return;
    // The cache may never see the version that this write replaces.
    this.#hear(topology);
    const annotations = {
      ...topology.metadata.annotations,
      [SCHEMA_VERSION_ANNOTATION]: this.#prefix + ++this.#written,
    };
    await this.#store.update({ ...topology, metadata: { ...topology.metadata, annotations } });
  }
}
