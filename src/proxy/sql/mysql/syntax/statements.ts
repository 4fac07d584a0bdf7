import type { Node } from 'libpg-query';
import { OWN_PREFIX } from '../../../../database/mysql/sql.ts';
import { SqlError, unsupported } from '../../../errors.ts';
import type { Parsed } from '../../dialect.ts';
import type { Syntax } from '../../syntax/syntax.ts';
import { Tokens } from '../../syntax/tokens.ts';
import { as, findAll, functionName } from '../../syntax/tree.ts';
import {
  alterTable,
  createIndex,
  createTable,
  createTrigger,
  createView,
  dropIndex,
  seek,
  tableList,
} from './definitions.ts';
import { expression } from './expressions.ts';
import type { Mode } from './lexer.ts';
import { variableName } from './primaries.ts';
import { Misread, Reader, stringNode } from './reader.ts';
import { PLAIN, query, withClause } from './select.ts';
import { deletion, insert, Respelled, update } from './writes.ts';

const OBJECT =
  /^(table|tables|index|view|trigger|function|procedure|sequence|event|database|schema|user|role|server|tablespace)$/;
const CHARSET_VARIABLES = ['character_set_client', 'character_set_results', 'character_set_connection'];

/** Where the parser lost its way in a statement, which then stands in the tree as unknown code. */
export const misreadAt = new WeakMap<Node, number>();

function rest(reader: Reader, node: Node): Node {
  reader.at = reader.tokens.all.to;
  return node;
}

function renaming(reader: Reader): Node {
  const objects = reader.list(() => [reader.table(), reader.take('to') ? reader.table() : reader.fail()]).flat();
  return { RenameStmt: { object: { List: { items: objects.map((range) => ({ RangeVar: range })) } } } };
}

function definition(reader: Reader, verb: string): Node {
  const from = reader.at;
  if (!seek(reader, OBJECT)) reader.fail();
  const [object, adjectives] = [reader.peek(-1), reader.tokens.slice({ from, to: reader.at })];
  switch (`${verb} ${object.replace(/s$/, '')}`) {
    case 'create table':
      return createTable(reader, /\btemporary\b/i.test(adjectives));
    case 'alter table':
      return alterTable(reader);
    case 'rename table':
      return renaming(reader);
    case 'create index':
      return rest(reader, createIndex(reader, /\bunique\b/i.test(adjectives)));
    case 'drop index':
      return rest(reader, dropIndex(reader));
    case 'create view':
    case 'alter view':
      return rest(reader, createView(reader));
    case 'create trigger':
      return rest(reader, createTrigger(reader));
    case 'drop trigger':
      return rest(reader, { DropStmt: { removeType: 'OBJECT_TRIGGER' } });
    case 'create sequence':
    case 'alter sequence':
      return rest(reader, { CreateSeqStmt: { options: tableList(reader) } });
    case 'drop table':
    case 'drop view':
    case 'drop sequence':
      return rest(reader, { DropStmt: { removeType: 'OBJECT_TABLE', objects: tableList(reader) } });
    default:
      return /^(function|procedure)$/.test(object) ? rest(reader, { CreateFunctionStmt: {} }) : reader.fail();
  }
}

/** The session has dealt with the scopes and variables that no server is to see. */
function setting(reader: Reader): Node[] {
  if (reader.take('names') || reader.take('character', 'set') || reader.take('charset')) {
    for (const name of CHARSET_VARIABLES) reader.assigns.add(name);
    reader.at += reader.peek(1) === 'collate' ? 3 : 1;
    return [];
  }
  reader.takeAny(/^(session|local)$/);
  reader.assigns.add(
    reader.peek().startsWith('@') ? variableName(reader.takeAny(/./) ?? '').replace('@@', '') : reader.column(),
  );
  if (!reader.takeAny(/^:?=$/)) reader.fail();
  const isBareWord = reader.isAtWord && /^,?$/.test(reader.peek(1));
  return isBareWord && reader.takeAny(/./) ? [] : [{ ResTarget: { val: expression(reader) } }];
}

function call(reader: Reader): Node {
  const funcname = [stringNode(reader.column())];
  const args =
    reader.take('(', ')') || reader.isAtEnd ? [] : reader.inParentheses(() => reader.list(() => expression(reader)));
  return { CallStmt: { funccall: { funcname, args } } };
}

function explanation(reader: Reader): Node {
  const starts = /^(select|with|insert|replace|update|delete|\()$/;
  const isAnalyzed = reader.is('analyze') || reader.peek(-1) === 'analyze';
  if (!seek(reader, starts)) return rest(reader, { VariableShowStmt: {} });
  reader.at--;
  const explained = queryOrWrite(reader);
  if (explained instanceof Respelled || (isAnalyzed && !('SelectStmt' in explained))) reader.fail();
  return { ExplainStmt: { query: explained } };
}

function queryOrWrite(reader: Reader): Node | Respelled {
  const common = withClause(reader);
  if (!common && reader.takeAny(/^(insert|replace)$/)) return insert(reader);
  if (reader.take('update')) return update(reader, common);
  return reader.take('delete') ? deletion(reader, common) : { SelectStmt: query(reader, common) };
}

function statement(reader: Reader): Node | Respelled {
  const verb = reader.takeAny(/^(create|alter|drop|rename)$/);
  if (verb) return definition(reader, verb);
  // SET and DO only evaluate expressions, and so are planned as queries are.
  if (reader.take('set')) return { SelectStmt: { ...PLAIN, targetList: reader.list(() => setting(reader)).flat() } };
  if (reader.take('do'))
    return { SelectStmt: { ...PLAIN, targetList: reader.list(() => ({ ResTarget: { val: expression(reader) } })) } };
  if (reader.take('call')) return call(reader);
  if (reader.take('show')) return rest(reader, { VariableShowStmt: {} });
  if (reader.take('truncate')) {
    reader.take('table');
    return { TruncateStmt: { relations: tableList(reader) } };
  }
  const isUpkeep =
    /^(analyze|optimize|check|repair)$/.test(reader.peek()) && /^(tables?|local|no_write)/.test(reader.peek(1));
  if (isUpkeep && seek(reader, /^tables?$/)) return rest(reader, { VacuumStmt: { rels: tableList(reader) } });
  return reader.takeAny(/^(explain|describe|desc|analyze)$/) ? explanation(reader) : queryOrWrite(reader);
}

function verbOf(node: Node, tokens: Tokens): string {
  if ('UpdateStmt' in node) return 'update';
  if (as(node, 'InsertStmt')?.onConflictClause?.targetList) return 'upsert';
  if ('ExplainStmt' in node || (tokens.word(0) === 'analyze' && !('VacuumStmt' in node))) return 'explain';
  const isTemporary = [1, 3].some((token) => tokens.word(token) === 'temporary');
  return /^(create|drop)$/.test(tokens.word(0)) && isTemporary ? 'temporary' : tokens.word(0);
}

function understand(reader: Reader): Node | Respelled {
  try {
    const node = statement(reader);
    return node instanceof Respelled || reader.isAtEnd ? node : reader.fail();
  } catch (error) {
    if (error instanceof RangeError)
      throw new SqlError('54001', 'the statement is nested too deeply', { H: 'Split it.' });
    if (!(error instanceof Misread)) throw error;
    const node = /^(create|alter|drop|rename|truncate)$/.test(reader.tokens.word(0))
      ? { DoStmt: {} }
      : { CallStmt: {} };
    misreadAt.set(node, error.token);
    return node;
  }
}

/** Jobs pass their fences by these, and BASE transactions record by them. */
function refuseOwnVariables(tokens: Tokens): void {
  if (!tokens.text.includes('@')) return;
  for (let token = 0; token < tokens.all.to; token++) {
    const raw = tokens.raw(token);
    if (raw.startsWith('@') && variableName(raw).startsWith(`@${OWN_PREFIX}`))
      throw unsupported(`variables that start with @${OWN_PREFIX} belong to the operator`, 'Choose another name.');
  }
}

/** Reads one statement into the nodes that PostgreSQL's parser would make of its like. */
export function parseStatement(text: string, syntax: Syntax, mode: Mode): Parsed {
  const tokens = new Tokens(text, syntax);
  refuseOwnVariables(tokens);
  const reader = new Reader(tokens, mode);
  const node = understand(reader);
  if (node instanceof Respelled) return parseStatement(node.text, syntax, mode);
  const { assigns, fixed } = reader;
  for (let token = 0; 'CallStmt' in node && token < tokens.all.to; token++)
    if (/^@[^@]/.test(tokens.raw(token))) assigns.add(variableName(tokens.raw(token)));
  // A variable that the statement sets is no constant within it.
  for (const use of assigns.size > 0 ? findAll(node, 'FuncCall') : [])
    if (assigns.has(functionName(use))) use.funcname = [stringNode(':=')];
  return { tokens, node, assigns: [...assigns], fixed, verb: verbOf(node, tokens) };
}
