import { StalledError } from '../../api/errors.ts';
import type { LogicalDatabase } from '../../api/logical-database.ts';
import { resourceName } from '../../api/names.ts';
import type { Topology } from '../../api/topology.ts';
import { bySeniority, duplicateOf, wakeRivals } from '../duplicates.ts';
import { EncryptRuleReconciler } from '../encryption/encrypt-rule.ts';
import type { Outcome } from '../outcome.ts';
import type { Context, Reconciler } from '../reconciler.ts';
import { Resolver } from '../transactions/resolver.ts';
import { ComputeNodeReconciler } from './compute-node.ts';
import { Publisher } from './publisher.ts';
import { ReadwriteSplittingRuleReconciler } from './readwrite-splitting-rule.ts';
import { computeNodeLabelReconciler, engineConfigReconciler, trafficRuleReconciler } from './settings.ts';
import { ShardingRuleReconciler } from './sharding-rule.ts';
import { StorageUnitReconciler } from './storage-unit.ts';

function logicalDatabaseReconciler(context: Context, publisher: Publisher): Reconciler<LogicalDatabase> {
  wakeRivals(context, 'LogicalDatabase', (a, b) => a.spec.name === b.spec.name);
  const resolver = new Resolver(context);
  return {
    kind: 'LogicalDatabase',
    stop: () => resolver.stop(),
    async reconcile({ resource, status }): Promise<Outcome | undefined> {
      const { name } = resource.spec;
      const [senior] = bySeniority(context.cache.list('LogicalDatabase').filter(({ spec }) => spec.name === name));
      if (senior && senior.metadata.uid !== resource.metadata.uid) throw duplicateOf(senior, `the database ${name}`);
      const unresolved = resolver.unresolved(name);
      if (unresolved) status.unresolvedTransactions = unresolved.length > 0 ? unresolved : undefined;
      const topology = publisher.topology(name);
      if (!topology) return undefined;
      status.topologyVersion = topology.version;
      status.firstUnit = topology.firstUnit;
      status.encryptedTables = topology.encryptedTables;
      return { state: 'ready', reason: 'Published', message: `Published as the Topology ${resourceName(name)}.` };
    },
  };
}

function topologyReconciler(publisher: Publisher): Reconciler<Topology> {
  return {
    kind: 'Topology',
    async reconcile({ resource: { metadata, spec } }): Promise<Outcome | undefined> {
      if (metadata.name !== resourceName(spec.database)) {
        throw new StalledError(
          'NotPublished',
          'The operator did not publish this Topology, and nothing uses it. Delete it.',
        );
      }
      if (publisher.isHushed(spec.database)) return undefined;
      const live = publisher.topology(spec.database);
      if (live?.version !== spec.version || live.digest !== spec.digest) return undefined;
      const message = `Storage units: ${spec.storageUnits.length}. Tables: ${spec.tables.length}.`;
      return { state: 'ready', reason: 'Published', message };
    },
    stop: () => publisher.stop(),
  };
}

/** The reconcilers that only the leader runs. */
export function configurationReconcilers(context: Context, { labelPods = false } = {}): Reconciler[] {
  const publisher = new Publisher(context);
  return [
    logicalDatabaseReconciler(context, publisher),
    new StorageUnitReconciler(context, publisher),
    new ReadwriteSplittingRuleReconciler(context, publisher),
    new ShardingRuleReconciler(context, publisher),
    new EncryptRuleReconciler(context, publisher),
    topologyReconciler(publisher),
    engineConfigReconciler(context),
    trafficRuleReconciler(context),
    computeNodeLabelReconciler(labelPods),
    new ComputeNodeReconciler(context),
  ];
}
