import { StalledError } from '../../api/errors.ts';
import type { LoggedTable } from '../change-log.ts';
import { encodeKey, type Key } from '../row-text.ts';

export interface LogListener {
  begin(transaction: number): void;
  /** Undefined for a change that was logged while the table had another key. */
  key(table: number, key: Key | undefined): void;
  message(prefix: string, content: Buffer): void;
  commit(end: bigint): void;
}

const TEXT = 't'.charCodeAt(0);
const PART_OF_IDENTITY = 1;

function notUnderstood(what: string): StalledError {
  return new StalledError(
    'LogNotUnderstood',
    `The change log holds ${what}, and the job never skips a change. Roll the job back and start it again.`,
  );
}

/** Reads version 1 of the pgoutput protocol for keys alone; other values are stepped over unread. */
export class KeyDecoder {
  readonly #tables: readonly LoggedTable[];
  readonly #listener: LogListener;
  /** By table or partition: which table it is, and each column's position in the key, or -1. */
  readonly #relations = new Map<number, { table: number; positions: number[] }>();

  constructor(tables: readonly LoggedTable[], listener: LogListener) {
    this.#tables = tables;
    this.#listener = listener;
  }

  decode(message: Buffer): void {
    const type = String.fromCharCode(message.readUInt8(0));
    if (type === 'B') this.#listener.begin(message.readUInt32BE(17));
    else if (type === 'C') this.#listener.commit(message.readBigUInt64BE(10));
    else if (type === 'I' || type === 'U' || type === 'D') this.#change(message);
    else if (type === 'R') this.#relation(message);
    else if (type === 'M') this.#message(message);
    // Types and origins say nothing of rows, and a truncation shows in the table's storage.
    else if (!'YOT'.includes(type)) throw notUnderstood(`a message of the unknown type ${JSON.stringify(type)}`);
  }

  #message(message: Buffer): void {
    const prefixEnd = message.indexOf(0, 10);
    const transactional = message.readUInt8(1) === 1;
    if (transactional) {
      this.#listener.message(message.toString('utf8', 10, prefixEnd), message.subarray(prefixEnd + 5));
    }
  }

  #relation(message: Buffer): void {
    const schemaEnd = message.indexOf(0, 5);
    const nameEnd = message.indexOf(0, schemaEnd + 1);
    const [schema, name] = [message.toString('utf8', 5, schemaEnd), message.toString('utf8', schemaEnd + 1, nameEnd)];
    // Partitions come under their own names, and only a table that is logged alone may have any.
    const table =
      this.#tables.length === 1 ? 0 : this.#tables.findIndex((one) => one.schema === schema && one.table === name);
    const keyNames = this.#tables[table]?.keyNames ?? [];
    const positions: number[] = [];
    let offset = nameEnd + 4;
    for (let left = message.readUInt16BE(nameEnd + 2); left > 0; left--) {
      const end = message.indexOf(0, offset + 1);
      const identifies = message.readUInt8(offset) & PART_OF_IDENTITY;
      positions.push(identifies ? keyNames.indexOf(message.toString('utf8', offset + 1, end)) : -1);
      offset = end + 9;
    }
    this.#relations.set(message.readUInt32BE(1), { table, positions });
  }

  /** An update brings the old row first when the key changed, or when the new row leaves out a TOASTed key. */
  #change(message: Buffer): void {
    const { table = -1, positions = [] } = this.#relations.get(message.readUInt32BE(1)) ?? {};
    const keyNames = this.#tables[table]?.keyNames;
    if (!keyNames) {
      // A table went by another name for a while, so it could be any of them.
      for (const each of this.#tables.keys()) this.#listener.key(each, undefined);
      return;
    }
    const values = new Array<string | undefined>(keyNames.length).fill(undefined);
    let offset = 5;
    while (offset < message.length) {
      offset = this.#row(message, offset + 1, positions, values);
      this.#listener.key(table, values.every((value) => value !== undefined) ? encodeKey(values) : undefined);
    }
  }

  #row(message: Buffer, start: number, positions: readonly number[], values: (string | undefined)[]): number {
    const columns = message.readUInt16BE(start);
    let offset = start + 2;
    for (let column = 0; column < columns; column++) {
      if (message[offset++] !== TEXT) continue;
      const end = offset + 4 + message.readUInt32BE(offset);
      const position = positions[column] ?? -1;
      if (position >= 0) values[position] = message.toString('utf8', offset + 4, end);
      offset = end;
    }
    return offset;
  }
}
