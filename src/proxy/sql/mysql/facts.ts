// What a statement asks of its connection. Connections are shared, so the session answers.
import type { Context } from '../statement.ts';
import type { Edits } from '../syntax/template.ts';
import type { Tokens } from '../syntax/tokens.ts';

const NUMBERS = new Map([
  ...['last_insert_id', 'connection_id', 'sql_select_limit', 'warning_count', 'error_count', 'in_transaction'].map(
    (name) => [name, 'UNSIGNED'] as const,
  ),
  ...['row_count', 'found_rows', 'autocommit'].map((name) => [name, 'SIGNED'] as const),
]);
const SYNONYMS: Record<string, string> = {
  schema: 'database',
  identity: 'last_insert_id',
  current_user: 'user',
  session_user: 'user',
  system_user: 'user',
};
const FUNCTION =
  /^(database|schema|((current|session|system)_)?user|last_insert_id|row_count|found_rows|connection_id)$/;
const VARIABLE =
  /^@@(?:session\.|local\.)?(autocommit|last_insert_id|identity|in_transaction|sql_select_limit|(?:warning|error)_count)$/;

export const mayAskFacts = (called: string): boolean => FUNCTION.test(called);

/** The fact that starts at a token, under the name by which a context gives it as a setting. */
export function factAt(tokens: Tokens, token: number): { name: string; to: number } | undefined {
  const word = tokens.keyword(token);
  const isCall = tokens.raw(token + 1) === '(' && tokens.raw(token + 2) === ')';
  const asked = (isCall && FUNCTION.test(word)) || word === 'current_user' ? word : VARIABLE.exec(word)?.[1];
  return asked === undefined ? undefined : { name: SYNONYMS[asked] ?? asked, to: token + (isCall ? 3 : 1) };
}

function factText(name: string, context: Context): string {
  const [value, type] = [context.setting(name), NUMBERS.get(name)];
  // MariaDB would make an INT of a short number.
  if (type) return `CAST(CAST(${value} AS DECIMAL(20)) AS ${type})`;
  if (value === undefined) return 'CAST(NULL AS CHAR)';
  return `CONCAT(${/\P{ASCII}/u.test(value) ? '_utf8mb4 ' : ''}${context.dialect.quoteText(value)})`;
}

export function editFacts(tokens: Tokens, edits: Edits = new Map()): Edits {
  for (let token = 0; token < tokens.all.to; token++) {
    const fact = tokens.literals.has(token) || tokens.raw(token).length === 1 ? undefined : factAt(tokens, token);
    if (fact) edits.set(token, { to: fact.to, pieces: [{ fact: (context) => factText(fact.name, context) }] });
  }
  return edits;
}
