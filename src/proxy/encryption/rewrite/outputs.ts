// Select lists and RETURNING.

import type { ColumnRef, Node, ResTarget } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import { clausesAfter } from '../../sql/syntax/clauses.ts';
import type { Span } from '../../sql/syntax/tokens.ts';
import { allAs, as, findAll, functionName, names } from '../../sql/syntax/tree.ts';
import { withoutLiterals } from '../conceal.ts';
import { nameAt } from '../names.ts';
import type { Draft } from './draft.ts';
import { logicalList, mentionOf, rewriteExpression, useForm } from './expression.ts';
import { rewriteQuery } from './query.ts';
import { type Field, fieldSql, findItem, type Output, refuseSealed, type Scope, spanOf, UNKNOWN } from './scope.ts';

const MAX_LABEL_LENGTH = 64;

export function targetSpans({ tokens }: Draft, targets: readonly ResTarget[]): Span[] {
  const from = tokens.at(targets[0]?.location);
  const span = { from, to: clausesAfter(tokens, from).first };
  return tokens.split({ from, to: tokens.find(span, (word) => word === 'into') });
}

/** What names a result column that has no alias, as far as a column can be meant by that name. */
function namer(node: Node | undefined): Node | undefined {
  const inner = as(node, 'TypeCast')?.arg ?? as(node, 'CollateClause')?.arg ?? as(node, 'CaseExpr')?.defresult;
  return inner ? namer(inner) : node;
}

function nameOf(node: Node | undefined): string {
  const [reference, call] = [as(namer(node), 'ColumnRef'), as(namer(node), 'FuncCall')];
  return call ? functionName(call) : (names(reference?.fields).findLast((name) => name !== '*') ?? '');
}

function mergedSql(draft: Draft, field: Field, scope: Scope): string {
  if (!field.merges) return fieldSql(draft, field, scope);
  if (scope.fields.filter(({ name }) => name === field.name).length === 1) return draft.syntax.quoteName(field.name);
  const { jointype, left, right } = field.merges;
  const [ours, theirs] = [left, right].map((side) => mergedSql(draft, side, scope));
  if (jointype === 'JOIN_FULL') return `COALESCE(${ours}, ${theirs})`;
  return (jointype === 'JOIN_RIGHT' ? theirs : ours) as string;
}

/** Physical columns come and go, so a star never reaches a table that has encrypted ones. */
function starSql(draft: Draft, fields: readonly Field[], scope: Scope): string {
  const { syntax } = draft;
  const parts = fields.flatMap((field) => {
    const { item, name } = field;
    if (field.merges) return `${mergedSql(draft, field, scope)} AS ${syntax.quoteName(field.spelled ?? name)}`;
    const isWhole =
      !item.table && item.alias !== undefined && item.fields.every((one) => one.invisible || fields.includes(one));
    if (isWhole)
      return field === item.fields.find((one) => !one.invisible) ? `${syntax.quoteName(item.alias ?? '')}.*` : [];
    if (name !== UNKNOWN && name !== '') return logicalList(draft, [field], scope);
    throw unsupported('the proxy cannot tell which columns * stands for here', 'Name the columns.');
  });
  return parts.join(', ');
}

function rewriteStar(draft: Draft, star: ColumnRef, scope: Scope, short: Span | undefined): readonly Output[] {
  const alias = names(star.fields).at(-2);
  const fields = (alias === undefined ? scope : findItem(scope, alias))?.fields.filter(({ invisible }) => !invisible);
  if (!fields) {
    const table = scope.items.find((item) => item.table)?.table;
    if (table) throw unsupported(`"${alias}" may or may not be a row of "${table.name}"`, 'Name the columns.');
    return [{ name: UNKNOWN }];
  }
  if (alias === undefined ? scope.items.some(({ table }) => table) : fields[0]?.item.table) {
    const list = starSql(draft, fields, scope);
    draft.replace(short ?? spanOf(draft, star), [short ? `SELECT ${list} FROM` : list]);
  }
  return fields.map(({ name, spelled, sealed }) => ({ name, spelled, sealed }));
}

function rewriteValue(draft: Draft, node: Node | undefined, scope: Scope): Output {
  const link = as(node, 'SubLink');
  if (link?.subLinkType === 'EXPR_SUBLINK') return rewriteQuery(draft, link.subselect, scope)[0] ?? { name: '' };
  const mention = as(node, 'ColumnRef') && mentionOf(draft, node, scope);
  if (mention) useForm(draft, mention, scope, mention.column.read);
  else rewriteExpression(draft, node, scope);
  return { name: nameOf(node), sealed: mention?.column, isNull: as(node, 'A_Const')?.isnull };
}

/** The name that the result column would have had, if an edit has changed it. */
function lostLabel(draft: Draft, { name, val, location }: ResTarget, span: () => Span): string | undefined {
  const { tokens, syntax, edits } = draft;
  const isEdited = (reference: ColumnRef): boolean => edits.has(tokens.at(reference.location));
  if (name !== undefined || location === undefined || !findAll(val, 'ColumnRef').some(isEdited)) return undefined;
  const isMySql = syntax.engine === 'MySQL';
  const reference = as(isMySql ? val : namer(val), 'ColumnRef');
  if (reference) {
    const isNamer = isEdited(reference) && nameOf(val) === names(reference.fields).at(-1);
    return isNamer ? syntax.quoteName(nameAt(tokens, spanOf(draft, reference).to - 1)) : undefined;
  }
  // MySQL names a column after its text. The literals there are those of whoever first sent this shape.
  return isMySql
    ? syntax.quoteName(withoutLiterals(tokens.slice(span()), syntax).slice(0, MAX_LABEL_LENGTH).trimEnd())
    : undefined;
}

/** `short` is the word TABLE, where the statement has that for SELECT * FROM. */
export function rewriteOutputs(draft: Draft, nodes: readonly Node[] | undefined, scope: Scope, short?: Span): Output[] {
  const targets = allAs(nodes, 'ResTarget');
  let spans: Span[] | undefined;
  const outputs = targets.flatMap((target, at) => {
    const reference = as(target.val, 'ColumnRef');
    if (reference && names(reference.fields).at(-1) === '*') return rewriteStar(draft, reference, scope, short);
    const output = rewriteValue(draft, target.val, scope);
    const span = (): Span => {
      spans ??= targetSpans(draft, targets);
      return spans[at] as Span;
    };
    const label = lostLabel(draft, target, span);
    if (label) draft.append(span(), [` AS ${label}`]);
    const isSpread =
      names(as(target.val, 'A_Indirection')?.indirection).at(-1) === '*' && findAll(target.val, 'A_Star').length > 0;
    return isSpread ? { name: UNKNOWN } : { ...output, name: target.name ?? output.name };
  });
  if (outputs.some(({ name }) => name === UNKNOWN)) {
    refuseSealed(outputs, 'cannot be selected beside a * whose columns are not known', 'Name the columns.');
  }
  return outputs;
}
