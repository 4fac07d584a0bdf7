import { runOperator } from '../controller/operator.ts';
import { controllerService } from './controller-service.ts';
import type { ProxyFlags } from './proxy.ts';
import { runService } from './service.ts';

const INSTANCE = 'standalone';

export async function standalone(flags: ProxyFlags & { stateDir: string }): Promise<void> {
  const operator = controllerService(runOperator);
  if (flags.pgPort === undefined && flags.mysqlPort === undefined) return runService(flags, [operator]);
  const { proxyService } = await import('./proxy.ts');
  return runService(flags, [operator, proxyService({ instance: INSTANCE, ...flags })]);
}
