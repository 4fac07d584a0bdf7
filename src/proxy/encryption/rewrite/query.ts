import type { Node, SelectStmt, WithClause } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import type { Call } from '../../sql/call.ts';
import type { Span } from '../../sql/syntax/tokens.ts';
import { allAs, as, names, rangeVars } from '../../sql/syntax/tree.ts';
import { type LogicalColumn, storeAlike } from '../logical-table.ts';
import type { Draft } from './draft.ts';
import { mentionOf, requireComparable, rewriteExpression } from './expression.ts';
import { renamed, withEntries } from './from.ts';
import { rewriteOutputs } from './outputs.ts';
import { fieldSql, type Output, refuseSealed, type Scope, TOP, UNKNOWN } from './scope.ts';
import { siftLikes } from './sieve.ts';
import { rewriteWrite } from './write.ts';

/** The scope that a query starts with: no tables yet, and its WITH queries. */
export function enter(draft: Draft, clause: WithClause | undefined, outer: Scope): Scope {
  const queries = new Map(outer.queries);
  const scope = { parent: outer, queries, items: [], fields: [] };
  const definitions = allAs(clause?.ctes, 'CommonTableExpr');
  if (clause?.recursive) {
    for (const { ctename = '', aliascolnames } of definitions)
      queries.set(ctename, renamed([{ name: UNKNOWN }], aliascolnames));
  }
  for (const { ctename = '', aliascolnames, ctequery, search_clause, cycle_clause } of definitions) {
    const outputs = rewriteQuery(draft, ctequery, scope);
    if (clause?.recursive && rangeVars(clause).some(({ relname }) => relname === ctename)) {
      refuseSealed(outputs, 'cannot be carried through a recursive query', 'Join its table afterwards.');
    }
    const added = search_clause || cycle_clause ? [{ name: UNKNOWN }] : [];
    queries.set(ctename, [...renamed(outputs, aliascolnames), ...added]);
  }
  return scope;
}

/** The number of the result column that a key may stand for. MariaDB takes TRUE or a parameter for one, too. */
function positionIn({ tokens, syntax }: Draft, key: Node | undefined): ((call: Call) => number) | undefined {
  const parameter = syntax.engine === 'MySQL' && as(key, 'ParamRef')?.number;
  if (parameter) return ({ bound }) => Number(bound?.values[parameter - 1]?.toString());
  const { ival, fval, boolval, location } = as(key, 'A_Const') ?? {};
  if (boolval?.boolval) return () => 1;
  const literal = tokens.literals.get(tokens.at(location)) ?? -1;
  return (ival ?? fval) && (({ literals }) => Number(literals[literal] ?? ival?.ival));
}

/**
 * Checks the sealed result column that a key of ORDER BY or GROUP BY names, and returns whether it names any. Statements
 * of one shape may differ in a position, so that is checked for each.
 */
function checkNamed(
  draft: Draft,
  key: Node | undefined,
  outputs: readonly Output[],
  check: (sealed: LogicalColumn) => void,
): boolean {
  const checkAll = (named: readonly Output[]): void => {
    for (const { sealed } of named) if (sealed) check(sealed);
  };
  const position = outputs.some(({ sealed }) => sealed) && positionIn(draft, key);
  if (position) draft.checks.push((call) => checkAll(outputs.filter((_, at) => at + 1 === position(call))));
  const path = names(as(key, 'ColumnRef')?.fields);
  const named = outputs.filter(({ name }) => path.length === 1 && name === path[0]);
  checkAll(named);
  return named.length > 0;
}

function refuseOrder(column: LogicalColumn): never {
  throw column.refusal('has no order that the database can see', 'Sort in the application.');
}

function rewriteOrder(
  draft: Draft,
  keys: readonly (Node | undefined)[],
  outputs: readonly Output[],
  scope: Scope,
): void {
  for (const key of keys) {
    if (checkNamed(draft, key, outputs, refuseOrder)) continue;
    const mention = mentionOf(draft, key, scope);
    if (mention) refuseOrder(mention.column);
    rewriteExpression(draft, key, scope);
  }
}

function rewriteGroup(draft: Draft, key: Node, outputs: readonly Output[], scope: Scope): void {
  const name = names(as(key, 'ColumnRef')?.fields).at(-1);
  const check = (sealed: LogicalColumn): void => requireComparable(draft, sealed, 'GROUP BY');
  // Here a table's column goes before a result column.
  if (!scope.fields.some((field) => field.name === name) && checkNamed(draft, key, outputs, check)) return;
  const { column, field, span } = (as(key, 'ColumnRef') && mentionOf(draft, key, scope)) ?? {};
  if (column) check(column);
  else rewriteExpression(draft, key, scope);
  if (column && field?.stored && span) draft.replace(span, [fieldSql(draft, field, scope)]);
}

function rewriteGroups(draft: Draft, keys: readonly Node[], outputs: readonly Output[], scope: Scope): void {
  for (const key of keys) {
    const members = as(key, 'GroupingSet')?.content ?? as(key, 'RowExpr')?.args;
    if (!members) rewriteGroup(draft, key, outputs, scope);
    // MySQL sorts such groups.
    else (draft.syntax.engine === 'MySQL' ? rewriteOrder : rewriteGroups)(draft, members, outputs, scope);
  }
}

function rewriteSetOperation(draft: Draft, { larg = {}, rarg, op, all }: SelectStmt, scope: Scope): Output[] {
  // MySQL's parser keeps the parentheses around a query.
  if (!rarg) return rewriteSelect(draft, larg, scope);
  const [left = [], right = []] = [larg, rarg].map((arm) => rewriteSelect(draft, arm, scope));
  if (left.length !== right.length || [...left, ...right].some(({ name }) => name === UNKNOWN)) {
    refuseSealed([...left, ...right], 'has no sure counterpart in the other query', 'Name the same number of columns.');
  }
  return left.map((ours, at) => {
    const theirs = right[at];
    const sealed = ours.sealed ?? theirs?.sealed;
    const fits = (output: Output | undefined): boolean =>
      !sealed ||
      output?.sealed === sealed ||
      output?.isNull === true ||
      (output?.sealed?.type.name === sealed.type.name && storeAlike(sealed, output.sealed, ({ read }) => read));
    if (sealed && !(fits(ours) && fits(theirs))) {
      throw sealed.refusal('cannot share a result column with other values', 'Give it a column of its own.');
    }
    if (sealed && !(all && op === 'SETOP_UNION'))
      requireComparable(draft, sealed, 'a set operation other than UNION ALL');
    return { name: ours.name, sealed, isNull: ours.isNull && theirs?.isNull };
  });
}

function shortForm({ tokens }: Draft, { targetList, fromClause }: SelectStmt): Span | undefined {
  if (allAs(targetList, 'ResTarget')[0]?.location !== -1) return undefined;
  let from = tokens.at(as(fromClause?.[0], 'RangeVar')?.location);
  while (from > 0 && tokens.word(from) !== 'table') from--;
  return { from, to: from + 1 };
}

function rewriteSelect(
  draft: Draft,
  select: SelectStmt,
  outer: Scope,
  aggregates?: (tree: unknown) => boolean,
): Output[] {
  const { withClause, larg, rarg: _right, fromClause, targetList, whereClause, valuesLists, ...clauses } = select;
  const { sortClause, groupClause, distinctClause, havingClause, intoClause: _into, ...rest } = clauses;
  const start = enter(draft, withClause, outer);
  const scope = withEntries(draft, fromClause, start);
  const grouped = { ...scope, isGrouped: groupClause !== undefined };
  const values = as(valuesLists?.[0], 'List')?.items?.map((_, at) => ({ name: `column${at + 1}` }));
  const outputs: Output[] = larg
    ? rewriteSetOperation(draft, select, start)
    : (values ?? rewriteOutputs(draft, targetList, grouped, shortForm(draft, select)));
  const late = { ...grouped, outputs };
  const distinctOn = distinctClause?.filter((key) => Object.keys(key ?? {}).length > 0) ?? [];
  if (distinctClause && distinctOn.length === 0) {
    for (const { sealed } of outputs) if (sealed) requireComparable(draft, sealed, 'DISTINCT');
  }
  rewriteOrder(draft, [...allAs(sortClause, 'SortBy').map(({ node }) => node), ...distinctOn], outputs, late);
  rewriteGroups(draft, groupClause ?? [], outputs, late);
  rewriteExpression(draft, havingClause, late);
  rewriteExpression(draft, [valuesLists, rest], scope);
  rewriteExpression(draft, aggregates ? siftLikes(draft, select, scope, aggregates) : whereClause, scope);
  return outputs;
}

/** A query or a write at any depth. */
export function rewriteQuery(draft: Draft, node: Node | undefined, outer: Scope): Output[] {
  const select = as(node, 'SelectStmt');
  if (select) return rewriteSelect(draft, select, outer);
  if (node && ('InsertStmt' in node || 'UpdateStmt' in node || 'DeleteStmt' in node))
    return rewriteWrite(draft, node, outer);
  throw unsupported(
    'this kind of statement cannot use a table with encrypted columns',
    'Use INSERT, UPDATE or DELETE.',
  );
}

/** A whole statement, whose rows pass through the proxy. `aggregates` tells whether a part of its tree does. */
export function rewriteStatement(draft: Draft, node: Node, aggregates: (tree: unknown) => boolean): Output[] {
  const select = as(node, 'SelectStmt');
  return select ? rewriteSelect(draft, select, TOP, aggregates) : rewriteQuery(draft, node, TOP);
}
