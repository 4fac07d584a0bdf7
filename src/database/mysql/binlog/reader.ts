import { randomInt } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { StalledError } from '../../../api/errors.ts';
import type { Channel } from '../channel.ts';
import { ERRORS, explain, failedWith, serverError } from '../errors.ts';
import { type BinlogPosition, type Coordinates, coordinates, fileNumber, logLost } from '../position.ts';
import type { Session } from '../session.ts';
import { HEADER_BYTES } from './events.ts';
import { NotUnderstood } from './row-images.ts';

const COM_BINLOG_DUMP = 0x12;
const [ROTATE, FORMAT_DESCRIPTION, HEARTBEAT, HEARTBEAT_2] = [4, 15, 27, 41];
const CHECKSUM_BYTES = 4;
const ARTIFICIAL_FLAG = 0x20;
/** An event's offset has 32 bits, though one huge transaction can make a file longer. */
export const OFFSET_RANGE = 2 ** 32;

const HEARTBEAT_NANOSECONDS = 5e9;
const SILENCE_MILLISECONDS = 60_000;

/** The variables have two names each. With capability 4, MariaDB sends every event as it is in the file. */
const SETTINGS = `
  SET @master_binlog_checksum = 'NONE', @source_binlog_checksum = 'NONE', @mariadb_slave_capability = 4,
    @master_heartbeat_period = ${HEARTBEAT_NANOSECONDS}, @source_heartbeat_period = ${HEARTBEAT_NANOSECONDS}`;

/** The events of a binlog from a position on, across its files, with their checksums verified. */
export class BinlogReader {
  /** The end of the last event. */
  position: BinlogPosition;
  /** The files that have been opened, by their numbers. */
  readonly files = new Map<number, BinlogPosition>();
  readonly #session: Session;
  readonly #channel: Channel;
  #hasChecksums = false;

  private constructor(session: Session, from: BinlogPosition) {
    this.#session = session;
    this.#channel = session.surrender();
    this.position = { ...from };
  }

  /** Takes the session over. Without `created`, any file of that name will do. */
  static async open(session: Session, from: BinlogPosition): Promise<BinlogReader> {
    await session.run(SETTINGS);
    const reader = new BinlogReader(session, from);
    const request = Buffer.alloc(10);
    request.writeUInt32LE(from.offset);
    // The server ends an earlier reader that has the same id.
    request.writeUInt32LE(randomInt(2 ** 31, 2 ** 32), 6);
    reader.#channel.command(COM_BINLOG_DUMP, request, Buffer.from(from.file));
    return reader;
  }

  get place(): Coordinates {
    return coordinates(fileNumber(this.position.file), this.position.offset);
  }

  /** Waits for events. While `handle` runs, `position` is still that of the event's start, or before it. */
  async read(handle: (event: Buffer) => void): Promise<void> {
    const silence = setTimeout(() => this.close(), SILENCE_MILLISECONDS);
    const block = await this.#channel
      .block()
      .catch((error: unknown) => {
        if (!failedWith(error, ERRORS.binlogUnreadable)) throw explain(error, this.#session.endpoint);
        throw logLost(
          this.#session,
          `${this.position.file} was purged or cannot be read (${serverError(error)?.message})`,
        );
      })
      .finally(() => clearTimeout(silence));
    if (!block) throw new Error(`Storage unit ${this.#session.unit} ended its binlog stream.`);
    try {
      for (const [index, start] of block.starts.entries())
        this.#receive(block.bytes.subarray(start + 1, block.ends[index]), handle);
    } catch (error) {
      throw error instanceof StalledError ? error : this.#notUnderstood(error);
    }
  }

  close(): void {
    this.#channel.cut();
  }

  #receive(whole: Buffer, handle: (event: Buffer) => void): void {
    const type = whole[4];
    if (type === HEARTBEAT || type === HEARTBEAT_2) return;
    if (type === FORMAT_DESCRIPTION) this.#beginFile(whole);
    else {
      const event = this.#hasChecksums ? whole.subarray(0, -CHECKSUM_BYTES) : whole;
      if (this.#hasChecksums && crc32(event) !== whole.readUInt32LE(event.length))
        throw new NotUnderstood('a wrong checksum');
      if (type === ROTATE) {
        this.#rotate(event);
        return;
      }
      handle(event);
    }
    const next = whole.readUInt32LE(13);
    // MariaDB 11.4 gives no offsets inside a transaction.
    if (next === 0 || whole.readUInt16LE(17) & ARTIFICIAL_FLAG) return;
    const step = (next - (this.position.offset % OFFSET_RANGE) + OFFSET_RANGE) % OFFSET_RANGE;
    // What stands at the start of a file is sent again with its old offset.
    if (step < OFFSET_RANGE / 2) this.position.offset += step;
  }

  #rotate(event: Buffer): void {
    const file = event.toString('utf8', HEADER_BYTES + 8);
    if (file !== this.position.file) this.position = { file, offset: event.readUInt32LE(HEADER_BYTES) };
  }

  /** Names come round again after a reset, and other servers have the same ones. */
  #beginFile(description: Buffer): void {
    const { file, created = description.readUInt32LE(0) } = this.position;
    if (created !== description.readUInt32LE(0))
      throw logLost(this.#session, `${file} is not the file that the job was reading`);
    this.position.created = created;
    this.files.set(fileNumber(file), { ...this.position });
    this.#hasChecksums = description.at(-CHECKSUM_BYTES - 1) === 1;
  }

  #notUnderstood(cause: unknown): StalledError {
    const what = cause instanceof NotUnderstood ? cause.message : 'an event that cannot be decoded';
    return new StalledError(
      'ChangeLogUnreadable',
      `The binlog of storage unit ${this.#session.unit} has ${what} in ${this.position.file} after offset ` +
        `${this.position.offset}, and the job will not pass it. Upgrade the operator, or roll the job back and start it again.`,
      { cause },
    );
  }
}
