// What the proxy reads from its environment and from the files that its flags name.
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { messageOf } from '../api/errors.ts';
import type { Credentials } from '../proxy/node/users.ts';
import type { ServerOptions } from '../proxy/server.ts';
import { UsageError } from './report.ts';
import type { ServiceFlags } from './service.ts';

export interface ProxyFlags extends ServiceFlags {
  pgPort?: number;
  mysqlPort?: number;
  instance?: string;
  advertiseHost?: string;
  podLabelsFile?: string;
  filesDir?: string;
  drainTimeout: number;
  tlsCert?: string;
  tlsKey?: string;
  requireTls?: boolean;
  peerCa?: string;
}

/** Plain data, which can go to another thread. */
export interface ProxySettings {
  tls: Pick<ServerOptions, 'tls' | 'requireTls' | 'peerCa'>;
  podLabels?: Record<string, string>;
  firstAdministrator?: Credentials;
  filesDirectory?: string;
}

function withFlag<T>(flag: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new UsageError(`${flag}: ${messageOf(error)}`);
  }
}

const readFlag = (flag: string, file: string): string => withFlag(flag, () => readFileSync(file, 'utf8'));

function firstAdministrator(): Credentials | undefined {
  const { RAL_ADMIN_USER: name, RAL_ADMIN_PASSWORD: password } = process.env;
  if (name && password) return { name, password };
  if (!name && !password) return undefined;
  throw new UsageError('Set both RAL_ADMIN_USER and RAL_ADMIN_PASSWORD, or neither. There is no default for either.');
}

function tlsSettings(flags: ProxyFlags): ProxySettings['tls'] {
  const { tlsCert, tlsKey, requireTls } = flags;
  const peerCa = flags.peerCa === undefined ? undefined : readFlag('--peer-ca', flags.peerCa);
  if (peerCa?.includes('-----BEGIN CERTIFICATE-----') === false) {
    throw new UsageError('--peer-ca: the file holds no certificate in PEM.');
  }
  if (tlsCert === undefined && tlsKey === undefined && !requireTls) return { peerCa };
  if (tlsCert === undefined || tlsKey === undefined) throw new UsageError('TLS needs both --tls-cert and --tls-key.');
  const tls = { cert: readFlag('--tls-cert', tlsCert), key: readFlag('--tls-key', tlsKey) };
  if (!tls.cert.trim() || !tls.key.trim()) throw new UsageError('--tls-cert and --tls-key: one of the files is empty.');
  withFlag('--tls-cert and --tls-key must be a certificate and its key, in PEM', () => createSecureContext(tls));
  return { tls, requireTls, peerCa };
}

/** The downward API writes key="value" on each line. A label's value never needs an escape. */
export function readPodLabels(file: string): Record<string, string> {
  const lines = readFlag('--pod-labels-file', file).split(/\r?\n/);
  const entries = lines.flatMap((line, index) => {
    const [, key, value] = /^([^\s=]+)="([^"\\]*)"$/.exec(line) ?? [];
    if (key !== undefined) return [[key, value]];
    if (line.trim() === '') return [];
    throw new UsageError(`--pod-labels-file: line ${index + 1} is not of the form key="value".`);
  });
  return Object.fromEntries(entries);
}

function realDirectory(path: string): string {
  if (path !== '' && withFlag('--files-dir', () => statSync(path).isDirectory())) return realpathSync(path);
  throw new UsageError('--files-dir: this is not a directory.');
}

/** Throws a UsageError for a fault in the flags, before anything has started. */
export function proxySettings(flags: ProxyFlags): ProxySettings {
  const { podLabelsFile, filesDir } = flags;
  return {
    tls: tlsSettings(flags),
    podLabels: podLabelsFile === undefined ? undefined : readPodLabels(podLabelsFile),
    firstAdministrator: firstAdministrator(),
    filesDirectory: filesDir === undefined ? undefined : realDirectory(filesDir),
  };
}
