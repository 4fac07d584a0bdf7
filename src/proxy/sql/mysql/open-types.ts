// A server describes a statement before it knows the types of its parameters and variables, and may then run it with others.

import type { Definition } from '../../wire/mysql/fields.ts';
import type { Query } from '../routing/query.ts';
import { as, findAll, functionName, walk } from '../syntax/tree.ts';

const takesValues = (tree: unknown): boolean =>
  findAll(tree, 'ParamRef').length > 0 || findAll(tree, 'FuncCall').some((call) => /^[@:]/.test(functionName(call)));

/** Whether a subquery, or an arm of a UNION, makes a column of such a value. */
function passesValuesUp({ shape }: Query): boolean {
  const outermost = new Set<unknown>(as(shape.node, 'SelectStmt')?.targetList);
  let found = false;
  walk(shape.node, (node) => {
    found ||= (('ResTarget' in node && !outermost.has(node)) || 'valuesLists' in node) && takesValues(node);
  });
  return found;
}

/** Whether a column, which comes of one of the `expressions`, will have the type that it is described with. */
export function keepsType(query: Query, { realName }: Definition, expressions: unknown): boolean {
  return (realName !== '' || !takesValues(expressions)) && !passesValuesUp(query);
}
