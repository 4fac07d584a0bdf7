// When a finding still counts, when a plan may go by the cache's jobs, and when it must ask the store.
import { isDeepStrictEqual } from 'node:util';
import { JOB_KINDS, type Job } from '../../api/jobs.ts';
import type { RalResource } from '../../api/kinds.ts';
import type { TableLayout } from '../../api/topology.ts';
import { generationOf } from '../../rules/generations.ts';
import { failedWith, type Store } from '../../store/store.ts';
import { hasBegun } from '../pass.ts';
import type { Content } from './plan.ts';

/** Changes with each edit of the spec, and when the resource is made again. */
export const versionOf = ({ metadata }: RalResource): string => `${metadata.uid} ${metadata.generation}`;

/** What a plan may read of a job's status. */
export function wishesOf(job: Job): unknown {
  return [hasBegun(job), { ...job.status, progress: 0, conditions: 0, warnings: 0, observedGeneration: 0 }];
}

export const revisionsOf = (jobs: Job[]): string[] =>
  jobs.map(({ metadata }) => `${metadata.uid} ${metadata.resourceVersion}`).sort();

export function takesAway(before: Content, after: Content): boolean {
  const tables = new Map(after.tables.map((layout) => [layout.name, layout]));
  const units = new Set(after.storageUnits.map(({ name }) => name));
  // A later generation comes of a cut-over, for which writers may be waiting.
  const isLost = (layout: TableLayout, next?: TableLayout): boolean =>
    generationOf(next) <= generationOf(layout) && !isDeepStrictEqual(layout, next);
  return (
    before.tables.some((layout) => isLost(layout, tables.get(layout.name))) ||
    before.storageUnits.some(({ name }) => !units.has(name)) ||
    !isDeepStrictEqual(before.readwriteGroups, after.readwriteGroups)
  );
}

/** A state directory with a broken file cannot be listed. If the `known` jobs will do, they are then read one by one. */
export async function freshJobs(store: Store, database: string, known: readonly Job[] | undefined): Promise<Job[]> {
  try {
    const listed = await Promise.all(JOB_KINDS.map((kind) => store.list(kind)));
    return listed.flat().filter(({ spec }) => spec.database === database);
  } catch (error) {
    if (!known || !failedWith(error, 'Invalid')) throw error;
    const read = await Promise.all(known.map(({ kind, metadata }) => store.get(kind, metadata.name)));
    return read.filter((job) => job !== undefined);
  }
}
