import type { TableLayout } from '../api/topology.ts';
import type { Endpoint } from '../database/endpoint.ts';
import type { TableName } from '../database/table.ts';

export interface JobIdentity {
  id: string;
  /** Tells this job from others that had or will have its id. */
  incarnation: string;
}

/** The databases that a migration touches. It is all that cleaning up needs. */
export interface JobSites extends JobIdentity {
  source: Endpoint;
  /** Addresses that the source's unit had earlier in the job, where the change log may be. */
  formerSources?: readonly Endpoint[];
  /** In the order of `unitsOf`. The first holds the job's state. */
  targets: readonly Endpoint[];
}

export interface MigrationPlan extends JobSites {
  /** The source table. The target tables go into a schema of the same name. */
  table: TableName;
  layout: TableLayout;
}

/** One table of one schema, on its way between two layouts. */
export interface Move {
  schema: string;
  from: TableLayout;
  to: TableLayout;
  key: string[];
}

/** Rows that go one way. A migration has one source table; a resharding has many, and turns round at a cut-over. */
export interface Flow extends JobIdentity {
  sources: readonly Endpoint[];
  /** The first holds the job's state, whether or not any rows go there. */
  targets: readonly Endpoint[];
  moves: readonly Move[];
  logName: (unit: string) => string;
}

export function logNamePrefix(id: string): string {
  return `ral_${id}_`;
}

export function logName({ id, incarnation }: JobIdentity): string {
  return logNamePrefix(id) + incarnation.replace(/[^a-z0-9]/g, '').slice(0, 12);
}

/** Another installation may run a job with the same id from the same source, so the id alone will not do there. */
export function runnerScope({ id, incarnation }: JobIdentity): string {
  return `${id}:${incarnation.slice(0, 8)}`;
}
