import { RalError } from '../api/errors.ts';
import { FORMS } from './grammar/index.ts';
import { type Position, positionFinder, ScriptError, type Warning } from './source.ts';
import type { Statement } from './statement.ts';
import { excerpt } from './syntax/excerpt.ts';
import { Grammar } from './syntax/forms.ts';
import { type Quoting, type Scan, scanStatement, TYPOGRAPHIC_QUOTE } from './syntax/scanner.ts';
import { End, Mistake, type Token } from './syntax/tokens.ts';

export const MAX_SCRIPT_BYTES = 4 * 1024 * 1024;
const MAX_STATEMENTS = 20_000;

export interface ParsedStatement {
  statement: Statement;
  /** The keywords that the statement starts with, to name it in messages. */
  title: string;
  position: Position;
}

export interface Script {
  statements: ParsedStatement[];
  warnings: Warning[];
}

/** One statement, read with one kind of quoting. An empty statement has neither a result nor a mistake. */
interface Reading extends Scan {
  quoting: Quoting;
  result?: Omit<ParsedStatement, 'position'>;
}

export const grammar = new Grammar(FORMS);

function read(text: string, start: number, quoting: Quoting): Reading {
  const scan = { ...scanStatement(text, start, quoting), quoting };
  if (scan.tokens[0]?.tokenType === End) return scan;
  try {
    const result = grammar.parse(scan.tokens);
    return { ...scan, result };
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    const comesFirst = error.token.startOffset < (scan.mistake?.token.startOffset ?? Number.POSITIVE_INFINITY);
    return comesFirst ? { ...scan, mistake: error } : scan;
  }
}

/**
 * USER='app’, PASSWORD=‘x' parses strictly, as one odd user name. That is no accident when the same stretch of text,
 * with typographic quotes read as quotes, is correct RAL with more tokens.
 */
function rereadNonsense(text: string, start: number, strict: Reading): Reading[] | undefined {
  const readings: Reading[] = [];
  let end = start;
  while (end < strict.end) {
    const reading = read(text, end, 'typographic');
    if (reading.mistake) return undefined;
    readings.push(reading);
    end = reading.end;
  }
  const tokenCount = readings.reduce((sum, { tokens }) => sum + tokens.length, 0);
  return end === strict.end && tokenCount > strict.tokens.length ? readings : undefined;
}

function readNext(text: string, start: number): Reading[] {
  const strict = read(text, start, 'strict');
  if (!strict.mistake) {
    const suspect = strict.tokens.some((token) => TYPOGRAPHIC_QUOTE.test(token.image));
    return (suspect && rereadNonsense(text, start, strict)) || [strict];
  }
  const typographic = read(text, start, 'typographic');
  const gotFurther = !typographic.mistake || typographic.mistake.token.startOffset >= strict.mistake.token.startOffset;
  return [gotFurther ? typographic : strict];
}

/** A string that is never closed has only its quote for an image. */
function hidesQuote(text: string, { image, startOffset }: Token): boolean {
  const [quote] = image;
  return (quote === "'" || quote === '"') && (image === quote ? text.slice(startOffset) : image).includes(`\\${quote}`);
}

function syntaxError(
  text: string,
  positionAt: (offset: number) => Position,
  tokens: Token[],
  { token, message }: Mistake,
): ScriptError {
  // What is missing at the end belongs right after the last token, not after the blank lines that follow it.
  const culprit = token.image === '' ? { ...token, startOffset: token.startOffset - token.gap.length, gap: '' } : token;
  const shown = tokens.map((other) => (other.startOffset === token.startOffset ? culprit : other));
  const position = positionAt(culprit.startOffset);
  const ranOn = tokens.some((each) => each.startOffset <= token.startOffset && hidesQuote(text, each));
  const hint = ranOn ? ' A quote after a backslash does not end a string; for such a password, use SECRET.' : '';
  return new ScriptError('Syntax', message + hint, position, excerpt(text, shown, culprit));
}

const pastLimit = (file: string, problem: string): RalError =>
  new RalError('LimitExceeded', `${file} ${problem}. Split it up.`);

function* readAll(text: string, file: string): Generator<Reading> {
  for (let offset = 0, count = 1; offset < text.length; count++) {
    if (count > MAX_STATEMENTS) throw pastLimit(file, `has more than the limit of ${MAX_STATEMENTS} statements`);
    for (const reading of readNext(text, offset)) {
      yield reading;
      offset = reading.end;
    }
  }
}

/** Throws a ScriptError at the first mistake. */
export function parseScript(source: string, file: string, firstLine = 1): Script {
  if (Buffer.byteLength(source) > MAX_SCRIPT_BYTES) {
    throw pastLimit(file, `is larger than the limit of ${MAX_SCRIPT_BYTES / 2 ** 20} MiB`);
  }
  const text = source.replace(/\r\n?/g, '\n');
  const positionAt = positionFinder(text, file, firstLine);
  const script: Script = { statements: [], warnings: [] };
  for (const { tokens, mistake, result, quoting } of readAll(text, file)) {
    if (mistake) throw syntaxError(text, positionFinder(text, file, firstLine), tokens, mistake);
    if (!result) continue;
    const position = positionAt(tokens[0]?.startOffset ?? 0);
    script.statements.push({ ...result, position });
    if (quoting === 'typographic') {
      script.warnings.push({ position, message: 'Typographic quotes were read as straight ones. Replace them.' });
    }
  }
  return script;
}
