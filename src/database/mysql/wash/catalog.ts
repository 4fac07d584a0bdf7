import type { Table } from '../../table.ts';
import { assignsTo, type Index, type StoredColumn } from '../../wash.ts';
import type { Session } from '../session.ts';
import { about, OWN_PREFIX, quoteName, quoteText } from '../sql.ts';
import { unescaped } from '../tokens.ts';

export interface ColumnRow {
  name: string;
  type: string;
  nullable: string;
  fallback: string | null;
  extra: string;
  collation: string | null;
  comment: string;
}

/** Names of columns ignore case, so they are all given in lower case. */
export function readColumnRows(session: Session, table: Table): Promise<ColumnRow[]> {
  return session.query<ColumnRow>(
    `SELECT LOWER(column_name) AS name, column_type AS type, is_nullable AS nullable, column_default AS fallback, extra AS extra,
            collation_name AS collation, column_comment AS comment
     FROM information_schema.columns WHERE ${about(table)} ORDER BY ordinal_position`,
  );
}

/** MariaDB gives a default as SQL, and MySQL as its text. Null stands for one that is no constant. */
export function defaultOf({ isMariaDb }: Session, { fallback, extra }: ColumnRow): string | undefined | null {
  if (fallback === null || (isMariaDb && fallback === 'NULL')) return undefined;
  if (!isMariaDb) return extra.includes('DEFAULT_GENERATED') ? null : fallback;
  if (/^-?[\d.]+$/.test(fallback)) return fallback;
  return /^'(?:[^'\\]|''|\\.)*'$/s.test(fallback) ? unescaped(fallback) : null;
}

/** Most binary collations still ignore trailing spaces, which only a char column never has. */
function isLenient({ collation, type }: ColumnRow): boolean {
  return collation !== null && !(type.startsWith('char') ? /_bin$/ : /_(nopad|0900)_bin$/).test(collation);
}

export async function readColumns(session: Session, table: Table): Promise<StoredColumn[]> {
  return (await readColumnRows(session, table)).map((row) => ({
    name: row.name,
    type: row.type,
    required: row.nullable === 'NO',
    fallback: defaultOf(session, row) ?? undefined,
    computed: defaultOf(session, row) === null || /generated|auto_increment/i.test(row.extra),
    lenient: isLenient(row),
  }));
}

interface PartRow {
  name: string;
  repeats: string;
  method: string;
  field: string | null;
  prefix: string | null;
  expression?: string | null;
}

function indexOf(name: string, rows: readonly PartRow[], table: Table): Index {
  const unique = rows[0]?.repeats === '0';
  const isOpaque = ({ field, prefix, method }: PartRow): boolean =>
    field === null || (unique && prefix !== null) || /FULLTEXT|SPATIAL/.test(method);
  const spelled = ({ field, prefix, expression }: PartRow): string =>
    field === null ? `(${expression})` : quoteName(field) + (prefix === null ? '' : `(${prefix})`);
  const opaque = rows.filter(isOpaque).map(spelled).join();
  return {
    name,
    unique,
    valid: true,
    parts: rows.map((row) => (isOpaque(row) ? { sql: spelled(row) } : { column: row.field ?? '' })),
    notNull: [],
    nullsCollide: false,
    rest: '',
    bound: table.columns
      .map((column) => column.name.toLowerCase())
      .filter((column) => opaque.toLowerCase().includes(quoteName(column))),
    servesLike: true,
  };
}

export async function readIndexes(session: Session, table: Table): Promise<Index[]> {
  const rows = await session.query<Required<PartRow>>(
    `SELECT index_name AS name, non_unique AS repeats, index_type AS method, LOWER(column_name) AS field, sub_part AS prefix
            /*!80013 , expression AS expression */
     FROM information_schema.statistics WHERE ${about(table)} ORDER BY index_name, seq_in_index`,
  );
  const partsOf = (name: string): PartRow[] => rows.filter((row) => row.name === name);
  return [...new Set(rows.map(({ name }) => name))].map((name) => indexOf(name, partsOf(name), table));
}

export async function readDependents(session: Session, table: Table, column: string): Promise<string[]> {
  // MySQL's catalog minds capitals, and spells a column as it was declared.
  const mentions = (field: string, text = quoteName(column)): string =>
    `LOCATE(LOWER(${quoteText(text)}), LOWER(${field})) > 0`;
  const checks = session.isMariaDb
    ? `information_schema.check_constraints WHERE ${about(table, 'constraint_schema')}`
    : `information_schema.check_constraints JOIN information_schema.table_constraints
       USING (constraint_schema, constraint_name) WHERE ${about(table)}`;
  const queries = [
    `SELECT CONCAT('foreign key ', constraint_name) FROM information_schema.key_column_usage
     WHERE ${about(table)} AND column_name = ${quoteText(column)} AND referenced_table_name IS NOT NULL
        OR ${about(table, 'referenced_table_schema', 'referenced_table_name')} AND referenced_column_name = ${quoteText(column)}`,
    `SELECT CONCAT('check ', constraint_name) FROM ${checks} AND ${mentions('check_clause')}`,
    `SELECT CONCAT('generated column ', column_name) FROM information_schema.columns
     WHERE ${about(table)} AND ${mentions('generation_expression')}`,
    `SELECT CONCAT('view ', table_name) FROM information_schema.views WHERE table_schema = DATABASE()
       AND ${mentions('view_definition')} AND ${mentions('view_definition', quoteName(table.table))}`,
  ];
  const found: string[] = [];
  for (const query of queries) found.push(...(await session.arrays(query)).flat());
  return found;
}

export async function readSetters(session: Session, table: Table, column: string): Promise<string[]> {
  const rows = await session.arrays(
    `SELECT CONCAT('foreign key ', constraint_name) FROM information_schema.referential_constraints
     WHERE ${about(table, 'constraint_schema')} AND (update_rule NOT IN ('RESTRICT', 'NO ACTION') OR delete_rule LIKE 'SET %')
       AND constraint_name IN (SELECT constraint_name FROM information_schema.key_column_usage
                               WHERE ${about(table)} AND column_name = ${quoteText(column)})`,
  );
  const triggers = (await readTriggers(session, table)).filter(({ body }) => assignsTo(body, column));
  return [...rows.flat(), ...triggers.map(({ name }) => `trigger ${name}`)];
}

export function readTriggers(session: Session, table: Table): Promise<{ name: string; event: string; body: string }[]> {
  return session.query(
    `SELECT trigger_name AS name, event_manipulation AS event, action_statement AS body
     FROM information_schema.triggers WHERE ${about(table, 'event_object_schema', 'event_object_table')}`,
  );
}

/** No session can switch a trigger off, so the trigger itself has to stand back. */
export async function triggerProblem(session: Session, table: Table): Promise<string | undefined> {
  const trigger = (await readTriggers(session, table)).find(
    ({ name, event, body }) =>
      event === 'UPDATE' && !name.startsWith(OWN_PREFIX) && !body.includes('@ral_operator_job'),
  );
  const remedy = 'Put its body inside IF @ral_operator_job IS NULL THEN ... END IF';
  return (
    trigger &&
    `The trigger ${trigger.name} of ${table.table} in storage unit ${session.unit} would fire for every row. ${remedy}.`
  );
}
