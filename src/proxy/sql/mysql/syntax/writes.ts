import type { DeleteStmt, InsertStmt, Node, RangeVar, UpdateStmt, WithClause } from 'libpg-query';
import { allAs, as } from '../../syntax/tree.ts';
import { expression } from './expressions.ts';
import type { Reader } from './reader.ts';
import { fromList, orderAndLimit, PLAIN, query, target } from './select.ts';

const MODIFIER = /^(low_priority|high_priority|delayed|quick|ignore)$/;

/** A statement in a form that the planner knows, with the same literals and parameters in the same order. */
export class Respelled {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** Tells whether IGNORE is among them. */
function modifiers(reader: Reader): boolean {
  const from = reader.at;
  while (reader.takeAny(MODIFIER));
  return reader.tokens.find({ from, to: reader.at }, (word) => word === 'ignore') < reader.at;
}

/** A column that is written to, and the table that qualifies it. */
function written(reader: Reader): { name: string; location: number; table: string | undefined } {
  const [name = '', table] = reader.path().reverse();
  return { name: name.toLowerCase(), location: reader.tokens.location(reader.at - 1), table };
}

function assignments(reader: Reader, tables = new Set<string | undefined>()): Node[] {
  return reader.list(() => {
    const { table, ...column } = written(reader);
    tables.add(table);
    if (!reader.takeAny(/^:?=$/)) reader.fail();
    return { ResTarget: { ...column, val: expression(reader) } };
  });
}

function returning(reader: Reader): Pick<InsertStmt, 'returningClause'> {
  return reader.take('returning') ? { returningClause: { exprs: reader.list(() => target(reader)) } } : {};
}

function possiblyEmpty<Item>(reader: Reader, item: () => Item): Item[] {
  return reader.inParentheses(() => (reader.is(')') ? [] : reader.list(item)));
}

function setAsValues(reader: Reader): Respelled {
  const { tokens } = reader;
  const head = tokens.gap(0) + tokens.slice({ from: 0, to: reader.at - 1 });
  const pairs = reader.list(() => {
    written(reader);
    const name = tokens.raw(reader.at - 1);
    if (!reader.takeAny(/^:?=$/)) reader.fail();
    const from = reader.at;
    expression(reader);
    return { name, value: tokens.slice({ from, to: reader.at }) };
  });
  const [names, values] = [pairs.map(({ name }) => name), pairs.map(({ value }) => value)];
  const tail = tokens.slice({ from: reader.at, to: tokens.all.to });
  return new Respelled(`${head} (${names.join(', ')}) VALUES (${values.join(', ')}) ${tail}`);
}

function conflict(reader: Reader, ignores: boolean): Pick<InsertStmt, 'onConflictClause'> {
  const { location } = reader;
  if (reader.take('as')) reader.rowAlias = reader.name();
  if (!reader.take('on', 'duplicate', 'key', 'update')) {
    return ignores || reader.rowAlias ? { onConflictClause: { action: 'ONCONFLICT_NOTHING', location } } : {};
  }
  reader.tokens.readAs(reader.at - 3, 'conflict');
  return { onConflictClause: { action: 'ONCONFLICT_UPDATE', targetList: assignments(reader), location } };
}

/** After INSERT or REPLACE. */
export function insert(reader: Reader): Node | Respelled {
  const ignores = modifiers(reader);
  reader.take('into');
  const statement: InsertStmt = { relation: reader.table(), override: 'OVERRIDING_NOT_SET' };
  if (reader.take('set')) return setAsValues(reader);
  if (reader.is('(') && !reader.startsQuery(reader.at + 1)) {
    statement.cols = possiblyEmpty(reader, () => written(reader)).map(({ name, location }) => ({
      ResTarget: { name, location },
    }));
  }
  const row = (): Node => ({ List: { items: possiblyEmpty(reader, () => expression(reader)) } });
  statement.selectStmt = {
    SelectStmt: reader.takeAny(/^values?$/) ? { ...PLAIN, valuesLists: reader.list(row) } : query(reader),
  };
  return { InsertStmt: { ...statement, ...conflict(reader, ignores), ...returning(reader) } };
}

function joinedTables(nodes: readonly (Node | undefined)[]): RangeVar[] {
  return nodes.flatMap((node) => {
    const join = as(node, 'JoinExpr');
    return join ? joinedTables([join.larg, join.rarg]) : (as(node, 'RangeVar') ?? []);
  });
}

/** A write may change one of its tables. Columns without a qualifier are taken for the first one's. */
function changedTable(reader: Reader, from: readonly Node[], names: Iterable<string | undefined>): RangeVar {
  const tables = joinedTables(from);
  const [name, another] = [...names].filter((one) => one !== undefined);
  const table = tables.find(({ alias, relname }) => name === undefined || (alias?.aliasname ?? relname) === name);
  return table && another === undefined ? table : reader.fail();
}

function rowsToChange(reader: Reader): Pick<UpdateStmt, 'whereClause' | 'returningClause'> {
  const where = reader.take('where') ? { whereClause: expression(reader) } : {};
  return { ...where, ...orderAndLimit(reader), ...returning(reader) };
}

export function update(reader: Reader, withClause: WithClause | undefined): Node {
  modifiers(reader);
  const [from, tables] = [fromList(reader), new Set<string | undefined>()];
  reader.expect('set');
  const targetList = assignments(reader, tables);
  const isPlain = from.length === 1 && allAs(from, 'RangeVar').length === 1;
  const relation = changedTable(reader, from, tables);
  return {
    UpdateStmt: { relation, targetList, withClause, ...(!isPlain && { fromClause: from }), ...rowsToChange(reader) },
  };
}

export function deletion(reader: Reader, withClause: WithClause | undefined): Node {
  modifiers(reader);
  const startsWithFrom = reader.take('from');
  const start = reader.at;
  const [name, ...qualified] = reader.path().filter((part) => part !== '*');
  let statement: DeleteStmt;
  if (reader.take(startsWithFrom ? 'using' : 'from')) {
    if (qualified.length > 0) reader.fail();
    const usingClause = fromList(reader);
    statement = { relation: changedTable(reader, usingClause, [name]), usingClause };
  } else {
    if (!startsWithFrom) reader.fail();
    reader.at = start;
    const [range, aliasname] = [reader.table(), reader.alias()];
    statement = { relation: { ...range, ...(aliasname && { alias: { aliasname } }) } };
  }
  return { DeleteStmt: { ...statement, withClause, ...rowsToChange(reader) } };
}
