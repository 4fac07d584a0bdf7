import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { DirectoryStore } from '../src/store/directory/directory-store.ts';
import { runRal, spawnRal } from '../test/support/cli.ts';
import { scratchFolder } from '../test/support/operator.ts';
import { observe, secret, testSignal } from '../test/support/resources.ts';
import { PROMPTLY, peakMegabytes, seconds } from './measure.ts';

const JOB = 'shop.t-order.legacy';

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

export async function orders(engine, rows) {
  const source = await engine.servers.database();
  await source.query(engine.servers.pick(postgresOrders, mariadbOrders)(rows));
  await engine.analyze(source);
  return source;
}

/** Each run starts just after a checkpoint, on new databases. */
export async function withTargets(engine, source, count, work) {
  const targets = [];
  while (targets.length < count) targets.push(await engine.servers.database());
  await engine.checkpoint(source);
  const result = await work(...targets);
  for (const target of targets) await engine.drop(target);
  return result;
}

/** examples/migrate.ral in `ral standalone`. Steps are timed from the write of a resource, without the CLI's start. */
export function withMigration(engine, source, work) {
  const { servers } = engine;
  return withTargets(engine, source, 2, async (...units) => {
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
      .replace("'shop_0'", `'${units[0].name}'`)
      .replace("'shop_1'", `'${units[1].name}'`)
      .replace("'legacy'", `'${source.name}'`);
    await exec(script.replace(/^MIGRATE.*/m, ''));

    const [jobs, checks] = ['MigrationJob', 'ConsistencyCheck'].map((kind) => observe(store, kind, testSignal()));
    const create = (kind, name, spec) =>
      store.create({ apiVersion: 'ral-operator.io/v1alpha1', kind, metadata: { name }, spec });
    const job = () => jobs.resources.get(JOB);
    const result = await work({
      units,
      peakMegabytes: () => peakMegabytes(operator.child.pid),
      /** Preflight, change log, copy, indexes and the first rounds. */
      async copy(rows) {
        const taken = await seconds(async () => {
          const [from, to] = [{ storageUnit: 'legacy', table: 't_order' }, { table: 't_order' }];
          await create('MigrationJob', JOB, { database: 'shop', source: from, target: to });
          await expect.poll(() => job()?.status?.phase, PROMPTLY).toBe('Following');
        });
        expect(job().status.progress.rowsCopied).toBe(rows);
        return taken;
      },
      check: (type) =>
        seconds(async () => {
          const name = `check-${checks.resources.size}`;
          await create('ConsistencyCheck', name, { job: JOB, algorithm: { type } });
          const status = () => checks.resources.get(name)?.status;
          await expect.poll(() => status()?.phase, PROMPTLY).toBe('Finished');
          expect(status().result).toBe('Match');
        }),
      stop: () => exec(`STOP MIGRATION ${JOB}`),
      async resume() {
        const stopped = await store.get('MigrationJob', JOB);
        await store.update({ ...stopped, spec: { ...stopped.spec, suspend: false } });
      },
    });
    await exec(`COMMIT MIGRATION ${JOB}`);
    await operator.stop();
    return result;
  });
}
