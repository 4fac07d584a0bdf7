// MySQL's operators, by its own precedence, as the nodes that PostgreSQL's parser makes.
import type { A_Expr_Kind, Node } from 'libpg-query';
import { primary } from './primaries.ts';
import { type Reader, stringNode } from './reader.ts';
import { subquery } from './select.ts';

const COMPARISON = /^(=|<=>|<>|!=|<=?|>=?)$/;
const STRENGTHS = new Map(
  ['|', '&', '<< >>', '+ -', '* / % div mod', '^'].flatMap((level, at) => level.split(' ').map((name) => [name, at])),
);
const CONCATENATION = STRENGTHS.size;

export function operation(name: string, lexpr?: Node, rexpr?: Node, kind: A_Expr_Kind = 'AEXPR_OP'): Node {
  return { A_Expr: { kind, name: [stringNode(name)], ...(lexpr && { lexpr }), ...(rexpr && { rexpr }) } };
}

const negation = (node: Node): Node => ({ BoolExpr: { boolop: 'NOT_EXPR', args: [node] } });

function unary(reader: Reader): Node {
  const isNegativeNumber = reader.is('-') && /^[\d.]/.test(reader.peek(1)) && reader.tokens.literals.has(reader.at + 1);
  const prefix = isNegativeNumber ? undefined : reader.takeAny(/^([-+~!]|binary)$/);
  // A server drops a plus, so ORDER BY +2 names a position.
  if (prefix === '+') return unary(reader);
  if (prefix) return operation(prefix, undefined, unary(reader));
  let node = primary(reader);
  for (let suffix = reader.peek(); suffix === 'collate' || suffix.startsWith('->'); suffix = reader.peek()) {
    reader.at += 2;
    node = operation(suffix, node);
  }
  return node;
}

/** All that binds more tightly than a comparison. */
export function arithmetic(reader: Reader, least = 0): Node {
  let node = unary(reader);
  for (;;) {
    const name = reader.peek();
    const strength = name === '||' && reader.mode.pipesConcatenate ? CONCATENATION : STRENGTHS.get(name);
    if (strength === undefined || strength < least) return node;
    reader.at++;
    node = operation(name, node, arithmetic(reader, strength + 1));
  }
}

function membership(reader: Reader, testexpr: Node, isNegated: boolean): Node {
  if (reader.startsQuery(reader.at + 1)) {
    const link: Node = { SubLink: { subLinkType: 'ANY_SUBLINK', testexpr, subselect: subquery(reader) } };
    return isNegated ? negation(link) : link;
  }
  const items = reader.inParentheses(() => reader.list(() => expression(reader)));
  return operation(isNegated ? '<>' : '=', testexpr, { List: { items } }, 'AEXPR_IN');
}

function likeness(reader: Reader, node: Node, isNegated: boolean): Node {
  const { location } = reader;
  let pattern = arithmetic(reader);
  if (reader.take('escape')) {
    const funcname = ['pg_catalog', 'like_escape'].map(stringNode);
    pattern = { FuncCall: { funcname, args: [pattern, arithmetic(reader)], location } };
  }
  return operation(isNegated ? '!~~' : '~~', node, pattern, 'AEXPR_LIKE');
}

function predicate(reader: Reader): Node {
  const node = arithmetic(reader);
  const isNegated = reader.take('not');
  if (reader.take('in')) return membership(reader, node, isNegated);
  if (reader.take('like')) return likeness(reader, node, isNegated);
  if (reader.take('between')) {
    const lower = arithmetic(reader);
    reader.expect('and');
    const ends: Node = { List: { items: [lower, predicate(reader)] } };
    return operation('BETWEEN', node, ends, isNegated ? 'AEXPR_NOT_BETWEEN' : 'AEXPR_BETWEEN');
  }
  const isOther = reader.takeAny(/^(regexp|rlike)$/) || reader.take('sounds', 'like') || reader.take('member', 'of');
  if (isOther) return operation('~', node, arithmetic(reader));
  return isNegated ? reader.fail() : node;
}

function test(reader: Reader, arg: Node): Node {
  const isNegated = reader.take('not');
  if (reader.take('null')) return { NullTest: { arg, nulltesttype: isNegated ? 'IS_NOT_NULL' : 'IS_NULL' } };
  return operation(`is ${reader.takeAny(/^(true|false|unknown)$/) ?? reader.fail()}`, arg);
}

function compare(reader: Reader, left: Node, spelled: string): Node {
  const name = spelled === '!=' ? '<>' : spelled;
  if (/^(any|some|all)$/.test(reader.peek()) && reader.peek(1) === '(') {
    const subLinkType = reader.takeAny(/./) === 'all' ? 'ALL_SUBLINK' : 'ANY_SUBLINK';
    return { SubLink: { subLinkType, testexpr: left, operName: [stringNode(name)], subselect: subquery(reader) } };
  }
  const right = predicate(reader);
  return name === '<=>' ? operation('=', left, right, 'AEXPR_NOT_DISTINCT') : operation(name, left, right);
}

function comparison(reader: Reader): Node {
  if (reader.take('not')) return negation(comparison(reader));
  let node = predicate(reader);
  for (;;) {
    const name = reader.takeAny(COMPARISON);
    if (name) node = compare(reader, node, name);
    else if (reader.take('is')) node = test(reader, node);
    else return node;
  }
}

function conjunction(reader: Reader): Node {
  const args = [comparison(reader)];
  while (reader.takeAny(/^(and|&&)$/)) {
    if (reader.peek(-1) === '&&') reader.tokens.readAs(reader.at - 1, 'and');
    args.push(comparison(reader));
  }
  return args.length > 1 ? { BoolExpr: { boolop: 'AND_EXPR', args } } : (args[0] as Node);
}

function exclusion(reader: Reader): Node {
  let node = conjunction(reader);
  while (reader.take('xor')) node = operation('xor', node, conjunction(reader));
  return node;
}

export function expression(reader: Reader): Node {
  // The cells of a long INSERT need not go down through every level.
  const isConstant = reader.tokens.literals.has(reader.at) || reader.is('null');
  if (isConstant && /^[,)]$/.test(reader.tokens.raw(reader.at + 1))) return primary(reader);
  const args = [exclusion(reader)];
  while (reader.takeAny(/^(or|\|\|)$/)) args.push(exclusion(reader));
  return args.length > 1 ? { BoolExpr: { boolop: 'OR_EXPR', args } } : (args[0] as Node);
}
