import type { Tokens } from '../sql/syntax/tokens.ts';

/** The name that a token spells, if it is one. PostgreSQL reads a bare name in lower case. */
export function nameAt(tokens: Tokens, token: number): string {
  const raw = tokens.raw(token);
  const quote = raw.charAt(0);
  if (quote === '"' || quote === '`') return raw.slice(1, -1).replaceAll(quote + quote, quote);
  return tokens.syntax.engine === 'MySQL' ? raw : raw.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export function columnAt(tokens: Tokens, token: number): string {
  return tokens.syntax.fold(nameAt(tokens, token));
}

/** For code that is not parsed. It may be wrong only by saying yes. */
export function hasWord(code: string, word: string): boolean {
  if (/["`]/.test(word)) return true;
  return new RegExp(`(?<![\\w$])${word.replace(/[^\p{L}\p{N}_]/gu, '.')}(?![\\w$])`, 'iu').test(code);
}
