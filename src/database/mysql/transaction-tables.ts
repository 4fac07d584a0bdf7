// A table as BASE needs to know it.
import type { Asker } from '../transactions/engine.ts';
import { about, quoteText, shortHash } from './sql.ts';
import type { ImageColumn } from './transaction-images.ts';

interface Cascade {
  child: string;
  /** Its own columns, by those that they refer to. */
  columns: Map<string, string>;
  onDelete: boolean;
  onUpdate: boolean;
}

export interface Table {
  name: string;
  isPlain: boolean;
  /** Without the generated ones, unless the key has them. */
  columns: (ImageColumn & { generated: boolean })[];
  key: ImageColumn[];
  /** The names of those with ON UPDATE CURRENT_TIMESTAMP. */
  clocks: string[];
  cascades: Cascade[];
  /** A hash of the columns, by which an image is known to fit them. */
  layout: string;
}

async function readCascades(link: Asker, name: string): Promise<Cascade[]> {
  const rows = await link.run([
    `SELECT r.constraint_name, r.table_name, column_name, referenced_column_name, delete_rule, update_rule
     FROM information_schema.referential_constraints r JOIN information_schema.key_column_usage k
       ON (k.constraint_name, k.table_name) = (r.constraint_name, r.table_name)
     WHERE r.constraint_schema = DATABASE() AND k.table_schema = DATABASE() AND referenced_column_name IS NOT NULL
       AND r.referenced_table_name = ${quoteText(name)} ORDER BY 1, ordinal_position`,
  ]);
  const acts = (rule: string | null | undefined): boolean => rule !== 'RESTRICT' && rule !== 'NO ACTION';
  const cascades = new Map<string, Cascade>();
  for (const [constraint, child, column, referenced, onDelete, onUpdate] of rows) {
    const id = `${child}.${constraint}`;
    const made = { child: child ?? '', columns: new Map(), onDelete: acts(onDelete), onUpdate: acts(onUpdate) };
    const cascade = cascades.get(id) ?? made;
    cascade.columns.set(referenced ?? '', column ?? '');
    cascades.set(id, cascade);
  }
  return [...cascades.values()];
}

export async function readTable(
  link: Asker,
  name: string,
  without: readonly string[] = [],
): Promise<Table | undefined> {
  const own = about({ table: name });
  const [kind] = await link.run([`SELECT table_type, engine FROM information_schema.tables WHERE ${own}`]);
  if (!kind) return undefined;
  const rows = await link.run([
    `SELECT column_name, data_type, character_set_name, column_key = 'PRI', coalesce(generation_expression, '') <> '',
       LOWER(extra) LIKE '%on update%'
     FROM information_schema.columns WHERE ${own} ORDER BY ordinal_position`,
  ]);
  const columns = rows
    .map(([column, dataType, charset = null, inKey, generated]) => ({
      name: column ?? '',
      dataType: dataType ?? '',
      charset,
      inKey: inKey === '1',
      generated: generated === '1',
    }))
    .filter(({ name: column, inKey, generated }) => (inKey || !generated) && !without.includes(column));
  return {
    name,
    isPlain: kind[0] === 'BASE TABLE' && kind[1] === 'InnoDB',
    columns,
    key: columns.filter(({ inKey }) => inKey),
    clocks: rows.flatMap(([column, , , , , isClock]) => (column && isClock === '1' ? [column] : [])),
    cascades: await readCascades(link, name),
    layout: shortHash(JSON.stringify(columns), 16),
  };
}

/** The tables that a write to this one may lock: those that it refers to, and all that lead to it. */
export async function relativesOf(link: Asker, name: string): Promise<string[]> {
  const keys = (await link.run([
    `SELECT table_name, referenced_table_name FROM information_schema.referential_constraints
     WHERE constraint_schema = DATABASE() AND unique_constraint_schema = DATABASE()`,
  ])) as [child: string, parent: string][];
  const found = new Set([name]);
  for (const table of found) for (const [child, parent] of keys) if (parent === table) found.add(child);
  for (const [child, parent] of keys) if (child === name) found.add(parent);
  return [...found].slice(1);
}
