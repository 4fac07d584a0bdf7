// Values of results as constants for another statement, each with the type that it had.
import { exactJson } from '../../../database/mysql/json.ts';
import { stringLiteral } from '../../../database/mysql/sql.ts';
import { unsupported } from '../../errors.ts';
import { type Definition, Flag, isExactNumber, Type } from '../../wire/mysql/fields.ts';
import { BINARY_CHARSET, charsetOf, decodeText } from '../../wire/mysql/text.ts';
import type { Context } from '../statement.ts';

const TEMPORAL: Record<number, string> = {
  [Type.Date]: 'DATE',
  [Type.Time]: 'TIME',
  [Type.DateTime]: 'TIMESTAMP',
  [Type.Timestamp]: 'TIMESTAMP',
};
const QUESTION_MARK = 63;

/** Text arrives in the client's character set, where a question mark stands for what that lacks. */
function textLiteral({ charset: collation, type }: Definition, value: Buffer, results: string | undefined): string {
  const charset = type === Type.Json ? 'utf8mb4' : charsetOf(collation);
  const isConverted = results !== undefined && collation !== BINARY_CHARSET && !/^NULL$|utf8mb4/.test(results);
  if (!charset || results?.includes('binary') || (isConverted && value.includes(QUESTION_MARK))) {
    throw unsupported(
      'text could lose characters on its way between shards',
      'Use utf8mb4, for the connection and for the column.',
    );
  }
  // MySQL 8.0 before 8.0.30 knows only the older name.
  const literal = stringLiteral(charset.replace('mb3', ''), value);
  return type === Type.Json ? (exactJson(value) ?? `CAST(${literal} AS JSON)`) : literal;
}

/** `results` is the character_set_results under which the value was read. */
export function literalOf(definition: Definition, value: Buffer | null, results?: string): string {
  if (value === null) return 'NULL';
  const { type, flags } = definition;
  if (isExactNumber(type)) {
    const isUnsigned = flags & Flag.Unsigned && type !== Type.NewDecimal;
    return isUnsigned ? `CAST(${value} AS UNSIGNED)` : value.toString();
  }
  if (type === Type.Float || type === Type.Double) {
    const double = /e/i.test(value.toString()) ? value.toString() : `${value}e0`;
    return type === Type.Float ? `CAST(${double} AS FLOAT)` : double;
  }
  if (type === Type.Bit) return `CAST(${BigInt(`0x0${value.toString('hex')}`)} AS UNSIGNED)`;
  if (type === Type.Geometry) return stringLiteral('binary', value);
  const temporal = TEMPORAL[type];
  return temporal ? `${temporal} '${value}'` : textLiteral(definition, value, results);
}

/**
 * As `literalOf`, for an arm of a UNION. Text that a query makes from constants has the connection's collation and
 * yields to no other constant's, so text in the connection's character set goes without an introducer.
 */
export function constantOf(context: Context, definition: Definition, value: Buffer | null, results?: string): string {
  const literal = literalOf(definition, value, results);
  const isNative = (use: string): boolean =>
    literal.startsWith(`_${context.setting(`character_set_${use}`)?.replace(/'|mb3/g, '')} `);
  return value && isNative('client') && isNative('connection') ? context.dialect.quoteText(decodeText(value)) : literal;
}

/** What makes a query a FROM entry of the columns c0, c1 and so on. MariaDB before 11.7 renames them only in a WITH. */
export function aroundDerived(name: string, width: number): [before: string, after: string] {
  const columns = Array.from({ length: width }, (_, at) => `c${at}`).join(', ');
  return [`(WITH ${name} (${columns}) AS (`, `) SELECT * FROM ${name}) AS ${name}`];
}

/** In the text protocol, such a column is printed with fewer digits than it has. */
export function isRounded({ type, decimals }: Definition): boolean {
  return type === Type.Float || (type === Type.Double && decimals < 31);
}
