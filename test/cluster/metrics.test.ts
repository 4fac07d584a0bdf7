import { readFileSync } from 'node:fs';
import { load } from 'js-yaml';
import { expect, test } from 'vitest';
import { createShop, JOB } from '../jobs/shop.ts';
import { startStandalone } from '../node/proxies.ts';
import { spawnRal } from '../support/cli.ts';
import { useControlPlane } from '../support/control-plane.ts';
import { reaches } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { edit } from '../support/resources.ts';
import { hashedBy } from '../support/scenario.ts';
import { scrape } from './metrics.ts';

const cluster = useControlPlane();
const postgres = usePostgres();

const DOCS = readFileSync('docs/monitoring.md', 'utf8');
const ALERTS = load(readFileSync('charts/ral-operator/files/alerts.yaml', 'utf8')).groups.flatMap(({ rules }) => rules);
const DASHBOARD = JSON.parse(readFileSync('charts/ral-operator/files/dashboard.json', 'utf8'));
const QUERIES = [...ALERTS, ...DASHBOARD.panels.flatMap(({ targets = [] }) => targets)].map(({ expr }) => expr);

const namesIn = (text) => [...new Set(text.match(/\bral_[a-z_]+/g))].sort();
const samplesOf = (text) => text.split('\n').filter((line) => line.startsWith('ral_'));
const ofJob = (metric, labels = '') => `${metric}{kind="MigrationJob",name="${JOB}"${labels}}`;

/** The labels that a query selects or groups by, other than those that Prometheus adds. */
function labelsIn(query) {
  const grouped = [...query.matchAll(/by \((.*?)\)/g)].flatMap(([, list]) => list.split(', '));
  return [...grouped, ...(query.match(/\w+(?=(=~|!=|=)")/g) ?? [])].filter((label) => label !== 'namespace');
}

test('standalone serves all that the alerts, the dashboard and the docs name, and forgets a deleted job', async () => {
  const { folder, store, proxy } = await startStandalone();
  const shop = await createShop(postgres, store, ['--state-dir', folder]);
  const samples = async () => samplesOf(await scrape(proxy));
  const shows = (...lines) => expect.poll(samples).toEqual(expect.arrayContaining(lines));
  await shop.wait(shop.script);
  await shop.ds0.query('DELETE FROM t_order_0 WHERE order_id = 4');
  await shop.exec(`CHECK MIGRATION ${JOB}`);
  await shows(
    'ral_leader 1',
    'ral_resources{kind="StorageUnit",state="ready"} 3',
    `${ofJob('ral_job_phase', ',phase="Following"')} 1`,
    `${ofJob('ral_job_synced')} 1`,
    `${ofJob('ral_job_rows_copied')} 2002`,
    `${ofJob('ral_job_check_result', ',result="Mismatch"')} 1`,
    `${ofJob('ral_job_check_differences')} 1`,
  );

  await edit(store, 'StorageUnit', 'shop.ds-0', ({ spec }) =>
    Object.assign(spec, { pool: { maxSize: 1, minSize: 0 } }),
  );
  const pool = (metric, value) => `ral_proxy_pool_${metric}{database="shop",unit="ds_0"} ${value}`;
  await shows(pool('max_connections', 1));
  const [first, second] = [await proxy.connect(), await proxy.connect()];
  expect(await first.failure('SELECT 1 / 0 FROM t_order WHERE order_id = 8')).toMatch(/^22012/);
  await first.rows('BEGIN; SELECT FROM t_order WHERE order_id = 8');
  const queued = second.rows('SELECT FROM t_order WHERE order_id = 12');
  await shows(pool('open_connections', 1), pool('idle_connections', 0), pool('waiting_clients', 1));
  await first.rows('ROLLBACK');
  await queued;
  await shows(pool('idle_connections', 1), pool('waiting_clients', 0), 'ral_proxy_client_connections 2');

  await first.rows('CREATE TABLE t_tag (id int PRIMARY KEY)');
  await shop.wait(`RESHARD TABLE t_tag BY ${hashedBy(2)}; APPLY RESHARDING shop.t-tag.reshard-1`);
  await shows('ral_job_cut_over_put_off{kind="ReshardingJob",name="shop.t-tag.reshard-1"} 0');

  const families = async () => namesIn((await samples()).join('\n').replace(/_(bucket|sum|count)\b/g, ''));
  await expect.poll(families).toEqual(namesIn(DOCS));
  const served = await samples();
  for (const query of QUERIES) {
    const series = namesIn(query).map((name) => served.find((line) => namesIn(line)[0] === name));
    expect(series, query).not.toContain(undefined);
    for (const label of labelsIn(query)) expect(series.join(), query).toMatch(new RegExp(`[{,]${label}="`));
  }
  expect(DOCS.match(/\bRal[A-Z]\w+/g)).toEqual(ALERTS.map(({ alert }) => alert));

  await edit(store, 'MigrationJob', JOB, ({ spec }) => Object.assign(spec, { worker: {} }));
  await reaches(store, 'MigrationJob', JOB, /^Stalled NoWorkerTemplate/);
  await shows(`${ofJob('ral_resource_stalled', ',reason="NoWorkerTemplate"')} 1`, `${ofJob('ral_job_synced')} 0`);
  await store.delete('MigrationJob', JOB);
  await expect.poll(async () => (await samples()).filter((line) => line.includes(`name="${JOB}"`))).toEqual([]);
  expect(await shop.leftovers()).toEqual([]);
});

test('both replicas are ready, and the metrics follow the lead', async () => {
  const { operatorKubeconfig } = await cluster.namespace();
  const start = () => spawnRal(['operator', '--kubeconfig', operatorKubeconfig, '--http-port=0', '--lease-duration=6']);
  const leader = start();
  await expect.poll(() => scrape(leader)).toContain('\nral_leader 1\n');
  const standby = start();
  await expect.poll(() => scrape(standby, '/readyz')).toBe('ok\n');
  expect([await scrape(leader, '/readyz'), await scrape(standby, '/healthz')]).toEqual(['ok\n', 'ok\n']);
  const queue = 'ral_work_queue_depth{kind="Topology"} 0';
  expect(await scrape(standby)).toContain('\nral_leader 0\n');
  expect(await scrape(standby)).not.toContain(queue);
  expect(await leader.stop()).toBe(0);
  await expect
    .poll(async () => samplesOf(await scrape(standby)))
    .toEqual(expect.arrayContaining(['ral_leader 1', queue]));
});
