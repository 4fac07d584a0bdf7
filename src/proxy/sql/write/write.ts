import type { InsertStmt } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import { type Call, type Plan, relay } from '../call.ts';
import { gather } from '../read/gather.ts';
import { inTurn, onEachCopy } from '../replies.ts';
import { firstSource } from '../routing/catalog.ts';
import { loneSource, Pruner, type Reach, sourcesWithCopies } from '../routing/pruning.ts';
import type { Query, Table } from '../routing/query.ts';
import { Accessories } from '../schema/names.ts';
import type { Context, Route } from '../statement.ts';
import { as } from '../syntax/tree.ts';
import { refuseVariation, saysNow, unequalCopies } from './broadcast.ts';
import { refuseCascadeToKey } from './cascade.ts';
import { refuseFarConflict, refuseKeyChange, refuseLostWith } from './checks.ts';
import { InsertPlan } from './insert.ts';
import { valueRows } from './insert-text.ts';
import { loneNodeFinder } from './place.ts';

const hasCopies = ({ relation }: Table): boolean => !relation.isSharded && relation.layout.nodes.length > 1;

function farApart({ relation }: Table): Error {
  return unsupported(
    `this change to "${relation.layout.name}" needs rows from other shards`,
    'Join bound tables on their sharding columns, name one shard, or read the values first.',
  );
}

/** MySQL's UPDATE and DELETE may have a LIMIT, which each node would apply by itself. */
function refuseLimit({ relation, writer }: Table, nodes: readonly unknown[]): void {
  if (nodes.length === 1 || !('limitCount' in (as(writer, 'UpdateStmt') ?? as(writer, 'DeleteStmt') ?? {}))) return;
  throw unsupported(
    `a change with LIMIT cannot run on several nodes of "${relation.layout.name}"`,
    'Name one shard, or read the keys first and change the rows by them.',
  );
}

function checkInsert(query: Query, table: Table, statement: InsertStmt, accessories?: Accessories): void {
  const { relation } = table;
  const conflict = statement.onConflictClause;
  const isComputedThere = relation.keys.some(
    (key) => key.generated || (key.identity && statement.override === 'OVERRIDING_USER_VALUE'),
  );
  if (isComputedThere) {
    throw unsupported(
      `a sharding column of "${relation.layout.name}" is computed by the database`,
      'Shard by a plain column.',
    );
  }
  if (hasCopies(table) && statement.override === 'OVERRIDING_USER_VALUE')
    throw unequalCopies(relation, 'OVERRIDING USER VALUE');
  if (!conflict) return;
  if (hasCopies(table)) refuseVariation(query, relation, conflict, conflict.targetList);
  refuseFarConflict(relation, conflict, accessories);
  refuseKeyChange(relation, conflict.targetList, ['excluded', table.range.alias?.aliasname ?? relation.layout.name]);
}

function checkWrite(query: Query, table: Table, accessories?: Accessories): void {
  const { relation, writer, range } = table;
  const [insert, update] = [as(writer, 'InsertStmt'), as(writer, 'UpdateStmt')];
  if (insert) checkInsert(query, table, insert, accessories);
  if (update) refuseKeyChange(relation, update.targetList, [range.alias?.aliasname ?? relation.layout.name]);
  if (as(writer, 'MergeStmt') && (relation.isSharded || hasCopies(table))) {
    throw unsupported(
      `MERGE cannot change the table "${relation.layout.name}"`,
      'Use INSERT … ON CONFLICT, UPDATE or DELETE.',
    );
  }
}

async function planInsert(query: Query, table: Table, statement: InsertStmt, context: Context): Promise<Plan> {
  const { relation } = table;
  const accessories = statement.onConflictClause?.infer?.conname
    ? await Accessories.read(context, relation)
    : undefined;
  checkWrite(query, table, accessories);
  refuseLostWith(query, statement, valueRows(statement) ?? []);
  const plan = new InsertPlan(query, table, statement, accessories);
  const tailStart = query.tokens.at(
    statement.onConflictClause?.location ??
      as(statement.returningClause?.exprs?.[0], 'ResTarget')?.location ??
      Infinity,
  );
  const isEverywhere = ({ relation: other }: Table): boolean =>
    !other.isSharded && relation.layout.nodes.every(({ unit }) => other.nodeOn(unit) >= 0);
  if (query.tables.some((other) => query.tokens.at(other.range.location) >= tailStart && !isEverywhere(other)))
    throw farApart(table);
  return plan;
}

function planBroadcast(query: Query, table: Table): Plan {
  const { relation } = table;
  const { returningClause: _returned, ...change } =
    as(table.writer, 'UpdateStmt') ?? as(table.writer, 'DeleteStmt') ?? {};
  refuseVariation(query, relation, change, as(table.writer, 'UpdateStmt')?.targetList);
  refuseLimit(table, relation.layout.nodes);
  const sources = relation.layout.nodes.map(({ unit }) => unit);
  const isEverywhere = sourcesWithCopies(query, sources).length === sources.length;
  if (!isEverywhere || query.tables.some((other) => other.relation.isSharded)) throw farApart(table);
  return {
    specimen: (call) => query.specimen(call),
    async route(call): Promise<Route> {
      if (saysNow(call, relation)) throw unequalCopies(relation, "the input 'now'");
      const { edits, clock } = await query.dialect.writes.fixClock(query, relation, change, call);
      const template = query.template(query.tokens.all, edits);
      return onEachCopy(
        call.context,
        relation.layout.name,
        sources.map((source) => ({ ...query.requestAt(call, source, () => 0, template), clock })),
      );
    },
  };
}

/** Writes within WITH, and all others that change one node. */
function routeToOneSource(query: Query, targets: readonly Table[], reach: Reach, call: Call): Route {
  const source = loneSource(query, reach, call);
  if (source) return relay(query.requestAt(call, source, ({ position }) => reach[position]?.[0] ?? 0));
  const homes = targets.flatMap(
    ({ relation, position }) => reach[position]?.map((node) => relation.node(node).unit) ?? [],
  );
  if (homes.length !== targets.length || new Set(homes).size > 1) throw farApart(targets[0] as Table);
  return gather(query, reach, call, homes[0]);
}

function planChange(query: Query, targets: readonly Table[]): Plan {
  const pruner = new Pruner(query);
  const target = targets[0] as Table;
  const { relation } = target;
  const fansOut =
    targets.length === 1 &&
    target.writer === query.shape.node &&
    relation.isSharded &&
    pruner.leadsAll(target) &&
    query.isRepeatable;
  const inserts = targets.map((table) => {
    const statement = table.relation.isSharded ? as(table.writer, 'InsertStmt') : undefined;
    return statement && loneNodeFinder(query, table, statement);
  });
  const route = (call: Call): Route => {
    const point = pruner.point(call);
    if (point !== undefined && !inserts[0]) return relay(query.requestAt(call, relation.node(point).unit, () => point));
    const reach = [...pruner.reach(call)];
    for (const [at, table] of targets.entries()) {
      const node = inserts[at]?.(call);
      if (node !== undefined) reach[table.position] = [node];
      else if (inserts[at])
        throw unsupported('an INSERT within WITH must give sharding values of one shard', 'Run it by itself.');
    }
    const nodes = reach[target.position] ?? [];
    refuseLimit(target, nodes);
    const sources = new Set(nodes.map((node) => relation.node(node).unit));
    if (!fansOut || sourcesWithCopies(query, sources).length < sources.size)
      return routeToOneSource(query, targets, reach, call);
    return inTurn(
      call.context,
      nodes.map((node) => query.requestAt(call, relation.node(node).unit, () => node)),
    );
  };
  return { route, specimen: (call) => query.specimen(call) };
}

export async function planWrite(query: Query, context: Context): Promise<Plan> {
  const targets = query.tables.filter(({ writer }) => writer);
  for (const { relation } of targets) {
    const copied = relation.reads.find((name) => context.database.tables.get(name)?.type === 'Broadcast');
    if (copied)
      throw unsupported(`a change through a view would reach one copy of "${copied}"`, 'Change the table itself.');
    if (relation.isSystem && context.database.sources.size > 1) {
      throw unsupported(
        `a change to the catalog would reach only ${firstSource(context.database)}`,
        'Connect to each storage unit itself.',
      );
    }
  }
  for (const table of targets) await refuseCascadeToKey(context, table);
  const [whole] = targets.length === 1 && targets[0]?.writer === query.shape.node ? targets : [];
  const insert = as(whole?.writer, 'InsertStmt');
  if (whole && insert && whole.relation.layout.type !== 'Single') return planInsert(query, whole, insert, context);
  for (const table of targets) checkWrite(query, table);
  if (whole && hasCopies(whole)) return planBroadcast(query, whole);
  const copied = targets.find(hasCopies);
  if (copied) throw unequalCopies(copied.relation, 'a change within WITH');
  return planChange(query, targets);
}
