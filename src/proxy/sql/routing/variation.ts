import { findAll, functionName } from '../syntax/tree.ts';
import type { Query } from './query.ts';

/** Whether a part of a statement may give different values on different sources. */
export function varies(query: Query, tree: unknown, exceptClock = false): boolean {
  const { clock, local } = query.dialect.functions;
  const called = findAll(tree, 'FuncCall').map(functionName);
  const values = findAll(tree, 'SQLValueFunction').map(({ op = '' }) => op);
  if (called.some((name) => local.test(name)) || values.some((op) => !/TIME|DATE|CATALOG/.test(op))) return true;
  if (!exceptClock && (called.some((name) => clock.test(name)) || values.length > 0)) return true;
  return query.calls(tree, ({ builtIn, volatile, immutable }) => (builtIn ? volatile : !immutable));
}
