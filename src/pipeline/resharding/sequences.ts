import { type Counter, firstFrom } from '../../database/definition.ts';
import type { Session } from '../../database/dialect.ts';
import type { Side } from './plan.ts';
import { inUnit, type Surveyed } from './survey.ts';

interface Reading {
  table: Surveyed;
  counter: Counter;
  /** The same for a column's sequence in every table of a move. */
  family: string;
}

async function readIn(session: Session, tables: readonly Surveyed[]): Promise<Reading[]> {
  const own = inUnit(tables, session.unit);
  const counters = await session.dialect.readCounters(
    session,
    own.map((table) => ({ name: table, blueprint: table.blueprint })),
  );
  return own.flatMap((table, at) =>
    (counters[at] ?? []).map((counter, position, all) => {
      const earlier = all.slice(0, position).filter(({ column }) => column === counter.column);
      return { table, counter, family: `${table.move} ${earlier.length} ${counter.column}` };
    }),
  );
}

/**
 * By unit, where the standby side's sequences must go to be past all that the fenced live side has handed out. Each
 * keeps its own share of the values and never goes back, so it can be done any number of times and either way.
 */
export async function overtakingCounters(
  sessions: readonly Session[],
  tables: readonly Surveyed[],
  live: Side,
): Promise<Map<string, Counter[]>> {
  const readings = (await Promise.all(sessions.map((session) => readIn(session, tables)))).flat();
  const furthest = new Map<string, bigint>();
  for (const { family, counter } of readings.filter(({ table }) => table.side === live)) {
    const known = furthest.get(family) ?? counter.next;
    furthest.set(family, (counter.next - known) * counter.increment > 0n ? counter.next : known);
  }
  const moved = new Map<string, Counter[]>();
  for (const { table, family, counter } of readings.filter((reading) => reading.table.side !== live)) {
    const next = firstFrom(furthest.get(family) ?? counter.next, counter.next, counter.increment);
    const { unit } = table.node;
    if (next !== counter.next) moved.set(unit, [...(moved.get(unit) ?? []), { ...counter, next }]);
  }
  return moved;
}
