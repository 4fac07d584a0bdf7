// A table has at most one counter, and it counts in ones. The proxy hands out the ids of sharded tables from the highest.
import type { Counter, SequenceValue } from '../definition.ts';
import type { Table, TableName } from '../table.ts';
import { serverError } from './errors.ts';
import type { Session } from './session.ts';
import { HARMLESS, quoteName } from './sql.ts';
import { readTableTexts } from './table-text.ts';

export async function readCounters(
  session: Session,
  tables: readonly { name: Pick<TableName, 'table'> }[],
): Promise<Counter[][]> {
  const names = tables.map(({ name }) => name);
  return (await readTableTexts(session, names)).map((text, at) =>
    text?.autoIncrement ? [{ ...text.autoIncrement, increment: 1n, name: names[at]?.table as string }] : [],
  );
}

export async function readSequenceValues(session: Session, name: Table): Promise<SequenceValue[]> {
  return (await readCounters(session, [{ name }])).flat();
}

async function raise(session: Session, counters: readonly Counter[]): Promise<void> {
  const found = await readCounters(
    session,
    counters.map(({ name }) => ({ name: { table: name } })),
  );
  for (const [at, { name, column, next }] of counters.entries()) {
    if (!found[at]?.some((own) => own.column === column && own.next < next)) continue;
    await session.ddl(`${HARMLESS} ALTER TABLE ${quoteName(name)} AUTO_INCREMENT = ${next}`);
  }
}

export function continueSequences(session: Session, { table }: Table, values: readonly SequenceValue[]): Promise<void> {
  return raise(
    session,
    values.map((value) => ({ ...value, name: table })),
  );
}

/**
 * Writers are waiting, and ALTER TABLE would wait in turn for every reader, such as a check. A row that is inserted
 * and taken back moves the counter too, unless a constraint refuses it. Outside a transaction the first rollback
 * fails, and nothing is inserted.
 */
export async function setCounters(session: Session, counters: readonly Counter[]): Promise<void> {
  const inserts = counters.map(
    ({ name, column, next }) => `INSERT IGNORE INTO ${quoteName(name)} (${quoteName(column)}) VALUES (${next - 1n})`,
  );
  await session
    .run(['SAVEPOINT counters', ...inserts].map((statement) => `${statement}; ROLLBACK TO counters`).join('; '))
    .catch((error: unknown) => {
      if (!serverError(error)) throw error;
    });
  await raise(session, counters);
}
