// The statement that makes a resource, or a part of one.

import type { ComputeNodeLabel } from '../../api/compute-node-label.ts';
import { type EngineConfig, JOB_RULE_FIELDS, type JobRule } from '../../api/engine-config.ts';
import type { CacheSize } from '../../api/global-rules.ts';
import { DEFAULT_SCHEMA, type MigrationJob } from '../../api/migration-job.ts';
import type { ReadwriteSplittingRule } from '../../api/readwrite-splitting-rule.ts';
import type { ReshardingJob } from '../../api/resharding-job.ts';
import type { Placement, ShardingRule, Strategy } from '../../api/sharding-rule.ts';
import type { StorageUnit } from '../../api/storage-unit.ts';
import type { TrafficRule } from '../../api/traffic-rule.ts';
import { DEFAULT_PORTS } from '../plan/connection.ts';
import { algorithm, block, id, name, names, parts, properties, setting, text, unsayable } from './terms.ts';

/** PostgreSQL goes without saying, unless the port or other units would suggest MySQL. */
export function registerUnit({ spec }: StorageUnit, amongMySql: boolean): string {
  const { engine, host, port, database, user, passwordSecretRef: secret, tls, timeoutMilliseconds } = spec.connection;
  const kind = spec.database === undefined ? 'MIGRATION SOURCE STORAGE UNIT' : 'STORAGE UNIT';
  return `REGISTER ${kind} ${name(spec.name)} ${block(
    `HOST=${text(host)}, PORT=${port}, DB=${text(database)}, USER=${text(user)}`,
    secret && `PASSWORD=SECRET(${text(secret.name)}, ${text(secret.key)})`,
    properties({
      engine: engine ?? (amongMySql || port === DEFAULT_PORTS.MySQL ? 'PostgreSQL' : undefined),
      sslmode: tls?.mode,
      allowPublicKeyRetrieval: tls?.allowPublicKeyRetrieval ? 'true' : undefined,
      connectionTimeout: timeoutMilliseconds,
      maxPoolSize: spec.pool?.maxSize,
      minPoolSize: spec.pool?.minSize,
      idleTimeoutMilliseconds: spec.pool?.idleTimeoutMilliseconds,
      maxLifetimeMilliseconds: spec.pool?.maxLifetimeMilliseconds,
    }),
  )}`;
}

export function createGroup({ spec }: ReadwriteSplittingRule): string {
  return `CREATE READWRITE_SPLITTING RULE ${name(spec.name)} ${block(
    `WRITE_STORAGE_UNIT=${name(spec.writeUnit)}`,
    `READ_STORAGE_UNITS(${names(spec.readUnits)})`,
    spec.readsInTransaction && `TRANSACTIONAL_READ_QUERY_STRATEGY=${text(spec.readsInTransaction.toUpperCase())}`,
    spec.loadBalancer && algorithm(spec.loadBalancer),
  )}`;
}

function strategy({ type, columns = [], algorithm: chosen }: Strategy): string {
  return `(${parts(
    `TYPE=${text(type.toUpperCase())}`,
    columns.length > 0 && `SHARDING_COLUMN${columns.length > 1 ? 'S' : ''}=${names(columns)}`,
    chosen && `SHARDING_ALGORITHM(${algorithm(chosen)})`,
  )})`;
}

const unitOrExpression = (value: string): string => (/^\w+$/.test(value) ? name(value) : text(value));

export function createTableRule({ spec }: ShardingRule, placement: Placement = spec): string {
  if (spec.broadcast) return `CREATE BROADCAST TABLE RULE ${name(spec.table)}`;
  return `CREATE SHARDING TABLE RULE ${name(spec.table)} ${placementClauses(placement)}`;
}

export function reshardTable({ spec }: ReshardingJob): string {
  const [first] = spec.tables;
  if (!first?.to) throw unsayable('RESHARD TABLE needs a placement, and the job leaves that to the rule.');
  const automatic = spec.check !== undefined && spec.goal !== undefined && spec.goal !== 'Synced';
  return `${automatic ? 'AUTO ' : ''}RESHARD TABLE ${name(first.name)} BY ${placementClauses(first.to)}`;
}

function placementClauses({
  auto,
  dataNodes,
  databaseStrategy,
  tableStrategy,
  keyGenerator: key,
  audit,
}: Placement): string {
  return block(
    auto && `STORAGE_UNITS(${auto.storageUnits.map(unitOrExpression).join(', ')})`,
    auto && `SHARDING_COLUMN=${name(auto.column)}`,
    auto && algorithm(auto.algorithm),
    dataNodes && `DATANODES(${dataNodes.map(text).join(', ')})`,
    databaseStrategy && `DATABASE_STRATEGY${strategy(databaseStrategy)}`,
    tableStrategy && `TABLE_STRATEGY${strategy(tableStrategy)}`,
    key && `KEY_GENERATE_STRATEGY(COLUMN=${name(key.column)}, ${algorithm(key.algorithm)})`,
    audit && `AUDIT_STRATEGY(${parts(...audit.auditors.map(algorithm))}, ALLOW_HINT_DISABLE=${audit.allowHintDisable})`,
  );
}

export function createTrafficRule({ spec }: TrafficRule): string {
  const { labels = [], loadBalancer } = spec;
  return `CREATE TRAFFIC RULE ${name(spec.name)} ${block(
    labels.length > 0 && `LABELS(${labels.map(id).join(', ')})`,
    `TRAFFIC_ALGORITHM(${algorithm(spec.algorithm)})`,
    loadBalancer && `LOAD_BALANCER(${algorithm(loadBalancer)})`,
  )}`;
}

export function labelNode({ spec: { instance, labels } }: ComputeNodeLabel): string {
  if (instance === undefined) throw unsayable('No statement selects Pods.');
  if (labels.length === 0) return `UNLABEL COMPUTE NODE ${id(instance)}`;
  return `LABEL COMPUTE NODE ${id(instance)} WITH ${labels.map(id).join(', ')}`;
}

export function migrateTable({ spec: { database, source, target } }: MigrationJob): string {
  const from = [source.storageUnit, source.schema ?? DEFAULT_SCHEMA, source.table].map(name).join('.');
  return `MIGRATE TABLE ${from} INTO ${name(database)}.${name(target.table)}`;
}

function oneProperty(clause: string, type: string, property: string, value: number | undefined): string | false {
  return value !== undefined && `${clause}(${algorithm({ type, properties: { [property]: String(value) } })})`;
}

function alterJobRule(keyword: string, { read, write, streamChannel }: JobRule): string {
  const workers = (side: JobRule['write'] = {}): string =>
    parts(setting('WORKER_THREAD', side.workerThread), setting('BATCH_SIZE', side.batchSize));
  const reading = parts(
    workers(read),
    setting('SHARDING_SIZE', read?.shardingSize),
    oneProperty('RATE_LIMITER', 'QPS', 'qps', read?.qps),
  );
  const writing = parts(workers(write), oneProperty('RATE_LIMITER', 'TPS', 'tps', write?.tps));
  return `ALTER ${keyword} RULE ${block(
    reading && `READ(${reading})`,
    writing && `WRITE(${writing})`,
    oneProperty('STREAM_CHANNEL', 'MEMORY', 'block-queue-size', streamChannel?.blockQueueSize),
  )}`;
}

const cache = (clause: string, size: Partial<CacheSize> | undefined): string | undefined =>
  size &&
  `${clause}(${parts(setting('INITIAL_CAPACITY', size.initialCapacity), setting('MAXIMUM_SIZE', size.maximumSize))})`;

/** One for each part, to be spelled later, so that a part which RAL cannot say takes no other with it. */
export function engineSettings({ spec }: EngineConfig): (() => string)[] {
  const { transaction, sqlParser, variables = {} } = spec;
  const jobRules = Object.values(JOB_RULE_FIELDS).map((field) => {
    const rule = spec[field];
    return [field, rule && [() => alterJobRule(field.toUpperCase(), rule)]];
  });
  const settings: Record<string, (() => string)[] | undefined> = {
    ...Object.fromEntries(jobRules),
    transaction: transaction && [
      () =>
        `ALTER TRANSACTION RULE (${parts(
          `DEFAULT=${transaction.defaultType}`,
          transaction.provider && algorithm(transaction.provider),
        )})`,
    ],
    sqlParser: sqlParser && [
      () =>
        `ALTER SQL_PARSER RULE ${block(
          setting('SQL_COMMENT_PARSE_ENABLE', sqlParser.parseComments),
          cache('PARSE_TREE_CACHE', sqlParser.parseTreeCache),
          cache('SQL_STATEMENT_CACHE', sqlParser.statementCache),
        )}`,
    ],
    variables: Object.entries(variables).map(
      ([variable, value]) =>
        () =>
          `SET DIST VARIABLE ${name(variable)} = ${text(value)}`,
    ),
  };
  return Object.keys(spec).flatMap((part) => settings[part] ?? []);
}
