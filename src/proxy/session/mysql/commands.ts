// The statements that a MySQL session carries out itself. All others go to the planner.
import { SqlError, unsupported } from '../../errors.ts';
import type { Mode } from '../../sql/mysql/syntax/lexer.ts';
import { variableName } from '../../sql/mysql/syntax/primaries.ts';
import { Misread, Reader, unquoteName } from '../../sql/mysql/syntax/reader.ts';
import type { Syntax } from '../../sql/syntax/syntax.ts';
import { type Span, Tokens } from '../../sql/syntax/tokens.ts';
import { ACCESS, CARRIED_VARIABLE, ISOLATION } from './settings.ts';

export type SessionCommand =
  | { kind: 'nothing' }
  | { kind: 'begin'; sql: string }
  | { kind: 'commit' | 'rollback'; chain: boolean; release: boolean }
  | { kind: 'savepoint'; sql: string; recovers: boolean }
  | { kind: 'use'; database: string }
  | { kind: 'characteristics'; modes: Map<string, string>; lasts: boolean }
  /** `own` are the variables that the session keeps, with their values as written; `rest` sets the others. */
  | { kind: 'set'; own: Map<string, string>; rest: string | undefined }
  | { kind: 'kill'; id: string; onlyQuery: boolean }
  | { kind: 'showDatabases'; pattern: string | undefined }
  | { kind: 'showDatabase'; database: string }
  | { kind: 'showGrants' }
  | { kind: 'showProcesses'; isFull: boolean }
  | { kind: 'showWarnings'; what: 'warning' | 'error'; onlyCount: boolean; offset: number; limit: number }
  /** CREATE DATABASE with MySQL's options, as RAL has it. */
  | { kind: 'createDatabase'; ral: string; hasOptions: boolean };

const OWN_VARIABLE = new RegExp(`^(autocommit|sql_select_limit|last_insert_id|identity|${CARRIED_VARIABLE})$`);
/** They would hide writes from jobs, or from the proxy what a statement does. */
const FIXED_VARIABLE =
  /^(sql_log_bin|binlog_\w+|gtid_\w+|pseudo_\w+|server_id|skip_replication|timestamp|insert_id|completion_type)$/;
const NOTHING = { kind: 'nothing' } as const;
const PLAIN: Mode = { ansiQuotes: true, backslashEscapes: true, pipesConcatenate: false };

function ending(reader: Reader, kind: 'commit' | 'rollback'): SessionCommand {
  reader.take('work');
  if (kind === 'rollback' && reader.take('to')) return savepoint(reader, true);
  const chain = !reader.take('and', 'no', 'chain') && reader.take('and', 'chain');
  return { kind, chain, release: !reader.take('no', 'release') && reader.take('release') };
}

function savepoint(reader: Reader, recovers: boolean): SessionCommand {
  reader.take('savepoint');
  reader.name();
  return { kind: 'savepoint', sql: reader.tokens.slice(reader.tokens.all), recovers };
}

function begin(reader: Reader): SessionCommand {
  const from = reader.at;
  while (reader.take('read', 'only') || reader.take('read', 'write') || reader.take('with', 'consistent', 'snapshot'))
    reader.take(',');
  return {
    kind: 'begin',
    sql: reader.at > from ? `START TRANSACTION ${reader.tokens.slice({ from, to: reader.at })}` : 'BEGIN',
  };
}

const LEVELS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];

function characteristics(reader: Reader, lasts: boolean): SessionCommand {
  const among = (choices: string[]): string =>
    choices.find((words) => reader.take(...words.split(' '))) ?? reader.fail();
  const mode = (): [string, string] =>
    reader.take('isolation', 'level')
      ? [ISOLATION, `isolation level ${among(LEVELS)}`]
      : [ACCESS, among(['read only', 'read write'])];
  return { kind: 'characteristics', modes: new Map(reader.list(mode)), lasts };
}

function assignment(tokens: Tokens, { from, to }: Span): { name: string; value: string } {
  const start = /^(session|local)$/.test(tokens.word(from)) ? from + 1 : from;
  const raw = tokens.raw(start);
  const name = raw.startsWith('@') ? variableName(raw).replace('@@', '') : unquoteName(raw).toLowerCase();
  if (
    /^(global|persist(_only)?|password|role|default|statement|resource)(\.|$)/.test(name) ||
    FIXED_VARIABLE.test(name)
  ) {
    throw unsupported(
      `SET ${raw} is not supported through the proxy`,
      'Leave it out, or connect to the storage unit itself.',
    );
  }
  return { name, value: tokens.slice({ from: start + 2, to }) };
}

function setting(reader: Reader): SessionCommand {
  const { tokens } = reader;
  if (reader.take('transaction')) return characteristics(reader, false);
  if (reader.take('session', 'transaction') || reader.take('local', 'transaction'))
    return characteristics(reader, true);
  const [own, others] = [new Map<string, string>(), [] as string[]];
  for (const span of tokens.split({ from: reader.at, to: tokens.all.to })) {
    const { name, value } = assignment(tokens, span);
    if (OWN_VARIABLE.test(name)) own.set(name, value);
    else others.push(tokens.slice(span));
  }
  if (own.size + others.length === 0) reader.fail();
  reader.at = tokens.all.to;
  return { kind: 'set', own, rest: others.length > 0 ? `${tokens.gap(0)}SET ${others.join(', ')}` : undefined };
}

function show(reader: Reader): SessionCommand | undefined {
  if (reader.takeAny(/^(databases|schemas)$/)) {
    const pattern = reader.take('like') ? reader.tokens.syntax.stringOf(reader.tokens.raw(reader.at++)) : undefined;
    return { kind: 'showDatabases', pattern };
  }
  if (reader.take('create', 'database') || reader.take('create', 'schema')) {
    reader.take('if', 'not', 'exists');
    return { kind: 'showDatabase', database: reader.name() };
  }
  if (reader.take('grants')) {
    if (reader.take('for', 'current_user')) reader.take('(', ')');
    return { kind: 'showGrants' };
  }
  const isFull = reader.take('full', 'processlist');
  return isFull || reader.take('processlist') ? { kind: 'showProcesses', isFull } : showWarnings(reader);
}

function showWarnings(reader: Reader): SessionCommand | undefined {
  const onlyCount = reader.take('count', '(', '*', ')');
  const topic = reader.takeAny(/^(warnings|errors)$/);
  if (!topic) return undefined;
  const numbers = reader.take('limit') ? reader.list(() => Number(reader.takeAny(/^\d+$/) ?? reader.fail())) : [];
  const [limit = Number.POSITIVE_INFINITY, offset = 0] = numbers.reverse();
  return { kind: 'showWarnings', what: topic === 'errors' ? 'error' : 'warning', onlyCount, offset, limit };
}

function kill(reader: Reader): SessionCommand {
  const onlyQuery = reader.takeAny(/^(query|connection)$/) === 'query';
  return { kind: 'kill', id: reader.takeAny(/^\d+$/) ?? reader.fail(), onlyQuery };
}

function createDatabase(reader: Reader): SessionCommand | undefined {
  const { tokens } = reader;
  if (!reader.takeAny(/^(database|schema)$/)) return undefined;
  reader.take('if', 'not', 'exists');
  const to = reader.at + 1;
  const hasOptions = /^(default|character|charset|collate)$/.test(tokens.word(to));
  if (!hasOptions && tokens.word(1) === 'database') return undefined;
  reader.at = tokens.all.to;
  return { kind: 'createDatabase', ral: `CREATE DATABASE ${tokens.slice({ from: 2, to })}`, hasOptions };
}

function command(reader: Reader): SessionCommand | undefined {
  if (reader.isAtEnd || reader.take('unlock', 'tables') || reader.take('unlock', 'table')) return NOTHING;
  if (reader.take('begin', 'work') || reader.take('begin') || reader.take('start', 'transaction')) return begin(reader);
  if (reader.is('savepoint') || (reader.is('release', 'savepoint') && reader.take('release')))
    return savepoint(reader, false);
  const verb = reader.takeAny(/./);
  switch (verb) {
    case 'commit':
    case 'rollback':
      return ending(reader, verb);
    case 'use':
      return { kind: 'use', database: reader.name() };
    case 'set':
      return setting(reader);
    case 'show':
      return show(reader);
    case 'kill':
      return kill(reader);
    case 'create':
      return createDatabase(reader);
    case 'lock':
      throw unsupported(
        'LOCK TABLES is not supported through the proxy',
        'Use a transaction. For a dump, give --skip-add-locks and --single-transaction.',
      );
    default:
      return undefined;
  }
}

/** Undefined for a statement that the planner is to have. */
export function readCommand(text: string, syntax: Syntax): SessionCommand | undefined {
  const reader = new Reader(new Tokens(text, syntax), PLAIN);
  try {
    const found = command(reader);
    return !found || reader.isAtEnd ? found : reader.fail();
  } catch (error) {
    if (!(error instanceof Misread)) throw error;
    const place = error.token < reader.tokens.all.to ? `near "${reader.tokens.raw(error.token)}"` : 'at its end';
    throw new SqlError('42601', `the proxy cannot read the statement ${place}`);
  }
}
