import type { Registry } from 'prom-client';
import { addGauge, type Sample } from '../runtime/gauges.ts';
import type { ComputeNode } from './node/node.ts';
import type { Unit } from './node/view.ts';
import type { ProxyServer } from './server.ts';

/** By the units that are live, so that an unused pool reads 0 and a dropped unit has no series. */
export function addConnectionGauges(registry: Registry, node: Pick<ComputeNode, 'view'>, server: ProxyServer): void {
  const { pools } = server;
  const eachUnit = (read: (unit: Unit) => number): Sample[] =>
    [...node.view.databases.values()].flatMap(({ name: database, sources }) =>
      [...sources.values()].flatMap(({ members }) =>
        [...members].map(([name, unit]): Sample => [{ database, unit: name }, read(unit)]),
      ),
    );
  const gauges: Record<string, [help: string, read: (unit: Unit) => number]> = {
    ral_proxy_pool_open_connections: ['Connections to a storage unit.', (unit) => pools.usageOf(unit).open],
    ral_proxy_pool_idle_connections: ['Those that no client is using.', (unit) => pools.usageOf(unit).idle],
    ral_proxy_pool_max_connections: ['The most that may be open.', (unit) => unit.pool.maxSize],
    ral_proxy_pool_waiting_clients: ['Clients that wait for a connection.', (unit) => pools.usageOf(unit).waiting],
  };
  for (const [name, [help, read]] of Object.entries(gauges)) {
    addGauge(registry, { name, help, labelNames: ['database', 'unit'] }, () => eachUnit(read));
  }
  const clients = { name: 'ral_proxy_client_connections', help: 'Clients that are logged in.' };
  addGauge(registry, clients, () => [[{}, server.clientCount]]);
}
