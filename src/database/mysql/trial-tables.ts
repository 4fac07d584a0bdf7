// A trial table outlives a connection that is cut. Its maker holds a lock of its name, so orphans can be told apart.
import { randomBytes } from 'node:crypto';
import type { Session } from './session.ts';
import { OWN_PREFIX, quoteName, quoteText } from './sql.ts';

const PREFIX = `${OWN_PREFIX}trial_`;

const drop = (session: Session, table: string): Promise<void> =>
  session.ddl(`DROP TABLE IF EXISTS ${quoteName(table)}`);

export async function dropOrphanedTrials(session: Session): Promise<void> {
  const orphans = await session.arrays(
    `SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE()
     AND LEFT(table_name, ${PREFIX.length}) = ${quoteText(PREFIX)} AND IS_FREE_LOCK(table_name)`,
  );
  for (const [table = ''] of orphans) await drop(session, table);
}

/** `create` makes a table of this name, which is dropped after `use`. */
export async function withTrialTable(
  session: Session,
  create: (table: string) => Promise<void>,
  use: (table: string) => Promise<void> | undefined,
): Promise<void> {
  await dropOrphanedTrials(session);
  const table = `${PREFIX}${randomBytes(4).toString('hex')}`;
  await session.run(`DO GET_LOCK(${quoteText(table)}, 0)`);
  await create(table);
  try {
    await use(table);
  } finally {
    await drop(session, table);
    await session.run(`DO RELEASE_LOCK(${quoteText(table)})`);
  }
}
