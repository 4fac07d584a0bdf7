import { DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS, poolSettings, type StorageUnit } from '../../api/storage-unit.ts';
import {
  databaseOf,
  encryptRulesOf,
  findRule,
  findUnit,
  firstSourceOf,
  groupWith,
  rulesOf,
  type Scope,
  unitsOf,
  usesAny,
} from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { isLike } from './like.ts';
import { type ResultSet, tabulate } from './result.ts';

function unitRows(units: StorageUnit[]): ResultSet {
  return tabulate(
    units.map(({ spec }) => ({
      name: spec.name,
      ...spec.connection,
      pool: spec.database === undefined ? undefined : poolSettings(spec.pool),
    })),
    {
      name: ({ name }) => name,
      type: ({ engine }) => engine ?? 'PostgreSQL',
      host: ({ host }) => host,
      port: ({ port }) => port,
      db: ({ database }) => database,
      connection_timeout_milliseconds: (unit) => unit.timeoutMilliseconds ?? DEFAULT_CONNECTION_TIMEOUT_MILLISECONDS,
      idle_timeout_milliseconds: ({ pool }) => pool?.idleTimeoutMilliseconds,
      max_lifetime_milliseconds: ({ pool }) => pool?.maxLifetimeMilliseconds,
      max_pool_size: ({ pool }) => pool?.maxSize,
      min_pool_size: ({ pool }) => pool?.minSize,
      read_only: () => false,
      other_attributes: ({ tls }) => JSON.stringify({ sslmode: tls?.mode ?? 'prefer' }),
    },
  );
}

/** A table that is on a group uses each of its units. */
function rulesUsing({ catalog }: Scope, database: string, unit: string): { type: string; name: string }[] {
  const group = groupWith(catalog, database, unit)?.spec;
  const tables = rulesOf(catalog, database).filter((rule) =>
    usesAny(rule, group ? [group.name, group.writeUnit] : [unit]),
  );
  // A table without a sharding rule is made on the first data source.
  const isFirst = firstSourceOf(catalog, database) === (group?.name ?? unit);
  const encrypted = encryptRulesOf(catalog, database).filter(({ spec: { table } }) =>
    findRule(catalog, database, table) ? tables.some(({ spec }) => spec.table === table) : isFirst,
  );
  return [
    ...tables.map(({ spec }) => ({ type: spec.broadcast ? 'broadcast' : 'sharding', name: spec.table })),
    ...(group ? [{ type: 'readwrite_splitting', name: group.name }] : []),
    ...encrypted.map(({ spec }) => ({ type: 'encrypt', name: spec.table })),
  ];
}

export function showUnits(scope: Scope, statement: StatementOf<'ShowUnits'>): ResultSet {
  const database = databaseOf(scope, statement.database);
  const units = unitsOf(scope.catalog, database).filter(({ spec }) => isLike(spec.name, statement.like ?? '%'));
  if (statement.usageCount === undefined) return unitRows(units);
  return unitRows(units.filter(({ spec }) => rulesUsing(scope, database, spec.name).length === statement.usageCount));
}

export function showSources({ catalog }: Scope): ResultSet {
  return unitRows(unitsOf(catalog, undefined));
}

export function showRulesUsingUnit(
  scope: Scope,
  { database: named, unit }: StatementOf<'ShowRulesUsingUnit'>,
): ResultSet {
  const database = databaseOf(scope, named);
  const uses = findUnit(scope.catalog, database, unit) ? rulesUsing(scope, database, unit) : [];
  return tabulate(uses, { type: ({ type }) => type, name: ({ name }) => name });
}
