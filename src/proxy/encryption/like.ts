import type { Cipher } from '../../rules/ciphers/cipher.ts';
import { InvalidValueError } from '../../rules/ciphers/logical-type.ts';

const [ANY_RUN, ANY_ONE] = [Symbol('%'), Symbol('_')];
const WILDCARDS = new Map([
  ['%', ANY_RUN],
  ['_', ANY_ONE],
]);

export class LikePattern {
  /** Characters and wildcards. */
  readonly #parts: (string | symbol)[] = [];
  readonly #mark: string;

  constructor(text: string, escapeMark: string) {
    if (WILDCARDS.has(escapeMark)) throw new InvalidValueError('22025', 'a wildcard cannot be the escape character');
    this.#mark = escapeMark;
    let isEscaped = false;
    for (const character of text) {
      if (isEscaped) this.#parts.push(character);
      else if (character !== escapeMark) this.#parts.push(WILDCARDS.get(character) ?? character);
      isEscaped = !isEscaped && character === escapeMark;
    }
    if (isEscaped) throw new InvalidValueError('22025', 'LIKE pattern must not end with escape character');
  }

  /** A pattern that the digest of every match matches. */
  digest(cipher: Cipher): string {
    const digests = cipher.encrypt(this.#parts.map((part) => (typeof part === 'string' ? part : null)));
    // A wildcard for a special character spares knowing how the database escapes one.
    const plain = (unit: string): string => ('%\\'.includes(unit) || unit === this.#mark ? '_' : unit);
    // The digest of one character may be two.
    const wildcard = (at: number): string => (this.#parts[at] === ANY_ONE ? '_%' : '%');
    return digests.map((digest, at) => (digest === null ? wildcard(at) : [...digest].map(plain).join(''))).join('');
  }

  /** Only the last % is ever tried again, so no pattern takes exponential time. */
  matches(value: string): boolean {
    const [parts, characters] = [this.#parts, [...value]];
    let [part, at, run, runEnd] = [0, 0, -1, 0];
    while (at < characters.length) {
      if (parts[part] === ANY_RUN) [run, runEnd] = [part++, at];
      else if (parts[part] === ANY_ONE || parts[part] === characters[at]) [part, at] = [part + 1, at + 1];
      else if (run < 0) return false;
      else [part, at] = [run + 1, ++runEnd];
    }
    return parts.slice(part).every((rest) => rest === ANY_RUN);
  }
}
