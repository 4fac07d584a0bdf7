import { hostname } from 'node:os';
import { resolve } from 'node:path';
import manifest from '../../package.json' with { type: 'json' };
import { messageOf } from '../api/errors.ts';
import { addConnectionGauges } from '../proxy/connection-metrics.ts';
import { Runtime, type RuntimeOptions } from '../proxy/node/runtime.ts';
import { ProxyServer } from '../proxy/server.ts';
import { createLogger, type Logger } from '../runtime/log.ts';
import { aborted } from '../runtime/signals.ts';
import { followFile } from './follow-file.ts';
import { type ProxyFlags, type ProxySettings, proxySettings, readPodLabels } from './proxy-settings.ts';
import { cannotListen, runService, type Service } from './service.ts';

const EVERY_ADDRESS = ['0.0.0.0', '::'];

async function repositoryOf(flags: ProxyFlags): Promise<RuntimeOptions['repository']> {
  if (flags.stateDir !== undefined) return { name: 'Directory', properties: { path: resolve(flags.stateDir) } };
  const { findCluster } = await import('../store/kubernetes/kubeconfig.ts');
  return { name: 'Kubernetes', properties: { namespace: findCluster(flags).namespace } };
}

/** The kubelet rewrites the file when the Pod's labels change. */
function followPodLabels(file: string, runtime: Runtime, log: Logger, signal: AbortSignal): void {
  const read = (): void => {
    try {
      runtime.setPodLabels(readPodLabels(file));
    } catch (error) {
      log.warn(`The Pod's labels stay as they were. ${messageOf(error)}`);
    }
  };
  followFile(file, read, signal);
}

function announce(log: Logger, host: string, instance: string, { port: pgPort, mysqlPort }: ProxyServer): void {
  if (mysqlPort !== undefined)
    log.info(`The proxy serves MySQL on ${host}, port ${mysqlPort}.`, { instance, mysqlPort });
  if (pgPort !== undefined) log.info(`The proxy serves PostgreSQL on ${host}, port ${pgPort}.`, { instance, pgPort });
}

export function proxyService(flags: ProxyFlags, { tls, podLabels, ...given }: ProxySettings): Service {
  const { host, pgPort, mysqlPort, podLabelsFile } = flags;
  const settings = { ...given, queryLog: createLogger('info') };
  const advertised = flags.advertiseHost ?? (EVERY_ADDRESS.includes(host) ? hostname() : host);
  const mode = flags.stateDir === undefined ? 'Cluster' : 'Standalone';

  return async ({ probes, ...surroundings }, signal) => {
    const { log } = surroundings;
    let runtime: Runtime | undefined;
    const obstacle = (): string | undefined => {
      if (signal.aborted) return 'draining';
      if (!runtime) return 'starting';
      return runtime.view.enabled ? undefined : 'disabled';
    };
    probes?.add({ obstacle, metrics: () => runtime?.metrics.metrics() });
    let server: ProxyServer | undefined;
    try {
      server = await ProxyServer.listen({ host, port: pgPort, mysqlPort, ...tls, log }).catch((error) =>
        cannotListen(error?.port === pgPort || mysqlPort === undefined ? '--pg-port' : '--mysql-port')(error),
      );
      const ports = { port: server.port, mysqlPort: server.mysqlPort };
      const instance = flags.instance ?? `${hostname()}@${ports.port ?? ports.mysqlPort}`;
      const about = { host: advertised, ...ports, version: manifest.version, mode, podLabels } as const;
      const repository = await repositoryOf(flags);
      runtime = await Runtime.start({ ...surroundings, ...settings, instance, about, repository }, signal);
      addConnectionGauges(runtime.metrics, runtime, server);
      if (podLabelsFile !== undefined) followPodLabels(podLabelsFile, runtime, log, signal);
      server.serve(runtime);
      announce(log, host, instance, server);
      await aborted(signal);
    } finally {
      runtime?.withdraw();
      await server?.close(1000 * flags.drainTimeout);
      await runtime?.stop();
    }
    log.info('The proxy has stopped.');
  };
}

export function proxy(flags: ProxyFlags): Promise<void> {
  return runService(flags, [proxyService(flags, proxySettings(flags))]);
}
