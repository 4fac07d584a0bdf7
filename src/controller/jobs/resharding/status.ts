// What a job says in its status is what the Publisher makes live.
import type { WantedClaim } from '../../../api/claim.ts';
import { endingOf } from '../../../api/jobs.ts';
import type { ReshardingJob, ReshardingJobStatus } from '../../../api/resharding-job.ts';
import type { TableLayout } from '../../../api/topology.ts';
import { type LayoutChange, layoutOn, opposite, type Side } from '../../../pipeline/resharding/plan.ts';
import { restoredLayout } from '../../../rules/generations.ts';

export const liveSide = ({ live }: ReshardingJobStatus): Side => (live === 'New' ? 'new' : 'old');

/** The layouts that the job has made live. */
export function switchedLayouts({ live, tables = [] }: ReshardingJobStatus = {}): TableLayout[] {
  if (live === 'Restored') return tables.map(restoredLayout);
  return live === 'New' ? tables.map(({ to }) => to) : [];
}

/** Those whose new tables stay behind, as the job is being deleted before its cut-over. */
export function abandonedChanges({ metadata, status }: Pick<ReshardingJob, 'metadata' | 'status'>): LayoutChange[] {
  const isAbandoned = metadata.deletionTimestamp && status?.live === 'Old' && !endingOf({ status });
  return isAbandoned ? (status.tables ?? []) : [];
}

export function claimOf(status: ReshardingJobStatus, gate?: Omit<WantedClaim, 'tables' | 'standby'>): WantedClaim {
  const { tables = [] } = status;
  const standby = tables.flatMap((change) => layoutOn(opposite(liveSide(status)), change).nodes);
  return {
    tables: tables.map(({ from }) => from.name),
    standby: standby.map(({ unit, table }) => ({ unit, table })),
    ...gate,
  };
}

/** Sends traffic to the side that the databases say is live, and ends any hold. There is no return from a way back. */
export function recordSide(status: ReshardingJobStatus, side: Side, writingStopped: boolean): void {
  if (side === 'new') Object.assign(status, { live: 'New', phase: 'Applied' });
  else if (status.live === 'New') Object.assign(status, { live: 'Restored', phase: 'RollingBack' });
  status.writingStopped = writingStopped || undefined;
  status.claim = claimOf(status, writingStopped ? { gate: 'ReadOnly' } : undefined);
}
