import type { ValueType } from '../../rules/value.ts';
import type { Storage } from '../change-log.ts';
import type { Column, Table, TableName } from '../table.ts';
import type { Session } from './session.ts';
import { qualified } from './sql.ts';

const VALUE_TYPES: Record<string, ValueType> = {
  smallint: 'int32',
  integer: 'int32',
  bigint: 'int64',
  numeric: 'decimal',
  text: 'text',
  'character varying': 'text',
  character: 'paddedText',
  uuid: 'uuid',
  date: 'date',
  'timestamp without time zone': 'timestamp',
  'timestamp with time zone': 'timestamp',
};

/** Inside, the server prints every name with its schema, so that the text means the same in another database. */
export async function withQualifiedNames<T>(session: Session, read: () => Promise<T>): Promise<T> {
  const path = await session.value('SHOW search_path');
  await session.run('SET search_path = pg_catalog');
  const result = await read();
  await session.run(`SELECT set_config('search_path', $1, false)`, [path]);
  return result;
}

const COLUMNS = `
  SELECT a.attname AS name, format_type(a.atttypid, a.atttypmod) AS type, a.attgenerated <> '' AS generated,
         CASE WHEN a.attcollation <> t.typcollation THEN a.attcollation::regcollation::text END AS collation,
         CASE WHEN c.collisdeterministic IS NOT false THEN (
           WITH RECURSIVE chain (oid, base) AS (
             SELECT t.oid, t.typbasetype UNION SELECT b.oid, b.typbasetype FROM chain JOIN pg_type b ON b.oid = chain.base)
           SELECT format_type(oid, NULL) FROM chain WHERE base = 0) END AS "baseType"
  FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_collation c ON c.oid = a.attcollation
  WHERE a.attrelid = to_regclass($1) AND a.attnum > 0 AND NOT a.attisdropped
  ORDER BY a.attnum`;

/** The columns of the index that the table's replica identity puts into the log. FULL covers any of them. */
const KEY = `
  SELECT a.attname AS name
  FROM (SELECT i.* FROM pg_index i JOIN pg_class t ON t.oid = i.indrelid
        WHERE t.oid = to_regclass($1) AND i.indisunique AND i.indimmediate AND i.indisvalid
          AND i.indpred IS NULL AND i.indexprs IS NULL
          AND CASE WHEN t.relkind = 'p' OR t.relreplident = 'd' THEN i.indisprimary
                   WHEN t.relreplident = 'i' THEN i.indisreplident ELSE t.relreplident = 'f' END
          AND NOT EXISTS (SELECT FROM pg_attribute a
                          WHERE a.attrelid = t.oid AND a.attnum = ANY (i.indkey[:i.indnkeyatts - 1])
                            AND (NOT a.attnotnull OR a.attgenerated <> ''))
        ORDER BY i.indisprimary DESC, i.indexrelid LIMIT 1) AS i,
       unnest(i.indkey[:i.indnkeyatts - 1]) WITH ORDINALITY AS k (attnum, position)
  JOIN pg_attribute a ON a.attrelid = to_regclass($1) AND a.attnum = k.attnum
  ORDER BY k.position`;

interface ColumnRow {
  name: string;
  type: string;
  generated: string;
  collation: string | null;
  baseType: string | null;
}

export function readTable(session: Session, name: TableName): Promise<Table | undefined> {
  return withQualifiedNames(session, async () => {
    const rows = await session.query<ColumnRow>(COLUMNS, [qualified(name)]);
    if (rows.length === 0) return undefined;
    const columns = rows.map(
      (row): Column => ({
        name: row.name,
        type: row.type,
        collation: row.collation ?? undefined,
        valueType: VALUE_TYPES[row.baseType ?? ''] ?? 'other',
        generated: row.generated === 't',
      }),
    );
    const keyRows = await session.query<{ name: string }>(KEY, [qualified(name)]);
    const key = keyRows.flatMap((row) => columns.filter((column) => column.name === row.name));
    return { schema: name.schema, table: name.table, columns, key };
  });
}

export function findTables(session: Session, names: readonly string[]): Promise<TableName[]> {
  return session.query<TableName>(
    `SELECT n.nspname AS schema, c.relname AS table
     FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
     WHERE c.relname = ANY ($1::name[]) AND c.relkind IN ('r', 'p') AND n.nspname !~ '^pg_'
       AND n.nspname NOT IN ('information_schema', 'ral_operator')
     ORDER BY 1, 2`,
    [names],
  );
}

export const partitionTree = (root: string): string => `
  WITH RECURSIVE tree (oid, link) AS (
    SELECT ${root}::oid, ''
    UNION ALL SELECT i.inhrelid, link || '/' || i.xmin FROM tree JOIN pg_inherits i ON i.inhparent = tree.oid)`;

const STORAGE = `
  SELECT concat(
           (SELECT string_agg((attnum, attname, atttypid, atttypmod, attcollation, attgenerated)::text, '' ORDER BY attnum)
            FROM pg_attribute WHERE attrelid = root AND attnum > 0 AND NOT attisdropped),
           (SELECT (relreplident, relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = oid))
            FROM pg_class WHERE oid = root),
           (SELECT string_agg(DISTINCT indkey::text, ',') FROM pg_index
            WHERE indrelid = root AND (indisprimary OR indisreplident)),
           CASE WHEN unlogged THEN 'unlogged' END) AS structure,
         files,
         (WITH RECURSIVE used (type) AS (
            SELECT atttypid FROM pg_attribute WHERE attrelid = root AND attnum > 0
            UNION
            SELECT unnest(ARRAY[typelem, typbasetype] || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid))
            FROM used JOIN pg_type ON oid = used.type)
          SELECT json_object_agg(oid, enumlabel) FROM pg_enum WHERE enumtypid IN (TABLE used)) AS labels
  FROM unnest($1::text[]) WITH ORDINALITY AS t (name, position), to_regclass(name) AS root,
       LATERAL (${partitionTree('root')}
                SELECT json_object_agg(oid, c.relfilenode || link) AS files,
                       bool_or(c.relkind <> 'r' OR c.relpersistence <> 'p') AS unlogged
                FROM tree JOIN pg_class c USING (oid) WHERE c.relkind <> 'p') AS parts
  ORDER BY position`;

export async function readStorage(session: Session, tables: readonly TableName[]): Promise<Storage[]> {
  const rows = await session.query<{ structure: string; files: string | null; labels: string | null }>(STORAGE, [
    tables.map(qualified),
  ]);
  return rows.map(({ structure, files, labels }) => ({
    structure,
    files: JSON.parse(files ?? '{}'),
    labels: JSON.parse(labels ?? '{}'),
  }));
}
