// Several parties remember where a table is. Generations only rise, so the highest is right.
import { isDeepStrictEqual } from 'node:util';
import { isFinished, type Job, tablesOfJob } from '../../api/jobs.ts';
import type { ShardingRule } from '../../api/sharding-rule.ts';
import { type TableLayout, unitsOf } from '../../api/topology.ts';
import { generationOf, hidesNamesake, withAbandoned } from '../../rules/generations.ts';
import { abandonedChanges, switchedLayouts } from '../jobs/resharding/status.ts';
import { hasBegun } from '../pass.ts';
import { versionOf } from './freshness.ts';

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
  /** By version of a new rule: the layout that its table was found in, if that is news. */
  readonly #found = new Map<string, TableLayout | undefined>();

  hasLookedFor(rule: ShardingRule): boolean {
    return this.#found.has(versionOf(rule));
  }

  foundFor(rule: ShardingRule): TableLayout | undefined {
    return this.#found.get(versionOf(rule));
  }

  noteFound(rule: ShardingRule, layout: TableLayout | undefined): void {
    this.#found.set(versionOf(rule), layout);
  }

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

export function withoutDropped(layout: TableLayout, dropped: ReadonlySet<string | undefined>): TableLayout {
  if (!layout.former?.some(({ job }) => dropped.has(job))) return layout;
  return { ...layout, former: layout.former.map((each) => (dropped.has(each.job) ? { ...each, nodes: [] } : each)) };
}

/** A rule remembers its live layout, so that losing the Topology cannot make an edit look like a new table. */
export function liveLayouts({ published, rules, jobs, findings, isSurveyed }: LayoutSources): TableLayout[] {
  const resharding = jobs.filter((job) => job.kind === 'ReshardingJob');
  const known = [
    ...published,
    ...rules.flatMap(({ status }) => status?.layout ?? []),
    ...resharding.filter((job) => !isFinished(job)).flatMap(({ status }) => switchedLayouts(status)),
    ...rules.flatMap((rule) => findings.foundFor(rule) ?? []),
  ];
  // A record outlives its table, so a new rule or job has to look first.
  const seen = new Set([
    ...known.map(({ name }) => name),
    ...rules.filter((rule) => findings.hasLookedFor(rule)).map(({ spec }) => spec.table),
    ...jobs.filter(hasBegun).flatMap(tablesOfJob),
  ]);
  // The units of a layout that has been left may know only of the next, whose own units know more.
  const records = [...findings.resharded.values()].filter(
    (layout) => unitsOf(layout).every(isSurveyed) && (seen.has(layout.name) || hidesNamesake(layout)),
  );
  const layouts = newest([...known, ...records]);
  for (const { from, to } of resharding.flatMap(abandonedChanges)) {
    const live = layouts.get(from.name);
    if (live && generationOf(live) === generationOf(from)) layouts.set(from.name, withAbandoned(live, to));
  }
  const dropped = new Set(resharding.flatMap(({ status }) => (status?.oldTables === 'Dropped' ? [status.id] : [])));
  return [...layouts.values()].map((layout) => withoutDropped(layout, dropped));
}
