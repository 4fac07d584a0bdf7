// A job states a claim in its status, and the Publisher grants it by putting it into the Topology.
import type { WantedClaim } from '../../api/claim.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import { claimantOf, type Job } from '../../api/jobs.ts';
import { describeNode, type TableLayout, type Topology } from '../../api/topology.ts';
import type { Cache } from '../../store/cache.ts';
import { isRuleHold } from '../configuration/vacancies.ts';
import { type Pass, sameJson } from '../pass.ts';
import { findSharer } from '../physical-tables.ts';
import { liveTopologies, liveTopology } from './endpoints.ts';

/** The version of the live Topology, if it has exactly this claim. */
export function grantedVersion(cache: Cache, job: Job, claim: WantedClaim): number | undefined {
  const topology = liveTopology(cache, job.spec.database);
  const wanted = { job: claimantOf(job), ...claim };
  return topology?.claims?.some((granted) => sameJson(granted, wanted)) ? topology.version : undefined;
}

export function refuseClaimedTables(cache: Cache, job: Job, tables: readonly string[]): void {
  for (const claim of liveTopology(cache, job.spec.database)?.claims ?? []) {
    const table = claim.tables.find((each) => tables.includes(each));
    if (table === undefined || claim.job === claimantOf(job) || isRuleHold(claim)) continue;
    const remedy = 'This job begins once that one has ended. Let it finish, or delete this one.';
    throw new StalledError('TableClaimed', `The ${claim.job.replace('/', ' ')} is working on ${table}. ${remedy}`);
  }
}

/** The proxies of another database would not follow the job, and would answer from what it leaves behind. */
function refuseSharedTables(cache: Cache, job: Job, tables: readonly string[]): void {
  const own = liveTopology(cache, job.spec.database);
  const nodes = own?.tables.flatMap((layout) => (tables.includes(layout.name) ? layout.nodes : [])) ?? [];
  const sharer = own && findSharer(own, nodes, liveTopologies(cache));
  if (!sharer) return;
  const cause = `The database ${sharer.database} serves ${describeNode(sharer.node)} too, as its table ${sharer.table}`;
  throw new StalledError('TableShared', `${cause}, and would not follow this job. Drop the rule there first.`);
}

/** The same from the other side: a new rule that comes while a job of another database is at work. */
export function refuseClaimedElsewhere(cache: Cache, own: Topology['spec'], { nodes }: TableLayout): void {
  const claimed = liveTopologies(cache).flatMap(({ claims, tables, ...rest }) =>
    claims
      ? [{ ...rest, tables: tables.filter(({ name }) => claims.some((claim) => claim.tables.includes(name))) }]
      : [],
  );
  const sharer = findSharer(own, nodes, claimed);
  if (!sharer) return;
  const cause = `A job of the database ${sharer.database} is working on ${describeNode(sharer.node)}`;
  throw new StalledError('NodeInUse', `${cause}, for its table ${sharer.table}. Let it end, or name other tables.`);
}

/** States the claim, and throws until it is granted. Returns the version of a Topology that has it. */
export function requireClaim(cache: Cache, { resource: job, status }: Pass<Job>, claim: WantedClaim): number {
  status.claim = undefined;
  refuseClaimedTables(cache, job, claim.tables);
  refuseSharedTables(cache, job, claim.tables);
  status.claim = claim;
  const version = grantedVersion(cache, job, claim);
  if (version !== undefined) return version;
  throw new WaitingError('WaitingForClaim', `Waiting for the leading operator to grant ${claim.tables.join(', ')}.`);
}
