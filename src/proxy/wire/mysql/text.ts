// A statement may hold any bytes between its quotes. Those that are not UTF-8 become lone surrogates, and back again.
import { isUtf8 } from 'node:buffer';

const ESCAPE = 0xdc00;
const ESCAPED = /([\udc80-\udcff]+)/u;

function sequenceLength(lead: number): number {
  return lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
}

export function decodeText(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes('\ufffd') || isUtf8(bytes)) return text;
  const units = Buffer.allocUnsafe(2 * bytes.length);
  let used = 0;
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at] as number;
    const isStart = lead >= 0xc2 && ((bytes[at + 1] ?? 0) & 0xc0) === 0x80;
    const sequence = isStart ? bytes.subarray(at, at + sequenceLength(lead)) : undefined;
    if (sequence && isUtf8(sequence)) {
      used += units.write(sequence.toString(), used, 'utf16le');
      at += sequence.length;
    } else {
      used = units.writeUInt16LE(lead < 0x80 ? lead : ESCAPE + lead, used);
      at++;
    }
  }
  return units.toString('utf16le', 0, used);
}

export function holdsRawBytes(text: string): boolean {
  return ESCAPED.test(text);
}

export function encodeText(text: string): Buffer {
  if (!holdsRawBytes(text)) return Buffer.from(text);
  const bytes = Buffer.allocUnsafe(3 * text.length);
  let used = 0;
  // Latin-1 keeps the low byte of each character.
  for (const [at, part] of text.split(ESCAPED).entries()) used += bytes.write(part, used, at % 2 ? 'latin1' : 'utf8');
  return bytes.subarray(0, used);
}

export const BINARY_CHARSET = 63;
export const UTF8MB4_CHARSET = 45;

/** The ids of each one's collations, in MySQL and in MariaDB. */
const CHARSETS: Record<string, (number | [first: number, last: number])[]> = {
  utf8mb4: [45, 46, [224, 247], [255, 323], [608, 610], [2304, 2559]],
  utf8mb3: [33, 76, 83, [192, 215], 223, [576, 578], [2048, 2303]],
  latin1: [5, 8, 15, 31, [47, 49], 94],
  ascii: [11, 65],
  binary: [BINARY_CHARSET],
  big5: [1, 84],
  cp932: [95, 96],
  cp1251: [14, 23, [50, 52]],
  euckr: [19, 85],
  gb18030: [[248, 250]],
  gb2312: [24, 86],
  gbk: [28, 87],
  latin2: [2, 9, 21, 27, 77],
  sjis: [13, 88],
  ujis: [12, 91],
  ucs2: [35, 90, [128, 151]],
  utf16: [54, 55, [101, 124]],
  utf32: [60, 61, [160, 183]],
};
const BY_COLLATION = new Map<number, string>();
for (const [name, all] of Object.entries(CHARSETS)) {
  for (const [first, last] of all.map((ids) => (typeof ids === 'number' ? ([ids, ids] as const) : ids)))
    for (let id = first; id <= last; id++) BY_COLLATION.set(id, name);
}
/** MariaDB's NO PAD collations have the id of their twin plus this. */
const NO_PAD = 1024;

/** The character set of a collation, if it is one that the proxy knows. */
export function charsetOf(collation: number): string | undefined {
  const id = collation >= NO_PAD && collation < 2 * NO_PAD ? collation - NO_PAD : collation;
  return BY_COLLATION.get(id);
}
