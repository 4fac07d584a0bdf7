import type { Checksum } from '../dialect.ts';
import { linesOf, type RowBlock } from '../row-block.ts';
import { encodeKey, type KeyRange, type Selection } from '../row-text.ts';
import { type Column, type Table, type TableName, writableColumns } from '../table.ts';
import { type CopyFormat, hasOneBinaryForm } from './row-format.ts';
import type { Session } from './session.ts';
import { amongKeys, columnList, inRange, qualified, quoteName } from './sql.ts';

function selected(table: Table, selection: Selection): string {
  const condition = 'lower' in selection ? inRange(table.key, selection) : amongKeys(table.key, selection);
  return `FROM ${qualified(table)} WHERE ${condition}`;
}

/** The planner takes thousands of keys for a reason to read the whole table, which is several times slower. */
function planned(sql: string, selection: Selection): string {
  return 'lower' in selection ? sql : `SET LOCAL enable_seqscan = off; ${sql}; SET LOCAL enable_seqscan TO DEFAULT`;
}

export async function* readRows(
  session: Session,
  table: Table,
  format: CopyFormat,
  selection: Selection,
): AsyncIterable<RowBlock> {
  const query = `SELECT ${columnList(writableColumns(table))} ${selected(table, selection)}`;
  let isFirst = true;
  for await (const block of session.copyOut(planned(`COPY (${query}) TO STDOUT (FORMAT ${format.name})`, selection))) {
    format.unwrap(block, isFirst);
    isFirst = false;
    yield block;
  }
}

export function writeRows(session: Session, table: Table, format: CopyFormat, rows: readonly Buffer[]): Promise<void> {
  const columns = columnList(writableColumns(table));
  return session.copyIn(`COPY ${qualified(table)} (${columns}) FROM STDIN (FORMAT ${format.name})`, format.wrap(rows));
}

export function deleteRows(session: Session, table: Table, selection: Selection): Promise<void> {
  return session.run(planned(`DELETE ${selected(table, selection)}`, selection));
}

export function holdsRows(session: Session, name: TableName): Promise<boolean> {
  return session.holds(`EXISTS (SELECT FROM ${qualified(name)})`);
}

export async function* readPartitionKeys(session: Session, table: Table, part: string): AsyncIterable<RowBlock> {
  const partition = await session.value('SELECT $1::oid::regclass', [part]);
  yield* session.copyOut(`COPY (SELECT ${columnList(table.key)} FROM ONLY ${partition}) TO STDOUT`);
}

export async function narrowRange(session: Session, table: Table, range: KeyRange, rows: number): Promise<KeyRange> {
  const key = columnList(table.key);
  const [upper] = await session.arrays(
    `SELECT ${key} ${selected(table, range)} ORDER BY ${key} OFFSET ${rows} LIMIT 1`,
  );
  return upper ? { lower: range.lower, upper: encodeKey(upper) } : range;
}

export async function estimateRows(session: Session, name: TableName): Promise<number> {
  const plan = await session.value(`EXPLAIN SELECT FROM ${qualified(name)}`);
  return Number(/ rows=(\d+)/.exec(plan)?.[1] ?? 0);
}

/** Up to this size a table is counted and sampled row by row. A larger one is estimated, and sampled by page. */
const SMALL_TABLE_BYTES = 16 * 1024 * 1024;

export async function sampleRows(
  session: Session,
  table: TableName,
  columns: readonly Column[],
  wanted: number,
): Promise<{ rows: number; bytes: number; lines: string[] }> {
  const name = qualified(table);
  const bytes = Number(await session.value('SELECT pg_table_size($1::regclass)', [name]));
  const isSmall = bytes <= SMALL_TABLE_BYTES;
  const rows = isSmall
    ? Number(await session.value(`SELECT count(*) FROM ${name}`))
    : await estimateRows(session, table);
  const sample = `${isSmall ? 'BERNOULLI' : 'SYSTEM'} (${Math.min(100, (100 * wanted) / Math.max(1, rows))}) REPEATABLE (0)`;
  const query = `SELECT ${columnList(columns)} FROM ${name} TABLESAMPLE ${sample} LIMIT ${10 * wanted}`;
  const lines: string[] = [];
  for await (const block of session.copyOut(`COPY (${query}) TO STDOUT`)) lines.push(...linesOf(block));
  return { rows, bytes, lines };
}

/**
 * 64 bits of a row's binary form, which costs half as much as its text and is the same in every server encoding.
 * The types' own hashes would miss 1.0 turning into 1.00. SQL hashes a bytea only within an array.
 */
function rowHash({ columns }: Table): string {
  const fields = columns.filter(hasOneBinaryForm).map(({ name }) => quoteName(name));
  const printed = columns.filter((column) => !hasOneBinaryForm(column));
  if (printed.length > 0) fields.push(`ROW(${columnList(printed)})::text`);
  return `hash_array_extended(ARRAY[record_send(ROW(${fields.join(', ')}))], 0)`;
}

export async function checksum(session: Session, table: Table, range: KeyRange): Promise<Checksum> {
  const [[rows, sum] = []] = await session.arrays(`SELECT count(*), sum(${rowHash(table)}) ${selected(table, range)}`);
  return { rows: Number(rows), sum: BigInt(sum ?? 0) };
}

export function readDigests(
  session: Session,
  table: Table,
  further: readonly Column[],
  selection: Selection,
): AsyncIterable<RowBlock> {
  const fields = `${rowHash(table)}, ${columnList([...table.key, ...further])}`;
  return session.copyOut(planned(`COPY (SELECT ${fields} ${selected(table, selection)}) TO STDOUT`, selection));
}
