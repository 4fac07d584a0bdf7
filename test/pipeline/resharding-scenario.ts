import { randomBytes, randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { jobSettings } from '../../src/api/engine-config.ts';
import { cleanUpResharding } from '../../src/pipeline/resharding/clean-up.ts';
import { reshard } from '../../src/pipeline/resharding/resharding.ts';
import { newProgress } from '../../src/pipeline/state.ts';
import { resolveLayout } from '../../src/rules/layout.ts';
import { failureOf, signalOfRuns } from './runs.ts';

export const LIMIT = 20_000;

/** By MOD, so that a test can tell where a row belongs. `prefix` starts the names of the physical tables. */
export function modulo(table, prefix, count, { column = 'id', units = ['ds_0', 'ds_1'], ...rest } = {}) {
  const algorithm = { type: 'MOD', properties: { 'sharding-count': `${count}` } };
  const layout = resolveLayout(
    { database: 'shop', table, auto: { storageUnits: units, column, algorithm }, ...rest },
    [],
  );
  return { ...layout, nodes: layout.nodes.map(({ unit }, shard) => ({ unit, table: `${prefix}_${shard}` })) };
}

export const twoToThree = (table = 't', from = {}, to = from) => ({
  from: modulo(table, table, 2, from),
  to: modulo(table, `${table}_v2`, 3, to),
});

/** In a statement for each shard, %t is its table, %i its position and %n the number of shards. */
export const ROWS = `CREATE TABLE %t (id bigint PRIMARY KEY, n int);
  INSERT INTO %t SELECT i, i FROM generate_series(1, 200) AS i WHERE i % %n = %i`;

/** Old tables made by `setup`, one statement for each logical table, and the engine without the controller. */
export async function resharding(servers, setup = ROWS, tables = [twoToThree()], before = '') {
  const units = {};
  const isMySql = servers.engine === 'MySQL';
  for (const { unit } of tables.flatMap(({ from, to }) => [...from.nodes, ...to.nodes])) {
    if (units[unit]) continue;
    units[unit] = await servers.database();
    if (before) await units[unit].query(before);
  }
  const plan = {
    id: `j0401${randomBytes(16).toString('hex')}`,
    incarnation: randomUUID(),
    database: 'shop',
    endpoints: Object.entries(units).map(([unit, database]) => database.endpoint(unit)),
    tables,
  };
  const signal = signalOfRuns(servers, Object.values(units));
  const nodesOn = (side, table = 0) => plan.tables[table][side === 'old' ? 'from' : 'to'].nodes;
  const everywhere = async (statement) => {
    const rows = [];
    for (const database of Object.values(units)) rows.push(...(await database.column(statement)));
    return rows;
  };

  const self = {
    units,
    plan,
    signal,
    rule: { read: { shardingSize: 40 } },
    progress: newProgress(),
    /** What the engine has told its caller, in order. */
    calls: [],
    everywhere,

    traffic: (overrides = {}) => ({
      hold: async () => void self.calls.push('hold'),
      awaited: () => undefined,
      route: async (side) => void self.calls.push(`route ${side}`),
      release: async () => void self.calls.push('release'),
      ...overrides,
    }),

    run(whileSynced = async (_synced) => {}, options = {}) {
      self.progress = newProgress();
      return reshard(
        plan,
        {
          settings: () => jobSettings(self.rule),
          progress: self.progress,
          mustResume: false,
          beforeChanges: async () => {},
          notify: () => {},
          signal,
          keepWritingStopped: () => true,
          onSettled: async (live) => void self.calls.push(`settled ${live}`),
          onStep: () => {},
          ...options,
        },
        whileSynced,
      );
    },

    failure: (whileSynced = undefined, options = {}) => failureOf(self.run(whileSynced, options)),

    async switchTo(synced, side) {
      expect(await synced.switchTo(side, self.traffic(), LIMIT)).toMatchObject({ done: true });
    },

    apply: () => self.run((synced) => self.switchTo(synced, 'new')),

    cleanUp: (ending) => cleanUpResharding(plan, { ending, signal }),

    async on(side, statement, table = 0) {
      const nodes = nodesOn(side, table);
      const results = [];
      for (const [position, node] of nodes.entries()) {
        const text = statement.replaceAll('%t', node.table).replaceAll('%i', position).replaceAll('%n', nodes.length);
        results.push(await units[node.unit].query(text));
      }
      return results;
    },

    async rows(side, table = 0) {
      if (!isMySql) return (await self.on(side, 'SELECT x::text FROM %t AS x', table)).flat(2).sort();
      return (await self.on(side, 'SELECT * FROM %t', table))
        .flat()
        .map((row) => `(${row})`)
        .sort();
    },

    /** Compares with none of the engine's code. */
    async expectEqual() {
      for (const table of plan.tables.keys())
        expect(await self.rows('new', table)).toEqual(await self.rows('old', table));
    },

    /** How each side's tables answer a write: open, stopped or standby, or several of these. */
    async fences() {
      const found = { old: new Set(), new: new Set() };
      const attempt = servers.pick('DELETE FROM %t WHERE false', 'BEGIN; INSERT IGNORE INTO %t (id) VALUES (-1)');
      for (const side of ['old', 'new']) {
        for (const { unit, table } of nodesOn(side)) {
          const refusal = await units[unit].query(attempt.replace('%t', table)).catch((error) => error.message);
          if (isMySql) await units[unit].query('ROLLBACK');
          found[side].add(typeof refusal === 'string' ? refusal.replace(/^ral-operator: .* /, '') : 'open');
        }
      }
      return { old: [...found.old].join(), new: [...found.new].join() };
    },

    logs: async () =>
      isMySql
        ? []
        : everywhere(`SELECT slot_name FROM pg_replication_slots WHERE database = current_database()
                  UNION ALL SELECT pubname FROM pg_publication WHERE pubname ~ '^ral_'`),

    tables: async () => (await Promise.all(Object.values(units).map((database) => database.tables()))).flat().sort(),
  };
  for (const [table, statement] of [setup].flat().entries()) await self.on('old', statement, table);
  return self;
}
