import { type ProxyFlags, proxySettings } from './proxy-settings.ts';
import { proxyOnItsOwnThread } from './proxy-thread.ts';

const INSTANCE = 'standalone';

export async function standalone(given: ProxyFlags & { stateDir: string }): Promise<void> {
  const flags = { instance: INSTANCE, ...given };
  const hasProxy = flags.pgPort !== undefined || flags.mysqlPort !== undefined;
  // The thread starts first, so that both halves load at once.
  const proxies = hasProxy ? [proxyOnItsOwnThread(flags, proxySettings(flags))] : [];
  const [{ runOperator }, { controllerService }, { runService }] = await Promise.all([
    import('../controller/operator.ts'),
    import('./controller-service.ts'),
    import('./service.ts'),
  ]);
  return runService(flags, [controllerService(runOperator), ...proxies]);
}
