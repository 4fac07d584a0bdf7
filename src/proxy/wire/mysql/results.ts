import type { SqlError } from '../../errors.ts';
import { parseError } from './errors.ts';
import { type Definition, readDefinition } from './fields.ts';
import { type Counts, countsOf, NO_ROWS } from './outcome.ts';
import { EOF, ERROR, HEADER_BYTES, OK, PacketReader, packetEnd, payloadOf, Status } from './packets.ts';

/** A row may start with the same byte, but is then far longer. */
const MAX_EOF_BYTES = HEADER_BYTES + 8;

/** Takes the results of one statement, one after another. */
export interface ResultReceiver {
  readonly isBinary: boolean;
  columns(definitions: readonly Definition[]): void;
  /** Whole packets. */
  rows(packets: Buffer, count: number): void;
  complete(counts: Counts): void;
}

/** Reads the packets of one reply. */
export interface ReplyReader {
  readonly error: SqlError | undefined;
  /** Takes whole packets. Returns true once the reply has ended. */
  read(packets: Buffer): boolean;
}

/** The reply to a statement, or the plain OK of another command. */
export class ResultReader implements ReplyReader {
  error: SqlError | undefined;
  status = 0;
  warnings = 0;
  insertId: number | bigint = 0;
  readonly #receiver: () => ResultReceiver;
  readonly #isExtended: boolean;
  #stage: 'result' | 'columns' | 'rows' | 'ended' = 'result';
  #columns: Definition[] = [];

  /** The receiver is asked for anew each time, as a reply may cease to be wanted. */
  constructor(receiver: () => ResultReceiver, isExtended: boolean) {
    this.#receiver = receiver;
    this.#isExtended = isExtended;
  }

  read(bytes: Buffer): boolean {
    let [run, rows] = [0, 0];
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      end = packetEnd(bytes, start);
      const first = bytes[start + HEADER_BYTES];
      const isEof = first === EOF && end - start <= MAX_EOF_BYTES;
      if (this.#stage === 'rows' && !isEof && first !== ERROR) rows++;
      else {
        if (rows > 0) this.#receiver().rows(bytes.subarray(run, start), rows);
        [run, rows] = [end, 0];
        this.#take(bytes, start, end, isEof);
      }
    }
    if (rows > 0) this.#receiver().rows(bytes.subarray(run), rows);
    return this.#stage === 'ended';
  }

  #take(bytes: Buffer, start: number, end: number, isEof: boolean): void {
    const body = start + HEADER_BYTES;
    if (bytes[body] === ERROR) {
      this.error = parseError(payloadOf(bytes, start, end));
      this.#stage = 'ended';
    } else if (this.#stage === 'rows')
      this.#complete(NO_ROWS, bytes.readUInt16LE(body + 3), bytes.readUInt16LE(body + 1));
    else if (this.#stage === 'result' && bytes[body] === OK)
      this.#takeOk(new PacketReader(bytes.subarray(body + 1, end)));
    else if (this.#stage === 'result') [this.#stage, this.#columns] = ['columns', []];
    else if (!isEof) this.#columns.push(readDefinition(bytes, body, end, this.#isExtended));
    else {
      this.#stage = 'rows';
      this.#receiver().columns(this.#columns);
    }
  }

  #takeOk(reader: PacketReader): void {
    const [affected, insertId, status, warnings] = [reader.number(), reader.number(), reader.int(2), reader.int(2)];
    this.insertId ||= insertId;
    this.#complete(countsOf(Number(affected), reader.isAtEnd ? '' : String(reader.value())), status, warnings);
  }

  #complete(counts: Counts, status: number, warnings: number): void {
    [this.status, this.warnings] = [status, warnings];
    this.#stage = status & Status.MoreResults ? 'result' : 'ended';
    this.#receiver().complete(counts);
  }
}

/** The reply to COM_STMT_PREPARE. */
export class PreparationReader implements ReplyReader {
  error: SqlError | undefined;
  id = 0;
  readonly parameters: Definition[] = [];
  readonly columns: Definition[] = [];
  readonly #isExtended: boolean;
  /** Those of the two lists that are still to come. Each ends in an EOF. */
  #lists: Definition[][] | undefined;

  constructor(isExtended: boolean) {
    this.#isExtended = isExtended;
  }

  read(bytes: Buffer): boolean {
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      end = packetEnd(bytes, start);
      const body = start + HEADER_BYTES;
      if (bytes[body] === ERROR) this.error = parseError(payloadOf(bytes, start, end));
      else if (!this.#lists) this.#begin(bytes.subarray(body, end));
      else if (bytes[body] === EOF) this.#lists.shift();
      else this.#lists[0]?.push(readDefinition(bytes, body, end, this.#isExtended));
    }
    return this.error !== undefined || this.#lists?.length === 0;
  }

  #begin(payload: Buffer): void {
    this.id = payload.readUInt32LE(1);
    const counts = [payload.readUInt16LE(7), payload.readUInt16LE(5)];
    this.#lists = [this.parameters, this.columns].filter((_, at) => counts[at]);
  }
}
