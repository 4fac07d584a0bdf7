// SHOW and DESCRIBE, under logical names.
import { dataRow, parseDataRow } from '../../wire/messages.ts';
import { decodeText, encodeText } from '../../wire/mysql/text.ts';
import { mapped, program, requestsOf, run } from '../replies.ts';
import { firstSource, missingRelation } from '../routing/catalog.ts';
import type { Command } from '../schema/command.ts';
import { shownName } from '../schema/error-names.ts';
import type { Context, Route, RoutedStatement } from '../statement.ts';
import { otherDatabase } from './catalog.ts';
import { refuseStatement, writerOf } from './passing.ts';
import { unquoteName } from './syntax/reader.ts';

const OF_ANY_SERVER =
  /^show ((global|session|local) )?(variables|status|collation|character set|charset|(storage )?engines|plugins|privileges|create (function|procedure))\b/;
const OF_TABLE =
  /^show (?:(?:extended|full) )*(?:(?:columns|fields|index|indexes|keys) (?:from|in)|create (?:table|view|sequence))\b/;
const NAME_IN_DEFINITION = /(?<=^CREATE TABLE `|^ {2}(?:CONSTRAINT|KEY) `| REFERENCES `)[^`]+/gm;

const list = (columns: string): string => columns.replace(/(\w+)=(\w+)/g, '$2 AS `$1`');
const ROUTINES = list(`Db=ROUTINE_SCHEMA, Name=ROUTINE_NAME, Type=ROUTINE_TYPE, Definer=DEFINER, Modified=LAST_ALTERED,
  Created=CREATED, Security_type=SECURITY_TYPE, Comment=ROUTINE_COMMENT`);
const STATUS = list(`Name=TABLE_NAME, Engine=ENGINE, Version=VERSION, Row_format=ROW_FORMAT, Rows=TABLE_ROWS,
  Avg_row_length=AVG_ROW_LENGTH, Data_length=DATA_LENGTH, Max_data_length=MAX_DATA_LENGTH, Index_length=INDEX_LENGTH,
  Data_free=DATA_FREE, Auto_increment=AUTO_INCREMENT, Create_time=CREATE_TIME, Update_time=UPDATE_TIME,
  Check_time=CHECK_TIME, Collation=TABLE_COLLATION, Checksum=CHECKSUM, Create_options=CREATE_OPTIONS, Comment=TABLE_COMMENT`);
const TRIGGERS =
  list(`Trigger=TRIGGER_NAME, Event=EVENT_MANIPULATION, Table=EVENT_OBJECT_TABLE, Statement=ACTION_STATEMENT,
  Timing=ACTION_TIMING, Created=CREATED, sql_mode=SQL_MODE, Definer=DEFINER, character_set_client=CHARACTER_SET_CLIENT,
  collation_connection=COLLATION_CONNECTION`).concat(', DATABASE_COLLATION AS `Database Collation`');

const EVENTS = list(
  'Db=EVENT_SCHEMA, Name=EVENT_NAME, Definer=DEFINER, Type=EVENT_TYPE, Starts=STARTS, Ends=ENDS, Status=STATUS',
);

/** The listings that information_schema has too: their first words, their query, and the column that LIKE tests. */
const LISTINGS: [opening: RegExp, select: (label: string) => string, liked?: string][] = [
  [/^show tables\b/, (label) => `TABLE_NAME AS ${label} FROM information_schema.TABLES`],
  [/^show full tables\b/, (label) => `TABLE_NAME AS ${label}, TABLE_TYPE AS Table_type FROM information_schema.TABLES`],
  [/^show table status\b/, () => `${STATUS} FROM information_schema.TABLES`, 'Name'],
  [/^show events\b/, () => `${EVENTS} FROM information_schema.EVENTS`, 'Name'],
  [/^show triggers\b/, () => `${TRIGGERS} FROM information_schema.TRIGGERS`, '`Table`'],
  [
    /^show function status\b/,
    () => `${ROUTINES} FROM information_schema.ROUTINES WHERE ROUTINE_TYPE = 'FUNCTION'`,
    'Name',
  ],
  [
    /^show procedure status\b/,
    () => `${ROUTINES} FROM information_schema.ROUTINES WHERE ROUTINE_TYPE = 'PROCEDURE'`,
    'Name',
  ],
];

function openingOf({ tokens }: Command): string {
  return [0, 1, 2, 3, 4].map((token) => tokens.word(token)).join(' ');
}

const wordsIn = (pattern: RegExp, opening: string): number => pattern.exec(opening)?.[0].split(' ').length ?? 0;

/** The token after a FROM or IN that names the database, if one is at this token. */
function pastDatabase({ tokens, context }: Command, token: number): number {
  if (!/^(from|in)$/.test(tokens.word(token))) return token;
  const name = unquoteName(tokens.raw(token + 1));
  if (name !== context.database.name) throw otherDatabase(name);
  return token + 2;
}

/** The query on information_schema that a SHOW stands for, if there is one. */
export function listingOf(command: Command): RoutedStatement | undefined {
  const { tokens, context, shape } = command;
  const opening = openingOf(command);
  const [pattern, select, liked] = LISTINGS.find(([one]) => one.test(opening)) ?? [];
  if (!pattern || !select) return undefined;
  const from = pastDatabase(command, wordsIn(pattern, opening));
  const isLike = tokens.word(from) === 'like';
  const suffix = isLike ? ` (${context.dialect.stringOf(tokens.raw(from + 1))})` : '';
  const label = context.dialect.quoteName(`Tables_in_${context.database.name}${suffix}`);
  const filter = (isLike ? `WHERE ${liked ?? label} ` : '') + tokens.slice({ from, to: tokens.all.to });
  return shape.parseQuery(`SELECT * FROM (SELECT ${select(label)}) AS listing ${filter} ORDER BY 1`);
}

/** Changes some values of a route's rows, as text. */
function withValues(
  context: Context,
  route: Route,
  change: (row: (string | undefined)[]) => Record<number, string | undefined>,
): Route {
  const row = (message: Buffer): Buffer => {
    const values = parseDataRow(message);
    const changed = change(values.map((value) => (value ? decodeText(value) : undefined)));
    return dataRow(values.map((value, at) => (changed[at] === undefined ? value : encodeText(changed[at]))));
  };
  return program(requestsOf(route), false, () => mapped(run(context, route), { row }));
}

/** For ANALYZE TABLE and its kin, whose first column names a table. */
export function withLogicalTables(context: Context, route: Route): Route {
  const { database } = context;
  return withValues(context, route, ([table = '']) => ({
    0: `${database.name}.${shownName(database, table.replace(/^.*?\./, ''))}`,
  }));
}

async function routeOfTable(command: Command, from: number): Promise<Route> {
  const { tokens, context } = command;
  const { database } = context;
  const name = tokens.name(from);
  const [relname = '', schemaname] = [name.to - 1, name.to - 3]
    .filter((at) => at >= from)
    .map((at) => unquoteName(tokens.raw(at)));
  const relation = await command.relation({ schemaname, relname });
  if (!relation.exists) throw missingRelation(relname);
  const sql = (await writerOf(command))([[{ from, to: pastDatabase(command, name.to) }, relation.physical(0)]]);
  const route: Route = {
    type: 'relay',
    source: relation.node(0).unit,
    sql,
    bound: command.call.bound,
    onWriteUnit: true,
  };
  const shown = (text = ''): string => shownName(database, text);
  if (tokens.word(1) === 'create' && tokens.word(0) === 'show')
    return withValues(context, route, ([table, text]) => ({
      0: shown(table),
      1: text?.replace(NAME_IN_DEFINITION, shown),
    }));
  const listsIndexes = /^(index|indexes|keys)$/.test(tokens.word(from - 2));
  return listsIndexes
    ? withValues(context, route, ([table, , index]) => ({ 0: shown(table), 2: shown(index) }))
    : route;
}

export async function routeShow(command: Command): Promise<Route> {
  const { tokens, context, call } = command;
  const [opening, listing] = [openingOf(command), listingOf(command)];
  if (listing) return listing.route(context, call.bound);
  if (tokens.word(0) !== 'show' || OF_TABLE.test(opening))
    return routeOfTable(command, wordsIn(OF_TABLE, opening) || 1);
  if (!OF_ANY_SERVER.test(opening)) refuseStatement(command);
  const sql = (await writerOf(command))();
  const route: Route = {
    type: 'relay',
    source: firstSource(context.database),
    sql,
    bound: call.bound,
    onWriteUnit: true,
  };
  if (!/^show (session |local )?variables/.test(opening)) return route;
  const autocommit = context.setting('autocommit') === '1' ? 'ON' : 'OFF';
  return withValues(context, route, ([name]) => ({ 1: name === 'autocommit' ? autocommit : undefined }));
}
