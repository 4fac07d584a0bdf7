// What follows a forwarded statement to the other node, as the text of one setting.
import type { TransactionType } from '../ral/statement.ts';
import { SqlError } from './errors.ts';
import type { Hints } from './hints.ts';

interface Carried {
  hints: Hints;
  transactionType?: TransactionType | undefined;
}

const isText = (value: unknown): boolean => typeof value === 'string';
const areTexts = (values: unknown): boolean => Array.isArray(values) && values.every(isText);

export function carriedText({ hints, transactionType }: Carried): string {
  return JSON.stringify({ ...hints, transactionType });
}

/** Any client may say that it is a node, so nothing is taken on trust. */
export function readCarried(text: string): Carried {
  try {
    const { transactionType, writeOnly, databaseValue, tables } = JSON.parse(text || '{}');
    const hints: Hints = { writeOnly, databaseValue, tables };
    const isSound =
      [undefined, 'LOCAL', 'XA', 'BASE'].includes(transactionType) &&
      [undefined, true, false].includes(writeOnly) &&
      (databaseValue === undefined || isText(databaseValue)) &&
      (tables === undefined ||
        hints.tables?.every((one) => isText(one.table) && areTexts(one.databaseValues) && areTexts(one.tableValues)));
    if (isSound) return { hints, transactionType };
  } catch {
    // Refused below, like any other text that no node wrote.
  }
  throw new SqlError('22023', 'invalid value for parameter "ral.hints"', { H: 'Use the hint statements.' });
}
