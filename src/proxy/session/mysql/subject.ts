// Which logical database a statement is about. It need not be the one in use, and there need be none.
import { SqlError } from '../../errors.ts';
import { otherDatabase } from '../../sql/mysql/catalog.ts';
import { unquoteName } from '../../sql/mysql/syntax/reader.ts';
import type { Bound, RoutedStatement } from '../../sql/statement.ts';
import { Tokens } from '../../sql/syntax/tokens.ts';
import { checkDatabase } from './login.ts';
import type { MysqlState } from './state.ts';

const NEEDS_NO_TABLE = /^(select|with|\(|set|do)$/;
const OF_ANY_SERVER =
  /^((global|session|local) )?(variables|status|collation|character|charset|storage|engines|plugins|privileges)/;

function selected({ selected: name }: MysqlState): string {
  if (name === undefined) throw new SqlError('3D000', 'No database selected', {}, 1046);
  return name;
}

function checked(state: MysqlState, name: string): string {
  if (name !== state.selected) checkDatabase(state.view, state.user, name);
  return name;
}

/** SHOW and DESCRIBE name it before a dot, or after a FROM that no table follows. */
function shown(state: MysqlState, { sql }: RoutedStatement): string | undefined {
  const tokens = new Tokens(sql, state.dialect);
  if (tokens.word(0) === 'show' && OF_ANY_SERVER.test(`${tokens.word(1)} ${tokens.word(2)}`))
    return state.answering?.name;
  const head = { from: 0, to: tokens.find(tokens.all, (word) => word === 'where' || word === 'like') };
  const dot = tokens.find(head, (word) => word === '.');
  const table = tokens.find(head, (word) => /^(columns|fields|index|indexes|keys)$/.test(word));
  const from = tokens.find(
    { ...head, from: table < head.to ? table + 2 : 0 },
    (word) => word === 'from' || word === 'in',
  );
  const name = dot < head.to ? dot - 1 : from + 1;
  if (name < head.to) return checked(state, unquoteName(tokens.raw(name)));
  return (/^(function|procedure)$/.test(tokens.word(1)) && mentioned(state, sql)) || selected(state);
}

/** information_schema shows one database at a time: one that the query names in a string, or else the one in use. */
function mentioned(state: MysqlState, sql: string, bound?: Bound): string | undefined {
  const { dialect, databaseNames } = state;
  const texts = [...dialect.lift(sql).literals.map(dialect.stringOf), ...(bound?.values ?? []).map(String)];
  const named = databaseNames.filter((name) => texts.includes(name) && state.view.databases.get(name)?.sources.size);
  return named.includes(state.selected ?? '') ? state.selected : named[0];
}

/** Undefined where no database of MySQL is there to answer. */
export function subjectOf(state: MysqlState, statement: RoutedStatement, bound?: Bound): string | undefined {
  const { sql, verb, footprint } = statement;
  const { tables, opaque } = footprint;
  const named = tables.find(({ schema }) => schema !== undefined)?.schema;
  if (named !== undefined) {
    if (tables.some(({ schema = state.selected }) => schema !== named)) throw otherDatabase(named);
    return checked(state, named);
  }
  if (tables.length > 0) return selected(state);
  if (/^(show|describe|desc|explain)$/.test(verb)) return shown(state, statement);
  if (!NEEDS_NO_TABLE.test(verb) || opaque) return selected(state);
  return (/information_schema/i.test(sql) && mentioned(state, sql, bound)) || state.answering?.name;
}
