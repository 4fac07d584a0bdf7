import { readFileSync } from 'node:fs';
import mysql from 'mysql2/promise';
import { messageOf } from '../api/errors.ts';
import { tlsOptions } from '../database/mysql/connect.ts';
import type { Cell } from '../ral/show/result.ts';
import { type Answers, CONNECTION_TIMEOUT_MS, type ProxyExecOptions } from './exec-proxy.ts';
import { reportWarning, UsageError } from './report.ts';

const DEFAULT_PORT = 3306;
/** As the mysql client names them. */
const TLS_MODES = {
  DISABLED: 'disable',
  PREFERRED: 'prefer',
  REQUIRED: 'require',
  VERIFY_CA: 'verify-ca',
  VERIFY_IDENTITY: 'verify-full',
} as const;

/** No message repeats the URL, which may hold a password. */
async function connect({ proxy, database }: ProxyExecOptions): Promise<mysql.Connection> {
  const url = URL.canParse(proxy) ? new URL(proxy) : undefined;
  if (!url || url.hostname === '')
    throw new UsageError('--proxy takes a URL such as mysql://admin@127.0.0.1:3306/shop.');
  const asked = (url.searchParams.get('ssl-mode') ?? 'PREFERRED').toUpperCase();
  const mode = Object.entries(TLS_MODES).find(([name]) => name === asked)?.[1];
  if (!mode) throw new UsageError(`--proxy: ssl-mode is one of ${Object.keys(TLS_MODES).join(', ')}.`);
  const authority = url.searchParams.get('ssl-ca');
  const connection = {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || DEFAULT_PORT),
    user: decodeURIComponent(url.username),
    database: database ?? decodeURIComponent(url.pathname.slice(1)),
  };
  const certificateAuthority = authority === null ? undefined : readFileSync(authority, 'utf8');
  const password = decodeURIComponent(url.password) || process.env.MYSQL_PWD;
  const settings = {
    ...connection,
    password,
    connectTimeout: CONNECTION_TIMEOUT_MS,
    multipleStatements: true,
    rowsAsArray: true,
  };
  try {
    const ssl = tlsOptions({ unit: '', connection: { ...connection, tls: { mode } }, certificateAuthority });
    return await mysql.createConnection({ ...settings, ssl }).catch((error: { code?: string }) => {
      if (mode !== 'prefer' || error.code !== 'HANDSHAKE_NO_SSL_SUPPORT') throw error;
      return mysql.createConnection(settings);
    });
  } catch (error) {
    const remedy = 'Check the URL, and give the password there or in MYSQL_PWD.';
    throw new Error(`Cannot log in at ${connection.host}:${connection.port}: ${messageOf(error)}. ${remedy}`);
  }
}

/** The protocol does not say which statement an answer is to, so `titles` does. */
export async function runOnMysql(
  script: string,
  titles: readonly string[],
  options: ProxyExecOptions,
): Promise<Answers> {
  const client = await connect(options);
  // The running query fails with the same error.
  client.on('error', () => {});
  try {
    if (titles.length === 0) return { done: [], results: [] };
    const reply = await client.query(script);
    const [rows, fields] = (titles.length > 1 ? reply : reply.map((one) => [one])) as [
      Cell[][][],
      (mysql.FieldPacket[] | undefined)[],
    ];
    const [warnings] = await client.query('SHOW WARNINGS');
    for (const [, , message] of warnings as string[][]) reportWarning(String(message));
    const results = fields.flatMap((columns, at) =>
      columns ? [{ columns: columns.map(({ name }) => name), rows: rows[at] ?? [] }] : [],
    );
    return { done: titles.filter((_, at) => !fields[at]), results };
  } finally {
    await client.end().catch(() => {});
  }
}
