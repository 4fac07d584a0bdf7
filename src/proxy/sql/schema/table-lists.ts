// Statements that name tables or indexes in a list, or without a location in the tree.
import type { CommentStmt, DropStmt, RangeVar } from 'libpg-query';
import { quoteName } from '../../../database/postgres/sql.ts';
import { refuseIfClaimed } from '../../gates/claims.ts';
import { relay } from '../call.ts';
import { inTurn } from '../replies.ts';
import { ownerOf } from '../routing/catalog.ts';
import { type Relation, spell } from '../routing/relation.ts';
import type { Request, Route } from '../statement.ts';
import { spliced } from '../syntax/template.ts';
import type { Span } from '../syntax/tokens.ts';
import { allAs, as, names, rangeVars } from '../syntax/tree.ts';
import type { Command } from './command.ts';
import { Accessories, suffixed } from './names.ts';
import { staggerSequences } from './sequences.ts';
import { thenDo } from './table-change.ts';

/** One thing in a list, as the nodes of a table spell it. */
interface Entry {
  span: Span;
  relation: Relation;
  at(node: number): string;
}

/** Each source gets one statement with all of its own entries, as they may depend on each other. */
function bySource({ context, tokens }: Command, entries: readonly Entry[]): Request[] {
  const list = { from: entries[0]?.span.from ?? 0, to: entries.at(-1)?.span.to ?? 0 };
  return [...context.database.sources.keys()].flatMap((source) => {
    const own = entries.flatMap(({ relation, at }) =>
      relation.everyNode.filter((node) => relation.node(node).unit === source).map(at),
    );
    return own.length > 0 ? [{ source, sql: spliced(tokens, tokens.all, [[list, own.join(', ')]]) }] : [];
  });
}

/** Each node gets a statement of its own. */
function byNode({ tokens }: Command, { span, relation, at }: Entry): Request[] {
  return relation.everyNode.map((node) => ({
    source: relation.node(node).unit,
    sql: spliced(tokens, tokens.all, [[span, at(node)]]),
  }));
}

/** TRUNCATE, LOCK, VACUUM, ANALYZE and GRANT. */
export async function routeTableList(command: Command, atomic: boolean): Promise<Route> {
  const { tokens, context } = command;
  const entries: Entry[] = [];
  for (const range of rangeVars(command.node)) {
    const [relation, name] = [await command.relation(range), command.nameSpan(range)];
    const hasColumns = tokens.raw(name.to) === '(';
    const span = {
      from: name.from - (tokens.word(name.from - 1) === 'only' ? 1 : 0),
      to: hasColumns ? tokens.after(name.to) : name.to,
    };
    entries.push({ span, relation, at: (node) => spliced(tokens, span, [[name, relation.physical(node)]]) });
  }
  const requests = bySource(command, entries);
  const route = inTurn(context, requests, atomic);
  const truncate = as(command.node, 'TruncateStmt');
  const named = entries.map(({ relation }) => relation);
  // Looking them up refuses those that are claimed.
  if (truncate?.behavior === 'DROP_CASCADE' && context.database.claims.size > 0) await referrers(command, named);
  if (!truncate?.restart_seqs) return route;
  return thenDo(command, route, requests, async () => {
    for (const relation of await referrers(command, named)) await staggerSequences(context, relation);
  });
}

const REFERRERS = `
  WITH RECURSIVE reached (oid) AS (
    SELECT pg_catalog.to_regclass($1)::oid
    UNION SELECT conrelid FROM reached JOIN pg_catalog.pg_constraint ON confrelid = reached.oid)
  SELECT relname FROM reached JOIN pg_catalog.pg_class USING (oid)`;

/** The logical tables that TRUNCATE of these empties, with CASCADE or because it must name them. */
async function referrers(command: Command, relations: readonly Relation[]): Promise<Relation[]> {
  const { database, shards } = command.context;
  const tables = new Set<string>();
  for (const relation of relations) {
    for (const [name] of await shards.rows(relation.node(0).unit, REFERRERS, [relation.physical(0)])) {
      const layout = ownerOf(database, name ?? '');
      if (layout) tables.add(layout.name);
    }
  }
  return command.relations([...tables].map((relname) => ({ relname, schemaname: relations[0]?.name.schema })));
}

const INDEXED_TABLES = `
  SELECT t.relname FROM pg_catalog.pg_index JOIN pg_catalog.pg_class i ON i.oid = indexrelid
  JOIN pg_catalog.pg_class t ON t.oid = indrelid JOIN pg_catalog.pg_namespace n ON n.oid = t.relnamespace
  WHERE coalesce(nspname = $2, pg_catalog.pg_table_is_visible(t.oid))
    AND (pg_catalog.starts_with(i.relname, left($1, 12)) OR right(i.relname, 3) = right($1, 3))`;

/** The table of an index, with the index's name on each node. */
async function indexEntry(command: Command, path: readonly string[], span: Span): Promise<Entry> {
  const { database, shards } = command.context;
  const [name = '', schema] = path.toReversed();
  const seen = new Set<string>();
  for (const source of database.sources.keys()) {
    for (const [table] of await shards.rows(source, INDEXED_TABLES, [name, schema ?? null])) {
      const layout = ownerOf(database, table ?? '');
      if (!layout || seen.has(layout.name)) continue;
      seen.add(layout.name);
      const relation = await command.catalog.relation(command.context, { schema, table: layout.name });
      const accessories = await Accessories.read(command.context, relation);
      if (!accessories.find(name)) continue;
      if (command.shape.changesSchema) refuseIfClaimed(database, layout.name);
      return { span, relation, at: (node) => spell({ schema, table: accessories.physical(name, node) }) };
    }
  }
  return { span, relation: await command.relationNamed(path), at: () => spell({ schema, table: name }) };
}

/** ALTER INDEX and REINDEX INDEX. */
export async function routeIndexChange(command: Command, range: RangeVar, atomic: boolean): Promise<Route> {
  const { tokens } = command;
  const path = [...(range.schemaname ? [range.schemaname] : []), range.relname ?? ''];
  const entry = await indexEntry(command, path, command.nameSpan(range));
  const { relation } = entry;
  const renamed = as(command.node, 'RenameStmt')?.newname;
  const at = (node: number): string =>
    `${entry.at(node)} RENAME TO ${quoteName(suffixed(renamed ?? '', relation.layout, relation.node(node).table))}`;
  const whole = renamed ? { relation, at, span: { from: entry.span.from, to: tokens.all.to } } : entry;
  return inTurn(command.context, byNode(command, whole), atomic);
}

/** DROP of tables, views, sequences or indexes. */
export async function routeDrop(
  command: Command,
  { objects, removeType, behavior, concurrent }: DropStmt,
): Promise<Route> {
  const { tokens } = command;
  const end = tokens.all.to - (behavior === 'DROP_CASCADE' || tokens.word(tokens.all.to - 1) === 'restrict' ? 1 : 0);
  const spans = tokens.split({ from: 0, to: end });
  const entries: Entry[] = [];
  for (const [at, { items }] of allAs(objects, 'List').entries()) {
    const [path, to] = [names(items), spans[at]?.to ?? end];
    const span = { from: to - 2 * path.length + 1, to };
    if (removeType === 'OBJECT_INDEX') entries.push(await indexEntry(command, path, span));
    else entries.push(await tableEntry(command, path, span));
  }
  const [first] = entries;
  const isEach = concurrent && first && entries.length === 1;
  return inTurn(command.context, isEach ? byNode(command, first) : bySource(command, entries), !concurrent);
}

async function tableEntry(command: Command, path: readonly string[], span: Span): Promise<Entry> {
  const relation = await command.relationNamed(path);
  return { span, relation, at: (node) => relation.physical(node) };
}

/** DROP TRIGGER, POLICY or RULE, each of which ends in ON and a table. */
export async function routeDropOnTable(command: Command, { objects }: DropStmt): Promise<Route> {
  const { tokens } = command;
  const span = tokens.name(tokens.find(tokens.all, (word) => word === 'on') + 1);
  const entry = await tableEntry(command, names(as(objects?.[0], 'List')?.items).slice(0, -1), span);
  return inTurn(command.context, byNode(command, entry));
}

/** COMMENT on a table or on something of one. */
export async function routeComment(command: Command, { objtype, object }: CommentStmt): Promise<Route> {
  const { tokens, context } = command;
  const path = names(as(object, 'List')?.items);
  const isPart = /COLUMN|CONSTRAINT|TRIGGER|POLICY|RULE/.test(objtype ?? '');
  const table = isPart ? path.slice(0, -1) : path;
  if (table.length === 0) return relay(command.asWritten());
  // The name comes before IS and the comment, and a column's name comes after it.
  const to = tokens.all.to - (objtype === 'OBJECT_COLUMN' ? 4 : 2);
  const span = { from: to - 2 * table.length + 1, to };
  const entry = await (objtype === 'OBJECT_INDEX' ? indexEntry : tableEntry)(command, table, span);
  if (objtype !== 'OBJECT_TABCONSTRAINT') return inTurn(context, byNode(command, entry));
  const accessories = await Accessories.read(context, entry.relation);
  const at = (node: number): string =>
    `${quoteName(accessories.physical(path.at(-1) ?? '', node))} ON ${entry.at(node)}`;
  return inTurn(context, byNode(command, { ...entry, at, span: { from: span.from - 2, to } }));
}
