import { type MigrationJob, migrationJobId } from '../../../api/migration-job.ts';
import type { Endpoint } from '../../../database/endpoint.ts';
import type { JobSites } from '../../../pipeline/plan.ts';
import { addressOf } from '../../../store/endpoints.ts';
import type { Services } from '../../reconciler.ts';
import { liveOr, unitEndpoint } from '../endpoints.ts';
import { savedSites, saveSites } from '../saved-sites.ts';
import { resolvePlan, sourceEndpoint } from './plan.ts';

type Saved = Pick<JobSites, 'source' | 'formerSources' | 'targets'>;

function formerSourcesOf(saved: Saved | undefined, source: Endpoint): Endpoint[] {
  const known = saved ? [...(saved.formerSources ?? []), saved.source] : [];
  return known.filter(({ connection }) => addressOf(connection) !== addressOf(source.connection));
}

export function rememberSites(services: Services, job: MigrationJob, { source, targets }: JobSites): Promise<void> {
  return saveSites<Saved>(services, job, (saved) => ({
    source,
    formerSources: formerSourcesOf(saved, source),
    targets,
  }));
}

/** Where to clean up: the units that the job began with, by their present credentials as far as they still have any. */
export async function sitesToClean(services: Services, job: MigrationJob): Promise<JobSites> {
  const { cache } = services;
  const saved = await savedSites<Saved>(services, job);
  if (!saved) return resolvePlan(cache, job);
  const source = liveOr(() => sourceEndpoint(cache, job), saved.source);
  return {
    id: migrationJobId(job.spec),
    incarnation: job.metadata.uid ?? '',
    source,
    formerSources: formerSourcesOf(saved, source),
    targets: saved.targets.map((target) => liveOr(() => unitEndpoint(cache, job.spec.database, target.unit), target)),
  };
}
