// A TIMESTAMP travels between units as local time. Where clocks go back, two instants have one such time.

import type { Node } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import { type Definition, Type } from '../../wire/mysql/fields.ts';
import { collect, type Reply, settled } from '../replies.ts';
import { operandOf } from '../routing/operand.ts';
import type { Query } from '../routing/query.ts';
import type { Context, Request } from '../statement.ts';
import { allAs, as, findAll, functionName, lastName, walk } from '../syntax/tree.ts';
import { aroundDerived } from './literals.ts';

const READS_LOCAL_TIME =
  /^(count|date(_format)?|time|year(week)?|quarter|month|week(day)?|day\w*|hour|minute|extract)$/;

function hasFixedOffset(context: Context): boolean {
  const zone = context.setting('time_zone');
  return zone === "'SYSTEM'" ? context.setting('system_time_zone') === 'UTC' : /^'([+-]\d|UTC')/.test(zone ?? '');
}

/** Refuses rows with an instant that its local time does not lead back to. `ask` runs their queries within a text. */
export async function checkInstants(
  context: Context,
  columns: readonly Definition[],
  ask: (around: [before: string, after: string]) => Promise<Reply>[],
): Promise<void> {
  const changes = columns.flatMap(({ type }, at) =>
    type === Type.Timestamp ? [`UNIX_TIMESTAMP(c${at}) <> UNIX_TIMESTAMP(CAST(c${at} AS DATETIME(6)))`] : [],
  );
  if (changes.length === 0 || hasFixedOffset(context)) return;
  const [before, after] = aroundDerived('carried', columns.length);
  const replies = await settled(ask([`SELECT 1 FROM ${before}`, `${after} WHERE ${changes.join(' OR ')} LIMIT 1`]));
  if (replies.every(({ rows }) => rows.length === 0)) return;
  throw unsupported(
    'a TIMESTAMP in the hour that repeats when clocks go back would change on its way between shards',
    "Run SET time_zone = '+00:00' first.",
  );
}

/** Whether a part of the tree, other than the `harmless` nodes, names a TIMESTAMP column or a label for one. */
function namesInstant({ tables, shape }: Query, tree: unknown, harmless: readonly (Node | undefined)[] = []): boolean {
  const columns = tables.flatMap(({ relation }) => [...relation.columns.values()]);
  const instants = new Set(columns.filter(({ bareType }) => bareType === 'timestamp').map(({ name }) => name));
  for (const { name, val } of findAll(shape.node, 'ResTarget'))
    if (name && instants.has(lastName(val))) instants.add(name);
  let found = false;
  walk(tree, (node) => {
    found ||= instants.has(lastName(node)) && !harmless.includes(node);
  });
  return found;
}

/** Whether the last step may need more of a TIMESTAMP than its local time. Parts of a query come with sort keys. */
function needsInstants(query: Query, isGathered: boolean): boolean {
  const { node } = query.shape;
  const select = as(node, 'SelectStmt');
  if (!select || select.distinctClause) return true;
  const calls = findAll(node, 'FuncCall');
  const readsLocal = calls.filter((call) => !call.agg_distinct && READS_LOCAL_TIME.test(functionName(call)));
  const local = readsLocal.flatMap(({ args = [] }) => args);
  if (!isGathered) {
    const aggregates = calls.filter((call) => query.routines.get(functionName(call))?.aggregate);
    return namesInstant(query, aggregates, local);
  }
  const isConstant = (one: Node | undefined): boolean => operandOf(query.tokens, one) !== undefined;
  const keys = [...allAs(select.sortClause, 'SortBy').map((key) => key.node), ...(select.groupClause ?? [])];
  const hidesNames =
    select.op !== 'SETOP_NONE' ||
    findAll(node, 'SelectStmt').length > 1 ||
    findAll(node, 'JoinExpr').some((join) => join.isNatural || join.usingClause) ||
    keys.some(isConstant);
  const bounded = findAll(node, 'A_Expr').filter(({ rexpr }) =>
    (as(rexpr, 'List')?.items ?? [rexpr]).every(isConstant),
  );
  return (
    hidesNames ||
    namesInstant(query, node, [
      ...local,
      ...bounded.map(({ lexpr }) => lexpr),
      ...allAs(select.targetList, 'ResTarget').map(({ val }) => val),
      ...findAll(node, 'NullTest').map(({ arg }) => arg),
    ])
  );
}

/** A UNION with constants makes local times of the rows `atHome` too. */
export async function checkShippedInstants(
  context: Context,
  query: Query,
  columns: readonly Definition[],
  requests: readonly Request[],
  atHome: readonly Request[] | undefined,
): Promise<void> {
  await checkInstants(context, columns, (around) =>
    (needsInstants(query, atHome !== undefined) ? [...requests, ...(atHome ?? [])] : []).map((request) =>
      collect(context.shards.query({ ...request, sql: around.join(request.sql) })),
    ),
  );
}
