import { type DataSourceEntry, dataSourcesOf } from '../../../api/data-sources.ts';
import { jobId } from '../../../api/jobs.ts';
import type { ReshardingJob } from '../../../api/resharding-job.ts';
import type { Topology } from '../../../api/topology.ts';
import type { Endpoint } from '../../../database/endpoint.ts';
import { type LayoutChange, type ReshardingPlan, unitsOn } from '../../../pipeline/resharding/plan.ts';
import { restoredLayout } from '../../../rules/generations.ts';
import type { Cache } from '../../../store/cache.ts';
import { missingDatabase } from '../../configuration/plan.ts';
import { bySeniority } from '../../duplicates.ts';
import type { Services } from '../../reconciler.ts';
import { liveOr, liveTopology, unitEndpoint } from '../endpoints.ts';
import { savedSites, saveSites } from '../saved-sites.ts';
import type { Surroundings } from './changes.ts';

export function surroundingsIn(cache: Cache, database: string): Surroundings & { topology: Topology['spec'] } {
  const topology = liveTopology(cache, database);
  if (!topology) throw missingDatabase(database);
  return { topology, rules: bySeniority(cache.list('ShardingRule').filter(({ spec }) => spec.database === database)) };
}

function planOn(job: ReshardingJob, tables: LayoutChange[], endpointOf: (unit: string) => Endpoint): ReshardingPlan {
  const units = new Set([...unitsOn('old', tables), ...unitsOn('new', tables)]);
  return {
    id: jobId(job),
    incarnation: job.metadata.uid ?? '',
    database: job.spec.database,
    endpoints: [...units].map(endpointOf),
    tables: tables.map((change) => ({ ...change, back: restoredLayout(change) })),
  };
}

/** Throws while a unit or its Secret is missing. */
export function resolvePlan(cache: Cache, job: ReshardingJob, tables: LayoutChange[]): ReshardingPlan {
  const { database } = job.spec;
  const plan = planOn(job, tables, (unit) => unitEndpoint(cache, database, unit));
  if (!tables.some(({ from }) => from.type === 'Single')) return plan;
  // The preflight looks for other tables of a single table's name.
  const isInPlan = ({ name, writeUnit, group }: DataSourceEntry): boolean =>
    plan.endpoints.some(({ unit }) => unit === name || unit === writeUnit || unit === group?.name);
  const others = dataSourcesOf(liveTopology(cache, database) ?? { storageUnits: [] }).filter((each) => !isInPlan(each));
  return { ...plan, endpoints: [...plan.endpoints, ...others.map(({ name }) => unitEndpoint(cache, database, name))] };
}

export function rememberSites(services: Services, job: ReshardingJob, { endpoints }: ReshardingPlan): Promise<void> {
  return saveSites(services, job, () => ({ endpoints }));
}

/** The plan of a job that has begun, with saved credentials for the units that have no present ones. */
export async function planToClean(services: Services, job: ReshardingJob): Promise<ReshardingPlan> {
  const saved = await savedSites<Pick<ReshardingPlan, 'endpoints'>>(services, job);
  return planOn(job, job.status?.tables ?? [], (unit) => {
    const present = (): Endpoint => unitEndpoint(services.cache, job.spec.database, unit);
    const earlier = saved?.endpoints.find((endpoint) => endpoint.unit === unit);
    return earlier ? liveOr(present, earlier) : present();
  });
}
