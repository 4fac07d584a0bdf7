import type { Node } from 'libpg-query';
import { unsupported } from '../errors.ts';
import { Catalog, missingRelation, ownerOf } from '../sql/routing/catalog.ts';
import { References } from '../sql/routing/references.ts';
import type { Relation } from '../sql/routing/relation.ts';
import type { Context } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax/syntax.ts';
import { encryptionEngine } from './engine.ts';
import { entryOf, LogicalTable } from './logical-table.ts';
import { hasWord } from './names.ts';
import { isReadable, isWritable } from './reach.ts';
import type { Source } from './rewrite/draft.ts';

/** A view is the database's own code: it reads and writes physical columns. */
async function checkView(context: Context, view: Relation, writes: boolean, syntax: Syntax): Promise<void> {
  if (view.reads.length === 0) return;
  const text = await encryptionEngine(syntax).viewText(context, view);
  for (const table of context.database.encryptedTables.values()) {
    const isUnder = view.reads.includes(table.name) || text.includes(`\`${table.name}\``);
    if (!isUnder || (writes ? isWritable(table) : isReadable(table))) continue;
    const physical = table.columns.flatMap(({ forms }) => forms.map(({ column }) => column));
    if (!writes && !text.includes('.*') && !physical.some((column) => hasWord(text, column))) continue;
    throw unsupported(
      `the view "${view.name.table}" would ${writes ? 'write' : 'read'} the encrypted columns of "${table.name}" past the proxy`,
      'Use the table itself.',
    );
  }
}

/** A partition has its table's forms, and no rule of its own. */
async function checkPartition(context: Context, relation: Relation, writes: boolean, syntax: Syntax): Promise<void> {
  const { database } = context;
  const suspects = [...database.encryptedTables.values()].filter(
    (table) =>
      !(writes ? isWritable(table) : isReadable(table)) &&
      table.columns.some(({ forms }) =>
        forms.some(({ role, column }) => role === 'Cipher' && relation.columns.has(column)),
      ),
  );
  if (suspects.length === 0 || entryOf(database, relation.name.table)) return;
  const ancestors = (await encryptionEngine(syntax).ancestors(context, relation)).map(
    (name) => ownerOf(database, name)?.name ?? name,
  );
  const table = suspects.find(({ name }) => ancestors.includes(name));
  if (table)
    throw unsupported(
      `"${relation.name.table}" is a part of "${table.name}", which has encrypted columns`,
      'Use that table.',
    );
}

/** A MySQL server may take names in any letter case. */
function checkSpelling({ database }: Context, written: string): void {
  const name = [...database.encryptedTables.keys()].find((one) => one.toLowerCase() === written.toLowerCase());
  if (!entryOf(database, name) || entryOf(database, written)) return;
  throw unsupported(`"${written}" may be the table "${name}", which has an encrypt rule`, 'Spell it as the rule does.');
}

/** The tables of a query or a write, by the locations of their names. */
export async function sourcesOf(
  node: Node,
  catalog: Catalog,
  context: Context,
  syntax: Syntax,
): Promise<Map<number | undefined, Source>> {
  const sources = new Map<number | undefined, Source>();
  const known = new Map<Relation, LogicalTable | undefined>();
  for (const { range, writer } of new References(node).all) {
    const { schemaname: schema, relname: table = '' } = range;
    if (syntax.engine === 'MySQL' && schema !== 'information_schema') checkSpelling(context, table);
    const relation = await catalog.relation(context, { schema, table });
    if (!relation.exists) throw missingRelation(schema ? `${schema}.${table}` : table);
    // In MySQL an UPDATE may change any of its tables.
    const writes = writer !== undefined || (syntax.engine === 'MySQL' && 'UpdateStmt' in node);
    await checkView(context, relation, writes, syntax);
    await checkPartition(context, relation, writes, syntax);
    if (!known.has(relation)) known.set(relation, LogicalTable.of(context.database, relation, syntax));
    sources.set(range.location, { relation, table: known.get(relation) });
  }
  return sources;
}

export const hasEncrypted = (sources: ReadonlyMap<unknown, Source>): boolean =>
  [...sources.values()].some(({ table }) => table);

/** For the catalog, which needs no keys. */
export async function encryptedTablesOf(context: Context): Promise<LogicalTable[]> {
  const tables: LogicalTable[] = [];
  for (const entry of context.database.encryptedTables.values()) {
    if (entry.columns.length === 0) continue;
    const relation = await Catalog.of(context).relation(context, { schema: undefined, table: entry.name });
    tables.push(new LogicalTable(context.database, entry, relation, context.dialect));
  }
  return tables;
}
