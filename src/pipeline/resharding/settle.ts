import type { PlacementRecord } from '../../database/checkpoint.ts';
import type { Session } from '../../database/dialect.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import type { Fence } from '../../database/fence.ts';
import type { TableName } from '../../database/table.ts';
import { type Connector, forUnit } from '../connector.ts';
import { fenced, type Target, type TargetUnit } from '../target.ts';
import { opposite, type ReshardingPlan, type Side, unitsOn } from './plan.ts';
import { logNameOn, placementsOf, type ReshardingState } from './state.ts';

/** Those of both sides. The first of the new side comes first, and holds the job's state throughout. */
export function endpointsOf({ endpoints, tables }: Pick<ReshardingPlan, 'endpoints' | 'tables'>): Endpoint[] {
  const units = new Set([...unitsOn('new', tables), ...unitsOn('old', tables)]);
  return [...units].map((unit) => forUnit(endpoints, unit));
}

/** By unit, why it could not be reached or set right. */
export type Failures = Map<string, unknown>;

/** A unit that is down must not keep the others blocked. */
export async function reach(
  plan: ReshardingPlan,
  connector: Connector,
): Promise<{ sessions: Session[]; failures: Failures }> {
  const failures: Failures = new Map();
  const opened = await Promise.all(
    endpointsOf(plan).map((endpoint) =>
      connector.open(endpoint).catch((error) => void failures.set(endpoint.unit, error)),
    ),
  );
  return { sessions: opened.filter((session) => session !== undefined), failures };
}

/** Throws the failure of the first of these units that had one. */
export function requireUnits(failures: Failures, units: readonly string[]): void {
  for (const unit of units) if (failures.has(unit)) throw failures.get(unit);
}

export function requireHome(plan: ReshardingPlan, failures: Failures): void {
  requireUnits(failures, unitsOn('new', plan.tables).slice(0, 1));
}

export async function readState(units: Target): Promise<ReshardingState | undefined> {
  return (await units.readState()) as ReshardingState | undefined;
}

export function liveFence({ writingStopped }: Pick<ReshardingState, 'writingStopped'>): Fence {
  return writingStopped ? 'stopped' : 'open';
}

async function ensureFence(unit: TargetUnit, epoch: string, tables: readonly TableName[], fence: Fence): Promise<void> {
  const { session } = unit;
  const found = await session.dialect.readFences(session, tables);
  const wrong = tables.filter((_, at) => found[at] !== undefined && found[at] !== fence);
  if (wrong.length > 0) await fenced(unit, epoch, () => session.dialect.setFence(session, wrong, fence));
}

/** What every unit is to agree with. */
export interface Verdict {
  live: Side;
  fence: Fence;
  placements: PlacementRecord[];
}

export function verdictOf(plan: ReshardingPlan, state: ReshardingState): Verdict {
  return { live: state.live, fence: liveFence(state), placements: placementsOf(plan, state) };
}

/**
 * Finishes or undoes a cut-over, whichever step it got to. The units need not wait for each other: the side that is
 * not live was fenced everywhere before the state came to say so. Only tables that the job has claimed are touched.
 */
export async function enforce(
  { database }: ReshardingPlan,
  units: Target,
  epoch: string,
  { live, fence, placements }: Verdict,
  failures: Failures,
): Promise<void> {
  const enforceIn = async (unit: TargetUnit): Promise<void> => {
    const { session, checkpoint } = unit;
    const claims = await checkpoint.claims();
    const isLive = ({ made }: { made: boolean }): boolean => made === (live === 'new');
    const standby = claims.filter((claim) => !isLive(claim) && claim.intact);
    await ensureFence(unit, epoch, standby, 'standby');
    if (placements.length > 0) {
      await fenced(unit, epoch, () => session.dialect.recordPlacements(session, database, placements));
    }
    await ensureFence(unit, epoch, claims.filter(isLive), fence);
  };
  await units.each((unit) => enforceIn(unit).catch((error) => void failures.set(unit.session.unit, error)));
}

/** The standby side has a log only during a cut-over. Left behind, it would fill the disk. */
export async function dropIdleLogs(units: Target, state: ReshardingState, failures: Failures): Promise<void> {
  await units.each(async ({ session }) => {
    if (failures.has(session.unit)) return;
    await session.dialect.dropChangeLog(session, logNameOn(state.logName, opposite(state.live), session.unit));
  });
}
