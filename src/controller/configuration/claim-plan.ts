import type { Claim } from '../../api/claim.ts';
import { claimantOf, type Job } from '../../api/jobs.ts';
import { byAge, resourceName } from '../../api/names.ts';
import type { TableLayout } from '../../api/topology.ts';
import { hidesNamesake } from '../../rules/generations.ts';
import { hasBegun } from '../pass.ts';

/**
 * While a resharded table waits for one of its units, a proxy would take its retired namesake for it. Under a gate,
 * the proxy asks the database first, and waits.
 */
export function guardNamesakes(database: string, records: Iterable<TableLayout>, served: readonly string[]): Claim[] {
  const tables = [...records]
    .filter((layout) => hidesNamesake(layout) && !served.includes(layout.name))
    .map(({ name }) => name);
  const job = `Topology/${resourceName(database)}`;
  return tables.sort().map((table) => ({ job, tables: [table], gate: 'Hold', holdMilliseconds: 0 }));
}

/** One job a table. A job that has begun goes first, then one whose claim is live, then the oldest. */
export function grantClaims(unfinished: readonly Job[], live: readonly Claim[] = []): Claim[] {
  const holders = new Set(live.map(({ job }) => job));
  const rank = (job: Job): number => 2 * Number(hasBegun(job)) + Number(holders.has(claimantOf(job)));
  const taken = new Set<string>();
  const granted: Claim[] = [];
  for (const job of unfinished.toSorted((a, b) => rank(b) - rank(a) || byAge(a, b))) {
    const wanted = job.status?.claim;
    if (!wanted || wanted.tables.some((table) => taken.has(table))) continue;
    for (const table of wanted.tables) taken.add(table);
    granted.push({ job: claimantOf(job), ...wanted });
  }
  return granted.sort((a, b) => (a.job < b.job ? -1 : 1));
}
