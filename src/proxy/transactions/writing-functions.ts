import { messageOf } from '../../api/errors.ts';
import type { Links } from '../../database/links.ts';
import { transactionEngine } from '../../database/transactions/engine.ts';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';

/** The users' functions that do not declare themselves free of writes. A change of schema makes it look again. */
export class WritingFunctions {
  readonly #links: Links;
  readonly #known = new WeakMap<LiveDatabase, Promise<ReadonlySet<string | null>>>();

  constructor(links: Links) {
    this.#links = links;
  }

  /** The first of these that is one. */
  async among(database: LiveDatabase, called: readonly string[]): Promise<string | undefined> {
    if (called.length === 0) return undefined;
    const reading = this.#known.get(database) ?? this.#read(database);
    this.#known.set(database, reading);
    const writing = await reading;
    return called.find((name) => writing.has(name));
  }

  async #read(database: LiveDatabase): Promise<ReadonlySet<string | null>> {
    const answers = [...database.sources.values()].map(({ write: { endpoint } }) =>
      this.#links.run(endpoint, [transactionEngine(endpoint).undo.writingFunctions]),
    );
    try {
      return new Set((await Promise.all(answers)).flat(2));
    } catch (error) {
      this.#known.delete(database);
      throw new SqlError('08001', `cannot read which functions may write: ${messageOf(error)}`);
    }
  }
}
