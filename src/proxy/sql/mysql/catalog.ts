import { valueTypeOf } from '../../../database/mysql/column-type.ts';
import { OWN_PREFIX } from '../../../database/mysql/sql.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { LiveDatabase } from '../../node/view.ts';
import type { CatalogReader } from '../dialect.ts';
import { missingRelation, type Routine } from '../routing/catalog.ts';
import type { Column, Relation, TableName } from '../routing/relation.ts';
import type { Family } from '../routing/types.ts';
import { type Accessory, logicalName } from '../schema/names.ts';
import type { Context } from '../statement.ts';

const SYSTEM_SCHEMA = 'information_schema';
export const NO_SUCH_TABLE = 1146;

const AGGREGATE =
  /^(count|sum|avg|min|max|bit_(and|or|xor)|group_concat|json_(array|object)agg|std(dev(_pop|_samp)?)?|var(iance|_pop|_samp)|st_collect|grouping|any_value)$/;
const VOLATILE =
  /^(:=|rand|uuid(_short|_v\d)?|sys_guid|random_bytes|sysdate|sleep|benchmark|rownum|\w+_lock|release_all_locks|(next|last|set)val)$/;
export const CLOCK =
  /^(now|cur(date|time)|current_(date|time|timestamp)|localtime(stamp)?|utc_(date|time|timestamp)|unix_timestamp)$/;

type Row = (string | null)[];

/** The condition for the rows of information_schema about a relation's first node. */
function aboutTable({ dialect }: Context, relation: Relation): string {
  const schema = relation.name.schema === SYSTEM_SCHEMA ? `'${SYSTEM_SCHEMA}'` : 'DATABASE()';
  return `TABLE_SCHEMA = ${schema} AND TABLE_NAME = ${dialect.quoteText(relation.node(0).table)}`;
}

function columnOf({ dialect }: Context, row: Row): Column {
  const [name, columnType, dataType, collation, modifier, fallback, extra, key, isNullable, quotesDefaults] = row.map(
    (value) => value ?? '',
  ) as [string, string, string, string, string, string, string, string, string, string];
  const valueType = valueTypeOf({ dataType, columnType, collation });
  const isExpression = quotesDefaults === '1' || extra.includes('DEFAULT_GENERATED');
  const family: Family | undefined =
    dataType === 'timestamp' ? 'instant' : valueType === 'other' ? undefined : valueType;
  const calls = isExpression ? (fallback.replace(/'[^']*'/g, '').match(/\w+(?=\s*\()/g) ?? []) : [];
  return {
    name: name.toLowerCase(),
    spelled: name,
    type: columnType,
    bareType: dataType,
    collation: collation || undefined,
    family,
    modifier: Number(modifier),
    valueType,
    default: row[5] === null ? undefined : isExpression ? fallback : dialect.quoteText(fallback),
    defaultVaries: calls.some((called) => VOLATILE.test(called.toLowerCase())),
    identity: false,
    autoIncrement: extra.includes('auto_increment'),
    invisible: extra.includes('INVISIBLE'),
    isJson: row[11] === '1',
    inPrimaryKey: key === 'PRI',
    notNull: isNullable === 'NO',
    generated: /(VIRTUAL|STORED) GENERATED|on update/i.test(extra),
    step: undefined,
  };
}

/** information_schema does not list these. */
async function temporaryColumns({ shards }: Context, relation: Relation): Promise<Row[]> {
  try {
    const rows = await shards.rows(relation.node(0).unit, `SHOW FULL COLUMNS FROM ${relation.physical(0)}`);
    return rows.map(([name = '', type = '', collation = null]) => [
      name,
      type,
      type?.split(/\W/)[0] ?? '',
      collation,
      '0',
      null,
      '',
    ]);
  } catch (error) {
    if (error instanceof SqlError && error.number === NO_SUCH_TABLE) return [];
    throw error;
  }
}

async function readRelation(context: Context, relation: Relation): Promise<void> {
  const [about, source] = [aboutTable(context, relation), relation.node(0).unit];
  // To MySQL this is in a comment, which a table's name must not end. Adjacent strings are joined.
  const aboutChecks = about.replace('TABLE_SCHEMA', 'CONSTRAINT_SCHEMA').replaceAll('*/', "*' '/");
  let rows = await context.shards.rows(
    source,
    `SELECT COLUMN_NAME, COLUMN_TYPE, DATA_TYPE, COLLATION_NAME,
       COALESCE(CHARACTER_MAXIMUM_LENGTH, NUMERIC_SCALE, DATETIME_PRECISION, 0), COLUMN_DEFAULT, EXTRA, COLUMN_KEY, IS_NULLABLE,
       VERSION() LIKE '%MariaDB%',
       IF(ORDINAL_POSITION = 1, (SELECT VIEW_DEFINITION FROM information_schema.VIEWS WHERE ${about}), NULL)
       /*M! , COLUMN_NAME IN (
         SELECT CONSTRAINT_NAME FROM information_schema.CHECK_CONSTRAINTS
         WHERE ${aboutChecks} AND LEVEL = 'Column' AND CHECK_CLAUSE LIKE 'json_valid(%') IS TRUE */
     FROM information_schema.COLUMNS WHERE ${about} ORDER BY ORDINAL_POSITION`,
  );
  if (rows.length === 0 && !relation.name.schema && !context.database.tables.has(relation.name.table)) {
    rows = await temporaryColumns(context, relation);
    relation.isTemporary = true;
  }
  if (rows.length > 0) relation.foundIn = relation.name.schema ?? '';
  for (const column of rows.map((row) => columnOf(context, row))) relation.columns.set(column.name, column);
  relation.reads = [...(rows[0]?.[10] ?? '').matchAll(/(?:from|join) \(*`[^`]+`\.`([^`]+)`/g)].map(
    ([, table = '']) => table,
  );
}

export function otherDatabase(name: string): SqlError {
  return unsupported(
    `the database "${name}" is out of reach of this statement`,
    'Keep the tables of a statement, and of a transaction, in one logical database.',
  );
}

function locate(database: LiveDatabase, { schema, table }: TableName): TableName {
  if (schema?.toLowerCase() === SYSTEM_SCHEMA) return { schema: SYSTEM_SCHEMA, table: table.toUpperCase() };
  if (schema !== undefined && schema !== database.name) throw otherDatabase(schema);
  if (table.toLowerCase().startsWith(OWN_PREFIX)) throw missingRelation(table);
  return { schema: undefined, table };
}

/** What no source has stored is built in. */
async function readRoutine({ database, shards, dialect }: Context, name: string): Promise<Routine & { code: string }> {
  const isKnown = /^[@:]/.test(name) || [AGGREGATE, VOLATILE, CLOCK].some((kind) => kind.test(name));
  const sql = `SELECT IS_DETERMINISTIC, ROUTINE_DEFINITION FROM information_schema.ROUTINES
    WHERE ROUTINE_SCHEMA = DATABASE() AND ROUTINE_NAME = ${dialect.quoteText(name)}`;
  for (const source of isKnown ? [] : database.sources.keys()) {
    const rows = await shards.rows(source, sql);
    if (rows.length === 0) continue;
    const [immutable, code] = [rows.every(([is]) => is === 'YES'), rows.map(([, body]) => body).join(' ')];
    const aggregate = /fetch\s+group\s+next\s+row/i.test(code);
    return { builtIn: false, aggregate, returnsSet: false, volatile: !immutable, immutable, code };
  }
  const volatile = VOLATILE.test(name);
  const immutable = !volatile && !CLOCK.test(name);
  return { builtIn: true, aggregate: AGGREGATE.test(name), returnsSet: false, volatile, immutable, code: '' };
}

/** Its indexes, then its foreign keys and checks, on its first node. */
export async function readAccessories(
  context: Context,
  relation: Relation,
): Promise<(Accessory & { isUnique: boolean })[]> {
  const about = aboutTable(context, relation);
  const rows = await context.shards.rows(
    relation.node(0).unit,
    `SELECT INDEX_NAME, NON_UNIQUE, IF(SUB_PART IS NULL, COLUMN_NAME, '') FROM information_schema.STATISTICS WHERE ${about}
     UNION ALL SELECT CONSTRAINT_NAME, NULL, NULL FROM information_schema.TABLE_CONSTRAINTS
       WHERE ${about} AND CONSTRAINT_TYPE IN ('FOREIGN KEY', 'CHECK')`,
  );
  const all = new Map<string, Accessory & { isUnique: boolean }>();
  for (const [name, nonUnique, column] of rows) {
    const kind = { isIndex: nonUnique !== null, isPrimary: name === 'PRIMARY', isUnique: nonUnique === '0' };
    const accessory = all.get(name ?? '') ?? { name: name ?? '', ...kind, columns: [] };
    if (column !== null) accessory.columns.push(column?.toLowerCase() ?? '');
    all.set(accessory.name, accessory);
  }
  return [...all.values()];
}

const CASCADES = `
  SELECT k.REFERENCED_TABLE_NAME, LOWER(k.REFERENCED_COLUMN_NAME), k.TABLE_NAME, LOWER(k.COLUMN_NAME)
  FROM information_schema.KEY_COLUMN_USAGE k JOIN information_schema.REFERENTIAL_CONSTRAINTS r USING (CONSTRAINT_NAME)
  WHERE k.TABLE_SCHEMA = DATABASE() AND r.CONSTRAINT_SCHEMA = DATABASE() AND r.UPDATE_RULE = 'CASCADE'`;

async function followers({ shards, database }: Context, relation: Relation): Promise<Row[]> {
  const { unit, table } = relation.node(0);
  const links = database.tables.size > 0 ? await shards.rows(unit, CASCADES) : [];
  const reached = new Map(
    [...relation.columns.keys()].map((name): [string, Row] => [`${name}\0${table}\0${name}`, [name, table, name]]),
  );
  for (const [origin = null, owner, column] of reached.values()) {
    for (const [parent, key, child = null, follower = null] of links)
      if (parent === owner && key === column)
        reached.set([origin, child, follower].join('\0'), [origin, child, follower]);
  }
  return [...reached.values()];
}

export const MYSQL_CATALOG: CatalogReader = {
  locate,
  readRelation,
  readRoutine,
  async indexNames(context, relation): Promise<string[]> {
    const indexes = (await readAccessories(context, relation)).filter(({ isIndex }) => isIndex);
    return indexes.map(({ name }) => logicalName(name, relation.layout, relation.node(0).table));
  },
  followers,
};
