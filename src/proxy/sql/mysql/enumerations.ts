// A UNION turns an ENUM or a SET into text. To sort by one, its number is worked out from that text again.

import type { Node, SelectStmt } from 'libpg-query';
import { quoteName, stringLiteral } from '../../../database/mysql/sql.ts';
import { tokenize, unescaped } from '../../../database/mysql/tokens.ts';
import { holdsRawBytes } from '../../wire/mysql/text.ts';
import type { Call } from '../call.ts';
import { groupedColumn } from '../read/gather.ts';
import type { Query, Table } from '../routing/query.ts';
import type { ColumnUse, Scope } from '../routing/references.ts';
import type { Column } from '../routing/relation.ts';
import type { Span } from '../syntax/tokens.ts';
import { allAs, as, findAll, names, walk } from '../syntax/tree.ts';

function numberOf({ type, bareType }: Column, column: string): string | undefined {
  // The catalog prints a character that it lacks as a question mark.
  if (!/^(enum|set)$/.test(bareType) || type.includes('?') || holdsRawBytes(type)) return undefined;
  const members = tokenize(type).flatMap(({ text }) =>
    text.startsWith("'") ? [stringLiteral('utf8mb4', Buffer.from(unescaped(text)))] : [],
  );
  if (bareType === 'set')
    return `(${members.map((member, at) => `(FIND_IN_SET(${member}, ${column}) > 0) << ${at}`).join(' | ')})`;
  return `IF(${column} IS NULL, NULL, FIELD(${column}, ${members.join(', ')}))`;
}

/** In ORDER BY, a label comes before a column. */
function sortedColumn(query: Query, select: SelectStmt, key: Node, call: Call): ColumnUse | undefined {
  const [label, ...more] = names(as(key, 'ColumnRef')?.fields);
  const targets = label === undefined || more.length > 0 ? [] : allAs(select.targetList, 'ResTarget');
  const target = targets.find(({ name }) => name === label);
  if (target) return query.columnOf(target.val, query.references.scopes.get(select) as Scope);
  return groupedColumn(query, select, key, call);
}

/** The sort keys of a SELECT and of its windows and aggregates, each with the column that it is, if any. */
function sortKeys(query: Query, select: SelectStmt, call: Call): [Node, ColumnUse | undefined][] {
  const own = allAs(select.sortClause, 'SortBy').map(({ node }) => node as Node);
  const keys = own.map((key): [Node, ColumnUse | undefined] => [key, sortedColumn(query, select, key, call)]);
  walk([select.targetList, select.windowClause], (node) => {
    const key = as(node, 'SortBy')?.node;
    if (key) keys.push([key, query.columnOf(key, query.references.scopes.get(select) as Scope)]);
    return !('SubLink' in node);
  });
  return keys;
}

/** For each key that sorts by such a column of these tables, a place in the statement and its new text. */
export function enumerationRanks(query: Query, tables: readonly Table[], call: Call): Map<Node, [Span, string]> {
  const { tokens, references } = query;
  const rankOf = (use: ColumnUse | undefined): string | undefined => {
    const table = tables.find((one) => one === use?.reference);
    if (!use || !table) return undefined;
    const path = [table.range.alias?.aliasname ?? table.relation.name.table, use.column].map(quoteName).join('.');
    return numberOf(table.relation.column(use.column), path);
  };
  const startOf = (key: Node): number => tokens.at((as(key, 'ColumnRef') ?? as(key, 'A_Const'))?.location);
  const selects = findAll(query.shape.node, 'SelectStmt').filter((one) => !one.larg && references.scopes.has(one));
  const ranks = new Map<Node, [Span, string]>();
  for (const [key, use] of selects.flatMap((select) => sortKeys(query, select, call))) {
    const rank = rankOf(use);
    if (!rank) continue;
    const from = startOf(key);
    ranks.set(key, ['ColumnRef' in key ? tokens.name(from) : { from, to: from + 1 }, rank]);
  }
  // Without an ORDER BY, MariaDB sorts by the keys of the groups. The rank goes in front of its key.
  const grouped = selects.flatMap((select) =>
    select.sortClause
      ? []
      : (select.groupClause ?? []).map((key) => [key, groupedColumn(query, select, key, call)] as const),
  );
  for (const [key, use] of grouped) {
    const rank = rankOf(use);
    if (!rank) continue;
    const from = startOf(key) - 1;
    if (/^(by|,)$/i.test(tokens.raw(from))) ranks.set(key, [{ from, to: from + 1 }, `${tokens.raw(from)} ${rank},`]);
  }
  return ranks;
}
