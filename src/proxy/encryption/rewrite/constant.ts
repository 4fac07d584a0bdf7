// The expressions whose value the proxy can tell without a database: it has to, as it encrypts them.

import type { A_Const, Node, TypeCast } from 'libpg-query';
import { parseDecimal } from '../../../rules/ciphers/decimal.ts';
import { InvalidValueError } from '../../../rules/ciphers/logical-type.ts';
import { SqlError } from '../../errors.ts';
import type { Call } from '../../sql/call.ts';
import type { Span, Tokens } from '../../sql/syntax/tokens.ts';
import { as, builtInName } from '../../sql/syntax/tree.ts';
import { encryptionEngine } from '../engine.ts';
import { cast, type Given, type Value } from '../given.ts';
import { arrayElements, isEncryptableType } from '../postgres/engine.ts';

export interface Constant {
  span: Span;
  hasParameter: boolean;
  /** `isList` says that an array is wanted. */
  value(call: Call, isList: boolean): Value;
}

const STRING = /['"$]$/;

export function fixed(given: Given, span: Span = { from: 0, to: 0 }): Constant {
  return { span, hasParameter: false, value: () => given };
}

export function single(constant: Constant, call: Call): Given {
  const value = constant.value(call, false);
  if (Array.isArray(value)) throw new InvalidValueError('42804', 'one value is needed, not an array');
  return value;
}

/** Null for the array NULL. */
export function list(constant: Constant, call: Call): Given[] | null {
  const value = constant.value(call, true);
  if (Array.isArray(value)) return value;
  return value.text === null ? null : arrayElements(value.text);
}

/** From the first of the spans to the last, with the brackets that they open or close. */
function covering(tokens: Tokens, spans: readonly Span[]): Span {
  const [from, to] = [Math.min(...spans.map((span) => span.from)), Math.max(...spans.map((span) => span.to))];
  let [depth, lowest] = [0, 0];
  for (let token = from; token < to; token++) {
    depth += Number(tokens.raw(token) === '(') - Number(tokens.raw(token) === ')');
    lowest = Math.min(lowest, depth);
  }
  return { from: from + lowest, to: to + depth - lowest };
}

function literalOf(tokens: Tokens, { isnull, boolval, sval, location = 0 }: A_Const): Constant | undefined {
  const { syntax } = tokens;
  const from = tokens.at(location);
  const sign = tokens.raw(from) === '-' ? '-' : '';
  const span = { from, to: from + sign.length + 1 };
  if (location < 0 || tokens.word(span.to) === 'uescape') return undefined;
  if (isnull) return fixed({ text: null }, span);
  if (boolval) {
    const truth = boolval.boolval === true;
    return fixed(
      syntax.engine === 'MySQL' ? { text: `${+truth}`, kind: 'number' } : { text: `${truth}`, kind: 'boolean' },
      span,
    );
  }
  const position = tokens.literals.get(span.to - 1);
  if (position === undefined)
    return sval && STRING.test(tokens.raw(from)) ? fixed({ text: sval.sval ?? '' }, span) : undefined;
  const value = ({ literals }: Call): Given => {
    const raw = literals[position] as string;
    const text = syntax.stringOf(raw);
    if (text !== undefined && !sign) return { text };
    if (parseDecimal(raw))
      return { text: sign + raw, kind: 'number', isFloat: syntax.engine === 'MySQL' && /e/i.test(raw) };
    throw new InvalidValueError('42804', 'a quoted string or a decimal number is needed');
  };
  return { span, hasParameter: false, value };
}

function parameterOf(tokens: Tokens, number: number, from: number): Constant {
  const engine = encryptionEngine(tokens.syntax);
  const value = ({ bound }: Call, isList: boolean): Value => {
    if (!bound || number < 1 || number > bound.values.length)
      throw new SqlError('42P02', `there is no parameter $${number}`);
    return engine.parameter(bound, number - 1, isList);
  };
  return { span: { from, to: from + 1 }, hasParameter: true, value };
}

function typeSpan(tokens: Tokens, location: number | undefined): Span {
  const span = tokens.name(tokens.at(location));
  while (/^(varying|[([])$/.test(tokens.word(span.to))) span.to = tokens.after(span.to);
  return span;
}

function castOf(tokens: Tokens, { arg, typeName = {}, location = 0 }: TypeCast): Constant | undefined {
  const [name = '', inner] = [builtInName(typeName.names), constantOf(tokens, arg)];
  if (!inner || !isEncryptableType(name)) return undefined;
  const modifiers = constantsOf(tokens, typeName.typmods);
  if (!modifiers) return undefined;
  const keyword = location >= 0 && tokens.word(tokens.at(location)) === 'cast' ? tokens.at(location) : undefined;
  const span =
    keyword === undefined
      ? covering(tokens, [inner.span, typeSpan(tokens, typeName.location)])
      : { from: keyword, to: tokens.after(keyword + 1) };
  const value = (call: Call): Value => {
    const type = modifiers.length > 0 ? `${name}(${modifiers.map((one) => single(one, call).text)})` : name;
    if (!typeName.arrayBounds) return cast(single(inner, call), type);
    return list(inner, call)?.map((element) => cast(element, type)) ?? { text: null };
  };
  return { span, hasParameter: inner.hasParameter, value };
}

function constantsOf(tokens: Tokens, nodes: readonly (Node | undefined)[] = []): Constant[] | undefined {
  const constants = nodes.flatMap((node) => constantOf(tokens, node) ?? []);
  return constants.length === nodes.length ? constants : undefined;
}

function combined(span: Span, parts: readonly Constant[], value: Constant['value']): Constant {
  return { span, hasParameter: parts.some(({ hasParameter }) => hasParameter), value };
}

/** ORMs put LIKE patterns together in SQL. */
function concatenation(span: Span, parts: readonly Constant[]): Constant {
  return combined(span, parts, (call) => {
    const texts = parts.map((part) => cast(single(part, call), 'text').text);
    return { text: texts.includes(null) ? null : texts.join(''), kind: 'text' };
  });
}

function compoundOf(tokens: Tokens, node: Node | undefined): Constant | undefined {
  const [array, operation, call] = [as(node, 'A_ArrayExpr'), as(node, 'A_Expr'), as(node, 'FuncCall')];
  const from = tokens.at((array ?? call)?.location);
  const bracketed = { from, to: tokens.after(from + 1) };
  if (array) {
    const elements = constantsOf(tokens, array.elements);
    return elements && combined(bracketed, elements, (given) => elements.map((element) => single(element, given)));
  }
  if (tokens.syntax.engine === 'MySQL') {
    const parts =
      builtInName(call?.funcname) === 'concat' && tokens.word(from) === 'concat' && constantsOf(tokens, call?.args);
    return parts ? concatenation(bracketed, parts) : undefined;
  }
  const parts = builtInName(operation?.name) === '||' && constantsOf(tokens, [operation?.lexpr, operation?.rexpr]);
  return parts
    ? concatenation(
        covering(
          tokens,
          parts.map(({ span }) => span),
        ),
        parts,
      )
    : undefined;
}

/** MySQL's DATE '…' and _utf8mb4 '…' mean what their strings do. */
function introducedOf(tokens: Tokens, node: Node | undefined): Constant | undefined {
  const [operation, typed] = [as(node, 'A_Expr'), as(node, 'TypeCast')];
  const word = builtInName(operation?.name ?? typed?.typeName?.names) ?? '';
  const inner = /^(date|_utf8\w*|_binary)$/.test(word) ? constantOf(tokens, operation?.lexpr ?? typed?.arg) : undefined;
  return inner && { ...inner, span: { ...inner.span, from: inner.span.from - 1 } };
}

export function constantOf(tokens: Tokens, node: Node | undefined): Constant | undefined {
  const [literal, parameter, typed] = [as(node, 'A_Const'), as(node, 'ParamRef'), as(node, 'TypeCast')];
  if (literal) return literalOf(tokens, literal);
  if (parameter) return parameterOf(tokens, parameter.number ?? 0, tokens.at(parameter.location));
  if (tokens.syntax.engine === 'MySQL') return introducedOf(tokens, node) ?? compoundOf(tokens, node);
  return typed ? castOf(tokens, typed) : compoundOf(tokens, node);
}
