import { type ComputeNode, computeNode } from './compute-node.ts';
import { type ComputeNodeLabel, computeNodeLabel } from './compute-node-label.ts';
import { type ConsistencyCheck, consistencyCheck } from './consistency-check.ts';
import type { KindDefinition } from './definition.ts';
import { type EncryptRule, encryptRule } from './encrypt-rule.ts';
import { type EncryptionJob, encryptionJob } from './encryption-job.ts';
import { type EngineConfig, engineConfig } from './engine-config.ts';
import { type LogicalDatabase, logicalDatabase } from './logical-database.ts';
import { type MigrationJob, migrationJob } from './migration-job.ts';
import { type ReadwriteSplittingRule, readwriteSplittingRule } from './readwrite-splitting-rule.ts';
import { type ReshardingJob, reshardingJob } from './resharding-job.ts';
import type { Metadata } from './resource.ts';
import { type ShardingRule, shardingRule } from './sharding-rule.ts';
import { type StorageUnit, storageUnit } from './storage-unit.ts';
import { type Topology, topology } from './topology.ts';
import { type TrafficRule, trafficRule } from './traffic-rule.ts';

export interface Secret {
  apiVersion: 'v1';
  kind: 'Secret';
  metadata: Metadata;
  type?: string;
  immutable?: boolean;
  /** Base64 values. */
  data?: Record<string, string>;
  /** Plain values; a store moves them into data. */
  stringData?: Record<string, string>;
}

export interface Lease {
  apiVersion: 'coordination.k8s.io/v1';
  kind: 'Lease';
  metadata: Metadata;
  spec: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export type RalResource =
  | LogicalDatabase
  | StorageUnit
  | ReadwriteSplittingRule
  | ShardingRule
  | EncryptRule
  | TrafficRule
  | ComputeNode
  | ComputeNodeLabel
  | EngineConfig
  | Topology
  | MigrationJob
  | ReshardingJob
  | EncryptionJob
  | ConsistencyCheck;
export type RalKind = RalResource['kind'];

export type Resource = RalResource | Secret | Lease;
export type Kind = Resource['kind'];
export type ResourceOf<K extends Kind> = Extract<Resource, { kind: K }>;

export const KINDS: Record<RalKind, KindDefinition> = {
  LogicalDatabase: logicalDatabase,
  StorageUnit: storageUnit,
  ReadwriteSplittingRule: readwriteSplittingRule,
  ShardingRule: shardingRule,
  EncryptRule: encryptRule,
  TrafficRule: trafficRule,
  ComputeNode: computeNode,
  ComputeNodeLabel: computeNodeLabel,
  EngineConfig: engineConfig,
  Topology: topology,
  MigrationJob: migrationJob,
  ReshardingJob: reshardingJob,
  EncryptionJob: encryptionJob,
  ConsistencyCheck: consistencyCheck,
};
