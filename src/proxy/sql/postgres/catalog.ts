import type { ValueType } from '../../../rules/value.ts';
import type { CatalogReader } from '../dialect.ts';
import type { Column } from '../routing/relation.ts';
import { type Family, familyOfType } from '../routing/types.ts';
import { Accessories, logicalName } from '../schema/names.ts';

const COLUMNS = `
  SELECT n.nspname, c.relpersistence, c.relkind, a.attname, pg_catalog.format_type(a.atttypid, a.atttypmod),
         pg_catalog.format_type(base.oid, -1), base.oid, base.modifier, l.collisdeterministic IS NOT false,
         CASE WHEN a.attidentity <> '' THEN pg_catalog.format('pg_catalog.nextval(%L)', s.seqrelid::regclass)
              ELSE pg_catalog.pg_get_expr(coalesce(d.adbin, t.typdefaultbin), c.oid) END,
         a.attidentity <> '' OR coalesce(d.adbin, t.typdefaultbin)::text ~ 'SQLVALUEFUNCTION' OR EXISTS (
           SELECT FROM pg_catalog.regexp_matches(coalesce(d.adbin, t.typdefaultbin)::text, 'funcid ([0-9]+)', 'g') AS m
           JOIN pg_catalog.pg_proc p ON p.oid = m[1]::oid WHERE p.provolatile <> 'i'),
         a.attidentity <> '', a.attgenerated <> '', s.seqincrement,
         CASE WHEN l.collname <> 'default' THEN l.oid::regcollation::text END,
         EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE conrelid = c.oid AND contype = 'p' AND a.attnum = ANY (conkey)),
         a.attnotnull
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  LEFT JOIN pg_catalog.pg_type t ON t.oid = a.atttypid
  LEFT JOIN pg_catalog.pg_collation l ON l.oid = a.attcollation
  LEFT JOIN pg_catalog.pg_attrdef d ON (d.adrelid, d.adnum) = (c.oid, a.attnum)
  LEFT JOIN LATERAL (
    WITH RECURSIVE chain (oid, base, modifier) AS (
      SELECT t.oid, t.typbasetype, greatest(a.atttypmod, t.typtypmod)
      UNION SELECT b.oid, b.typbasetype, greatest(modifier, b.typtypmod)
            FROM chain JOIN pg_catalog.pg_type b ON b.oid = chain.base)
    SELECT oid, modifier FROM chain WHERE base = 0) AS base ON true
  LEFT JOIN LATERAL (
    SELECT seqrelid, seqincrement FROM pg_catalog.pg_depend JOIN pg_catalog.pg_sequence ON seqrelid = objid
    WHERE classid = c.tableoid AND (refclassid, refobjid, refobjsubid) = (c.tableoid, c.oid, a.attnum) LIMIT 1) AS s ON true
  WHERE c.oid = pg_catalog.to_regclass($1) ORDER BY a.attnum`;

const READ_BY_VIEW = `
  WITH RECURSIVE used (oid) AS (
    SELECT pg_catalog.to_regclass($1)::oid
    UNION SELECT refobjid FROM used JOIN pg_catalog.pg_rewrite r ON ev_class = used.oid
          JOIN pg_catalog.pg_depend ON (classid, objid) = (r.tableoid, r.oid) AND refclassid = 'pg_class'::regclass)
  SELECT relname FROM used JOIN pg_catalog.pg_class USING (oid)`;

const VALUE_TYPES: Record<Family, ValueType> = {
  int32: 'int32',
  int64: 'int64',
  decimal: 'decimal',
  text: 'text',
  paddedText: 'paddedText',
  uuid: 'uuid',
  date: 'date',
  timestamp: 'timestamp',
  instant: 'timestamp',
};

const ROUTINE = `
  SELECT bool_and(pronamespace = 'pg_catalog'::regnamespace), bool_or(prokind = 'a'), bool_or(proretset),
         bool_or(provolatile = 'v'), bool_and(provolatile = 'i'),
         string_agg(pg_catalog.pg_get_functiondef(p.oid), ' ')
           FILTER (WHERE p.oid >= 16384 AND prokind <> 'a' AND lanname NOT IN ('c', 'internal'))
  FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_language l ON l.oid = prolang WHERE proname = $1 HAVING count(*) > 0`;

/** For each column of a table, the columns that follow it by ON UPDATE CASCADE or SET DEFAULT, at any distance. */
const FOLLOWERS = `
  WITH RECURSIVE followers (origin, owner, number) AS (
    SELECT attname, attrelid, attnum FROM pg_catalog.pg_attribute WHERE attrelid = pg_catalog.to_regclass($1)
    UNION SELECT origin, conrelid, own
    FROM followers JOIN pg_catalog.pg_constraint ON confrelid = owner AND number = ANY (confkey),
         ROWS FROM (pg_catalog.unnest(conkey), pg_catalog.unnest(confkey)) AS pair (own, referenced)
    WHERE confupdtype = 'd' OR confupdtype = 'c' AND referenced = number)
  SELECT origin, relname, attname FROM followers JOIN pg_catalog.pg_class c ON c.oid = owner
  JOIN pg_catalog.pg_attribute ON (attrelid, attnum) = (owner, number)`;

function columnOf(row: readonly (string | null)[]): Column {
  const [name, type, bareType, typeId, modifier, deterministic, fallback, varies, identity, generated, step] = row;
  const family = familyOfType(Number(typeId));
  return {
    name: name ?? '',
    type: type ?? '',
    bareType: bareType ?? '',
    collation: row[11] ?? undefined,
    family,
    modifier: Number(modifier),
    valueType: family && deterministic === 't' ? VALUE_TYPES[family] : 'other',
    default: generated === 't' ? undefined : (fallback ?? undefined),
    defaultVaries: varies === 't' && generated !== 't',
    identity: identity === 't',
    inPrimaryKey: row[12] === 't',
    notNull: row[13] === 't',
    generated: generated === 't',
    step: step ? BigInt(step) : undefined,
  };
}

export const POSTGRES_CATALOG: CatalogReader = {
  locate: (_, name) => name,

  async readRelation({ shards }, relation): Promise<void> {
    const [source, physical] = [relation.node(0).unit, relation.physical(0)];
    const rows = await shards.rows(source, COLUMNS, [physical]);
    const [schema, persistence, kind] = rows[0] ?? [];
    relation.foundIn = schema ?? undefined;
    relation.isTemporary = persistence === 't';
    for (const row of rows) if (row[3]) relation.columns.set(row[3], columnOf(row.slice(3)));
    if (kind === 'v' && !relation.isSystem) {
      relation.reads = (await shards.rows(source, READ_BY_VIEW, [physical])).map(([table]) => table ?? '');
    }
  },

  async readRoutine({ database, shards }, name): ReturnType<CatalogReader['readRoutine']> {
    for (const source of database.sources.keys()) {
      const [row] = await shards.rows(source, ROUTINE, [name]);
      if (!row) continue;
      const is = (position: number): boolean => row[position] === 't';
      return {
        builtIn: is(0),
        aggregate: is(1),
        returnsSet: is(2),
        volatile: is(3),
        immutable: is(4),
        code: row[5] ?? '',
      };
    }
    return undefined;
  },

  async indexNames(context, relation): Promise<string[]> {
    const indexes = (await Accessories.read(context, relation)).all.filter(({ isIndex }) => isIndex);
    return indexes.map(({ name }) => logicalName(name, relation.layout, relation.node(0).table));
  },

  followers: ({ shards }, relation) => shards.rows(relation.node(0).unit, FOLLOWERS, [relation.physical(0)]),
};
