import { once } from 'node:events';
import { connect as dial, type Socket } from 'node:net';
import type { SslOptions } from 'mysql2';
import { messageOf, StalledError } from '../../api/errors.ts';
import { DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS } from '../../api/storage-unit.ts';
import type { Endpoint } from '../endpoint.ts';

export interface LoginOptions {
  /** Shown as the connection attribute program_name. */
  name: string;
  /** Cuts the connection. */
  signal: AbortSignal;
  /** Capabilities to add, or with a minus to drop, as mysql2 names them. */
  flags?: string[];
}

/** A connection that has logged in, with utf8mb4 as its character set. The caller speaks the protocol from here on. */
export interface Login {
  socket: Socket;
  connectionId: number;
  serverVersion: string;
  /** If so, column definitions carry MariaDB's extended metadata. */
  isMariaDb: boolean;
}

/** Packets keep their plainest form, and the server cannot ask for files, unless the caller says otherwise. */
const DROPPED = ['SESSION_TRACK', 'CLIENT_QUERY_ATTRIBUTES', 'LOCAL_FILES', 'IGNORE_SPACE', 'FOUND_ROWS', 'ODBC'];

export function tlsOptions({ connection, certificateAuthority: ca }: Endpoint): SslOptions | undefined {
  switch (connection.tls?.mode ?? 'prefer') {
    case 'disable':
      return undefined;
    case 'prefer':
      return { rejectUnauthorized: false };
    case 'require':
      return { ca, rejectUnauthorized: ca !== undefined };
    case 'verify-ca':
      return { ca, rejectUnauthorized: true };
    case 'verify-full':
      return { ca, rejectUnauthorized: true, verifyIdentity: true };
  }
}

async function attempt(endpoint: Endpoint, options: LoginOptions, ssl: SslOptions | undefined): Promise<Login> {
  const { createConnection } = (await import('mysql2')).default;
  const { signal, name, flags = [] } = options;
  signal.throwIfAborted();
  const { host, port, database, user, tls, timeoutMilliseconds } = endpoint.connection;
  const plain = dial({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 15_000 });
  const client = createConnection({
    // Given an address, mysql2 names no host to TLS, which would then match the certificate against localhost.
    stream: Object.assign(plain, { _host: host }),
    host,
    port,
    database,
    user,
    password: endpoint.password,
    ssl,
    allowPublicKeyRetrieval: tls?.allowPublicKeyRetrieval,
    charset: 'UTF8MB4_GENERAL_CI',
    connectTimeout: timeoutMilliseconds ?? DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS,
    connectAttributes: { program_name: name },
    flags: [...DROPPED.filter((flag) => !flags.includes(flag)).map((flag) => `-${flag}`), ...flags],
  });
  // Once it has the socket, the caller hears of errors there.
  client.on('error', () => {});
  const cut = (): void => void plain.destroy();
  signal.addEventListener('abort', cut);
  plain.once('close', () => signal.removeEventListener('abort', cut));
  try {
    const [{ connectionId, serverVersion }] = await once(client, 'connect');
    const socket = (client as unknown as { stream: Socket }).stream.removeAllListeners('data');
    return { socket, connectionId, serverVersion, isMariaDb: /mariadb/i.test(serverVersion) };
  } catch (error) {
    cut();
    throw error;
  }
}

/** mysql2 does TLS and every way of authenticating. It then lets go of the socket, so it never parses a value. */
export async function connect(endpoint: Endpoint, options: LoginOptions): Promise<Login> {
  try {
    return await attempt(endpoint, options, tlsOptions(endpoint));
  } catch (error) {
    const { code } = error as { code?: string };
    const offersNoTls = code === 'HANDSHAKE_NO_SSL_SUPPORT';
    if (offersNoTls && (endpoint.connection.tls?.mode ?? 'prefer') === 'prefer') {
      const tls = { ...endpoint.connection.tls, mode: 'disable' as const };
      return connect({ ...endpoint, connection: { ...endpoint.connection, tls } }, options);
    }
    // Without TLS, the password would go under a key that anyone on the way could have replaced.
    const needsTls = code === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED';
    const message = needsTls
      ? "The user's way of logging in, such as caching_sha2_password, needs TLS or allowPublicKeyRetrieval"
      : messageOf(error);
    if (!offersNoTls && !needsTls && !/certificate/i.test(message)) throw error;
    const remedy = "Correct the server's TLS set-up, or the tls section of the StorageUnit.";
    throw new StalledError('TlsFailed', `Storage unit ${endpoint.unit}: ${message}. ${remedy}`, { cause: error });
  }
}
