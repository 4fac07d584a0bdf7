// A sealed column may stand only in the places that this file knows. Any other mention is refused.
import type { A_Expr, ColumnRef, FuncCall, Node, SubLink } from 'libpg-query';
import type { Template } from '../../sql/syntax/template.ts';
import type { Span } from '../../sql/syntax/tokens.ts';
import { allAs, as, builtInName, names, walk } from '../../sql/syntax/tree.ts';
import { type LiveForm, type LogicalColumn, storeAlike } from '../logical-table.ts';
import { constantOf } from './constant.ts';
import type { Draft, Input } from './draft.ts';
import { rewriteQuery } from './query.ts';
import { type Field, fieldSql, type Item, refuseSealed, resolve, type Scope, spanOf } from './scope.ts';

const WHAT_WORKS = 'Select it, or test it with =, <>, IN, IS NULL or LIKE. Do the rest in the application.';
const EQUALITIES = new Map<string | undefined, Input['use']>([
  ...['OP', 'IN', 'DISTINCT', 'NOT_DISTINCT'].map((kind) => [`AEXPR_${kind}`, 'seek'] as const),
  ...['OP_ANY', 'OP_ALL'].map((kind) => [`AEXPR_${kind}`, 'seekAny'] as const),
]);

/** A mention of a sealed column. */
export interface Mention {
  column: LogicalColumn;
  field: Field;
  span: Span;
}

export function mentionOf(draft: Draft, node: Node | undefined, scope: Scope): Mention | undefined {
  const cast = as(node, 'TypeCast');
  const reference = as(cast?.arg ?? node, 'ColumnRef');
  const field = reference && resolve(draft, reference, scope).field;
  if (!reference || !field?.sealed) return undefined;
  const { typeName } = cast ?? {};
  const keepsValue =
    builtInName(typeName?.names) === 'text' && !typeName?.arrayBounds && /text|varchar/.test(field.sealed.type.kind);
  return cast && !keepsValue ? undefined : { column: field.sealed, field, span: spanOf(draft, reference) };
}

export function useForm(draft: Draft, { field, span }: Mention, scope: Scope, form: LiveForm): void {
  if (field.stored) draft.replace(span, [fieldSql(draft, field, scope, form)]);
}

function lookupForm({ column, field }: Mention, { isGrouped }: Scope): LiveForm {
  if (column.read.cipher?.deterministic && (isGrouped || !field.stored)) return column.read;
  if (field.stored && column.lookup) return column.lookup;
  throw field.stored
    ? column.refusal('is stored differently each time, so it cannot be compared', 'Give it an assisted-query column.')
    : column.refusal('cannot be compared outside the subquery that reads it', 'Move the condition into the subquery.');
}

const isExact = (draft: Draft, { physical }: LiveForm): boolean => !physical || draft.engine.comparesBytes(physical);

/** For DISTINCT, GROUP BY and their kin, in which the database compares the stored text with itself. */
export function requireComparable(draft: Draft, column: LogicalColumn, what: string, form = column.read): void {
  if (!form.cipher?.deterministic) {
    throw column.refusal(`is stored differently each time, so ${what} cannot use it`, 'Do that in the application.');
  }
  if (!isExact(draft, form)) {
    throw column.refusal(
      `cannot be used in ${what}, as "${form.column}" ignores letter case`,
      'Give that column a binary collation.',
    );
  }
}

function requireAlike(
  draft: Draft,
  a: LogicalColumn,
  b: LogicalColumn,
  formOf: (one: LogicalColumn) => LiveForm,
): void {
  for (const column of [a, b]) requireComparable(draft, column, 'a join', formOf(column));
  if (storeAlike(a, b, formOf)) return;
  throw a.refusal(`is not stored as "${b.table}.${b.name}" is`, 'Give both columns one type, algorithm and key.');
}

function rewriteJoin(draft: Draft, left: Mention, right: Mention, scope: Scope): void {
  const areStored = left.field.stored && right.field.stored;
  const formOf = (column: LogicalColumn): LiveForm => (areStored && column.lookup) || column.read;
  requireAlike(draft, left.column, right.column, formOf);
  for (const mention of [left, right]) useForm(draft, mention, scope, formOf(mention.column));
}

function rewriteLookup(
  draft: Draft,
  mention: Mention,
  values: readonly (Node | undefined)[],
  use: Input['use'],
  scope: Scope,
): void {
  const [{ column }, form] = [mention, lookupForm(mention, scope)];
  for (const node of values) {
    const constant = constantOf(draft.tokens, node);
    if (!constant) throw column.refusal('can be compared with literals and parameters only', 'Read the value first.');
    const slot = draft.slot({ column, constant, use }, form);
    draft.replace(constant.span, isExact(draft, form) ? slot : draft.engine.asBytes(slot));
  }
  useForm(draft, mention, scope, form);
}

function rewriteEquality(draft: Draft, { kind, name, lexpr, rexpr }: A_Expr, scope: Scope): boolean {
  const use = EQUALITIES.get(kind);
  if (!use || !/^(=|<>|!=|<=>)$/.test(builtInName(name) ?? '')) return false;
  const left = mentionOf(draft, lexpr, scope);
  const right = use === 'seek' ? mentionOf(draft, rexpr, scope) : undefined;
  if (left && right) rewriteJoin(draft, left, right, scope);
  else if (left) rewriteLookup(draft, left, as(rexpr, 'List')?.items ?? [rexpr], use, scope);
  else if (right) rewriteLookup(draft, right, [lexpr], use, scope);
  return (left ?? right) !== undefined;
}

function rewriteCount(draft: Draft, call: FuncCall, scope: Scope): boolean {
  const { funcname, args = [], agg_distinct, ...rest } = call;
  if (builtInName(funcname) !== 'count' || args.length !== 1) return false;
  const reference = as(args[0], 'ColumnRef');
  const mention = mentionOf(draft, args[0], scope);
  if (mention) {
    const form = agg_distinct ? lookupForm(mention, scope) : mention.column.read;
    if (agg_distinct) requireComparable(draft, mention.column, 'DISTINCT', form);
    useForm(draft, mention, scope, form);
  } else if (agg_distinct || !reference || !resolve(draft, reference, scope).row) return false;
  rewriteExpression(draft, rest, scope);
  return true;
}

function rewriteSubLink(draft: Draft, { subLinkType, testexpr, operName, subselect }: SubLink, scope: Scope): void {
  const outputs = rewriteQuery(draft, subselect, scope);
  if (subLinkType === 'EXISTS_SUBLINK') return;
  const [mention, sealed] = [mentionOf(draft, testexpr, scope), outputs[0]?.sealed];
  if (mention && sealed && /^(=|<>)$/.test(builtInName(operName) ?? '=')) {
    requireAlike(draft, mention.column, sealed, ({ read }) => read);
    useForm(draft, mention, scope, mention.column.read);
    return;
  }
  refuseSealed(outputs, 'cannot be the value of a subquery here', 'Read the value first, or use a join or EXISTS.');
  rewriteExpression(draft, testexpr, scope);
}

/** The columns of a table, under their logical names. */
export function logicalList(draft: Draft, fields: readonly Field[], scope: Scope, labels = true): string {
  const { syntax } = draft;
  const one = (field: Field): string => {
    if (field.stored) draft.mentioned.add(field.stored);
    const label = field.stored && labels ? ` AS ${syntax.quoteName(field.stored.label)}` : '';
    return fieldSql(draft, field, scope) + label;
  };
  return fields.map(one).join(', ');
}

function wholeRow(draft: Draft, row: Item, scope: Scope, isSpread: boolean): Template | undefined {
  refuseSealed(row.fields, 'would be ciphertext in a whole row', 'Name the columns.');
  if (!row.table) return undefined;
  if (isSpread) return [logicalList(draft, row.fields, scope, false)];
  // The row of the other side of an outer join is NULL, and not a row of NULLs.
  const [name, list] = [draft.syntax.quoteName(row.alias ?? ''), logicalList(draft, row.fields, scope)];
  const exists = `${name}.* IS DISTINCT FROM NULL`;
  return [`(SELECT ral_row AS ${name} FROM (SELECT ${list} WHERE ${exists}) AS ral_row)`];
}

function rewriteReference(draft: Draft, reference: ColumnRef, scope: Scope, isSpread = false): void {
  const { field, row } = resolve(draft, reference, scope);
  if (field?.sealed) throw field.sealed.refusal('cannot be used in this way', WHAT_WORKS);
  const pieces = row && wholeRow(draft, row, scope, isSpread);
  if (pieces) draft.replace(spanOf(draft, reference), pieces);
  if (!field?.stored || draft.syntax.fold(field.stored.read.column) === field.name) return;
  draft.replace(spanOf(draft, reference), [fieldSql(draft, field, scope)]);
}

/** Returns whether the node is done with. */
function rewriteKnown(draft: Draft, node: Node, scope: Scope): boolean {
  const [operation, call, test] = [as(node, 'A_Expr'), as(node, 'FuncCall'), as(node, 'NullTest')];
  if (operation) return rewriteEquality(draft, operation, scope);
  if (call) return rewriteCount(draft, call, scope);
  const mention = test && mentionOf(draft, test.arg, scope);
  if (mention) useForm(draft, mention, scope, mention.column.read);
  return mention !== undefined;
}

export function rewriteExpression(draft: Draft, tree: unknown, scope: Scope): void {
  const spread = new Set<ColumnRef>();
  walk(tree, (node) => {
    for (const one of allAs(as(node, 'RowExpr')?.args, 'ColumnRef'))
      if (names(one.fields).at(-1) === '*') spread.add(one);
    if ('ColumnRef' in node) rewriteReference(draft, node.ColumnRef, scope, spread.has(node.ColumnRef));
    else if ('SubLink' in node) rewriteSubLink(draft, node.SubLink, scope);
    else if ('SelectStmt' in node)
      refuseSealed(rewriteQuery(draft, node, scope), 'cannot be used in this way', WHAT_WORKS);
    else return !rewriteKnown(draft, node, scope);
    return false;
  });
}
