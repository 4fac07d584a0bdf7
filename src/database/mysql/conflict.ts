import type { Conflict } from '../dialect.ts';
import type { Key } from '../row-text.ts';
import type { Table, TableName } from '../table.ts';
import { readTable } from './catalog.ts';
import { ERRORS, failedWith, serverError } from './errors.ts';
import { characterSetOf, keyFields } from './keys.ts';
import { readLines } from './rows.ts';
import type { Session } from './session.ts';
import { columnList, quoteText, tableName } from './sql.ts';
import { readTableText } from './table-text.ts';

const SEARCH_LIMIT_MILLISECONDS = 30_000;

/** The server's message does not say which table or columns it is about. */
const conflicts = new WeakMap<Error, Conflict>();

/** Throws the error. `pending` are the indexes that were being built. */
export async function noteConflict(
  error: unknown,
  session: Session,
  table: TableName,
  pending: readonly { name: string; distinctColumns: string[] | undefined }[] = [],
): Promise<never> {
  const sent = serverError(error);
  const [, value, key = ''] = /^Duplicate entry '(.*)' for key '(.*)'$/s.exec(sent?.message ?? '') ?? [];
  if (!sent || !failedWith(error, ERRORS.duplicateEntry) || value === undefined) throw error;
  // MySQL puts the table's name in front.
  const index = [...pending, ...(await readTableText(session, table)).accessories].find(
    ({ name }) => key === name || key === `${table.table}.${name}`,
  );
  const all = (await readTable(session, table))?.columns ?? [];
  const columns = index?.distinctColumns?.flatMap((name) => all.filter((column) => column.name === name)) ?? [];
  if (!index || columns.length === 0) throw error;
  const joined = `CONCAT_WS('-', ${columnList(columns)})`;
  const text = columns.find(({ collation }) => collation);
  const indexed = text ? `CONVERT(${joined} USING ${characterSetOf(text)}) COLLATE ${text.collation}` : joined;
  conflicts.set(sent, { table: { schema: table.schema, table: table.table }, constraint: index.name, indexed, value });
  throw error;
}

export function conflictOf(error: unknown): Conflict | undefined {
  const sent = serverError(error);
  return sent && conflicts.get(sent);
}

export function conflictingKeys(session: Session, table: Table, { indexed, value }: Conflict): Promise<Key[]> {
  const sql = `SELECT ${keyFields(table.key)} FROM ${tableName(table)} WHERE ${indexed} = ${quoteText(value)}
               ORDER BY ${columnList(table.key)} LIMIT 10`;
  return session.within(SEARCH_LIMIT_MILLISECONDS, () => readLines(session, sql, table.key));
}
