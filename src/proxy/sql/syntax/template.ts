import type { Context } from '../statement.ts';
import type { Span, Tokens } from './tokens.ts';

/** Text, the position of a lifted literal, or a gap that each request fills. */
export type Piece = string | number | { parameter: number } | { table: number } | { fact(context: Context): string };
export type Template = readonly Piece[];

/** Replacements, each by its first token. */
export type Edits = Map<number, { to: number; pieces: Template }>;

/** Undefined for a token that is the same in every execution. */
function variableAt(tokens: Tokens, token: number): Piece | undefined {
  const parameter = tokens.parameters.get(token);
  return parameter === undefined ? tokens.literals.get(token) : { parameter };
}

function editAt(layers: readonly Edits[], token: number): ReturnType<Edits['get']> {
  for (const edits of layers) if (edits.has(token)) return edits.get(token);
  return undefined;
}

function append(pieces: Piece[], piece: Piece): void {
  const last = pieces.at(-1);
  if (typeof piece === 'string' && typeof last === 'string') pieces[pieces.length - 1] = last + piece;
  else if (piece !== '') pieces.push(piece);
}

/** The text of a span with its edits made. Where layers of edits start at one token, the first wins. */
export function templateOf(tokens: Tokens, { from, to }: Span, ...layers: Edits[]): Template {
  const pieces: Piece[] = [];
  let copied = from === 0 ? 0 : tokens.start(from);
  for (let token = from, next = from; token < to; token = next) {
    const edit = editAt(layers, token);
    const variable = edit ? undefined : variableAt(tokens, token);
    next = edit?.to ?? token + 1;
    if (!edit && variable === undefined) continue;
    append(pieces, tokens.text.slice(copied, tokens.start(token)));
    if (variable !== undefined) pieces.push(variable);
    else for (const piece of edit?.pieces ?? []) append(pieces, piece);
    copied = tokens.end(next - 1);
  }
  append(pieces, tokens.text.slice(copied, tokens.end(to - 1)));
  return pieces;
}

export function joined(templates: readonly Template[], separator = ', '): Template {
  const pieces: Piece[] = [];
  for (let at = 0; at < templates.length; at++) {
    if (at > 0) pieces.push(separator);
    for (const piece of templates[at] as Template) pieces.push(piece);
  }
  return pieces;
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
