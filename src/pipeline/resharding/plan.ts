import { type TableLayout, unitsOf } from '../../api/topology.ts';
import type { Endpoint } from '../../database/endpoint.ts';

/** The tables that the job found, and those that it makes. One side is live and the other on standby. */
export type Side = 'old' | 'new';

export interface LayoutChange {
  from: TableLayout;
  /** As it is to be published. None of its tables may exist. */
  to: TableLayout;
  /** As `from` is to be published after a switch back, if not as it was. */
  back?: TableLayout;
}

export interface ReshardingPlan {
  id: string;
  /** Tells this job from others that had or will have its id. */
  incarnation: string;
  /** The logical database. */
  database: string;
  /** The primaries of the data sources, each under the name that the layouts give it. */
  endpoints: readonly Endpoint[];
  /** The logical tables that switch together, in a stable order. */
  tables: readonly LayoutChange[];
}

export function opposite(side: Side): Side {
  return side === 'old' ? 'new' : 'old';
}

export function layoutOn(side: Side, { from, to }: LayoutChange): TableLayout {
  return side === 'old' ? from : to;
}

export function unitsOn(side: Side, tables: readonly LayoutChange[]): string[] {
  return [...new Set(tables.flatMap((table) => unitsOf(layoutOn(side, table))))];
}
