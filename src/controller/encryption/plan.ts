import { dataSourcesOf, renameUnits, writeUnitOf } from '../../api/data-sources.ts';
import type { EncryptRule } from '../../api/encrypt-rule.ts';
import { WaitingError } from '../../api/errors.ts';
import { enabledReadUnits } from '../../api/readwrite-splitting-rule.ts';
import { findCondition } from '../../api/resource.ts';
import type { Topology } from '../../api/topology.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { WashPlan } from '../../pipeline/wash/site.ts';
import type { Cache } from '../../store/cache.ts';
import { resolveEndpoint } from '../../store/endpoints.ts';
import { bySeniority } from '../duplicates.ts';

export interface TableRef {
  database: string;
  table: string;
}

export const isSameTable = (a: TableRef, b: TableRef): boolean => a.database === b.database && a.table === b.table;

/** The EncryptRule that counts for a table. */
export function findEncryptRule(cache: Cache, table: TableRef): EncryptRule | undefined {
  return bySeniority(cache.list('EncryptRule').filter(({ spec }) => isSameTable(spec, table)))[0];
}

/** A table that is not within reach yet must not be taken for one that does not exist. */
function awaitPlacement(cache: Cache, topology: Topology['spec'], ref: TableRef): void {
  const { database, table } = ref;
  const rule = cache.list('ShardingRule').find(({ spec }) => isSameTable(spec, ref));
  if (topology.tables.some(({ name }) => name === table)) return;
  if (rule) throw new WaitingError('WaitingForRule', `The ShardingRule ${rule.metadata.name} is not live yet.`);
  const pending = cache
    .list('StorageUnit')
    .filter((unit) => unit.spec.database === database && findCondition(unit, 'Ready')?.reason !== 'NameTaken')
    .find(({ spec }) => !topology.storageUnits.some(({ name }) => name === spec.name));
  if (!pending && topology.storageUnits.length > 0) return;
  const cause = pending
    ? `The storage unit ${pending.spec.name} is not live yet`
    : `The database ${database} has no storage unit`;
  throw new WaitingError('WaitingForStorageUnit', `${cause}, so it is not known where ${table} is.`);
}

/** Throws a WaitingError while something that it takes to reach the table is missing. */
export function resolveWashPlan(cache: Cache, topology: Topology['spec'] | undefined, ref: TableRef): WashPlan {
  const { database, table } = ref;
  if (!topology)
    throw new WaitingError('WaitingForDatabase', `There is no database ${database}. Create a LogicalDatabase for it.`);
  awaitPlacement(cache, topology, ref);
  const endpointsOf = (names: readonly string[]): Endpoint[] =>
    names
      .flatMap((unit) => topology.storageUnits.filter(({ name }) => name === unit))
      .map(({ name, connection }) => resolveEndpoint(cache, name, connection));
  const groups = topology.readwriteGroups ?? [];
  const layout = topology.tables.find(({ name }) => name === table);
  return {
    database,
    table,
    endpoints: endpointsOf(dataSourcesOf(topology).map(({ writeUnit }) => writeUnit)),
    replicas: Object.fromEntries(groups.map((group) => [group.writeUnit, endpointsOf(enabledReadUnits(group))])),
    layout: layout && renameUnits(layout, (unit) => writeUnitOf(groups, unit)),
  };
}
