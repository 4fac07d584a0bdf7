import { Catalog } from '../catalog.ts';
import { type Handlers, handlerFor } from '../handlers.ts';
import type { Statement } from '../statement.ts';
import { showEncryptRules } from './encrypt-rule.ts';
import { showComputeNodes, showGlobalRule, showTrafficRules, showVariable, showVariables } from './engine.ts';
import { type ShowScope, showCheckAlgorithms, showCheckStatus, showJobRule, showJobStatus, showJobs } from './jobs.ts';
import { showReadUnitStatus, showReadwriteRules } from './readwrite.ts';
import type { ResultSet } from './result.ts';
import { showBroadcastRules, showReferenceRules, showShardingNodes, showShardingRules } from './sharding.ts';
import { showUnresolvedTransactions } from './transactions.ts';
import { showRulesUsingUnit, showSources, showUnits } from './units.ts';

const QUERIES: Handlers<ShowScope, ResultSet> = {
  ShowUnits: showUnits,
  ShowSources: showSources,
  ShowRulesUsingUnit: showRulesUsingUnit,
  ShowShardingRules: showShardingRules,
  ShowShardingNodes: showShardingNodes,
  ShowReferenceRules: showReferenceRules,
  ShowBroadcastRules: showBroadcastRules,
  ShowReadwriteRules: showReadwriteRules,
  ShowReadUnitStatus: showReadUnitStatus,
  ShowEncryptRules: showEncryptRules,
  ShowTrafficRules: showTrafficRules,
  ShowComputeNodes: showComputeNodes,
  ShowGlobalRule: showGlobalRule,
  ShowUnresolvedTransactions: showUnresolvedTransactions,
  ShowVariable: showVariable,
  ShowVariables: showVariables,
  ShowJobRule: showJobRule,
  ShowJobs: showJobs,
  ShowJobStatus: showJobStatus,
  ShowCheckStatus: showCheckStatus,
  ShowCheckAlgorithms: showCheckAlgorithms,
};

export const EXPORT_COLUMNS = ['result'];

/** Whether the resources of this version answer the statement. EXPORT is no such query: it needs Secrets and files. */
export function isQuery(statement: Statement): boolean {
  return handlerFor(QUERIES, statement) !== undefined;
}

/** The rows that a statement shows; undefined for one that is no query. Throws a RalError. */
export function showStatement(statement: Statement, scope: ShowScope): ResultSet | undefined {
  return handlerFor(QUERIES, statement)?.(scope, statement);
}

/** The columns of a SHOW or an EXPORT, which no resource changes; undefined for a statement without rows. */
export function showColumns(statement: Statement): string[] | undefined {
  if (statement.type === 'ExportDatabase') return EXPORT_COLUMNS;
  return showStatement(statement, { catalog: Catalog.of([]), database: '', offline: true, now: new Date() })?.columns;
}
