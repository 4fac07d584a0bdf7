import { RalError } from '../../api/errors.ts';
import { isFinished } from '../../api/jobs.ts';
import { DEFAULT_SCHEMA, type MigrationJobSpec, migrationJobId } from '../../api/migration-job.ts';
import { resourceName } from '../../api/names.ts';
import { CHOOSE_DATABASE, databaseOf, findJob, findRule, findUnit, firstSourceOf } from '../lookup.ts';
import type { StatementOf } from '../statement.ts';
import type { Draft } from './draft.ts';
import { deleteJob, refuseBusyTable } from './jobs.ts';
import { noUnits } from './sharding.ts';
import { unknownSource } from './units.ts';

function targetFor(draft: Draft, database: string, table: string): MigrationJobSpec['target'] {
  if (findRule(draft.catalog, database, table)) return { table };
  if (draft.offline) {
    draft.warn(`The script has no rule for ${table}. The job waits until the database ${database} has one.`);
    return { table };
  }
  const storageUnit = firstSourceOf(draft.catalog, database);
  if (storageUnit === undefined) throw noUnits(database);
  draft.warn(`The table ${table} has no sharding rule, so all of its rows go to the storage unit ${storageUnit}.`);
  return { table, storageUnit };
}

export function migrateTable(draft: Draft, statement: StatementOf<'MigrateTable'>): void {
  const { unit, schema = DEFAULT_SCHEMA, table, targetTable } = statement;
  if ((statement.database ?? draft.database) === undefined) {
    const remedy = `${CHOOSE_DATABASE} INTO db.table names one too.`;
    throw new RalError('NoMigrationTarget', `No target database is selected. ${remedy}`);
  }
  const database = databaseOf(draft, statement.database);
  if (!draft.offline && !findUnit(draft.catalog, undefined, unit)) throw unknownSource(unit);
  const source = { storageUnit: unit, ...(schema !== DEFAULT_SCHEMA && { schema }), table };
  const id = migrationJobId({ database, source, target: { table: targetTable } });
  const earlier = findJob(draft.catalog, id);
  if (earlier && !isFinished(earlier)) {
    draft.put(earlier);
    return;
  }
  refuseBusyTable(draft, database, targetTable);
  if (earlier) deleteJob(draft, earlier);
  const target = targetFor(draft, database, targetTable);
  draft.create('MigrationJob', resourceName(database, targetTable, unit), { database, source, target });
}
