import { randomBytes, randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { checkMethod } from '../../src/api/consistency-check.ts';
import { jobSettings } from '../../src/api/engine-config.ts';
import { unitsOf } from '../../src/api/topology.ts';
import { cleanUp } from '../../src/pipeline/clean-up.ts';
import { migrate } from '../../src/pipeline/migration.ts';
import { logName } from '../../src/pipeline/plan.ts';
import { newProgress } from '../../src/pipeline/state.ts';
import { resolveLayout } from '../../src/rules/layout.ts';
import { OWN_TABLES } from '../support/mariadb.ts';
import { failureOf, signalOfRuns } from './runs.ts';

export const sharded = (column = 'id', type = 'HASH_MOD', count = 4) => ({
  auto: { storageUnits: ['ds_0', 'ds_1'], column, algorithm: { type, properties: { 'sharding-count': `${count}` } } },
});

export const NUMBERS = `CREATE TABLE t (id bigint PRIMARY KEY, n int);
  INSERT INTO t SELECT i, i FROM generate_series(1, 1000) AS i`;

export async function finishCheck(comparison, type = 'DATA_MATCH', chunkSize = '300') {
  const method = checkMethod({ type, properties: { 'chunk-size': chunkSize } });
  let last = { rowsChecked: 0, differenceCount: 0, differences: [] };
  for await (const progress of comparison.compare(method, last)) last = progress;
  comparison.close();
  return last;
}

/** A source table t, two empty target databases, and the engine without the controller. */
export async function scenario(
  servers,
  setup,
  {
    rule = sharded(),
    table = 't',
    schema = servers.pick('public', ''),
    sourceOptions = '',
    targetOptions = '',
    sourceServers = servers,
  } = {},
) {
  const source = await sourceServers.database(undefined, sourceOptions);
  const units = {
    ds_0: await servers.database(undefined, targetOptions),
    ds_1: await servers.database(undefined, targetOptions),
  };
  await source.query(setup);
  const layout = resolveLayout({ database: 'shop', table, ...rule }, Object.keys(units));
  const plan = {
    id: `j0101${randomBytes(16).toString('hex')}`,
    incarnation: randomUUID(),
    source: source.endpoint('legacy'),
    targets: unitsOf(layout).map((unit) => units[unit].endpoint(unit)),
    table: { schema, table },
    layout,
  };
  const signal = signalOfRuns(servers, [source, ...Object.values(units)]);
  const quoted = (name) =>
    servers.pick(
      [schema, name].map((part) => `"${part.replaceAll('"', '""')}"`).join('.'),
      `\`${name.replaceAll('`', '``')}\``,
    );
  const isMySql = servers.engine === 'MySQL';
  const shards = layout.nodes.map((node) => ({
    database: units[node.unit],
    name: quoted(node.table),
    table: node.table,
  }));

  const self = {
    source,
    targets: Object.values(units),
    shards,
    plan,
    slot: logName(plan),
    /** The job rule; tests change it while the job runs. */
    rule: { read: { shardingSize: 300 } },
    progress: newProgress(),
    notices: [],

    /** One run of the job, which ends when `whileSynced` returns. */
    run(whileSynced = async (_migration) => {}, options = {}) {
      self.progress = newProgress();
      return migrate(
        plan,
        {
          settings: () => jobSettings(self.rule),
          progress: self.progress,
          mustResume: false,
          acceptCommitted: false,
          beforeChanges: async () => {},
          notify: (reason) => self.notices.push(reason),
          signal,
          ...options,
        },
        whileSynced,
      );
    },

    failure: (whileSynced = undefined, options = {}) => failureOf(self.run(whileSynced, options)),

    cleanUp: (rollBack = false) => cleanUp(plan, { rollBack, signal }),

    async commit() {
      await self.run(async (migration) => expect(await migration.commit(async () => true)).toBe(true));
      await self.cleanUp();
    },

    async onEachShard(statement) {
      const results = [];
      for (const { database, name } of shards) results.push(await database.query(statement.replaceAll('%t', name)));
      return results;
    },

    /** Compares with none of the engine's code. */
    async expectEqual(columns = 'x.*') {
      if (isMySql) {
        const found = [];
        for (const shard of shards) found.push(await shard.database.exactRows(shard.table));
        return expect(found.flat().sort()).toEqual((await source.exactRows(table)).sort());
      }
      const select = `SELECT ROW(${columns})::text FROM %t AS x`;
      const expected = await source.column(select.replace('%t', quoted(table)));
      expect((await self.onEachShard(select)).flat(2).sort()).toEqual(expected.sort());
    },

    /** What the job leaves in the source: slots and publications. */
    leftovers: () =>
      isMySql
        ? source.column(OWN_TABLES)
        : source.column(`SELECT slot_name FROM pg_replication_slots WHERE database = current_database()
                     UNION ALL SELECT pubname FROM pg_publication`),

    async targetTables() {
      const list = `SELECT schemaname || '.' || tablename FROM pg_tables
                    WHERE schemaname NOT IN ('pg_catalog', 'information_schema') ORDER BY 1`;
      return [...(await units.ds_0.column(list)), ...(await units.ds_1.column(list))];
    },
  };
  return self;
}
