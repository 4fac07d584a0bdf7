// Shows one source's catalog under logical names. Columns are known by their names, which the catalog uses uniformly.
import { qualified, quoteName, quoteText } from '../../../database/postgres/sql.ts';
import { OWN_SCHEMA } from '../routing/catalog.ts';
import type { Column, Relation } from '../routing/relation.ts';
import type { Entry } from './inventory.ts';

export const RELATION_NAME = /^(table_?name|relname|sequence_?name|viewname|event_object_table)$/;
const OTHER_NAME = /^(indexname|indexrelname|conname|typname|(unique_)?constraint_name)$/;
const RELATION_ID = /^(con|ind|att|ad|tg|pol|seq)relid$/;
const SCHEMA_NAME = /^(nspname|schema_?name|\w+_schema)$/;
const SCHEMA_ID = /^(rel|typ|con)namespace$/;
const TRIGGER_NAME = /^(tgname|trigger_name)$/;
const DEFINITION = /^(indexdef|column_default)$/;
const DATABASE_NAME = /^(datname|catalog_name|\w+_catalog)$/;

/** Whether a table of the catalog says anything of users' tables. */
export function listsTables({ columns }: Relation): boolean {
  return [...columns.keys()].some(
    (name) => RELATION_NAME.test(name) || RELATION_ID.test(name) || name === 'constraint_name',
  );
}

export const textArray = (values: Iterable<string>): string =>
  `ARRAY[${[...values].map(quoteText).join(', ')}]::text[]`;

export class Mask {
  readonly #database: string;
  readonly #renames: string;
  readonly #hiddenNames: string;
  readonly #hiddenIds: string;
  /** What regclass is to read in the place of a logical name. */
  readonly #meanings: [Entry, string][];

  constructor(database: string, listed: readonly Entry[], foreign: ReadonlyMap<Entry, string> = new Map()) {
    // Each table has an array type too.
    const arrays = listed.filter(({ table, name, shown }) => shown !== name && (shown ?? table) === table);
    const entries = [
      ...listed,
      ...arrays.map((one) => ({ ...one, id: '', name: `_${one.name}`, shown: one.shown && `_${one.shown}` })),
    ];
    const renamed = entries.filter(({ name, shown }) => shown !== undefined && shown !== name);
    const hidden = entries.filter(({ shown }) => shown === undefined);
    const visible = new Set(entries.flatMap(({ name, shown }) => (shown === undefined ? [] : [name])));
    const own = listed.filter(({ id, shown, schema }) => id !== '' && shown !== undefined && schema !== 'pg_toast');
    this.#meanings = [
      ...own.map((entry): [Entry, string] => [entry, qualified({ schema: entry.schema, table: entry.name })]),
      ...foreign,
    ];
    this.#database = database;
    this.#renames = `${quoteText(JSON.stringify(Object.fromEntries(renamed.map(({ name, shown }) => [name, shown]))))}::jsonb`;
    this.#hiddenNames = textArray(
      hidden.flatMap(({ name, schema }) => (visible.has(name) || schema === OWN_SCHEMA ? [] : [name])),
    );
    this.#hiddenIds = `'{${hidden.flatMap(({ id }) => id || []).join()}}'::oid[]`;
  }

  /** The two halves of an expression that puts logical names into the SQL text that stands between them. */
  aroundText(label: string): [string, string] {
    const words = `pg_catalog.string_agg(coalesce(${this.#renames} ->> ral_word[1], ral_word[1]), '' ORDER BY ral_at)`;
    return [
      `(SELECT ${words} AS ${quoteName(label)} FROM pg_catalog.regexp_matches((`,
      `)::text, '\\w+|\\W+', 'g') WITH ORDINALITY AS ral_words (ral_word, ral_at))`,
    ];
  }

  /** The same for an expression that gives the logical name of a relation, where the source needs its own. */
  aroundName(): [string, string] {
    const spellings = (name = ''): string[] => [name, quoteName(name)];
    const meanings = this.#meanings.flatMap(([{ schema, shown, isOnPath }, meaning]) => {
      const schemas = spellings(schema).map((one) => `${one}.`);
      const databases = spellings(this.#database).flatMap((database) => schemas.map((one) => `${database}.${one}`));
      const prefixes = [...databases, ...schemas, ...(isOnPath ? [''] : [])];
      return prefixes.flatMap((prefix) => spellings(shown).map((name) => [prefix + name, meaning]));
    });
    const map = `${quoteText(JSON.stringify(Object.fromEntries(meanings)))}::jsonb`;
    return [`(SELECT coalesce(${map} ->> ral_name, ral_name) FROM (SELECT (`, ')::text) AS ral_names (ral_name))'];
  }

  #value({ name, type }: Column): string {
    const column = quoteName(name);
    const as = (value: string): string => `(${value})::${type} AS ${column}`;
    if (RELATION_NAME.test(name) || OTHER_NAME.test(name))
      return as(`coalesce(${this.#renames} ->> ${column}::text, ${column}::text)`);
    if (DEFINITION.test(name)) return as(this.aroundText(name).join(column));
    if (!DATABASE_NAME.test(name)) return column;
    return as(`CASE WHEN ${column} = pg_catalog.current_database() THEN ${quoteText(this.#database)} END`);
  }

  #condition({ name }: Column, table: string): string[] {
    const column = quoteName(name);
    if (RELATION_NAME.test(name) || OTHER_NAME.test(name))
      return [`(${column}::text = ANY (${this.#hiddenNames})) IS NOT TRUE`];
    if (RELATION_ID.test(name)) return [`${column} <> ALL (${this.#hiddenIds})`];
    if (TRIGGER_NAME.test(name)) return [`${column}::text !~ '^${OWN_SCHEMA}_'`];
    if (SCHEMA_NAME.test(name)) return [`${column}::text IS DISTINCT FROM '${OWN_SCHEMA}'`];
    if (SCHEMA_ID.test(name)) return [`${column} IS DISTINCT FROM pg_catalog.to_regnamespace('${OWN_SCHEMA}')::oid`];
    return name === 'datname' && table === 'pg_database' ? [`${column} = pg_catalog.current_database()`] : [];
  }

  /** A SELECT that stands for a table of the catalog, unless it has nothing to hide. */
  select(relation: Relation, from?: string): string | undefined {
    const columns = [...relation.columns.values()];
    const values = columns.map((column) => this.#value(column));
    const conditions = columns.flatMap((column) => this.#condition(column, relation.name.table));
    if (!from && conditions.length === 0 && columns.every(({ name }, at) => values[at] === quoteName(name)))
      return undefined;
    return `SELECT ${values.join(', ')} FROM ${from ?? relation.physical(0)} WHERE ${[...conditions, 'true'].join(' AND ')}`;
  }
}
