// MySQL converts almost anything to anything. A value counts as known only where no conversion can change it.

import { parseMoment } from '../../../rules/values/time.ts';
import { isExactNumber, Type } from '../../wire/mysql/fields.ts';
import { parameterType } from '../../wire/mysql/parameters.ts';
import { decodeText, holdsRawBytes } from '../../wire/mysql/text.ts';
import type { Call } from '../call.ts';
import type { ValueRules } from '../dialect.ts';
import { comparedValue, rangeEnd } from '../routing/key-value.ts';
import type { Given } from '../routing/operand.ts';
import type { Column } from '../routing/relation.ts';
import type { Context } from '../statement.ts';

const NOT_ASCII = /[\x80-\uffff]/;
const LOCAL_TIME = /^\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d:\d\d(?:\.\d{1,6})?)?$/;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** Up to here, a double that holds a whole number equals no other. */
const SMALL_WHOLE = /^-?\d{1,15}$/;
const BITS: Record<string, number> = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, bigint: 64 };
const NULL: Given = { text: null, family: undefined };

/** Whether the server will read these characters as the proxy does. */
function isReadAlike(text: string, context: Context): boolean {
  if (!NOT_ASCII.test(text)) return true;
  const wanted = /[\ud800-\udbff]/.test(text) ? /utf8mb4/ : /utf8/;
  return (
    !holdsRawBytes(text) &&
    ['client', 'connection'].every((use) => wanted.test(context.setting(`character_set_${use}`) ?? ''))
  );
}

function stringGiven(text: string, { context }: Call): Given | undefined {
  return isReadAlike(text, context) ? { text, family: undefined } : undefined;
}

/** A value of a result or a parameter that is not a string. */
export function typedGiven(type: number, text: string): Given | undefined {
  if (isExactNumber(type)) return { text, family: 'decimal' };
  if (type === Type.Double) return SMALL_WHOLE.test(text) ? { text, family: 'decimal' } : undefined;
  if (type === Type.Date) return { text, family: 'date' };
  return type === Type.DateTime || type === Type.Timestamp ? { text, family: 'timestamp' } : undefined;
}

function parameter(number: number, call: Call): Given | undefined {
  const bytes = call.bound?.values[number - 1];
  if (!bytes) return bytes === null ? NULL : undefined;
  const [type, text] = [parameterType(call.bound?.types[number - 1]), decodeText(bytes)];
  if (type === Type.VarString || type === Type.String || type === Type.Varchar) return stringGiven(text, call);
  if (type >= Type.TinyBlob && type <= Type.Blob) return NOT_ASCII.test(text) ? undefined : stringGiven(text, call);
  return typedGiven(type, text);
}

const fractionDigits = (text: string): number => /\.(\d*?)0*$/.exec(text)?.[1]?.length ?? 0;

/** The value as the rules for both engines take it, unless MySQL would read it another way. */
function plain({ family, modifier }: Column, given: Given | undefined): Given | undefined {
  if (!given || given.text === null || given.family === 'instant') return given;
  if (family === 'uuid') return UUID.test(given.text) ? given : undefined;
  // A string is compared with a decimal as a double.
  if (family === 'decimal') return modifier > 0 && given.family === undefined ? undefined : given;
  if (family !== 'timestamp' && family !== 'instant') return given;
  const isPlain = given.family !== 'decimal' && LOCAL_TIME.test(given.text) && fractionDigits(given.text) <= modifier;
  return isPlain ? { text: given.text, family: undefined } : undefined;
}

function fitsNumber({ type, bareType, modifier }: Column, text: string): boolean {
  const [bits, isUnsigned] = [BITS[bareType], type.includes('unsigned')];
  if (isUnsigned && text.startsWith('-')) return false;
  if (bits === undefined) {
    const wholeDigits = /^[+-]?0*(\d*)/.exec(text)?.[1]?.length ?? 0;
    return fractionDigits(text) <= modifier && wholeDigits <= Number(/\d+/.exec(type)?.[0]) - modifier;
  }
  if (!/^[+-]?\d+$/.test(text)) return false;
  return BigInt[isUnsigned ? 'asUintN' : 'asIntN'](bits, BigInt(text)) === BigInt(text);
}

function fitsText({ collation = '', modifier }: Column, text: string): boolean {
  const isHeld = collation.startsWith('utf8')
    ? !/[\ud800-\udbff]/.test(text) || collation.startsWith('utf8mb4')
    : !/[\x80-\x9f\u0100-\uffff]/.test(text);
  const isEncodable = isHeld && !(collation.startsWith('ascii') && NOT_ASCII.test(text));
  return isEncodable && (text.length <= modifier || [...text].length <= modifier);
}

/** Outside of strict mode, and with IGNORE, a server would store another value for one that does not fit. */
function isKeptAsGiven(column: Column, text: string): boolean {
  const { family } = column;
  if (family === 'text' || family === 'paddedText') return fitsText(column, text);
  if (family === 'uuid') return true;
  if (family === 'date' || family === 'timestamp' || family === 'instant') return parseMoment(text) !== undefined;
  return fitsNumber(column, text);
}

export const MYSQL_VALUES: ValueRules = {
  literal(raw, sign, call): Given | undefined {
    const text = call.context.dialect.stringOf(raw);
    if (text !== undefined) return stringGiven(text, call);
    return /[ex]/i.test(raw) ? undefined : { text: sign + raw, family: 'decimal' };
  },
  parameter,
  compared: (column, given) => comparedValue(column, plain(column, given)),
  // Which order a range of text has depends on the types of both of its ends.
  rangeEnd: (column, given, end) =>
    /text/i.test(column.family ?? '') ? undefined : rangeEnd(column, plain(column, given), end),
  stored(column, given): string | null | undefined {
    const text = comparedValue(column, plain(column, given));
    return typeof text !== 'string' || isKeptAsGiven(column, text) ? text : undefined;
  },
};
