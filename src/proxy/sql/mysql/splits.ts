// The queries that MySQL would answer differently if each shard ran a part of them.

import type { FuncCall, Node } from 'libpg-query';
import type { Outline, SortKey } from '../read/outline.ts';
import { as, builtInName, findAll, functionName, names } from '../syntax/tree.ts';

/** Within an expression, MySQL takes a name for a label first. */
function readsLabel({ targets }: Outline, node: Node): boolean {
  const isOther = ([name, ...more]: string[]): boolean =>
    more.length === 0 &&
    targets.some(({ alias, node }) => alias === name && names(as(node, 'ColumnRef')?.fields).at(-1) !== name);
  return !('ColumnRef' in node) && findAll(node, 'ColumnRef').some(({ fields }) => isOther(names(fields)));
}

/** MariaDB takes these for the number of a result column. */
const hidesPosition = (key: Node): boolean => 'ParamRef' in key || as(key, 'A_Const')?.boolval !== undefined;

function isListed(outline: Outline, key: SortKey): boolean {
  const { query, scope, targets } = outline;
  const use = query.columnOf(key.node, scope);
  if (outline.meaningOf(key) !== key || (use && outline.hasStar && scope.items.length === 1)) return true;
  return (
    targets.some(({ node }) => {
      const other = use && query.columnOf(node, scope);
      return other && other.reference === use.reference && other.column === use.column;
    }) ||
    (query.tokens.parametersIn(key.span).length === 0 &&
      targets.some(({ span }) => query.tokens.slice(span) === query.tokens.slice(key.span)))
  );
}

const aggregatesOf = (outline: Outline): FuncCall[] =>
  outline.aggregatesIn([outline.select.targetList, outline.select.havingClause, outline.select.sortClause]);
const isExtreme = (call: FuncCall): boolean => /^m(in|ax)$/.test(functionName(call));
const isSum = (call: FuncCall): boolean => /^(sum|avg)$/.test(functionName(call));

/** MariaDB prints the BIT that a function returns as digits. It adds up an ENUM, and sorts its MAX, by its numbers. */
function computesOddly(outline: Outline): boolean {
  const { query, scope, targets, select } = outline;
  const uses = (tree: unknown, types: RegExp): boolean =>
    findAll(tree, 'ColumnRef').some(({ fields }) => {
      const use = query.resolve(names(fields), scope);
      return use && types.test(query.table(use.reference.position).relation.column(use.column).bareType);
    });
  const computed = [...targets.map(({ node }) => node).filter((node) => !('ColumnRef' in node)), select.havingClause];
  const byNumber = aggregatesOf(outline)
    .filter((call) => (isExtreme(call) ? select.sortClause : isSum(call) && call.agg_distinct))
    .filter(({ args }) => as(args?.[0], 'ColumnRef'));
  return uses(computed, /^bit$/) || uses(byNumber, /^(enum|set)$/);
}

/** A quotient has more digits within a server than it shows, and what is computed from it keeps them. */
function losesDigits(outline: Outline): boolean {
  const isOnlyShown = (call: FuncCall): boolean =>
    !outline.select.havingClause && outline.targets.some(({ node }) => as(node, 'FuncCall') === call);
  return aggregatesOf(outline)
    .filter((call) => isSum(call) || (isExtreme(call) && !isOnlyShown(call)))
    .some((call) => findAll(call, 'A_Expr').some(({ name }) => builtInName(name) === '/'));
}

/** As in GROUP_CONCAT(DISTINCT a SEPARATOR ';'). */
function hasOption({ query: { tokens } }: Outline, { location }: FuncCall): boolean {
  const inside = tokens.inside(tokens.at(location) + 1);
  return tokens.find(inside, (word) => word === 'separator' || word === 'limit') < inside.to;
}

export function splits(outline: Outline): boolean {
  const { query, select, sortKeys } = outline;
  const keys = [...sortKeys.map(({ node }) => node), ...(select.groupClause ?? [])];
  if (query.routines.has('rownum') || keys.some((node) => hidesPosition(node) || readsLabel(outline, node)))
    return false;
  if (select.distinctClause && !sortKeys.every((key) => isListed(outline, key))) return false;
  return (
    !computesOddly(outline) && !losesDigits(outline) && !aggregatesOf(outline).some((call) => hasOption(outline, call))
  );
}
