import { setMaxListeners } from 'node:events';
import { Gauge, type Registry } from 'prom-client';
import type { Links } from '../../database/links.ts';
import type { TrafficQuery } from '../../rules/traffic.ts';
import type { Logger } from '../../runtime/log.ts';
import { pause, unlessAborted } from '../../runtime/signals.ts';
import { Cache } from '../../store/cache.ts';
import type { Gates } from '../gates/gates.ts';
import { Coordinators } from '../transactions/coordinators.ts';
import { Configuration } from './configuration.ts';
import { Keys } from './keys.ts';
import type { AdminScript, ComputeNode, Peer, QueryRecord } from './node.ts';
import { Observer } from './observer.ts';
import type { Host, Patience } from './ral/host.ts';
import { readRal } from './ral/recognize.ts';
import { adminScript } from './ral/script.ts';
import { Registration, type RegistrationOptions } from './registration.ts';
import { SchemaVersions } from './schema-versions.ts';
import type { Credentials } from './users.ts';
import type { View } from './view.ts';

const FAREWELL_MS = 3000;
const PATIENCE: Patience = { operatorMs: 30_000, otherNodesMs: 5000 };

export interface RuntimeOptions extends RegistrationOptions {
  /** Variables switch the query logs on, so they do not heed the level of the process's own log. */
  queryLog: Logger;
  repository: Host['repository'];
  firstAdministrator?: Credentials;
  /** The one folder that EXPORT and IMPORT may use. */
  filesDirectory?: string;
  patience?: Partial<Patience>;
}

/** A compute node of an installation. */
export class Runtime implements ComputeNode {
  readonly instance: string;
  readonly gates: Gates;
  readonly links: Links;
  readonly coordinators: Coordinators;
  readonly #host: Host;
  readonly #keys: Keys;
  readonly #observer: Observer;
  readonly #watching: AbortController;

  private constructor(cache: Cache, options: RuntimeOptions, watching: AbortController) {
    const { instance, store, log, repository, filesDirectory } = options;
    const configuration = new Configuration(cache, options, watching.signal);
    const registration = new Registration(configuration, options);
    const schemaVersions = new SchemaVersions(store, configuration, log, watching.signal);
    const patience = { ...PATIENCE, ...options.patience };
    this.instance = instance;
    this.links = configuration.links;
    this.gates = configuration.gates;
    this.gates.tenure = () => registration.tenure;
    this.coordinators = new Coordinators(configuration.links);
    this.#host = {
      instance,
      store,
      log,
      configuration,
      registration,
      schemaVersions,
      repository,
      filesDirectory,
      patience,
    };
    this.#keys = new Keys(registration.worker);
    this.#observer = new Observer(options.queryLog, configuration);
    this.#watching = watching;
    const gauges = {
      ral_proxy_enabled: ['1 unless the circuit breaker is open.', () => this.view.enabled],
      ral_proxy_worker_id_held: [
        '1 while the node can generate SNOWFLAKE keys.',
        () => registration.worker.certain !== undefined,
      ],
    } as const;
    for (const [name, [help, holds]] of Object.entries(gauges)) {
      const gauge: Gauge = new Gauge({
        name,
        help,
        registers: [this.metrics],
        collect: () => gauge.set(Number(holds())),
      });
    }
  }

  /** Reads the store and registers. The signal ends only the start; after it, call `stop`. */
  static async start(options: RuntimeOptions, signal: AbortSignal): Promise<Runtime> {
    const watching = new AbortController();
    setMaxListeners(0, watching.signal);
    try {
      const cache = new Cache(options.store, options.log);
      await unlessAborted(cache.start(watching.signal), signal);
      const runtime = new Runtime(cache, options, watching);
      await runtime.#host.registration.start(signal);
      return runtime;
    } catch (error) {
      watching.abort();
      throw error;
    }
  }

  get view(): View {
    return this.#host.configuration.view;
  }

  get observing(): boolean {
    return this.#observer.observing;
  }

  get metrics(): Registry {
    return this.#observer.registry;
  }

  recognize(text: string): AdminScript | undefined {
    const script = readRal(text);
    return script && adminScript(this.#host, script);
  }

  peerFor(query: TrafficQuery): Peer | undefined {
    return this.#host.configuration.traffic.peerFor(query);
  }

  nextKey(database: string, table: string): Promise<string> {
    return this.#keys.next(this.view.databases.get(database), table);
  }

  async schemaChanged(database: string): Promise<void> {
    await this.#host.schemaVersions.announce(database);
  }

  observe(query: QueryRecord): void {
    this.#observer.observe(query);
  }

  setPodLabels(labels: Record<string, string>): void {
    this.#host.registration.setPodLabels(labels);
  }

  /** Asks the other nodes to forward nothing more. It goes on working for the sessions that drain. */
  withdraw(): void {
    this.#host.registration.withdraw();
  }

  /** Once no session is left. A store that is away does not hold it up for long. */
  async stop(): Promise<void> {
    await Promise.race([this.#host.registration.stop(), pause(FAREWELL_MS, this.#watching.signal)]);
    this.#watching.abort();
  }
}
