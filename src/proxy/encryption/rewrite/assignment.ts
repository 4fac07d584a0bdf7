// Whatever writes an encrypted column writes all of its forms, or is refused.
import type { Node, ResTarget } from 'libpg-query';
import { joined, type Template } from '../../sql/syntax/template.ts';
import { allAs, as, builtInName } from '../../sql/syntax/tree.ts';
import type { LiveForm, LogicalColumn } from '../logical-table.ts';
import { nameAt } from '../names.ts';
import { type Constant, constantOf, fixed } from './constant.ts';
import type { Draft, Input } from './draft.ts';
import { rewriteExpression } from './expression.ts';
import { fieldSql, findItem, type Item, resolve, type Scope } from './scope.ts';

const ENDS_ASSIGNMENT = new Set([',', ')', 'from', 'where', 'returning', 'order', 'limit']);

type FormValue = (form: LiveForm) => Template;

function storing(draft: Draft, column: LogicalColumn, constant: Constant, use: Input['use'] = 'store'): FormValue {
  const input: Input = { column, constant, use };
  return (form) => draft.slot(input, form);
}

export function storingDefault(draft: Draft, column: LogicalColumn): FormValue {
  return storing(draft, column, fixed({ text: column.default }));
}

export function notConstant(column: LogicalColumn): Error {
  return column.refusal(
    'takes a literal, a parameter, NULL or DEFAULT, as the database cannot encrypt what it computes',
    'Compute the value in the application.',
  );
}

/** `own` are the rows whose forms may be copied: another row's may not be filled yet. */
export function formValue(
  draft: Draft,
  node: Node | undefined,
  column: LogicalColumn,
  scope: Scope,
  own?: Item,
): FormValue {
  if (as(node, 'SetToDefault')) return storingDefault(draft, column);
  const constant = constantOf(draft.tokens, node);
  if (constant) return storing(draft, column, constant);
  const [reference, call] = [as(node, 'ColumnRef'), as(node, 'FuncCall')];
  const field = reference && resolve(draft, reference, scope).field;
  if (field?.stored === column && (field.item === own || field.item.isExcluded)) {
    return (form) => [fieldSql(draft, field, scope, form)];
  }
  // NULL is NULL in every form.
  const choices =
    as(node, 'CoalesceExpr')?.args ?? (/^(coalesce|ifnull)$/.test(builtInName(call?.funcname) ?? '') && call?.args);
  if (!choices) throw notConstant(column);
  const values = choices.map((choice) => {
    const offered = constantOf(draft.tokens, choice);
    return offered ? storing(draft, column, offered, 'offer') : formValue(draft, choice, column, scope, own);
  });
  return (form) => ['COALESCE(', ...joined(values.map((value) => value(form))), ')'];
}

/** MySQL may set the columns of several tables. */
function ownerOf(
  { tokens, syntax }: Draft,
  { name, location }: ResTarget,
  target: Item,
  scope: Scope,
): Item | undefined {
  if (syntax.engine !== 'MySQL') return target;
  const token = tokens.at(location);
  if (tokens.raw(token - 1) === '.') return findItem(scope, nameAt(tokens, token - 2));
  const has = ({ table, fields }: Item): boolean =>
    table?.concealed.has(name ?? '') || fields.some((field) => field.name === name);
  return scope.items.find(has) ?? target;
}

function assignForms(
  draft: Draft,
  { name, val, indirection, location }: ResTarget,
  column: LogicalColumn,
  scope: Scope,
  own: Item,
): void {
  const { tokens, syntax } = draft;
  if (indirection || as(val, 'MultiAssignRef')) throw column.refusal('must be set by itself', `Write SET ${name} = ….`);
  const value = formValue(draft, val, column, scope, own);
  const from = tokens.at(location);
  const to = tokens.find({ from: from + 1, to: tokens.all.to }, (word) => ENDS_ASSIGNMENT.has(word));
  const qualifier = tokens.raw(from - 1) === '.' ? `${tokens.raw(from - 2)}.` : '';
  const sets = column.forms.map((form) => [`${syntax.quoteName(form.column)} = `, ...value(form)]);
  draft.replace({ from, to }, joined(sets, `, ${qualifier}`));
}

export function rewriteAssignments(draft: Draft, nodes: readonly Node[] | undefined, target: Item, scope: Scope): void {
  for (const assignment of allAs(nodes, 'ResTarget')) {
    const { name = '', val, indirection, location } = assignment;
    const item = ownerOf(draft, assignment, target, scope) ?? target;
    if (item.table?.concealed.has(name)) throw item.table.noSuchColumn(name);
    const column = item.table?.encrypted.get(name);
    if (column && !column.isOrdinary) {
      assignForms(draft, assignment, column, scope, item);
      continue;
    }
    const from = draft.tokens.at(location);
    if (column) draft.replace({ from, to: from + 1 }, [draft.syntax.quoteName(column.read.column)]);
    // The source of SET (a, b) = … is in the tree once for each column.
    if ((as(val, 'MultiAssignRef')?.colno ?? 1) === 1) rewriteExpression(draft, [val, indirection], scope);
  }
}
