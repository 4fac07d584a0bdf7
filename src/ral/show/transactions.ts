import { databaseOf, findDatabase, type Scope } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import { localTime } from './jobs.ts';
import { type ResultSet, tabulate } from './result.ts';

export function showUnresolvedTransactions(
  scope: Scope,
  { database }: StatementOf<'ShowUnresolvedTransactions'>,
): ResultSet {
  const found = findDatabase(scope.catalog, databaseOf(scope, database));
  return tabulate(found?.status?.unresolvedTransactions ?? [], {
    id: ({ id }) => id,
    type: ({ type }) => type,
    storage_unit: ({ storageUnit }) => storageUnit,
    state: ({ state }) => state.replace(/\B[A-Z]/g, '_$&').toUpperCase(),
    start_time: ({ startTime }) => localTime(startTime),
    message: ({ message }) => message,
  });
}
