// Every statement that is not a query or a write. A kind that is not listed here is refused.
import type { DeclareCursorStmt, DoStmt, DropStmt, RangeVar } from 'libpg-query';
import { SqlError, unsupported } from '../../errors.ts';
import { refuseIfClaimed } from '../../gates/claims.ts';
import { type Call, type Plan, relay } from '../call.ts';
import { routeCopy } from '../copy/copy.ts';
import { inTurn, requestsOf } from '../replies.ts';
import { type Catalog, firstSource, OWN_SCHEMA, refuseLogicalTablesIn } from '../routing/catalog.ts';
import { References } from '../routing/references.ts';
import type { Shape } from '../shape.ts';
import type { Request, Route, RoutedStatement } from '../statement.ts';
import {
  allAs,
  as,
  findAll,
  functionName,
  isOn,
  type Kind,
  kindOf,
  names,
  optionsOf,
  rangeVars,
} from '../syntax/tree.ts';
import { Command } from './command.ts';
import { routeTableChange } from './table-change.ts';
import { routeComment, routeDrop, routeDropOnTable, routeIndexChange, routeTableList } from './table-lists.ts';

type Router = (command: Command) => Route | Promise<Route>;

/** The fields that DDL statements have in common. */
interface Subject {
  relation?: RangeVar;
  table?: RangeVar;
  objtype?: string;
  objectType?: string;
  renameType?: string;
  removeType?: string;
  kind?: string;
}

const OF_RELATIONS = /_(TABLE|VIEW|MATVIEW|SEQUENCE|INDEX|FOREIGN_TABLE|COLUMN|TABCONSTRAINT|TRIGGER|POLICY|RULE)$/;
const OF_SERVERS =
  /_(DATABASE|ROLE|TABLESPACE|SUBSCRIPTION|PUBLICATION|PARAMETER_ACL|SYSTEM|EVENT_TRIGGER|LARGEOBJECT)$/;
/** How ORMs make a type unless it exists. */
const CREATES_TYPE =
  /^\s*begin\s+create\s+type\s(?:[^;']|'[^']*')*;\s*exception\s+when\s+duplicate_object\s+then\s+null;\s*end;?\s*$/i;

const subjectOf = ({ node }: Command): Subject => Object.values(node)[0] as Subject;

function objectTypeOf(command: Command): string {
  const { objtype, objectType, renameType, removeType, kind } = subjectOf(command);
  return objtype ?? objectType ?? renameType ?? removeType ?? kind ?? '';
}

function refuse({ tokens }: Command): never {
  const words = tokens.slice({ from: 0, to: /^(create|alter|drop)$/.test(tokens.word(0)) ? 2 : 1 }).toUpperCase();
  throw unsupported(
    `this ${words} statement is not supported through the proxy`,
    'Connect to the storage unit itself.',
  );
}

const onFirstSource = (command: Command): Route => relay(command.asWritten());

function onEverySource(command: Command, atomic = true): Route {
  const { context } = command;
  firstSource(context.database);
  if (findAll(command.node, 'String').some(({ sval }) => sval === OWN_SCHEMA)) {
    throw new SqlError('3F000', `schema "${OWN_SCHEMA}" does not exist`);
  }
  return inTurn(
    context,
    [...context.database.sources.keys()].map((source) => command.asWritten(source)),
    atomic,
  );
}

/** ALTER and its kin, whatever they are applied to. */
function onObject(command: Command): Route | Promise<Route> {
  const [type, { relation, table }] = [objectTypeOf(command), subjectOf(command)];
  const range = relation ?? table;
  const isReindex = 'ReindexStmt' in command.node;
  if (OF_SERVERS.test(type)) refuse(command);
  if (!range || /_(TYPE|ATTRIBUTE)$/.test(type))
    return onEverySource(command, !isReindex && !('ClusterStmt' in command.node));
  return type.endsWith('_INDEX') ? routeIndexChange(command, range, !isReindex) : routeTableChange(command, range);
}

function onDrop(command: Command, drop: DropStmt): Route | Promise<Route> {
  const type = drop.removeType ?? '';
  const { database } = command.context;
  // A schema, a type or a function would take tables, columns or defaults with it.
  if (drop.behavior === 'DROP_CASCADE' && !OF_RELATIONS.test(type))
    for (const table of database.claims.keys()) refuseIfClaimed(database, table);
  if (/_(TRIGGER|POLICY|RULE)$/.test(type) && !OF_SERVERS.test(type)) return routeDropOnTable(command, drop);
  return OF_RELATIONS.test(type) && !OF_SERVERS.test(type) ? routeDrop(command, drop) : onObject(command);
}

function onTableList(command: Command, atomic = true): Route | Promise<Route> {
  if (OF_SERVERS.test(objectTypeOf(command))) refuse(command);
  return rangeVars(command.node).length > 0 ? routeTableList(command, atomic) : onEverySource(command, atomic);
}

/** Views, and tables made from a query. */
function onDerived(command: Command): Promise<Route> {
  const { node, context } = command;
  const made =
    as(node, 'ViewStmt')?.view ??
    (as(node, 'CreateTableAsStmt')?.into ?? as(node, 'SelectStmt')?.intoClause)?.rel ??
    {};
  if (context.database.tables.has(made.relname ?? '')) {
    throw unsupported(
      `"${made.relname}" has a rule, so it cannot be made from a query`,
      'Use CREATE TABLE, then INSERT … SELECT.',
    );
  }
  const { all } = new References(node);
  if (all.some(({ writer, range }) => writer && context.database.tables.has(range.relname ?? ''))) refuse(command);
  return command.whereItsTablesAre([made, ...all.map(({ range }) => range)]);
}

function onDo(command: Command, { args }: DoStmt): Route {
  const { database } = command.context;
  const body = optionsOf(args).get('as') ?? '';
  if (CREATES_TYPE.test(body)) return onEverySource(command);
  refuseLogicalTablesIn(database, body, 'the DO block');
  if (database.sources.size === 1 && [...database.tables.values()].every(({ type }) => type === 'Single'))
    return onFirstSource(command);
  throw unsupported(
    'a DO block would run on one storage unit, and the proxy cannot see what it does',
    'Send its statements one by one.',
  );
}

/** A temporary function is made to be called at once, and its body has the call's values, which may be plaintext. */
function checkTemporaryFunction({ node, context: { database } }: Command): void {
  const { funcname, options } = as(node, 'CreateFunctionStmt') ?? {};
  if (names(funcname).at(-2) !== 'pg_temp') return;
  const body = names(as(allAs(options, 'DefElem').find(({ defname }) => defname === 'as')?.arg, 'List')?.items).join(
    ' ',
  );
  if (body.includes('sequelize_caught_exception')) {
    // Sequelize shows an error's message and not its hint.
    const what = "Sequelize's findOrCreate, unlike findCreateFind, makes a function that";
    refuseLogicalTablesIn(database, body, what, 'Use findCreateFind.');
  } else refuseLogicalTablesIn(database, body, 'the temporary function');
}

/** Only the first source checks the body, which may name its single tables. */
function onCreateFunction(command: Command): Route {
  checkTemporaryFunction(command);
  const requests = [...command.context.database.sources.keys()].flatMap((source, at) => [
    ...(at === 0 ? [] : [{ source, sql: 'SET LOCAL check_function_bodies = off' }]),
    command.asWritten(source),
  ]);
  return inTurn(command.context, requests);
}

async function onCall(command: Command): Promise<Route> {
  const call = as(command.node, 'CallStmt')?.funccall;
  if (call) await command.catalog.routine(command.context, functionName(call));
  return onFirstSource(command);
}

/** The statement within an EXPLAIN or a DECLARE, and the text before it. */
function innerOf({ tokens, shape, node }: Command): { prefix: string; statement: RoutedStatement } {
  const options = tokens.raw(1) === '(' && as(node, 'ExplainStmt')?.options ? tokens.after(1) : 1;
  const from =
    'ExplainStmt' in node
      ? tokens.find({ from: options, to: tokens.all.to }, (word) => !/^(analy[sz]e|verbose)$/.test(word))
      : tokens.find(tokens.all, (word) => word === 'for') + 1;
  const statement = shape.parseQuery(tokens.gap(0) + tokens.slice({ from, to: tokens.all.to }));
  return { prefix: `${tokens.slice({ from: 0, to: from })} `, statement };
}

async function onExplain(command: Command): Promise<Route> {
  const { context, call, node } = command;
  const { prefix, statement } = innerOf(command);
  const route = await statement.route(context, call.bound);
  if (
    route.type === 'program' &&
    !statement.readOnly &&
    isOn(optionsOf(as(node, 'ExplainStmt')?.options).get('analyze'))
  ) {
    throw unsupported('EXPLAIN ANALYZE cannot run a write on several shards', 'Leave out ANALYZE, or name one shard.');
  }
  const resultFormats = call.bound?.resultFormats ?? [];
  const explained = requestsOf(route).map(({ source, sql, bound }) => ({
    source,
    sql: prefix + sql,
    bound: bound ? { ...bound, resultFormats } : call.bound && { types: [], values: [], formats: [], resultFormats },
  }));
  return inTurn(context, explained, false);
}

const CURSOR_WITH_HOLD = 0x20;

/** FETCH names no table, so every cursor lives on the first source. */
async function onDeclare(command: Command, { options = 0 }: DeclareCursorStmt): Promise<Route> {
  const { prefix, statement } = innerOf(command);
  const route = await statement.route(command.context, command.call.bound);
  if (
    route.type === 'relay' &&
    route.source === firstSource(command.context.database) &&
    !(options & CURSOR_WITH_HOLD)
  ) {
    return relay({ ...route, sql: prefix + route.sql });
  }
  throw unsupported(
    'a cursor can read only from the first storage unit, and only within its transaction',
    'Run the query itself, which streams, or fetch from a portal with a row limit.',
  );
}

function onPrepared(): never {
  throw unsupported(
    'PREPARE and EXECUTE in SQL are not supported through the proxy',
    "Use the driver's prepared statements.",
  );
}

const each = (kinds: string, router: Router): [string, Router][] =>
  kinds.split(/\s+/).map((kind) => [`${kind}Stmt`, router]);

const ROUTERS = new Map<Kind | string, Router>([
  // Drivers take a server that shows transaction_read_only for a replica.
  ...each('VariableShow', (command) => ({ ...relay(command.asWritten()), onWriteUnit: true })),
  ...each('Notify Listen Unlisten Fetch ClosePortal', onFirstSource),
  ...each(
    `CreateEnum AlterEnum CompositeType CreateRange CreateDomain AlterDomain AlterType Define CreateCast
     AlterFunction AlterOperator CreateOpClass CreateOpFamily AlterOpFamily AlterCollation AlterTSDictionary
     AlterTSConfiguration CreateExtension AlterExtension AlterDefaultPrivileges ConstraintsSet`,
    onEverySource,
  ),
  ...each('CheckPoint Discard', (command) => onEverySource(command, false)),
  ...each('CreateSchema', (command) =>
    (as(command.node, 'CreateSchemaStmt')?.schemaElts ? refuse : onEverySource)(command),
  ),
  ...each(
    'Create AlterTable Index Rename AlterObjectSchema AlterOwner CreateTrig CreatePolicy AlterPolicy Reindex Cluster',
    onObject,
  ),
  ...each('Truncate Lock Grant', onTableList),
  ...each('Vacuum', (command) => onTableList(command, false)),
  ...each('CreateSeq AlterSeq RefreshMatView', (command) => command.whereItsTablesAre()),
  ...each('View CreateTableAs Select', onDerived),
  ...each('Prepare Execute', onPrepared),
  ...each('CreateFunction', onCreateFunction),
  ...each('Call', onCall),
  ...each('Explain', onExplain),
]);

function routeCommand(command: Command): Route | Promise<Route> {
  const { node } = command;
  if ('CopyStmt' in node) return routeCopy(command, node.CopyStmt);
  if ('DropStmt' in node) return onDrop(command, node.DropStmt);
  if ('DoStmt' in node) return onDo(command, node.DoStmt);
  if ('DeclareCursorStmt' in node) return onDeclare(command, node.DeclareCursorStmt);
  if ('CommentStmt' in node) {
    return OF_RELATIONS.test(objectTypeOf(command)) ? routeComment(command, node.CommentStmt) : onObject(command);
  }
  return (ROUTERS.get(kindOf(node)) ?? refuse)(command);
}

/** These are rare, and are planned anew each time. */
export function planUtility(shape: Shape, catalog: Catalog): Plan {
  const specimen = async (call: Call): Promise<Request> => {
    const command = new Command(shape, catalog, call);
    if (!('ExplainStmt' in shape.node || 'DeclareCursorStmt' in shape.node)) return command.asWritten();
    const { prefix, statement } = innerOf(command);
    const { source, sql } = await statement.specimen(call.context);
    return { source, sql: prefix + sql };
  };
  return { route: (call) => routeCommand(new Command(shape, catalog, call)), specimen };
}
