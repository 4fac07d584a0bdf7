import type { Link, OpenLink, Rows } from '../links.ts';
import { Session } from './session.ts';

/** Unlike a job's session, a link is bound by foreign keys, and soon gives up on a lock. */
const SETTINGS = `SET foreign_key_checks = 1, innodb_lock_wait_timeout = 5, lock_wait_timeout = 5`;

export function askerOf(session: Session): Pick<Link, 'run'> {
  return {
    async run(statements): Promise<Rows> {
      const results: Rows[] = [];
      for (const statement of statements) results.push(await session.arrays(statement));
      return results.flat();
    },
  };
}

export const openLink: OpenLink = async (endpoint, options) => {
  const session = await Session.open(endpoint, options);
  await session.run(SETTINGS);
  return {
    get isOpen(): boolean {
      return session.isOpen;
    },
    run: askerOf(session).run,
    close: () => session.close(),
    cut: () => session.cut(),
  };
};
