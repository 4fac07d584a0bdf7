import type { A_Const, Node, TypeCast } from 'libpg-query';
import type { Call } from '../call.ts';
import type { Tokens } from '../syntax/tokens.ts';
import { as, builtInName } from '../syntax/tree.ts';
import {
  binaryElements,
  decodeBinary,
  type Family,
  familyOfArray,
  familyOfName,
  familyOfType,
  textElements,
} from './types.ts';

/** A value that a statement gives. Without a family it takes the type of what it meets. */
export interface Given {
  text: string | null;
  family: Family | undefined;
}

/** A literal or a parameter, perhaps cast. */
export type Operand =
  { literal: number; sign: '' | '-' } | { parameter: number } | { constant: Given } | { cast: Family; of: Operand };

const UNKNOWN_TYPE = 705;
const NULL: Given = { text: null, family: undefined };

export const isNumeric = (family: Family | undefined): boolean =>
  family === 'int32' || family === 'int64' || family === 'decimal';

function constantOperand(tokens: Tokens, { isnull, sval, location }: A_Const): Operand | undefined {
  if (isnull) return { constant: NULL };
  const token = tokens.at(location);
  const sign = tokens.raw(token) === '-' ? '-' : '';
  const literal = tokens.literals.get(token + sign.length);
  if (literal !== undefined) return { literal, sign };
  return sval && { constant: { text: sval.sval ?? '', family: undefined } };
}

/** A length or precision may change the value, so a cast with one is not followed. */
export function castFamily({ typeName }: TypeCast): Family | undefined {
  return typeName?.typmods ? undefined : familyOfName(builtInName(typeName?.names) ?? '');
}

export function operandOf(tokens: Tokens, node: Node | undefined): Operand | undefined {
  const constant = as(node, 'A_Const');
  if (constant) return constantOperand(tokens, constant);
  const [parameter, cast] = [as(node, 'ParamRef'), as(node, 'TypeCast')];
  if (parameter) return { parameter: parameter.number ?? 0 };
  const family = cast && castFamily(cast);
  const of = family && operandOf(tokens, cast.arg);
  return of && { cast: family, of };
}

function castTo(family: Family, given: Given | undefined): Given | undefined {
  if (!given || given.text === null) return given;
  const isWhole = isNumeric(family) && /^[+-]?\d+$/.test(given.text);
  const keepsValue = given.family === undefined || given.family === family || (isNumeric(given.family) && isWhole);
  return keepsValue ? { text: given.text, family } : undefined;
}

function decoded(family: Family | undefined, bytes: Buffer | null): Given | undefined {
  if (bytes === null) return NULL;
  const text = family && decodeBinary(family, bytes);
  return text === undefined ? undefined : { text, family };
}

export function parameterValue(number: number, { bound }: Call): Given | undefined {
  const bytes = bound?.values[number - 1];
  if (!bound || bytes === undefined) return undefined;
  const type = bound.types[number - 1] ?? 0;
  const family = familyOfType(type);
  if (bytes === null || bound.formats[number - 1] === 1) return decoded(family, bytes);
  return family || type === 0 || type === UNKNOWN_TYPE ? { text: bytes.toString(), family } : undefined;
}

/** Undefined where only a database can tell. */
export function givenBy(operand: Operand, call: Call): Given | undefined {
  const { values } = call.context.dialect;
  if ('literal' in operand) return values.literal(call.literals[operand.literal] as string, operand.sign, call);
  if ('parameter' in operand) return values.parameter(operand.parameter, call);
  return 'constant' in operand ? operand.constant : castTo(operand.cast, givenBy(operand.of, call));
}

/** The same for an operand that is an array. */
export function elementsGivenBy(operand: Operand, call: Call): (Given | undefined)[] | undefined {
  if ('cast' in operand) return elementsGivenBy(operand.of, call)?.map((given) => castTo(operand.cast, given));
  const elementsOf = (text: string | null | undefined, family?: Family): Given[] | undefined =>
    text ? textElements(text)?.map((element) => ({ text: element, family })) : undefined;
  if (!('parameter' in operand)) return elementsOf(givenBy(operand, call)?.text);
  const position = operand.parameter - 1;
  const [type = 0, bytes] = [call.bound?.types[position], call.bound?.values[position]];
  const family = familyOfArray(type);
  if (!bytes || (!family && type !== 0)) return undefined;
  if (call.bound?.formats[position] !== 1) return elementsOf(bytes.toString(), family);
  return binaryElements(bytes)?.map((element) => decoded(family, element));
}
