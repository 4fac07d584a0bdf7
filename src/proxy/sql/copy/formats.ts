// Finds the rows in COPY data, and reads single fields of them. All else stays bytes.
import { SqlError } from '../../errors.ts';

const [LF, CR, BACKSLASH, DOT] = [10, 13, 92, 46];
const SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1');
export const BINARY_HEADER = Buffer.concat([SIGNATURE, Buffer.alloc(8)]);
export const BINARY_HEADER_BYTES = BINARY_HEADER.length;
export const BINARY_TRAILER = Buffer.from([0xff, 0xff]);
const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

export interface Row {
  start: number;
  /** Before and after the end of the line. */
  contentEnd: number;
  end: number;
  /** Where each field starts. */
  fields: number[];
}

export interface CopyFormat {
  /** The size of what comes before the first row, or undefined while it is not whole. */
  headerEnd(bytes: Buffer, isLast: boolean): number | undefined;
  /** Undefined while the row is not whole. */
  rowAt(bytes: Buffer, start: number, isLast: boolean): Row | 'end' | undefined;
  /** Text, or for the binary format bytes. */
  field(bytes: Buffer, row: Row, position: number): string | Buffer | null;
  /** A further field for the end of a row. The binary format has none. */
  extra?(value: string | null): string;
}

const badCopy = (message: string): SqlError => new SqlError('22P04', message);

export interface LineOptions {
  csv: boolean;
  header: boolean;
  delimiter: string;
  null: string;
  quote: string;
  escape: string;
}

function unescapeText(raw: Buffer): string {
  const bytes = raw
    .toString('latin1')
    .replace(/\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|(.))/gs, (_, octal, hex, other) =>
      other === undefined
        ? String.fromCharCode(Number.parseInt(octal ?? hex, octal ? 8 : 16) & 255)
        : (ESCAPES[other] ?? other),
    );
  return Buffer.from(bytes, 'latin1').toString();
}

/** The text and CSV formats. */
export class LineFormat implements CopyFormat {
  readonly #options: LineOptions;
  readonly #delimiter: number;
  readonly #quote: number;
  readonly #escape: number;

  constructor(options: LineOptions) {
    this.#options = options;
    this.#delimiter = options.delimiter.charCodeAt(0);
    this.#quote = options.csv ? options.quote.charCodeAt(0) : -1;
    this.#escape = options.csv ? options.escape.charCodeAt(0) : BACKSLASH;
  }

  headerEnd(bytes: Buffer, isLast: boolean): number | undefined {
    if (!this.#options.header) return 0;
    const row = this.rowAt(bytes, 0, isLast);
    return row === 'end' ? 0 : row?.end;
  }

  /** The position of the quote that closes the one at `start`. */
  #closingQuote(bytes: Buffer, start: number): number {
    for (let at = start + 1; at < bytes.length; at++) {
      if (bytes[at] === this.#escape && (bytes[at + 1] === this.#quote || bytes[at + 1] === this.#escape)) at++;
      else if (bytes[at] === this.#quote) return at;
    }
    return bytes.length;
  }

  /** The position of the line's end, with the starts of its fields added to `fields`. */
  #scan(bytes: Buffer, start: number, fields: number[]): number {
    const [delimiter, quote, backslash] = [this.#delimiter, this.#quote, this.#options.csv ? -1 : BACKSLASH];
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === delimiter) fields.push(at + 1);
      else if (byte === LF || byte === CR) return at;
      else if (byte === quote) at = this.#closingQuote(bytes, at);
      else if (byte === backslash && bytes[++at] === DOT && at > start + 1) throw badCopy('end-of-copy marker corrupt');
    }
    return bytes.length;
  }

  rowAt(bytes: Buffer, start: number, isLast: boolean): Row | 'end' | undefined {
    const fields = [start];
    const contentEnd = this.#scan(bytes, start, fields);
    const end = contentEnd + (bytes[contentEnd] === CR && bytes[contentEnd + 1] === LF ? 2 : 1);
    if (end >= bytes.length && !isLast) return undefined;
    const isMarker = contentEnd === start + 2 && bytes[start] === BACKSLASH && bytes[start + 1] === DOT;
    return isMarker || start >= bytes.length ? 'end' : { start, contentEnd, end: Math.min(end, bytes.length), fields };
  }

  field(bytes: Buffer, { fields, contentEnd }: Row, position: number): string | null {
    const start = fields[position];
    if (start === undefined) throw badCopy('missing data for a sharding column');
    const end = (fields[position + 1] ?? contentEnd + 1) - 1;
    const text = bytes.toString('utf8', start, end);
    if (text === this.#options.null) return null;
    if (this.#options.csv) return text.includes(this.#options.quote) ? this.#unquote(text) : text;
    return text.includes('\\') ? unescapeText(bytes.subarray(start, end)) : text;
  }

  #unquote(text: string): string {
    const { quote, escape: mark } = this.#options;
    let [value, isQuoted] = ['', false];
    for (let at = 0; at < text.length; at++) {
      if (isQuoted && text[at] === mark && (text[at + 1] === quote || text[at + 1] === mark)) value += text[++at];
      else if (text[at] === quote) isQuoted = !isQuoted;
      else value += text[at];
    }
    return value;
  }

  extra(value: string | null): string {
    const { csv, delimiter, quote, escape: mark, null: absent } = this.#options;
    if (value === null) return delimiter + absent;
    const special = csv ? [quote, mark] : ['\\', delimiter, '\n', '\r'];
    const escaped = [...value].map((one) => (special.includes(one) ? (csv ? mark : '\\') + one : one)).join('');
    return delimiter + (csv ? quote + escaped + quote : escaped);
  }
}

export const BINARY_FORMAT: CopyFormat = {
  headerEnd(bytes, isLast): number | undefined {
    const end =
      bytes.length < BINARY_HEADER_BYTES ? Infinity : BINARY_HEADER_BYTES + bytes.readUInt32BE(BINARY_HEADER_BYTES - 4);
    if (end > bytes.length && !isLast) return undefined;
    if (end > bytes.length || !bytes.subarray(0, SIGNATURE.length).equals(SIGNATURE))
      throw badCopy('COPY file signature not recognized');
    return end;
  },

  rowAt(bytes, start, isLast): Row | 'end' | undefined {
    const count = start + 2 <= bytes.length ? bytes.readInt16BE(start) : 0;
    if (count < 0 || (isLast && start === bytes.length)) return 'end';
    const fields: number[] = [];
    let end = start + 2;
    for (; fields.length < count && end + 4 <= bytes.length; end += 4 + Math.max(0, bytes.readInt32BE(end)))
      fields.push(end);
    if (fields.length === count && end <= bytes.length) return { start, contentEnd: end, end, fields };
    if (isLast) throw badCopy('unexpected EOF in COPY data');
    return undefined;
  },

  field(bytes, { fields }, position): Buffer | null {
    const start = fields[position];
    if (start === undefined) throw badCopy('missing data for a sharding column');
    const size = bytes.readInt32BE(start);
    return size < 0 ? null : bytes.subarray(start + 4, start + 4 + size);
  },
};
