import type { InsertStmt, Node } from 'libpg-query';
import { SqlError, unsupported } from '../../errors.ts';
import type { Call } from '../call.ts';
import { givenBy, type Operand, operandOf } from '../routing/operand.ts';
import { hintsFor } from '../routing/predicate.ts';
import type { Query, Table } from '../routing/query.ts';
import type { Column, Relation } from '../routing/relation.ts';
import { filledColumns, valueRows } from './insert-text.ts';

/** The node for a new row whose sharding columns hold these values. */
export function placeRow(relation: Relation, values: readonly (string | null)[], call: Call): number {
  const { keys, layout } = relation;
  const absent = values.indexOf(null);
  if (absent >= 0) {
    throw new SqlError('23502', `the sharding column "${keys[absent]?.name}" of "${layout.name}" cannot be null`);
  }
  if (relation.isPlacedByValues) return relation.router.route(values);
  const conditions = new Map(keys.map(({ name }, slot) => [name, { values: [values[slot] ?? null] }]));
  const [node, another] = relation.finder(conditions, hintsFor(call, layout.name));
  if (node !== undefined && another === undefined) return node;
  throw unsupported(
    `nothing chooses one shard of "${layout.name}" for the new row`,
    'Give one sharding hint for each Hint strategy.',
  );
}

/** The one node of all rows, where each gives its sharding values plainly and none needs a generated key. */
export function loneNodeFinder(query: Query, table: Table, statement: InsertStmt): (call: Call) => number | undefined {
  const { relation } = table;
  const rows = valueRows(statement);
  if (!rows || !relation.isSharded) return () => undefined;
  const columns = filledColumns(table, statement, rows[0]?.length ?? 0);
  const filled = [...relation.columns.values()].filter((one) => one === relation.generatedKey || one.autoIncrement);
  const lacksKey = (row: Node[]): boolean =>
    filled.some((column) => 'SetToDefault' in (row[columns.indexOf(column)] ?? { SetToDefault: {} }));
  if (rows.some(lacksKey)) return () => undefined;
  const counted = columns.findIndex(({ autoIncrement }) => autoIncrement);
  const numbers = counted < 0 ? [] : rows.map((row) => operandOf(query.tokens, row[counted]));
  const operands = rows.map((row) => relation.keys.map((key) => operandOf(query.tokens, row[columns.indexOf(key)])));
  return (call) => {
    if (numbers.some((operand) => asksForNumber(operand, call) !== false)) return undefined;
    let lone: number | undefined;
    for (const row of operands) {
      const values = relation.keys.map((key, slot) => keyValue(key, row[slot], call));
      if (!values.every((value) => value !== undefined)) return undefined;
      const node = placeRow(relation, values, call);
      if (node !== (lone ?? node)) return undefined;
      lone = node;
    }
    return lone;
  };
}

export function keyValue(column: Column, operand: Operand | undefined, call: Call): string | null | undefined {
  return operand && call.context.dialect.values.stored(column, givenBy(operand, call));
}

/** For the cell of an AUTO_INCREMENT column. Undefined where only a database can tell. */
export function asksForNumber(operand: Operand | undefined, call: Call): boolean | undefined {
  const given = operand && givenBy(operand, call);
  return given && call.context.dialect.writes.asksForNumber(given, call);
}
