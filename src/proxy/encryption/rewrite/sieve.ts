// LIKE on digests finds too many rows, so the proxy tests each again. That is exact only where rows reach it one by one.

import type { Node, SelectStmt } from 'libpg-query';
import { clausesAfter } from '../../sql/syntax/clauses.ts';
import type { Span } from '../../sql/syntax/tokens.ts';
import { allAs, as, builtInName, conjuncts, findAll, functionName } from '../../sql/syntax/tree.ts';
import type { LogicalColumn } from '../logical-table.ts';
import { type Constant, constantOf } from './constant.ts';
import type { Draft, Input } from './draft.ts';
import { type Mention, mentionOf, useForm } from './expression.ts';
import { targetSpans } from './outputs.ts';
import { fieldSql, type Scope } from './scope.ts';

function constant(draft: Draft, node: Node | undefined, column: LogicalColumn, what: string): Constant | undefined {
  const found = constantOf(draft.tokens, node);
  if (found || !node) return found;
  throw column.refusal(`can be matched only where ${what} is a literal or a parameter`, 'Compute it first.');
}

function narrow(draft: Draft, mention: Mention, pattern: Node | undefined, scope: Scope): Input {
  const { column, field } = mention;
  if (!column.like || !field.stored || !column.read.cipher?.decrypt || !/text|varchar/.test(column.type.kind)) {
    throw column.refusal(
      'cannot be matched with LIKE',
      'That takes a text or varchar column of a table, with a like-query column and a cipher that decrypts.',
    );
  }
  const call = as(pattern, 'FuncCall');
  const [text, mark] = builtInName(call?.funcname) === 'like_escape' ? (call?.args ?? []) : [pattern];
  const given = constant(draft, text, column, 'the pattern') as Constant;
  const input: Input = { column, constant: given, use: 'match', escape: constant(draft, mark, column, 'the escape') };
  draft.replace(given.span, draft.slot(input, column.like));
  useForm(draft, mention, scope, column.like);
  return input;
}

function takeOverLimit(draft: Draft, select: SelectStmt, column: LogicalColumn, after: number): void {
  const { limit, offset, fetch } = clausesAfter(draft.tokens, after);
  for (const span of [limit, offset, fetch]) if (span) draft.replace({ from: span.from - 1, to: span.to }, []);
  Object.assign(draft.sieve ?? {}, {
    limit: constant(draft, select.limitCount, column, 'the limit'),
    offset: constant(draft, select.limitOffset, column, 'the offset'),
  });
}

/** Takes the LIKEs on sealed columns out of a whole statement's WHERE, and gives the other conditions. */
export function siftLikes(
  draft: Draft,
  select: SelectStmt,
  scope: Scope,
  aggregates: (tree: unknown) => boolean,
): Node[] {
  const found: { mention: Mention; input: Input }[] = [];
  const others = conjuncts(select.whereClause).filter((node) => {
    const { kind, name, lexpr, rexpr } = as(node, 'A_Expr') ?? {};
    const mention = kind === 'AEXPR_LIKE' && builtInName(name) === '~~' ? mentionOf(draft, lexpr, scope) : undefined;
    if (mention) found.push({ mention, input: narrow(draft, mention, rexpr, scope) });
    return !mention;
  });
  const column = found[0]?.mention.column;
  if (!column) return others;
  const { targetList, sortClause, distinctClause, groupClause, havingClause, lockingClause, limitOption } = select;
  const computed = [targetList, sortClause];
  const numbersRows =
    findAll(computed, 'FuncCall').some(({ over }) => over) ||
    findAll(select, 'FuncCall').some((call) => functionName(call) === 'rownum');
  const combinesRows = distinctClause ?? groupClause ?? havingClause ?? (numbersRows || aggregates(computed));
  if (combinesRows || lockingClause || !targetList || limitOption === 'LIMIT_OPTION_WITH_TIES') {
    throw column.refusal(
      'cannot be matched with LIKE in a query that groups, counts or locks rows',
      'Select the keys first.',
    );
  }
  if (draft.isSpecimen) return others;
  const last = targetSpans(draft, allAs(targetList, 'ResTarget')).at(-1) as Span;
  draft.append(
    last,
    found.map(({ mention }, at) => `, ${fieldSql(draft, mention.field, scope)} AS ral_like_${at}`),
  );
  draft.sieve = { patterns: found.map(({ input }) => input) };
  takeOverLimit(draft, select, column, last.to);
  return others;
}
