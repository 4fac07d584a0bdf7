// The results that a session makes itself.
import { quoteName, quoteText } from '../../../database/mysql/sql.ts';
import { isLike } from '../../../ral/show/like.ts';
import { commandComplete, dataRow, rowDescription, textField } from '../../wire/messages.ts';
import { fieldOfType } from '../../wire/mysql/fields.ts';
import { encodeText } from '../../wire/mysql/text.ts';
import type { SessionCommand } from './commands.ts';
import { checkDatabase } from './login.ts';
import type { MysqlState } from './state.ts';

type Row = readonly (string | undefined)[];

/** The columns named in `numbers` hold integers, and the others text. */
export function answer(columns: readonly string[], rows: readonly Row[], numbers: readonly string[] = []): Buffer {
  const fields = columns.map((name) =>
    numbers.includes(name) ? fieldOfType(textField(name), 'bigint') : textField(name),
  );
  const data = rows.map((row) => dataRow(row.map((value) => (value === undefined ? null : encodeText(value)))));
  return Buffer.concat([rowDescription(fields), ...data, commandComplete('SELECT')]);
}

export function databases({ databaseNames }: MysqlState, pattern: string | undefined): Buffer {
  const names = databaseNames.filter((name) => pattern === undefined || isLike(name, pattern));
  return answer(
    [pattern === undefined ? 'Database' : `Database (${pattern})`],
    names.map((name) => [name]),
  );
}

export function databaseDefinition({ view, user }: MysqlState, name: string): Buffer {
  checkDatabase(view, user, name);
  return answer(['Database', 'Create Database'], [[name, `CREATE DATABASE ${quoteName(name)}`]]);
}

/** A user may do anything in a database that it may use. */
export function grants({ user, databaseNames }: MysqlState): Buffer {
  const scopes = user.administrator ? ['*'] : databaseNames.map(quoteName);
  const rows = scopes.map((scope) => [`GRANT ALL PRIVILEGES ON ${scope}.* TO ${quoteText(user.name)}@'%'`]);
  return answer([`Grants for ${user.name}@%`], rows);
}

export function warnings(
  state: MysqlState,
  { what, onlyCount, offset, limit }: SessionCommand & { kind: 'showWarnings' },
): Buffer {
  const count = [`@@session.${what}_count`];
  if (onlyCount) return answer(count, [[state.setting(`${what}_count`)]], count);
  const listed = state.facts.diagnostics.listed.filter(({ level }) => what === 'warning' || level === 'Error');
  const rows = listed.slice(offset, offset + limit).map(({ level, number, message }) => [level, number, message]);
  return answer(['Level', 'Code', 'Message'], rows, ['Code']);
}
