import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DirectoryStore } from '../src/store/directory/directory-store.ts';
import { runRal, spawnRal } from '../test/support/cli.ts';
import { scratchFolder } from '../test/support/operator.ts';
import { observe, secret, testSignal } from '../test/support/resources.ts';
import { useDurableEngines } from './engines.ts';
import { peakMegabytes, report, spread } from './measure.ts';

const ROWS = Number(process.env.RAL_BENCH_ROWS?.split(',').at(-1) ?? 2_000_000);
const RUNS = Number(process.env.RAL_BENCH_RUNS ?? 5);
const JOB = 'shop.t-order.legacy';

const engines = useDurableEngines();

const postgresOrders = (rows) => `
  CREATE TABLE t_order (order_id bigint, user_id int NOT NULL, status text NOT NULL, amount numeric(12, 2) NOT NULL,
                        created_at timestamptz NOT NULL, note text);
  INSERT INTO t_order SELECT i, i::bigint * 7919 % 100000, (ARRAY['new', 'paid', 'sent'])[1 + i % 3], i % 50000 / 100.0,
                             '2024-01-01'::timestamptz + i * interval '1 s', md5(i::text)
  FROM generate_series(1, ${rows}) AS i;
  ALTER TABLE t_order ADD PRIMARY KEY (order_id); CREATE INDEX ON t_order (user_id)`;

const mariadbOrders = (rows) => `
  CREATE TABLE t_order (order_id bigint PRIMARY KEY, user_id int NOT NULL, status varchar(16) NOT NULL,
                        amount decimal(12, 2) NOT NULL, created_at timestamp NOT NULL, note text);
  INSERT INTO t_order SELECT seq, seq * 7919 % 100000, ELT(1 + seq % 3, 'new', 'paid', 'sent'), seq % 50000 / 100,
                             '2024-01-01' + INTERVAL seq SECOND, MD5(seq)
  FROM seq_1_to_${rows};
  CREATE INDEX user_id ON t_order (user_id)`;

async function orders(engine, rows) {
  const source = await engine.servers.database();
  await source.query(engine.servers.pick(postgresOrders, mariadbOrders)(rows));
  await engine.analyze(source);
  return source;
}

/** Each run starts just after a checkpoint, on new databases. */
async function withTargets(engine, source, count, work) {
  const targets = [];
  while (targets.length < count) targets.push(await engine.servers.database());
  await engine.checkpoint(source);
  const result = await work(...targets);
  for (const target of targets) await engine.drop(target);
  return result;
}

/** Times a job from its creation until its status says that it follows: preflight, slot, copy, indexes, first rounds. */
function migrate(engine, source, rows) {
  const { servers } = engine;
  return withTargets(engine, source, 2, async (ds0, ds1) => {
    const folder = scratchFolder();
    const store = await DirectoryStore.open(folder);
    await store.create(secret('shop-postgres', { password: servers.server.password }));
    const operator = spawnRal(['standalone', '--state-dir', folder]);
    const exec = async (input) => {
      const { code, stderr } = await runRal(['exec', '--state-dir', folder, '--wait', '-f', '-'], { input });
      expect(code, stderr).toBe(0);
    };
    const script = readFileSync(join('examples', 'migrate.ral'), 'utf8')
      .replaceAll('5432', servers.server.port)
      .replace(/PASSWORD=SECRET\(.*?\)/g, `$&, PROPERTIES('engine'='${servers.engine}')`)
      .replace("'shop_0'", `'${ds0.name}'`)
      .replace("'shop_1'", `'${ds1.name}'`)
      .replace("'legacy'", `'${source.name}'`);
    await exec(script.replace(/^MIGRATE.*/m, ''));

    const jobs = observe(store, 'MigrationJob', testSignal());
    const status = () => jobs.resources.get(JOB)?.status;
    const start = performance.now();
    await store.create({
      apiVersion: 'ral-operator.io/v1alpha1',
      kind: 'MigrationJob',
      metadata: { name: JOB },
      spec: { database: 'shop', source: { storageUnit: 'legacy', table: 't_order' }, target: { table: 't_order' } },
    });
    await expect.poll(() => status()?.phase, { timeout: 900_000, interval: 10 }).toBe('Following');
    const seconds = (performance.now() - start) / 1000;
    expect(status().progress.rowsCopied).toBe(rows);

    const checks = {};
    for (const type of ['CRC32_MATCH', 'DATA_MATCH']) {
      const checkStart = performance.now();
      await exec(`CHECK MIGRATION ${JOB} BY TYPE(NAME='${type}')`);
      checks[type] = (performance.now() - checkStart) / 1000;
    }
    const megabytes = peakMegabytes(operator.child.pid);
    await exec(`COMMIT MIGRATION ${JOB}`);
    await operator.stop();
    return { seconds, megabytes, checks };
  });
}

test.for(engines)('$name: copy', async (engine) => {
  const source = await orders(engine, ROWS);
  const [peer, ours] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    peer.push(await withTargets(engine, source, 1, (target) => engine.dumpAndRestore(source, target)));
    ours.push(await migrate(engine, source, ROWS));
  }
  const figure = (pick, unit, digits) => spread(ours.map(pick), unit, digits);
  report(engine.name, await source.value(engine.servers.pick('SHOW server_version', 'SELECT VERSION()')));
  report(`${engine.peer}, ${ROWS.toLocaleString('en')} rows, unsharded`, spread(peer, 's'));
  report(
    'Migration into 4 shards',
    figure(({ seconds }) => seconds, 's'),
  );
  for (const type of Object.keys(ours[0].checks))
    report(
      `Check by ${type}`,
      figure(({ checks }) => checks[type], 's'),
    );
  report(
    'Peak memory of the operator',
    figure(({ megabytes }) => megabytes, 'MB', 0),
  );
});

test.for(engines)('$name: memory at ten times the rows', async (engine) => {
  const { seconds, megabytes } = await migrate(engine, await orders(engine, 10 * ROWS), 10 * ROWS);
  report(`${engine.name}: migration of ${(10 * ROWS).toLocaleString('en')} rows`, `${seconds.toFixed(1)} s`);
  report('Peak memory of the operator', `${megabytes.toFixed(0)} MB`);
});
