import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import pg from 'pg';
import { messageOf, StalledError } from '../../api/errors.ts';
import { DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS } from '../../api/storage-unit.ts';
import type { Endpoint } from '../endpoint.ts';

export interface ConnectOptions {
  /** Shown as application_name. */
  name: string;
  /** Cuts the connection. */
  signal: AbortSignal;
  replication?: boolean;
  /** In place of the settings under which values travel exactly. */
  settings?: Record<string, string>;
  /** Hears what the server reports while logging in. */
  onParameter?: (name: string, value: string) => void;
}

/** Whatever a server or role has set, every value prints one way and is read back exactly. */
const SETTINGS = {
  client_encoding: 'UTF8',
  DateStyle: 'ISO,MDY',
  IntervalStyle: 'postgres',
  TimeZone: 'UTC',
  extra_float_digits: '3',
  bytea_output: 'hex',
  lc_monetary: 'C',
  xmloption: 'content',
  array_nulls: 'on',
  standard_conforming_strings: 'on',
  quote_all_identifiers: 'off',
  // Off makes a policy an error, where on would hide rows.
  row_security: 'off',
  default_transaction_isolation: 'read\\ committed',
  // Setting it for a database is a way to stop the application before a commit.
  default_transaction_read_only: 'off',
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
  jit: 'off',
  // The job's rule says how much runs at once.
  max_parallel_workers_per_gather: '0',
};

function startupOptions(settings: Record<string, string> = SETTINGS): string {
  return Object.entries(settings)
    .map(([name, value]) => `-c ${name}=${value}`)
    .join(' ');
}

const keepText = { getTypeParser: () => (text: string) => text } as pg.CustomTypesConfig;

function tlsOptions({ connection, certificateAuthority: ca }: Endpoint): ConnectionOptions | false {
  const verifyChain = { ca, checkServerIdentity: () => undefined };
  switch (connection.tls?.mode ?? 'prefer') {
    case 'disable':
      return false;
    case 'prefer':
      return { rejectUnauthorized: false };
    case 'require':
      return ca === undefined ? { rejectUnauthorized: false } : verifyChain;
    case 'verify-ca':
      return verifyChain;
    case 'verify-full':
      return { ca, checkServerIdentity: (_, certificate) => checkServerIdentity(connection.host, certificate) };
  }
}

async function attempt(
  endpoint: Endpoint,
  options: ConnectOptions,
  ssl: ConnectionOptions | false,
): Promise<pg.Client> {
  options.signal.throwIfAborted();
  const { host, port, database, user, timeoutMilliseconds } = endpoint.connection;
  const client = new pg.Client({
    host,
    port,
    database,
    user,
    // A function keeps pg from sending this process's own PGPASSWORD or .pgpass to a server that a user named.
    password: () => {
      if (endpoint.password) return endpoint.password;
      const remedy = 'Set passwordSecretRef in the StorageUnit.';
      throw new StalledError('WrongPassword', `Storage unit ${endpoint.unit} asks for a password. ${remedy}`);
    },
    ssl,
    application_name: options.name,
    options: startupOptions(options.settings),
    connectionTimeoutMillis: timeoutMilliseconds ?? DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 15_000,
    types: keepText,
    ...(options.replication && { replication: 'database' }),
  });
  const cut = (): void => void client.connection.stream.destroy();
  options.signal.addEventListener('abort', cut);
  client.once('end', () => options.signal.removeEventListener('abort', cut));
  client.connection.on('parameterStatus', (status: { parameterName: string; parameterValue: string }) =>
    options.onParameter?.(status.parameterName, status.parameterValue),
  );
  // The running or next query fails with the same error.
  client.on('error', () => {});
  try {
    await client.connect();
    return client;
  } catch (error) {
    cut();
    throw error;
  }
}

export async function connect(endpoint: Endpoint, options: ConnectOptions): Promise<pg.Client> {
  try {
    return await attempt(endpoint, options, tlsOptions(endpoint));
  } catch (error) {
    const message = messageOf(error);
    const offersNoTls = message.includes('does not support SSL');
    if (offersNoTls && (endpoint.connection.tls?.mode ?? 'prefer') === 'prefer') {
      return attempt(endpoint, options, false);
    }
    if (error instanceof pg.DatabaseError || !(offersNoTls || /certificate/i.test(message))) throw error;
    const remedy = "Correct the server's TLS set-up, or the tls section of the StorageUnit.";
    throw new StalledError('TlsFailed', `Storage unit ${endpoint.unit}: ${message}. ${remedy}`, { cause: error });
  }
}
