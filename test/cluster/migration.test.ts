import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createShop, JOB, limit, NO_LIMIT } from '../jobs/shop.ts';
import { Running, runRal, spawnRal } from '../support/cli.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { reaches, scratchFolder } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';

const cluster = useControlPlane();
const postgres = usePostgres();
const ROWS = 40_000;

const WORKLOAD = `
\\set changed random(${ROWS / 2}, ${ROWS})
\\set deleted random(${ROWS / 2}, ${ROWS})
BEGIN;
INSERT INTO t_order (user_id, note) VALUES (:client_id, 'new');
UPDATE t_order SET user_id = user_id + 1 WHERE order_id = :changed;
COMMIT;
DELETE FROM t_order WHERE order_id = :deleted;
`;

/** Returns a function that stops the writes, and waits until the last has ended. */
function startPgbench(database) {
  const script = join(scratchFolder(), 'workload.sql');
  writeFileSync(script, WORKLOAD);
  const pgbench = new Running('pgbench', [
    '-n',
    '-c',
    '2',
    '-R',
    '200',
    '-T',
    '170',
    '--random-seed=1',
    '-f',
    script,
    database.url,
  ]);
  onTestFinished(() => pgbench.stop('SIGKILL'));
  return async () => {
    expect(await pgbench.stop(), pgbench.stderr).toBe('SIGTERM');
    await expect
      .poll(() => database.column(`SELECT pid FROM pg_stat_activity WHERE application_name = 'pgbench'`))
      .toEqual([]);
  };
}

async function installation(rows = ROWS) {
  const namespace = await cluster.namespace();
  const { kubectl, store } = namespace;
  const shop = await createShop(postgres, store, ['--kubeconfig', namespace.kubeconfig], rows);
  return {
    ...shop,
    kubectl,
    store,
    startOperator: () => spawnRal(['operator', '--kubeconfig', namespace.operatorKubeconfig, '--lease-duration=4']),
    translate: async (script) => (await runRal(['translate'], { input: script })).stdout,
    waitFor: (condition) => kubectl(['wait', `--for=${condition}`, `migrationjob/${JOB}`, '--timeout=80s']),
    setGoal: (goal) =>
      kubectl(['patch', 'migrationjob', JOB, '--type=merge', '-p', JSON.stringify({ spec: { goal } })]),
  };
}

test('translate | kubectl apply migrates a table under pgbench, through two SIGKILLs', {
  timeout: 180_000,
}, async () => {
  const shop = await installation();
  let operator = shop.startOperator();
  const stopWriting = startPgbench(shop.legacy);
  await shop.kubectl(['apply', '-f', '-'], { input: await shop.translate(`${limit(20)}; ${shop.script}`) });

  await expect
    .poll(() => shop.kubectl(['get', 'migrationjobs']))
    .toMatch(/PHASE +ROWS +PERCENT.*\n.* Copying +[1-9]\d{3} +\d+ /);
  await expect.poll(async () => (await shop.status()).progress.chunksCopied).toBeGreaterThan(3);
  await operator.stop('SIGKILL');
  expect((await shop.status()).phase).toBe('Copying');
  // pgbench leaves these rows alone, so only copying them again would give them new versions.
  const versions = () => shop.ds0.query('SELECT order_id, xmin FROM t_order_0 WHERE order_id < 900 ORDER BY 1');
  const copied = await versions();
  expect(copied.length).toBeGreaterThan(200);
  await shop.exec(NO_LIMIT);
  operator = shop.startOperator();
  await shop.waitFor('condition=Synced');

  await operator.stop('SIGKILL');
  const { changesApplied } = (await shop.status()).progress;
  shop.startOperator();
  await expect.poll(async () => (await shop.status()).progress.changesApplied).toBeGreaterThan(changesApplied + 500);
  await shop.wait(`CHECK MIGRATION ${JOB}`);

  await stopWriting();
  await shop.setGoal('Committed');
  await shop.waitFor('jsonpath={.status.phase}=Committed');
  await shop.expectEveryRowOnItsShard();
  expect(await versions()).toEqual(copied);
  expect(await shop.leftovers()).toEqual([]);
  await expect(shop.setGoal('RolledBack')).rejects.toThrow(/goal cannot change/);
  await expect.poll(() => shop.kubectl(['get', 'events'])).toMatch(/Normal +Committed/);
});

test('replicas share jobs, and one takes over from a frozen one that then harms nothing', async () => {
  const shop = await installation(2000);
  const operators = [shop.startOperator(), shop.startOperator()];
  const identities = await Promise.all(operators.map((operator) => operator.logged('identity')));
  await shop.wait(shop.script);
  const holder = async (job) => (await shop.store.get('Lease', `ral-job-${job.metadata.uid}`)).spec.holderIdentity;
  const holders = async () => new Set(await Promise.all((await shop.store.list('MigrationJob')).map(holder)));
  // A replica hesitates longer with each job that it has, so the other gets one sooner or later.
  for (const table of 'abcdefghij') {
    if ((await holders()).size === 1) await shop.wait(`MIGRATE TABLE legacy.t_order INTO ${table}`);
  }
  expect(await holders()).toEqual(new Set(identities));

  const job = await shop.store.get('MigrationJob', JOB);
  const frozen = operators[identities.indexOf(await holder(job))];
  frozen.child.kill('SIGSTOP');
  await shop.legacy.query('DELETE FROM t_order WHERE order_id <= 1000');
  await expect.poll(async () => (await shop.status()).progress.changesApplied).toBe(1001);
  frozen.child.kill('SIGCONT');
  await expect.poll(() => frozen.stderr).toContain(`${job.metadata.uid} is lost`);
  await shop.legacy.query(`UPDATE t_order SET note = 'later'`);
  await shop.wait(`COMMIT MIGRATION ${JOB}`);
  await shop.expectEveryRowOnItsShard();
});

test('manifests apply in any order, an idle job writes nothing, and one delete releases the slot', async () => {
  const shop = await installation(2000);
  shop.startOperator();
  const manifests = await shop.translate(shop.script);
  const [job, ...rest] = manifests.split('---\n').slice(1).reverse();
  await shop.kubectl(['apply', '-f', '-'], { input: job });
  await reaches(shop.store, 'MigrationJob', JOB, /^Waiting WaitingForSource/);
  for (const input of rest) await shop.kubectl(['apply', '-f', '-'], { input });
  await shop.waitFor('condition=Synced');

  // Rounds go on while the job is idle; each moves the saved position.
  const position = () => shop.ds0.value('SELECT positions FROM ral_operator.jobs');
  const nextRound = async () => expect.poll(position).not.toBe(await position());
  await nextRound();
  const before = await shop.store.get('MigrationJob', JOB);
  await shop.kubectl(['apply', '-f', '-'], { input: manifests });
  await nextRound();
  expect((await shop.store.get('MigrationJob', JOB)).metadata.resourceVersion).toBe(before.metadata.resourceVersion);

  await shop.kubectl(['delete', 'secret', 'shop-postgres']);
  await shop.kubectl(['delete', '-f', '-', '--timeout=60s'], { input: manifests });
  expect(await shop.leftovers()).toEqual([]);
  await shop.expectEveryRowOnItsShard();
});
