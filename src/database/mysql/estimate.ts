import type { Column, TableName } from '../table.ts';
import { readTable } from './catalog.ts';
import { dataTypeOf, keyFields } from './keys.ts';
import { readLines } from './rows.ts';
import type { Session } from './session.ts';
import { about, quoteName, tableName } from './sql.ts';

/** A sample reads no more than this, as the server cannot sample pages. */
const MAX_SCANNED_ROWS = 500_000;
const PROBES = 200;

/** The statistics lag behind, most of all in a table that was just filled. */
const COUNTED_ROWS = 10_000;

async function readSize(session: Session, name: TableName): Promise<{ rows: number; bytes: number }> {
  const [[counted, estimated, bytes] = []] = await session.arrays(
    `SELECT (SELECT COUNT(*) FROM (SELECT 1 FROM ${tableName(name)} LIMIT ${COUNTED_ROWS}) AS start), table_rows, data_length
     FROM information_schema.tables WHERE ${about(name)}`,
  );
  const rows = Number(counted) < COUNTED_ROWS ? Number(counted) : Math.max(Number(estimated), COUNTED_ROWS);
  return { rows, bytes: Number(bytes) };
}

export async function estimateRows(session: Session, name: TableName): Promise<number> {
  return (await readSize(session, name)).rows;
}

/** Short runs of rows at even steps along an integer key. */
async function probes(session: Session, name: TableName, key: Column, fields: string, wanted: number): Promise<string> {
  const [table, column] = [tableName(name), quoteName(key.name)];
  const [[first, last] = []] = await session.arrays(`SELECT MIN(${column}), MAX(${column}) FROM ${table}`);
  const [lowest, highest] = [BigInt(first ?? 0), BigInt(last ?? 0)];
  return Array.from({ length: PROBES }, (_, probe) => {
    const from = lowest + ((highest - lowest) * BigInt(probe)) / BigInt(PROBES);
    return `(SELECT ${fields} FROM ${table} WHERE ${column} >= ${from} ORDER BY ${column} LIMIT ${Math.ceil(wanted / PROBES)})`;
  }).join(' UNION ALL ');
}

export async function sampleRows(
  session: Session,
  name: TableName,
  columns: readonly Column[],
  wanted: number,
): Promise<{ rows: number; bytes: number; lines: string[] }> {
  const size = await readSize(session, name);
  const fields = keyFields(columns) || '1';
  const [key] = size.rows > MAX_SCANNED_ROWS ? ((await readTable(session, name))?.key ?? []) : [];
  const sql =
    key && /^(tiny|small|medium|big)?int$/.test(dataTypeOf(key))
      ? await probes(session, name, key, fields, wanted)
      : `SELECT ${fields} FROM ${tableName(name)} WHERE RAND(1) < ${wanted / Math.min(size.rows || 1, MAX_SCANNED_ROWS)} LIMIT ${wanted}`;
  return { ...size, lines: await readLines(session, sql, columns) };
}
