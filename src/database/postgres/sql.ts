import { createHash } from 'node:crypto';
import { decodeKey, type Key, type KeyRange } from '../row-text.ts';
import type { Column, TableName } from '../table.ts';

export const MAX_NAME_BYTES = 63;

/** A condition on pg_trigger that leaves out the fence and our other triggers. */
export const USERS_TRIGGER = `NOT starts_with(tgname, 'ral_operator_')`;

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Relies on standard_conforming_strings, which every session sets. */
export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function qualified({ schema, table }: TableName): string {
  return `${quoteName(schema)}.${quoteName(table)}`;
}

export function columnList(columns: readonly { name: string }[]): string {
  return columns.map((column) => quoteName(column.name)).join(', ');
}

/** The server would cut a long name silently, and so make two names one. */
export function fittedName(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const suffix = `_${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
  const characters = [...name];
  while (Buffer.byteLength(characters.join('') + suffix) > MAX_NAME_BYTES) characters.pop();
  return characters.join('') + suffix;
}

export function inRange(key: readonly Column[], { lower, upper }: KeyRange): string {
  const compare = (operator: string, bound: Key): string => {
    const values = decodeKey(bound).map((value, position) => `${quoteText(value)}::${key[position]?.type}`);
    return `(${columnList(key)}) ${operator} (${values.join(', ')})`;
  };
  const from = lower === undefined ? 'true' : compare('>=', lower);
  return upper === undefined ? from : `${from} AND ${compare('<', upper)}`;
}

function arrayOf(values: readonly string[]): string {
  return quoteText(`{${values.map((value) => `"${value.replace(/["\\]/g, '\\$&')}"`).join(',')}}`);
}

export function amongKeys(key: readonly Column[], keys: readonly Key[]): string {
  const [only] = key;
  // The server walks the index in order for an array, but not every type has one.
  if (only && key.length === 1 && only.valueType !== 'other') {
    const isInteger = only.valueType === 'int32' || only.valueType === 'int64';
    const array = isInteger ? quoteText(`{${keys.join(',')}}`) : arrayOf(keys.flatMap(decodeKey));
    return `${quoteName(only.name)} = ANY (${array}::${only.type}[])`;
  }
  const rows = keys.map(decodeKey);
  const arrays = key.map((_, position) => `${arrayOf(rows.map((row) => row[position] as string))}::text[]`);
  const fields = key.map((_, position) => `k${position}`);
  const typed = key.map((column, position) => `${fields[position]}::${column.type}`);
  return `(${columnList(key)}) IN (SELECT ${typed.join(', ')} FROM unnest(${arrays.join(', ')}) AS k (${fields.join(', ')}))`;
}
