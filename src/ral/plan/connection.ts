import { RalError } from '../../api/errors.ts';
import {
  type Connection,
  DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS,
  type Engine,
  type Pool,
} from '../../api/storage-unit.ts';
import type { UnitDefinition, Value } from '../statement.ts';

type TlsMode = NonNullable<Connection['tls']>['mode'];
type Address = Pick<Connection, 'host' | 'port' | 'database'>;

export const DEFAULT_PORTS: Record<Engine, number> = { PostgreSQL: 5432, MySQL: 3306 };
const ENGINES = new Map<string, Engine>([
  ['postgresql', 'PostgreSQL'],
  ['mysql', 'MySQL'],
  ['mariadb', 'MySQL'],
]);
const MAX_TIMEOUT_MILLISECONDS = 2_147_483_647;
const TLS_MODES: TlsMode[] = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'];
/** As the JDBC drivers of PostgreSQL, MySQL and MariaDB spell the same modes. */
const TLS_SYNONYMS = new Map<string, TlsMode>([
  ['allow', 'prefer'],
  ['disabled', 'disable'],
  ['preferred', 'prefer'],
  ['required', 'require'],
  ['trust', 'require'],
  ['verify_ca', 'verify-ca'],
  ['verify_identity', 'verify-full'],
]);
/** As ShardingSphere and HikariCP spell each setting. */
const POOL_PROPERTIES: Record<keyof Pool, string[]> = {
  maxSize: ['maxPoolSize', 'maximumPoolSize'],
  minSize: ['minPoolSize', 'minimumIdle'],
  idleTimeoutMilliseconds: ['idleTimeoutMilliseconds', 'idleTimeout'],
  maxLifetimeMilliseconds: ['maxLifetimeMilliseconds', 'maxLifetime'],
};
const JDBC_URL = /^jdbc:\w+:\/\/(\[[\da-f:.]+\]|[^/:?@,[\]\s]+)(?::(\d{1,5}))?\/([^/?]+)(?:\?(.*))?$/is;

/** The settings of one unit, from its clauses, its properties and its URL. Messages never quote a value. */
class Settings {
  readonly #unit: string;
  readonly #values = new Map<string, Value>();

  constructor(unit: string) {
    this.#unit = unit;
  }

  invalid(problem: string): RalError {
    return new RalError('InvalidStorageUnit', `Storage unit ${this.#unit}: ${problem}`);
  }

  add(key: string, value: Value | undefined): void {
    if (value === undefined) return;
    if (this.#values.has(key) && this.#values.get(key) !== value)
      throw this.invalid(`${key} is set twice. Remove one.`);
    this.#values.set(key, value);
  }

  take(key: string): Value | undefined {
    const value = this.#values.get(key);
    this.#values.delete(key);
    return value;
  }

  takeText(key: string): string | undefined {
    const value = this.take(key);
    if (typeof value === 'object') throw this.invalid(`${key} cannot be a SECRET. Write its value.`);
    return value;
  }

  takeSwitch(key: string): boolean | undefined {
    const written = this.takeText(key);
    return written === undefined ? undefined : /^(true|)$/i.test(written);
  }

  get untaken(): string[] {
    return [...this.#values.keys()];
  }
}

function decode(text: string, settings: Settings): string {
  try {
    return decodeURIComponent(text.replaceAll('+', ' '));
  } catch {
    throw settings.invalid('the URL has a % that starts no escape. Write it as %25.');
  }
}

function readUrl(url: string, settings: Settings): Address & { engine: Engine } {
  const [, driver = 'postgresql'] = /^jdbc:(\w+):/i.exec(url) ?? [];
  const engine = ENGINES.get(driver.toLowerCase());
  if (!engine) {
    const remedy = 'Use jdbc:postgresql, jdbc:mysql or jdbc:mariadb.';
    throw new RalError('Unsupported', `A jdbc:${driver} URL is not supported by this version. ${remedy}`);
  }
  const [, host, port, database, query = ''] = JDBC_URL.exec(url) ?? [];
  if (!host || !database) {
    throw settings.invalid(
      `write the URL as jdbc:${driver}://host:port/database, with one host and no user before it.`,
    );
  }
  for (const parameter of query.split('&').filter(Boolean)) {
    const [, key, value] = /^([\w.-]+)=(.*)$/s.exec(parameter === 'ssl' ? 'ssl=true' : parameter) ?? [];
    if (key === undefined || value === undefined) {
      throw settings.invalid('a parameter of the URL is not name=value. Inside a value, write & as %26.');
    }
    settings.add(key, decode(value, settings));
  }
  return {
    engine,
    host: host.replace(/^\[|\]$/g, ''),
    port: Number(port ?? DEFAULT_PORTS[engine]),
    database: decode(database, settings),
  };
}

/** What the JDBC drivers' older switches mean without a mode. */
function impliedTlsMode(settings: Settings, engine: Engine): TlsMode {
  if (engine === 'PostgreSQL') return settings.takeSwitch('ssl') ? 'verify-full' : 'prefer';
  const [used, required, verified] = [
    settings.takeSwitch('useSSL') ?? settings.takeSwitch('useSsl'),
    settings.takeSwitch('requireSSL'),
    settings.takeSwitch('verifyServerCertificate'),
  ];
  if (used === false) return 'disable';
  if (verified) return 'verify-ca';
  return used || required ? 'require' : 'prefer';
}

function tlsMode(settings: Settings, engine: Engine): TlsMode {
  const implied = impliedTlsMode(settings, engine);
  const written = (settings.takeText('sslmode') ?? settings.takeText('sslMode'))?.toLowerCase() ?? implied;
  const mode = TLS_SYNONYMS.get(written) ?? TLS_MODES.find((candidate) => candidate === written);
  if (!mode) throw settings.invalid(`sslmode must be one of ${TLS_MODES.join(', ')}.`);
  return mode;
}

function tlsOf(settings: Settings, engine: Engine): Connection['tls'] {
  const mode = tlsMode(settings, engine);
  if (engine === 'MySQL' && settings.takeSwitch('allowPublicKeyRetrieval'))
    return { mode, allowPublicKeyRetrieval: true };
  return mode === 'prefer' ? undefined : { mode };
}

/** With several timeouts, the shortest ends the wait. */
function timeout(settings: Settings, engine: Engine): number {
  const scales = {
    connectionTimeout: 1,
    connectionTimeoutMilliseconds: 1,
    connectTimeout: engine === 'MySQL' ? 1 : 1000,
  };
  const timeouts = Object.entries(scales).flatMap(([key, scale]) => {
    const written = settings.takeText(key);
    if (written === undefined) return [];
    const most = Math.floor(MAX_TIMEOUT_MILLISECONDS / scale);
    if (/^[1-9]\d*$/.test(written) && Number(written) <= most) return [Number(written) * scale];
    throw settings.invalid(`${key} must be a whole number from 1 to ${most}.`);
  });
  return timeouts.length > 0 ? Math.min(...timeouts) : DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS;
}

function poolOf(settings: Settings): Pool | undefined {
  const entries = Object.entries(POOL_PROPERTIES).flatMap(([field, keys]) => {
    const [written, ...others] = new Set(keys.flatMap((key) => settings.takeText(key) ?? []));
    if (others.length > 0) throw settings.invalid(`${keys.join(' and ')} differ. Remove one.`);
    if (written === undefined) return [];
    const least = field === 'maxSize' ? 1 : 0;
    if (/^\d{1,10}$/.test(written) && Number(written) >= least) return [[field, Number(written)]];
    throw settings.invalid(`${keys.join(' or ')} must be a whole number, ${least} or more.`);
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export interface Login {
  /** Without its password, and without defaults. */
  connection: Connection;
  password: Value | undefined;
  pool: Pool | undefined;
  /** The names of the settings that have no effect. */
  ignored: string[];
}

export interface Surroundings {
  /** Only a unit that proxies serve has a pool. */
  isPooled: boolean;
  /** The engine to assume where neither a URL nor the property engine names one. */
  engineAt(port: number): Engine;
}

function namedEngine(settings: Settings, inUrl: Engine | undefined): Engine | undefined {
  const written = settings.takeText('engine');
  if (written === undefined) return inUrl;
  const engine = ENGINES.get(written.toLowerCase());
  if (!engine) throw settings.invalid('engine must be PostgreSQL, MySQL or MariaDB.');
  if (inUrl && inUrl !== engine) throw settings.invalid('engine contradicts the URL. Remove it.');
  return engine;
}

export function loginOf(definition: UnitDefinition, { isPooled, engineAt }: Surroundings): Login {
  const settings = new Settings(definition.name);
  settings.add('user', definition.user);
  settings.add('password', definition.password);
  for (const [key, value] of Object.entries(definition.properties ?? {})) settings.add(key, value);
  const { engine: inUrl, ...address } =
    'url' in definition.address
      ? readUrl(definition.address.url, settings)
      : { ...definition.address, engine: undefined };
  const engine = namedEngine(settings, inUrl) ?? engineAt(address.port);
  const user = settings.takeText('user');
  if (!user) throw settings.invalid("it needs a user. Add USER='name'.");
  const [tls, timeoutMilliseconds] = [tlsOf(settings, engine), timeout(settings, engine)];
  const connection = {
    ...(engine !== 'PostgreSQL' && { engine }),
    ...address,
    user,
    ...(tls && { tls }),
    ...(timeoutMilliseconds !== DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS && { timeoutMilliseconds }),
  };
  const pool = isPooled ? poolOf(settings) : undefined;
  return { connection, pool, password: settings.take('password'), ignored: settings.untaken };
}
