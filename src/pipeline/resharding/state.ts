import { createHash } from 'node:crypto';
import type { PlacementRecord } from '../../database/checkpoint.ts';
import type { Move } from '../plan.ts';
import { aimsAt } from '../start.ts';
import type { JobState } from '../state.ts';
import { type LayoutChange, layoutOn, opposite, type ReshardingPlan, type Side } from './plan.ts';

/** `moves` always lead from old to new; `logs` and `storage` are those of the live side. */
export interface ReshardingState extends JobState {
  /** Writing it is the commit point of a cut-over. All else is made to agree with it. */
  live: Side;
  /** That of the tables' placements. Each cut-over counts it up. */
  revision: number;
  /** The job has made a cut-over. */
  switched?: true;
  writingStopped?: true;
}

/** The moves that keep the standby side up to date. */
export function movesFrom(live: Side, moves: readonly Move[]): Move[] {
  return moves.map((move) => ({ ...move, from: layoutOn(live, move), to: layoutOn(opposite(live), move) }));
}

/** Of the log of one side's tables. Several units may share a server, and the server's names. */
export function logNameOn(prefix: string, side: Side, unit: string): string {
  return `${prefix}_${side[0]}${createHash('sha256').update(unit).digest('hex').slice(0, 7)}`;
}

/** What the units are to record. There is nothing before the first cut-over. */
export function placementsOf({ tables }: ReshardingPlan, state: ReshardingState): PlacementRecord[] {
  const { live, revision, switched } = state;
  if (!switched || !isStateOf(tables, state)) return [];
  return tables.map(({ from, to, back = from }) => ({ layout: live === 'new' ? to : back, revision }));
}

/** An earlier job with the same id may have left a state that says nothing of these tables. */
export function isStateOf(tables: readonly LayoutChange[], state: ReshardingState): boolean {
  return aimsAt(
    state,
    tables.map(({ to }) => to),
  );
}
