import type { Checksum } from '../dialect.ts';
import type { RowBlock, RowFormat } from '../row-block.ts';
import { encodeKey, type KeyRange, type Selection } from '../row-text.ts';
import { type Column, type Table, type TableName, writableColumns } from '../table.ts';
import { Cursor } from './cursor.ts';
import { amongKeys, batchesOf, dataTypeOf, exactly, fieldDecoder, inRange, keyFields, kindOf } from './keys.ts';
import type { Session } from './session.ts';
import { columnList, quoteName, tableName } from './sql.ts';

/** FROM and WHERE, for each of the statements that it takes. */
function selected(table: Table, selection: Selection): string[] {
  const conditions =
    'lower' in selection
      ? [inRange(table.key, selection)]
      : [...batchesOf(table.key, selection)].map((keys) => amongKeys(table.key, keys));
  return conditions.map((condition) => `FROM ${tableName(table)} WHERE ${condition}`);
}

/** Keys that are spelled differently may be equal to the server, and so find one row in two statements. */
function onlyOnce(table: Table, format: RowFormat): (block: RowBlock) => RowBlock {
  const readers = table.key.map((column) => format.reader(column));
  const seen = new Set<string>();
  return ({ bytes, starts, ends }) => {
    const isNew = starts.map((start, row) => {
      const key = encodeKey(readers.map((read) => read(bytes, start, ends[row] as number) ?? ''));
      return seen.size < seen.add(key).size;
    });
    return { bytes, starts: starts.filter((_, row) => isNew[row]), ends: ends.filter((_, row) => isNew[row]) };
  };
}

export async function* readRows(
  session: Session,
  table: Table,
  format: RowFormat,
  selection: Selection,
): AsyncIterable<RowBlock> {
  const sources = selected(table, selection);
  const mayRepeat = sources.length > 1 && table.key.some((column) => ['text', 'float'].includes(kindOf(column)));
  const filter = mayRepeat ? onlyOnce(table, format) : undefined;
  for (const source of sources) {
    for await (const block of session.stream(`SELECT ${writableColumns(table).map(exactly)} ${source}`)) {
      yield filter?.(block) ?? block;
    }
  }
}

export async function deleteRows(session: Session, table: Table, selection: Selection): Promise<void> {
  for (const source of selected(table, selection)) await session.run(`DELETE ${source}`);
}

export function holdsRows(session: Session, name: TableName): Promise<boolean> {
  return session.holds(`EXISTS (SELECT 1 FROM ${tableName(name)})`);
}

async function* streamLines(session: Session, sql: string, columns: readonly Column[]): AsyncGenerator<string[]> {
  const decoders = columns.map(fieldDecoder);
  for await (const { bytes, starts } of session.stream(sql)) {
    yield starts.map((start) => {
      const cursor = new Cursor(bytes, start);
      const fields = decoders.map((decode) => {
        const field = cursor.field();
        return field ? encodeKey([decode(field)]) : '\\N';
      });
      return fields.join('\t');
    });
  }
}

/** The rows of a query that selects the `keyFields` of these columns, spelled as keys are. */
export async function readLines(session: Session, sql: string, columns: readonly Column[]): Promise<string[]> {
  const batches: string[][] = [];
  for await (const lines of streamLines(session, sql, columns)) batches.push(lines);
  return batches.flat();
}

export async function narrowRange(session: Session, table: Table, range: KeyRange, rows: number): Promise<KeyRange> {
  const { key } = table;
  const sql = `SELECT ${keyFields(key)} ${selected(table, range)} ORDER BY ${columnList(key)} LIMIT 1 OFFSET ${rows}`;
  const [upper = range.upper] = await readLines(session, sql, key);
  return { lower: range.lower, upper };
}

/** Long values are hashed by themselves, as a string that outgrows max_allowed_packet becomes NULL. */
function fingerprint(column: Column): string {
  const name = quoteName(column.name);
  if (!['text', 'bytes'].includes(kindOf(column)) && !/^(enum|set|bit)$/.test(dataTypeOf(column))) {
    return `IFNULL(CAST(${exactly(column)} AS BINARY), 'N')`;
  }
  const isShort = /^((var)?(char|binary)|enum|set|bit)$/.test(dataTypeOf(column));
  return `IFNULL(CAST(${isShort ? `CONCAT(LENGTH(${name}), ':', CAST(${name} AS BINARY))` : `SHA2(${name}, 256)`} AS BINARY), 'N')`;
}

/** MySQL 9.6 and later lack MD5, and both sides of a check must hash alike. */
const digest = ({ columns }: Table): string => `LEFT(SHA2(CONCAT_WS(',', ${columns.map(fingerprint)}), 256), 16)`;

export async function checksum(session: Session, table: Table, range: KeyRange): Promise<Checksum> {
  const [[rows, sum] = []] = await session.arrays(
    `SELECT COUNT(*), SUM(CAST(CONV(${digest(table)}, 16, 10) AS UNSIGNED)) ${selected(table, range)}`,
  );
  return { rows: Number(rows), sum: BigInt(sum ?? 0) };
}

const DIGEST: Column = { name: 'digest', type: 'char', collation: 'ascii_bin', valueType: 'text', generated: true };

export async function* readDigests(
  session: Session,
  table: Table,
  further: readonly Column[],
  selection: Selection,
): AsyncIterable<RowBlock> {
  const columns = [...table.key, ...further];
  for (const source of selected(table, selection)) {
    const sql = `SELECT ${digest(table)}, ${keyFields(columns)} ${source}`;
    for await (const lines of streamLines(session, sql, [DIGEST, ...columns])) {
      let end = 0;
      const ends = lines.map((line) => (end += Buffer.byteLength(line) + 1));
      yield { bytes: Buffer.from(`${lines.join('\n')}\n`), starts: [0, ...ends.slice(0, -1)], ends };
    }
  }
}
