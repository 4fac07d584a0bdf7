import type { RevisionQueries, StoredRecord } from '../../wash.ts';
import { installCheckpoints, installedQuery } from '../checkpoint.ts';
import type { Session } from '../session.ts';
import { quoteText } from '../sql.ts';

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS ral_operator.encryption (
    database_name text, table_name text, format integer NOT NULL, revision bigint NOT NULL, state text NOT NULL,
    PRIMARY KEY (database_name, table_name))`;

const INSTALLED = installedQuery('encryption');

const isInstalled = (session: Session): Promise<boolean> => session.holds(`EXISTS (${INSTALLED})`);

export function revisionQueries(database: string, table: string): RevisionQueries {
  const own = `database_name = ${quoteText(database)} AND table_name = ${quoteText(table)}`;
  return { installed: INSTALLED, revision: `SELECT revision FROM ral_operator.encryption WHERE ${own}` };
}

export async function readRecords(session: Session, database: string): Promise<StoredRecord[]> {
  if (!(await isInstalled(session))) return [];
  const rows = await session.query<{ table: string; format: string; state: string }>(
    'SELECT table_name AS table, format, state FROM ral_operator.encryption WHERE database_name = $1',
    [database],
  );
  return rows.map((row) => ({ ...row, format: Number(row.format) }));
}

export async function saveRecord(
  session: Session,
  database: string,
  { table, format, state }: StoredRecord,
  revision: number,
  latest: number,
): Promise<boolean> {
  if (!(await isInstalled(session))) {
    await session.begin();
    await installCheckpoints(session);
    await session.run(SCHEMA);
    await session.commit();
  }
  const saved = await session.query(
    `INSERT INTO ral_operator.encryption AS stored VALUES ($1, $2, $3, $4, $5)
     ON CONFLICT (database_name, table_name) DO UPDATE SET format = $3, revision = $4, state = $5
     WHERE stored.revision <= $6 RETURNING 1`,
    [database, table, format, revision, state, latest],
  );
  return saved.length > 0;
}
