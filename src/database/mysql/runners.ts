import { ERRORS, failedWith } from './errors.ts';
import type { Session } from './session.ts';
import { quoteText } from './sql.ts';

/** A connection has no name that others can read, so it holds named locks that say whose it is. */
function badge(name: string, connection: string): string {
  return `CONCAT('ral:', LEFT(SHA2(CONCAT(HEX(DATABASE()), ${quoteText(name)}), 256), 32), ':', ${connection})`;
}

/** Takes a badge for the name, and for each scope that it starts with. */
export function wearBadges(name: string): string {
  const scopes = name.split(':').map((_, last, parts) => parts.slice(0, last + 1).join(':'));
  return `DO ${scopes.map((scope) => `GET_LOCK(${badge(scope, 'CONNECTION_ID()')}, 0)`).join(', ')}`;
}

/** Ends the sessions of earlier runs in this scope, so that a frozen one cannot keep its locks. */
export async function evictOtherRunners(session: Session, scope: string): Promise<void> {
  const others = await session.arrays(
    `SELECT id FROM information_schema.processlist
     WHERE IS_USED_LOCK(${badge(`ral:${scope}`, 'id')}) AND IS_USED_LOCK(${badge(session.name, 'id')}) IS NULL`,
  );
  for (const [id] of others) {
    await session.run(`KILL ${id}`).catch((error: unknown) => {
      if (!failedWith(error, ERRORS.unknownThread)) throw error;
    });
  }
}
