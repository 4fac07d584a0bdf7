import { execFile, execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ADMIN, CACHE } from './mariadb-install.ts';

const BINARIES = process.env.RAL_TEST_MYSQL_BIN;
const SERVER = join(BINARIES ?? '', 'mysqld');

/** Set when an installed MySQL takes the place of MariaDB. */
const MYSQL_VERSION = BINARIES
  ? /Ver (\d+\.\d+\.\d+)/.exec(execFileSync(SERVER, ['--version'], { encoding: 'utf8' }))[1]
  : undefined;

export const isMysql = (atLeast = '8') => MYSQL_VERSION?.localeCompare(atLeast, 'en', { numeric: true }) >= 0;

/** Of two things that differ between MariaDB and MySQL, the one for the server under test. */
export const byFlavor = (mariadb, mysql) => (isMysql() ? mysql : mariadb);

export const SMALL_MYSQL = [
  '--no-defaults',
  '--loose-innodb-redo-log-capacity=32M',
  '--innodb-log-buffer-size=4M',
  '--innodb-doublewrite=OFF',
  '--loose-mysqlx=OFF',
  '--skip-name-resolve',
  ...(process.getuid?.() === 0 ? ['--user=root'] : []),
];

/** Built aside and renamed, so that test files which start together never see half of it. */
async function initialize(home: string) {
  await mkdir(CACHE, { recursive: true });
  const folder = await mkdtemp(`${home}.`);
  const account = `${ADMIN.user}@'127.0.0.1'`;
  const [script, data] = [join(folder, 'admin.sql'), join(folder, 'data')];
  try {
    await writeFile(
      script,
      `CREATE USER ${account} IDENTIFIED BY '${ADMIN.password}';\nGRANT ALL ON *.* TO ${account} WITH GRANT OPTION;\n`,
    );
    const options = ['--initialize-insecure', '--skip-log-bin', `--datadir=${data}`, `--init-file=${script}`];
    await promisify(execFile)(SERVER, [...SMALL_MYSQL, ...options]);
    // Each copy draws its own server_uuid.
    await rm(join(data, 'auto.cnf'));
    await rename(folder, home);
  } catch (error) {
    if (!existsSync(home)) throw error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

let initializing: Promise<void> | undefined;

/** The paths of MySQL's programs, and of a data directory to copy. */
export async function mysqlTools() {
  const home = join(CACHE, `mysql-${MYSQL_VERSION}-${process.platform}-${process.arch}-1`);
  initializing ??= existsSync(home) ? Promise.resolve() : initialize(home);
  await initializing;
  return {
    server: SERVER,
    client: join(BINARIES, 'mysql'),
    dump: join(BINARIES, 'mysqldump'),
    data: join(home, 'data'),
  };
}
