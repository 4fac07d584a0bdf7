// The last resort: one source runs the statement as written, over its own shards and rows brought from the others.
import type { Node, SelectStmt } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import { type Call, RequestWriter, relay, render } from '../call.ts';
import type { Shipment } from '../dialect.ts';
import { Budget, program } from '../replies.ts';
import { givenBy, operandOf } from '../routing/operand.ts';
import { bySource, type Reach } from '../routing/pruning.ts';
import type { Query, Table } from '../routing/query.ts';
import type { ColumnUse, Scope } from '../routing/references.ts';
import type { Request, Route } from '../statement.ts';
import { clausesAfter, whereConjuncts } from '../syntax/clauses.ts';
import { type Edits, joined, type Template } from '../syntax/template.ts';
import { allAs, as, findAll, names } from '../syntax/tree.ts';

/** The columns that the statement may use, and at least one. */
function usedColumns({ shape }: Query, { relation, range }: Table): string[] {
  const all = [...relation.columns.keys()];
  const alias = range.alias?.aliasname ?? range.relname;
  const joins = findAll(shape.node, 'JoinExpr');
  const paths = findAll(shape.node, 'ColumnRef').map(({ fields }) => names(fields));
  const isWhole = (path: string[]): boolean =>
    path.length === 1
      ? path[0] === '*' || path[0] === alias
      : path.at(-2) === alias && !relation.columns.has(path.at(-1) ?? '');
  if (range.alias?.colnames || joins.some((join) => join.isNatural || join.alias) || paths.some(isWhole))
    return relation.visibleColumns.map(({ name }) => name);
  const mentioned = new Set([...paths.flat(), ...joins.flatMap(({ usingClause }) => names(usingClause))]);
  const used = all.filter((name) => mentioned.has(name));
  return used.length > 0 ? used : all.slice(0, 1);
}

/** The parts of its level's WHERE that concern this table alone. */
function ownCondition(query: Query, table: Table): Template {
  const where = query.references.wheres.get(table.level)?.condition;
  if (!where || table.nullable) return [];
  const isOwn = (node: Node): boolean =>
    findAll(node, 'SubLink').length === 0 &&
    !query.calls(node, ({ volatile }) => volatile) &&
    findAll(node, 'ColumnRef').every(({ fields }) => query.resolve(names(fields), where.scope)?.reference === table);
  const own = whereConjuncts(query.tokens, table.range, where.node).filter(({ node }) => isOwn(node));
  return own.length === 0
    ? []
    : [
        ' WHERE (',
        ...joined(
          own.map(({ span }) => query.template(span)),
          ') AND (',
        ),
        ')',
      ];
}

function selectList({ dialect }: Query, { relation }: Table, columns: readonly string[]): string {
  return columns.map((name) => dialect.reads.selected(relation.column(name))).join(', ');
}

interface Part {
  table: Table;
  columns: string[];
  local: readonly number[];
  fetches: Request[];
  /** The request for the rows of the local nodes, if there are any. */
  atHome: Request[];
  /** Equal for parts that fetch the same rows, which then share them. */
  key: string;
}

function partOf(query: Query, table: Table, nodes: readonly number[], home: string, call: Call): Part {
  const { relation } = table;
  const { quoteName } = query.dialect;
  const groups = bySource(relation, nodes);
  const local = relation.isSystem ? [0] : (groups.get(home) ?? []);
  const columns = usedColumns(query, table);
  if (!relation.isSharded && local.length > 0) return { table, columns, local, fetches: [], atHome: [], key: '' };
  const remote = [...groups].filter(([source]) => source !== home).slice(0, relation.isSharded ? undefined : 1);
  const condition = ownCondition(query, table);
  const alias = quoteName(table.range.alias?.aliasname ?? relation.name.table);
  const fetch = ([source, held]: readonly [string, readonly number[]]): Request => {
    const writer = new RequestWriter(call);
    const select = (node: number): string =>
      `SELECT ${selectList(query, table, columns)} FROM ${query.physical(table, node)} AS ${alias}${writer.render(condition)}`;
    return writer.request(source, held.map(select).join(' UNION ALL '), []);
  };
  const fetches = remote.map(fetch);
  return {
    table,
    columns,
    local,
    fetches,
    atHome: local.length > 0 ? [fetch([home, local])] : [],
    key: JSON.stringify([fetches.map(({ source, sql }) => [source, sql]), render(condition, call)]),
  };
}

function standIn(query: Query, { table, columns, local }: Part, shipped: string | undefined): string {
  if (local.length === 1 && !shipped) return query.physical(table, local[0] as number);
  const { reads } = query.dialect;
  const arms = local.map((node) => `SELECT ${selectList(query, table, columns)} FROM ${query.physical(table, node)}`);
  // The first arm gives the columns their names and collations.
  const head = arms.length > 0 ? arms : [reads.model(columns.map((name) => table.relation.column(name)))];
  return `(${[...head, ...(shipped ? [shipped] : [])].join(' UNION ALL ')})`;
}

/** The source with the most nodes of the statement's tables. */
function bestHome(query: Query, reach: Reach): string {
  const counts = new Map<string, number>();
  for (const { relation, position } of query.tables) {
    for (const [source, { length }] of bySource(relation, reach[position] ?? []))
      counts.set(source, (counts.get(source) ?? 0) + length);
  }
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
}

function refuseUngatherable({ shape }: Query): void {
  if (findAll(shape.node, 'LockingClause').length > 0) {
    throw unsupported('this query cannot lock rows on several shards', 'Name one value of the sharding column.');
  }
  if (findAll(shape.node, 'RangeTableSample').length > 0) {
    throw unsupported('this query cannot sample rows on several shards', 'Use WHERE random() < … instead.');
  }
}

/** A stand-in has no invisible columns: it would show one to a * that the table hides it from. */
function refuseHiddenColumns({ shape }: Query, { table: { relation, range }, columns }: Part): void {
  const alias = range.alias?.aliasname ?? range.relname;
  for (const { fields } of findAll(shape.node, 'ColumnRef')) {
    const [name = '', qualifier = alias] = names(fields).toReversed();
    if (qualifier !== alias || !relation.columns.get(name)?.invisible || columns.includes(name)) continue;
    throw unsupported(
      `this query cannot use both * and the invisible column "${name}" of several shards`,
      'List the columns in place of the *.',
    );
  }
}

/** The column that an entry of GROUP BY names, by itself or by a number or label of the select list. */
export function groupedColumn(query: Query, select: SelectStmt, entry: Node, call: Call): ColumnUse | undefined {
  const scope = query.references.scopes.get(select) as Scope;
  const own = query.columnOf(entry, scope);
  if (own) return own;
  const targets = allAs(select.targetList, 'ResTarget');
  const operand = 'A_Const' in entry ? operandOf(query.tokens, entry) : undefined;
  if (operand) {
    const position = Number(givenBy(operand, call)?.text) - 1;
    const hasStar = targets.slice(0, position).some(({ val }) => findAll(val, 'A_Star').length > 0);
    return hasStar ? undefined : query.columnOf(targets[position]?.val, scope);
  }
  // A column of the FROM list comes before a label, so the name must be known to be none.
  const [label, ...more] = names(as(entry, 'ColumnRef')?.fields);
  const isLabel =
    label && more.length === 0 && scope.merging !== 'other' && scope.items.every((item) => item.reference);
  return isLabel ? query.columnOf(targets.find(({ name }) => name === label)?.val, scope) : undefined;
}

/** GROUP BY a primary key lets a query use the table's other columns. A UNION has no key, so they are added. */
function groupingEdits(query: Query, parts: readonly Part[], call: Call): Edits {
  const { quoteName } = query.dialect;
  const edits: Edits = new Map();
  for (const { table, columns } of parts) {
    const { relation, level, range } = table;
    const { groupClause = [] } = level as SelectStmt;
    const grouped = groupClause
      .map((node) => groupedColumn(query, level, node, call))
      .filter((use) => use?.reference === table);
    const key = [...relation.columns.values()].filter(({ inPrimaryKey }) => inPrimaryKey);
    const last = (clausesAfter(query.tokens, query.tokens.at(range.location)).group?.to ?? 0) - 1;
    if (last < 0 || key.length === 0 || !key.every(({ name }) => grouped.some((use) => use?.column === name))) continue;
    const added = columns.map(
      (name) => `, ${quoteName(range.alias?.aliasname ?? relation.name.table)}.${quoteName(name)}`,
    );
    edits.set(last, { to: last + 1, pieces: [...query.template({ from: last, to: last + 1 }, edits), ...added] });
  }
  return edits;
}

export function gather(query: Query, reach: Reach, call: Call, home = bestHome(query, reach)): Route {
  refuseUngatherable(query);
  const { context } = call;
  const parts = query.tables.map((table) => partOf(query, table, reach[table.position] ?? [], home, call));
  const remote = new Map(parts.filter(({ fetches }) => fetches.length > 0).map((part) => [part.key, part]));
  const keyless = parts.filter(({ local, fetches }) => local.length > 1 || fetches.length > 0);
  for (const part of keyless) refuseHiddenColumns(query, part);
  const { reads } = query.dialect;
  const standIns = reads.standInEdits(
    query,
    keyless.map(({ table }) => table),
    call,
  );
  const template = query.template(query.tokens.all, groupingEdits(query, keyless, call), standIns);
  const final = (shipments: ReadonlyMap<string, Shipment>): Request => {
    const writer = new RequestWriter(call);
    const shipped = new Map([...shipments].map(([key, shipment]) => [key, shipment(writer)]));
    const texts = parts.map((part) => query.aliased(part.table, standIn(query, part, shipped.get(part.key))));
    return writer.request(
      home,
      writer.render(template, (position) => texts[position] ?? ''),
    );
  };
  if (remote.size === 0) return relay(final(new Map()));
  return program(
    [...[...remote.values()].flatMap(({ fetches }) => fetches), final(new Map())],
    !query.shape.readOnly,
    async function* () {
      const budget = new Budget();
      const shipments = new Map<string, Shipment>();
      for (const [key, { fetches, atHome }] of remote)
        shipments.set(key, await reads.ship(context, query, fetches, budget, atHome));
      yield* context.shards.query(final(shipments));
    },
  );
}
