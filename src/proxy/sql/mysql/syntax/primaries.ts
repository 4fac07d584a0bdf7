// The operands of expressions: constants, names, calls and what stands in parentheses.
import type { FuncCall, Node, WindowDef } from 'libpg-query';
import { arithmetic, expression, operation } from './expressions.ts';
import { type Reader, stringNode, unquoteName } from './reader.ts';
import { sortList, subquery } from './select.ts';

const NEEDS_NO_PARENTHESES = /^(current_(date|time|timestamp|user|role)|localtime(stamp)?|utc_(date|time|timestamp))$/;
const STARTS_WITH_KEYWORD = /^(extract|timestampadd|timestampdiff|get_format)$/;
/** What follows these within a call is a type, a character set or an option. */
const OPTIONS = /^(as|using|separator|returning|limit|columns|in|with)$/;
const NO_FUNCTION =
  /^(not|and|or|xor|in|on|as|from|where|select|when|then|else|using|union|all|distinct|like|between)$/;

function callOf(name: string, location: number, rest: FuncCall = {}): Node {
  return { FuncCall: { funcname: [stringNode(name)], ...rest, location } };
}

/** A user variable as the session keeps it, or a system variable without its scope unless that is global. */
export function variableName(raw: string): string {
  if (!raw.startsWith('@@')) return `@${unquoteName(raw.slice(1)).toLowerCase()}`;
  return `@@${unquoteName(raw.slice(2).replace(/^(session|local)\./i, '')).toLowerCase()}`;
}

/** Both kinds of use are calls, so that the planner knows that they may vary. */
function variable(reader: Reader): Node {
  const { location } = reader;
  const name = variableName(reader.tokens.raw(reader.at++));
  if (!reader.take(':=')) return callOf(name, location);
  reader.assigns.add(name);
  return callOf(':=', location, { args: [expression(reader)] });
}

function literal(reader: Reader): Node {
  const { location, tokens } = reader;
  const sign = reader.take('-') ? '-' : '';
  const raw = tokens.raw(reader.at++);
  const sval = tokens.syntax.stringOf(raw);
  if (sval === undefined) {
    if (/x/i.test(raw)) return { A_Const: { bsval: { bsval: raw }, location } };
    return {
      A_Const: /^\d{1,9}$/.test(raw)
        ? { ival: { ival: Number(sign + raw) }, location }
        : { fval: { fval: sign + raw }, location },
    };
  }
  const node: Node = { A_Const: { sval: { sval }, location } };
  return reader.isAtString ? operation('||', node, literal(reader)) : node;
}

export function windowDefinition(reader: Reader): WindowDef {
  if (!reader.take('(')) return { name: reader.name() };
  if (reader.isAtName && !/^(rows|range|groups)$/.test(reader.peek())) reader.name();
  const partitionClause = reader.take('partition', 'by') ? reader.list(() => expression(reader)) : undefined;
  const orderClause = reader.take('order', 'by') ? sortList(reader) : undefined;
  reader.skipToClose();
  reader.expect(')');
  return { partitionClause, orderClause };
}

function argumentsOf(reader: Reader, name: string): Node[] {
  const args: Node[] = [];
  if (STARTS_WITH_KEYWORD.test(name)) reader.at += 2;
  if (name === 'trim') reader.takeAny(/^(leading|trailing|both)$/) && reader.take('from');
  if (name === 'position' || name === 'against') args.push(arithmetic(reader));
  if (reader.is(')') || name === 'against') return args;
  if (name === 'position') reader.expect('in');
  do args.push(expression(reader));
  while (name !== 'convert' && reader.takeAny(/^(,|from|for)$/));
  return args;
}

function inside(reader: Reader, name: string): FuncCall {
  if (reader.take('*')) return { agg_star: true };
  const call: FuncCall = reader.takeAny(/^(distinct|all)$/) === 'distinct' ? { agg_distinct: true } : {};
  call.args = argumentsOf(reader, name);
  if (reader.take('order', 'by')) call.agg_order = sortList(reader);
  if (OPTIONS.test(reader.peek()) || (name === 'convert' && reader.is(','))) reader.skipToClose();
  return call;
}

function call(reader: Reader): Node {
  const { location } = reader;
  const name = unquoteName(reader.takeAny(/./) ?? '');
  // The argument is a sequence, which may be another database's.
  if (/^(next|last|set)val$/.test(name) && reader.peek(2) === '.') reader.fail();
  const parts = reader.inParentheses(() => inside(reader, name));
  if (name === 'match' && reader.is('against')) parts.args?.push(call(reader));
  if (reader.take('over')) parts.over = windowDefinition(reader);
  if (name === 'last_insert_id' && parts.args?.length && reader.tokens.word(0) === 'select') reader.assigns.add(name);
  return callOf(name, location, parts);
}

function caseExpression(reader: Reader): Node {
  const arg = reader.is('when') ? undefined : expression(reader);
  const args: Node[] = [];
  while (reader.take('when')) {
    const expr = expression(reader);
    reader.expect('then');
    args.push({ CaseWhen: { expr, result: expression(reader) } });
  }
  const defresult = reader.take('else') ? expression(reader) : undefined;
  reader.expect('end');
  return { CaseExpr: { arg, args, defresult } };
}

function parenthesized(reader: Reader): Node {
  if (reader.startsQuery(reader.at + 1))
    return { SubLink: { subLinkType: 'EXPR_SUBLINK', subselect: subquery(reader) } };
  const { location } = reader;
  const args = reader.inParentheses(() => reader.list(() => expression(reader)));
  return args.length > 1 ? { RowExpr: { args, location } } : (args[0] as Node);
}

function interval(reader: Reader): Node {
  const { tokens, at } = reader;
  if (reader.peek(1) === '(' && tokens.split(tokens.inside(at + 1)).length > 1) return call(reader);
  reader.at++;
  const amount = expression(reader);
  return operation(`interval ${reader.takeAny(/^[a-z_]+$/) ?? reader.fail()}`, amount);
}

function columnOf(path: readonly string[], location: number): Node {
  const last = path.at(-1) ?? '';
  const fields = [...path.slice(0, -1).map(stringNode), last === '*' ? { A_Star: {} } : stringNode(last.toLowerCase())];
  return { ColumnRef: { fields, location } };
}

/** VALUES(c) is what PostgreSQL calls excluded.c. */
function insertedValue(reader: Reader): Node {
  const { location } = reader;
  reader.at++;
  return columnOf(['excluded', reader.inParentheses(() => reader.path()).at(-1) ?? ''], location);
}

function column(reader: Reader): Node {
  const { location } = reader;
  const path = reader.path();
  // A function of another database.
  if (reader.is('(')) reader.fail();
  return columnOf(path.length === 2 && path[0] === reader.rowAlias ? ['excluded', ...path.slice(1)] : path, location);
}

/** A constant that a word introduces, such as DATE '2024-01-01' or _binary 'abc'. */
function introduced(reader: Reader): Node {
  const word = reader.takeAny(/./) ?? '';
  const arg = literal(reader);
  return word.startsWith('_') ? operation(word, arg) : { TypeCast: { arg, typeName: { names: [stringNode(word)] } } };
}

function keywordPrimary(reader: Reader, word: string): Node | undefined {
  const { location } = reader;
  if (reader.take('null')) return { A_Const: { isnull: true, location } };
  if (reader.takeAny(/^(true|false)$/)) return { A_Const: { boolval: { boolval: word === 'true' }, location } };
  if (reader.take('case')) return caseExpression(reader);
  if (reader.take('exists')) return { SubLink: { subLinkType: 'EXISTS_SUBLINK', subselect: subquery(reader) } };
  if (word === 'interval') return interval(reader);
  if (reader.take('next', 'value', 'for')) {
    reader.tokens.readAs(reader.at - 1, '');
    reader.name();
    return callOf('nextval', location);
  }
  if (reader.peek(1) === '(') return undefined;
  if (reader.take('default')) return { SetToDefault: { location } };
  return reader.takeAny(NEEDS_NO_PARENTHESES) ? callOf(word, location) : undefined;
}

export function primary(reader: Reader): Node {
  const { tokens, at, location } = reader;
  if (tokens.literals.has(at) || reader.is('-')) return literal(reader);
  const [word, number] = [reader.peek(), tokens.parameters.get(at)];
  if (number !== undefined && reader.take(word)) return { ParamRef: { number, location } };
  if (word.startsWith('@')) return variable(reader);
  if (word === '(' || (reader.peek(1) === '(' && reader.take('row'))) return parenthesized(reader);
  if (reader.takeAny(/^([bn]'.*'|0b[01]+)$/s)) return operation('literal');
  if (/^(date|time|timestamp|_(utf8(mb[34])?|latin1|binary|ascii))$/.test(word) && tokens.literals.has(at + 1))
    return introduced(reader);
  return keywordPrimary(reader, word) ?? named(reader, word);
}

function named(reader: Reader, word: string): Node {
  if (reader.peek(1) !== '(') return column(reader);
  if (/^values?$/.test(word)) return insertedValue(reader);
  return NO_FUNCTION.test(word) || !(reader.isAtWord || reader.isAtName) ? reader.fail() : call(reader);
}
