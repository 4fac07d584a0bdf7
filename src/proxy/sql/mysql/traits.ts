// A UNION keeps a column's values, and forgets that it is MariaDB's JSON, a ZEROFILL number or a YEAR.

import type { Node } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import type { Call } from '../call.ts';
import { givenBy, operandOf } from '../routing/operand.ts';
import type { Query, Table } from '../routing/query.ts';
import type { Column } from '../routing/relation.ts';
import type { Span } from '../syntax/tokens.ts';
import { allAs, as, builtInName, findAll, functionName, lastName } from '../syntax/tree.ts';

const BUILDS_JSON = /^json_(object|array|(object|array)agg|set|insert|replace|array_(append|insert))$/;
const READS_DIGITS = /^((group_)?concat(_ws)?|(char_)?length|left|right|substr(ing)?|replace|md5|sha\d?)$/;
const CHOOSES = /^(coalesce|if|ifnull|nullif)$/;

type Test = (node: Node | undefined) => boolean;

/** Goes by names, so as to follow a column through derived tables. */
function among(query: Query, tables: readonly Table[], test: (column: Column) => boolean | undefined): Test {
  const found = new Set(
    tables.flatMap(({ relation }) => [...relation.columns.values()].filter(test).map(({ name }) => name)),
  );
  for (const { name, val } of found.size > 0 ? findAll(query.shape.node, 'ResTarget').toReversed() : [])
    if (name && found.has(lastName(val))) found.add(name);
  return (node) => found.has(lastName(node));
}

function argumentsOf({ shape }: Query, called: RegExp): Node[] {
  return findAll(shape.node, 'FuncCall').flatMap((call) => (called.test(functionName(call)) && call.args) || []);
}

/** The expressions whose value an expression may pass on. */
function choicesOf(node: Node | undefined): (Node | undefined)[] {
  const [call, cases] = [as(node, 'FuncCall'), as(node, 'CaseExpr')];
  if (call && CHOOSES.test(functionName(call))) return (call.args ?? []).flatMap(choicesOf);
  return cases
    ? [...allAs(cases.args, 'CaseWhen').map(({ result }) => result), cases.defresult].flatMap(choicesOf)
    : [node];
}

function refuse(what: string, remedy: string): never {
  throw unsupported(`this query cannot ${what} of several shards`, `${remedy}, or name one shard.`);
}

export function refuseLostTraits(query: Query, tables: readonly Table[], call: Call): void {
  const operations = findAll(query.shape.node, 'A_Expr');
  const matched = operations.filter(({ name }) => builtInName(name)?.includes('~')).map(({ lexpr }) => lexpr);
  const isPadded = among(query, tables, ({ type }) => type.includes('zerofill'));
  if ([...argumentsOf(query, READS_DIGITS), ...matched].some(isPadded))
    refuse('read the digits of a ZEROFILL column', 'Use LPAD(column + 0, …)');
  const isYear = among(query, tables, ({ bareType }) => bareType === 'year');
  const isShort = (node: Node | undefined): boolean => {
    const operand = operandOf(query.tokens, node);
    return /^0?[1-9]$|^[1-9]\d$/.test((operand && givenBy(operand, call)?.text) ?? '');
  };
  const compared = operations
    .filter(({ name }) => /^([<=>]+|BETWEEN)$/.test(builtInName(name) ?? ''))
    .map(({ lexpr, rexpr }) => [lexpr, ...(as(rexpr, 'List')?.items ?? [rexpr])]);
  if (compared.some((sides) => sides.some(isYear) && sides.some(isShort)))
    refuse('compare two digits with a YEAR column', 'Give all four');
}

/** Text would be nested as a string. JSON_QUERY keeps a document as it is spelled, but gives no scalar. */
export function jsonEdits(query: Query, tables: readonly Table[]): [Span, string][] {
  const { tokens } = query;
  const isJson = among(query, tables, (column) => column.isJson);
  const isOther = among(query, query.tables, (column) => !column.isJson);
  const nested = argumentsOf(query, BUILDS_JSON).flatMap(choicesOf).filter(isJson);
  if (nested.some(isOther)) refuse('tell a JSON column from its namesake in tables', "Use JSON_EXTRACT(column, '$')");
  return nested.map((node) => {
    const { from, to } = tokens.name(tokens.at(as(node, 'ColumnRef')?.location));
    // A stand-in has no schema.
    const column = tokens.slice({ from: Math.max(from, to - 3), to });
    return [{ from, to }, `COALESCE(JSON_QUERY(${column}, '$'), JSON_EXTRACT(${column}, '$'))`];
  });
}
