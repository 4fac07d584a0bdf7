// The catalog's rows for tables that the answering source lacks, as constants for its query.

import { quoteName, quoteText } from '../../../database/postgres/sql.ts';
import { withLogicalColumns } from '../../encryption/postgres/catalog.ts';
import type { Column, Relation } from '../routing/relation.ts';
import type { Context } from '../statement.ts';
import type { Entry, Inventory } from './inventory.ts';
import { Mask, RELATION_NAME, textArray } from './mask.ts';

/** The tables whose rows mean the same elsewhere once their ids are translated, by the column with a relation's id. */
const BY_ID = new Map([
  ['pg_class', 'oid'],
  ['pg_attribute', 'attrelid'],
  ['pg_index', 'indrelid'],
]);
const RELATION_IDS = new Set([...BY_ID.values(), 'indexrelid']);
/** These ids travel as names. */
const NAMED_IDS = new Map([
  ['relnamespace', 'regnamespace'],
  ['relowner', 'regrole'],
  ['atttypid', 'regtype'],
  ['attcollation', 'regcollation'],
]);
const UNPORTABLE_TYPES = new Set(['pg_node_tree', 'anyarray', 'aclitem[]']);

function fetched({ name, type }: Column): string {
  if (UNPORTABLE_TYPES.has(type)) return 'NULL';
  return NAMED_IDS.has(name) ? `nullif(${name}, 0)::${NAMED_IDS.get(name)}` : quoteName(name);
}

function constant({ name, type }: Column, value: string | null, ids: ReadonlyMap<string, string>): string {
  if (NAMED_IDS.has(name))
    return value === null ? '0::oid' : `pg_catalog.to_${NAMED_IDS.get(name)}(${quoteText(value)})::oid`;
  if (value === null) return `NULL::${type}`;
  return `${quoteText((RELATION_IDS.has(name) && ids.get(value)) || value)}::${type}`;
}

/** Which rows of a table of the catalog are about these entries, if that table can travel. */
function conditionFor(relation: Relation, entries: readonly Entry[]): string | undefined {
  const id = BY_ID.get(relation.name.table);
  if (id) return `${id} IN (${entries.map((entry) => entry.id).join(', ')})`;
  const columns = [...relation.columns.keys()];
  const name = columns.find((column) => RELATION_NAME.test(column));
  const schema = columns.find((column) => /^(schemaname|(table|sequence|event_object)_schema)$/.test(column));
  if (!name || !schema) return undefined;
  return `${schema} || '.' || ${name} = ANY (${textArray(entries.map((entry) => `${entry.schema}.${entry.shown}`))})`;
}

/** Arms to follow the answering source's own SELECT. */
export async function foreignRows(
  context: Context,
  relation: Relation,
  inventory: Inventory,
  foreign: ReadonlyMap<Entry, string>,
): Promise<string> {
  const columns = [...relation.columns.values()];
  const rows: string[] = [];
  for (const source of context.database.sources.keys()) {
    const entries = [...foreign.keys()].filter((entry) => entry.source === source);
    const condition = entries.length > 0 && conditionFor(relation, entries);
    if (!condition) continue;
    const ids = new Map(entries.map((entry) => [entry.id, foreign.get(entry) ?? '']));
    const masked = new Mask(context.database.name, inventory.on(source)).select(
      relation,
      await withLogicalColumns(context, relation),
    );
    const sql = `SELECT ${columns.map(fetched).join(', ')} FROM (${masked}) AS masked WHERE ${condition}`;
    for (const row of await context.shards.rows(source, sql)) {
      rows.push(`(${columns.map((column, at) => constant(column, row[at] ?? null, ids)).join(', ')})`);
    }
  }
  return rows.length > 0 ? ` UNION ALL VALUES ${rows.join(', ')}` : '';
}
