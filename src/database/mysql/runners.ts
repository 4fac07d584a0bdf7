import { ERRORS, failedWith } from './errors.ts';
import type { Session } from './session.ts';
import { quoteText } from './sql.ts';

/** A connection has no name that others can read, so it holds named locks that say whose it is. */
function badge(name: string, connection: string): string {
  return `CONCAT('ral:', LEFT(SHA2(CONCAT(HEX(DATABASE()), ${quoteText(name)}), 256), 32), ':', ${connection})`;
}

/** Takes a badge for the name itself, and one for each of its starts that ends a part. */
export function wearBadges(name: string): string {
  const starts = [...name.matchAll(/(?<=:)|(?=\+)|$/g)].map(({ index }) => name.slice(0, index));
  return `DO ${[`=${name}`, ...starts].map((text) => `GET_LOCK(${badge(text, 'CONNECTION_ID()')}, 0)`)}`;
}

const wears = (text: string, connection: string): string => `(IS_USED_LOCK(${badge(text, connection)}) IS NOT NULL)`;

export function isOfThisRun({ name }: Session, connection: string): string {
  return wears(name, connection);
}

export async function evictOtherRunners(session: Session, namePrefix: string): Promise<void> {
  const others = await session.arrays(
    `SELECT id FROM information_schema.processlist WHERE ${wears(namePrefix, 'id')} AND NOT ${wears(`=${session.name}`, 'id')}`,
  );
  for (const [id] of others) {
    await session.run(`KILL ${id}`).catch((error: unknown) => {
      if (!failedWith(error, ERRORS.unknownThread)) throw error;
    });
  }
}
