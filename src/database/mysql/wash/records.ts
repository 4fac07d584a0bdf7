import type { RevisionQueries, StoredRecord } from '../../wash.ts';
import { installTable, tableExists, tableQuery } from '../own-tables.ts';
import type { Session } from '../session.ts';
import { quoteText } from '../sql.ts';

const TABLE = `ral_operator_encryption (
  database_name varbinary(512), table_name varbinary(512), format int NOT NULL, revision bigint NOT NULL,
  state longblob NOT NULL, PRIMARY KEY (database_name, table_name))`;

const hex = (text: string): string => `X'${Buffer.from(text).toString('hex')}'`;

export function revisionQueries(database: string, table: string): RevisionQueries {
  return {
    installed: tableQuery('ral_operator_encryption'),
    revision: `SELECT revision FROM ral_operator_encryption WHERE database_name = ${hex(database)} AND table_name = ${hex(table)}`,
  };
}

export async function readRecords(session: Session, database: string): Promise<StoredRecord[]> {
  if (!(await tableExists(session, 'ral_operator_encryption'))) return [];
  const rows = await session.arrays(
    `SELECT table_name, format, state FROM ral_operator_encryption WHERE database_name = ${hex(database)}`,
  );
  return rows.map(([table = '', format, state = '']) => ({ table, format: Number(format), state }));
}

export async function saveRecord(
  session: Session,
  database: string,
  { table, format, state }: StoredRecord,
  revision: number,
  latest: number,
): Promise<boolean> {
  await installTable(session, TABLE);
  const ifDue = (column: string, value: string | number): string =>
    `${column} = IF(revision <= ${latest}, ${value}, ${column})`;
  // Assignments see the earlier ones, so the revision comes last.
  const changed = await session.write(
    `INSERT INTO ral_operator_encryption VALUES (${hex(database)}, ${hex(table)}, ${format}, ${revision}, ${quoteText(state)})
     ON DUPLICATE KEY UPDATE ${ifDue('format', format)}, ${ifDue('state', quoteText(state))}, ${ifDue('revision', revision)}`,
  );
  return changed > 0;
}
