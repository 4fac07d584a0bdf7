// The reverse of the grammar's terms. Each throws a RalError for a value that no RAL can spell.
import { RalError } from '../../api/errors.ts';
import type { Algorithm, SecretKeyRef } from '../../api/schema.ts';
import { scanStatement } from '../syntax/scanner.ts';

export const unsayable = (cause: string): RalError => new RalError('Unsupported', cause);

/** A backslash hides the quote after it, so not all text fits between every pair of quotes. */
function firstWhole(value: string, spellings: string[]): string {
  const whole = spellings.find((spelling) => {
    const { tokens, mistake } = scanStatement(spelling, 0, 'strict');
    return !mistake && tokens[0]?.image === spelling;
  });
  if (whole && !/[^\P{Cc}\n\t]/u.test(value)) return whole;
  throw unsayable(`No quotes can hold ${JSON.stringify(value)}.`);
}

function quoted(value: string, ...quotes: string[]): string {
  return firstWhole(
    value,
    quotes.map((quote) => quote + value.replaceAll(quote, quote + quote) + quote),
  );
}

export const text = (value: string): string => quoted(value, "'", '"');

/** A bare IF would be read as the start of IF NOT EXISTS. */
export const name = (value: string): string => (/^(?!if$)[a-z_][a-z0-9_]*$/.test(value) ? value : quoted(value, '`'));

export const names = (values: readonly string[]): string => values.map(name).join(', ');

export const id = (value: string): string =>
  /^(?!check$)[a-z]\w*([-.]\w+)*$/i.test(value) ? value : quoted(value, "'", '`');

/** The parts that are there, with commas between them. */
export const parts = (...all: (string | false | undefined)[]): string => all.filter(Boolean).join(', ');

export function setting(keyword: string, value: number | boolean | undefined): string | undefined {
  return value === undefined ? undefined : `${keyword}=${value}`;
}

/** Nothing in a property's value is unescaped, so nothing is escaped. */
export function properties(
  values: Record<string, string | number | SecretKeyRef | undefined> = {},
): string | undefined {
  const spelled = (value: string | number | SecretKeyRef): string =>
    typeof value === 'object'
      ? `SECRET(${text(value.name)}, ${text(value.key)})`
      : firstWhole(String(value), [`'${value}'`, `"${value}"`]);
  const written = Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : `${text(key)}=${spelled(value)}`,
  );
  return written.length > 0 ? `PROPERTIES(${written.join(', ')})` : undefined;
}

export function algorithm(chosen: Algorithm): string {
  return `TYPE(${parts(`NAME=${text(chosen.type)}`, properties(chosen.properties))})`;
}

/** A bracketed list with one clause a line. */
export function block(...clauses: (string | false | undefined)[]): string {
  return `(\n  ${clauses.filter(Boolean).join(',\n  ')}\n)`;
}
