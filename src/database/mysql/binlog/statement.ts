import { HARMLESS } from '../sql.ts';
import { type Token, tokenize, unquoted } from '../tokens.ts';

export interface Followed {
  database: string;
  tables: readonly string[];
}

/** Enough to tell DML, which may be huge, from DDL. */
const OPENING_LENGTH = 4096;
const DDL = /^(alter|create|drop|rename|repair|truncate) /;
const CHANGES_NO_ROW =
  /^($|(begin|commit|rollback|savepoint|release|xa|flush|grant|revoke|optimize|analyze (tables?|local|no_write_to_binlog)|set (password|default)) )/;
const OF_TABLES =
  /^(alter (online )?(ignore )?table|create (or replace )?table|drop tables?|rename tables?|repair|truncate) /;
const KEEPS_ROWS =
  /^((add|drop|rename|alter) (index|key|unique|fulltext|spatial|constraint|check|foreign)|add partition|algorithm|lock|comment|auto_increment|force|(en|dis)able keys) /;

const wordsOf = (tokens: readonly Token[]): string => tokens.map(({ text }) => `${text.toLowerCase()} `).join('');

/** MariaDB can put settings in front of any statement. */
function statementIn(sql: string): Token[] {
  const tokens = tokenize(sql);
  if (!wordsOf(tokens.slice(0, 2)).startsWith('set statement ')) return tokens;
  return tokens.slice(tokens.findIndex(({ text }) => /^for$/i.test(text)) + 1);
}

/** The tokens after `ALTER TABLE name`, or those of the name. */
function splitAtName(tokens: readonly Token[]): [name: Token[], rest: Token[]] {
  let start = tokens.findIndex(({ text }) => /^table$/i.test(text)) + 1;
  while (/^(if|not|exists)$/i.test(tokens[start]?.text ?? '')) start++;
  const end = start + (tokens[start + 1]?.text === '.' ? 3 : 1);
  return [tokens.slice(start, end), tokens.slice(end)];
}

function keepsRows(clauses: readonly Token[]): boolean {
  const starts = clauses.flatMap(({ text, depth }, index) => (text === ',' && depth === 0 ? [index + 1] : []));
  return [0, ...starts].every((start) => KEEPS_ROWS.test(wordsOf(clauses.slice(start, start + 2))));
}

/** The part of a DDL statement that names the tables whose rows it may change. */
function subjectsOf(tokens: Token[]): Token[] {
  const opening = wordsOf(tokens.slice(0, 4));
  if (!OF_TABLES.test(opening)) return [];
  const [name, rest] = splitAtName(tokens);
  if (opening.startsWith('create')) return name;
  if (!opening.startsWith('alter')) return tokens;
  if (!opening.includes(' ignore ') && keepsRows(rest)) return [];
  // It may exchange a partition with another table, or take another's name.
  return rest.some(({ text }) => /^(table|rename)$/i.test(text)) ? tokens : name;
}

/** Whatever the server's rule for capitals, taking too many tables for named only costs time. */
function names(tokens: readonly Token[], current: string, database: string, table: string): boolean {
  const same = (text: string, name: string): boolean =>
    text.toLowerCase() === name.toLowerCase() || (text.includes('\ufffd') && /\P{ASCII}/u.test(name));
  return tokens.some(({ text }, index) => {
    const qualifier = tokens[index - 1]?.text === '.' ? unquoted(tokens[index - 2]?.text ?? '') : current;
    return same(qualifier, database) && same(unquoted(text), table);
  });
}

/** The positions of the followed tables whose rows a logged statement may have changed. */
export function tablesAffected(sql: string, current: string, { database, tables }: Followed): number[] {
  if (sql.startsWith(HARMLESS)) return [];
  const start = statementIn(sql.slice(0, OPENING_LENGTH));
  const opening = wordsOf(start.slice(0, 2));
  const isCutShort = start.length < 2 && sql.length > OPENING_LENGTH;
  if (CHANGES_NO_ROW.test(opening) && !isCutShort) return [];
  if (DDL.test(opening)) {
    const subjects = subjectsOf(statementIn(sql));
    return tables.flatMap((table, position) => (names(subjects, current, database, table) ? [position] : []));
  }
  // A trigger, a view or a function can lead from any table to ours. The server's own tables have none.
  const isHousekeeping = /^(insert into|replace into|delete from|update) `?mysql`? \. /.test(
    wordsOf(start.slice(0, 4)),
  );
  return isHousekeeping ? [] : [...tables.keys()];
}
