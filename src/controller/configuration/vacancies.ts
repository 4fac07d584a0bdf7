// An empty table changes its layout in three steps: it is found empty, its writers are held, and it is still empty.
import { isDeepStrictEqual } from 'node:util';
import type { Claim } from '../../api/claim.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import type { TableLayout } from '../../api/topology.ts';
import { versionOf } from './freshness.ts';

/** How long tables that were found empty count as empty: enough for bound tables to change together. */
const EMPTY_FOR_MS = 5000;
/** A hold begins after its vacancy, and must end after the last publication that counts on it. */
const HOLD_MS = 2 * EMPTY_FOR_MS;
const HOLDER = 'ShardingRule/';

/** The finding that a rule's edit may leave this layout. */
export interface Vacancy {
  rule: string;
  layout: TableLayout;
  until: number;
  /** Tells its hold from all others. */
  attempt: number;
  /** No write can have come since. */
  isSealed: boolean;
  wasHeld?: boolean;
}

export const isRuleHold = ({ job }: Claim): boolean => job.startsWith(HOLDER);

export function holdFor({ rule, layout, attempt }: Vacancy): Claim {
  return { job: HOLDER + rule, tables: [layout.name], gate: 'Hold', holdMilliseconds: HOLD_MS, attempt };
}

/** Those of one database. */
export class Vacancies {
  readonly #byVersion = new Map<string, Vacancy>();

  /** The version of the Topology keeps the holds of one leader apart from those of the last. */
  open(rule: ShardingRule, layout: TableLayout, isSealed: boolean, topologyVersion: number): void {
    const attempt = Math.max(topologyVersion, (this.#byVersion.get(versionOf(rule))?.attempt ?? 0) + 1);
    const until = performance.now() + EMPTY_FOR_MS;
    this.#byVersion.set(versionOf(rule), { rule: rule.metadata.name, layout, until, attempt, isSealed });
  }

  /** Says what a look under this hold has found. */
  settle(rule: ShardingRule, hold: Claim, isEmpty: boolean): void {
    const vacancy = this.#byVersion.get(versionOf(rule));
    if (!vacancy || vacancy.attempt !== hold.attempt) return;
    if (isEmpty) vacancy.isSealed = true;
    else vacancy.until = 0;
  }

  of(rule: ShardingRule, layout: TableLayout | undefined): Vacancy | undefined {
    const vacancy = this.#byVersion.get(versionOf(rule));
    return isDeepStrictEqual(vacancy?.layout, layout) ? vacancy : undefined;
  }

  voidAll(): void {
    for (const vacancy of this.#byVersion.values()) vacancy.until = 0;
  }

  /** Once a hold has been lifted, its table may have been written. */
  notePublished(claims: readonly Claim[] = []): void {
    for (const vacancy of this.#byVersion.values()) {
      const isHeld = claims.some((claim) => isDeepStrictEqual(claim, holdFor(vacancy)));
      if (vacancy.wasHeld && !isHeld) vacancy.until = 0;
      vacancy.wasHeld = isHeld;
    }
  }

  /** Forgets those that count no more, and names their rules. */
  expire(): string[] {
    const over = [...this.#byVersion].filter(([, { until }]) => performance.now() >= until);
    for (const [version] of over) this.#byVersion.delete(version);
    return over.map(([, { rule }]) => rule);
  }
}
