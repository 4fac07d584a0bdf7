import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const run = promisify(execFile);

const PACKAGES = ['mariadb-server-core', 'mariadb-client-core', 'mariadb-client', 'sysbench'];
const PROGRAMS = ['mariadbd', 'mariadb-install-db', 'mariadb', 'mariadb-dump', 'sysbench'] as const;
export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'ral-operator');
/** The number changes with the layout of the folder or with the data directory in it. */
const HOME = join(CACHE, `mariadb-${process.platform}-${process.arch}-1`);

export const ADMIN = { user: 'ral', password: 'ral-test-password' };

export const SMALL_SERVER = [
  '--innodb-log-file-size=16M',
  '--innodb-log-buffer-size=4M',
  '--key-buffer-size=1M',
  '--aria-pagecache-buffer-size=8M',
  '--skip-name-resolve',
  ...(process.getuid?.() === 0 ? ['--user=root'] : []),
];

/** Unpacks the packages, and what this machine lacks of their dependencies. The system stays as it is. */
async function unpack(folder: string) {
  const apt = join(folder, 'apt');
  await mkdir(join(apt, 'lists', 'partial'), { recursive: true });
  const download = async (options: string[]) => {
    const aptGet = (...args) =>
      run('apt-get', [...options, ...args], { cwd: apt, env: { ...process.env, LC_ALL: 'C' } });
    if (options.length > 0) await aptGet('update');
    const { stdout } = await aptGet('install', '--simulate', '--no-install-recommends', ...PACKAGES);
    const missing = [...stdout.matchAll(/^Inst (\S+)/gm)].map(([, name]) => name);
    await aptGet('download', ...new Set([...PACKAGES, ...missing]));
  };
  // The machine's package lists may be empty or stale, and only root could refresh them.
  await download([]).catch(() => download(['-o', `Dir::State::Lists=${apt}/lists`, '-o', `Dir::Cache=${apt}`]));
  for (const file of await readdir(apt)) {
    if (file.endsWith('.deb')) await run('dpkg', ['-x', join(apt, file), join(folder, 'root')]);
  }
  await rm(apt, { recursive: true });
}

/** Runs the unpacked program, or else the machine's own. */
const launcher = (program: string) => `#!/bin/sh
root="$(cd "$(dirname "$0")/../root" && pwd)"
for folder in "$root"/lib/*-linux-* "$root"/usr/lib/*-linux-*; do
  export LD_LIBRARY_PATH="$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
export LUA_PATH="$root/usr/share/sysbench/?.lua;;" PATH="$root/usr/sbin:$root/usr/bin:$PATH:/usr/sbin"
${program.startsWith('mariadb') ? 'set -- --no-defaults "$@"' : 'cd "$root/usr/share/sysbench" 2>/dev/null'}
exec ${program} "$@"
`;

async function initialize(folder: string) {
  const base = join(folder, 'root', 'usr');
  const account = `${ADMIN.user}@'127.0.0.1'`;
  await writeFile(
    join(folder, 'admin.sql'),
    `FLUSH PRIVILEGES;\nCREATE USER ${account} IDENTIFIED BY '${ADMIN.password}';\nGRANT ALL ON *.* TO ${account} WITH GRANT OPTION;\n`,
  );
  await run(join(folder, 'bin', 'mariadb-install-db'), [
    ...(existsSync(base) ? [`--basedir=${base}`] : []),
    `--datadir=${join(folder, 'data')}`,
    `--extra-file=${join(folder, 'admin.sql')}`,
    '--skip-test-db',
    ...SMALL_SERVER,
  ]);
}

/** Built aside and renamed, so that test files which start together never see half of it. */
async function install() {
  await mkdir(CACHE, { recursive: true });
  const folder = await mkdtemp(`${HOME}.`);
  let unpacking = '';
  try {
    for (const name of ['root', 'bin']) await mkdir(join(folder, name));
    await unpack(folder).catch((error) => {
      unpacking = `\n${error.message}`;
    });
    for (const name of PROGRAMS) await writeFile(join(folder, 'bin', name), launcher(name), { mode: 0o755 });
    await initialize(folder);
    await run(join(folder, 'bin', 'sysbench'), ['--version']);
    await rename(folder, HOME);
  } catch (error) {
    if (existsSync(HOME)) return;
    const remedy = 'Install mariadb-server, mariadb-client and sysbench, and put them on the PATH.';
    throw new Error(`The tests could not obtain MariaDB. ${remedy}${unpacking}\n${error.message}`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

let installing: Promise<void> | undefined;

/** The paths of the programs, none of which reads an option file, and of a data directory to copy. */
export async function mariadbTools() {
  installing ??= existsSync(HOME) ? Promise.resolve() : install();
  await installing;
  const [server, , client, dump, sysbench] = PROGRAMS.map((name) => join(HOME, 'bin', name));
  const base = join(HOME, 'root', 'usr');
  return { server, client, dump, sysbench, data: join(HOME, 'data'), base: existsSync(base) ? base : undefined };
}
