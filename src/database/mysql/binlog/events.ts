import { decompress } from 'fzstd';
import type { Key } from '../../row-text.ts';
import type { Table } from '../../table.ts';
import { Cursor } from '../cursor.ts';
import { xidOf } from '../xa.ts';
import { inflate, NotUnderstood, RowImages, type RowsFormat } from './row-images.ts';
import { tablesAffected } from './statement.ts';

export const HEADER_BYTES = 19;

export interface Subject {
  database: string;
  tables: readonly Table[];
  /** The server ignores capitals in the names of databases and tables. */
  foldsNames: boolean;
}

export interface Listener {
  begin(isXa: boolean): void;
  /** Undefined stands for rows that the log does not name. */
  key(table: number, key: Key | undefined): void;
  commit(): void;
  prepare(xid: string): void;
  resolve(xid: string, isCommitted: boolean): void;
}

const EVENT = {
  query: 2,
  xid: 16,
  loadQuery: 18,
  tableMap: 19,
  incident: 26,
  gtid: 33,
  anonymousGtid: 34,
  xaPrepare: 38,
  compressedTransaction: 40,
  taggedGtid: 42,
  mariaDbGtid: 162,
  compressedQuery: 165,
} as const;

/** Each list is of inserts, updates and deletes. */
const rowsFormats = (first: number, format: Omit<RowsFormat, 'isUpdate'>): [number, RowsFormat][] =>
  [0, 1, 2].map((step) => [first + step, { ...format, isUpdate: step === 1 }]);

const ROWS_FORMATS = new Map<number, RowsFormat>([
  ...rowsFormats(23, { hasExtraData: false }),
  ...rowsFormats(30, { hasExtraData: true }),
  ...rowsFormats(166, { hasExtraData: false, isCompressed: true }),
  ...rowsFormats(169, { hasExtraData: true, isCompressed: true }),
  [39, { isUpdate: true, hasExtraData: true, isPartial: true }],
]);

/** The server's bookkeeping, remarks, and the variables and files of a statement that follows. */
const WITHOUT_CHANGES = new Set([3, 5, 9, 11, 13, 14, 17, 28, 29, 35, 36, 37, 160, 161, 163, 164]);

const IGNORABLE_FLAG = 0x80;
const PREPARED_XA_FLAG = 0x40;
const LOAD_QUERY_BYTES = 13;
const PAYLOAD = { end: 0, compression: 2, zstd: 0, uncompressed: 255 };
const XA_OUTCOME = /^XA (COMMIT|ROLLBACK) X'(\w*)',X'(\w*)',(\d+)/;

/** Turns the events of a binlog into the keys that they change. What it does not know, it throws. */
export class EventDecoder {
  readonly #subject: Subject;
  readonly #listener: Listener;
  /** By table id. */
  readonly #mapped = new Map<number, { table: number; images: RowImages }>();

  constructor(subject: Subject, listener: Listener) {
    this.#subject = subject;
    this.#listener = listener;
  }

  /** The event has its header, and no checksum. */
  decode(event: Buffer): void {
    const type = event[4] as number;
    const cursor = new Cursor(event, HEADER_BYTES);
    const format = ROWS_FORMATS.get(type);
    if (format) this.#rows(cursor, format);
    else if (type === EVENT.tableMap) this.#map(cursor);
    else if (
      !this.#structure(type, cursor) &&
      !WITHOUT_CHANGES.has(type) &&
      !(event.readUInt16LE(17) & IGNORABLE_FLAG)
    ) {
      throw new NotUnderstood(`an event of type ${type}`);
    }
  }

  #structure(type: number, cursor: Cursor): boolean {
    switch (type) {
      case EVENT.gtid:
      case EVENT.anonymousGtid:
      case EVENT.taggedGtid:
        this.#listener.begin(false);
        return true;
      case EVENT.mariaDbGtid:
        this.#listener.begin((cursor.bytes.readUInt8(HEADER_BYTES + 12) & PREPARED_XA_FLAG) !== 0);
        return true;
      case EVENT.xid:
        this.#listener.commit();
        return true;
      case EVENT.xaPrepare:
        this.#prepare(cursor);
        return true;
      case EVENT.query:
      case EVENT.loadQuery:
      case EVENT.compressedQuery:
        this.#query(cursor, type);
        return true;
      case EVENT.compressedTransaction:
        this.#unpack(cursor);
        return true;
      case EVENT.incident:
        // The server says that it failed to log something.
        for (const table of this.#subject.tables.keys()) this.#listener.key(table, undefined);
        this.#listener.commit();
        return true;
      default:
        return false;
    }
  }

  #map(cursor: Cursor): void {
    const { database, tables, foldsNames } = this.#subject;
    const id = cursor.integer(8);
    const name = (): string =>
      cursor
        .take(cursor.integer(1) + 1)
        .toString()
        .slice(0, -1);
    const same = (a: string, b: string): boolean => (foldsNames ? a.toLowerCase() === b.toLowerCase() : a === b);
    const [schema, logged] = [name(), name()];
    const position = same(schema, database) ? tables.findIndex(({ table }) => same(table, logged)) : -1;
    const table = tables[position];
    if (table) this.#mapped.set(id, { table: position, images: new RowImages(cursor, table) });
    else this.#mapped.delete(id);
  }

  #rows(cursor: Cursor, format: RowsFormat): void {
    // Six bytes of id, and two of flags.
    const mapped = this.#mapped.get(cursor.integer(8));
    if (mapped) for (const key of mapped.images.keys(cursor, format)) this.#listener.key(mapped.table, key);
  }

  #prepare(cursor: Cursor): void {
    const [isOnePhase, format, global, branch] = [1, 4, 4, 4].map((width) => cursor.integer(width));
    if (isOnePhase) this.#listener.commit();
    else this.#listener.prepare(xidOf(cursor.take(global as number), cursor.take(branch as number), String(format)));
  }

  #query(cursor: Cursor, type: number): void {
    const [, nameLength = 0, , statusLength = 0] = [8, 1, 2, 2].map((width) => cursor.integer(width));
    cursor.take(statusLength + (type === EVENT.loadQuery ? LOAD_QUERY_BYTES : 0));
    const current = cursor.take(nameLength).toString();
    const text = cursor.bytes.subarray(cursor.offset + 1);
    const sql = (type === EVENT.compressedQuery ? inflate(text) : text).toString();
    if (sql === 'BEGIN') return;
    const [, outcome, global = '', branch = '', format = ''] = XA_OUTCOME.exec(sql) ?? [];
    if (outcome) {
      this.#listener.resolve(
        xidOf(Buffer.from(global, 'hex'), Buffer.from(branch, 'hex'), format),
        outcome === 'COMMIT',
      );
    } else if (sql.startsWith('XA START')) this.#listener.begin(true);
    else if (sql === 'COMMIT' || sql === 'ROLLBACK') this.#listener.commit();
    else {
      const { database, tables } = this.#subject;
      const affected = tablesAffected(sql, current, { database, tables: tables.map(({ table }) => table) });
      for (const table of affected) this.#listener.key(table, undefined);
    }
  }

  /** MySQL's compression: fields of a type, a length and a value, then the transaction's events. */
  #unpack(cursor: Cursor): void {
    let compression = -1;
    for (let field = cursor.length(); field !== PAYLOAD.end; field = cursor.length()) {
      const value = cursor.take(cursor.length());
      if (field === PAYLOAD.compression) compression = new Cursor(value).length();
    }
    if (compression !== PAYLOAD.zstd && compression !== PAYLOAD.uncompressed) {
      throw new NotUnderstood(`a transaction with the compression ${compression}`);
    }
    const packed = cursor.bytes.subarray(cursor.offset);
    const events = new Cursor(compression === PAYLOAD.zstd ? Buffer.from(decompress(packed)) : packed);
    while (events.offset < events.bytes.length) this.decode(events.take(events.bytes.readUInt32LE(events.offset + 9)));
  }
}
