import { createHash } from 'node:crypto';

/** Seeded choices. Each user has dice of its own, so that timing does not change what it draws. */
export class Dice {
  #throws = 0;

  constructor(
    readonly seed: number,
    readonly user: string,
  ) {}

  /** Both ends included. */
  between(low: number, high: number) {
    const digest = createHash('sha256')
      .update(`${this.seed} ${this.user} ${this.#throws++}`)
      .digest();
    return low + (digest.readUInt32BE() % (high - low + 1));
  }

  pick(choices) {
    return choices[this.between(0, choices.length - 1)];
  }

  /** Endless. Every card comes once before any comes again. */
  *deal(cards) {
    for (;;) {
      const deck = [...cards];
      while (deck.length > 0) yield deck.splice(this.between(0, deck.length - 1), 1)[0];
    }
  }
}
