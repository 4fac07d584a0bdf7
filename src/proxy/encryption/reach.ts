// What runs in the database unseen by the rewriter must keep away from encrypted columns.
import type { EncryptedTable } from '../../api/encrypted-table.ts';
import { unsupported } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { RoutedStatement } from '../sql/statement.ts';
import { hasWord } from './names.ts';

/** The plain columns answer. */
export function isReadable({ columns }: EncryptedTable): boolean {
  return columns.every(({ forms }) => forms.some(({ role, use }) => role === 'Plain' && use === 'Read'));
}

/** Nothing but the plain columns is kept current. */
export function isWritable({ columns }: EncryptedTable): boolean {
  return columns.every(({ forms }) => forms.every(({ role, use }) => role === 'Plain' || use === 'Hidden'));
}

/** For the body of a function, a procedure or a DO block. */
export function refuseEncryptedTablesIn(
  { encryptedTables }: LiveDatabase,
  code: string,
  what: string,
  remedy: string,
): void {
  const writes = /\b(?:insert|update|merge|replace\s+into|copy|execute)\b/i.test(code);
  for (const table of encryptedTables.values()) {
    if ((writes ? isWritable(table) : isReadable(table)) || !hasWord(code, table.name)) continue;
    throw unsupported(
      `${what} uses the table "${table.name}", whose encrypted columns only the proxy can read and write`,
      remedy,
    );
  }
}

/** For a statement that a hint sends to a storage unit as it is. */
export function refuseBypass(
  { encryptedTables, tables }: LiveDatabase,
  { sql, readOnly, footprint }: RoutedStatement,
): void {
  for (const table of encryptedTables.values()) {
    if (readOnly ? isReadable(table) : isWritable(table)) continue;
    const names = [table.name, ...(tables.get(table.name)?.nodes.map((node) => node.table) ?? [])];
    const isNamed = names.some((name) => hasWord(sql, name) || footprint.tables.some((used) => used.name === name));
    // A write may reach the table through a view or a function.
    if (!isNamed && readOnly) continue;
    throw unsupported(
      `DATA_SOURCE_NAME would take this statement past the encryption of "${table.name}"`,
      'Leave out the hint, or connect to the storage unit itself.',
    );
  }
}
