import { dataSourcesOf, writeUnitOf } from '../../api/data-sources.ts';
import { WaitingError } from '../../api/errors.ts';
import type { Topology } from '../../api/topology.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { Connector } from '../../pipeline/connector.ts';
import { Lookout, type Sources } from '../../pipeline/resharding/lookout.ts';
import { withTimeLimit } from '../../runtime/signals.ts';
import { resolveEndpoint } from '../../store/endpoints.ts';
import type { Context } from '../reconciler.ts';

const TIME_LIMIT_MS = 60_000;
/** Longer than the Publisher takes between two batches of rules. */
const KEEP_MS = 2000;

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
  const signal = withTimeLimit(context.signal, TIME_LIMIT_MS);
  return Connector.forLooking(signal).during((connector) => work(new Lookout(sourcesOf(context, topology), connector)));
}

interface Kept {
  /** All that its sessions were opened by. */
  units: string;
  lookout: Lookout;
  connector: Connector;
  closing?: NodeJS.Timeout;
}

/** For looks that only read. Each takes over the connections of an earlier one, so a burst of rules opens few. */
export class SharedLookouts {
  readonly #context: Context;
  readonly #idle = new Set<Kept>();

  constructor(context: Context) {
    this.#context = context;
  }

  /** The work has the lookout to itself. After a failure or the time limit, its connections are cut. */
  async lend<T>(topology: Topology['spec'], work: (lookout: Lookout) => Promise<T>): Promise<T> {
    const kept = this.#take(topology);
    const close = (): void => {
      this.#idle.delete(kept);
      kept.connector.close();
    };
    clearTimeout(kept.closing);
    const limit = setTimeout(close, TIME_LIMIT_MS);
    try {
      const result = await work(kept.lookout);
      if (!kept.connector.signal.aborted) this.#idle.add(kept);
      kept.closing = setTimeout(close, KEEP_MS).unref();
      return result;
    } catch (error) {
      close();
      throw error;
    } finally {
      clearTimeout(limit);
    }
  }

  #take(topology: Topology['spec']): Kept {
    const sources = sourcesOf(this.#context, topology);
    const units = JSON.stringify([sources.database, sources.names, topology.storageUnits, topology.readwriteGroups]);
    const idle = [...this.#idle].findLast((kept) => kept.units === units);
    if (idle && this.#idle.delete(idle)) return idle;
    const connector = Connector.forLooking(this.#context.signal);
    return { units, connector, lookout: new Lookout(sources, connector) };
  }
}
