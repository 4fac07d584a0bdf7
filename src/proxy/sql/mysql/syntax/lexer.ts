// Finds where MySQL's tokens end. Comments that a server would run have been opened or dropped before.
import { quoteName } from '../../../../database/mysql/sql.ts';
import { SqlError } from '../../../errors.ts';
import { checkTokenCount } from '../../syntax/limit.ts';
import type { Lifted, Syntax } from '../../syntax/syntax.ts';

const [QUOTE, DOUBLE_QUOTE, BACKTICK, BACKSLASH, DOT, AT, QUESTION] = [39, 34, 96, 92, 46, 64, 63];

const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y;
const HEX = /^(?:0x[\da-fA-F]+|[xX]'[\da-fA-F]*')$/;
const VARIABLE = /@@?(?:[\w$.\x80-\uffff]*)/y;
const PARAMETER = /\?\d*/y;
const OPERATOR = /<=>|->>|<<|>>|<=|>=|<>|!=|:=|\|\||&&|->|[\s\S]/y;
const COMMENT = /(?:#|--(?=[^!-~\x80-\uffff]|$))[^\n]*|\/\*[\s\S]*?(?:\*\/|$)/y;
const ESCAPES: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

const isDigit = (code: number): boolean => code >= 48 && code <= 57;
const isLetter = (code: number): boolean =>
  ((code | 32) >= 97 && (code | 32) <= 122) || code === 95 || code === 36 || code > 127;
const isSpace = (code: number): boolean => code === 32 || (code >= 9 && code <= 13);
const mayStartComment = (code: number): boolean => code === 35 || code === 45 || code === 47;

function matchEnd(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

function wordEnd(text: string, start: number): number {
  let end = start;
  while (end < text.length && (isLetter(text.charCodeAt(end)) || isDigit(text.charCodeAt(end)))) end++;
  return end;
}

/** From the opening quote to just past the closing one, or -1. */
function quotedEnd(text: string, start: number, escapes: boolean): number {
  const quote = text.charCodeAt(start);
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (escapes && code === BACKSLASH) at++;
    else if (code === quote && text.charCodeAt(++at) !== quote) return at;
  }
  return -1;
}

function endsName(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  return isLetter(code) || isDigit(code) || code === BACKTICK;
}

/** A name may start with digits, as in 1st and t.2. */
function numberEnd(text: string, start: number): number {
  if (text.charCodeAt(start) === DOT) {
    return isDigit(text.charCodeAt(start + 1)) && !endsName(text, start - 1)
      ? matchEnd(NUMBER, text, start)
      : start + 1;
  }
  if (text.charCodeAt(start - 1) === DOT) return wordEnd(text, start);
  const end = matchEnd(NUMBER, text, start);
  return isLetter(text.charCodeAt(end)) && /^\d+$/.test(text.slice(start, end)) ? wordEnd(text, end) : end;
}

function symbolEnd(text: string, start: number, code: number): number {
  if (code === 44 || code === 40 || code === 41) return start + 1;
  if (code === QUESTION) return matchEnd(PARAMETER, text, start);
  if (code === 0) throw new SqlError('42601', 'the statement has a zero byte outside of quotes');
  return Math.max(mayStartComment(code) ? matchEnd(COMMENT, text, start) : -1, matchEnd(OPERATOR, text, start));
}

function numberMark(text: string, start: number, end: number, code: number): string | undefined {
  const isNumber = (isDigit(code) || code === DOT) && text.charCodeAt(start - 1) !== DOT;
  if (isNumber && matchEnd(NUMBER, text, start) === end) return '\0n';
  const mayBeHex = isNumber || ((code | 32) === 120 && text.charCodeAt(start + 1) === QUOTE);
  return mayBeHex && HEX.test(text.slice(start, end)) ? '\0x' : undefined;
}

/** The parts of sql_mode that change how a statement is read. */
export interface Mode {
  ansiQuotes: boolean;
  backslashEscapes: boolean;
  pipesConcatenate: boolean;
}

export function mysqlSyntax({ ansiQuotes, backslashEscapes }: Mode): Syntax {
  const isStringQuote = (code: number): boolean => code === QUOTE || (code === DOUBLE_QUOTE && !ansiQuotes);

  function afterQuotes(text: string, start: number): number {
    const end = quotedEnd(text, start, backslashEscapes && isStringQuote(text.charCodeAt(start)));
    return end < 0 ? text.length : end;
  }

  function prefixedEnd(text: string, start: number): number {
    const end = wordEnd(text, start + 1);
    const isPrefix = end === start + 1 && text.charCodeAt(end) === QUOTE && /[xbn]/i.test(text.charAt(start));
    return isPrefix ? afterQuotes(text, end) : end;
  }

  function variableEnd(text: string, start: number): number {
    const end = matchEnd(VARIABLE, text, start);
    return /[@.]/.test(text.charAt(end - 1)) && /['"`]/.test(text.charAt(end)) ? afterQuotes(text, end) : end;
  }

  function tokenEnd(text: string, start: number): number {
    const code = text.charCodeAt(start);
    if (code === 32) return start + 1;
    if (isLetter(code)) return prefixedEnd(text, start);
    if (isDigit(code) || code === DOT) return numberEnd(text, start);
    if (code === QUOTE || code === DOUBLE_QUOTE || code === BACKTICK) return afterQuotes(text, start);
    return code === AT ? variableEnd(text, start) : symbolEnd(text, start, code);
  }

  /** What stands for a literal in a shape's key. */
  function markOf(text: string, start: number, end: number): string | undefined {
    const code = text.charCodeAt(start);
    if (isStringQuote(code))
      return end < text.length || quotedEnd(text, start, backslashEscapes) > 0 ? '\0s' : undefined;
    return numberMark(text, start, end, code);
  }

  function lift(text: string): Lifted {
    const literals: string[] = [];
    let key = '';
    let copied = 0;
    for (let start = 0, end = 0; start < text.length; start = end) {
      end = tokenEnd(text, start);
      const mark = markOf(text, start, end);
      if (!mark) continue;
      key += text.slice(copied, start) + mark;
      checkTokenCount(literals.push(text.slice(start, end)), 'MySQL');
      copied = end;
    }
    return { key: key + text.slice(copied), literals };
  }

  function stringOf(literal: string): string | undefined {
    if (!isStringQuote(literal.charCodeAt(0))) return undefined;
    const quote = literal.charAt(0);
    return literal.slice(1, -1).replace(backslashEscapes ? /\\[\s\S]|''|""/g : /''|""/g, (pair) => {
      if (pair.startsWith('\\')) return ESCAPES[pair.charAt(1)] ?? pair.charAt(1);
      return pair.startsWith(quote) ? quote : pair;
    });
  }

  return {
    engine: 'MySQL',
    tokenEnd,
    isBlank: (text, start) =>
      isSpace(text.charCodeAt(start)) ||
      (mayStartComment(text.charCodeAt(start)) && matchEnd(COMMENT, text, start) > 0),
    isLiftable: (text, start, end) => markOf(text, start, end) !== undefined,
    lift,
    // The proxy numbers its own, as it repeats and reorders the parts of a statement.
    parameterAt: (text, start, end, count) =>
      text.charCodeAt(start) === QUESTION ? Number(text.slice(start + 1, end)) || count + 1 : undefined,
    stringOf,
    quoteName,
    quoteText: (text) => `'${text.replace(backslashEscapes ? /['\\]/g : /'/g, '$&$&')}'`,
    parameter: (number) => `?${number}`,
    fold: (column) => column.toLowerCase(),
  };
}
