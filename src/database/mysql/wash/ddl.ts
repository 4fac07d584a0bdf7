import { hashOf } from '../../../api/digest.ts';
import type { Table } from '../../table.ts';
import { GUARD_MESSAGE, type Guard, type Index, type NewColumn } from '../../wash.ts';
import { askerOf } from '../link.ts';
import { type Patience, slipIn } from '../live-ddl.ts';
import type { Session } from '../session.ts';
import { OWN_PREFIX, quoteName, quoteText, tableName } from '../sql.ts';
import { equippedTable, renewRecords, renewTriggers } from '../transaction-triggers.ts';
import { defaultOf, readColumnRows, readTriggers } from './catalog.ts';

/** An index holds 3072 bytes of a row. */
const MAX_INDEXED_BYTES = 2800;
const PREFIX_LENGTH = 191;
/** The caller tries again. */
const PATIENCE: Patience = { gapMs: 3000, pausesMs: [0] };

const alter = (session: Session, ddl: string): Promise<void> => slipIn(session, ddl, PATIENCE);

function alterTable(session: Session, table: Table, actions: readonly string[]): Promise<void> {
  return alter(session, `ALTER TABLE ${tableName(table)} ${actions.join(', ')}, LOCK = NONE`);
}

function definitionOf({ name, type, length, unicode, isPlain }: NewColumn): string {
  if (isPlain) return `${quoteName(name)} ${type}${/char|text/.test(type ?? '') ? ' COLLATE utf8mb4_bin' : ''}`;
  const fitting =
    length !== undefined && length * (unicode ? 4 : 1) <= MAX_INDEXED_BYTES ? `varchar(${length})` : 'longtext';
  return `${quoteName(name)} ${type ?? fitting} COLLATE ${unicode ? 'utf8mb4_bin' : 'ascii_bin'}`;
}

export async function addColumns(session: Session, table: Table, columns: readonly NewColumn[]): Promise<void> {
  const add = (column: NewColumn): string => `ADD COLUMN ${definitionOf(column)}`;
  const link = askerOf(session);
  // An earlier attempt may have failed only on the triggers.
  const present = await readColumnRows(session, table);
  const missing = columns.filter(({ name }) => !present.some((column) => column.name === name));
  if (missing.length > 0) await alterTable(session, table, missing.map(add));
  const is = await renewTriggers(link, table.table, [], (sql) => alter(session, sql));
  const was = await equippedTable(
    link,
    table.table,
    columns.map(({ name }) => name),
  );
  if (was && is) await renewRecords(link, was, is);
}

export async function dropColumns(session: Session, table: Table, columns: readonly string[]): Promise<void> {
  const drop = (name: string): string => `DROP COLUMN ${quoteName(name)}`;
  const [link, lock] = [askerOf(session), (sql: string): Promise<void> => alter(session, sql)];
  const was = await equippedTable(link, table.table);
  await renewTriggers(link, table.table, columns, lock);
  await alterTable(session, table, columns.map(drop));
  // A proxy may have put the columns back meanwhile.
  const is = await renewTriggers(link, table.table, columns, lock);
  if (was && is) await renewRecords(link, was, is);
}

export async function setRequired(session: Session, table: Table, name: string, required: boolean): Promise<void> {
  const row = (await readColumnRows(session, table)).find((column) => column.name === name);
  if (!row) return;
  const fallback = defaultOf(session, row);
  const definition = [
    row.type,
    row.collation && `COLLATE ${row.collation}`,
    required ? 'NOT NULL' : 'NULL',
    typeof fallback === 'string' && `DEFAULT ${quoteText(fallback)}`,
    row.extra.includes('INVISIBLE') && 'INVISIBLE',
    row.comment && `COMMENT ${quoteText(row.comment)}`,
  ];
  await alterTable(session, table, [`MODIFY ${quoteName(name)} ${definition.filter(Boolean).join(' ')}`]);
}

/** After DROP DEFAULT, MySQL refuses an INSERT that leaves the column out, although it may be NULL. */
export function setDefault(session: Session, table: Table, column: string, text: string | undefined): Promise<void> {
  return alterTable(session, table, [
    `ALTER ${quoteName(column)} SET DEFAULT ${text === undefined ? 'NULL' : quoteText(text)}`,
  ]);
}

function violation({ stamp, revision, written, hidden }: Guard, isUpdate: boolean): string {
  const has = (column: string): string => `NEW.${quoteName(column)} IS NOT NULL`;
  const differs = (column: string): string =>
    `NOT (CAST(NEW.${quoteName(column)} AS BINARY) <=> CAST(OLD.${quoteName(column)} AS BINARY))`;
  const changes = (column: string): string => (isUpdate ? differs(column) : has(column));
  const stamped = `${changes(stamp)} AND CAST(SUBSTRING_INDEX(NEW.${quoteName(stamp)}, ':', 1) AS UNSIGNED) >= ${revision}`;
  const suspect = [
    `(${[...written, ...hidden].map(changes).join(' OR ')}) AND (${['FALSE', ...written.map(has)].join(' OR ')})`,
    ...hidden.map((column) => `${changes(column)} AND ${has(column)}`),
  ];
  return `(${suspect.join(' OR ')}) AND (${stamped}) IS NOT TRUE`;
}

/** The new triggers come before the old ones go, so the table is never without. */
export async function setGuards(session: Session, table: Table, guards: readonly Guard[]): Promise<void> {
  const prefix = `${OWN_PREFIX}guard_${hashOf([table.table, guards]).slice(0, 16)}`;
  const present = (await readTriggers(session, table))
    .map(({ name }) => name)
    .filter((name) => name.startsWith(`${OWN_PREFIX}guard_`));
  for (const event of guards.length > 0 ? ['INSERT', 'UPDATE'] : []) {
    const name = `${prefix}_${event.toLowerCase()}`;
    if (present.includes(name)) continue;
    const violations = guards.map((guard) => violation(guard, event === 'UPDATE'));
    await alter(
      session,
      `CREATE TRIGGER ${name} AFTER ${event} ON ${tableName(table)} FOR EACH ROW
       IF @ral_operator_job IS NULL AND (${violations.join(' OR ')}) THEN
         SIGNAL SQLSTATE '25006' SET MESSAGE_TEXT = ${quoteText(GUARD_MESSAGE)};
       END IF`,
    );
  }
  for (const name of present)
    if (!name.startsWith(prefix)) await alter(session, `DROP TRIGGER IF EXISTS ${quoteName(name)}`);
}

export async function createIndex(session: Session, table: Table, { name, unique, parts }: Index): Promise<void> {
  const types = new Map((await readColumnRows(session, table)).map((column) => [column.name, column.type]));
  const isLong = (type = ''): boolean =>
    /text|blob/.test(type) || (!unique && Number(/char\((\d+)/.exec(type)?.[1]) > PREFIX_LENGTH);
  const list = parts.map((part) =>
    'sql' in part
      ? part.sql
      : quoteName(part.column) + (!unique && isLong(types.get(part.column)) ? `(${PREFIX_LENGTH})` : ''),
  );
  await alterTable(session, table, [`ADD ${unique ? 'UNIQUE ' : ''}INDEX ${quoteName(name)} (${list.join(', ')})`]);
}

export function dropIndex(session: Session, table: Table, name: string): Promise<void> {
  return alterTable(session, table, [`DROP INDEX ${quoteName(name)}`]);
}
