// What a UNION cannot do in the place of a table.

import type { Node, SelectStmt } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import type { Call } from '../call.ts';
import { givenBy, operandOf } from '../routing/operand.ts';
import type { Query, Table } from '../routing/query.ts';
import type { Edits } from '../syntax/template.ts';
import { allAs, as, builtInName, findAll, functionName, lastName, walk } from '../syntax/tree.ts';
import { enumerationRanks } from './enumerations.ts';
import { indexHints } from './syntax/select.ts';
import { jsonEdits, refuseLostTraits } from './traits.ts';

const READS_TEXT = /^(count|concat(_ws)?|group_concat|upper|lower|find_in_set|field)$/;

/** The places where a value is only shown, or compared with text. */
function placesOfText(query: Query, call: Call): Set<Node | undefined> {
  const { node } = query.shape;
  const isText = (other: Node | undefined): boolean => {
    const operand = operandOf(query.tokens, other);
    return operand !== undefined && givenBy(operand, call)?.family === undefined;
  };
  const compared = findAll(node, 'A_Expr').flatMap(({ name, lexpr, rexpr }) => {
    if (!/^(=|<>|!?~~)$/.test(builtInName(name) ?? '')) return [];
    return isText(lexpr) ? [rexpr] : (as(rexpr, 'List')?.items ?? [rexpr]).every(isText) ? [lexpr] : [];
  });
  const isSorted = findAll(node, 'SortBy').length > 0;
  const readsText = (name: string): boolean => READS_TEXT.test(name) || (!isSorted && /^m(in|ax)$/.test(name));
  return new Set([
    ...compared,
    ...findAll(node, 'ResTarget').map(({ val }) => val),
    ...findAll(node, 'NullTest').map(({ arg }) => arg),
    ...findAll(node, 'FuncCall').flatMap((one) => (readsText(functionName(one)) && one.args) || []),
    ...findAll(node, 'SelectStmt').flatMap(({ groupClause, sortClause }) => (sortClause && groupClause) || []),
  ]);
}

/** A UNION turns an ENUM or a SET into text, which sorts and counts differently. */
function refuseEnumerations(
  query: Query,
  tables: readonly Table[],
  call: Call,
  ranked: ReadonlyMap<Node, unknown>,
): void {
  const columns = tables.flatMap(({ relation }) => [...relation.columns.values()]);
  const listed = new Set(columns.filter(({ bareType }) => /^(enum|set)$/.test(bareType)).map(({ name }) => name));
  if (listed.size === 0) return;
  const { node } = query.shape;
  const outputs = findAll(node, 'ResTarget').toReversed();
  for (const { name, val } of outputs) if (name && listed.has(lastName(val))) listed.add(name);
  const numbersOne = ({ targetList, larg }: SelectStmt, key: Node | undefined): boolean => {
    const operand = operandOf(query.tokens, key);
    const position = Number(operand && givenBy(operand, call)?.text);
    // The arms of a UNION give text anyway.
    const shown =
      larg || !position
        ? []
        : allAs(targetList, 'ResTarget')
            .slice(0, position)
            .map(({ val }) => lastName(val));
    return shown.includes('*') || listed.has(shown.at(-1) ?? '');
  };
  let isMisused = findAll(node, 'SelectStmt').some((select) =>
    (select.sortClause?.map((key) => as(key, 'SortBy')?.node) ?? select.groupClause)?.some(
      (key) => !(key && ranked.has(key)) && numbersOne(select, key),
    ),
  );
  const harmless = placesOfText(query, call);
  walk(node, (one) => {
    isMisused ||= listed.has(lastName(one)) && !harmless.has(one) && !ranked.has(one);
  });
  if (!isMisused) return;
  throw unsupported(
    'this query cannot sort or compute with an ENUM or SET column of several shards',
    'Use CONCAT(column) for its text or FIELD(column, …) for its order, or name one shard.',
  );
}

export function standInEdits(query: Query, tables: readonly Table[], call: Call): Edits {
  const ranks = enumerationRanks(query, tables, call);
  refuseEnumerations(query, tables, call, ranks);
  refuseLostTraits(query, tables, call);
  const hints = tables.flatMap(({ range }) => indexHints.get(range) ?? []);
  const texts = [...hints.map((span) => [span, ''] as const), ...ranks.values(), ...jsonEdits(query, tables)];
  return new Map(texts.map(([{ from, to }, text]) => [from, { to, pieces: [text] }]));
}
