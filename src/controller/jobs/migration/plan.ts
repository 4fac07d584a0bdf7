import type { WantedClaim } from '../../../api/claim.ts';
import { StalledError, WaitingError } from '../../../api/errors.ts';
import { DEFAULT_SCHEMA, type MigrationJob, migrationJobId } from '../../../api/migration-job.ts';
import { findCondition } from '../../../api/resource.ts';
import type { ShardingRule } from '../../../api/sharding-rule.ts';
import { engineOf } from '../../../api/storage-unit.ts';
import { type TableLayout, unitsOf } from '../../../api/topology.ts';
import type { Endpoint } from '../../../database/endpoint.ts';
import type { MigrationPlan } from '../../../pipeline/plan.ts';
import { resolveLayout } from '../../../rules/layout.ts';
import type { Cache } from '../../../store/cache.ts';
import { resolveEndpoint } from '../../../store/endpoints.ts';
import { bySeniority, findStorageUnit } from '../../duplicates.ts';
import { hasBegun } from '../../pass.ts';
import { liveTopology, passOnGroupStalls, passOnStall, unitEndpoint } from '../endpoints.ts';

export function sourceEndpoint(cache: Cache, { spec }: MigrationJob): Endpoint {
  const name = spec.source.storageUnit;
  const unit = findStorageUnit(cache, undefined, name);
  if (unit) return resolveEndpoint(cache, name, unit.spec.connection);
  const remedy = 'Create a StorageUnit of that name with the role MigrationSource.';
  throw new WaitingError('WaitingForSource', `There is no migration source ${name}. ${remedy}`);
}

/** The job would overwrite a write to its target, or drop it in a rollback. */
export function claimOf({ spec }: MigrationJob): WantedClaim {
  return { tables: [spec.target.table], gate: 'ReadOnly' };
}

/** The stall of a rule whose name a single table has, until the rule hears of a job that migrates it. */
export const NAME_IN_USE = 'NameInUse';

/** A job must not begin on the earlier layout of a rule whose edit is still on its way. */
function awaitRule(cache: Cache, rule: ShardingRule): void {
  const ready = findCondition(rule, 'Ready');
  const isPublished = ready?.status === 'True' && rule.status?.layout?.type !== 'Single';
  if (isPublished && ready.observedGeneration === rule.metadata.generation) return;
  if (ready?.reason !== NAME_IN_USE) passOnStall(rule);
  const { database, broadcast } = rule.spec;
  const units = cache.list('StorageUnit').filter(({ spec }) => spec.database === database);
  const wanted = broadcast ? undefined : unitsOf(resolveLayout(rule.spec, []));
  for (const unit of units) if (wanted?.includes(unit.spec.name) ?? true) passOnStall(unit);
  passOnGroupStalls(cache, database, wanted ?? []);
  throw new WaitingError(
    'WaitingForRule',
    `The ShardingRule ${rule.metadata.name} is not ready. ${ready?.message ?? ''}`.trim(),
  );
}

function layoutFor(cache: Cache, job: MigrationJob): TableLayout {
  const { database, target } = job.spec;
  const rules = cache
    .list('ShardingRule')
    .filter(({ spec }) => spec.database === database && spec.table === target.table);
  const [rule] = hasBegun(job) ? [] : bySeniority(rules);
  if (target.storageUnit !== undefined) {
    if (!rule)
      return { name: target.table, type: 'Single', nodes: [{ unit: target.storageUnit, table: target.table }] };
    throw new StalledError(
      'TargetHasRule',
      `The ShardingRule ${rule.metadata.name} places ${target.table}. Create the job without target.storageUnit.`,
    );
  }
  if (rule) awaitRule(cache, rule);
  const layout = liveTopology(cache, database)?.tables.find(({ name }) => name === target.table);
  if (layout && !(rule && layout.type === 'Single')) return layout;
  throw new WaitingError(
    'WaitingForRule',
    `The database ${database} has no live rule for ${target.table}. Create a ShardingRule for it; for a table ` +
      'without shards, create the job with target.storageUnit.',
  );
}

function sourceTable({ spec }: MigrationJob, { unit, connection }: Endpoint): MigrationPlan['table'] {
  const { schema = DEFAULT_SCHEMA, table } = spec.source;
  if (engineOf(connection) !== 'MySQL') return { schema, table };
  if (schema === DEFAULT_SCHEMA || schema === connection.database) return { schema: '', table };
  throw new StalledError(
    'SourceTableNotFound',
    `The storage unit ${unit} is the database ${connection.database}, and MySQL has no schemas inside one. ` +
      `Leave the schema out, or register a source for the database ${schema}.`,
  );
}

/** A migration copies rows as they are, so it would put plaintext where the proxies expect ciphertext. */
function refuseEncryptedTarget(cache: Cache, { spec: { database, target } }: MigrationJob): void {
  const entry = liveTopology(cache, database)?.encryptedTables?.find(({ name }) => name === target.table);
  if (!entry?.columns.length) return;
  const remedy =
    'The job begins once there is no such table; drop it if there is. Its EncryptRule applies after the commit.';
  throw new WaitingError('WaitingForPlainTarget', `The table ${target.table} has encrypted columns. ${remedy}`);
}

/** Throws while something that the job needs is missing. */
export function resolvePlan(cache: Cache, job: MigrationJob): MigrationPlan {
  const source = sourceEndpoint(cache, job);
  const layout = layoutFor(cache, job);
  if (!hasBegun(job)) refuseEncryptedTarget(cache, job);
  return {
    id: migrationJobId(job.spec),
    incarnation: job.metadata.uid ?? '',
    source,
    targets: unitsOf(layout).map((unit) => unitEndpoint(cache, job.spec.database, unit)),
    table: sourceTable(job, source),
    layout,
  };
}
