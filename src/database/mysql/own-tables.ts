import type { Session } from './session.ts';
import { about } from './sql.ts';

export const tableQuery = (table: string): string =>
  `SELECT 1 FROM information_schema.tables WHERE ${about({ table })}`;

export function tableExists(session: Session, table: string): Promise<boolean> {
  return session.holds(`EXISTS (${tableQuery(table)})`);
}

/** Makes one of our own tables, from its name and what follows that in CREATE TABLE. */
export async function installTable(session: Session, definition: string): Promise<void> {
  if (await tableExists(session, definition.slice(0, definition.indexOf(' ')))) return;
  await session.ddl(`CREATE TABLE IF NOT EXISTS ${definition} ENGINE = InnoDB ROW_FORMAT = DYNAMIC`);
}
