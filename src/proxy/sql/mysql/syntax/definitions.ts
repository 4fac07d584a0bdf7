// DDL, as far as the planner must understand it: which tables, columns and keys it concerns. Servers judge the rest.

import type { AlterTableType, ColumnDef, Constraint, Node, RangeVar } from 'libpg-query';
import { as } from '../../syntax/tree.ts';
import { primary } from './primaries.ts';
import { type Reader, stringNode } from './reader.ts';
import { columnList, query } from './select.ts';

const STARTS_CONSTRAINT = /^(constraint|primary|unique|foreign|check|index|key|fulltext|spatial)$/;

/** Reads an item of a list as far as `read` does, and passes over the rest. */
function item<Item>(reader: Reader, read: (end: number) => Item): Item {
  const { tokens } = reader;
  const end = tokens.find({ from: reader.at, to: tokens.all.to }, (word) => word === ',' || word === ')');
  const found = read(end);
  reader.at = end;
  return found;
}

/** Moves past the first of these words outside of parentheses, if there is one. */
export function seek(reader: Reader, pattern: RegExp, end = reader.tokens.all.to): boolean {
  const found = reader.tokens.find({ from: reader.at, to: end }, (word) => pattern.test(word));
  if (found < end) reader.at = found + 1;
  return found < end;
}

function condition(reader: Reader): boolean {
  return reader.take('if', 'not', 'exists') || reader.take('if', 'exists');
}

/** A part that is an expression or a prefix makes no column unique. */
function keyColumns(reader: Reader): string[] {
  if (!seek(reader, /^\($/)) reader.fail();
  const part = (): string[] => item(reader, () => (reader.isAtName && reader.peek(1) !== '(' ? [reader.column()] : []));
  return reader.list(part).flat();
}

function reference(reader: Reader, end: number): Constraint {
  const [pktable, pk_attrs] = [reader.table(), columnList(reader)];
  const actions = reader.tokens.slice({ from: reader.at, to: end });
  const fk_del_action = /delete\s+set\s+null/i.test(actions) ? 'n' : 'a';
  return { contype: 'CONSTR_FOREIGN', pktable, pk_attrs, fk_del_action };
}

function constraint(reader: Reader, end: number): Node {
  const isAnnounced = reader.take('constraint');
  condition(reader);
  const named = isAnnounced && reader.isAtName ? { location: reader.location, conname: reader.name() } : {};
  const kind = reader.takeAny(STARTS_CONSTRAINT);
  if (kind === 'check') return { Constraint: { contype: 'CONSTR_CHECK', ...named } };
  if (kind !== 'primary' && kind !== 'unique' && kind !== 'foreign') return { Constraint: {} };
  const keys = keyColumns(reader).map(stringNode);
  if (kind !== 'foreign')
    return { Constraint: { contype: kind === 'primary' ? 'CONSTR_PRIMARY' : 'CONSTR_UNIQUE', keys } };
  reader.expect(')', 'references');
  return { Constraint: { ...reference(reader, end), fk_attrs: keys, ...named } };
}

function attribute(reader: Reader, end: number): Constraint | undefined {
  const word = reader.peek();
  reader.at = reader.tokens.after(reader.at);
  if (word === 'auto_increment' || word === 'serial') return { contype: 'CONSTR_IDENTITY' };
  if (word === 'unique' || word === 'primary')
    return { contype: word === 'unique' ? 'CONSTR_UNIQUE' : 'CONSTR_PRIMARY' };
  if (word === 'references') return reference(reader, end);
  if (word === 'constraint' && reader.isAtName)
    return { contype: 'CONSTR_CHECK', location: reader.location, conname: reader.name() };
  const isComputed = word === 'default' && (reader.is('(') || (reader.isAtWord && reader.peek(1) === '('));
  return isComputed ? { contype: 'CONSTR_DEFAULT', raw_expr: primary(reader) } : undefined;
}

function column(reader: Reader, end: number): Node {
  const definition: ColumnDef = { location: reader.location, colname: reader.column() };
  definition.typeName = { names: [stringNode(reader.peek())], location: reader.location };
  definition.constraints = [];
  while (reader.at < end) {
    const found = attribute(reader, end);
    if (found) definition.constraints.push({ Constraint: found });
  }
  return { ColumnDef: definition };
}

function element(reader: Reader): Node {
  return item(reader, (end) => {
    if (reader.take('like')) return { TableLikeClause: { relation: reader.table() } };
    return STARTS_CONSTRAINT.test(reader.peek()) ? constraint(reader, end) : column(reader, end);
  });
}

export function createTable(reader: Reader, isTemporary: boolean): Node {
  const if_not_exists = condition(reader);
  const relation = { ...reader.table(), relpersistence: isTemporary ? 't' : 'p' };
  let tableElts = reader.is('like') ? [element(reader)] : [];
  if (reader.is('(') && !reader.startsQuery())
    tableElts = reader.inParentheses(() => reader.list(() => element(reader)));
  const { tokens } = reader;
  const startsQuery = (_: string, token: number): boolean =>
    reader.startsQuery(token) && tokens.word(token + 1) !== 'system';
  reader.at = tokens.find({ from: reader.at, to: tokens.all.to }, startsQuery);
  if (reader.isAtEnd) return { CreateStmt: { relation, tableElts, if_not_exists } };
  return { CreateTableAsStmt: { into: { rel: relation, options: tableElts }, query: { SelectStmt: query(reader) } } };
}

const change = (subtype: AlterTableType, name?: string, def?: Node): Node => ({
  AlterTableCmd: { subtype, name, def },
});

function addition(reader: Reader): Node[] {
  reader.take('column');
  condition(reader);
  if (reader.is('partition')) return [];
  const added = reader.take('(') ? reader.list(() => element(reader)) : [element(reader)];
  return added.map((def) => change('ColumnDef' in def ? 'AT_AddColumn' : 'AT_AddConstraint', undefined, def));
}

/** The name of an index or a constraint that exists, where it stands. */
function accessory(reader: Reader): Node[] {
  condition(reader);
  const def = { Constraint: { location: reader.location, conname: reader.name() } };
  return [change('AT_DropConstraint', undefined, def)];
}

function alteration(reader: Reader, end: number): Node[] {
  const verb = reader.takeAny(/./);
  if (verb === 'add') return addition(reader);
  if (verb === 'exchange' || reader.is('partition') || reader.is('table')) return [change('AT_AttachPartition')];
  if (verb === 'convert') return [change('AT_AlterColumnType', '*')];
  if (!/^(drop|alter|rename|modify|change)$/.test(verb ?? '') || reader.is('primary')) return [];
  if (reader.take('foreign', 'key') || reader.takeAny(/^(index|key|check|constraint)$/)) return accessory(reader);
  if (!reader.take('column') && verb === 'rename') {
    reader.takeAny(/^(to|as)$/);
    return [change('AT_GenericOptions', undefined, { RangeVar: reader.table() })];
  }
  return verb === 'alter' ? [] : [columnChange(reader, verb, end)];
}

function columnChange(reader: Reader, verb: string | undefined, end: number): Node {
  condition(reader);
  if (verb === 'drop' || verb === 'rename') return change('AT_DropColumn', reader.column());
  const former = verb === 'change' ? reader.column() : undefined;
  const def = column(reader, end);
  return change('AT_AlterColumnType', former ?? as(def, 'ColumnDef')?.colname, def);
}

export function alterTable(reader: Reader): Node {
  condition(reader);
  const relation = reader.table();
  const cmds = reader.list(() => item(reader, (end) => alteration(reader, end))).flat();
  return { AlterTableStmt: { relation, cmds } };
}

function onTable(reader: Reader): RangeVar {
  return seek(reader, /^on$/) ? reader.table() : reader.fail();
}

export function createIndex(reader: Reader, unique: boolean): Node {
  const relation = onTable(reader);
  return { IndexStmt: { relation, unique, indexParams: keyColumns(reader).map((name) => ({ IndexElem: { name } })) } };
}

export function dropIndex(reader: Reader): Node {
  const cmds = accessory(reader);
  return { AlterTableStmt: { relation: onTable(reader), cmds } };
}

export function createTrigger(reader: Reader): Node {
  condition(reader);
  const args = [
    { Constraint: { contype: 'CONSTR_CHECK', location: reader.location, conname: reader.name() } } as const,
  ];
  return { CreateTrigStmt: { args, relation: onTable(reader) } };
}

export function createView(reader: Reader): Node {
  condition(reader);
  const view = reader.table();
  if (!seek(reader, /^as$/)) reader.fail();
  return { ViewStmt: { view, query: { SelectStmt: query(reader) } } };
}

export function tableList(reader: Reader): Node[] {
  condition(reader);
  return reader.list(() => ({ RangeVar: reader.table() }));
}
