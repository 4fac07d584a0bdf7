import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint } from './endpoint.ts';
import type { Links } from './links.ts';
import { transactionEngine } from './transactions/engine.ts';
import { readMark, undoBranches } from './transactions/records.ts';

const MAX_PAUSE_MS = 200;

/** Physical tables of one storage unit. */
export interface TablesOnUnit {
  endpoint: Endpoint;
  tables: readonly string[];
}

function branchesOn(links: Links, { endpoint, tables }: TablesOnUnit): Promise<string[]> {
  return links.use(endpoint, async (link) => {
    const prepared = await transactionEngine(endpoint).xa.listOn(link, endpoint, tables);
    const hasRecords = (await readMark(link, endpoint)) !== undefined;
    return [...prepared, ...(hasRecords ? await undoBranches(link, endpoint, tables) : [])];
  });
}

async function outwait(links: Links, place: TablesOnUnit, limitMs: number): Promise<string | undefined> {
  const startedAt = performance.now();
  let left = await branchesOn(links, place);
  for (let waited = 0; left.length > 0 && waited < limitMs; waited = performance.now() - startedAt) {
    await sleep(Math.min(MAX_PAUSE_MS, 2 + waited / 4));
    const present = new Set(await branchesOn(links, place));
    left = left.filter((id) => present.has(id));
  }
  if (left.length === 0) return undefined;
  const cause = `The transaction ${left[0]} is unresolved on storage unit ${place.endpoint.unit}.`;
  return `${cause} SHOW UNRESOLVED TRANSACTIONS says why, unless an application prepared it there itself.`;
}

/**
 * Waits for the branches that may still commit or undo a change of these tables. Later ones do not count, so it ends
 * under any load. Names one that has outlasted the limit, if any has.
 */
export async function outwaitTransactions(
  links: Links,
  places: readonly TablesOnUnit[],
  limitMs: number,
): Promise<string | undefined> {
  const concerned = places.filter(({ tables }) => tables.length > 0);
  return (await Promise.all(concerned.map((place) => outwait(links, place, limitMs)))).find(Boolean);
}
