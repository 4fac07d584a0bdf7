// Several parties remember where a table is. Generations only rise, so the highest is right.
import { isDeepStrictEqual } from 'node:util';
import { isFinished, type Job } from '../../api/jobs.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import { type TableLayout, unitsOf } from '../../api/topology.ts';
import { generationOf } from '../../rules/generations.ts';
import { switchedLayouts } from '../jobs/resharding/status.ts';

/** By table. Of equals, the first. */
function newest(candidates: readonly TableLayout[]): Map<string, TableLayout> {
  const layouts = new Map<string, TableLayout>();
  for (const layout of candidates) {
    if (generationOf(layout) > generationOf(layouts.get(layout.name))) layouts.set(layout.name, layout);
  }
  return layouts;
}

/** What the Publisher has found out about the tables of one database, in one term as the leader. */
export class Findings {
  /** By unit: the layouts that it has on record. */
  readonly #records = new Map<string, readonly TableLayout[]>();
  /** By table: the newest of those. */
  resharded = new Map<string, TableLayout>();
  /** By the uid of a rule: the table without shards that it has found, if any. */
  readonly singles = new Map<string, TableLayout | undefined>();

  /** Whether the unit's records have been read. */
  isSurveyed(unit: string): boolean {
    return this.#records.has(unit);
  }

  /** Says whether that was news. */
  noteSurvey(unit: string, records: readonly TableLayout[]): boolean {
    if (isDeepStrictEqual(this.#records.get(unit), records)) return false;
    this.#records.set(unit, records);
    this.resharded = newest([...this.#records.values()].flat());
    return true;
  }

  /** A cut-over has recorded these, though the units may not be read again for a minute. */
  notePublished(layouts: readonly TableLayout[]): void {
    const resharded = layouts.filter(({ generation }) => generation !== undefined);
    if (resharded.length === 0) return;
    for (const [unit, records] of this.#records)
      this.#records.set(unit, [...newest([...resharded, ...records]).values()]);
    this.resharded = newest([...resharded, ...this.resharded.values()]);
  }
}

export interface LayoutSources {
  published: readonly TableLayout[];
  rules: readonly ShardingRule[];
  jobs: readonly Job[];
  findings: Findings;
  isSurveyed(name: string): boolean;
}

function withoutDropped(layout: TableLayout, dropped: ReadonlySet<string | undefined>): TableLayout {
  if (!layout.former?.some(({ job }) => dropped.has(job))) return layout;
  return { ...layout, former: layout.former.map((each) => (dropped.has(each.job) ? { ...each, nodes: [] } : each)) };
}

/** A rule remembers its live layout, so that losing the Topology cannot make an edit look like a new table. */
export function liveLayouts({ published, rules, jobs, findings, isSurveyed }: LayoutSources): TableLayout[] {
  const resharding = jobs.filter((job) => job.kind === 'ReshardingJob');
  const candidates = [
    ...published,
    ...rules.flatMap(({ status }) => status?.layout ?? []),
    ...resharding.filter((job) => !isFinished(job)).flatMap(({ status }) => switchedLayouts(status)),
    // The units of a layout that has been left may know only of the next, whose own units know more.
    ...[...findings.resharded.values()].filter((layout) => unitsOf(layout).every(isSurveyed)),
    ...rules.flatMap(({ metadata }) => findings.singles.get(metadata.uid ?? '') ?? []),
  ];
  const dropped = new Set(resharding.flatMap(({ status }) => (status?.oldTables === 'Dropped' ? [status.id] : [])));
  return [...newest(candidates).values()].map((layout) => withoutDropped(layout, dropped));
}
