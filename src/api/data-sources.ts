// A data source is a read/write splitting group, or a storage unit that is in none.
import type { ReadwriteGroup } from './readwrite-splitting-rule.ts';
import type { TableLayout } from './topology.ts';

export interface DataSourceEntry {
  name: string;
  /** The storage unit that takes its writes. */
  writeUnit: string;
  group?: ReadwriteGroup;
}

/** The fields of a Topology's spec that decide its data sources. */
export interface SourceFields {
  storageUnits: readonly { name: string }[];
  readwriteGroups?: readonly ReadwriteGroup[];
  firstUnit?: string;
  tables?: readonly TableLayout[];
}

/** A database strategy computes the names of its units, so they must stay as the rule has them. */
export function computesUnitNames(layout: TableLayout): boolean {
  return layout.databaseStrategy?.algorithm !== undefined;
}

/**
 * In a stable order: that of `firstUnit`, then by the names of their write units. A group has its own name, unless a
 * database strategy knows it by that of its write unit. Take the layouts that go with these names from `servedTables`.
 */
export function dataSourcesOf(topology: SourceFields): DataSourceEntry[] {
  const { storageUnits, readwriteGroups = [], firstUnit, tables = [] } = topology;
  const members = new Set(readwriteGroups.flatMap(({ writeUnit, readUnits }) => [writeUnit, ...readUnits]));
  const computed = new Set(tables.filter(computesUnitNames).flatMap(({ nodes }) => nodes.map(({ unit }) => unit)));
  const sources: DataSourceEntry[] = [
    ...storageUnits.filter(({ name }) => !members.has(name)).map(({ name }) => ({ name, writeUnit: name })),
    ...readwriteGroups.map((group) => {
      const { name, writeUnit } = group;
      return { name: computed.has(writeUnit) ? writeUnit : name, writeUnit, group };
    }),
  ];
  const rank = ({ writeUnit }: DataSourceEntry): string => (writeUnit === firstUnit ? '' : writeUnit);
  return sources.sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
}

/** The storage unit behind a name in a layout or a job. */
export function writeUnitOf(groups: readonly ReadwriteGroup[] | undefined, name: string): string {
  return groups?.find((group) => group.name === name)?.writeUnit ?? name;
}

export function renameUnits(layout: TableLayout, rename: (unit: string) => string): TableLayout {
  return { ...layout, nodes: layout.nodes.map((node) => ({ ...node, unit: rename(node.unit) })) };
}

/** A rule may name a group or its write unit. In these layouts every node has the name that `dataSourcesOf` gives. */
export function servedTables(topology: SourceFields): TableLayout[] {
  const names = new Map<string, string>();
  for (const { name, writeUnit, group } of dataSourcesOf(topology)) {
    if (group) names.set(writeUnit, name).set(group.name, name);
  }
  return (topology.tables ?? []).map((layout) => renameUnits(layout, (unit) => names.get(unit) ?? unit));
}
