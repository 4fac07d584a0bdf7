import type { AdminScript } from '../../node/node.ts';
import { cutStatement, withoutVersionedComments } from '../../sql/mysql/syntax/script.ts';
import type { RoutedStatement } from '../../sql/statement.ts';
import { Tokens } from '../../sql/syntax/tokens.ts';
import { readCommand, type SessionCommand } from './commands.ts';
import type { MysqlState } from './state.ts';

export type Command = RoutedStatement | SessionCommand | { kind: 'ral'; script: AdminScript };

/** These are never the session's own, so they need not be cut into tokens for it. */
const FOR_PLANNER = /^\s*(?:\/\*[^*]*\*\/\s*)*(?:select|insert|update|delete|replace|with)\b/i;
/** MySQL's own, which start as statements of RAL do. */
const NOT_RAL =
  /^(?:\s|\/\*[^*]*\*\/)*(?:use\b|show\s+(?:status\s*(?:like\b|where\b|;|$)|table\s+status|storage\s+engines)|create\s+database\s[^;]*\b(?:character|charset|collate)\b)/i;

/** As sql_select_limit does, for a query that has no LIMIT of its own. */
function limited(state: MysqlState, statement: RoutedStatement, limit: string): RoutedStatement {
  if (!/^(select|with|\()$/.test(statement.verb) || statement.footprint.tables.some(({ access }) => access === 'write'))
    return statement;
  const tokens = new Tokens(statement.sql, state.dialect);
  const ends = (word: string, token: number): boolean =>
    /^(limit|fetch|into)$/.test(word) || /^(for (update|share)|lock in)$/.test(`${word} ${tokens.word(token + 1)}`);
  const at = tokens.find(tokens.all, ends);
  if (/^(limit|fetch|into)$/.test(tokens.word(at))) return statement;
  const [head, tail] = [tokens.slice({ from: 0, to: at }), tokens.slice({ from: at, to: tokens.all.to })];
  return state.parse(`${tokens.gap(0)}${head} LIMIT ${limit} ${tail}`)[0] as RoutedStatement;
}

export function routedStatement(state: MysqlState, sql: string): RoutedStatement {
  const [statement, { selectLimit }] = [state.parse(sql)[0] as RoutedStatement, state.facts];
  return selectLimit === undefined ? statement : limited(state, statement, selectLimit);
}

/** A script of RAL takes the rest of the query, unless that has SQL too. */
function recognize(
  { services: { node } }: MysqlState,
  text: string,
  first: string,
): [AdminScript, boolean] | undefined {
  try {
    const script = node.recognize(text);
    return script && [script, true];
  } catch (error) {
    const script = first === text ? undefined : node.recognize(first);
    if (script) return [script, false];
    throw error;
  }
}

/** The first command of a query, and the text after it. Each is read under the settings that the last has left. */
export function nextCommand(state: MysqlState, text: string): [Command, string] {
  const { dialect, version } = state;
  const [written, rest] = cutStatement(text, dialect);
  const sql = withoutVersionedComments(written, dialect, version);
  const [script, isWhole] = (NOT_RAL.test(sql) ? undefined : recognize(state, sql === written ? text : sql, sql)) ?? [];
  if (script) return [{ kind: 'ral', script }, isWhole && sql === written ? '' : rest];
  return [(FOR_PLANNER.test(sql) ? undefined : readCommand(sql, dialect)) ?? routedStatement(state, sql), rest];
}
