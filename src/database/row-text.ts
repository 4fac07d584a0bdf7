/**
 * Keys, and rows in the text format, are lines: fields joined by tabs, with backslash escapes and \N for NULL.
 * It is the format of PostgreSQL's COPY.
 */

/** The key fields of one row, as a line without its end. */
export type Key = string;

/** From `lower` up to but not including `upper`, in the database's order. A missing end is open. */
export interface KeyRange {
  lower: Key | undefined;
  upper: Key | undefined;
}

export const ALL_ROWS: KeyRange = { lower: undefined, upper: undefined };

export type Selection = KeyRange | readonly Key[];

export const TAB = 9;

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };
const UNESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

const SPECIAL = /[\\\t\n\r]/;

function escaped(value: string): string {
  return SPECIAL.test(value) ? [...value].map((character) => ESCAPES[character] ?? character).join('') : value;
}

export function encodeKey(values: readonly string[]): Key {
  return values.length === 1 ? escaped(values[0] as string) : values.map(escaped).join('\t');
}

function unescaped(field: string): string {
  return field.includes('\\') ? field.replace(/\\(.)/gs, (_, code: string) => UNESCAPES[code] ?? code) : field;
}

export function decodeKey(key: Key): string[] {
  return key.includes('\t') ? key.split('\t').map(unescaped) : [unescaped(key)];
}

export function decodeField(field: string): string | null {
  return field === '\\N' ? null : unescaped(field);
}

const MAX_SHOWN_LENGTH = 200;

/** For messages: `id=7`, or `tenant=a, id=7`. */
export function describeKey(columns: readonly { name: string }[], key: Key): string {
  const shown = (field: string): string =>
    field.length > MAX_SHOWN_LENGTH ? `${[...field].slice(0, MAX_SHOWN_LENGTH).join('')}…` : field;
  return key
    .split('\t')
    .map((field, position) => `${columns[position]?.name}=${shown(field)}`)
    .join(', ');
}

const KEY_OVERHEAD_BYTES = 64;

/** Roughly what it costs to hold a key in memory. */
export function keyBytes(key: Key): number {
  return key.length + KEY_OVERHEAD_BYTES;
}
