// Statements as the grammar reads them. Names are already folded, and algorithm types are in upper case.
import type { JobWord } from '../api/job.ts';
import type { SecretKeyRef } from '../api/schema.ts';
import type { Strategy } from '../api/sharding-rule.ts';

/** A literal, or SECRET('name', 'key'). */
export type Value = string | SecretKeyRef;
export type Properties = Record<string, Value>;

export interface AlgorithmClause {
  type: string;
  properties?: Properties;
}

export interface UnitDefinition {
  name: string;
  address: { url: string } | { host: string; port: number; database: string };
  user?: string;
  password?: Value;
  properties?: Properties;
}

export interface StrategyClause {
  type: Strategy['type'];
  columns?: string[];
  algorithm?: AlgorithmClause;
}

export interface ShardingDefinition {
  table: string;
  auto?: { storageUnits: string[]; column: string; algorithm: AlgorithmClause };
  dataNodes?: string[];
  databaseStrategy?: StrategyClause;
  tableStrategy?: StrategyClause;
  keyGenerator?: { column: string; algorithm: AlgorithmClause } | { column: string; generator: string };
  audit?: { auditors: AlgorithmClause[]; allowHintDisable: boolean };
}

export interface ReferenceDefinition {
  name: string;
  tables: string[];
}

export interface ReadwriteDefinition {
  name: string;
  units: { write: string; reads: string[] } | { autoAwareResource: string; queryWriteUnit?: boolean };
  transactionalReadStrategy?: string;
  loadBalancer?: AlgorithmClause;
}

export interface ColumnClause {
  name: string;
  dataType?: string;
}

export interface EncryptColumn {
  logical: ColumnClause;
  plain?: ColumnClause;
  cipher: ColumnClause;
  assistedQuery?: ColumnClause;
  likeQuery?: ColumnClause;
  algorithm: AlgorithmClause;
  assistedQueryAlgorithm?: AlgorithmClause;
  likeQueryAlgorithm?: AlgorithmClause;
  queryWithCipherColumn?: boolean;
  exactMatch?: boolean;
}

export interface EncryptDefinition {
  table: string;
  resource?: string;
  columns: EncryptColumn[];
  queryWithCipherColumn?: boolean;
}

export interface TrafficDefinition {
  name: string;
  labels?: string[];
  algorithm: AlgorithmClause;
  loadBalancer?: AlgorithmClause;
}

export interface JobRuleSide {
  workerThread?: number;
  batchSize?: number;
  shardingSize?: number;
  rateLimiter?: AlgorithmClause;
}

export interface CacheClause {
  initialCapacity?: number;
  maximumSize?: number;
  concurrencyLevel?: number;
}

export interface SelectItem {
  value: string | { table: string; column: string; ciphertext: string };
  alias?: string;
}

/** FROM db. */
type From = { database?: string };

type RuleStatement<Kind extends string, Definition> =
  | { type: `Create${Kind}Rules`; ifNotExists: boolean; rules: Definition[] }
  | { type: `Alter${Kind}Rules`; rules: Definition[] }
  | { type: `Drop${Kind}Rules`; ifExists: boolean; names: string[] }
  | ({ type: `Show${Kind}Rules`; name?: string } & From);

type StorageStatement =
  | { type: 'CreateDatabase'; ifNotExists: boolean; name: string }
  | { type: 'DropDatabase'; ifExists: boolean; name: string }
  | { type: 'Use'; name: string }
  | { type: 'RegisterUnits'; ifNotExists: boolean; units: UnitDefinition[]; checkPrivileges?: string[] }
  | { type: 'AlterUnits'; units: UnitDefinition[]; checkPrivileges?: string[] }
  | { type: 'UnregisterUnits'; ifExists: boolean; names: string[]; ignore?: ('Single' | 'Broadcast')[] }
  | ({ type: 'ShowUnits'; like?: string; usageCount?: number } & From)
  | ({ type: 'ShowRulesUsingUnit'; unit: string } & From)
  | { type: 'RegisterSources'; units: UnitDefinition[] }
  | { type: 'UnregisterSources'; names: string[] }
  | { type: 'ShowSources' };

type ShardingStatement =
  | RuleStatement<'Sharding', ShardingDefinition>
  | RuleStatement<'Reference', ReferenceDefinition>
  | Exclude<RuleStatement<'Broadcast', string>, { type: 'AlterBroadcastRules' }>
  | ({ type: 'ShowShardingNodes'; table?: string } & From);

type ReadwriteStatement =
  | RuleStatement<'Readwrite', ReadwriteDefinition>
  | ({ type: 'SetReadUnitEnabled'; group?: string; enabled: boolean; unit: string } & From)
  | ({ type: 'ShowReadUnitStatus'; group?: string } & From);

type EncryptStatement =
  | RuleStatement<'Encrypt', EncryptDefinition>
  | { type: 'EncryptTable'; table: string }
  | { type: 'DecryptTable'; table: string }
  | { type: 'DropPlaintext'; table: string }
  | { type: 'ReencryptTable'; rule: EncryptDefinition }
  | { type: 'SelectDecrypted'; first: SelectItem[]; unions: { all: boolean; items: SelectItem[] }[] };

/** A job is named by its id or by its resource name. */
type OnJob = { kind: JobWord; job: string };

type JobStatement =
  | { type: 'MigrateTable'; unit: string; schema?: string; table: string; database?: string; targetTable: string }
  | { type: 'ReshardTable'; automatic: boolean; rule: ShardingDefinition }
  | { type: 'AlterJobRule'; kind: JobWord; read?: JobRuleSide; write?: JobRuleSide; streamChannel?: AlgorithmClause }
  | { type: 'ShowJobRule'; kind: JobWord }
  | { type: 'ShowJobs'; kind: JobWord }
  | { type: 'ShowCheckAlgorithms'; kind: JobWord }
  | ({ type: 'ShowJobStatus' } & OnJob)
  | ({ type: 'StopJob' } & OnJob)
  | ({ type: 'StartJob' } & OnJob)
  | ({ type: 'ApplyJob'; force: boolean } & OnJob)
  | ({ type: 'CommitJob'; force: boolean } & OnJob)
  | ({ type: 'RollbackJob' } & OnJob)
  | ({ type: 'SetSourceWriting'; enabled: boolean } & OnJob)
  | ({ type: 'DropOldTables' } & OnJob)
  | ({ type: 'CheckJob'; algorithm?: AlgorithmClause } & OnJob)
  | ({ type: 'ShowCheckStatus' } & OnJob)
  | ({ type: 'StopCheck' } & OnJob)
  | ({ type: 'StartCheck' } & OnJob)
  | ({ type: 'DropCheck' } & OnJob);

export type TransactionType = 'LOCAL' | 'XA' | 'BASE';

type EngineStatement =
  | RuleStatement<'Traffic', TrafficDefinition>
  | { type: 'ShowGlobalRule'; rule: 'Authority' | 'Transaction' | 'SqlParser' }
  | ({ type: 'ShowUnresolvedTransactions' } & From)
  | { type: 'AlterTransactionRule'; defaultType: TransactionType; provider?: AlgorithmClause }
  | { type: 'AlterSqlParserRule'; parseComments?: boolean; parseTreeCache?: CacheClause; statementCache?: CacheClause }
  | { type: 'SetVariable'; name: string; value: string }
  | { type: 'ShowVariable'; name: string }
  | { type: 'ShowVariables'; temporary: boolean; like?: string }
  | { type: 'ShowComputeNodes' }
  | { type: 'ShowComputeNode'; topic: 'Info' | 'Mode' }
  | { type: 'SetComputeNodeEnabled'; enabled: boolean; instance: string }
  | { type: 'LabelComputeNode'; replace: boolean; instance: string; labels: string[] }
  | { type: 'UnlabelComputeNode'; instance: string; labels?: string[] };

type HintKind = 'Sharding' | 'Readwrite';

type ConnectionStatement =
  | { type: 'SetReadwriteHint'; source: 'Auto' | 'Write' }
  | { type: 'SetShardingHint'; value: string }
  | { type: 'AddShardingHint'; level: 'Database' | 'Table'; table: string; value: string }
  | { type: 'ClearHint'; hint?: HintKind }
  | { type: 'ShowHintStatus'; hint: HintKind }
  | { type: 'Preview'; sql: string }
  | { type: 'RefreshTableMetadata'; table?: string; unit?: string; schema?: string }
  | { type: 'RefreshDatabaseMetadata'; force: boolean; database?: string }
  | ({ type: 'ShowTableMetadata'; tables: string[] } & From)
  | ({ type: 'ExportDatabase'; file?: string } & From)
  | { type: 'ImportDatabase'; file: string };

export type Statement =
  | StorageStatement
  | ShardingStatement
  | ReadwriteStatement
  | EncryptStatement
  | JobStatement
  | EngineStatement
  | ConnectionStatement;

export type StatementOf<T extends Statement['type']> = Extract<Statement, { type: T }>;
