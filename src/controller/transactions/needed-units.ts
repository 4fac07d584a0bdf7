// A unit that an unresolved transaction needs must stay within the resolver's reach.
import { isDeepStrictEqual } from 'node:util';
import { StalledError } from '../../api/errors.ts';
import type { StorageUnit } from '../../api/storage-unit.ts';
import { needingUnit, UNTIL_RESOLVED, type UnresolvedTransaction } from '../../api/unresolved-transaction.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { Links } from '../../database/links.ts';
import { transactionEngine } from '../../database/transactions/engine.ts';
import { parseBranchId, placeOf } from '../../database/transactions/ids.ts';
import { readMark, undoBranches, verdictOn } from '../../database/transactions/records.ts';
import type { Cache } from '../../store/cache.ts';
import { addressOf } from '../../store/endpoints.ts';
import type { Outcome } from '../outcome.ts';
import { withLinks } from './resolver.ts';

export function transactionsNeeding(cache: Cache, { spec }: StorageUnit): UnresolvedTransaction[] {
  return cache
    .list('LogicalDatabase')
    .filter((database) => database.spec.name === spec.database)
    .flatMap(({ status }) => needingUnit(spec.name, status?.unresolvedTransactions));
}

/** For a unit that is being deleted. */
export function awaitResolution(cache: Cache, unit: StorageUnit): Outcome | 'done' {
  const [branch] = transactionsNeeding(cache, unit);
  if (!branch) return 'done';
  const remedy = 'If the unit is lost for good, remove its finalizer.';
  const message = `It stays live for the transaction ${branch.id}. ${UNTIL_RESOLVED} ${remedy}`;
  return { state: 'waiting', reason: 'TransactionsUnresolved', message };
}

/** All that the resolver would learn there of these branches. */
async function evidenceAt(
  links: Links,
  endpoint: Endpoint,
  branches: readonly UnresolvedTransaction[],
): Promise<unknown> {
  const mark = await links.use(endpoint, (link) => readMark(link, endpoint));
  const present = await links.use(endpoint, async (link) => [
    ...((await transactionEngine(endpoint).xa.list(link)) ?? []),
    ...(mark ? await undoBranches(link, endpoint) : []),
  ]);
  const facts: unknown[] = [placeOf(endpoint), mark];
  for (const { id, storageUnit, decidingUnit } of branches) {
    const transaction = parseBranchId(id)?.transaction;
    if (storageUnit === endpoint.unit) facts.push(present.includes(id));
    if (decidingUnit === endpoint.unit && mark && transaction)
      facts.push(await verdictOn(links, endpoint, transaction));
  }
  return facts;
}

/** A promoted replica has all that the old server had. One that cannot be asked, as after a failover, is no obstacle. */
export function refuseToLeaveTransactions(
  branches: readonly UnresolvedTransaction[],
  live: () => Endpoint,
  wanted: Endpoint,
  signal: AbortSignal,
): Promise<void> {
  return withLinks(signal, async (links) => {
    const [branch] = branches;
    if (!branch) return;
    const askOldServer = async (): Promise<unknown> => evidenceAt(links, live(), branches);
    const had = await askOldServer().catch(() => undefined);
    if (!had || isDeepStrictEqual(had, await evidenceAt(links, wanted, branches))) return;
    const cause = `The transaction ${branch.id} needs records that ${addressOf(wanted.connection)} lacks`;
    throw new StalledError('TransactionsUnresolved', `${cause}, so the earlier address stays live. ${UNTIL_RESOLVED}`);
  });
}
