import type { Column } from './table.ts';

/** Whole rows in the database's own bytes. Row i lies from `starts[i]` up to `ends[i]`. */
export interface RowBlock {
  bytes: Buffer;
  starts: number[];
  ends: number[];
}

/** Reads one field of the row between two offsets, as the database would print it. */
export type FieldReader = (bytes: Buffer, start: number, end: number) => string | null;

/** How the rows of one table travel. */
export interface RowFormat {
  reader(column: Column): FieldReader;
}

/** The rows of a block in the text format, without their line ends. */
export function linesOf({ bytes, starts, ends }: RowBlock): string[] {
  return starts.map((start, row) => bytes.toString('utf8', start, (ends[row] as number) - 1));
}
