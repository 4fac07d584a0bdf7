import { inflateSync } from 'node:zlib';
import { encodeKey, type Key } from '../../row-text.ts';
import type { Table } from '../../table.ts';
import { Cursor } from '../cursor.ts';
import { COLUMN_TYPES, type LoggedColumn, spellerFor, valueLength } from './values.ts';

/** Something in the binlog that may hide a change. */
export class NotUnderstood extends Error {}

export interface RowsFormat {
  /** It has the row both before and after. */
  isUpdate: boolean;
  /** Version 2. */
  hasExtraData: boolean;
  isCompressed?: boolean;
  /** MySQL's updates of parts of JSON values. */
  isPartial?: boolean;
}

/** MariaDB's compression: a byte that counts the bytes of a length, that length, and a zlib stream. */
export function inflate(bytes: Buffer): Buffer {
  return inflateSync(bytes.subarray(1 + ((bytes[0] as number) & 7)));
}

const isSet = (bytes: Buffer, start: number, bit: number): boolean =>
  (((bytes[start + (bit >> 3)] as number) >> (bit & 7)) & 1) === 1;

/** Reads the keys from the row events of one table, by the columns that its table map lists. */
export class RowImages {
  readonly #columns: LoggedColumn[];
  /** By column. Empty if the table had other columns then than it has now. */
  readonly #keyParts: ({ field: number; spell: (bytes: Buffer) => string } | undefined)[] = [];
  readonly #keyLength: number;

  /** The cursor stands after the names in the table map. */
  constructor(cursor: Cursor, table: Table) {
    const types = cursor.take(cursor.length());
    const metadata = new Cursor(cursor.take(cursor.length()));
    this.#columns = [...types].map((type) => {
      const column = COLUMN_TYPES[type]?.(metadata);
      if (column) return column;
      throw new NotUnderstood(`a column of ${table.table} with the type code ${type}`);
    });
    this.#keyLength = Math.max(1, table.key.length);
    for (const [field, column] of table.key.entries()) {
      const position = table.columns.indexOf(column);
      const logged = this.#columns[position];
      const spell = logged && spellerFor(column, logged);
      if (spell) this.#keyParts[position] = { field, spell };
    }
  }

  /** The cursor stands after the event's table id and flags. A row whose key is not in the log gives undefined. */
  *keys(event: Cursor, format: RowsFormat): Generator<Key | undefined> {
    if (format.hasExtraData) event.take(event.integer(2) - 2);
    const count = event.length();
    const present = (): number[] => {
      const bitmap = event.take(Math.ceil(count / 8));
      return [...Array(count).keys()].filter((column) => isSet(bitmap, 0, column));
    };
    const before = present();
    const after = format.isUpdate ? present() : undefined;
    const cursor = format.isCompressed ? new Cursor(inflate(event.bytes.subarray(event.offset))) : event;
    // A minimal image of a row of defaults has no bytes at all.
    if (before.length === 0) return yield undefined;
    while (cursor.offset < cursor.bytes.length) {
      const fields: (string | undefined)[] = Array(this.#keyLength).fill(undefined);
      const key = this.#read(cursor, before, fields);
      yield key;
      if (!after) continue;
      if (format.isPartial) this.#skipPartialBits(cursor);
      // A minimal image has only the columns that were set.
      const changed = this.#read(cursor, after, fields);
      if (changed !== key) yield changed;
    }
    if (cursor.offset > cursor.bytes.length) throw new NotUnderstood('a row that is longer than its event');
  }

  #skipPartialBits(cursor: Cursor): void {
    if (cursor.length() & 1) cursor.take(Math.ceil(this.#columns.filter(({ family }) => family === 'json').length / 8));
  }

  #read(cursor: Cursor, present: readonly number[], fields: (string | undefined)[]): Key | undefined {
    const nulls = cursor.offset;
    cursor.offset += Math.ceil(present.length / 8);
    for (let index = 0; index < present.length; index++) {
      if (isSet(cursor.bytes, nulls, index)) continue;
      const position = present[index] as number;
      const length = valueLength(this.#columns[position] as LoggedColumn, cursor);
      const part = this.#keyParts[position];
      if (part) fields[part.field] = part.spell(cursor.take(length));
      else cursor.offset += length;
    }
    return fields.includes(undefined) ? undefined : encodeKey(fields as string[]);
  }
}
