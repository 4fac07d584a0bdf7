import type { Conflict } from '../dialect.ts';
import { encodeKey, type Key } from '../row-text.ts';
import type { Table } from '../table.ts';
import { serverError } from './errors.ts';
import type { Session } from './session.ts';
import { columnList, qualified, quoteText } from './sql.ts';

const UNIQUE_VIOLATION = '23505';

export function conflictOf(error: unknown): Conflict | undefined {
  const { code, schema = '', table = '', constraint = '', detail = '' } = serverError(error) ?? {};
  const [, indexed, value] = /\((.*?)\)=\((.*)\)[^)]*$/s.exec(detail) ?? [];
  if (code !== UNIQUE_VIOLATION || indexed === undefined || value === undefined) return undefined;
  return { table: { schema, table }, constraint, indexed, value };
}

export async function conflictingKeys(session: Session, table: Table, { indexed, value }: Conflict): Promise<Key[]> {
  const rows = await session.arrays(
    `SET LOCAL statement_timeout = '30s';
     SELECT ${columnList(table.key)} FROM ${qualified(table)}
     WHERE concat_ws(', ', ${indexed}) = ${quoteText(value)} ORDER BY 1 LIMIT 10`,
  );
  return rows.map(encodeKey);
}
