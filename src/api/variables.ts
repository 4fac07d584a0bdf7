import { RalError } from './errors.ts';

type Value = boolean | number | string;

export interface Variable<T extends Value = Value> {
  default: T;
  /** What `read` takes, for an error message. */
  expects: string;
  read(text: string): T | undefined;
  /**
   * - `installation`: kept in the EngineConfig, and heeded by every compute node.
   * - `inert`: kept there too, but it tunes the Java proxy and does nothing here.
   * - `connection`: a compute node answers for each client, and nothing is kept.
   */
  scope: 'installation' | 'inert' | 'connection';
}

type Scope = Variable['scope'];

const MAX_INTEGER = 2_147_483_647;

function flag(scope: Scope, initial: boolean): Variable<boolean> {
  const read = (text: string): boolean | undefined => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined);
  return { scope, default: initial, expects: 'true or false', read };
}

function integer(scope: Scope, initial: number, minimum = 0, maximum = MAX_INTEGER): Variable<number> {
  const read = (text: string): number | undefined =>
    /^-?\d{1,10}$/.test(text) && Number(text) >= minimum && Number(text) <= maximum ? Number(text) : undefined;
  return { scope, default: initial, expects: `a whole number from ${minimum} to ${maximum}`, read };
}

/** The first choice is the default. */
function oneOf(scope: Scope, ...choices: [string, ...string[]]): Variable<string> {
  const read = (text: string): string | undefined => choices.find((each) => each.toUpperCase() === text.toUpperCase());
  return { scope, default: choices[0], expects: choices.map((each) => each || "''").join(' or '), read };
}

function version(scope: Scope, initial: string): Variable<string> {
  const read = (text: string): string | undefined => (/^\d[\w.+-]{0,63}$/.test(text) ? text : undefined);
  return { scope, default: initial, expects: `a version such as ${initial}`, read };
}

/** In the order of SHOW DIST VARIABLES. */
export const VARIABLES = {
  sql_show: flag('installation', false),
  sql_simple: flag('installation', false),
  kernel_executor_size: integer('inert', 0),
  max_connections_size_per_query: integer('inert', 1, 1),
  check_table_meta_data_enabled: flag('inert', false),
  sql_federation_type: oneOf('inert', 'NONE', 'ORIGINAL', 'ADVANCED'),
  proxy_frontend_database_protocol_type: oneOf('inert', '', 'PostgreSQL', 'MySQL', 'openGauss'),
  proxy_frontend_flush_threshold: integer('inert', 128),
  proxy_hint_enabled: flag('installation', false),
  proxy_backend_query_fetch_size: integer('inert', -1, -1),
  proxy_frontend_executor_size: integer('inert', 0),
  proxy_backend_executor_suitable: oneOf('inert', 'OLAP', 'OLTP'),
  proxy_frontend_max_connections: integer('installation', 0),
  proxy_mysql_default_version: version('installation', '5.7.22'),
  proxy_default_port: integer('inert', 3307, 1, 65535),
  proxy_netty_backlog: integer('inert', 1024),
  proxy_instance_type: oneOf('inert', 'Proxy', 'JDBC'),
  general_query_log: flag('installation', false),
  slow_query_log: flag('installation', false),
  /** In milliseconds. */
  long_query_time: integer('installation', 10),
  agent_plugins_enabled: flag('installation', true),
  cached_connections: integer('connection', 0),
  transaction_type: oneOf('connection', 'LOCAL', 'XA', 'BASE'),
} satisfies Record<string, Variable>;

export type VariableName = keyof typeof VARIABLES;
export type Variables = { [Name in VariableName]: (typeof VARIABLES)[Name]['default'] };

/** Takes any letter case, the hyphens of configuration files, and ShardingSphere 5.5's spelling. */
export function standardSpelling(written: string): string {
  return written.toLowerCase().replaceAll('-', '_').replace('_metadata_', '_meta_data_');
}

export function variableName(written: string): VariableName {
  const name = standardSpelling(written);
  if (Object.hasOwn(VARIABLES, name)) return name as VariableName;
  throw new RalError(
    'UnknownVariable',
    `There is no variable ${written.slice(0, 128)}. SHOW DIST VARIABLES lists them.`,
  );
}

/** The value of a variable that the EngineConfig keeps. */
export function readVariable(name: VariableName, text: string): Value {
  const variable: Variable = VARIABLES[name];
  if (variable.scope === 'connection') {
    const remedy = name === 'transaction_type' ? 'Set it on one, or use ALTER TRANSACTION RULE' : 'It is read-only';
    throw new RalError('UnknownVariable', `The variable ${name} belongs to a connection to a proxy. ${remedy}.`);
  }
  const value = variable.read(text);
  if (value !== undefined) return value;
  throw new RalError('InvalidVariable', `The variable ${name} cannot take this value. Give ${variable.expects}.`);
}

/** Every variable, typed, from an EngineConfig's `variables`. Throws for an unknown name or a bad value. */
export function variableValues(stored: Readonly<Record<string, string>> = {}): Variables {
  const values = new Map<string, Value>();
  for (const [written, text] of Object.entries(stored)) {
    const name = variableName(written);
    if (values.has(name)) throw new RalError('InvalidVariable', `The variable ${name} is set twice. Remove one.`);
    values.set(name, readVariable(name, text));
  }
  const entries = Object.entries(VARIABLES).map(([name, variable]) => [name, values.get(name) ?? variable.default]);
  return Object.fromEntries(entries) as Variables;
}
