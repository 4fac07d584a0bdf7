import { type Static, type TUnsafe, Type } from '@sinclair/typebox';
import type { KindDefinition } from './definition.ts';
import { type CustomResource, findCondition, statusFields } from './resource.ts';
import { choice, count, identifier, immutable, object, stringMap, text } from './schema.ts';

function versions(description: string): TUnsafe<Record<string, number>> {
  return Type.Unsafe({ type: 'object', additionalProperties: { type: 'integer' }, description });
}

const Spec = object('A proxy makes this when it starts. People write only disabled.', {
  instance: identifier('The instance id that RAL uses.', { maxLength: 253, ...immutable('start another proxy') }),
  disabled: Type.Optional(Type.Boolean({ description: 'Opens the circuit breaker: the node refuses SQL.' })),
});

const Status = object('Written by the proxy. The operator keeps only the conditions true to its Lease.', {
  ...statusFields,
  host: Type.Optional(text('Where other nodes reach it.')),
  port: Type.Optional(count('Its PostgreSQL port.', { maximum: 65535 })),
  mysqlPort: Type.Optional(count('Its MySQL port.', { maximum: 65535 })),
  version: Type.Optional(text('The version of its program.')),
  workerId: Type.Optional(count('Its part of generated keys. It holds the Lease ral-worker-<workerId>.')),
  holderIdentity: Type.Optional(text('The identity with which it holds that Lease.')),
  mode: Type.Optional(choice('Whether it serves a cluster or a state directory.', ['Cluster', 'Standalone'])),
  podLabels: Type.Optional(stringMap('The labels of its Pod, which a ComputeNodeLabel may select.')),
  topologyVersions: Type.Optional(versions('The version of the Topology that it serves, by logical database.')),
  drainedVersions: Type.Optional(
    versions('The version up to which no open statement or transaction still goes by an earlier gate or encryption.'),
  ),
  configurationDigest: Type.Optional(
    text('A hash of what else it has reached: the EngineConfig, traffic rules, labels and its own spec.'),
  ),
});

/** Its resource name is `resourceName(instance)`. */
export type ComputeNode = CustomResource<'ComputeNode', Static<typeof Spec>, Static<typeof Status>>;

export const computeNode: KindDefinition = {
  plural: 'computenodes',
  shortName: 'cn',
  description: 'The registration and the circuit breaker of one proxy.',
  spec: Spec,
  status: Status,
  columns: [
    { name: 'Instance', type: 'string', jsonPath: '.spec.instance' },
    { name: 'Disabled', type: 'boolean', jsonPath: '.spec.disabled' },
    { name: 'Worker', type: 'integer', jsonPath: '.status.workerId', priority: 1 },
    { name: 'Version', type: 'string', jsonPath: '.status.version', priority: 1 },
  ],
};

export function workerLeaseName(workerId: number): string {
  return `ral-worker-${workerId}`;
}

/** Whether jobs wait for it. A proxy that is shutting down takes no new work, but still runs statements. */
export function isAwaited(node: ComputeNode): boolean {
  return isLive(node) || (findCondition(node, 'Ready')?.reason === 'Draining' && !node.metadata.deletionTimestamp);
}

/** Whether its proxy is running. A disabled node is live too. */
export function isLive(node: ComputeNode): boolean {
  return findCondition(node, 'Ready')?.status === 'True' && !node.metadata.deletionTimestamp;
}
