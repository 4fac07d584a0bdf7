import { isDeepStrictEqual } from 'node:util';
import { type TableLayout, unitsOf } from '../../api/topology.ts';
import type { PlacementRecord } from '../../database/checkpoint.ts';
import type { Session } from '../../database/dialect.ts';
import type { Endpoint } from '../../database/endpoint.ts';
import { generationOf, retiredNodes } from '../../rules/generations.ts';
import { Connector } from '../connector.ts';
import { isSameLayout } from '../start.ts';
import type { Lookout } from './lookout.ts';
import type { ReshardingPlan, Side } from './plan.ts';

/** By logical table. A unit that an earlier job left still has that job's record. */
export async function newestPlacements(
  sessions: readonly Session[],
  database: string,
): Promise<Map<string, PlacementRecord>> {
  const records = await Promise.all(sessions.map((session) => session.dialect.readPlacements(session, database)));
  const oldestFirst = records.flat().sort((a, b) => a.revision - b.revision);
  return new Map(oldestFirst.map((record) => [record.layout.name, record]));
}

async function isInUse(sessions: readonly Session[], { nodes }: TableLayout): Promise<boolean> {
  for (const session of sessions) {
    const names = nodes.filter(({ unit }) => unit === session.unit).map(({ table }) => table);
    const fences = await session.dialect.readFences(session, await session.dialect.findTables(session, names));
    if (fences.some((fence) => fence !== 'standby')) return true;
  }
  return false;
}

/** The live side of a job that has no state, or no longer has one. */
export async function sideRecorded(sessions: readonly Session[], { database, tables }: ReshardingPlan): Promise<Side> {
  const placements = await newestPlacements(sessions, database);
  for (const { from, to } of tables) {
    const recorded = placements.get(to.name)?.layout;
    if (!recorded || isSameLayout(recorded, from)) continue;
    // A third layout is that of a later job, or of an earlier table with this name.
    if (isSameLayout(recorded, to) || !(await isInUse(sessions, from))) return 'new';
  }
  return 'old';
}

async function mayExist(sessions: readonly Session[], { nodes }: TableLayout): Promise<boolean> {
  for (const { unit, table } of nodes) {
    const session = sessions.find((candidate) => candidate.unit === unit);
    if (!session || (await session.dialect.findTables(session, [table])).length > 0) return true;
  }
  return false;
}

/** By logical table, the layout that its last cut-over made live, and whether its tables were not dropped since. */
export function readPlacements(
  endpoints: readonly Endpoint[],
  database: string,
  signal: AbortSignal,
): Promise<Map<string, { layout: TableLayout; present: boolean }>> {
  return Connector.forLooking(signal).during(async (connector) => {
    const sessions = await connector.openAll(endpoints);
    const placements = new Map<string, { layout: TableLayout; present: boolean }>();
    for (const [table, { layout }] of await newestPlacements(sessions, database)) {
      placements.set(table, { layout, present: await mayExist(sessions, layout) });
    }
    return placements;
  });
}

/** Brings the record up to date with a layout that has changed since its cut-over. Not while a job has the table. */
export async function recordLayout(lookout: Lookout, layout: TableLayout): Promise<void> {
  const { database, names } = lookout.sources;
  const sessionsTo = async (units: readonly string[]): Promise<Session[]> => [
    ...new Set(await Promise.all(units.map((unit) => lookout.session(unit)))),
  ];
  const own = await sessionsTo(unitsOf(layout));
  const isUpToDate = ({ layout: recorded }: PlacementRecord): boolean =>
    generationOf(recorded) > generationOf(layout) ||
    (generationOf(recorded) === generationOf(layout) &&
      isDeepStrictEqual(retiredNodes(recorded), retiredNodes(layout)));
  const known = (await newestPlacements(own, database)).get(layout.name);
  if (known && isUpToDate(known)) return;
  const records = new Map<Session, PlacementRecord | undefined>();
  for (const session of await sessionsTo(names)) {
    records.set(session, (await newestPlacements([session], database)).get(layout.name));
  }
  const revision = 1 + Math.max(0, ...[...records.values()].map((record) => record?.revision ?? 0));
  // Its own units go last, as they say whether anything is left to do.
  const others = [...records].filter(([session, record]) => record && !own.includes(session));
  for (const session of [...others.map(([other]) => other), ...own]) {
    await session.begin();
    await session.dialect.installCheckpoints(session);
    await session.dialect.recordPlacements(session, database, [{ layout, revision }]);
    await session.commit();
  }
}

/** The units that have a table of this name in any schema, in the order given. */
export function unitsHolding(endpoints: readonly Endpoint[], table: string, signal: AbortSignal): Promise<string[]> {
  return Connector.forLooking(signal).during(async (connector) => {
    const sessions = await connector.openAll(endpoints);
    const found = await Promise.all(sessions.map((session) => session.dialect.findTables(session, [table])));
    return sessions.filter((_, at) => found[at]?.length).map(({ unit }) => unit);
  });
}
