import { commandComplete, dataRow, rowDescription } from '../wire/messages.ts';
import { type Definition, fieldOf } from '../wire/mysql/fields.ts';
import { type Counts, tagOf } from '../wire/mysql/outcome.ts';
import { packetEnd, payloadOf } from '../wire/mysql/packets.ts';
import type { ResultReceiver } from '../wire/mysql/results.ts';
import { decodeText } from '../wire/mysql/text.ts';
import { readRow } from '../wire/mysql/values.ts';
import type { Sink } from './backend.ts';

export const IGNORED: ResultReceiver = { isBinary: false, columns: () => {}, rows: () => {}, complete: () => {} };

function* rowsIn(packets: Buffer, columns: readonly Definition[], isBinary: boolean): Generator<(Buffer | null)[]> {
  for (let start = 0, end = 0; start < packets.length; start = end) {
    end = packetEnd(packets, start);
    yield readRow(payloadOf(packets, start, end), columns, isBinary);
  }
}

/** Gives a reply the form in which programs read any engine's. Values are text, whichever protocol brought them. */
export class MessageReceiver implements ResultReceiver {
  readonly isBinary: boolean;
  readonly #sink: Sink;
  #columns: readonly Definition[] = [];

  constructor(sink: Sink, isBinary: boolean) {
    this.#sink = sink;
    this.isBinary = isBinary;
  }

  columns(definitions: readonly Definition[]): void {
    this.#columns = definitions;
    this.#sink.write(rowDescription(definitions.map(fieldOf)));
  }

  rows(packets: Buffer): void {
    this.#sink.write(Buffer.concat(Array.from(rowsIn(packets, this.#columns, this.isBinary), dataRow)));
  }

  complete(counts: Counts): void {
    this.#sink.write(commandComplete(tagOf(counts)));
  }
}

/** Keeps a small result of the text protocol. */
export class RowReceiver implements ResultReceiver {
  readonly isBinary = false;
  readonly texts: (string | undefined)[][] = [];
  #columns: readonly Definition[] = [];

  columns(definitions: readonly Definition[]): void {
    this.#columns = definitions;
  }

  rows(packets: Buffer): void {
    for (const row of rowsIn(packets, this.#columns, false))
      this.texts.push(row.map((value) => (value ? decodeText(value) : undefined)));
  }

  complete(): void {}
}
