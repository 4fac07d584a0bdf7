import type { Context } from '../statement.ts';
import type { Span, Tokens } from './tokens.ts';

/** Text, the position of a lifted literal, or a gap that each request fills. */
export type Piece = string | number | { parameter: number } | { table: number } | { fact(context: Context): string };
export type Template = readonly Piece[];

/** Replacements, each by its first token. */
export type Edits = Map<number, { to: number; pieces: Template }>;

function pieceOf(tokens: Tokens, token: number): Piece {
  const parameter = tokens.parameters.get(token);
  return tokens.literals.get(token) ?? (parameter === undefined ? tokens.raw(token) : { parameter });
}

/** The text of a span with its edits made. Where layers of edits start at one token, the first wins. */
export function templateOf(tokens: Tokens, { from, to }: Span, ...layers: Edits[]): Template {
  const pieces: Piece[] = [];
  const add = (piece: Piece): void => {
    const last = pieces.at(-1);
    if (typeof piece === 'string' && typeof last === 'string') pieces[pieces.length - 1] = last + piece;
    else pieces.push(piece);
  };
  for (let token = from; token < to; ) {
    if (token > from || token === 0) add(tokens.gap(token));
    const edit = layers.find((edits) => edits.has(token))?.get(token);
    for (const piece of edit?.pieces ?? [pieceOf(tokens, token)]) add(piece);
    token = edit?.to ?? token + 1;
  }
  return pieces;
}

export function joined(templates: readonly Template[], separator = ', '): Template {
  return templates.flatMap((template, position) => (position === 0 ? template : [separator, ...template]));
}

/** The text of a span, with its own literals and these spans replaced. */
export function spliced(tokens: Tokens, { from, to }: Span, edits: readonly (readonly [Span, string])[]): string {
  const byStart = new Map(edits.map((edit) => [edit[0].from, edit]));
  let text = '';
  for (let token = from; token < to; ) {
    const edit = byStart.get(token);
    text += (token > from ? tokens.gap(token) : '') + (edit?.[1] ?? tokens.raw(token));
    token = edit?.[0].to ?? token + 1;
  }
  return text;
}
