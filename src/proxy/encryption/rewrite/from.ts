import type { Alias, JoinExpr, Node, RangeVar } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import { as, findAll, functionName, names } from '../../sql/syntax/tree.ts';
import type { Draft } from './draft.ts';
import { rewriteExpression } from './expression.ts';
import { rewriteQuery } from './query.ts';
import { type Field, type Item, itemOf, type Output, refuseSealed, type Scope, UNKNOWN } from './scope.ts';

type Entries = Pick<Scope, 'items' | 'fields'>;

export const entryOf = (item: Item): Entries => ({ items: [item], fields: item.fields });

export function within(scope: Scope, ...entries: Entries[]): Scope {
  const all = [scope, ...entries];
  return { ...scope, items: all.flatMap(({ items }) => items), fields: all.flatMap(({ fields }) => fields) };
}

/** As a list of column names after an alias leaves them. */
export function renamed(outputs: readonly Output[], colnames: readonly Node[] | undefined): Output[] {
  const given = names(colnames);
  if (outputs.some(({ name }) => name === UNKNOWN)) return [...given.map((name) => ({ name })), { name: UNKNOWN }];
  return outputs.map((output, at) => (given[at] === undefined ? output : { sealed: output.sealed, name: given[at] }));
}

export function tableItem(draft: Draft, range: RangeVar, scope?: Scope): Item {
  const alias = range.alias?.aliasname ?? range.relname;
  const query = range.schemaname ? undefined : scope?.queries.get(range.relname ?? '');
  const { relation, table } = draft.source(range) ?? {};
  if (table && !query && range.alias?.colnames) {
    throw unsupported(`the columns of "${table.name}" cannot be renamed by position`, 'Rename them in a subquery.');
  }
  const columns = table?.columns ?? [...(relation?.columns.keys() ?? [UNKNOWN])];
  const described = (name: string): Output => {
    const { spelled, invisible } = relation?.columns.get(name) ?? {};
    return { name, spelled, invisible };
  };
  const outputs = renamed(query ?? columns.map(described), range.alias?.colnames);
  return itemOf(alias, outputs, query ? undefined : table);
}

function mergedNames({ isNatural, usingClause }: JoinExpr, left: Entries, right: Entries): string[] {
  if (!isNatural) return names(usingClause);
  const physical = ({ fields, items }: Entries): string[] => [
    ...fields.map(({ name }) => name),
    ...items.flatMap(({ table }) => [...(table?.concealed ?? [])]),
  ];
  const [ours, theirs] = [physical(left), physical(right)];
  const isEncrypted = [...left.fields, ...right.fields].some(({ stored, sealed }) => stored ?? sealed);
  if (isEncrypted && [...ours, ...theirs].includes(UNKNOWN)) {
    throw unsupported('NATURAL JOIN might compare an encrypted column here', 'Write the condition with ON.');
  }
  return ours.filter((name) => name !== UNKNOWN && theirs.includes(name));
}

function mergedFields(draft: Draft, join: JoinExpr, left: Entries, right: Entries): Field[] {
  const merged = mergedNames(join, left, right);
  const both = [...left.fields, ...right.fields];
  for (const name of merged) {
    const concealing = [...left.items, ...right.items].find(({ table }) => table?.concealed.has(name))?.table;
    const column = both
      .flatMap((field) => (field.name === name ? (field.stored ?? field.sealed ?? []) : []))
      .find(({ isSealed, read }) => isSealed || draft.syntax.fold(read.column) !== name);
    if (column) throw column.refusal('cannot be joined by USING or NATURAL', 'Write the condition with ON.');
    if (concealing)
      throw unsupported(`the join would compare a stored form in "${concealing.name}"`, 'Write the condition with ON.');
  }
  const made = merged.flatMap((name) => {
    const [ours, theirs] = [left, right].map(({ fields }) => fields.find((field) => field.name === name));
    if (!ours || !theirs) return { name: UNKNOWN, item: itemOf(undefined, []) };
    for (const { stored } of [ours, theirs]) if (stored) draft.mentioned.add(stored);
    return {
      name,
      spelled: ours.spelled,
      item: ours.item,
      merges: { jointype: join.jointype, left: ours, right: theirs },
    };
  });
  // MySQL puts the table that a join preserves first.
  const isSwapped = draft.syntax.engine === 'MySQL' && join.jointype === 'JOIN_RIGHT' && merged.length > 0;
  return [
    ...made,
    ...(isSwapped ? [...right.fields, ...left.fields] : both).filter(({ name }) => !merged.includes(name)),
  ];
}

function joinEntries(draft: Draft, join: JoinExpr, before: Scope): Entries {
  const left = entriesOf(draft, join.larg, before);
  const right = entriesOf(draft, join.rarg, within(before, left));
  const items = [...left.items, ...right.items];
  rewriteExpression(draft, join.quals, { ...before, items, fields: [...left.fields, ...right.fields] });
  const fields = mergedFields(draft, join, left, right);
  if (!join.alias) return { items, fields };
  const table = items.find((item) => item.table)?.table;
  if (table) throw unsupported(`a join with "${table.name}" cannot have an alias`, 'Give its tables aliases instead.');
  return entryOf(aliased(join.alias, fields));
}

function aliased(alias: Alias | undefined, outputs: readonly Output[], fallback?: string): Item {
  if (outputs.some(({ name }) => name === UNKNOWN)) {
    refuseSealed(outputs, "cannot stand beside a function's columns", 'Name the columns.');
  }
  return itemOf(alias?.aliasname ?? fallback, renamed(outputs, alias?.colnames));
}

/** `before` has the entries to its left. */
function entriesOf(draft: Draft, node: Node | undefined, before: Scope): Entries {
  const [range, join, sample] = [as(node, 'RangeVar'), as(node, 'JoinExpr'), as(node, 'RangeTableSample')];
  if (range) return entryOf(tableItem(draft, range, before));
  if (join) return joinEntries(draft, join, before);
  if (sample) {
    rewriteExpression(draft, [sample.args, sample.repeatable], before);
    return entriesOf(draft, sample.relation, before);
  }
  const subselect = as(node, 'RangeSubselect');
  if (subselect) {
    const sight = subselect.lateral ? before : { ...before, items: [], fields: [] };
    return entryOf(aliased(subselect.alias, rewriteQuery(draft, subselect.subquery, sight)));
  }
  rewriteExpression(draft, node, before);
  const [call] = findAll(as(node, 'RangeFunction')?.functions, 'FuncCall');
  const { alias } = Object.values(node ?? {})[0] as { alias?: Alias };
  return entryOf(aliased(alias, [{ name: UNKNOWN }], call && functionName(call)));
}

/** The scope with these entries of FROM added. */
export function withEntries(draft: Draft, nodes: readonly Node[] | undefined, scope: Scope): Scope {
  return (nodes ?? []).reduce((before, node) => within(before, entriesOf(draft, node, before)), scope);
}
