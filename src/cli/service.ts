import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { messageOf } from '../api/errors.ts';
import { createLogger, type Logger } from '../runtime/log.ts';
import { Probes } from '../runtime/probes.ts';
import { hasEnded, PROCESS_IDENTITY } from '../runtime/process-identity.ts';
import type { LeaseOptions } from '../store/leases.ts';
import type { Store } from '../store/store.ts';
import { openStore, type StoreOptions } from './open-store.ts';

export interface ServiceFlags extends StoreOptions {
  logLevel: string;
  leaseDuration: number;
  host: string;
  httpPort?: number;
}

export interface Surroundings {
  store: Store;
  log: Logger;
  lease: LeaseOptions;
  /** With --http-port. A service adds itself before it first waits for anything. */
  probes?: Pick<Probes, 'add'>;
}

/** Runs until the signal aborts and its work has stopped. */
export type Service = (surroundings: Surroundings, signal: AbortSignal) => Promise<void>;

/** A probe of a server that does not answer would keep the process alive long after its work has stopped. */
const EXIT_GRACE_MS = 500;

export function leaseOptions({ stateDir, leaseDuration: durationSeconds }: ServiceFlags): LeaseOptions {
  // The processes on a state directory share a machine, so the Leases of a dead one are free at once.
  if (stateDir !== undefined) return { identity: PROCESS_IDENTITY, hasEnded, durationSeconds };
  // A restarted container keeps its host name, and must not pass for the process before it.
  return { identity: `${hostname()}_${randomBytes(4).toString('hex')}`, durationSeconds };
}

export function cannotListen(flag: string): (error: unknown) => never {
  return (error) => {
    throw new Error(`Cannot listen: ${messageOf(error)}. Check --host and ${flag}.`);
  };
}

async function openProbes({ host, httpPort }: ServiceFlags, log: Logger): Promise<Probes | undefined> {
  if (httpPort === undefined) return undefined;
  const probes = new Probes();
  const port = await probes.listen(host, httpPort).catch(cannotListen('--http-port'));
  log.info(`Probes and metrics are on port ${port}.`, { httpPort: port });
  return probes;
}

/** Runs the services until SIGTERM or SIGINT, or until one fails. A second signal ends the process at once. */
export async function runService(flags: ServiceFlags, services: Service[]): Promise<void> {
  const log = createLogger(flags.logLevel);
  const shutdown = new AbortController();
  const stop = (signal: string): void => {
    process.off('SIGTERM', stop).off('SIGINT', stop);
    log.info(`Stopping on ${signal}.`);
    shutdown.abort();
  };
  const fail = (error: unknown): void => {
    if (error === shutdown.signal.reason) return;
    log.error(messageOf(error));
    process.exitCode = 1;
    shutdown.abort();
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  let probes: Probes | undefined;
  try {
    const store = await openStore(flags);
    probes = await openProbes(flags, log);
    const surroundings = { store, log, probes, lease: leaseOptions(flags) };
    await Promise.all(services.map((service) => service(surroundings, shutdown.signal).catch(fail)));
  } catch (error) {
    fail(error);
  }
  probes?.close();
  setTimeout(() => process.exit(), EXIT_GRACE_MS).unref();
}
