// A job states a claim in its status, and the Publisher grants it by putting it into the Topology.
import type { WantedClaim } from '../../api/claim.ts';
import { StalledError, WaitingError } from '../../api/errors.ts';
import { claimantOf, type Job } from '../../api/jobs.ts';
import type { Cache } from '../../store/cache.ts';
import { isRuleHold } from '../configuration/vacancies.ts';
import { type Pass, sameJson } from '../pass.ts';
import { liveTopology } from './endpoints.ts';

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

/** States the claim, and throws until it is granted. Returns the version of a Topology that has it. */
export function requireClaim(cache: Cache, { resource: job, status }: Pass<Job>, claim: WantedClaim): number {
  status.claim = undefined;
  refuseClaimedTables(cache, job, claim.tables);
  status.claim = claim;
  const version = grantedVersion(cache, job, claim);
  if (version !== undefined) return version;
  throw new WaitingError('WaitingForClaim', `Waiting for the leading operator to grant ${claim.tables.join(', ')}.`);
}
