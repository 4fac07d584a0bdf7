// The slower way to write rows out, for those with JSON that its own text would not give back.
import type { Column } from '../table.ts';
import { Cursor } from './cursor.ts';
import { exactJson } from './json.ts';
import { dataTypeOf } from './keys.ts';
import type { Piece } from './row-format.ts';
import { quoteText } from './sql.ts';

const isJson = (column: Column): boolean => dataTypeOf(column) === 'json';

function* fieldsOf(parts: readonly Buffer[], columns: readonly Column[]): Generator<(Buffer | null)[]> {
  for (const part of parts) {
    const cursor = new Cursor(part);
    while (cursor.offset < part.length) yield columns.map(() => cursor.field());
  }
}

export function needsExpressions(parts: readonly Buffer[], columns: readonly Column[]): boolean {
  const documents = columns.map(isJson);
  if (!documents.includes(true)) return false;
  for (const row of fieldsOf(parts, columns))
    if (row.some((value, at) => value && documents[at] && exactJson(value))) return true;
  return false;
}

/** As lists for VALUES, each with a comma after it. */
export function* spellExpressions(
  parts: readonly Buffer[],
  columns: readonly Column[],
  pieceBytes: number,
): Generator<Piece> {
  const quoted = (value: Buffer): string => quoteText(value.toString('latin1'));
  const spellers = columns.map((column): ((value: Buffer) => string) =>
    isJson(column) ? (value) => exactJson(value) ?? quoted(value) : (value) => `_binary${quoted(value)}`,
  );
  let [text, rows] = ['', 0];
  for (const fields of fieldsOf(parts, columns)) {
    const row = `(${fields.map((value, at) => (value ? spellers[at]?.(value) : 'NULL'))}),`;
    if (rows > 0 && text.length + row.length > pieceBytes) {
      yield { bytes: Buffer.from(text, 'latin1'), rows };
      [text, rows] = ['', 0];
    }
    [text, rows] = [text + row, rows + 1];
  }
  yield { bytes: Buffer.from(text, 'latin1'), rows };
}
