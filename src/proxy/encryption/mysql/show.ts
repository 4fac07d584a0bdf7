// SHOW COLUMNS, SHOW INDEX and SHOW CREATE TABLE for a table with encrypted columns.
import { unsupported } from '../../errors.ts';
import { collect, fieldsOf, program, requestsOf, run } from '../../sql/replies.ts';
import type { Command } from '../../sql/schema/command.ts';
import type { Route } from '../../sql/statement.ts';
import { commandComplete, dataRow, parseDataRow } from '../../wire/messages.ts';
import { decodeText, encodeText } from '../../wire/mysql/text.ts';
import { LikePattern } from '../like.ts';
import { entryOf, type LogicalColumn, LogicalTable } from '../logical-table.ts';
import { nameAt } from '../names.ts';
import { routePhysical } from '../physical.ts';
import { factsOf } from './catalog.ts';

/** By the lower-case names of its columns. */
type Row = Record<string, string | null>;

const OF_TABLE =
  /^(?:show (?:(?:extended|full) )*(?:(columns|fields|index|indexes|keys) (?:from|in)|(create) table)|desc|describe|explain) /;
const QUOTED_NAME = /`((?:[^`]|``)+)`/g;

const unquoted = (name: string): string => name.replaceAll('``', '`');

function ownerOf(table: LogicalTable, physical: string | null | undefined): LogicalColumn | undefined {
  const isIt = ({ column }: { column: string }): boolean => column.toLowerCase() === physical?.toLowerCase();
  return [...table.encrypted.values()].find(({ entry }) => entry.forms.some(isIt));
}

/** For each logical column in its order, the item of the physical one that is shown for it. */
function inLogicalOrder<Item>(
  table: LogicalTable,
  items: ReadonlyMap<string, Item>,
): [Item, LogicalColumn | undefined][] {
  return table.columns.flatMap((name): [Item, LogicalColumn | undefined][] => {
    const column = table.encrypted.get(name);
    const item = items.get(column?.shown.column.toLowerCase() ?? name);
    return item === undefined ? [] : [[item, column]];
  });
}

function columnRows(table: LogicalTable, rows: readonly Row[]): Row[] {
  return inLogicalOrder(table, new Map(rows.map((row) => [row.field?.toLowerCase() ?? '', row]))).map(
    ([row, column]) => {
      if (!column) return row;
      const { is_nullable, column_type, collation_name } = factsOf(column) as Row;
      const typed = column_type && { type: column_type, collation: collation_name ?? null, default: column.default };
      return { ...row, field: column.label, null: is_nullable ?? null, ...typed };
    },
  );
}

function definition({ context: { dialect } }: Command, table: LogicalTable, text: string): string {
  const lines = text.split('\n');
  const end = lines.findIndex((line) => line.startsWith(')'));
  const elements = lines.slice(1, end).map((line) => line.replace(/,$/, ''));
  const nameIn = (line: string): string => unquoted([...line.matchAll(QUOTED_NAME)][0]?.[1] ?? '').toLowerCase();
  const isColumn = (line: string): boolean => line.startsWith('  `');
  const columns = inLogicalOrder(table, new Map(elements.filter(isColumn).map((line) => [nameIn(line), line]))).map(
    ([line, column]) => {
      if (!column) return line;
      const name = `  ${dialect.quoteName(column.label)}`;
      if (column.plain) return name + line.replace(/^ {2}`(?:[^`]|``)+`/, '');
      const fallback = column.default;
      return `${name} ${column.type.name}${column.notNull ? ' NOT NULL' : ''}${fallback === null ? '' : ` DEFAULT ${dialect.quoteText(fallback)}`}`;
    },
  );
  const logical = (list: string): string =>
    list.replace(QUOTED_NAME, (quoted, name) => {
      const column = ownerOf(table, unquoted(name));
      return column ? dialect.quoteName(column.label) : quoted;
    });
  const keys = elements.filter((line) => !isColumn(line)).map((line) => line.replace(/\(.*/, logical));
  return [lines[0], [...columns, ...keys].join(',\n'), ...lines.slice(end)].join('\n');
}

/** What follows the table's name. The server would test physical names. */
function columnTest({ tokens }: Command, from: number): (row: Row) => boolean {
  if (from >= tokens.all.to) return () => true;
  const token = from + Number(tokens.word(from) === 'like');
  if (token + 1 < tokens.all.to || tokens.parameters.has(token)) {
    throw unsupported(
      'the columns of a table with encrypted ones can be picked by LIKE only',
      'Query information_schema.COLUMNS.',
    );
  }
  const pattern = new LikePattern(
    (tokens.syntax.stringOf(tokens.raw(token)) ?? nameAt(tokens, token)).toLowerCase(),
    '\\',
  );
  return ({ field }) => pattern.matches(field?.toLowerCase() ?? '');
}

function withRows({ context }: Command, route: Route, change: (rows: Row[]) => Row[]): Route {
  return program(requestsOf(route), false, async function* () {
    const { description = Buffer.alloc(0), rows, tag } = await collect(run(context, route));
    const names = fieldsOf(description).map(({ name }) => name.toLowerCase());
    const read = (message: Buffer): Row =>
      Object.fromEntries(parseDataRow(message).map((value, at) => [names[at], value && decodeText(value)]));
    const write = (row: Row): Buffer =>
      dataRow(names.map((name) => (typeof row[name] === 'string' ? encodeText(row[name]) : null)));
    yield Buffer.concat([description, ...change(rows.map(read)).map(write), commandComplete(tag)]);
  });
}

export async function routeShow(command: Command): Promise<Route | undefined> {
  const { tokens, context, shape, call } = command;
  const [opening, listed, create] =
    OF_TABLE.exec([0, 1, 2, 3, 4, 5].map((token) => tokens.word(token)).join(' ')) ?? [];
  const name = tokens.name((opening ?? '').split(' ').length - 1);
  const relname = nameAt(tokens, name.to - 1);
  if (!opening || !entryOf(context.database, relname)) return undefined;
  const table = LogicalTable.of(context.database, await command.relation({ relname }), tokens.syntax) as LogicalTable;
  const physical = (to: number): Promise<Route> => routePhysical(shape, tokens.slice({ from: 0, to }), call);
  if (create) {
    const logical = (row: Row): Row => ({
      ...row,
      'create table': definition(command, table, row['create table'] ?? ''),
    });
    return withRows(command, await physical(tokens.all.to), (rows) => rows.map(logical));
  }
  if (/^(index|keys)/.test(listed ?? '')) {
    const logical = (row: Row): Row => ({
      ...row,
      column_name: ownerOf(table, row.column_name)?.label ?? row.column_name ?? null,
    });
    return withRows(command, await physical(tokens.all.to), (rows) => rows.map(logical));
  }
  const end = name.to + (/^(from|in)$/.test(tokens.word(name.to)) ? 2 : 0);
  const isWanted = columnTest(command, end);
  return withRows(command, await physical(end), (rows) => columnRows(table, rows).filter(isWanted));
}
