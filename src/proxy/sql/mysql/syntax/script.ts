// What is done to a query's text before its statements are read.
import type { Syntax } from '../../syntax/syntax.ts';

const VERSIONED = /\/\*(M?)!(\d{5,6})?/y;
/** Their bodies hold semicolons, so they take the rest of the query. */
const STORED_PROGRAM = /^create (or replace )?(definer = .{0,300}? )?(aggregate )?(procedure|function|trigger|event) /i;
const WORDS_TO_TELL = 12;

function runs(version: string, isForMariaDb: boolean, wanted: number): boolean {
  const [major = 0, minor = 0, patch = 0] =
    version
      .replace(/^5\.5\.5-/, '')
      .match(/\d+/g)
      ?.map(Number) ?? [];
  const isMariaDb = /mariadb/i.test(version);
  if (isMariaDb ? !isForMariaDb && wanted >= 50_700 && wanted <= 99_999 : isForMariaDb) return false;
  return wanted <= major * 10_000 + minor * 100 + patch;
}

/** Opens the comments that a server of this version runs, and drops the others, so that all read the text alike. */
export function withoutVersionedComments(text: string, syntax: Syntax, version: string): string {
  if (!text.includes('/*!') && !text.includes('/*M!')) return text;
  let [result, isOpen] = ['', false];
  for (let start = 0, end = 0; start < text.length; start = end) {
    VERSIONED.lastIndex = start;
    const [opening, mark, wanted] = VERSIONED.exec(text) ?? [];
    const closes: boolean = isOpen && text.startsWith('*/', start);
    if (closes || (opening && runs(version, mark === 'M', Number(wanted ?? 0)))) {
      end = start + (opening?.length ?? 2);
      isOpen = !closes;
    } else end = syntax.tokenEnd(text, start);
    result += opening || closes ? ' ' : text.slice(start, end);
  }
  return result;
}

/** The first statement, with the comments before it, and what follows it unless that is only spaces and semicolons. */
export function cutStatement(text: string, syntax: Syntax): [first: string, rest: string] {
  if (!text.includes(';')) return [text, ''];
  const words: string[] = [];
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = syntax.tokenEnd(text, start);
    if (text.charAt(start) === ';') {
      if (STORED_PROGRAM.test(words.join(' '))) break;
      return [text.slice(0, start), text.slice(end).replace(/^[\s;]+/, '')];
    }
    if (words.length < WORDS_TO_TELL && !syntax.isBlank(text, start)) words.push(text.slice(start, end));
  }
  return [text, ''];
}

/** The text as a server takes it, and for each of its question marks the position of the value. */
export function withPlainParameters(text: string, syntax: Syntax): { sql: string; order: number[] } {
  const order: number[] = [];
  let [sql, copied] = ['', 0];
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = syntax.tokenEnd(text, start);
    const number = syntax.parameterAt(text, start, end, order.length);
    if (number === undefined) continue;
    order.push(number - 1);
    sql += text.slice(copied, start + 1);
    copied = end;
  }
  return { sql: sql + text.slice(copied), order };
}
