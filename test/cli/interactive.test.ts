import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runRal, spawnRal } from '../support/cli.ts';
import { scratchFolder } from '../support/operator.ts';
import { condition, EXAMPLE, installation, JOB } from './support.ts';

/** Runs ral on a terminal of its own, which script(1) of util-linux provides. */
function onTerminal(args, env = {}) {
  const command = `stty cols 200 rows 40; exec "${process.execPath}" dist/ral.js ${args}`;
  const child = spawn('script', ['-qec', command, '/dev/null'], { env: { ...process.env, TERM: 'xterm', ...env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  let screen = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    screen += text;
  });
  const type = async (keys, answer) => {
    if (keys) screen = '';
    child.stdin.write(keys);
    await expect.poll(() => stripVTControlCharacters(screen), { timeout: 30_000 }).toMatch(answer);
  };
  return { type, ended: once(child, 'close').then(([code]) => code) };
}

describe('ral shell', () => {
  test.runIf(process.platform === 'linux')('completes, takes several lines and remembers no password', async () => {
    const { directory } = await installation();
    const state = scratchFolder();
    const { type, ended } = onTerminal(`shell --state-dir ${directory}`, { XDG_STATE_HOME: state });
    await type('', /ral=> $/);
    await type('help\r', /To look around.*ral=> $/s);
    await type('USE sh\t', /op $/);
    await type(';\r', /shop=> $/);
    await type('SHOW SHARDING -- which?\r', /shop-> $/);
    await type('TABLE NODES;\r', /t_order_3.*shop=> $/s);
    await type('\x1b[A', /SHOW SHARDING TABLE NODES;$/);
    await type('\x03', /\^C.*shop=> $/s);
    await type("REGISTER STORAGE UNIT a (HOST='h', PORT=1, DB='d', USER='u', PASSWORD='hunter;\r", /shop-> $/);
    await type("2');\r", /shop.a created.*shop=> $/s);
    await type("ALTER STORAGE UNIT a (HOST='h', PORT=1, DB='d', USER='u', PASSWORD='hunter3');\r", /configured.*=> $/s);
    await type("ALTER STORAGE UNIT a (HOST='h', PORT=1, DB='d', USER='u', 'hunter4');\r", /error: .*=> $/s);
    await type('exit\r', /exit/);
    expect(await ended).toBe(0);
    const history = join(state, 'ral-operator/history');
    expect(readFileSync(history, 'utf8')).toBe('USE shop ;\nSHOW SHARDING TABLE NODES;\n');
    expect(statSync(history).mode & 0o777).toBe(0o600);
  });

  test('from a pipe, runs a last statement without a semicolon, and stops at an error', async () => {
    const { directory, spec } = await installation();
    const shell = (input) => runRal(['shell', '--state-dir', directory], { input });
    expect(await shell('USE shop;\nSHOW SHARDING\nTABLE NODES')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('t_order_3'),
    });
    expect(await shell(`CHECK MIGRATION typo;\nCOMMIT MIGRATION ${JOB};\n`)).toMatchObject({ code: 1 });
    expect((await spec('MigrationJob', JOB)).goal).toBe('Synced');
    expect((await shell('USE shop;\n\n-- why\nSHOW\n  NOTHING;')).stderr).toMatch(/^<input>:5:3: error/);
  });
});

describe('ral watch', () => {
  const progress = { rowsCopied: 1500, rowsEstimated: 3000, percent: 50, chunksCopied: 1, changesApplied: 0 };
  const status = (type) => ({
    phase: 'Copying',
    progress,
    conditions: [condition('Ready', 'False', 1, 'Disk full.'), condition(type, 'True', 1)],
  });

  test('prints a line for each change of a job, and fails once it stalls', async () => {
    const { directory, setStatus } = await installation();
    await setStatus('MigrationJob', JOB, status('Reconciling'));
    const watch = spawnRal(['watch', '--state-dir', directory, `migrationjob/${JOB}`]);
    await expect.poll(() => watch.stdout).toMatch(/^shop.t-order.legacy █{12}░{12} 50% Copying: 1,500 rows/);
    await setStatus('MigrationJob', JOB, status('Stalled'));
    expect(await watch.result()).toMatchObject({ code: 1, stderr: 'error: Disk full.\n' });
  });

  test.runIf(process.platform === 'linux')('draws every job on a terminal until interrupted', async () => {
    const { directory, setStatus, run } = await installation();
    await setStatus('MigrationJob', JOB, status('Reconciling'));
    const { type, ended } = onTerminal(`watch --state-dir ${directory}`);
    await type('', /50% Copying/);
    await run(`CHECK MIGRATION ${JOB}`);
    await type('', /check-1 ░+ 0% Pending/);
    await type('\x03', /\^C/);
    expect(await ended).toBe(0);
  });
});

describe('the command line', () => {
  test('a dry run shows the difference, and no password', async () => {
    const { directory } = await installation();
    const statement =
      "USE shop; ALTER STORAGE UNIT ds_0 (HOST='127.0.0.1', PORT=6432, DB='shop_0', USER='ral', PASSWORD='hunter2')";
    const dryRun = (...flags) => runRal(['--state-dir', directory, statement, '--dry-run', ...flags]);
    expect((await dryRun()).stdout).toBe(`secret/shop.ds-0.password created (dry run)
storageunit/shop.ds-0 configured (dry run)
  - spec.connection.port: 5432
  + spec.connection.port: 6432
  - spec.connection.passwordSecretRef.name: "shop-postgres"
  + spec.connection.passwordSecretRef.name: "shop.ds-0.password"
`);
    expect(JSON.parse((await dryRun('-ojson', '--dry-run=server')).stdout)[1].differences[0]).toEqual({
      path: ['spec', 'connection', 'port'],
      before: 5432,
      after: 6432,
    });
  });

  test('--reverse reads a state directory or a pipe', async () => {
    const { directory } = await installation();
    const manifests = (await runRal(['translate'], { input: EXAMPLE })).stdout;
    const piped = await runRal(['translate', '--reverse'], { input: manifests });
    const stored = await runRal(['translate', '--reverse', '--state-dir', directory]);
    expect([piped.stderr, stored.stderr]).toEqual(['', '']);
    expect((await runRal(['translate'], { input: piped.stdout })).stdout).toBe(manifests);
    expect(stored.stdout.split('\n').sort()).toEqual(piped.stdout.split('\n').sort());
  });

  test.each([[['SHOW MIGRATION LIST']], [['--dry-run', 'CREATE DATABASE a']], [['watch']]])(
    '%j makes no mistyped state directory',
    async (args) => {
      const typo = join(scratchFolder(), 'staet');
      expect(await runRal(['--state-dir', typo, ...args])).toEqual({
        code: 3,
        stdout: '',
        stderr: `error: There is no state directory ${typo}. Check the path, or create it.\n`,
      });
      expect(existsSync(typo)).toBe(false);
    },
  );

  test.each([
    [['exec', 'm.ral'], /Run it with -f m.ral/],
    [['tranlate'], /Did you mean translate/],
    [['translate', '-n', 'shop', 'm.ral'], /Only --reverse/],
    [['--as-group', 'dba', 'SHOW MIGRATION LIST'], /--as\./],
    [['SHOW', 'MIGRATION', 'LIST'], /A statement goes in quotes/],
    [['--frobnicate'], /unknown option/],
  ])('%j gets a remedy', async (args, remedy) => {
    expect(await runRal(args)).toMatchObject({ code: 2, stderr: expect.stringMatching(remedy) });
  });
});
