// Every statement that is not a query or a write.
import { unsupported } from '../../errors.ts';
import { type Call, type Plan, relay } from '../call.ts';
import { inTurn, requestsOf } from '../replies.ts';
import { type Catalog, firstSource } from '../routing/catalog.ts';
import { Command } from '../schema/command.ts';
import type { Shape } from '../shape.ts';
import type { Request, Route, RoutedStatement } from '../statement.ts';
import { as, functionName, rangeVars } from '../syntax/tree.ts';
import { REFUSED_FUNCTIONS, refusedFunction } from './checks.ts';
import { passOn, routeMisread } from './passing.ts';
import { routeCreateTrigger, routeDropTrigger, routeRoutineChange } from './programs.ts';
import { routeSingles, routeTableChange, routeTableList } from './schema.ts';
import { listingOf, routeShow, withLogicalTables } from './show.ts';
import { misreadAt } from './syntax/statements.ts';

/** The statement within an EXPLAIN, and the text before it. */
function explained({ tokens, shape }: Command): { prefix: string; statement: RoutedStatement } {
  const from = tokens.find(tokens.all, (word) => /^(select|with|insert|replace|update|delete|\()$/.test(word));
  if (tokens.find({ from: 0, to: from }, (word) => word === 'into') < from)
    throw unsupported('EXPLAIN … INTO cannot hold the plans of several shards', 'Leave out INTO.');
  const statement = shape.parseQuery(tokens.gap(0) + tokens.slice({ from, to: tokens.all.to }));
  return { prefix: `${tokens.slice({ from: 0, to: from })} `, statement };
}

async function routeExplain(command: Command): Promise<Route> {
  const { context, call } = command;
  const { prefix, statement } = explained(command);
  const requests = requestsOf(await statement.route(context, call.bound));
  return inTurn(
    context,
    requests.map((request) => ({ ...request, sql: prefix + request.sql })),
    false,
  );
}

async function routeCommand(command: Command): Promise<Route> {
  const { node, catalog, context, shape } = command;
  const lostAt = misreadAt.get(node);
  if (lostAt !== undefined) return routeMisread(command, lostAt);
  if ('ExplainStmt' in node) return routeExplain(command);
  if ('VariableShowStmt' in node) return routeShow(command);
  for (const name of [...shape.calls, as(node, 'CallStmt')?.funccall ?? []].flat().map(functionName)) {
    if (REFUSED_FUNCTIONS.test(name)) throw refusedFunction(name);
    await catalog.routine(context, name);
  }
  return 'CallStmt' in node ? passOn(command, rangeVars(node)) : routeDefinition(command);
}

async function routeDefinition(command: Command): Promise<Route> {
  const { node, context } = command;
  const table = (as(node, 'CreateStmt') ?? as(node, 'AlterTableStmt') ?? as(node, 'IndexStmt'))?.relation;
  if (table) return routeTableChange(command, table);
  if ('CreateTrigStmt' in node) return routeCreateTrigger(command, node.CreateTrigStmt.relation ?? {});
  if ('CreateFunctionStmt' in node) return routeRoutineChange(command);
  if (as(node, 'DropStmt')?.removeType === 'OBJECT_TRIGGER') return routeDropTrigger(command);
  if ('VacuumStmt' in node) return withLogicalTables(context, await routeTableList(command));
  return 'DropStmt' in node || 'TruncateStmt' in node ? routeTableList(command) : routeSingles(command);
}

async function specimenOf(command: Command): Promise<Request> {
  const { node, context, shape } = command;
  if ('ExplainStmt' in node) {
    const { prefix, statement } = explained(command);
    const { source, sql } = await statement.specimen(context);
    return { source, sql: prefix + sql };
  }
  const listing = 'VariableShowStmt' in node && listingOf(command);
  if (listing) return listing.specimen(context);
  // DDL has neither parameters nor rows, and its tables need not exist yet.
  const isPlain = shape.changesSchema || 'TruncateStmt' in node;
  const [request] = isPlain ? [] : requestsOf(await routeCommand(command));
  return request ?? relay({ source: firstSource(context.database), sql: 'DO 0' });
}

/** These are rare, and are planned anew each time. */
export function planUtility(shape: Shape, catalog: Catalog): Plan {
  const commandOf = (call: Call): Command => new Command(shape, catalog, call);
  return { route: (call) => routeCommand(commandOf(call)), specimen: (call) => specimenOf(commandOf(call)) };
}
