import type { Catalog, Edit } from '../catalog.ts';
import { type Handlers, handlerFor } from '../handlers.ts';
import type { Scope } from '../lookup.ts';
import type { Statement } from '../statement.ts';
import { checkJob, dropCheck, suspendCheck } from './checks.ts';
import { labelComputeNode, setComputeNodeEnabled, unlabelComputeNode } from './compute-nodes.ts';
import { createDatabase, dropDatabase } from './databases.ts';
import { Draft } from './draft.ts';
import { alterEncryptRules, createEncryptRules, dropEncryptRules } from './encrypt-rule.ts';
import { decryptTable, dropPlaintext, encryptTable, reencryptTable } from './encryption-job.ts';
import { alterSqlParserRule, alterTransactionRule, setVariable } from './engine-config.ts';
import { importDatabase } from './import.ts';
import { alterJobRule } from './job-rule.ts';
import { commitJob, startJob, stopJob } from './jobs.ts';
import { migrateTable } from './migration.ts';
import { alterReadwriteRules, createReadwriteRules, dropReadwriteRules, setReadUnitEnabled } from './readwrite.ts';
import { alterReferenceRules, createReferenceRules, dropReferenceRules } from './reference.ts';
import { applyJob, dropOldTables, reshardTable, rollbackAnyJob, setSourceWriting } from './resharding.ts';
import { alterShardingRules, createBroadcastRules, createShardingRules, dropRules } from './sharding.ts';
import { alterTrafficRules, createTrafficRules, dropTrafficRules } from './traffic.ts';
import { alterUnits, registerSources, registerUnits, unregisterSources, unregisterUnits } from './units.ts';

const PLANNERS: Handlers<Draft, void> = {
  CreateDatabase: createDatabase,
  DropDatabase: dropDatabase,
  RegisterUnits: registerUnits,
  AlterUnits: alterUnits,
  UnregisterUnits: unregisterUnits,
  RegisterSources: registerSources,
  UnregisterSources: unregisterSources,
  CreateShardingRules: createShardingRules,
  AlterShardingRules: alterShardingRules,
  DropShardingRules: dropRules,
  CreateBroadcastRules: createBroadcastRules,
  DropBroadcastRules: dropRules,
  CreateReferenceRules: createReferenceRules,
  AlterReferenceRules: alterReferenceRules,
  DropReferenceRules: dropReferenceRules,
  CreateReadwriteRules: createReadwriteRules,
  AlterReadwriteRules: alterReadwriteRules,
  DropReadwriteRules: dropReadwriteRules,
  SetReadUnitEnabled: setReadUnitEnabled,
  CreateEncryptRules: createEncryptRules,
  AlterEncryptRules: alterEncryptRules,
  DropEncryptRules: dropEncryptRules,
  ImportDatabase: importDatabase,
  CreateTrafficRules: createTrafficRules,
  AlterTrafficRules: alterTrafficRules,
  DropTrafficRules: dropTrafficRules,
  SetComputeNodeEnabled: setComputeNodeEnabled,
  LabelComputeNode: labelComputeNode,
  UnlabelComputeNode: unlabelComputeNode,
  AlterTransactionRule: alterTransactionRule,
  AlterSqlParserRule: alterSqlParserRule,
  SetVariable: setVariable,
  AlterJobRule: alterJobRule,
  MigrateTable: migrateTable,
  EncryptTable: encryptTable,
  DecryptTable: decryptTable,
  ReencryptTable: reencryptTable,
  DropPlaintext: dropPlaintext,
  StopJob: stopJob,
  StartJob: startJob,
  CommitJob: commitJob,
  RollbackJob: rollbackAnyJob,
  ReshardTable: reshardTable,
  ApplyJob: applyJob,
  SetSourceWriting: setSourceWriting,
  DropOldTables: dropOldTables,
  CheckJob: checkJob,
  StopCheck: suspendCheck,
  StartCheck: suspendCheck,
  DropCheck: dropCheck,
};

export interface StatementPlan {
  edits: Edit[];
  warnings: string[];
  /** The resources with the edits made. */
  catalog: Catalog;
}

/** The edits that a statement makes; undefined for one that edits no resource of this version. Throws a RalError. */
export function planStatement(statement: Statement, scope: Scope): StatementPlan | undefined {
  const planner = handlerFor(PLANNERS, statement);
  if (!planner) return undefined;
  const draft = new Draft(scope);
  planner(draft, statement);
  return { edits: draft.edits, warnings: draft.warnings, catalog: draft.catalog };
}
