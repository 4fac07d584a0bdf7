import { SqlError } from '../../errors.ts';
import type { User, View } from '../../node/view.ts';
import { authenticate, type Challenger } from '../../wire/mysql/authentication.ts';
import type { Hello } from '../../wire/mysql/handshake.ts';
import { charsetOf } from '../../wire/mysql/text.ts';
import type { Values } from '../settings.ts';
import type { Login } from '../state.ts';
import { checkValues } from './settings.ts';

/** MySQL 8's default, which MariaDB lacks. Each server's own default for the character set stands in for it. */
const UTF8MB4_0900_AI_CI = 255;

export function checkDatabase(view: View, user: User, database: string): void {
  if (!user.mayUse(database)) {
    const hint = "Add it to the user's databases in the authority rule.";
    throw new SqlError('42000', `Access denied for user '${user.name}' to database '${database}'`, { H: hint }, 1044);
  }
  if (!view.databases.has(database)) throw new SqlError('42000', `Unknown database '${database}'`, {}, 1049);
}

function charsetSettings(collation: number): Values {
  const charset = charsetOf(collation)?.replace('mb3', '');
  const settings = new Map(['client', 'results', 'connection'].map((use) => [`character_set_${use}`, `'${charset}'`]));
  checkValues(settings);
  return collation === UTF8MB4_0900_AI_CI ? settings : settings.set('collation_connection', String(collation));
}

/** Authenticates first, so that a stranger learns nothing of users or databases. */
export async function logInToMysql(
  challenger: Challenger,
  scramble: Buffer,
  hello: Omit<Hello, 'capabilities' | 'isExtended'>,
  view: View,
): Promise<Login> {
  const found = view.users.get(hello.user);
  await authenticate(challenger, scramble, hello, found?.password);
  const [user, { database }] = [found as User, hello];
  if (database !== undefined) checkDatabase(view, user, database);
  return { user, database, settings: charsetSettings(hello.collation), forwarded: false };
}
