import { isDeepStrictEqual } from 'node:util';
import { RalError } from '../api/errors.ts';
import { isJob, JOB_KINDS } from '../api/jobs.ts';
import type { Kind, Resource } from '../api/kinds.ts';
import { type Catalog, type Edit, keyOf } from './catalog.ts';
import { databaseOf, isOfResharding, type Scope } from './lookup.ts';
import type { ParsedStatement } from './parse.ts';
import { planStatement } from './plan/index.ts';
import { isQuery } from './show/index.ts';
import { atPosition, type Warning } from './source.ts';
import type { Statement } from './statement.ts';

/** What a whole script does to one resource. A job or check that starts anew is deleted, then created. */
export interface Change {
  action: 'create' | 'update' | 'delete' | 'keep';
  resource: Resource;
}

/** A SHOW or an EXPORT, with the resources and the database as they are at its place in the script. */
export interface Query extends ParsedStatement {
  scope: Scope;
}

export interface ScriptPlan {
  /** In the order in which they are safe to apply. */
  changes: Change[];
  queries: Query[];
  warnings: Warning[];
  /** The resources after the last statement. */
  catalog: Catalog;
  /** The current database after the last statement. */
  database: string | undefined;
}

// Checks come before their job, so that a job with the goal Committed never runs ahead of its check.
const DEPENDENCY_ORDER: Kind[] = [
  'EngineConfig',
  'ComputeNodeLabel',
  'TrafficRule',
  'LogicalDatabase',
  'Secret',
  'StorageUnit',
  'ReadwriteSplittingRule',
  'ShardingRule',
  'EncryptRule',
  'ConsistencyCheck',
  ...JOB_KINDS,
  'ComputeNode',
];

const isRun = (resource: Resource): boolean => isJob(resource) || resource.kind === 'ConsistencyCheck';

/** Old runs go first, to make way for new ones. Other deletions go last, when nothing refers to them any more. */
function rank({ action, resource }: Change, catalog: Catalog): number {
  const order = DEPENDENCY_ORDER.indexOf(resource.kind);
  // A ReshardingJob holds back the edit of its rule, so it goes first.
  const ahead = resource.kind === 'ReshardingJob' ? 0.25 : 0.5;
  if (action !== 'delete')
    return isOfResharding(resource, catalog) ? DEPENDENCY_ORDER.indexOf('ShardingRule') - ahead : order;
  return isRun(resource) ? -order : 2 * DEPENDENCY_ORDER.length - order;
}

/** Folds the edits of one resource, given the last of them and whether any was a deletion. */
function netChange({ action, resource }: Edit, wasDeleted: boolean, original?: Resource): Change[] {
  if (!original) return action === 'put' ? [{ action: 'create', resource }] : [];
  if (action === 'delete') return [{ action, resource: original }];
  if (wasDeleted && isRun(resource))
    return [
      { action: 'delete', resource: original },
      { action: 'create', resource },
    ];
  // Configuration that is dropped and made again is changed in place, so that it is never missing.
  const updated = { ...original, ...resource, metadata: original.metadata } as Resource;
  return [{ action: isDeepStrictEqual(updated, original) ? 'keep' : 'update', resource: updated }];
}

function netChanges(edits: Edit[], catalog: Catalog): Change[] {
  const last = new Map(edits.map((edit) => [keyOf(edit.resource), edit]));
  const deleted = new Set(edits.filter(({ action }) => action === 'delete').map(({ resource }) => keyOf(resource)));
  return [...last]
    .flatMap(([key, edit]) => netChange(edit, deleted.has(key), catalog.original(edit.resource)))
    .sort((a, b) => rank(a, catalog) - rank(b, catalog));
}

const NEEDS_CONNECTION = new Set<Statement['type']>([
  'SetReadwriteHint',
  'SetShardingHint',
  'AddShardingHint',
  'ClearHint',
  'ShowHintStatus',
  'Preview',
  'SelectDecrypted',
  'RefreshTableMetadata',
  'RefreshDatabaseMetadata',
  'ShowTableMetadata',
  'ShowComputeNode',
]);

const givesRows = (statement: Statement): boolean => isQuery(statement) || statement.type === 'ExportDatabase';

function refusal({ statement, title }: ParsedStatement, offline: boolean | undefined): RalError {
  const refuse = (message: string): RalError => new RalError('Unsupported', `${title} ${message}`);
  const noManifest = 'describes no resource, so it has no manifest.';
  if (givesRows(statement)) return refuse(`${noManifest} Run it with \`ral exec\`.`);
  if (NEEDS_CONNECTION.has(statement.type)) {
    const place = 'It runs on a connection to a proxy: use psql, or `ral exec --proxy`.';
    return refuse(`${offline ? noManifest : 'does not act on resources.'} ${place}`);
  }
  if (offline && statement.type.startsWith('Show')) {
    return refuse(`${noManifest} It is a statement for \`ral exec\`, but is not supported by this version.`);
  }
  return refuse('is not supported by this version.');
}

/** With no database chosen, a script that creates exactly one goes on in it. */
function soleDatabase(statements: Statement[]): string | undefined {
  const created = new Set(
    statements.flatMap((statement) => (statement.type === 'CreateDatabase' ? statement.name : [])),
  );
  return created.size === 1 ? [...created][0] : undefined;
}

/** Works a whole script out in memory. Throws a ScriptError at the first statement that cannot run. */
export function planScript(statements: ParsedStatement[], start: Scope): ScriptPlan {
  const sole = soleDatabase(statements.map(({ statement }) => statement));
  const scope = { ...start };
  const edits: Edit[] = [];
  const queries: Query[] = [];
  const warnings: Warning[] = [];

  function change(parsed: ParsedStatement): void {
    const plan = planStatement(parsed.statement, scope);
    if (!plan) throw refusal(parsed, scope.offline);
    edits.push(...plan.edits);
    for (const message of plan.warnings) warnings.push({ position: parsed.position, message });
    scope.catalog = plan.catalog;
    if (parsed.statement.type === 'CreateDatabase') scope.database ??= sole;
  }

  for (const parsed of statements) {
    const { statement, position } = parsed;
    atPosition(position, () => {
      if (statement.type === 'Use') scope.database = databaseOf(scope, statement.name);
      else if (givesRows(statement) && !scope.offline) queries.push({ ...parsed, scope: { ...scope } });
      else change(parsed);
    });
  }
  const { catalog, database } = scope;
  return { changes: netChanges(edits, catalog), queries, warnings, catalog, database };
}
