// A server spends more on parsing and planning a read by primary key than on running it, and its plan is the same for
// every key. So one that keeps coming is offered in a form that a connection can keep prepared.
import type { Node } from 'libpg-query';
import type { Call } from '../call.ts';
import type { Lookup } from '../dialect.ts';
import { type Operand, operandOf } from '../routing/operand.ts';
import type { Query } from '../routing/query.ts';
import type { Column } from '../routing/relation.ts';
import type { Bound } from '../statement.ts';
import { unquote } from '../syntax/lexer.ts';
import { as, builtInName, conjuncts, findAll } from '../syntax/tree.ts';

/** A text that comes once, as with a trace id in a comment, must not push out those that come often. */
const PLAIN_RUNS = 5;
const INT8 = 20;
/** The server infers the type of such a parameter as it does that of a string. */
const UNSPECIFIED = 0;
const WHOLE = /^\d{1,18}$/;

interface KeyPart {
  column: Column;
  operand: Operand;
}

/** A literal of the key, by its position among all. */
interface Slot {
  literal: number;
  type: number;
}

/** What a SELECT of one table and nothing else gives for each column of its primary key, if it gives all. */
function keyOf(query: Query): KeyPart[] | undefined {
  const { node, readOnly, calls } = query.shape;
  const { whereClause, withClause, fromClause = [] } = as(node, 'SelectStmt') ?? {};
  const isOfOneTable = fromClause.length === 1 && as(fromClause[0], 'RangeVar') && !withClause;
  const { condition } = query.references.filters.find((filter) => filter.condition?.node === whereClause) ?? {};
  if (!readOnly || !isOfOneTable || !condition || calls.length + findAll(node, 'SubLink').length > 0) return undefined;
  const given = new Map<string | undefined, Operand>();
  const note = (column: Node | undefined, value: Node | undefined): void => {
    const operand = operandOf(query.tokens, value);
    if (operand) given.set(query.columnOf(column, condition.scope)?.column, operand);
  };
  for (const conjunct of conjuncts(condition.node)) {
    const { kind, name, lexpr, rexpr } = as(conjunct, 'A_Expr') ?? {};
    if (kind !== 'AEXPR_OP' || builtInName(name) !== '=') continue;
    note(lexpr, rexpr);
    note(rexpr, lexpr);
  }
  const columns = [...query.table(0).relation.columns.values()].filter(({ inPrimaryKey }) => inPrimaryKey);
  if (columns.length === 0 || !columns.every(({ name }) => given.has(name))) return undefined;
  return columns.map((column) => ({ column, operand: given.get(column.name) as Operand }));
}

/** The literals that turn into parameters. There are none if the client has its own. */
function slotsOf({ tokens }: Query, key: readonly KeyPart[]): Slot[] | undefined {
  if (tokens.parameters.size > 0) return key.every(({ operand }) => 'parameter' in operand) ? [] : undefined;
  const literalTokens = tokens.literals.tokens;
  const slots = key.flatMap(({ column: { family }, operand }): Slot[] => {
    if (!('literal' in operand) || operand.sign !== '') return [];
    const { literal } = operand;
    if (tokens.raw(literalTokens[literal] as number).startsWith("'")) return [{ literal, type: UNSPECIFIED }];
    return family === 'int32' || family === 'int64' ? [{ literal, type: INT8 }] : [];
  });
  return slots.length === key.length ? slots : undefined;
}

function parameterFor(literal: string, type: number): Buffer | undefined {
  if (type === INT8) return WHOLE.test(literal) ? Buffer.from(literal) : undefined;
  return literal.startsWith("'") ? Buffer.from(unquote(literal)) : undefined;
}

function binder(slots: readonly Slot[]): (call: Call) => Bound | undefined {
  if (slots.length === 0) return ({ bound }) => bound;
  const [types, formats] = [slots.map(({ type }) => type), slots.map(() => 0)];
  return ({ literals, bound }) => {
    const values = slots.map(({ literal, type }) => parameterFor(literals[literal] as string, type));
    if (bound?.values.length || !values.every((value) => value !== undefined)) return undefined;
    return { types, values, formats, resultFormats: bound?.resultFormats ?? [] };
  };
}

export function lookupOf(query: Query): Lookup | undefined {
  const key = keyOf(query);
  const slots = key && slotsOf(query, key);
  if (!slots) return undefined;
  const { tokens, shape, dialect } = query;
  // Any other string would be read once and for all, and may be such as 'now'.
  const strings = findAll(shape.node, 'A_Const').filter(({ sval }) => sval);
  if (strings.length > slots.filter(({ type }) => type === UNSPECIFIED).length) return undefined;
  const literals = tokens.literals.tokens.map((token) => tokens.raw(token));
  const others = [...literals.keys()].filter((position) => !slots.some(({ literal }) => literal === position));
  for (const [at, { literal }] of slots.entries()) literals[literal] = ` ${dialect.parameter(at + 1)} `;
  const bind = binder(slots);
  const texts: string[] = [];
  let runs = 0;
  return (call, source, node) => {
    if (++runs <= PLAIN_RUNS) return undefined;
    for (const position of others) if (call.literals[position] !== literals[position]) return undefined;
    const bound = bind(call);
    texts[node] ??= query.requestAt({ ...call, literals }, source, () => node).sql;
    return bound && { sql: texts[node], bound };
  };
}
