import { StalledError } from '../../api/errors.ts';
import type { RowFormat } from '../row-block.ts';
import { type Column, type Table, writableColumns } from '../table.ts';
import { noteConflict } from './conflict.ts';
import { needsExpressions, spellExpressions } from './json-rows.ts';
import { dataTypeOf } from './keys.ts';
import { type Piece, spell } from './row-format.ts';
import type { Session } from './session.ts';
import { columnList, quoteName, tableName } from './sql.ts';
import { readTableText } from './table-text.ts';

const LOAD_BYTES = 8 * 1024 * 1024;
/** Below any max_allowed_packet that a server is likely to have. */
const INSERT_BYTES = 1000 * 1000;

/** These types take bytes for their inner form, or not at all. */
const wantsText = (column: Column): boolean => /^(json|uuid|inet[46])$/.test(dataTypeOf(column));

interface Loader {
  pieces(parts: readonly Buffer[]): Iterable<Piece>;
  /** Returns the number of rows that were stored. */
  send(session: Session, piece: Buffer): Promise<number>;
}

function loadData(table: Table, columns: readonly Column[]): Loader {
  const targets = columns.map((column, position) => (wantsText(column) ? `@f${position}` : quoteName(column.name)));
  const settings = columns.flatMap((column, position) =>
    wantsText(column) ? [`${quoteName(column.name)} = CONVERT(@f${position} USING utf8mb4)`] : [],
  );
  const sql = `LOAD DATA LOCAL INFILE 'rows' INTO TABLE ${tableName(table)} CHARACTER SET binary (${targets})
               ${settings.length > 0 ? `SET ${settings}` : ''}`;
  const fields = columns.map(() => ({ before: '', after: '' }));
  const notation = { fields, nothing: '\\N', rowStart: '', separator: '\t', rowEnd: '\n', escaped: '\\\t\n' };
  return {
    pieces: (parts) => spell(parts, notation, LOAD_BYTES),
    send: (session, piece) => session.write(sql, piece),
  };
}

function insert(table: Table, columns: readonly Column[]): Loader {
  const head = Buffer.from(`INSERT INTO ${tableName(table)} (${columnList(columns)}) VALUES `);
  const fields = columns.map((column) => ({ before: wantsText(column) ? "'" : "_binary'", after: "'" }));
  const notation = { fields, nothing: 'NULL', rowStart: '(', separator: ',', rowEnd: '),', escaped: "\\'" };
  return {
    pieces: (parts) => spell(parts, notation, INSERT_BYTES),
    send: (session, piece) => session.write(Buffer.concat([head, piece.subarray(0, -1)])),
  };
}

function insertExpressions(table: Table, columns: readonly Column[]): Loader {
  return { ...insert(table, columns), pieces: (parts) => spellExpressions(parts, columns, INSERT_BYTES) };
}

async function requireWritable(session: Session, table: Table, columns: readonly Column[]): Promise<void> {
  const nulls = columns.map(() => 'NULL');
  await session.run(`INSERT INTO ${tableName(table)} (${columnList(columns)}) SELECT ${nulls} FROM DUAL WHERE FALSE`);
  if ((await readTableText(session, table)).options.includes('ENGINE=InnoDB')) return;
  const cause = `The table ${table.table} in storage unit ${session.unit} cannot commit rows together with a checkpoint.`;
  throw new StalledError('TargetUnusable', `${cause} Run ALTER TABLE ... ENGINE = InnoDB.`);
}

const takesFiles = new WeakMap<Session, boolean>();

/** LOAD DATA LOCAL turns errors into warnings and skips their rows; `write` turns them back. */
export async function writeRows(session: Session, table: Table, _: RowFormat, parts: readonly Buffer[]): Promise<void> {
  const columns = writableColumns(table);
  if (parts.length === 0) return requireWritable(session, table, columns);
  if (!takesFiles.has(session)) takesFiles.set(session, await session.holds('@@local_infile'));
  const usual = takesFiles.get(session) ? loadData : insert;
  const { pieces, send } = (needsExpressions(parts, columns) ? insertExpressions : usual)(table, columns);
  for (const { bytes, rows } of pieces(parts)) {
    const stored = await send(session, bytes).catch((error: unknown) => noteConflict(error, session, table));
    if (stored !== rows)
      throw new Error(`Storage unit ${session.unit} stored ${stored} of ${rows} rows in ${table.table}.`);
  }
}
