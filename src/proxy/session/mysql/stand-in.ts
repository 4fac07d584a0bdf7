// Drivers ask and set things as they connect, which must not keep an administrator out of an empty installation.

import { SqlError } from '../../errors.ts';
import { factAt } from '../../sql/mysql/facts.ts';
import { variableName } from '../../sql/mysql/syntax/primaries.ts';
import { unquoteName } from '../../sql/mysql/syntax/reader.ts';
import type { RoutedStatement } from '../../sql/statement.ts';
import { type Span, Tokens } from '../../sql/syntax/tokens.ts';
import { commandComplete } from '../../wire/messages.ts';
import { answer } from './answers.ts';
import { checkValues } from './settings.ts';
import type { MysqlState } from './state.ts';

const VARIABLES = new Map(
  Object.entries({
    auto_increment_increment: '1',
    character_set_client: 'utf8mb4',
    character_set_connection: 'utf8mb4',
    character_set_results: 'utf8mb4',
    character_set_server: 'utf8mb4',
    collation_connection: 'utf8mb4_general_ci',
    collation_server: 'utf8mb4_general_ci',
    interactive_timeout: '28800',
    lower_case_table_names: '0',
    max_allowed_packet: '16777216',
    net_buffer_length: '16384',
    net_write_timeout: '60',
    query_cache_size: '0',
    sql_mode: 'STRICT_TRANS_TABLES',
    system_time_zone: 'UTC',
    time_zone: 'SYSTEM',
    transaction_isolation: 'REPEATABLE-READ',
    transaction_read_only: '0',
    tx_isolation: 'REPEATABLE-READ',
    tx_read_only: '0',
    version_comment: 'ral-operator',
    wait_timeout: '28800',
  }),
);

function noServer(): SqlError {
  const hint = 'Run CREATE DATABASE, USE and REGISTER STORAGE UNIT.';
  return new SqlError('44000', 'no MySQL storage unit is there to run this statement', { H: hint }, 19002);
}

function output(state: MysqlState, tokens: Tokens, { from, to }: Span): [label: string, value: string | undefined] {
  const [raw, fact] = [tokens.raw(from), factAt(tokens, from)];
  const isVersion = /^(@@)?version$/i.test(raw);
  const end = fact?.to ?? (isVersion && tokens.raw(from + 1) === '(' ? from + 3 : from + 1);
  if (to > end + Number(tokens.word(end) === 'as') + 1) throw noServer();
  const label = to > end ? unquoteName(tokens.raw(to - 1)) : tokens.slice({ from, to });
  if (fact || isVersion) return [label, fact ? state.setting(fact.name) : state.version];
  if (raw.startsWith('@@')) return [label, VARIABLES.get(variableName(raw).replace(/^@@(global\.)?/, '')) ?? ''];
  if (!tokens.literals.has(from)) throw noServer();
  return [label, tokens.syntax.stringOf(raw) ?? raw];
}

function namesSettings(tokens: Tokens, { from, to }: Span): [string, string][] {
  const charset = unquoteName(tokens.word(from + (tokens.word(from) === 'character' ? 2 : 1)));
  const usual = `'${charset}_${charset === 'latin1' ? 'swedish' : 'general'}_ci'`;
  return [
    ...['client', 'results', 'connection'].map((use): [string, string] => [`character_set_${use}`, `'${charset}'`]),
    ['collation_connection', tokens.word(to - 2) === 'collate' ? tokens.raw(to - 1) : usual],
  ];
}

/** Values that are plain to see are kept for the first server that comes. */
function keepSettings(state: MysqlState, tokens: Tokens, assigns: readonly string[]): void {
  const settings = tokens.split({ from: 1, to: tokens.all.to }).flatMap((span): [string, string][] => {
    if (/^(names|charset|character)$/.test(tokens.word(span.from))) return namesSettings(tokens, span);
    const [raw, last] = [tokens.word(span.to - 3), span.to - 1];
    const name = raw.startsWith('@') ? variableName(raw).replace('@@', '') : raw;
    return tokens.literals.has(last) && assigns.includes(name) ? [[name, tokens.raw(last)]] : [];
  });
  checkValues(new Map(settings));
  state.settings.change(new Map(settings));
}

export function standIn(state: MysqlState, { sql, verb, assigns }: RoutedStatement): Buffer {
  const tokens = new Tokens(sql, state.dialect);
  if (verb === 'set') keepSettings(state, tokens, assigns);
  if (verb === 'set' || verb === 'do') return commandComplete('SET');
  if (verb === 'show' && /\bvariables\b/i.test(sql)) {
    const asked = [...VARIABLES].filter(([name]) => tokens.literals.size === 0 || sql.includes(`'${name}'`));
    return answer(['Variable_name', 'Value'], asked);
  }
  if (verb !== 'select') throw noServer();
  const list = { from: 1, to: tokens.find(tokens.all, (word) => word === 'limit' || word === 'from') };
  if (tokens.word(list.to) === 'from' && tokens.word(list.to + 1) !== 'dual') throw noServer();
  const outputs = tokens.split(list).map((span) => output(state, tokens, span));
  return answer(
    outputs.map(([label]) => label),
    [outputs.map(([, value]) => value)],
    outputs.filter(([, value]) => /^-?\d{1,18}$/.test(value ?? '')).map(([label]) => label),
  );
}
