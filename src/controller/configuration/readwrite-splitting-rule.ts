import { StalledError, WaitingError } from '../../api/errors.ts';
import {
  enabledReadUnits,
  type ReadwriteGroup,
  type ReadwriteSplittingRule,
  resolveGroup,
} from '../../api/readwrite-splitting-rule.ts';
import type { Topology } from '../../api/topology.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { everyTableHoldingRows, replicationState } from '../../database/inspect.ts';
import { unlessAborted } from '../../runtime/signals.ts';
import { addressOf, resolveEndpoint } from '../../store/endpoints.ts';
import type { Outcome } from '../outcome.ts';
import type { Pass } from '../pass.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import { unitsDisplaced } from './group-plan.ts';
import type { Publisher } from './publisher.ts';
import { DelayMeter, isReplicaOf } from './replica-delay.ts';
import { nameSome } from './table-plan.ts';

/** It also bounds the wait for a unit's Secret, which no watch of this rule would notice come. */
const MEASURE_INTERVAL_MS = 5000;

async function refuseToLeaveRows(filled: string[], from: Endpoint, to: Endpoint): Promise<void> {
  const kept = new Set(await everyTableHoldingRows(to));
  const left = filled.filter((table) => !kept.has(table));
  if (left.length === 0) return;
  throw new StalledError(
    'RowsLeftBehind',
    `There are rows in ${nameSome(left)} on ${from.unit}, and none on the write unit ${to.unit}, so this group would ` +
      'put them out of reach. Name the right units, or copy the rows first.',
  );
}

async function vetReadUnit(read: Endpoint, write: Endpoint): Promise<void> {
  const [replica, primary] = await Promise.all([replicationState(read, 'reader'), replicationState(write, 'writer')]);
  if (!replica.isStandby) return refuseToLeaveRows(await everyTableHoldingRows(read), read, write);
  if (isReplicaOf(replica, primary)) return;
  throw new StalledError(
    'NotAReplica',
    `The read unit ${read.unit} (${addressOf(read.connection)}) is a standby of another database than the write ` +
      `unit ${write.unit}, so its answers would be wrong. Name a replica of ${write.unit}.`,
  );
}

export class ReadwriteSplittingRuleReconciler implements Reconciler<ReadwriteSplittingRule> {
  readonly kind = 'ReadwriteSplittingRule';
  readonly #context: Context;
  readonly #publisher: Publisher;
  readonly #meters = new Map<string, DelayMeter>();

  constructor(context: Context, publisher: Publisher) {
    this.#context = context;
    this.#publisher = publisher;
  }

  async reconcile({ resource, status }: Pass<ReadwriteSplittingRule>): Promise<Outcome | undefined> {
    const { database } = resource.spec;
    const verdict = this.#publisher.verdict(database, resource);
    if (!verdict) return undefined;
    const { group, obstacle } = verdict;
    const endpointOf = this.#endpoints(this.#publisher.topology(database));
    status.group = group;
    if (obstacle === 'rows') return this.#prove(resource, group, endpointOf);
    const meter = this.#meters.get(resource.metadata.name) ?? new DelayMeter();
    this.#meters.set(resource.metadata.name, meter);
    status.readUnits =
      group && (await unlessAborted(meter.measure(group, endpointOf, status.readUnits), this.#context.signal));
    if (obstacle) throw obstacle;
    if (!group) return undefined;
    const readers = enabledReadUnits(group);
    const message = `Writes go to ${group.writeUnit}, and reads to ${nameSome(readers) || 'it too'}.`;
    return { state: 'ready', reason: 'Published', message, requeueMs: MEASURE_INTERVAL_MS };
  }

  async gone({ metadata }: ReadwriteSplittingRule): Promise<void> {
    this.#meters.delete(metadata.name);
  }

  #endpoints(topology: Topology['spec'] | undefined): (unit: string) => Endpoint {
    return (unit) => {
      const connection = topology?.storageUnits.find(({ name }) => name === unit)?.connection;
      if (connection) return resolveEndpoint(this.#context.cache, unit, connection);
      throw new WaitingError('WaitingForStorageUnit', `The storage unit ${unit} is not live. See its status.`);
    };
  }

  async #prove(
    rule: ReadwriteSplittingRule,
    live: ReadwriteGroup | undefined,
    endpointOf: (unit: string) => Endpoint,
  ): Promise<Outcome | undefined> {
    const wanted = resolveGroup(rule.spec);
    const vet = async (unit: string): Promise<void> => {
      const [displaced, write] = [endpointOf(unit), endpointOf(wanted.writeUnit)];
      if (unit !== live?.writeUnit) return vetReadUnit(displaced, write);
      // After a failover the old write unit cannot be asked.
      return refuseToLeaveRows(await everyTableHoldingRows(displaced).catch(() => []), displaced, write);
    };
    const vetAll = async (): Promise<void> => {
      if ((await replicationState(endpointOf(wanted.writeUnit), 'writer')).isStandby) {
        const remedy = 'Promote it, or name the primary.';
        throw new StalledError('NotWritable', `The write unit ${wanted.writeUnit} is a standby. ${remedy}`);
      }
      for (const unit of unitsDisplaced(live, wanted)) await vet(unit);
    };
    try {
      await unlessAborted(vetAll(), this.#context.signal);
    } catch (error) {
      if (!(error instanceof WaitingError)) throw error;
      return { state: 'waiting', reason: error.reason, message: error.message, requeueMs: MEASURE_INTERVAL_MS };
    }
    this.#publisher.reportVetted(rule.spec.database, rule);
    return undefined;
  }
}
