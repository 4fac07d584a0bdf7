import { type Counter, firstFrom, type SequenceShare, type SequenceValue } from '../definition.ts';
import type { Table } from '../table.ts';
import { readSequences, type Sequence } from './definition.ts';
import type { Session } from './session.ts';

async function countersOf(session: Session, sequences: readonly Sequence[]): Promise<Counter[]> {
  if (sequences.length === 0) return [];
  const selects = sequences.map(
    ({ name }, position) =>
      `SELECT ${position}, last_value::numeric + is_called::int * seqincrement, seqincrement
       FROM ${name} AS s JOIN pg_sequence ON seqrelid = s.tableoid`,
  );
  const rows = await session.arrays(`${selects.join(' UNION ALL ')} ORDER BY 1`);
  return sequences.map(({ name, column }, position) => {
    const [, next, increment] = rows[position] as [string, string, string];
    return { name, column, next: BigInt(next), increment: BigInt(increment) };
  });
}

export async function readCounters(
  session: Session,
  tables: readonly { blueprint: { sequences: readonly Sequence[] } }[],
): Promise<Counter[][]> {
  const all = await countersOf(
    session,
    tables.flatMap(({ blueprint }) => blueprint.sequences),
  );
  return tables.map(({ blueprint }) => all.splice(0, blueprint.sequences.length));
}

/** A value past the end leaves the sequence used up, as the one that it follows is. */
export function setCounters(session: Session, counters: readonly Counter[]): Promise<void> {
  return session.run(
    `SELECT setval(seqrelid, greatest(least(next, seqmax), seqmin)::bigint, next NOT BETWEEN seqmin AND seqmax)
     FROM unnest($1::regclass[], $2::numeric[]) AS counter (name, next) JOIN pg_sequence ON seqrelid = name`,
    [counters.map(({ name }) => name), counters.map(({ next }) => String(next))],
  );
}

export async function readSequenceValues(session: Session, table: Table): Promise<Counter[]> {
  return countersOf(session, await readSequences(session, table));
}

export async function continueSequences(
  session: Session,
  table: Table,
  values: readonly SequenceValue[],
  { position, count }: SequenceShare,
): Promise<void> {
  const unused = [...values];
  for (const own of await readSequenceValues(session, table)) {
    const found = unused.findIndex(({ column }) => column === own.column);
    const [source] = found < 0 ? [] : unused.splice(found, 1);
    if (!source) continue;
    const stride = source.increment * BigInt(count);
    const first = source.next + source.increment * BigInt(position);
    if (count > 1) await session.run(`ALTER SEQUENCE ${own.name} INCREMENT ${stride}`);
    await setCounters(session, [{ ...own, next: firstFrom(own.next, first, stride) }]);
  }
}
