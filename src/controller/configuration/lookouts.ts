import { dataSourcesOf, writeUnitOf } from '../../api/data-sources.ts';
import { WaitingError } from '../../api/errors.ts';
import type { Topology } from '../../api/topology.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { Connector } from '../../pipeline/connector.ts';
import { Lookout, type Sources } from '../../pipeline/resharding/lookout.ts';
import { resolveEndpoint } from '../../store/endpoints.ts';
import type { Context } from '../reconciler.ts';

const TIME_LIMIT_MS = 60_000;

function sourcesOf({ cache }: Context, topology: Topology['spec']): Sources {
  return {
    database: topology.database,
    names: dataSourcesOf(topology).map(({ name }) => name),
    endpointOf(name): Endpoint {
      const unit = writeUnitOf(topology.readwriteGroups, name);
      const connection = topology.storageUnits.find((each) => each.name === unit)?.connection;
      if (connection) return resolveEndpoint(cache, unit, connection);
      const message = `An earlier layout may have rows on ${name}. Create that StorageUnit again.`;
      throw new WaitingError('WaitingForStorageUnit', message);
    },
  };
}

/** The work has connections of its own, which a time limit cuts. */
export function withLookout<T>(
  context: Context,
  topology: Topology['spec'],
  work: (lookout: Lookout) => Promise<T>,
): Promise<T> {
  const signal = AbortSignal.any([context.signal, AbortSignal.timeout(TIME_LIMIT_MS)]);
  return Connector.forLooking(signal).during((connector) => work(new Lookout(sourcesOf(context, topology), connector)));
}
