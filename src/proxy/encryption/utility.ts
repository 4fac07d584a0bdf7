// Statements other than queries and writes.

import type { CommentStmt, CopyStmt, Node, RangeVar } from 'libpg-query';
import { unsupported } from '../errors.ts';
import type { Plan } from '../sql/call.ts';
import type { Catalog } from '../sql/routing/catalog.ts';
import { Command } from '../sql/schema/command.ts';
import type { Shape } from '../sql/shape.ts';
import type { Route } from '../sql/statement.ts';
import { spliced } from '../sql/syntax/template.ts';
import { as, findAll, names, rangeVars } from '../sql/syntax/tree.ts';
import { entryOf, LogicalTable } from './logical-table.ts';
import { routeShow } from './mysql/show.ts';
import { routePhysical } from './physical.ts';
import { routeCopyIn } from './postgres/copy-in.ts';
import { routeCopyOut } from './postgres/copy-out.ts';
import { Draft } from './rewrite/draft.ts';
import { rewriteQuery } from './rewrite/query.ts';
import { refuseSealed, TOP } from './rewrite/scope.ts';
import { TableDefinition } from './schema/table-definition.ts';
import { hasEncrypted, sourcesOf } from './sources.ts';

async function tableAt(command: Command, range: RangeVar | undefined): Promise<LogicalTable | undefined> {
  const { context, tokens } = command;
  if (!range || !entryOf(context.database, range.relname)) return undefined;
  return LogicalTable.of(context.database, await command.relation(range), tokens.syntax);
}

function refuseAsName({ context }: Command, name: string | undefined): void {
  if (!entryOf(context.database, name)) return;
  throw unsupported(
    `"${name}" has an encrypt rule, so this statement cannot make, copy or rename it`,
    'Use CREATE TABLE with its columns, then INSERT or COPY.',
  );
}

/** A view, or a table that is made from a query. */
async function routeDerived(command: Command, made: RangeVar | undefined, query: Node): Promise<Route | undefined> {
  const { catalog, context, tokens, shape, call, node } = command;
  refuseAsName(command, made?.relname);
  const sources = await sourcesOf(query, catalog, context, tokens.syntax);
  if (!hasEncrypted(sources)) return undefined;
  const draft = new Draft(tokens, sources, false);
  refuseSealed(
    rewriteQuery(draft, query, TOP),
    'cannot be copied by the database',
    'Read the values, then insert them.',
  );
  for (const check of draft.checks) check(call);
  const lasts = 'ViewStmt' in node || as(node, 'CreateTableAsStmt')?.objtype === 'OBJECT_MATVIEW';
  const column = draft.slots[0]?.input.column ?? [...draft.mentioned].find(({ isOrdinary }) => lasts && !isOrdinary);
  if (column) throw column.refusal('cannot be used by a view, or to make a table', 'Query the table itself.');
  const text = draft.template(tokens.all).map((piece) => {
    if (typeof piece === 'object') return 'parameter' in piece ? tokens.syntax.parameter(piece.parameter) : '';
    return typeof piece === 'number' ? call.literals[piece] : piece;
  });
  return routePhysical(shape, text.join(''), call);
}

async function routeComment(command: Command, { objtype, object }: CommentStmt): Promise<Route | undefined> {
  const { tokens, shape, call } = command;
  const [name = '', relname, schemaname] = names(as(object, 'List')?.items).toReversed();
  const column = objtype === 'OBJECT_COLUMN' && (await tableAt(command, { relname, schemaname }))?.encrypted.get(name);
  if (!column) return undefined;
  const { to } = tokens.name(3);
  const edit = [{ from: to - 1, to }, tokens.syntax.quoteName(column.shown.column)] as const;
  return routePhysical(shape, spliced(tokens, tokens.all, [edit]), call);
}

/** What one table's definition takes from another's. */
function checkBorrowing(command: Command): void {
  const { node } = command;
  const create = as(node, 'CreateStmt');
  const models = rangeVars([create?.partbound ? [] : create?.inhRelations, findAll(node, 'TableLikeClause')]);
  const rename = as(node, 'RenameStmt');
  if (/TABLE$|VIEW$/.test(rename?.renameType ?? '')) models.push({ relname: rename?.newname }, rename?.relation ?? {});
  // MySQL's RENAME TABLE, and its ALTER TABLE … RENAME TO.
  models.push(...rangeVars(rename?.object));
  if (findAll(node, 'AlterTableCmd').some(({ def }) => as(def, 'RangeVar'))) models.push(...rangeVars(node));
  if (create && (models.length > 0 || create.partbound || create.ofTypename)) models.push(create.relation ?? {});
  for (const { relname } of models) refuseAsName(command, relname);
}

async function checkForeignKeys(command: Command): Promise<void> {
  for (const { pktable, pk_attrs } of findAll(command.node, 'Constraint')) {
    const table = await tableAt(command, pktable);
    for (const name of names(pk_attrs)) {
      const column = table?.encrypted.get(name);
      if (table?.concealed.has(name)) throw table.noSuchColumn(name);
      if (column && !column.isOrdinary)
        throw column.refusal('cannot be the target of a foreign key', 'Refer to another key.');
    }
  }
}

async function routeDefinition(command: Command): Promise<Route | undefined> {
  const { node, shape, call, tokens } = command;
  checkBorrowing(command);
  await checkForeignKeys(command);
  const defined = (
    as(node, 'CreateStmt') ??
    as(node, 'AlterTableStmt') ??
    as(node, 'IndexStmt') ??
    as(node, 'RenameStmt')
  )?.relation;
  const table = await tableAt(command, defined);
  if (defined && table) {
    const [definition, { to }] = [new TableDefinition(command, table), command.nameSpan(defined)];
    if ('CreateStmt' in node) definition.create(to);
    else if ('IndexStmt' in node) definition.key({ from: 0, to: tokens.all.to });
    else definition.alter(to);
    return routePhysical(shape, definition.finish('IndexStmt' in node), call);
  }
  for (const range of defined ? [] : rangeVars(node)) {
    const named = await tableAt(command, range);
    if (named) new TableDefinition(command, named).finish(false);
  }
  return undefined;
}

async function routeCopy(command: Command, copy: CopyStmt): Promise<Route | undefined> {
  const { catalog, context, tokens } = command;
  const query: Node = copy.is_from
    ? { InsertStmt: { relation: copy.relation } }
    : (copy.query ?? { SelectStmt: { fromClause: [{ RangeVar: copy.relation ?? {} }] } });
  const sources = await sourcesOf(query, catalog, context, tokens.syntax);
  if (!hasEncrypted(sources)) return undefined;
  const table = copy.relation && sources.get(copy.relation.location)?.table;
  return copy.is_from && table ? routeCopyIn(command, copy, table) : routeCopyOut(command, copy, table);
}

async function routeUtility(command: Command): Promise<Route | undefined> {
  const { node, tokens } = command;
  const [copy, view, made] = [as(node, 'CopyStmt'), as(node, 'ViewStmt'), as(node, 'CreateTableAsStmt')];
  if (view?.query) return routeDerived(command, view.view, view.query);
  if (made?.query) return routeDerived(command, made.into?.rel, made.query);
  if ('SelectStmt' in node) return routeDerived(command, node.SelectStmt.intoClause?.rel, node);
  if ('VariableShowStmt' in node) return tokens.syntax.engine === 'MySQL' ? routeShow(command) : undefined;
  if ('CommentStmt' in node) return routeComment(command, node.CommentStmt);
  return copy && copy.filename === undefined ? routeCopy(command, copy) : routeDefinition(command);
}

export function planEncryptedUtility(shape: Shape, catalog: Catalog): Plan {
  const plan = shape.dialect.planUtility(shape, catalog);
  // The statement within these is planned by itself.
  if ('ExplainStmt' in shape.node || 'DeclareCursorStmt' in shape.node) return plan;
  return {
    specimen: (call) => plan.specimen(call),
    route: async (call) => (await routeUtility(new Command(shape, catalog, call))) ?? plan.route(call),
  };
}
