import { PLACEMENT_FORMAT, type PlacementRecord, parsePlacement } from '../checkpoint.ts';
import { tableExists } from './own-tables.ts';
import type { Session } from './session.ts';
import { quoteText } from './sql.ts';

export async function readPlacements(session: Session, database: string | undefined): Promise<PlacementRecord[]> {
  if (!(await tableExists(session, 'ral_operator_placements'))) return [];
  const filter = database === undefined ? '' : `WHERE database_name = ${quoteText(database)}`;
  const rows = await session.query<{ format: string; revision: string; layout: string }>(
    `SELECT format, revision, layout FROM ral_operator_placements ${filter}`,
  );
  return rows.map((row) => parsePlacement(session.unit, row));
}

export async function recordPlacements(
  session: Session,
  database: string,
  records: readonly PlacementRecord[],
): Promise<void> {
  for (const { layout, revision } of records) {
    const [name, table, text] = [database, layout.name, JSON.stringify(layout)].map(quoteText);
    await session.run(
      `INSERT INTO ral_operator_placements VALUES (${name}, ${table}, ${PLACEMENT_FORMAT}, ${revision}, ${text})
         ON DUPLICATE KEY UPDATE revision = revision;
       UPDATE ral_operator_placements SET format = ${PLACEMENT_FORMAT}, revision = ${revision}, layout = ${text}
       WHERE database_name = ${name} AND table_name = ${table} AND revision < ${revision}`,
    );
  }
}
