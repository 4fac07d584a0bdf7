import type * as common from '../change-log.ts';
import type { LogEntry, StreamRequest } from '../change-log.ts';
import type { SessionOptions } from '../dialect.ts';
import type { Endpoint } from '../endpoint.ts';
import { keyBytes } from '../row-text.ts';
import type { Table } from '../table.ts';
import { EventDecoder, type Subject } from './binlog/events.ts';
import { BinlogReader, OFFSET_RANGE } from './binlog/reader.ts';
import { type Logged, Transactions, transactionId } from './binlog/transactions.ts';
import { readTable } from './catalog.ts';
import { type Coordinates, fileOf, logLost, offsetOf, parsePosition, printPosition } from './position.ts';
import { Session } from './session.ts';

const READ_AHEAD_BYTES = 4 * 1024 * 1024;

async function readSubject(session: Session, request: StreamRequest): Promise<Subject> {
  const tables: Table[] = [];
  for (const name of request.tables) tables.push((await readTable(session, name)) ?? { ...name, columns: [], key: [] });
  const foldsNames = await session.holds('@@lower_case_table_names');
  return { database: session.endpoint.connection.database, tables, foldsNames };
}

/** The keys that changed, in commit order. A marker is a place in the binlog, and is never written. */
export class ChangeStream implements common.ChangeStream {
  readonly #session: Session;
  readonly #reader: BinlogReader;
  #queue: Logged[] = [];
  #bytesAhead = 0;
  #isPinned = false;
  #lastMarker: Coordinates;
  #failure: Error | undefined;
  #wakeTaker = (): void => {};
  #wakeReader = (): void => {};

  private constructor(session: Session, reader: BinlogReader) {
    this.#session = session;
    this.#reader = reader;
    this.#lastMarker = reader.place;
  }

  static async open(endpoint: Endpoint, options: SessionOptions, request: StreamRequest): Promise<ChangeStream> {
    const session = await Session.open(endpoint, options);
    const subject = await readSubject(session, request);
    const stream = new ChangeStream(session, await BinlogReader.open(session, parsePosition(request.from)));
    stream.#read(subject).catch((error: Error) => {
      stream.#failure = error;
      stream.close();
      stream.#wakeTaker();
    });
    return stream;
  }

  get ready(): boolean {
    return this.#queue.length > 0 || this.#failure !== undefined;
  }

  async take(marker: string): Promise<LogEntry[]> {
    const end = BigInt(marker);
    const isReached = (): boolean => this.#reader.place >= end && this.#reader.files.has(fileOf(end));
    if (end < this.#lastMarker) throw logLost(this.#session, 'it ends before what the job has read');
    this.#lastMarker = end;
    while (!this.ready && !isReached()) {
      await new Promise<void>((resolve) => {
        this.#wakeTaker = resolve;
      });
    }
    if (this.#failure) throw this.#failure;
    const beyond = this.#queue.findIndex(({ place }) => place >= end);
    const taken = this.#queue.splice(0, beyond < 0 ? this.#queue.length : beyond);
    this.#isPinned = taken.at(-1)?.isPinned ?? this.#isPinned;
    for (const { entry } of taken) this.#bytesAhead -= sizeOf(entry);
    this.#wakeReader();
    const entries = taken.map(({ entry }) => entry);
    return isReached() ? [...entries, this.#markerEntry(marker, end)] : entries;
  }

  /** The server keeps its binlog by age, whoever reads it. */
  acknowledge(): void {}

  close(): void {
    this.#reader.close();
  }

  #markerEntry(marker: string, end: Coordinates): LogEntry {
    const file = this.#reader.files.get(fileOf(end));
    const offset = offsetOf(end);
    const canResume = file && !this.#isPinned && offset < OFFSET_RANGE;
    return {
      transaction: transactionId(end),
      table: 0,
      keys: [],
      marker,
      end: canResume ? printPosition({ ...file, offset }) : undefined,
    };
  }

  async #read(subject: Subject): Promise<never> {
    const queue = (logged: Logged): void => {
      this.#queue.push(logged);
      this.#bytesAhead += sizeOf(logged.entry);
    };
    const decoder = new EventDecoder(subject, new Transactions(() => this.#reader.place, queue));
    for (;;) {
      await this.#reader.read((event) => decoder.decode(event));
      this.#wakeTaker();
      while (this.#bytesAhead > READ_AHEAD_BYTES) {
        await new Promise<void>((resolve) => {
          this.#wakeReader = resolve;
        });
      }
    }
  }
}

function sizeOf({ keys }: LogEntry): number {
  return keys.reduce((sum, key) => sum + keyBytes(key), 0);
}
