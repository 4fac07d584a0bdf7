import { describeTable, type Table } from '../../table.ts';
import { assignsTo, type Index, type StoredColumn } from '../../wash.ts';
import { partitionTree } from '../catalog.ts';
import type { Session } from '../session.ts';
import { qualified } from '../sql.ts';

const COLUMNS = `
  SELECT attname AS name, format_type(atttypid, atttypmod) AS type, attnotnull AS required,
         pg_get_expr(adbin, adrelid) AS expression, attgenerated <> '' OR attidentity <> '' AS generated,
         collisdeterministic IS false AS lenient
  FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
  LEFT JOIN pg_collation c ON c.oid = attcollation
  WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

const CONSTANT = /^(?:'((?:[^']|'')*)'|(-?[\d.]+|true|false)|NULL)(?:::[a-z ]+(?:\([\d,]+\))?)?$/s;

type ColumnRow = Record<'name' | 'type' | 'required' | 'generated' | 'lenient', string> & { expression: string | null };

export async function readColumns(session: Session, table: Table): Promise<StoredColumn[]> {
  const rows = await session.query<ColumnRow>(COLUMNS, [qualified(table)]);
  return rows.map(({ name, type, required, expression, generated, lenient }) => {
    const constant = CONSTANT.exec(expression ?? 'NULL');
    return {
      name,
      type,
      required: required === 't',
      fallback: constant?.[1]?.replaceAll("''", "'") ?? constant?.[2],
      computed: generated === 't' || !constant,
      lenient: lenient === 't',
    };
  });
}

const INDEXES = `
  SELECT json_build_object(
    'name', c.relname, 'unique', indisunique OR indisexclusion, 'valid', indisvalid,
    'ordinary', amname IN ('btree', 'hash') AND indimmediate AND NOT indisexclusion,
    'nullsCollide', coalesce((to_jsonb(i) ->> 'indnullsnotdistinct')::boolean, false),
    'predicate', pg_get_expr(indpred, indrelid),
    'servesLike', (SELECT opcname ~ '_pattern_ops$' FROM pg_opclass WHERE oid = indclass[0]),
    'parts', (SELECT json_agg(json_build_object('column', attname, 'sql', pg_get_indexdef(indexrelid, n + 1, false)) ORDER BY n)
              FROM generate_series(0, indnkeyatts - 1) AS n
              LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[n]),
    'columns', (SELECT json_agg(json_build_object('name', attname, 'sql', quote_ident(attname)))
                FROM pg_attribute WHERE attrelid = indrelid AND attnum > 0 AND NOT attisdropped)) AS index
  FROM pg_index i JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = c.relam
  WHERE indrelid = to_regclass($1) ORDER BY indexrelid`;

interface IndexRow {
  name: string;
  unique: boolean;
  valid: boolean;
  ordinary: boolean;
  nullsCollide: boolean;
  predicate: string | null;
  servesLike: boolean;
  parts: { column: string | null; sql: string }[];
  columns: { name: string; sql: string }[];
}

const WORDS = /'(?:[^']|'')*'|"(?:[^"]|"")*"|[\w$]+/g;

function indexOf({ name, unique, valid, servesLike, columns, predicate, ...row }: IndexRow): Index {
  const notNull = columns.find(({ sql }) => predicate === `(${sql} IS NOT NULL)`)?.name;
  const condition = notNull === undefined && predicate ? ` WHERE ${predicate}` : '';
  const opaque = row.parts.filter(({ column }) => column === null || !row.ordinary).map(({ sql }) => sql);
  const words = new Set([...opaque, condition].join(' ').match(WORDS));
  return {
    name,
    unique,
    valid,
    servesLike,
    parts: row.parts.map(({ column, sql }) => (column === null ? { sql: `(${sql})` } : { column })),
    notNull: notNull === undefined ? [] : [notNull],
    nullsCollide: row.nullsCollide,
    rest: condition,
    bound: columns.filter(({ sql }) => words.has(sql)).map((column) => column.name),
  };
}

export async function readIndexes(session: Session, table: Table): Promise<Index[]> {
  const rows = await session.query<{ index: string }>(INDEXES, [qualified(table)]);
  return rows.map(({ index }) => indexOf(JSON.parse(index)));
}

const DEPENDENTS = `
  SELECT DISTINCT pg_describe_object(classid, objid, objsubid) AS name
  FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
  WHERE refclassid = 'pg_class'::regclass AND attrelid = to_regclass($1) AND attname = $2
    AND (classid IN ('pg_rewrite'::regclass, 'pg_policy'::regclass)
         OR classid = 'pg_class'::regclass AND objsubid > 0
         OR classid = 'pg_constraint'::regclass AND objid IN (SELECT oid FROM pg_constraint WHERE contype IN ('c', 'f'))
         OR classid = 'pg_attrdef'::regclass AND objid IN (SELECT oid FROM pg_attrdef WHERE adnum <> attnum))`;

export async function readDependents(session: Session, table: Table, column: string): Promise<string[]> {
  return (await session.query<{ name: string }>(DEPENDENTS, [qualified(table), column])).map(({ name }) => name);
}

const CASCADES = `
  SELECT conname AS name FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey)
  WHERE conrelid = to_regclass($1) AND attname = $2 AND (confupdtype IN ('c', 'n', 'd') OR confdeltype IN ('n', 'd'))`;

const ROW_TRIGGERS = `${partitionTree('to_regclass($1)')}
  SELECT tgname AS name, prosrc AS code FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
  WHERE tgrelid IN (SELECT oid FROM tree) AND tgenabled IN ('O', 'A') AND tgtype & 3 = 3`;

export async function readSetters(session: Session, table: Table, column: string): Promise<string[]> {
  const keys = await session.query<{ name: string }>(CASCADES, [qualified(table), column]);
  const triggers = await session.query<{ name: string; code: string }>(ROW_TRIGGERS, [qualified(table)]);
  return [
    ...keys.map(({ name }) => `foreign key ${name}`),
    ...triggers.filter(({ code }) => assignsTo(code, column)).map(({ name }) => `trigger ${name}`),
  ];
}

const UPDATE_TRIGGERS = `${partitionTree('to_regclass($1)')}
  SELECT tgname AS name, tgenabled <> 'O' AS insistent FROM pg_trigger
  WHERE tgrelid IN (SELECT oid FROM tree) AND tgenabled IN ('O', 'A') AND NOT tgisinternal AND tgtype & 16 <> 0
    AND tgname !~ '^ral_operator_'
  UNION ALL
  SELECT rulename, ev_enabled <> 'O' FROM pg_rewrite
  WHERE ev_class IN (SELECT oid FROM tree) AND ev_enabled IN ('O', 'A') AND ev_type = '2'`;

/** The users' triggers and rules that an update sets off. */
export function readUpdateTriggers(session: Session, table: Table): Promise<{ name: string; insistent: string }[]> {
  return session.query(UPDATE_TRIGGERS, [qualified(table)]);
}

export const SILENCE_TRIGGERS = 'SET LOCAL session_replication_role = replica';

export async function triggerProblem(session: Session, table: Table): Promise<string | undefined> {
  const triggers = await readUpdateTriggers(session, table);
  const trigger = triggers.find(({ insistent }) => insistent === 't') ?? triggers[0];
  if (!trigger) return undefined;
  const cause = `The trigger ${trigger.name} of ${describeTable(table)} in storage unit ${session.unit} would fire for every row`;
  if (trigger.insistent === 't') return `${cause}. Run ALTER TABLE ... ENABLE TRIGGER, without ALWAYS.`;
  const refused = await session.rehearse(() => session.run(SILENCE_TRIGGERS).catch(() => true));
  return refused ? `${cause}. Run GRANT SET ON PARAMETER session_replication_role TO the user of the unit.` : undefined;
}
