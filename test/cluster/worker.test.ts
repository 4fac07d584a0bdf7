import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createShop, JOB, limit, NO_LIMIT } from '../jobs/shop.ts';
import { runRal, spawnRal } from '../support/cli.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { scrape } from './metrics.ts';

const cluster = useControlPlane();
const postgres = usePostgres();

const template = (image) => `
metadata: {labels: {app: ral-worker}}
spec:
  serviceAccountName: ral-worker
  nodeSelector: {kubernetes.io/os: linux}
  tolerations: [{key: spot, operator: Exists}]
  containers:
    - name: worker
      image: ${image}
      args: [worker, --lease-duration=6, --http-port=0]
      securityContext: {runAsNonRoot: true}
      resources: {limits: {memory: 256Mi}}
`;

const WAITING = /^Waiting WaitingForWorker: No worker is running/;

async function installation(rows = 2000) {
  const { name: namespace, kubectl, store, kubeconfig, operatorKubeconfig } = await cluster.namespace();
  const shop = await createShop(postgres, store, ['--kubeconfig', kubeconfig], rows);
  const templateFile = join(scratchFolder(), 'worker.yaml');
  writeFileSync(templateFile, template('ral:1'));
  const batchJobs = async () => JSON.parse(await kubectl(['get', 'jobs', '-o', 'json'])).items;
  const job = () => store.get('MigrationJob', JOB);
  return {
    ...shop,
    kubectl,
    store,
    kubeconfig,
    templateFile,
    batchJobs,
    job,
    reaches: (state) => reaches(store, 'MigrationJob', JOB, state),
    patch: (spec) => kubectl(['patch', 'migrationjob', JOB, '--type=merge', '-p', JSON.stringify({ spec })]),
    holder: async () => (await store.get('Lease', `ral-job-${(await job()).metadata.uid}`))?.spec.holderIdentity,
    startOperator: (flags = ['--worker-template', templateFile]) =>
      spawnRal(['operator', '--kubeconfig', operatorKubeconfig, '--lease-duration=6', ...flags]),

    async nextBatchJob(earlier = undefined) {
      const areNew = async () => (await batchJobs()).map(({ metadata }) => metadata.uid !== earlier?.metadata.uid);
      await expect.poll(areNew).toEqual([true]);
      return (await batchJobs())[0];
    },

    /** As a kubelet would: with the arguments and the ServiceAccount of the Pod. */
    async run({ spec: { template } }) {
      const token = (await kubectl(['create', 'token', template.spec.serviceAccountName])).trim();
      const env = { KUBECONFIG: cluster.writeKubeconfig({ token, namespace }) };
      return spawnRal(template.spec.containers[0].args, { env });
    },
  };
}

test('a job moves to a worker in mid-copy, outlives it, and is checked and committed by the next', async () => {
  const shop = await installation(40_000);
  const operators = [shop.startOperator(), shop.startOperator()];
  await shop.exec(`${limit(5)}; ${shop.script}`);
  await shop.kubectl(['label', 'migrationjob', JOB, 'app.kubernetes.io/instance=shop']);
  await shop.kubectl(['annotate', 'migrationjob', JOB, 'argocd.argoproj.io/tracking-id=shop']);
  await expect.poll(async () => (await shop.status()).progress?.chunksCopied).toBeGreaterThan(2);
  const versions = () => shop.ds0.query('SELECT order_id, xmin FROM t_order_0 WHERE order_id < 400 ORDER BY 1');
  const copied = await versions();
  expect(copied).not.toEqual([]);

  const resources = { requests: { cpu: 2, memory: '1Gi' } };
  await shop.patch({
    worker: { resources, nodeSelector: { pool: 'batch' }, tolerations: [{ key: 'big', value: 'y' }] },
  });
  const { metadata: owner } = await shop.reaches(WAITING);
  const batchJob = await shop.nextBatchJob();
  expect(JSON.stringify(batchJob)).not.toMatch(/argocd|app.kubernetes.io\/instance/);
  expect(batchJob.metadata.ownerReferences).toMatchObject([{ uid: owner.uid }]);
  expect(batchJob.spec.template).toMatchObject({
    metadata: { labels: { app: 'ral-worker' } },
    spec: {
      restartPolicy: 'OnFailure',
      nodeSelector: { 'kubernetes.io/os': 'linux', pool: 'batch' },
      tolerations: [{ key: 'spot' }, { key: 'big', value: 'y' }],
      containers: [{ image: 'ral:1', securityContext: { runAsNonRoot: true } }],
    },
  });
  expect(batchJob.spec.template.spec.containers[0].resources).toEqual({ requests: { cpu: '2', memory: '1Gi' } });
  await expect.poll(async () => (await shop.status()).progress.retainedLogBytes).toBeDefined();
  await expect
    .poll(() => shop.legacy.column('SELECT active FROM pg_replication_slots WHERE database = current_database()'))
    .toEqual(['f']);

  const first = await shop.run(batchJob);
  await expect.poll(shop.holder).toBe(await first.logged('identity'));
  await shop.reaches(/^Waiting Copying/);
  expect(await scrape(first, '/readyz')).toBe('ok\n');
  await expect
    .poll(() => scrape(first))
    .toContain(`ral_job_phase{kind="MigrationJob",name="${JOB}",phase="Copying"} 1`);
  await first.stop('SIGKILL');
  await shop.reaches(WAITING);

  await shop.exec(NO_LIMIT);
  const second = await shop.run(batchJob);
  await shop.reaches(/^Ready Following/);
  // From here on the worker is on its own.
  for (const operator of operators) expect(await operator.stop()).toBe(0);
  await shop.legacy.query('DELETE FROM t_order WHERE order_id > 39000');
  await shop.wait(`CHECK MIGRATION ${JOB}`);
  await shop.patch({ goal: 'Committed' });
  expect(await second.ended).toBe(0);
  const { status, metadata } = await shop.job();
  expect([status.phase, metadata.finalizers]).toEqual(['Committed', undefined]);
  await shop.expectEveryRowOnItsShard();
  expect(await versions()).toEqual(copied);
  expect(await shop.leftovers()).toEqual([]);
  expect(await shop.kubectl(['get', 'leases,secrets', '-o', 'name'])).not.toContain('ral-job-');

  shop.startOperator();
  await expect.poll(shop.batchJobs).toEqual([]);
  expect(await (await shop.run(batchJob)).ended).toBe(0);
}, 180_000);

test('the batch Job follows the spec and the template, and is replaced when it goes or fails', async () => {
  const shop = await installation();
  const operator = shop.startOperator();
  await shop.exec(shop.script);
  await shop.patch({ worker: {} });
  let batchJob = await shop.nextBatchJob();
  const pod = () => batchJob.spec.template.spec;
  expect(pod().containers[0].resources).toEqual({ limits: { memory: '256Mi' } });

  await shop.patch({ worker: { nodeSelector: { pool: 'large' } } });
  batchJob = await shop.nextBatchJob(batchJob);
  expect(pod().nodeSelector.pool).toBe('large');

  writeFileSync(shop.templateFile, 'spec: {}');
  await expect.poll(() => operator.stderr).toContain('The worker template stays as it was');
  writeFileSync(shop.templateFile, template('ral:2'));
  batchJob = await shop.nextBatchJob(batchJob);
  expect(pod().containers[0].image).toBe('ral:2');

  await shop.kubectl(['delete', 'job', batchJob.metadata.name]);
  batchJob = await shop.nextBatchJob(batchJob);

  const cause = { status: 'True', reason: 'BackoffLimitExceeded', message: 'Too many crashes' };
  const conditions = ['FailureTarget', 'Failed'].map((type) => ({ type, ...cause }));
  const failed = JSON.stringify({ status: { startTime: batchJob.metadata.creationTimestamp, conditions } });
  await shop.kubectl(['patch', 'job', batchJob.metadata.name, '--subresource=status', '--type=merge', '-p', failed]);
  batchJob = await shop.nextBatchJob(batchJob);
  await expect.poll(() => shop.kubectl(['get', 'events'])).toMatch(/Warning +WorkerFailed .*Too many crashes/);

  await expect(shop.patch({ worker: { resources: { limits: { memory: 'plenty' } } } })).rejects.toThrow(/memory/);
  await shop.patch({ worker: { resources: { requests: { cpu: 2 }, limits: { cpu: 1 } } } });
  await shop.reaches(/^Stalled WorkerRefused: .*cpu limit.*Mend spec.worker/);
  await shop.patch({ worker: { resources: null } });
  batchJob = await shop.nextBatchJob(batchJob);

  for (const change of [{ suspend: true }, { worker: null }]) {
    const worker = await shop.run(batchJob);
    await expect.poll(shop.holder).toBe(await worker.logged('identity'));
    await shop.reaches(/^Ready Following/);
    await shop.patch(change);
    expect(await worker.ended).toBe(0);
    await expect.poll(shop.batchJobs).toEqual([]);
    await expect.poll(shop.holder).toBe(await operator.logged('identity'));
    await shop.reaches(change.suspend ? /^Ready Suspended/ : /^Ready Following/);
    await shop.patch({ suspend: null });
  }
  await shop.legacy.query(`UPDATE t_order SET note = 'back in the operator'`);
  await shop.wait(`COMMIT MIGRATION ${JOB}`);
  await shop.expectEveryRowOnItsShard();
}, 180_000);

test('a rollback and a deletion release the slot of a job whose worker never starts', async () => {
  const shop = await installation();
  shop.startOperator();
  await shop.wait(shop.script);
  async function strand() {
    await shop.patch({ worker: { nodeSelector: { pool: 'none' } } });
    await shop.reaches(WAITING);
    await shop.nextBatchJob();
    expect(await shop.leftovers()).not.toEqual([]);
  }
  await strand();
  await shop.wait(`ROLLBACK MIGRATION ${JOB}`);
  expect([await shop.leftovers(), await shop.targetTables()]).toEqual([[], []]);
  await expect.poll(shop.batchJobs).toEqual([]);

  await shop.wait('MIGRATE TABLE legacy.t_order INTO t_order');
  await strand();
  await shop.kubectl(['delete', 'migrationjob', JOB, '--timeout=60s']);
  expect(await shop.leftovers()).toEqual([]);
  await expect.poll(shop.batchJobs).toEqual([]);
  await expect.poll(() => shop.kubectl(['get', 'leases', '-o', 'name'])).not.toContain('ral-job-');
});

test('no template, a bad template and an unknown job each give the remedy', async () => {
  const shop = await installation(10);
  await shop.exec(shop.script);
  await shop.patch({ worker: {} });
  shop.startOperator([]);
  await shop.reaches(/^Stalled NoWorkerTemplate: .*Remove spec.worker/);
  expect([await shop.leftovers(), await shop.batchJobs()]).toEqual([[], []]);

  writeFileSync(shop.templateFile, template('ral:1').replace('[worker,', '[operator,'));
  expect(await shop.startOperator().result()).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^error: --worker-template: .* needs args: \[worker\].*\n$/),
  });
  expect(await runRal(['worker', '--kubeconfig', shop.kubeconfig, '--job=nope', '--log-level=error'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^.*There is no job nope.*kubectl get ral.*\n$/),
  });
});
