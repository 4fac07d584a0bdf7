import { Gauge, type Registry } from 'prom-client';

export type Sample = [labels: Record<string, string>, value: number | boolean | undefined];

export interface GaugeDefinition {
  name: string;
  help: string;
  labelNames?: string[];
}

/** A gauge that is read afresh for each scrape, so that no series outlives its subject. Undefined gives no series. */
export function addGauge(registry: Registry, definition: GaugeDefinition, read: () => Sample[]): void {
  const gauge: Gauge = new Gauge({
    ...definition,
    registers: [registry],
    collect() {
      gauge.reset();
      for (const [labels, value] of read()) if (value !== undefined) gauge.set(labels, Number(value));
    },
  });
}
