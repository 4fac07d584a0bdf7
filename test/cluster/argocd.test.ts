// No Argo CD runs here. Its Lua runs in the interpreter that it uses, and kubectl applies in its place.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import yaml from 'js-yaml';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { KINDS } from '../../src/api/kinds.ts';
import { findCondition } from '../../src/api/resource.ts';
import { KubernetesStore } from '../../src/store/kubernetes/kubernetes-store.ts';
import { createShop, JOB, limit } from '../jobs/shop.ts';
import { runRal, spawnRal } from '../support/cli.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { resource, testSignal } from '../support/resources.ts';
import { enabledActions, healthOf, interpreter, runAction } from './argocd-lua.ts';

const cluster = useControlPlane();
const postgres = usePostgres();
const CHECK = `${JOB}.check-1`;

beforeAll(() => void interpreter());

async function application(applyFlags = []) {
  const { kubectl, kubeconfig, operatorKubeconfig } = await cluster.namespace();
  const store = new KubernetesStore({ kubeconfig, managedFields: true });
  const shop = await createShop(postgres, store, ['--kubeconfig', kubeconfig]);
  /** Every version of every resource. */
  const captured = [];
  const capture = (event) => captured.push(...(event.resources ?? (event.resource ? [event.resource] : [])));
  for (const kind of Object.keys(KINDS)) store.watch(kind, capture, testSignal());

  async function render(script) {
    const { code, stdout, stderr } = await runRal(['translate'], { input: script });
    expect(code, stderr).toBe(0);
    const manifests = yaml.loadAll(stdout);
    for (const { kind, metadata } of manifests) {
      const id = `shop:ral-operator.io/${kind}:shop/${metadata.name}`;
      metadata.annotations = { ...metadata.annotations, 'argocd.argoproj.io/tracking-id': id };
    }
    return manifests;
  }
  const apply = (items) =>
    kubectl(['apply', '--field-manager=argocd-controller', '--validate=false', ...applyFlags, '-f', '-'], {
      input: JSON.stringify({ apiVersion: 'v1', kind: 'List', items }),
    });
  const health = async (items) =>
    healthOf(await Promise.all(items.map(({ kind, metadata }) => store.get(kind, metadata.name))));

  /** Each wave but the last must be Healthy before the next. Gives the message of what fails the sync. */
  async function sync(script) {
    const manifests = await render(script);
    const waveOf = ({ metadata }) => metadata.annotations['argocd.argoproj.io/sync-wave'] ?? '0';
    const waves = [...new Set(manifests.map(waveOf))].sort();
    for (const wave of waves) {
      const items = manifests.filter((manifest) => waveOf(manifest) === wave);
      await apply(items);
      if (wave === waves.at(-1)) break;
      await expect.poll(async () => (await health(items)).map(({ status }) => status)).not.toContain('Progressing');
      const held = (await health(items)).find(({ status }) => status !== 'Healthy');
      if (held) return held.message;
    }
    return 'Synced';
  }

  async function click(action, kind = 'MigrationJob', name = JOB) {
    const live = await store.get(kind, name);
    expect(enabledActions(live)).toContain(action);
    // A status write may come between the read and the write.
    await store.update(runAction(action, live)).catch((error) => {
      if (error.failure !== 'Conflict') throw error;
      return click(action, kind, name);
    });
  }

  const startOperator = () => spawnRal(['operator', '--kubeconfig', operatorKubeconfig]);
  const state = (expected, kind = 'MigrationJob', name = JOB) => reaches(store, kind, name, expected);
  return { ...shop, store, captured, render, apply, sync, click, state, startOperator };
}

/** Lines such as "MigrationJob Copying Progressing", for all that was captured. */
function verdicts(captured) {
  return healthOf(captured).map(({ status, message }, index) => {
    const object = captured[index];
    const ready = findCondition(object, 'Ready');
    const isStale = object.status.observedGeneration !== object.metadata.generation;
    if (isStale) expect(status).toBe('Progressing');
    else expect(message).toBe(ready.message);
    return `${object.kind} ${isStale ? `Stale${ready?.status ?? ''}` : ready.reason} ${status}`;
  });
}

test.each([
  ['client-side', []],
  ['server-side', ['--server-side', '--force-conflicts']],
])('%s self-heal through a whole job changes nothing', { timeout: 180_000 }, async (_, applyFlags) => {
  const app = await application(applyFlags);
  const { store } = app;
  const unit = (name) => `${name} (HOST='127.0.0.1', PORT=${postgres.server.port}, DB='absent', USER='ral')`;
  const git = await app.render(`${limit(10)}; ${app.script}
    SET DIST VARIABLE sql_simple = true; LABEL COMPUTE NODE proxy-0 WITH olap;
    CREATE TRAFFIC RULE reports (LABELS(olap), TRAFFIC_ALGORITHM(TYPE(NAME=FIRST_SQL)));
    USE other; REGISTER STORAGE UNIT ${['w', 'r0', 'r1'].map(unit)};
    CREATE READWRITE_SPLITTING RULE g (WRITE_STORAGE_UNIT=w, READ_STORAGE_UNITS(r0, r1));
    RESHARD TABLE a BY (STORAGE_UNITS(g), SHARDING_COLUMN=id, TYPE(NAME=MOD, PROPERTIES('sharding-count'='2')));
    CREATE ENCRYPT RULE b (COLUMNS((NAME=c, CIPHER=d, ENCRYPT_ALGORITHM(TYPE(NAME='MD5'))))); ENCRYPT TABLE b;`);
  git.push(resource('LogicalDatabase', 'other', { name: 'other' }));
  await store.create(resource('ComputeNode', 'proxy-1', { instance: 'proxy-1' }));
  await app.apply(git);
  app.startOperator();

  let isHealing = true;
  const healing = (async () => {
    while (isHealing) await Promise.all([app.apply(git), setTimeout(1000)]);
  })();
  const stopHealing = () => {
    isHealing = false;
    return healing;
  };
  onTestFinished(stopHealing);

  const live = `STOP MIGRATION ${JOB}; SET DIST VARIABLE sql_show = true; DISABLE COMPUTE NODE proxy-1;
    LABEL COMPUTE NODE proxy-1 WITH oltp; ALTER READWRITE_SPLITTING RULE g DISABLE r1 FROM other`;
  await app.state(/^Ready Following/);
  expect(await app.tryExec(live)).toMatchObject({ code: 0, stderr: '' });
  await app.apply(git);
  await app.state(/^Ready Suspended/);
  await app.wait(`START MIGRATION ${JOB}; CHECK MIGRATION ${JOB}`);
  expect(await app.tryExec(`COMMIT MIGRATION ${JOB}`, '--timeout=60s')).toMatchObject({ code: 0, stderr: '' });
  const record = await store.get('MigrationJob', JOB);
  await stopHealing();
  await app.apply(git);

  expect(await store.get('MigrationJob', JOB)).toEqual(record);
  expect(record).toMatchObject({ metadata: { generation: 4 }, status: { phase: 'Committed' } });
  const edited = app.captured.filter(({ kind, metadata }) => kind !== 'Topology' && metadata.generation > 1);
  expect(Object.fromEntries(edited.map(({ metadata }) => [metadata.name, metadata.generation]))).toEqual({
    [JOB]: 4,
    default: 2,
    'proxy-1': 2,
    'other.g': 2,
  });
  expect((await store.list('ComputeNodeLabel')).map(({ spec }) => spec.labels)).toEqual([['olap'], ['oltp']]);
  expect(await app.leftovers()).toEqual([]);
  await app.expectEveryRowOnItsShard();

  const named = 'SET DIST VARIABLE sql_simple = false; RELABEL COMPUTE NODE proxy-0 WITH x; DROP TRAFFIC RULE reports';
  expect((await app.tryExec(named, '--dry-run')).stderr.match(/.*Argo CD.*/g)).toEqual([
    expect.stringContaining('application shop manages spec.variables.sql_simple of EngineConfig default'),
    expect.stringContaining('manages spec.labels of ComputeNodeLabel proxy-0'),
    expect.stringContaining('manages TrafficRule reports, and its next sync brings it back'),
  ]);

  expect(new Set(app.captured.map(({ kind }) => kind))).toEqual(new Set(Object.keys(KINDS)));
  expect(verdicts(app.captured)).toEqual(
    expect.arrayContaining([
      'MigrationJob Stale Progressing',
      'MigrationJob StaleTrue Progressing',
      'MigrationJob Copying Progressing',
      'MigrationJob Following Healthy',
      'MigrationJob Suspended Healthy',
      'MigrationJob Committed Healthy',
      'ConsistencyCheck Match Healthy',
      'ReadwriteSplittingRule WaitingForStorageUnit Progressing',
      expect.stringMatching(/^StorageUnit \w+ Degraded/),
      expect.stringMatching(/^ComputeNode \w+ Healthy/),
    ]),
  );
});

test('waves let a check gate a commit, and never keep out the way on', { timeout: 180_000 }, async () => {
  const app = await application();
  app.startOperator();
  expect(await app.sync(`${app.script} STOP MIGRATION ${JOB}`)).toBe('Synced');
  await app.state(/^Ready Suspended/);
  expect(await app.sync(app.script)).toBe('Synced');
  await app.state(/^Ready Following/);

  await app.ds0.query(`UPDATE t_order_0 SET note = 'wrong'`);
  const commit = `${app.script} CHECK MIGRATION ${JOB}; COMMIT MIGRATION ${JOB}`;
  await app.sync(commit);
  await app.state(/^Stalled Mismatch/, 'ConsistencyCheck', CHECK);
  expect(await app.sync(commit)).toMatch(/rows differ/);
  expect((await app.status()).phase).toBe('Following');

  expect(await app.sync(commit.replace(/COMMIT(?= MIGRATION shop)/, 'ROLLBACK'))).toBe('Synced');
  await app.state(/^Ready RolledBack/);
  expect(verdicts(app.captured)).toContain('ConsistencyCheck Mismatch Degraded');
});

test('one sync migrates, checks and commits', async () => {
  const app = await application();
  app.startOperator();
  expect(await app.sync(`${app.script} CHECK MIGRATION ${JOB}; COMMIT MIGRATION ${JOB}`)).toBe('Synced');
  await app.state(/^Ready Committed/);
  await app.state(/^Ready Match/, 'ConsistencyCheck', CHECK);
  expect(verdicts(app.captured)).toContain('ConsistencyCheck WaitingForJob Healthy');
});

test('the actions steer jobs and checks', { timeout: 180_000 }, async () => {
  const app = await application();
  const other = 'shop.city.legacy';
  await app.apply(await app.render(`${app.script} CHECK MIGRATION ${JOB}; MIGRATE TABLE legacy.city INTO city`));
  expect(enabledActions(await app.store.get('MigrationJob', JOB))).toEqual(['roll-back', 'suspend']);
  await app.click('suspend', 'ConsistencyCheck', CHECK);
  app.startOperator();
  await app.state(/^Ready Following/);
  await app.state(/^Paused Suspended/, 'ConsistencyCheck', CHECK);
  await app.click('resume', 'ConsistencyCheck', CHECK);
  expect(enabledActions(await app.state(/^Ready Match/, 'ConsistencyCheck', CHECK))).toEqual([]);

  await app.click('suspend');
  expect(enabledActions(await app.state(/^Ready Suspended/))).toEqual(['commit', 'resume', 'roll-back']);
  await app.click('resume');
  await app.state(/^Ready Following/);
  await app.click('commit');
  expect(enabledActions(await app.state(/^Ready Committed/))).toEqual([]);
  await app.click('roll-back', 'MigrationJob', other);
  expect(enabledActions(await app.state(/^Ready RolledBack/, 'MigrationJob', other))).toEqual([]);
  expect(verdicts(app.captured)).toContain('ConsistencyCheck Suspended Healthy');
});

test('the component adds to an Argo CD, as a kustomization or as plain patches', async () => {
  const { kubectl } = await cluster.namespace();
  const folder = scratchFolder();
  cpSync('deploy/argocd', join(folder, 'ral'), { recursive: true });
  const labels = { app: 'repo-server' };
  const volumes = ['var-files', 'plugins'].map((name) => ({ name, emptyDir: {} }));
  const pod = { metadata: { labels }, spec: { containers: [{ name: 'repo-server', image: 'argocd' }], volumes } };
  const argocd = [
    { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'argocd-cm' }, data: { kept: 'yes' } },
    {
      apiVersion: 'apps/v1',
      kind: 'Deployment',
      metadata: { name: 'argocd-repo-server' },
      spec: { selector: { matchLabels: labels }, template: pod },
    },
  ];
  writeFileSync(join(folder, 'argocd.yaml'), argocd.map((each) => yaml.dump(each)).join('---\n'));
  const images = [{ name: 'ral-operator', newName: 'registry.example.com/ral' }];
  writeFileSync(
    join(folder, 'kustomization.yaml'),
    yaml.dump({ resources: ['argocd.yaml'], components: ['ral'], images }),
  );
  const get = async (name) => JSON.parse(await kubectl(['get', name, '-o', 'json']));

  await kubectl(['apply', '-f', join(folder, 'argocd.yaml')]);
  await kubectl(['patch', 'configmap', 'argocd-cm', '--patch-file', 'deploy/argocd/argocd-cm.yaml']);
  const { data } = await get('configmap/argocd-cm');
  expect(data).toMatchObject({
    kept: 'yes',
    'resource.customizations.health.ral-operator.io_Topology': expect.stringContaining('Healthy'),
  });

  await kubectl(['delete', 'configmap', 'argocd-cm']);
  await kubectl(['apply', '-k', folder]);
  expect((await get('configmap/argocd-cm')).data).toEqual(data);
  const { spec } = (await get('deployment/argocd-repo-server')).spec.template;
  expect(spec.containers.map(({ image }) => image).sort()).toEqual(['argocd', 'registry.example.com/ral']);
  const plugin = await get(`configmap/${spec.volumes.find(({ configMap }) => configMap).configMap.name}`);
  expect(plugin.data['plugin.yaml']).toContain('ConfigManagementPlugin');
});

test.each([
  ['Prepared', 'Prepared', ['apply', 'fill', 'roll-back', 'suspend']],
  ['Applied', 'Filling', ['roll-back', 'suspend']],
  ['Applied', 'Applied', ['commit', 'roll-back', 'suspend']],
  ['Committed', 'Committing', []],
])('an EncryptionJob with the goal %s offers in the phase %s only what makes sense', (goal, phase, actions) => {
  const job = resource('EncryptionJob', 'job', { database: 'shop', table: 't', action: 'Encrypt', goal });
  expect(enabledActions({ ...job, status: { phase } }).sort()).toEqual(actions);
});
