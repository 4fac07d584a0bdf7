// Finds where PostgreSQL's tokens end, with standard_conforming_strings on. The grammar is libpg-query's job.

import { quoteName, quoteText } from '../../../database/postgres/sql.ts';
import { SqlError } from '../../errors.ts';
import { checkTokenCount } from './limit.ts';
import type { Lifted, Syntax } from './syntax.ts';

const [QUOTE, DOUBLE_QUOTE, DOLLAR, DASH, DOT, SLASH, STAR, BACKSLASH] = [39, 34, 36, 45, 46, 47, 42, 92];

const CONTINUATION = /[ \t\f\v]*(?:--[^\n\r]*)?[\n\r](?:[ \t-\r]|--[^\n\r]*[\n\r])*'/y;
const DOLLAR_TAG = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y;
const LINE_COMMENT = /[^\n\r]*/y;

const isDigit = (code: number): boolean => code >= 48 && code <= 57;
const isLetter = (code: number): boolean => ((code | 32) >= 97 && (code | 32) <= 122) || code === 95 || code > 127;
const isSpace = (code: number): boolean => code === 32 || (code >= 9 && code <= 13);

function matchEnd(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

function wordEnd(text: string, start: number): number {
  let end = start;
  for (; end < text.length; end++) {
    const code = text.charCodeAt(end);
    if (!isLetter(code) && !isDigit(code) && code !== DOLLAR) break;
  }
  return end;
}

/** From just inside the opening quote to just past the closing one. */
function quotedEnd(text: string, start: number, quote: number, escapes: boolean): number {
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (escapes && code === BACKSLASH) at++;
    else if (code === quote && text.charCodeAt(++at) !== quote) return at;
  }
  return text.length;
}

/** A string goes on in the next one if a line break parts them. */
function stringEnd(text: string, start: number, escapes: boolean): number {
  for (let from = start; ; ) {
    const end = quotedEnd(text, from, QUOTE, escapes);
    from = matchEnd(CONTINUATION, text, end);
    if (from < 0) return end;
  }
}

function blockCommentEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    if (text.startsWith('/*', at)) depth++;
    else if (text.startsWith('*/', at)) depth--;
    else continue;
    at++;
    if (depth === 0) return at + 1;
  }
  return text.length;
}

function dollarEnd(text: string, start: number): number {
  const body = matchEnd(DOLLAR_TAG, text, start);
  if (body < 0) return wordEnd(text, start + 1);
  const close = text.indexOf(text.slice(start, body), body);
  return close < 0 ? text.length : close + body - start;
}

/** The end of a word, or of a string with a prefix such as E. */
function prefixedEnd(text: string, start: number): number {
  const end = wordEnd(text, start + 1);
  if (end !== start + 1) return end;
  const letter = text.charAt(start).toLowerCase();
  if (text.charCodeAt(end) === QUOTE && 'ebxn'.includes(letter)) return stringEnd(text, end + 1, letter === 'e');
  const isUnicode = letter === 'u' && (text.startsWith("&'", end) || text.startsWith('&"', end));
  return isUnicode ? tokenEnd(text, end + 1) : end;
}

function startsNumber(text: string, start: number): boolean {
  const code = text.charCodeAt(start);
  return isDigit(code) || (code === DOT && isDigit(text.charCodeAt(start + 1)));
}

/** Each character of an operator counts as a token. So does each space, and each comment. */
function tokenEnd(text: string, start: number): number {
  const code = text.charCodeAt(start);
  if (code === 32) return start + 1;
  if (isLetter(code)) return prefixedEnd(text, start);
  if (startsNumber(text, start)) return wordEnd(text, matchEnd(NUMBER, text, start));
  if (code === QUOTE) return stringEnd(text, start + 1, false);
  if (code === DOUBLE_QUOTE) return quotedEnd(text, start + 1, DOUBLE_QUOTE, false);
  if (code === DOLLAR) return dollarEnd(text, start);
  if (code === DASH && text.charCodeAt(start + 1) === DASH) return matchEnd(LINE_COMMENT, text, start);
  return code === SLASH && text.charCodeAt(start + 1) === STAR ? blockCommentEnd(text, start) : start + 1;
}

function isBlank(text: string, start: number): boolean {
  return isSpace(text.charCodeAt(start)) || text.startsWith('--', start) || text.startsWith('/*', start);
}

/** Only plain numbers and plain, closed strings are lifted. Other spellings stay part of the shape. */
function isLiftable(text: string, start: number, end: number): boolean {
  if (text.charCodeAt(start) !== QUOTE) return startsNumber(text, start) && matchEnd(NUMBER, text, start) === end;
  for (let at = text.indexOf("'", start + 1); at >= 0; at = text.indexOf("'", at + 2)) {
    if (text.charCodeAt(at + 1) !== QUOTE) return at === end - 1;
  }
  return false;
}

export function lift(text: string): Lifted {
  if (text.includes('\0')) throw new SqlError('22021', 'invalid byte sequence for encoding "UTF8": 0x00');
  const literals: string[] = [];
  let key = '';
  let copied = 0;
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = tokenEnd(text, start);
    const code = text.charCodeAt(start);
    if (code > 57 || code === 32 || !isLiftable(text, start, end)) continue;
    key += text.slice(copied, start) + (code === QUOTE ? '\0s' : '\0n');
    checkTokenCount(literals.push(text.slice(start, end)), 'PostgreSQL');
    copied = end;
  }
  return { key: key + text.slice(copied), literals };
}

export function unquote(literal: string): string {
  return literal.slice(1, -1).replaceAll("''", "'");
}

export const POSTGRES_SYNTAX: Syntax = {
  engine: 'PostgreSQL',
  tokenEnd,
  isBlank,
  isLiftable,
  lift,
  parameterAt: (text, start, end) =>
    text.charCodeAt(start) === DOLLAR && /^\$\d+$/.test(text.slice(start, end))
      ? Number(text.slice(start + 1, end))
      : undefined,
  stringOf: (literal) => (literal.startsWith("'") ? unquote(literal) : undefined),
  quoteName,
  quoteText,
  parameter: (number) => `$${number}`,
  fold: (column) => column,
};
