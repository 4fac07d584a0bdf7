import type { OpenLink, Rows } from '../links.ts';
import { Session } from './session.ts';

/** Unlike a job's session, a link is bound by fences and foreign keys, and soon gives up on a lock. */
const SETTINGS = `SET @ral_operator_job = NULL, foreign_key_checks = 1, innodb_lock_wait_timeout = 5, lock_wait_timeout = 5`;

export const openLink: OpenLink = async (endpoint, options) => {
  const session = await Session.open(endpoint, options);
  await session.run(SETTINGS);
  return {
    get isOpen(): boolean {
      return session.isOpen;
    },
    async run(statements): Promise<Rows> {
      const results: Rows[] = [];
      for (const statement of statements) results.push(await session.arrays(statement));
      return results.flat();
    },
    close: () => session.close(),
    cut: () => session.cut(),
  };
};
