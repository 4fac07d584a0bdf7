import type { Span } from './tokens.ts';

const NONE = -1;

/** The lifted literals of a statement, numbered from 0. A Map of a million would take seconds to fill and to read. */
export class Literals {
  readonly #tokens: number[] = [];
  readonly #positions: number[] = [];

  /** Tokens come in rising order. */
  add(token: number): void {
    while (this.#positions.length < token) this.#positions.push(NONE);
    this.#positions.push(this.#tokens.push(token) - 1);
  }

  get size(): number {
    return this.#tokens.length;
  }

  /** The token of each. */
  get tokens(): readonly number[] {
    return this.#tokens;
  }

  /** The position of a token among the literals. */
  get(token: number): number | undefined {
    const position = this.#positions[token];
    return position === NONE ? undefined : position;
  }

  has(token: number): boolean {
    return this.get(token) !== undefined;
  }

  /** The positions of those that are in none of the spans. */
  outside(...spans: (Span | undefined)[]): number[] {
    return this.#tokens.filter((token) => !isWithin(token, spans)).map((token) => this.#positions[token] as number);
  }
}

export function isWithin(token: number, spans: readonly (Span | undefined)[]): boolean {
  return spans.some((span) => span && token >= span.from && token < span.to);
}
