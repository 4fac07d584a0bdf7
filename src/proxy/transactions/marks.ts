import { messageOf } from '../../api/errors.ts';
import type { Links } from '../../database/links.ts';
import { installRecords } from '../../database/transactions/records.ts';
import { SqlError } from '../errors.ts';
import type { Unit } from '../node/view.ts';

/** Someone may have restored the database, or dropped our tables. */
const TRUST_MS = 60_000;

/** The marks of the units. Asking for one gives the unit our tables, if it lacks them. */
export class Marks {
  readonly #links: Links;
  readonly #known = new WeakMap<Unit, { mark: Promise<string>; until: number }>();

  constructor(links: Links) {
    this.#links = links;
  }

  of(unit: Unit): Promise<string> {
    const known = this.#known.get(unit);
    if (known && performance.now() < known.until) return known.mark;
    const { endpoint } = unit;
    const mark = this.#links
      .use(endpoint, (link) => installRecords(link, endpoint))
      .catch((error: unknown) => {
        this.forget(unit);
        throw new SqlError(
          '58000',
          `cannot keep transaction records in storage unit ${endpoint.unit}: ${messageOf(error)}`,
          {
            H: "XA and BASE keep tables in each unit's database, so its user needs the right to create them.",
          },
        );
      });
    this.#known.set(unit, { mark, until: performance.now() + TRUST_MS });
    return mark;
  }

  forget(unit: Unit): void {
    this.#known.delete(unit);
  }
}
