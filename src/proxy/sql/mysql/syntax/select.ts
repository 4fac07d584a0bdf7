import type { Alias, JoinType, Node, RangeVar, SelectStmt, WithClause } from 'libpg-query';
import type { Span } from '../../syntax/tokens.ts';
import { as } from '../../syntax/tree.ts';
import { factAt } from '../facts.ts';
import { expression } from './expressions.ts';
import { primary, variableName, windowDefinition } from './primaries.ts';
import { type Reader, stringNode } from './reader.ts';

const MODIFIER =
  /^(all|distinct|distinctrow|high_priority|straight_join|sql_(small|big|buffer)_result|sql_(no_)?cache|sql_calc_found_rows)$/;
export const PLAIN: SelectStmt = { op: 'SETOP_NONE', limitOption: 'LIMIT_OPTION_DEFAULT' };

/** A table's USE INDEX and the like, which nothing that stands in for it can have. */
export const indexHints = new WeakMap<RangeVar, Span>();
/** The entries of a select list that the server names after their text, where the proxy will change that text. */
export const namedByText = new WeakMap<Node, Span>();

export function sortList(reader: Reader): Node[] {
  return reader.list(() => {
    const node = expression(reader);
    const sortby_dir = reader.takeAny(/^(asc|desc)$/) === 'desc' ? 'SORTBY_DESC' : 'SORTBY_DEFAULT';
    return { SortBy: { node, sortby_dir, sortby_nulls: 'SORTBY_NULLS_DEFAULT' } };
  });
}

export function target(reader: Reader): Node {
  const { at: from, location, tokens } = reader;
  if (reader.take('*')) return { ResTarget: { val: { ColumnRef: { fields: [{ A_Star: {} }], location } }, location } };
  const val = expression(reader);
  const [span, name] = [{ from, to: reader.at }, reader.alias(true)?.toLowerCase()];
  const node = { ResTarget: { name, val, location } };
  for (let token = from; name === undefined && !('ColumnRef' in val) && token < span.to; token++) {
    if (tokens.word(token) !== 'select' && !factAt(tokens, token)) continue;
    namedByText.set(node, span);
    reader.fix(span);
    break;
  }
  return node;
}

function aliasOf(reader: Reader): { alias?: Alias } {
  const aliasname = reader.alias();
  if (aliasname === undefined) return {};
  if (!reader.is('(')) return { alias: { aliasname } };
  return { alias: { aliasname, colnames: columnList(reader) } };
}

export function columnList(reader: Reader): Node[] {
  return reader.inParentheses(() => reader.list(() => stringNode(reader.column())));
}

function plainTable(reader: Reader): Node {
  const range = { ...reader.table(), ...aliasOf(reader) };
  const from = reader.at;
  while (/^(use|force|ignore)$/.test(reader.peek()) && /^(index|key)$/.test(reader.peek(1))) {
    for (; !reader.take('('); reader.at++) {
      if (reader.isAtEnd) reader.fail();
      reader.tokens.readAs(reader.at, '');
    }
    reader.skipToClose();
    reader.expect(')');
  }
  if (reader.at > from) indexHints.set(range, { from, to: reader.at });
  return { RangeVar: range };
}

function factor(reader: Reader): Node {
  if (reader.is('json_table', '(')) return { RangeFunction: { functions: [primary(reader)], ...aliasOf(reader) } };
  const lateral = reader.peek(1) === '(' && reader.take('lateral');
  if (!reader.is('(')) return plainTable(reader);
  if (reader.startsQuery(reader.at + 1))
    return { RangeSubselect: { lateral, subquery: subquery(reader), ...aliasOf(reader) } };
  return reader
    .inParentheses(() => fromList(reader))
    .reduce((larg, rarg) => ({ JoinExpr: { jointype: 'JOIN_INNER', larg, rarg } }));
}

function joinType(reader: Reader): JoinType | undefined {
  const side = reader.takeAny(/^(left|right)$/);
  if (side) reader.take('outer');
  if (side || reader.takeAny(/^(inner|cross)$/)) reader.expect('join');
  else if (!reader.takeAny(/^(straight_)?join$/)) return undefined;
  return side === 'left' ? 'JOIN_LEFT' : side ? 'JOIN_RIGHT' : 'JOIN_INNER';
}

function joined(reader: Reader): Node {
  for (let larg = factor(reader); ; ) {
    const [isNatural, jointype] = [reader.take('natural'), joinType(reader)];
    if (!jointype) return larg;
    const rarg = factor(reader);
    const quals = !reader.is('on', 'duplicate') && reader.take('on') ? expression(reader) : undefined;
    const usingClause = !quals && reader.take('using') ? columnList(reader) : undefined;
    if (jointype !== 'JOIN_INNER' && !quals && !usingClause && !isNatural) reader.fail();
    larg = { JoinExpr: { jointype, larg, rarg, quals, usingClause, ...(isNatural && { isNatural }) } };
  }
}

export function fromList(reader: Reader): Node[] {
  return reader.list(() => joined(reader));
}

function into(reader: Reader): void {
  if (!reader.take('into')) return;
  for (const raw of reader.list(() => reader.takeAny(/^@[^@]/) ?? reader.fail())) reader.assigns.add(variableName(raw));
}

/** Groups that are sorted or rolled up need all rows in one place. */
function groupList(reader: Reader): Node[] {
  const from = reader.at;
  const content = sortList(reader).map((key) => as(key, 'SortBy')?.node as Node);
  const isSorted = reader.tokens.find({ from, to: reader.at }, (word) => word === 'asc' || word === 'desc') < reader.at;
  return reader.take('with', 'rollup') || isSorted
    ? [{ GroupingSet: { kind: 'GROUPING_SET_ROLLUP', content } }]
    : content;
}

function namedWindow(reader: Reader): Node {
  reader.name();
  reader.expect('as');
  return { WindowDef: windowDefinition(reader) };
}

function specification(reader: Reader): SelectStmt {
  reader.expect('select');
  const select = { ...PLAIN };
  for (let word = reader.takeAny(MODIFIER); word; word = reader.takeAny(MODIFIER)) {
    if (word.startsWith('distinct')) select.distinctClause = [{} as Node];
    if (word === 'sql_calc_found_rows') reader.assigns.add('found_rows');
  }
  select.targetList = reader.list(() => target(reader));
  into(reader);
  if (reader.take('from') && !reader.take('dual')) select.fromClause = fromList(reader);
  if (reader.take('where')) select.whereClause = expression(reader);
  if (reader.take('group', 'by')) select.groupClause = groupList(reader);
  if (reader.take('having')) select.havingClause = expression(reader);
  if (reader.take('window')) select.windowClause = reader.list(() => namedWindow(reader));
  return select;
}

type Cut = Pick<SelectStmt, 'sortClause' | 'limitCount' | 'limitOffset' | 'limitOption'>;

/** MariaDB also has the standard's OFFSET … FETCH. */
function fetchClause(reader: Reader): Cut {
  const cut: Cut = {};
  if (reader.take('offset')) cut.limitOffset = primary(reader);
  reader.takeAny(/^rows?$/);
  if (!reader.take('fetch')) return cut;
  reader.takeAny(/^(first|next)$/);
  cut.limitCount = /^rows?$/.test(reader.peek()) ? { A_Const: { ival: { ival: 1 }, location: -1 } } : primary(reader);
  reader.takeAny(/^rows?$/);
  if (reader.take('with', 'ties')) cut.limitOption = 'LIMIT_OPTION_WITH_TIES';
  else reader.expect('only');
  return cut;
}

export function orderAndLimit(reader: Reader): Cut {
  const order = reader.take('order', 'by') ? { sortClause: sortList(reader) } : {};
  if (/^(offset|fetch)$/.test(reader.peek())) return { ...order, ...fetchClause(reader) };
  if (!reader.take('limit')) return order;
  const first = primary(reader);
  if (reader.take(',')) return { ...order, limitOffset: first, limitCount: primary(reader) };
  return { ...order, limitCount: first, ...(reader.take('offset') && { limitOffset: primary(reader) }) };
}

function locking(reader: Reader): Pick<SelectStmt, 'lockingClause'> {
  const from = reader.at;
  if (reader.take('lock', 'in', 'share', 'mode')) reader.tokens.readAs(from, 'for');
  else if (!reader.take('for', 'update') && !reader.take('for', 'share')) return {};
  if (reader.take('of')) reader.list(() => reader.name());
  if (reader.take('wait')) primary(reader);
  else if (!reader.take('nowait')) reader.take('skip', 'locked');
  return { lockingClause: [{ LockingClause: {} }] };
}

export function withClause(reader: Reader): WithClause | undefined {
  if (!reader.take('with')) return undefined;
  const recursive = reader.take('recursive');
  const ctes = reader.list((): Node => {
    const [ctename, aliascolnames] = [reader.name(), reader.is('(') ? columnList(reader) : undefined];
    reader.expect('as');
    return { CommonTableExpr: { ctename, aliascolnames, ctequery: subquery(reader) } };
  });
  return { ctes, recursive };
}

/** The planner looks into the arms of a set operation, and never at how they combine. */
export function query(reader: Reader, common = withClause(reader)): SelectStmt {
  const arm = (): SelectStmt =>
    reader.is('(')
      ? { ...PLAIN, op: 'SETOP_UNION', larg: reader.inParentheses(() => query(reader)) }
      : specification(reader);
  let select = arm();
  for (let op = reader.takeAny(/^(union|intersect|except)$/); op; op = reader.takeAny(/^(union|intersect|except)$/)) {
    const all = reader.takeAny(/^(all|distinct)$/) === 'all';
    select = { ...PLAIN, op: `SETOP_${op.toUpperCase()}` as SelectStmt['op'], all, larg: select, rarg: arm() };
  }
  Object.assign(select, orderAndLimit(reader), common && { withClause: common });
  into(reader);
  Object.assign(select, locking(reader));
  into(reader);
  return select;
}

export function subquery(reader: Reader): Node {
  return { SelectStmt: reader.inParentheses(() => query(reader)) };
}
