import type { Node, RangeVar } from 'libpg-query';
import type { Footprint, TableUse } from './statement.ts';
import { as, findAll, functionName, isOn, type Kind, kindOf, optionsOf, rangeVars, WRITES } from './syntax/tree.ts';

const OPAQUE = new Set<Kind>(['TruncateStmt', 'CallStmt', 'DoStmt', 'RefreshMatViewStmt']);
const SYSTEM_SCHEMAS = ['pg_catalog', 'information_schema'];

function targetsOf(node: Node): (RangeVar | undefined)[] {
  if ('TruncateStmt' in node) return rangeVars(node);
  const copy = as(node, 'CopyStmt');
  if (copy?.is_from) return [copy.relation];
  return WRITES.flatMap((kind) => findAll(node, kind).map(({ relation }) => relation));
}

export function footprintOf(node: Node): Footprint {
  const explain = as(node, 'ExplainStmt');
  const runs = !explain || isOn(optionsOf(explain.options).get('analyze'));
  const targets = new Set(runs ? targetsOf(node) : []);
  const locks = runs && ('LockStmt' in node || findAll(node, 'LockingClause').length > 0);
  const tables = rangeVars(node)
    .filter(({ schemaname = '' }) => !SYSTEM_SCHEMAS.includes(schemaname))
    .map((range): TableUse => {
      const otherwise = locks ? 'lock' : 'read';
      return { name: range.relname ?? '', schema: range.schemaname, access: targets.has(range) ? 'write' : otherwise };
    });
  const functions = runs ? [...new Set(findAll(node, 'FuncCall').map(functionName))] : [];
  return { tables, functions, opaque: OPAQUE.has(kindOf(node)) };
}
