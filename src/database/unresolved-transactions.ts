import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint } from './endpoint.ts';
import type { Link, Links } from './links.ts';
import { transactionEngine } from './transactions/engine.ts';
import { readMark, undoBranches } from './transactions/records.ts';

const MAX_PAUSE_MS = 200;

/** Physical tables of one storage unit. */
export interface TablesOnUnit {
  endpoint: Endpoint;
  tables: readonly string[];
}

type Lister = (link: Link, place: TablesOnUnit) => Promise<string[]>;

const undoable: Lister = async (link, { endpoint, tables }) =>
  (await readMark(link, endpoint)) === undefined ? [] : undoBranches(link, endpoint, tables);

const unresolved: Lister = async (link, place) => [
  ...(await transactionEngine(place.endpoint).xa.listOn(link, place.endpoint, place.tables)),
  ...(await undoable(link, place)),
];

async function outwait(links: Links, place: TablesOnUnit, limitMs: number, list: Lister): Promise<string | undefined> {
  const startedAt = performance.now();
  const branches = (): Promise<string[]> => links.use(place.endpoint, (link) => list(link, place));
  let left = await branches();
  for (let waited = 0; left.length > 0 && waited < limitMs; waited = performance.now() - startedAt) {
    await sleep(Math.min(MAX_PAUSE_MS, 2 + waited / 4));
    const present = new Set(await branches());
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
  return (await Promise.all(concerned.map((place) => outwait(links, place, limitMs, unresolved)))).find(Boolean);
}

/** The same for BASE alone, whose rows no lock protects. Whoever has rows locked knows afterwards that none is in doubt. */
export function outwaitUndoable(links: Links, place: TablesOnUnit, limitMs: number): Promise<string | undefined> {
  return outwait(links, place, limitMs, undoable);
}

/** How many branches these units have ever undone. While that stays the same, no row was put back. */
export async function countCompensations(links: Links, endpoints: readonly Endpoint[]): Promise<bigint> {
  let sum = 0n;
  for (const endpoint of endpoints) {
    const query = `SELECT compensations FROM ${transactionEngine(endpoint).decisions.markTable}`;
    const [[count] = []] = await links.use(endpoint, async (link) =>
      (await readMark(link, endpoint)) === undefined ? [] : link.run([query]),
    );
    sum += BigInt(count ?? 0);
  }
  return sum;
}
