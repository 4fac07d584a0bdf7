import type * as common from '../definition.ts';
import type { Table, TableName } from '../table.ts';
import { withQualifiedNames } from './catalog.ts';
import type { Session } from './session.ts';
import { fittedName, qualified, USERS_TRIGGER } from './sql.ts';

export interface Sequence {
  /** Quoted, with its schema. */
  name: string;
  column: string;
  type: string;
  start: string;
  increment: string;
  minimum: string;
  maximum: string;
  cache: string;
  cycle: string;
  /** It belongs to the column, and to no other table. */
  owned: string;
}

export interface ColumnDefinition {
  name: string;
  notNull: string;
  /** a for ALWAYS, d for BY DEFAULT, or empty. */
  identity: string;
  /** s for STORED, v for VIRTUAL, or empty. */
  generated: string;
  /** The default, or what a generated column computes. */
  expression: string | null;
}

export interface Accessory extends common.Accessory {
  kind: 'constraint' | 'index' | 'unique index';
  /** What follows the names in its DDL. */
  body: string;
}

export interface Definition extends common.Definition {
  columns: ColumnDefinition[];
  sequences: Sequence[];
  accessories: Accessory[];
}

const COLUMNS = `
  SELECT attname AS name, attnotnull AS "notNull", attidentity AS identity, attgenerated AS generated,
         pg_get_expr(adbin, adrelid) AS expression
  FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
  WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped`;

const SEQUENCES = `
  SELECT seqrelid::regclass AS name, attname AS column, seqtypid::regtype AS type, seqstart AS start,
         seqincrement AS increment, seqmin AS minimum, seqmax AS maximum, seqcache AS cache, seqcycle AS cycle,
         EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = seqrelid
                                         AND refclassid = classid AND refobjid = $1::regclass) AS owned
  FROM (SELECT objid, refobjsubid FROM pg_depend
        WHERE classid = 'pg_class'::regclass AND refclassid = classid AND refobjid = $1::regclass AND deptype = 'i'
        UNION
        SELECT refobjid, adnum FROM pg_attrdef d JOIN pg_depend ON classid = d.tableoid AND objid = d.oid
        WHERE adrelid = $1::regclass AND refclassid = 'pg_class'::regclass) AS used (oid, attnum)
  JOIN pg_sequence ON seqrelid = used.oid
  JOIN pg_attribute a ON attrelid = $1::regclass AND a.attnum = used.attnum
  ORDER BY a.attnum, seqrelid`;

const ACCESSORIES = `
  SELECT 'constraint' AS kind, conname AS name, pg_get_constraintdef(oid) AS body,
         convalidated AS validated, NULL AS "distinctColumns", false AS plain
  FROM pg_constraint WHERE conrelid = $1::regclass AND contype = 'c'
  UNION ALL
  SELECT CASE WHEN k.oid IS NOT NULL THEN 'constraint' WHEN indisunique THEN 'unique index' ELSE 'index' END, c.relname,
         coalesce(pg_get_constraintdef(k.oid), substr(pg_get_indexdef(indexrelid), 1 + length(format(
           'CREATE %sINDEX %I ON %s%s ', CASE WHEN indisunique THEN 'UNIQUE ' END, c.relname,
           CASE WHEN c.relkind = 'I' THEN 'ONLY ' END, indrelid::regclass)))),
         NULL,
         CASE WHEN indisunique OR indisexclusion THEN to_json(ARRAY(
           SELECT attname FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY (indkey[:indnkeyatts - 1])))::text END,
         indisunique AND indexprs IS NULL
  FROM pg_index JOIN pg_class c ON c.oid = indexrelid
  LEFT JOIN pg_constraint k ON conindid = indexrelid AND conrelid = indrelid AND contype IN ('p', 'u', 'x')
  WHERE indrelid = $1::regclass AND indisvalid
  ORDER BY 1, 2`;

const OMITTED = `
  SELECT 'foreign key ' || conname AS what FROM pg_constraint
  WHERE conrelid = $1::regclass AND contype = 'f' AND conparentid = 0
  UNION ALL SELECT 'trigger ' || tgname FROM pg_trigger WHERE tgrelid = $1::regclass AND NOT tgisinternal
                                                            AND ${USERS_TRIGGER}
  UNION ALL SELECT 'row security policy ' || polname FROM pg_policy WHERE polrelid = $1::regclass
  UNION ALL SELECT 'rule ' || rulename FROM pg_rewrite WHERE ev_class = $1::regclass
  ORDER BY 1`;

interface AccessoryRow extends Pick<Accessory, 'kind' | 'name' | 'body'> {
  /** Set for a check constraint. */
  validated: string | null;
  distinctColumns: string | null;
  plain: string;
}

function accessoryOf(row: AccessoryRow, table: Table): Accessory {
  const distinctColumns: string[] | undefined = row.distinctColumns ? JSON.parse(row.distinctColumns) : undefined;
  const holdsKey = row.plain === 't' && table.key.every((column) => distinctColumns?.includes(column.name));
  const afterCopy = row.kind === 'index' || holdsKey;
  const later = afterCopy ? 'afterCopy' : 'afterCatchUp';
  const checkStage = row.validated === 't' ? 'beforeCopy' : 'atCommit';
  const stage = row.validated === null ? later : checkStage;
  return { kind: row.kind, name: row.name, body: row.body, stage, distinctColumns };
}

export function readSequences(session: Session, table: Table): Promise<Sequence[]> {
  return withQualifiedNames(session, () => session.query<Sequence>(SEQUENCES, [qualified(table)]));
}

export async function readDefinition(session: Session, table: Table): Promise<Definition> {
  const name = [qualified(table)];
  const sequences = await readSequences(session, table);
  return withQualifiedNames(session, async () => ({
    table,
    sequences,
    columns: await session.query<ColumnDefinition>(COLUMNS, name),
    accessories: (await session.query<AccessoryRow>(ACCESSORIES, name)).map((row) => accessoryOf(row, table)),
    omitted: (await session.query<{ what: string }>(OMITTED, name)).map((row) => row.what),
  }));
}

/**
 * What stays the same when the server reads its own words back: it then moves an array's cast to the elements, and
 * flattens AND and OR. Texts with these are therefore compared without casts and brackets.
 */
export function gistOf(sql: string): string {
  if (!/ARRAY\[| AND | OR /.test(sql)) return sql;
  return sql.replace(/('(?:[^']|'')*'|"(?:[^"]|"")*")|::(?:"(?:[^"]|"")*"|[a-z\d_. ])+(?:\[\])*|[() ]/g, '$1');
}

export function isSameAccessory(a: Accessory, b: Accessory): boolean {
  return a.kind === b.kind && gistOf(a.body) === gistOf(b.body);
}

/** Index names are unique in a schema, so each shard's end in its table's name, as in ShardingSphere. */
export function accessoryName(name: string, logical: TableName, target: TableName): string {
  return fittedName(target.table === logical.table ? name : `${name}_${target.table}`);
}

/** Each table has sequences of its own, so their names do not count. */
export function withoutSequenceNames(expression: string | null): string | undefined {
  return expression?.replace(/nextval\('(?:[^']|'')*'/g, 'nextval(');
}

export function describeDrift(source: Definition, built: Definition): string[] {
  const gist = ({ notNull, identity, expression }: ColumnDefinition): string =>
    `${notNull} ${identity} ${withoutSequenceNames(expression)}`;
  const columns = source.columns.filter(
    (column) => !built.columns.some((other) => other.name === column.name && gist(other) === gist(column)),
  );
  const extras = built.accessories.filter((own) => !source.accessories.some((other) => isSameAccessory(own, other)));
  return [
    ...columns.map(({ name }) => `The default or NOT NULL of the column ${name} differs between source and target.`),
    ...extras.map(({ kind, name }) => `The target has the ${kind} ${name}, and the source has none like it.`),
  ];
}
