// A literal may be the plaintext of an encrypted column, so a database that has any shows none in logs and errors.

import { SqlError } from '../errors.ts';
import { engineOfDatabase, type LiveDatabase } from '../node/view.ts';
import { mysqlDialect } from '../sql/mysql/dialect.ts';
import { POSTGRES } from '../sql/postgres/dialect.ts';
import type { Syntax } from '../sql/syntax/syntax.ts';
import { hasWord } from './names.ts';

const HIDDEN = '…';
const QUOTED_BY_MYSQL = /(entry |value:? |near |record |string:? )'(?:.*'(?= for | at line)|.*)/s;
const LITERAL = { PostgreSQL: /^(?:[a-z]|u&)?'|^\$\D|^\.?\d/i, MySQL: /^[a-z]?['"]|^\.?\d/i };

export function hasEncryption({ encryptedTables }: LiveDatabase): boolean {
  for (const { columns } of encryptedTables.values()) if (columns.length > 0) return true;
  return false;
}

/** Without comments either, where some drivers repeat the values. The text need not parse. */
export function withoutLiterals(sql: string, syntax: Syntax): string {
  let text = '';
  for (let start = 0, end = 0; start < sql.length; start = end) {
    end = syntax.tokenEnd(sql, start);
    const token = sql.slice(start, end);
    if (syntax.isBlank(sql, start)) text += token.trim() ? ' ' : token;
    else text += LITERAL[syntax.engine].test(token) ? '?' : token;
  }
  return text;
}

/** A statement of a database, as the logs may have it. */
export function concealed(sql: string, database: LiveDatabase | undefined): string {
  if (database && !hasEncryption(database)) return sql;
  if (database && engineOfDatabase(database) !== 'MySQL') return withoutLiterals(sql, POSTGRES);
  // Where a string ends after a backslash depends on the sql_mode, and double quotes may hold one.
  return withoutLiterals(/\\['"]/.test(sql) ? sql.replace(/['"].*/s, "''") : sql, mysqlDialect(''));
}

/** Whether a statement may send a plain column its value. */
export function mayCarryPlaintext({ encryptedTables }: LiveDatabase, sql: string): boolean {
  return [...encryptedTables.values()].some(
    ({ name, columns }) =>
      hasWord(sql, name) &&
      columns.some(({ forms }) => forms.some(({ role, use }) => role === 'Plain' && use !== 'Hidden')),
  );
}

/** From the names of forms. */
function logicalNames({ encryptedTables }: LiveDatabase): Map<string, string> {
  const columns = [...encryptedTables.values()].flatMap((table) => table.columns);
  return new Map(columns.flatMap(({ name, forms }) => forms.map(({ column }) => [column, name] as const)));
}

/** MySQL names a key after its column, and ORMs tell by that name which field is a duplicate. */
function withLogicalKey(message: string, database: LiveDatabase): string {
  return message.replace(/(?<= for key '(?:[^']*\.)?)[^'.]+(?='$)/, (key) => logicalNames(database).get(key) ?? key);
}

function plainDetail(detail: string, database: LiveDatabase, table: string): string {
  const key = /^Key \((.*?)\)=\(/s.exec(detail)?.[1];
  if (key === undefined) {
    // A shard or a partition has a longer name.
    const isTheirs = [...database.encryptedTables.keys()].some((name) => table.startsWith(name));
    return isTheirs || !table ? detail.replace(/[("].*[)"]/s, `(${HIDDEN})`) : detail;
  }
  const names = logicalNames(database);
  if (![...names.keys()].some((column) => hasWord(key, column))) return detail;
  const shown = key.replace(/[^\s,()"]+/g, (name) => names.get(name) ?? name);
  return detail.replace(/^Key .*\)/s, () => `Key (${shown})=(${HIDDEN})`);
}

/** What a database or the parser quotes of a row or a value. */
export function withoutPlaintext(error: SqlError, database: LiveDatabase): SqlError {
  if (!hasEncryption(database)) return error;
  const fields = { ...error.fields };
  let message = error.message.replace(/(at or near ")(?:[a-z]?'|u&'|\$\D|\.?\d).*/is, `$1${HIDDEN}"`);
  if (error.number !== undefined) message = withLogicalKey(message.replace(QUOTED_BY_MYSQL, `$1'${HIDDEN}'`), database);
  // Only a database names the source file that raised an error.
  if (fields.F !== undefined && error.sqlState.startsWith('22')) message = message.replace(/".*"/s, `"${HIDDEN}"`);
  if (fields.F !== undefined && fields.D && /^(22|23|44)/.test(error.sqlState))
    fields.D = plainDetail(fields.D, database, fields.t ?? '');
  const column = database.encryptedTables.has(fields.t ?? '') && logicalNames(database).get(fields.c ?? '');
  if (column) [message, fields.c] = [message.replace(`"${fields.c}"`, () => `"${column}"`), column];
  if (fields.W) fields.W = fields.W.replace(/(: "| = ').*/s, '');
  return new SqlError(error.sqlState, message, fields, error.number);
}
