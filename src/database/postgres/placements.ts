import { PLACEMENT_FORMAT, type PlacementRecord, parsePlacement } from '../checkpoint.ts';
import { hasOwnTable } from './checkpoint.ts';
import type { Session } from './session.ts';

export async function readPlacements(session: Session, database: string | undefined): Promise<PlacementRecord[]> {
  if (!(await hasOwnTable(session, 'placements'))) return [];
  const rows = await session.query<{ format: string; revision: string; layout: string }>(
    'SELECT format, revision, layout FROM ral_operator.placements WHERE database_name = coalesce($1, database_name)',
    [database ?? null],
  );
  return rows.map((row) => parsePlacement(session.unit, row));
}

export function recordPlacements(
  session: Session,
  database: string,
  records: readonly PlacementRecord[],
): Promise<void> {
  return session.run(
    `INSERT INTO ral_operator.placements AS known
     SELECT $1, layout ->> 'name', ${PLACEMENT_FORMAT}, revision, layout
     FROM json_to_recordset($2) AS given (revision integer, layout json)
     ON CONFLICT (database_name, table_name) DO UPDATE
     SET format = excluded.format, revision = excluded.revision, layout = excluded.layout
     WHERE known.revision < excluded.revision`,
    [database, JSON.stringify(records)],
  );
}
