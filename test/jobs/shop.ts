import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { runRal } from '../support/cli.ts';
import { OWN_TABLES } from '../support/mariadb.ts';
import { secret } from '../support/resources.ts';

export const JOB = 'shop.t-order.legacy';

export const limit = (qps) => `ALTER MIGRATION RULE (READ(WORKER_THREAD=2, BATCH_SIZE=100, SHARDING_SIZE=500,
  RATE_LIMITER(TYPE(NAME='QPS', PROPERTIES('qps'='${qps}')))))`;

export const NO_LIMIT = 'ALTER MIGRATION RULE (READ(SHARDING_SIZE=5000))';

/** The databases and the Secret that examples/migrate.ral expects. `flags` point `ral exec` at the store. */
export async function createShop(servers, store, flags, rows = 2000) {
  const [legacy, ds0, ds1] = [await servers.database(), await servers.database(), await servers.database()];
  await legacy.query(`
    CREATE TABLE t_order (order_id ${servers.pick('bigserial', 'bigint AUTO_INCREMENT')} PRIMARY KEY, user_id int NOT NULL, note text);
    INSERT INTO t_order (user_id, note) SELECT i % 97, ${servers.pick('md5(concat(i))', 'LEFT(SHA2(i, 256), 32)')} FROM generate_series(1, ${rows}) AS i;
    INSERT INTO t_order (order_id, user_id) VALUES (9007199254740993, 0), (-7, 0);
    CREATE INDEX t_order_user_id_idx ON t_order (user_id); ANALYZE ${servers.pick('', 'TABLE')} t_order`);
  await store.create(secret('shop-postgres', { password: servers.server.password }));
  onTestFinished(() => Promise.all([legacy, ds0, ds1].map((database) => database.disconnect())));

  const shards = [0, 1, 2, 3].map((shard) => ({ database: shard % 2 ? ds1 : ds0, name: `t_order_${shard}` }));
  const tryExec = (statements, ...more) =>
    runRal(['exec', ...flags, '--database=shop', ...more, '-f', '-'], { input: statements });
  async function exec(statements, ...more) {
    const { code, stdout, stderr } = await tryExec(statements, ...more);
    expect(code, stderr).toBe(0);
    return stdout;
  }

  return {
    legacy,
    ds0,
    ds1,
    shards,
    exec,
    tryExec,
    script: readFileSync('examples/migrate.ral', 'utf8')
      .replaceAll('5432', servers.server.port)
      .replace(/PASSWORD=SECRET\(.*?\)/g, servers.pick('$&', `$&, PROPERTIES('engine'='MySQL')`))
      .replace("'shop_0'", `'${ds0.name}'`)
      .replace("'shop_1'", `'${ds1.name}'`)
      .replace("'legacy'", `'${legacy.name}'`),
    wait: (statements) => exec(statements, '--timeout=60s'),
    show: async (statement) => JSON.parse(await exec(statement, '-o', 'json')),
    status: async () => (await store.get('MigrationJob', JOB))?.status ?? {},
    leftovers: () =>
      legacy.column(
        servers.pick(
          `SELECT slot_name FROM pg_replication_slots WHERE database = current_database()
                     UNION ALL SELECT pubname FROM pg_publication`,
          OWN_TABLES,
        ),
      ),
    targetTables: () => ds0.tables(),

    /** With none of the product's code: each shard holds exactly the source rows whose Java hash picks it. */
    async expectEveryRowOnItsShard() {
      const rows = await legacy.query('SELECT * FROM t_order ORDER BY order_id');
      const shardOf = ([id]) => Math.abs(Number(BigInt.asIntN(32, BigInt(id) ^ (BigInt(id) >> 32n)))) % 4;
      for (const [shard, { database, name }] of shards.entries()) {
        expect(await database.query(`SELECT * FROM ${name} ORDER BY order_id`)).toEqual(
          rows.filter((row) => shardOf(row) === shard),
        );
      }
    },
  };
}
