import { type ErrorCode, RalError } from '../api/errors.ts';

/** Lines and columns count from 1. */
export interface Position {
  file: string;
  line: number;
  column: number;
}

export interface Warning {
  position: Position;
  message: string;
}

export function describePosition({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`;
}

/** A RalError at a place in a script. */
export class ScriptError extends RalError {
  readonly position: Position;
  /** For a syntax error: the line, and a caret under it. */
  readonly excerpt: string | undefined;

  constructor(code: ErrorCode, message: string, position: Position, excerpt?: string) {
    super(code, message);
    this.position = position;
    this.excerpt = excerpt;
  }
}

/** Gives the RalError that the work throws its place in the script. */
export function atPosition<T>(position: Position, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof RalError ? new ScriptError(error.code, error.message, position) : error;
  }
}

/** Turns offsets into positions. Offsets must not go down, so that a script is read through only once. */
export function positionFinder(text: string, file: string, firstLine = 1): (offset: number) => Position {
  let [reached, line, column] = [0, firstLine, 1];
  return (offset) => {
    for (const character of text.slice(reached, offset)) {
      if (character === '\n') [line, column] = [line + 1, 1];
      else column++;
    }
    reached = offset;
    return { file, line, column };
  };
}

const WIDE_CHARACTER = /[\p{sc=Han}\p{sc=Hangul}\p{sc=Hiragana}\p{sc=Katakana}\uff01-\uff60\p{Emoji_Presentation}]/gu;

/** The columns that text takes in a terminal. */
export function displayWidth(text: string): number {
  return [...text].length + (text.match(WIDE_CHARACTER)?.length ?? 0);
}
