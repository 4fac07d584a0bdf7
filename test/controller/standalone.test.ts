import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { DirectoryStore } from '../../src/store/directory/directory-store.ts';
import { formatYaml } from '../../src/store/format-yaml.ts';
import { runRal, spawnRal } from '../support/cli.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { logicalDatabase, storageUnit } from '../support/resources.ts';

test('standalone applies a dropped file, logs a broken one, and restarts at once after SIGKILL', async () => {
  const folder = scratchFolder();
  const store = await DirectoryStore.open(folder);
  const start = () => spawnRal(['standalone', '--state-dir', folder, '--lease-duration', '600']);
  const first = start();
  writeFileSync(join(folder, 'shop.yaml'), formatYaml(logicalDatabase()));
  await reaches(store, 'LogicalDatabase', 'shop', /^Ready/);
  await first.stop('SIGKILL');

  writeFileSync(join(folder, 'broken.yaml'), 'kind: [');
  await store.create(logicalDatabase('other'));
  const second = start();
  await reaches(store, 'LogicalDatabase', 'other', /^Ready/);
  expect(await second.stop('SIGINT')).toBe(0);
  expect(second.logs.filter(({ level }) => level === 'warn')).toMatchObject([
    { message: expect.stringContaining('broken.yaml:') },
  ]);
  expect((await store.get('Lease', 'ral-operator-leader')).spec.holderIdentity).toBeUndefined();
});

test('a server that never answers does not hold up a shutdown', async () => {
  const silent = createServer((socket) => socket.on('error', () => {})).listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  const folder = scratchFolder();
  const store = await DirectoryStore.open(folder);
  const connection = { host: '127.0.0.1', port: silent.address().port, database: 'd', user: 'u' };
  await store.create(logicalDatabase());
  await store.create(storageUnit('ds_0', connection));
  const ral = spawnRal(['standalone', '--state-dir', folder]);
  await once(silent, 'connection');
  expect(await ral.stop()).toBe(0);
  // Had the probe been waited out, its failure would be on record.
  expect((await store.get('StorageUnit', 'shop.ds-0')).status).toEqual({ observedGeneration: -1 });
});

test.each([
  [['operator'], 'No cluster is configured'],
  [['operator', '--kubeconfig', 'no-such-file'], 'Cannot read the kubeconfig no-such-file'],
  [['standalone', '--state-dir', 'package.json'], 'Cannot use the state directory'],
])('%j fails with one line', async (args, message) => {
  const { code, stderr } = await runRal(args);
  expect([code, JSON.parse(stderr)]).toMatchObject([1, { level: 'error', message: expect.stringContaining(message) }]);
});

test("a failure on the proxy's thread is logged, stops the operator, and gives exit code 1", async () => {
  const taken = createServer().listen(0, '127.0.0.1');
  await once(taken, 'listening');
  onTestFinished(() => void taken.close());
  const ral = spawnRal(['standalone', '--state-dir', scratchFolder(), `--pg-port=${taken.address().port}`]);
  expect(await ral.ended).toBe(1);
  expect(ral.logs.filter(({ level }) => level !== 'info').map(({ message }) => message)).toEqual([
    expect.stringMatching(/^Cannot listen: .*EADDRINUSE.* Check --host and --pg-port\.$/),
  ]);
});

/** For --require: the proxy's thread dies at its first write to the store, and leaves a claim on the lock behind. */
const CRASH = `
  const fs = require('node:fs');
  const write = fs.writeFileSync;
  if (!require('node:worker_threads').isMainThread) {
    fs.writeFileSync = (path, ...rest) => {
      write(path, ...rest);
      if (!path.includes('locks')) return;
      write(path + '-left', '');
      process.nextTick(() => { throw new Error('crashed'); });
    };
    require('node:module').syncBuiltinESMExports();
  }`;

test("a crash of the proxy's thread ends the process, which frees the store's lock", async () => {
  const [folder, script] = [scratchFolder(), join(scratchFolder(), 'crash.cjs')];
  writeFileSync(script, CRASH);
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(script)}` };
  const { code, stderr } = await runRal(['standalone', '--state-dir', folder, '--pg-port=0'], { env });
  expect([code, stderr.trimEnd().split('\n').at(-1)]).toEqual([1, 'error: crashed']);
  await (await DirectoryStore.open(folder)).create(logicalDatabase());
});
