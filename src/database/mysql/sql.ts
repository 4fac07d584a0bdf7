import { createHash } from 'node:crypto';
import type { TableName } from '../table.ts';

export const MAX_NAME_LENGTH = 64;

/** How the names of our own tables and triggers start. They live in the unit's database. */
export const OWN_PREFIX = 'ral_operator_';

/** Starts DDL of ours that changes no row, so that a reader of the binlog need not ask. */
export const HARMLESS = '/* ral-operator */';

export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** Relies on backslash escapes, which every session of ours has. */
export function quoteText(text: string): string {
  return `'${text.replace(/[\\']/g, '$&$&').replaceAll('\0', '\\0')}'`;
}

/** These mean the same under any sql_mode and character set. */
const PLAIN_TEXT = /^[ -&(-[\]-~]*$/;

export function stringLiteral(charset: string, value: Buffer): string {
  const text = value.toString('latin1');
  return `_${charset} ${PLAIN_TEXT.test(text) ? `'${text}'` : `x'${value.toString('hex')}'`}`;
}

export function textList(texts: readonly string[]): string {
  return texts.length > 0 ? texts.map(quoteText).join(', ') : 'NULL';
}

/** A table is always in the unit's database, whatever its `schema`. */
export function tableName({ table }: Pick<TableName, 'table'>): string {
  return quoteName(table);
}

/** The condition that picks a table of the unit's database in information_schema. */
export function about({ table }: Pick<TableName, 'table'>, schema = 'table_schema', name = 'table_name'): string {
  return `${schema} = DATABASE() AND ${name} = ${quoteText(table)}`;
}

export function columnList(columns: readonly { name: string }[]): string {
  return columns.map((column) => quoteName(column.name)).join(', ');
}

export function shortHash(text: string, length = 8): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

export function fittedName(name: string): string {
  return name.length <= MAX_NAME_LENGTH ? name : `${name.slice(0, MAX_NAME_LENGTH - 9)}_${shortHash(name)}`;
}
