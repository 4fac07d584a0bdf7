// MySQL's parser of JSON text turns a decimal into a double, and before version 9 it rounds long doubles wrongly.
// Its parser of SQL is exact.
import { stringLiteral } from './sql.ts';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][-+.\de]*|[a-z]+|\S/g;
/** A number with an exponent, a zero that only a decimal keeps, or too many digits. */
const FRAGILE = /^(?=[-\d])(.*e|.*\.\d+0$|(?=.*\.).{17}|.{20})/;

const WORDS: Record<string, string> = {
  '{': 'JSON_OBJECT(',
  '[': 'JSON_ARRAY(',
  '}': ')',
  ']': ')',
  ':': ',',
  ',': ',',
  true: 'TRUE',
  false: 'FALSE',
  null: 'NULL',
};

const digitsOf = (number: string): string => number.replace(/e.*|\D/g, '').replace(/^0+|0+$/g, '');

/** The text does not tell a double from a decimal, but a double is printed in the fewest digits that lead back to it. */
function numberLiteral(text: string): string {
  const isDouble = /\.(\d*[1-9]|0)$/.test(text) && digitsOf(text) === digitsOf(Number(text).toExponential());
  return isDouble ? `${text}e0` : text;
}

function sqlOf(token: string): string {
  if (/^[-\d]/.test(token)) return numberLiteral(token);
  const literal = (text: string): string => stringLiteral('utf8mb4', Buffer.from(text, 'latin1'));
  if (!token.startsWith('"')) return WORDS[token] ?? invalid();
  return token.includes('\\') ? `JSON_UNQUOTE(${literal(token)})` : literal(token.slice(1, -1));
}

function invalid(): never {
  throw new Error('A JSON value is not as MySQL prints one.');
}

/** An expression for a JSON value that MySQL has printed, if it would not read that text back as it was. */
export function exactJson(printed: Buffer): string | undefined {
  const tokens = printed.toString('latin1').match(TOKEN) ?? [];
  return tokens.some((token) => FRAGILE.test(token)) ? `CAST(${tokens.map(sqlOf).join('')} AS JSON)` : undefined;
}
