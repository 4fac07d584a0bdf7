import type { Node, RangeVar } from 'libpg-query';

import type { Span, Tokens } from './tokens.ts';
import { as } from './tree.ts';

const CLAUSES = ['from', 'where', 'group', 'having', 'window', 'order', 'limit', 'offset', 'fetch', 'for'] as const;
const ENDS = new Set<string>([...CLAUSES, 'union', 'intersect', 'except', 'returning', 'into', ')']);

type ClauseName = (typeof CLAUSES)[number];
/** `first` is the token that starts the first of them. */
export type Clauses = Partial<Record<ClauseName, Span>> & { first: number };

/** The token that starts the next clause or ends the query. */
function nextClause(tokens: Tokens, from: number): number {
  return tokens.find({ from, to: tokens.all.to }, (word, token) => {
    if (word === 'on') return tokens.word(token + 1) === 'conflict';
    if (!ENDS.has(word)) return false;
    const before = tokens.word(token - 1);
    if (word === 'from') return !(before === 'distinct' && /^(is|not)$/.test(tokens.word(token - 2)));
    if (word === 'group') return tokens.word(token + 1) === 'by';
    return word !== 'for' || tokens.raw(token + 1) !== '(';
  });
}

/** The clauses after a token, each without its first word. */
export function clausesAfter(tokens: Tokens, start: number): Clauses {
  const first = nextClause(tokens, start);
  const clauses: Partial<Record<ClauseName, Span>> = {};
  for (let token = first; token < tokens.all.to; ) {
    const name = CLAUSES.find((clause) => clause === tokens.word(token));
    if (!name) break;
    const to = nextClause(tokens, token + 1);
    // ROWS FROM goes on with its clause, as does a second FOR UPDATE.
    clauses[name] = { from: clauses[name]?.from ?? token + 1, to };
    token = to;
  }
  return { ...clauses, first };
}

function splitAtAnd(tokens: Tokens, { from, to }: Span): Span[] {
  const spans: Span[] = [];
  let [start, cases, betweens] = [from, 0, 0];
  for (let token = from; token < to; token = tokens.after(token)) {
    const word = tokens.keyword(token);
    cases += Number(word === 'case') - Number(word === 'end');
    if (cases > 0) continue;
    if (word === 'between') betweens++;
    if (word !== 'and') continue;
    if (betweens > 0) betweens--;
    else {
      spans.push({ from: start, to: token });
      start = token + 1;
    }
  }
  return [...spans, { from: start, to }];
}

/** The parts of the WHERE that follows a table, where its text and its tree agree on them. */
export function whereConjuncts(tokens: Tokens, range: RangeVar, where: Node): { node: Node; span: Span }[] {
  const span = clausesAfter(tokens, tokens.at(range.location)).where;
  if (!span) return [];
  const logic = as(where, 'BoolExpr');
  const [nodes, spans] = [logic?.boolop === 'AND_EXPR' ? (logic.args ?? []) : [], splitAtAnd(tokens, span)];
  if (nodes.length !== spans.length) return [{ node: where, span }];
  return nodes.map((node, at) => ({ node, span: spans[at] as Span }));
}
