// Where the rows of a table are when its rule is new, which need not be where the rule says.
import { StalledError } from '../../api/errors.ts';
import { describeNode, type TableLayout, unitsOf } from '../../api/topology.ts';
import type { PlacementRecord } from '../../database/checkpoint.ts';
import { inPlaceOf, placesAlike } from '../../rules/generations.ts';
import { holdingRows, type Lookout, type Sighting } from './lookout.ts';

export interface Newcomer {
  wanted: TableLayout;
  /** What the units have on record for the table. */
  recorded: TableLayout | undefined;
  /** Its owner expects the rows to be moved. */
  mayReshard: boolean;
  /** The ids of the jobs that wait to move them. */
  jobs: readonly string[];
}

const inUse = (tables: readonly Sighting[]): Sighting[] => tables.filter(({ isOnStandby }) => !isOnStandby);

/** Reads of such tables would be stale, and writes refused. */
export function refuseRetired(tables: readonly Sighting[]): void {
  const retired = tables.find(({ isOnStandby }) => isOnStandby);
  if (!retired) return;
  throw new StalledError(
    'TablesRetired',
    `This rule names ${describeNode(retired.node)}, which a resharding has retired. Run DROP RESHARDING OLD TABLES ` +
      'for that job, or drop its old tables in their databases. If the table lives on, give it its present rule.',
  );
}

/** An imported configuration may have another name than the database that resharded its tables. */
async function reshardedElsewhere(lookout: Lookout, wanted: TableLayout): Promise<TableLayout | undefined> {
  const records: PlacementRecord[] = [];
  for (const unit of unitsOf(wanted)) {
    const session = await lookout.session(unit);
    records.push(...(await session.dialect.readPlacements(session, undefined)));
  }
  for (const { layout } of records.sort((a, b) => b.revision - a.revision)) {
    const isAlike = layout.name === wanted.name && placesAlike(layout, wanted);
    if (isAlike && inUse(await lookout.find(layout.nodes)).length > 0) return layout;
  }
  return undefined;
}

/** Whether the tables that exist were made for this layout, and are not just a single table that it happens to list. */
async function areShards({ wanted, mayReshard }: Newcomer, tables: Sighting[], single: Sighting): Promise<boolean> {
  if (wanted.type === 'Broadcast') {
    const unitsIn = (some: Sighting[]): number => new Set(some.map(({ node }) => node.unit)).size;
    const copies = unitsIn(await holdingRows(tables));
    return unitsIn(tables) === wanted.nodes.length && (copies === 0 || copies === wanted.nodes.length);
  }
  const others = tables.filter(({ session, table }) => session !== single.session || table !== single.table);
  if (others.length === 0) return tables.length > 0 && wanted.nodes.length === 1;
  return !mayReshard || others.length === tables.length || (await holdingRows(others)).length > 0;
}

/** A job for a new table may have the id of one that moved the dropped table, and must not pass for finished. */
function forgetting(jobs: readonly string[], dropped: TableLayout): TableLayout {
  const former = dropped.former?.map(({ job, ...rest }) =>
    job === undefined || jobs.includes(job) ? { ...rest, abandoned: true } : { ...rest, job },
  );
  return { ...dropped, former };
}

/** The layout that the table has now. Undefined if that is the recorded one, or else the one that is wanted. */
export async function findPresentLayout(lookout: Lookout, newcomer: Newcomer): Promise<TableLayout | undefined> {
  const { wanted, recorded } = newcomer;
  const { name } = wanted;
  if (recorded && (await lookout.find(recorded.nodes)).length > 0) return undefined;
  const imported = wanted.type === 'Sharded' && !recorded ? await reshardedElsewhere(lookout, wanted) : undefined;
  if (imported) return imported;
  const tables = await lookout.find(wanted.nodes);
  if (!recorded) refuseRetired(tables);
  if (inUse(tables).some(({ table }) => table !== name)) return undefined;
  const [single] = inUse(await lookout.find(lookout.sources.names.map((unit) => ({ unit, table: name }))));
  if (!single || (await areShards(newcomer, inUse(tables), single))) return undefined;
  const layout: TableLayout = { name, type: 'Single', nodes: [single.node] };
  return recorded ? inPlaceOf(forgetting(newcomer.jobs, recorded), layout) : layout;
}
