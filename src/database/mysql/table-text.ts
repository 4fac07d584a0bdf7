// SHOW CREATE TABLE is the one account of a table that leaves nothing out, so new tables are made from its parts.
import { isUtf8 } from 'node:buffer';
import type { TableName } from '../table.ts';
import { ERRORS, failedWith } from './errors.ts';
import { withMark } from './marks.ts';
import type { Session } from './session.ts';
import { tableName } from './sql.ts';
import { type Token, tokenize, unescaped, unquoted } from './tokens.ts';

/** An index or a constraint. */
export interface Part {
  /** Such as PRIMARY KEY, FULLTEXT KEY, CHECK or FOREIGN KEY. */
  kind: string;
  name: string;
  /** What follows the kind and the name. */
  body: string;
  /** The columns of an index or a foreign key, without its expressions. */
  columns: string[];
  distinctColumns: string[] | undefined;
}

export interface TableText {
  columns: { name: string; text: string }[];
  accessories: Part[];
  foreignKeys: Part[];
  /** Such as MariaDB's periods. */
  others: string[];
  /** Without the counter, the comment, and the folders. */
  options: string;
  partitions: string;
  comment: string;
  autoIncrement: { column: string; next: bigint } | undefined;
}

const isName = ({ text }: Token): boolean => text.startsWith('`');

function partOf(text: string, tokens: readonly Token[]): Part | undefined {
  const words = tokens.map((token) => token.text);
  const open = words.indexOf('(');
  const name = tokens.slice(0, open).find(isName);
  const kind = words
    .slice(0, open)
    .filter((word) => word !== 'CONSTRAINT' && word !== name?.text)
    .join(' ');
  if (open < 0 || !/KEY$|^CHECK$/.test(kind)) return undefined;
  const close = tokens.findIndex(({ text: word, depth }) => word === ')' && depth === 0);
  const columns = tokens
    .slice(open, close)
    .flatMap((token) => (isName(token) && token.depth === 1 ? [unquoted(token.text)] : []));
  const distinctColumns = /^(PRIMARY|UNIQUE)/.test(kind) ? columns : undefined;
  return {
    kind,
    name: name ? unquoted(name.text) : 'PRIMARY',
    body: text.slice(tokens[open]?.start),
    columns,
    distinctColumns,
  };
}

/** The items between the outer brackets, and what comes after them. */
function split(sql: string): { items: string[]; tail: string } {
  const tokens = tokenize(sql);
  const close = tokens.findIndex(({ text, depth }) => text === ')' && depth === 0);
  const bounds = tokens
    .slice(0, close + 1)
    .filter(({ text, depth }) => (depth === 0 && '()'.includes(text)) || (depth === 1 && text === ','))
    .map(({ start }) => start);
  const items = bounds.slice(1).map((end, index) => sql.slice((bounds[index] as number) + 1, end).trim());
  return { items, tail: sql.slice((bounds.at(-1) as number) + 1) };
}

const STRING = String.raw`'(?:[^'\\]|\\.|'')*'`;
const OWN_OPTIONS = new RegExp(
  String.raw` (?:AUTO_INCREMENT=(\d+)|COMMENT=(${STRING})|(?:DATA|INDEX) DIRECTORY ?= ?${STRING})|${STRING}`,
  'gs',
);

export function parseTableText(sql: string): TableText {
  const { items, tail } = split(sql);
  let [next, comment] = ['1', "''"];
  const rest = tail.replace(OWN_OPTIONS, (option, counter: string | undefined, text: string | undefined) => {
    [next, comment] = [counter ?? next, text ?? comment];
    return option.startsWith("'") ? option : '';
  });
  const [options = '', ...partitions] = rest.split('\n');
  const table: TableText = {
    columns: [],
    accessories: [],
    foreignKeys: [],
    others: [],
    options: options.trim(),
    partitions: partitions.join('\n').trim(),
    comment: withMark(unescaped(comment), undefined),
    autoIncrement: undefined,
  };
  for (const text of items) {
    const tokens = tokenize(text);
    if (text.startsWith('`')) {
      const name = unquoted(tokens[0]?.text ?? '');
      table.columns.push({ name, text });
      if (tokens.some((token) => token.text === 'AUTO_INCREMENT'))
        table.autoIncrement = { column: name, next: BigInt(next) };
      continue;
    }
    const part = partOf(text, tokens);
    if (!part) table.others.push(text);
    else (part.kind === 'FOREIGN KEY' ? table.foreignKeys : table.accessories).push(part);
  }
  return table;
}

/** The default of a binary column may be printed as its bare bytes. */
function decoded(latin1: string): string {
  const bytes = (text: string): Buffer => Buffer.from(text, 'latin1');
  const spelled = latin1.replace(new RegExp(`\`[^\`]*\`|${STRING}`, 'gs'), (quoted) =>
    isUtf8(bytes(quoted)) ? quoted : `0x${bytes(unescaped(quoted)).toString('hex')}`,
  );
  return bytes(spelled).toString();
}

/** In one round trip. A table that does not exist gives undefined. */
export async function readTableTexts(
  session: Session,
  tables: readonly Pick<TableName, 'table'>[],
): Promise<(TableText | undefined)[]> {
  if (tables.length === 0) return [];
  try {
    const results = await session.results(
      tables.map((table) => `SHOW CREATE TABLE ${tableName(table)}`).join(';'),
      'latin1',
    );
    return results.map((rows) => parseTableText(decoded(rows[0]?.[1] ?? '')));
  } catch (error) {
    if (!failedWith(error, ERRORS.noSuchTable)) throw error;
    if (tables.length === 1) return [undefined];
    return (await Promise.all(tables.map((table) => readTableTexts(session, [table])))).flat();
  }
}

export async function readTableText(session: Session, table: Pick<TableName, 'table'>): Promise<TableText> {
  const [text] = await readTableTexts(session, [table]);
  if (text) return text;
  throw new Error(`The table ${table.table} is gone from storage unit ${session.unit}.`);
}
