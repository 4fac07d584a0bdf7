import { configurationDigest } from '../../api/digest.ts';
import { ENGINE_CONFIG_NAME, type EngineConfig } from '../../api/engine-config.ts';
import { messageOf } from '../../api/errors.ts';
import { sqlParserSettings } from '../../api/global-rules.ts';
import { KINDS, type RalKind } from '../../api/kinds.ts';
import { resourceName } from '../../api/names.ts';
import { type Variables, variableValues } from '../../api/variables.ts';
import { Links } from '../../database/links.ts';
import type { Logger } from '../../runtime/log.ts';
import type { Cache } from '../../store/cache.ts';
import { Gates } from '../gates/gates.ts';
import { Databases } from './databases.ts';
import { Traffic } from './traffic.ts';
import { type Credentials, usersOf } from './users.ts';
import type { View } from './view.ts';

/** The kinds that decide what is served. The others only wake those who wait. */
const SERVED_KINDS: readonly string[] = [
  'Topology',
  'LogicalDatabase',
  'Secret',
  'EngineConfig',
  'TrafficRule',
  'ComputeNode',
  'ComputeNodeLabel',
];

export interface ConfigurationOptions {
  instance: string;
  firstAdministrator?: Credentials;
  log: Logger;
}

/** What one node serves, kept up with a cache. Whatever is bad leaves the last good state of that one thing in place. */
export class Configuration {
  readonly cache: Cache;
  readonly databases: Databases;
  readonly traffic: Traffic;
  readonly links: Links;
  readonly gates: Gates;
  readonly #options: ConfigurationOptions;
  readonly #waiters = new Set<() => void>();
  #problems = new Set<string>();
  #variables = variableValues();
  #view: View;
  #revision = 0;
  #due?: { refresh: boolean };

  /** The cache has started. */
  constructor(cache: Cache, options: ConfigurationOptions, signal: AbortSignal) {
    this.cache = cache;
    this.#options = options;
    this.databases = new Databases(cache, this.#complain, () => this.touch());
    this.traffic = new Traffic(cache, options.instance, this.#complain);
    this.links = new Links('ral-proxy', signal);
    this.gates = new Gates(this.links, () => this.touch());
    this.#view = this.#build();
    for (const kind of [...(Object.keys(KINDS) as RalKind[]), 'Secret' as const]) {
      cache.subscribe(kind, () => this.#schedule(SERVED_KINDS.includes(kind)), signal);
    }
  }

  get view(): View {
    return this.#view;
  }

  get variables(): Variables {
    return this.#variables;
  }

  /** Goes up whenever what is served may have changed. */
  get revision(): number {
    return this.#revision;
  }

  /** What the node with this instance id reports once it has caught up with this one. */
  digestFor(instance: string): string {
    const { cache } = this;
    const own = cache.get('ComputeNode', resourceName(instance)) ?? [];
    return configurationDigest(
      [cache.list('EngineConfig'), cache.list('TrafficRule'), cache.list('ComputeNodeLabel'), own].flat(),
    );
  }

  /** Brings a new revision, for a change that the cache does not know. */
  touch(): void {
    this.#schedule(true);
  }

  /** Takes effect before it returns. */
  renewDatabase(name: string): void {
    this.databases.renew(name);
    this.#view = { ...this.#view, databases: this.#liveDatabases() };
  }

  /** Whether the condition came true before the signal aborted or the time ran out. It is tried after each change. */
  until(condition: () => boolean, signal: AbortSignal, timeoutMs?: number): Promise<boolean> {
    return new Promise((resolve) => {
      const end = (held: boolean): void => {
        clearTimeout(timer);
        this.#waiters.delete(check);
        signal.removeEventListener('abort', giveUp);
        resolve(held);
      };
      const giveUp = (): void => end(false);
      const check = (): void => {
        if (condition()) end(true);
      };
      const timer = timeoutMs === undefined ? undefined : setTimeout(giveUp, timeoutMs);
      signal.addEventListener('abort', giveUp);
      this.#waiters.add(check);
      if (signal.aborted) giveUp();
      else if (!this.#due) check();
    });
  }

  readonly #complain = (problem: string): void => void this.#problems.add(problem);

  /** A listing announces many changes at once, and they share one refresh. */
  #schedule(refresh: boolean): void {
    if (!this.#due) queueMicrotask(() => this.#catchUp());
    this.#due = { refresh: refresh || this.#due?.refresh === true };
  }

  #catchUp(): void {
    if (this.#due?.refresh) this.#view = this.#build();
    this.#due = undefined;
    for (const check of [...this.#waiters]) check();
  }

  #build(): View {
    const { instance, firstAdministrator, log } = this.#options;
    const known = this.#problems;
    this.#problems = new Set();
    const spec = this.cache.get('EngineConfig', ENGINE_CONFIG_NAME)?.spec ?? {};
    this.#readVariables(spec);
    this.databases.refresh();
    this.gates.adopt(this.databases.served);
    this.traffic.refresh();
    const users = usersOf(this.cache, spec.authority?.users ?? [], firstAdministrator, this.#complain);
    for (const problem of this.#problems) if (!known.has(problem)) log.warn(problem);
    const parser = sqlParserSettings(spec.sqlParser);
    this.#revision++;
    return {
      enabled: !this.cache.get('ComputeNode', resourceName(instance))?.spec.disabled,
      settings: {
        hintsEnabled: this.#variables.proxy_hint_enabled,
        parseComments: parser.parseComments,
        parseTreeCacheSize: parser.parseTreeCache.maximumSize,
        statementCacheSize: parser.statementCache.maximumSize,
        mysqlVersion: this.#variables.proxy_mysql_default_version,
        maxConnections: this.#variables.proxy_frontend_max_connections,
        transactionType: spec.transaction?.defaultType ?? 'LOCAL',
      },
      users,
      databases: this.#liveDatabases(),
    };
  }

  #readVariables({ variables }: EngineConfig['spec']): void {
    try {
      this.#variables = variableValues(variables);
    } catch (error) {
      this.#complain(`The variables stay as they were. ${messageOf(error)}`);
    }
  }

  #liveDatabases(): View['databases'] {
    return new Map([...this.databases.served].map(([name, { live }]) => [name, live]));
  }
}
