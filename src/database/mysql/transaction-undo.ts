import type { Link } from '../links.ts';
import type { Restore, UndoLog } from '../transactions/engine.ts';
import { CONFLICTS, type Conflict, conflictAt } from '../transactions/undo-errors.ts';
import { serverError } from './errors.ts';
import { columnList, quoteName, textList } from './sql.ts';
import { imageOf, literalsOf, printedKey } from './transaction-images.ts';
import { readTable, type Table } from './transaction-tables.ts';
import { equip } from './transaction-triggers.ts';

/** A UNION of many more takes long to plan. */
const CHANGES_AT_ONCE = 100;

type Image = string | null | undefined;

async function restoreRow(link: Link, table: Table, before: Image, after: Image): Promise<string | undefined> {
  const name = quoteName(table.name);
  const stored = table.columns.filter(({ generated }) => !generated);
  const [was, is] = [before, after].map((image) => literalsOf(table.columns, image ?? ''));
  const isRow = table.key.map((column) => `${quoteName(column.name)} = ${is?.get(column.name)}`).join(' AND ');
  if (typeof after !== 'string') {
    const values = stored.map((column) => was?.get(column.name));
    return void (await link.run([`INSERT INTO ${name} (${columnList(stored)}) VALUES (${values.join(', ')})`]));
  }
  const [[present] = []] = await link.run([
    `SELECT ${imageOf(table.columns, name)} FROM ${name} WHERE ${isRow} FOR UPDATE`,
  ]);
  if (present !== after) {
    // For an UPDATE that changes nothing, MariaDB shows a trigger a new time, and does not store it.
    const isSame = (column: string): boolean => table.clocks.includes(column) || was?.get(column) === is?.get(column);
    return present === before && table.columns.every((column) => isSame(column.name)) ? undefined : CONFLICTS.changed;
  }
  if (typeof before === 'string') {
    const assignments = stored.map((column) => `${quoteName(column.name)} = ${was?.get(column.name)}`);
    return void (await link.run([`UPDATE ${name} SET ${assignments.join(', ')} WHERE ${isRow}`]));
  }
  const referrers = table.cascades
    .filter(({ onDelete }) => onDelete)
    .map(({ child, columns }) => {
      const matches = [...columns].map(([referenced, own]) => `${quoteName(own)} = ${is?.get(referenced) ?? 'NULL'}`);
      return `SELECT 1 FROM ${quoteName(child)} WHERE ${matches.join(' AND ')} LIMIT 1`;
    });
  if ((await link.run(referrers)).length > 0) return CONFLICTS.referenced;
  return void (await link.run([`DELETE FROM ${name} WHERE ${isRow}`]));
}

async function restorer(link: Link, id: string, relation: string): Promise<Restore> {
  const table = await readTable(link, relation);
  return async (change) => {
    const [[layout, key, before, after] = []] = await link.run([
      `SELECT layout, row_key, before_image, after_image FROM ral_operator_undo
       WHERE branch = '${id}' AND change_number = ${change}`,
    ]);
    const conflict = (cause: string | undefined): Conflict | undefined =>
      cause ? conflictAt(relation, printedKey(key ?? ''), cause) : undefined;
    // A table that is not there may have been renamed.
    if (!table || table.layout !== layout) return conflict(CONFLICTS.redefined);
    return restoreRow(link, table, before, after).then(conflict, (error: unknown) => {
      if (!/^2[23]/.test(serverError(error)?.sqlState ?? '')) throw error;
      return conflict(CONFLICTS.constraint);
    });
  };
}

/** The client may have set sql_safe_updates, which refuses a join. Each server reads its own comment. */
const UNSAFE_DELETE = '/*M! SET STATEMENT sql_safe_updates = 0 FOR */ DELETE /*+ SET_VAR(sql_safe_updates = 0) */';

/** A scan of the whole table would wait for the records of other branches, and one of a range would keep theirs out. */
function forget(id: string, changes?: readonly string[]): string[] {
  const records = 'ral_operator_undo u FORCE INDEX (PRIMARY)';
  if (!changes) return [`DELETE u FROM ${records} WHERE u.branch = '${id}'`];
  const statements: string[] = [];
  for (let at = 0; at < changes.length; at += CHANGES_AT_ONCE) {
    // For IN, MySQL scans a small table whatever the hint.
    const numbers = changes.slice(at, at + CHANGES_AT_ONCE).map((change) => `SELECT ${change} AS n`);
    statements.push(`${UNSAFE_DELETE} u FROM (${numbers.join(' UNION ALL ')}) AS done STRAIGHT_JOIN ${records}
                     ON u.branch = '${id}' AND u.change_number = done.n`);
  }
  return statements;
}

export const undoLog: UndoLog = {
  table: 'ral_operator_undo',
  readersBlockTriggers: true,
  equip,
  restorer,
  writingFunctions: `
    SELECT LOWER(routine_name) FROM information_schema.routines
    WHERE routine_schema = DATABASE() AND routine_type = 'FUNCTION' AND sql_data_access NOT IN ('NO SQL', 'READS SQL DATA')`,
  start: (id) => [`SET @ral_operator_branch = '${id}', @ral_operator_change = 0`],
  seal: (id) => [`SELECT 1 FROM DUAL WHERE NOT @ral_operator_branch <=> BINARY '${id}'`],
  stop: ['SET @ral_operator_branch = NULL'],
  forget,
  beginRestoring: ['BEGIN'],
  concerns: (tables) => `relation IN (${textList(tables)})`,
};
