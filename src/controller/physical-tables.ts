// Two units may be one real database, and two logical databases may be on one unit. So tables are told by address.
import { writeUnitOf } from '../api/data-sources.ts';
import { StalledError } from '../api/errors.ts';
import type { ReadwriteGroup } from '../api/readwrite-splitting-rule.ts';
import type { Connection } from '../api/storage-unit.ts';
import { type DataNode, describeNode, type TableLayout, type Topology } from '../api/topology.ts';
import { addressOf } from '../store/endpoints.ts';

type Spec = Topology['spec'];

/** Equal for nodes that are one physical table. */
export type Locator = (node: DataNode) => string;

export function locatorFor(units: ReadonlyMap<string, Connection>, groups?: readonly ReadwriteGroup[]): Locator {
  return ({ unit, table }) => {
    const connection = units.get(writeUnitOf(groups, unit));
    return `${connection ? addressOf(connection) : unit}\0${table}`;
  };
}

export function locatorOf({ storageUnits, readwriteGroups }: Spec): Locator {
  return locatorFor(new Map(storageUnits.map(({ name, connection }) => [name, connection])), readwriteGroups);
}

/** A query would count each of that table's rows twice. */
export function refuseTwins({ name, nodes }: TableLayout, locate: Locator): void {
  const seen = new Map<string, DataNode>();
  for (const node of nodes) {
    const place = locate(node);
    const twin = seen.get(place);
    if (twin) {
      const cause = `${describeNode(twin)} and ${describeNode(node)} are one physical table, as their units are one database`;
      throw new StalledError('NodeInUse', `${cause}. Correct the units' addresses, or the placement of ${name}.`);
    }
    seen.set(place, node);
  }
}

/** A table of another logical database that has one of these nodes too. */
export interface Sharer {
  node: DataNode;
  database: string;
  table: string;
}

export function findSharer(own: Spec, nodes: readonly DataNode[], others: readonly Spec[]): Sharer | undefined {
  const locate = locatorOf(own);
  const byPlace = new Map(nodes.map((node) => [locate(node), node]));
  for (const other of others.filter(({ database }) => database !== own.database)) {
    const locateThere = locatorOf(other);
    for (const layout of other.tables) {
      const node = layout.nodes.map((each) => byPlace.get(locateThere(each))).find((found) => found !== undefined);
      if (node) return { node, database: other.database, table: layout.name };
    }
  }
  return undefined;
}
