import type { Socket } from 'node:net';
import type { SqlError } from '../../errors.ts';
import { ClientConnection, MAX_MESSAGE_BYTES } from '../client-connection.ts';
import { eachMessage, Backend as Message, parseCommandTag, parseDataRow, parseRowDescription } from '../messages.ts';
import { errorPacket } from './errors.ts';
import { type Definition, definitionOf } from './fields.ts';
import { type Counts, countsInTag, NO_ROWS } from './outcome.ts';
import { EOF, OK, PacketFramer, PacketWriter, renumber, Status, sequenceAfter } from './packets.ts';
import type { ResultReceiver } from './results.ts';
import { rowPacket } from './values.ts';

/** What an OK packet says besides the status. */
export interface Report {
  affected?: number;
  insertId?: bigint;
  warnings?: number;
  info?: string;
}

/** What replies need to know of their session. */
export interface Presenter {
  status(): number;
  /** A column's packet, under the names that the client knows. */
  packetOf(definition: Definition): Buffer;
}

function okPacket(status: number, { affected = 0, insertId = 0n, warnings = 0, info }: Report = {}): Buffer {
  const writer = new PacketWriter().int(OK, 1).length(affected).length(insertId).int(status, 2);
  writer.int(Math.min(warnings, 0xffff), 2);
  return (info ? writer.value(Buffer.from(info)) : writer).end();
}

const plainEofs = new Map<number, Buffer>();

export function eofPacket(status: number, warnings = 0): Buffer {
  const known = warnings === 0 ? plainEofs.get(status) : undefined;
  const packet = known ?? new PacketWriter().int(EOF, 1).int(Math.min(warnings, 0xffff), 2).int(status, 2).end();
  if (warnings === 0 && !known) plainEofs.set(status, packet);
  return packet;
}

const columnCounts: Buffer[] = [];

/** The end of a result is held back until its statement is over: only then are its status and its warnings known. */
export class MysqlClient extends ClientConnection implements ResultReceiver {
  /** The protocol of the command at hand. */
  isBinary = false;
  /** Those of the last result, once it is complete. */
  counts: Counts | undefined;
  /** The rows of the last result, if it has columns. */
  rowCount: number | undefined;
  readonly #presenter: Presenter;
  #columns: readonly Definition[] = [];
  #sequence: number;

  constructor(socket: Socket, sequence: number, presenter: Presenter, onClose: () => void) {
    super(socket, new PacketFramer(MAX_MESSAGE_BYTES), onClose);
    this.#sequence = sequence;
    this.#presenter = presenter;
  }

  override take(): Buffer | undefined {
    const packet = super.take();
    if (!packet) return undefined;
    this.flush();
    this.#sequence = sequenceAfter(packet);
    return packet;
  }

  write(messages: Buffer): void {
    for (const message of eachMessage(messages)) {
      if (message[0] === Message.DataRow) this.rows(rowPacket(parseDataRow(message), this.#columns, this.isBinary), 1);
      else if (message[0] === Message.RowDescription) this.columns(parseRowDescription(message).map(definitionOf));
      else if (message[0] === Message.CommandComplete) this.complete(countsInTag(parseCommandTag(message)));
    }
  }

  columns(definitions: readonly Definition[]): void {
    if (this.counts) this.conclude({}, true);
    [this.#columns, this.rowCount] = [definitions, 0];
    columnCounts[definitions.length] ??= new PacketWriter().length(definitions.length).end();
    this.send(columnCounts[definitions.length] as Buffer);
    this.sendDefinitions(definitions);
  }

  sendDefinitions(definitions: readonly Definition[]): void {
    if (definitions.length === 0) return;
    for (const definition of definitions) this.send(this.#presenter.packetOf(definition));
    this.send(eofPacket(this.#presenter.status()));
  }

  rows(packets: Buffer, count: number): void {
    this.rowCount = (this.rowCount ?? 0) + count;
    this.send(packets);
  }

  complete(counts = NO_ROWS): void {
    if (this.counts) this.conclude({}, true);
    this.counts = counts;
  }

  /** Ends the last result. */
  conclude(report: Report, isMoreToCome = false): void {
    const status = this.#presenter.status() | (isMoreToCome ? Status.MoreResults : 0);
    this.send(this.rowCount === undefined ? okPacket(status, report) : eofPacket(status, report.warnings));
    this.counts = undefined;
    this.rowCount = undefined;
  }

  fail(error: SqlError): void {
    this.send(this.farewell(error));
  }

  protected farewell(reason: SqlError): Buffer {
    this.counts = undefined;
    this.rowCount = undefined;
    return errorPacket(reason);
  }

  /** A copy, as some of the pieces are shared. */
  protected joined(pieces: Buffer[], size: number): Buffer {
    const packets = Buffer.concat(pieces, size);
    this.#sequence = renumber(packets, this.#sequence);
    return packets;
  }
}
