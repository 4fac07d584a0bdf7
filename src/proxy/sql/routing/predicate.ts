import type { A_Expr, Node } from 'libpg-query';
import type { Condition, Conditions, Hints } from '../../../rules/candidates.ts';
import type { Call } from '../call.ts';
import type { Tokens } from '../syntax/tokens.ts';
import { as, builtInName } from '../syntax/tree.ts';
import { castFamily, elementsGivenBy, givenBy, type Operand, operandOf } from './operand.ts';
import type { Column, Relation } from './relation.ts';

export type Comparison =
  | { column: Column; among: Operand[] }
  | { column: Column; array: Operand }
  | { column: Column; end: 'lower' | 'upper'; inclusive: boolean; operand: Operand };

/** What a condition says of one table's sharding columns: all comparisons hold, and one branch of each choice. */
export interface Predicate {
  comparisons: Comparison[];
  choices: Predicate[][];
}

const always = (): Predicate => ({ comparisons: [], choices: [] });
const MIRRORED: Record<string, string> = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

export const saysNothing = ({ comparisons, choices }: Predicate): boolean => comparisons.length + choices.length === 0;

export function allOf(parts: readonly Predicate[]): Predicate {
  return { comparisons: parts.flatMap((part) => part.comparisons), choices: parts.flatMap((part) => part.choices) };
}

function anyOf(branches: Predicate[]): Predicate {
  return branches.some(saysNothing) ? always() : { comparisons: [], choices: [branches] };
}

const only = (comparison: Comparison): Predicate => ({ comparisons: [comparison], choices: [] });

/** Reads conditions for one table. Whatever it does not know rules out nothing. */
export class PredicateReader {
  readonly #tokens: Tokens;
  readonly #keyOf: (node: Node | undefined) => Column | undefined;

  constructor(tokens: Tokens, keyOf: (node: Node | undefined) => Column | undefined) {
    this.#tokens = tokens;
    this.#keyOf = keyOf;
  }

  read(node: Node): Predicate {
    const [logic, expression] = [as(node, 'BoolExpr'), as(node, 'A_Expr')];
    if (expression) return this.#expression(expression);
    if (!logic || logic.boolop === 'NOT_EXPR') return always();
    const parts = (logic.args ?? []).map((part) => this.read(part));
    return logic.boolop === 'AND_EXPR' ? allOf(parts) : anyOf(parts);
  }

  #expression({ kind, name, lexpr, rexpr }: A_Expr): Predicate {
    const operator = builtInName(name) ?? '';
    const list = as(rexpr, 'List')?.items ?? [];
    if (kind === 'AEXPR_OP') return this.#compare(lexpr, operator, rexpr);
    if (kind === 'AEXPR_BETWEEN')
      return allOf([this.#compare(lexpr, '>=', list[0]), this.#compare(lexpr, '<=', list[1])]);
    if (operator !== '=') return always();
    if (kind === 'AEXPR_OP_ANY') return this.#any(lexpr, rexpr);
    if (kind !== 'AEXPR_IN') return always();
    return as(lexpr, 'RowExpr') ? anyOf(list.map((row) => this.#compare(lexpr, '=', row))) : this.#among(lexpr, list);
  }

  #among(left: Node | undefined, list: readonly (Node | undefined)[]): Predicate {
    const column = this.#keyOf(left);
    const among = column ? list.map((item) => operandOf(this.#tokens, item)) : [];
    return column && among.every((operand) => operand !== undefined) ? only({ column, among }) : always();
  }

  #any(left: Node | undefined, right: Node | undefined): Predicate {
    const cast = as(right, 'TypeCast');
    const elements = as(cast?.arg ?? right, 'A_ArrayExpr')?.elements;
    if (elements && !cast) return this.#among(left, elements);
    if (elements && cast && castFamily(cast))
      return this.#among(
        left,
        elements.map((arg) => ({ TypeCast: { ...cast, arg } })),
      );
    const [column, array] = [this.#keyOf(left), operandOf(this.#tokens, right)];
    return column && array ? only({ column, array }) : always();
  }

  #compare(left: Node | undefined, operator: string, right: Node | undefined): Predicate {
    const [leftRow, rightRow] = [as(left, 'RowExpr')?.args, as(right, 'RowExpr')?.args];
    if (leftRow && rightRow && operator === '=') {
      const hasStar = [...leftRow, ...rightRow].some((field) => JSON.stringify(field).includes('"A_Star"'));
      return hasStar ? always() : allOf(leftRow.map((field, at) => this.#compare(field, '=', rightRow[at])));
    }
    if (!Object.hasOwn(MIRRORED, operator)) return always();
    const column = this.#keyOf(left);
    if (!column) return this.#keyOf(right) ? this.#compare(right, MIRRORED[operator] as string, left) : always();
    if (operator === '=') return this.#among(left, [right]);
    const operand = operandOf(this.#tokens, right);
    const end = operator.startsWith('>') ? 'lower' : 'upper';
    return operand ? only({ column, end, inclusive: operator.endsWith('='), operand }) : always();
  }
}

function conditionOf(comparison: Comparison, call: Call, before: Condition | undefined): Condition | undefined {
  const { column } = comparison;
  const rules = call.context.dialect.values;
  if ('end' in comparison) {
    const value = rules.rangeEnd(column, givenBy(comparison.operand, call), comparison.end);
    if (value === undefined || (before && 'values' in before)) return before;
    return { ...before, [comparison.end]: { value, inclusive: comparison.inclusive } };
  }
  const given =
    'array' in comparison ? elementsGivenBy(comparison.array, call) : comparison.among.map((one) => givenBy(one, call));
  const values = given?.map((one) => rules.compared(column, one));
  if (!values?.every((value) => value !== undefined)) return before;
  return before && 'values' in before && before.values.length <= values.length ? before : { values };
}

export function intersect(first: readonly number[], second: readonly number[]): number[] {
  const kept = new Set(second);
  return first.filter((position) => kept.has(position));
}

/** The nodes, in rising order, that can hold a row for which the predicate holds. */
export function nodesWhere(
  relation: Relation,
  { comparisons, choices }: Predicate,
  call: Call,
  hints: Hints,
  inherited?: Conditions,
): number[] {
  const conditions = new Map(inherited);
  for (const comparison of comparisons) {
    const condition = conditionOf(comparison, call, conditions.get(comparison.column.name));
    if (condition) conditions.set(comparison.column.name, condition);
  }
  if (choices.length === 0) return relation.finder(conditions, hints);
  return choices
    .map((branches) => [
      ...new Set(branches.flatMap((branch) => nodesWhere(relation, branch, call, hints, conditions))),
    ])
    .reduce(intersect)
    .sort((a, b) => a - b);
}

/** Values of a comment hint come before the connection's. */
export function hintsFor({ context, hint }: Call, table: string): Hints {
  const { databaseValue, tables } = context.hints;
  const own = tables?.find((entry) => entry.table === table);
  const shared = databaseValue === undefined ? own?.databaseValues : [databaseValue];
  return {
    database: hint.databaseValues.get(table) ?? hint.databaseValues.get('') ?? shared,
    table: hint.tableValues.get(table) ?? hint.tableValues.get('') ?? own?.tableValues,
  };
}
