import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { freePort } from '../../src/database/postgres/embedded.ts';
import { JOB } from '../jobs/shop.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { scratchFolder } from '../support/operator.ts';
import { kubectlWithPlugin } from './plugin.ts';

const cluster = useControlPlane({ crds: false });

const kubectlWith = (kubeconfig) => kubectlWithPlugin(kubeconfig, scratchFolder());

const oneLine = (code, pattern) => ({
  code,
  stdout: '',
  stderr: expect.stringMatching(new RegExp(`^.*error: .*${pattern}.*\\n$`)),
});

test('without a cluster or its CRDs, the remedy is one line', async () => {
  const port = await freePort();
  const away = kubectlWith(cluster.writeKubeconfig({ token: 'none', port }));
  expect(await away('ral', '--context', 'any', 'version')).toEqual({
    code: 0,
    stdout: `${manifest.version}\n`,
    stderr: '',
  });
  expect((await away('ral', '--help')).stdout).toMatch(/^Usage: kubectl ral /);
  expect(await away('ral', 'SHOW MIGRATION LIST')).toEqual(oneLine(3, 'Check that the cluster is running'));
  expect((await away('__complete', 'ral', 'watch', '')).stdout).toBe(':4\n');

  const bare = kubectlWith(cluster.writeKubeconfig({ token: cluster.adminToken }));
  for (const command of ['SHOW MIGRATION LIST', 'watch', 'shell']) {
    expect(await bare('ral', command)).toEqual(oneLine(3, 'Install the CRDs'));
  }
});

test("kubectl ral works with the caller's own rights", { timeout: 180_000 }, async () => {
  await cluster.kubectl(['apply', '-f', 'crds/']);
  await cluster.kubectl(['wait', '--for=condition=Established', 'crd', '--all']);
  const { name, kubectl, kubeconfig } = await cluster.namespace();
  const admin = kubectlWith(kubeconfig);
  const rules = [{ apiGroups: ['ral-operator.io'], resources: ['*'], verbs: ['get', 'list', 'watch'] }];
  const role = { apiVersion: 'rbac.authorization.k8s.io/v1', kind: 'Role', metadata: { name: 'viewer' }, rules };
  await kubectl(['create', '-f', '-'], { input: JSON.stringify(role) });
  await kubectl(['create', 'serviceaccount', 'viewer']);
  await kubectl(['create', 'rolebinding', 'viewer', '--role=viewer', `--serviceaccount=${name}:viewer`, '--group=dba']);
  const viewer = kubectlWith(cluster.writeKubeconfig({ token: (await kubectl(['create', 'token', 'viewer'])).trim() }));

  // No operator runs, so the wait watches every kind of the script until its time is up.
  const waited = await admin('ral', '-f', 'test/fixtures/ral/shop.ral', '--timeout=2s');
  expect(waited).toMatchObject({ code: 4, stderr: expect.not.stringContaining('MaxListeners') });

  expect((await viewer('ral', '-n', name, 'SHOW MIGRATION LIST')).stdout).toMatch(/^id +\| tables.*\nj0101\w+ \| /s);
  expect(await admin('ral', '-n', 'typo', 'SHOW MIGRATION LIST')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Nothing is set up in the namespace typo'),
  });
  const shows = `SHOW STORAGE UNITS; SHOW MIGRATION SOURCE STORAGE UNITS; SHOW SHARDING TABLE RULES; SHOW AUTHORITY RULE;
    SHOW MIGRATION STATUS ${JOB}; SHOW COMPUTE NODES; SHOW DIST VARIABLES; SHOW READWRITE_SPLITTING RULES`;
  expect(await viewer('ral', `-n${name}`, 'exec', '--database=shop', shows)).toMatchObject({ code: 0, stderr: '' });
  const reversed = await viewer('ral', '-n', name, 'translate', '--reverse');
  expect(reversed).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringContaining("SECRET('shop.ds-1.password'"),
  });

  const stop = `STOP MIGRATION ${JOB}`;
  expect(await viewer('ral', stop, '-n', name)).toEqual(oneLine(1, 'allows update on migrationjobs'));
  expect(await admin('ral', '--as=someone', '--as-group=dba', stop)).toEqual(oneLine(1, '"someone" cannot update'));
  expect(await viewer('ral', '--as=someone', stop)).toEqual(oneLine(1, 'Leave out --as'));
  expect(await viewer('ral', 'watch')).toEqual(oneLine(1, 'Role in the namespace default'));
  expect(await admin('ral', 'watch', 'nonsuch')).toEqual(oneLine(1, 'There is no job nonsuch'));
  expect(await admin('ral', 'PREVIEW SELECT 1')).toEqual(oneLine(1, '--proxy'));

  const completions = async (...words) => (await viewer('__complete', 'ral', ...words)).stdout.trim().split('\n');
  expect(await completions('w')).toEqual(expect.arrayContaining(['watch', ':4']));
  expect(await completions('watch', '-n', name, 'shop.t-o')).toEqual([JOB, ':4']);
  expect(await completions('exec', '-o', 'j')).toEqual(['json', ':4']);
  expect(await completions('SHOW MIGRATION L')).toEqual(['SHOW MIGRATION LIST', ':6']);
});
