import { Metrics } from '../controller/metrics/metrics.ts';
import type { ProcessOptions } from '../controller/process.ts';
import type { Service } from './service.ts';

/** The operator or a worker, with its probes and metrics. It is ready once it has read the store, leading or not. */
export function controllerService(run: (options: ProcessOptions, signal: AbortSignal) => Promise<void>): Service {
  return ({ probes, ...surroundings }, signal) => {
    const metrics = probes && new Metrics();
    let obstacle: string | undefined = 'starting';
    probes?.add({
      obstacle: () => (signal.aborted ? 'draining' : obstacle),
      metrics: () => metrics?.registry.metrics(),
    });
    const onReady = (): void => {
      obstacle = undefined;
    };
    return run({ ...surroundings, metrics, onReady }, signal);
  };
}
