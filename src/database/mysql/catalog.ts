import type { Storage } from '../change-log.ts';
import type { Column, Table, TableName } from '../table.ts';
import { valueTypeOf } from './column-type.ts';
import type { Session } from './session.ts';
import { about, OWN_PREFIX, shortHash } from './sql.ts';
import { type Part, readTableTexts, type TableText } from './table-text.ts';

interface ColumnRow {
  name: string;
  dataType: string;
  columnType: string;
  characterSet: string | null;
  collation: string | null;
  isGenerated: string;
  nullable: string;
}

const COLUMNS = `
  SELECT column_name AS name, data_type AS dataType, column_type AS columnType, character_set_name AS characterSet,
         collation_name AS \`collation\`, LENGTH(generation_expression) > 0 AS isGenerated, is_nullable AS nullable
  FROM information_schema.columns`;

/** Rows travel as bytes, so the character set is part of a type. The width in which an integer is shown is not. */
function columnOf(row: ColumnRow): Column {
  const type = row.columnType.replace(/^(\w*int|year)\(\d+\)(?!.*zerofill)/, '$1');
  return {
    name: row.name,
    type: row.characterSet ? `${type} CHARACTER SET ${row.characterSet}` : type,
    collation: row.collation ?? undefined,
    valueType: valueTypeOf(row),
    generated: row.isGenerated === '1',
  };
}

/** The primary key, or the index that the server takes for one: even a minimal row image has its columns. */
function keyOf(text: TableText, rows: readonly ColumnRow[]): string[] {
  const find = (name: string): ColumnRow | undefined => rows.find((row) => row.name === name);
  const identifies = ({ kind, body, distinctColumns }: Part): boolean =>
    kind === 'PRIMARY KEY' ||
    (!/^\(.*\(|USING HASH/s.test(body) && (distinctColumns?.every((name) => find(name)?.nullable === 'NO') ?? false));
  const names = text.accessories.find(identifies)?.columns ?? [];
  return names.some((name) => find(name)?.isGenerated === '1') ? [] : names;
}

export async function readTable(session: Session, name: TableName): Promise<Table | undefined> {
  const rows = await session.query<ColumnRow>(`${COLUMNS} WHERE ${about(name)} ORDER BY ordinal_position`);
  if (rows.length === 0) return undefined;
  const columns = rows.map(columnOf);
  const [text] = (await isView(session, name)) ? [] : await readTableTexts(session, [name]);
  const key = (text ? keyOf(text, rows) : []).flatMap((part) => columns.filter((column) => column.name === part));
  return { schema: name.schema, table: name.table, columns, key };
}

function isView(session: Session, name: TableName): Promise<boolean> {
  return session.holds(`EXISTS (SELECT 1 FROM information_schema.tables WHERE ${about(name)} AND table_type = 'VIEW')`);
}

export async function readableTables(session: Session): Promise<TableName[]> {
  const rows = await session.arrays(`SHOW FULL TABLES WHERE Table_type NOT IN ('VIEW', 'SEQUENCE')`);
  return rows.flatMap(([table = '']) => (table.startsWith(OWN_PREFIX) ? [] : [{ schema: '', table }]));
}

/** Each under the name that was asked for, where the server ignores capitals. */
export async function findTables(session: Session, names: readonly string[]): Promise<TableName[]> {
  const folds = await session.holds('@@lower_case_table_names');
  const fold = (name: string): string => (folds ? name.toLowerCase() : name);
  const present = new Set((await readableTables(session)).map(({ table }) => fold(table)));
  return [...new Set(names)].filter((name) => present.has(fold(name))).map((table) => ({ schema: '', table }));
}

export const cascades = ({ body }: Part): boolean => /\)[^`]* ON (DELETE|UPDATE) (CASCADE|SET)[^`]*$/.test(body);

/** TRUNCATE and the like are in the binlog, so only the structure needs watching. */
export async function readStorage(session: Session, tables: readonly TableName[]): Promise<Storage[]> {
  return (await readTableTexts(session, tables)).map((text) => {
    const key = text?.accessories.find(({ distinctColumns }) => distinctColumns)?.columns;
    const facts = [text?.columns, key, text?.foreignKeys.filter(cascades), /ENGINE=\w+/.exec(text?.options ?? '')];
    return { structure: shortHash(JSON.stringify(facts), 32), files: {}, labels: {} };
  });
}

/** By table, the triggers that are not ours. */
export async function readUserTriggers(
  session: Session,
  tables: readonly Pick<TableName, 'table'>[],
): Promise<string[][]> {
  return (await readTriggers(session, tables)).map((names) => names.filter((name) => !name.startsWith(OWN_PREFIX)));
}

/** By table, in one round trip. MariaDB opens every table of the database unless it is asked for one at a time. */
export async function readTriggers(session: Session, tables: readonly Pick<TableName, 'table'>[]): Promise<string[][]> {
  if (tables.length === 0) return [];
  const results = await session.results(tables.map(({ table }) => `${triggersOf(table)} ORDER BY 1`).join(';'));
  return results.map((rows) => rows.flat());
}

export function triggersOf(table: string): string {
  return `SELECT trigger_name FROM information_schema.triggers
          WHERE ${about({ table }, 'event_object_schema', 'event_object_table')}`;
}

/** No session can switch a trigger off. */
export async function findEagerTrigger(session: Session, table: TableName): Promise<string | undefined> {
  return (await readUserTriggers(session, [table]))[0]?.[0];
}

export async function hasIndexOn(session: Session, table: Table): Promise<boolean> {
  const [text] = await readTableTexts(session, [table]);
  const finds = ({ kind, columns }: Part): boolean =>
    /^(PRIMARY |UNIQUE )?KEY$/.test(kind) && table.key.some(({ name }) => name === columns[0]);
  return text?.accessories.some(finds) ?? false;
}
