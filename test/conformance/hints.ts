import { expect, vi } from 'vitest';
import { unitClause } from '../node/proxies.ts';
import { eventually } from './installation.ts';
import { ON_CONNECTION } from './tables.ts';

const PLACES = ['ds_0', 'ds_1'].flatMap((unit) => [0, 1, 2].map((shard) => `${unit}.t_order_${shard}`));

const hinted = (prefix, count) => `TYPE=HINT, SHARDING_ALGORITHM(TYPE(NAME=HINT_INLINE,
  PROPERTIES('algorithm-expression'='${prefix}_\${Integer.valueOf(value) % ${count}}')))`;

/** Each physical table has one row, which names it. */
const placesRead = async ({ column }, comment = '') => (await column(`${comment}SELECT place FROM t_order`)).sort();

export const shardingHints = {
  title: 'sharding hints',
  database: 'hints',
  unitNames: ['ds_0', 'ds_1'],
  async prepare({ records, units }) {
    for (const place of PLACES) {
      const [unit, table] = place.split('.');
      await units[unit].query(`CREATE TABLE ${table} (place text); INSERT INTO ${table} VALUES ('${place}')`);
    }
    await records('SET DIST VARIABLE proxy_hint_enabled = true');
    await records(`CREATE SHARDING TABLE RULE t_order (DATANODES('ds_\${0..1}.t_order_\${0..2}'),
      DATABASE_STRATEGY(${hinted('ds', 2)}), TABLE_STRATEGY(${hinted('t_order', 3)}))`);
  },
  rows: [
    [
      'set sharding hint database_value',
      async (run, site) => {
        await run();
        expect(await placesRead(site)).toEqual(PLACES.slice(0, 3));
        expect(await placesRead(await site.connect())).toEqual(PLACES);
      },
      ON_CONNECTION,
    ],
    [
      'clear hint',
      async (run, site) => {
        await run();
        expect(await placesRead(site)).toEqual(PLACES);
      },
      ON_CONNECTION,
    ],
    [
      'add sharding hint table_value',
      async (run, site) => {
        await run();
        expect(await placesRead(site)).toEqual(['ds_0.t_order_1', 'ds_1.t_order_1']);
      },
      ON_CONNECTION,
    ],
    [
      'add sharding hint database_value',
      async (run, site) => {
        await run();
        expect(await placesRead(site)).toEqual(['ds_0.t_order_1']);
        expect((await site.records('SHOW SHARDING HINT STATUS')).map(Object.values)).toEqual([
          ['t_order', '100', '100', 'databases_tables'],
        ]);
        await site.records('CLEAR SHARDING HINT');
        expect(await placesRead(site)).toEqual(PLACES);
      },
      ON_CONNECTION,
    ],
    [
      'ALTER SQL_PARSER RULE',
      async (run, site) => {
        const comment = '/* SHARDINGSPHERE_HINT: t_order.SHARDING_DATABASE_VALUE=1 */ ';
        await site.records('ALTER SQL_PARSER RULE SQL_COMMENT_PARSE_ENABLE=true');
        expect(await placesRead(site, comment)).toEqual(PLACES.slice(3));
        await run();
        await eventually(() => placesRead(site, comment)).toEqual(PLACES);
      },
    ],
    [
      'SHOW SQL_PARSER RULE',
      async (run) =>
        expect(await run()).toEqual([
          {
            sql_comment_parse_enable: 'false',
            parse_tree_cache: 'initialCapacity: 10, maximumSize: 11',
            sql_statement_cache: 'initialCapacity: 11, maximumSize: 11',
          },
        ]),
    ],
  ],
};

const READ_UNITS = ['read_ds_0', 'read_ds_1'];

/** The units that two reads go to. */
async function unitsRead({ first, database, records }) {
  const units = ['write_ds', ...READ_UNITS];
  const counts = () => Promise.all(units.map((unit) => first.sentTo(database, unit)));
  const before = await counts();
  for (const _ of READ_UNITS) await records('SELECT n FROM t');
  const after = await counts();
  return units.filter((_, at) => after[at] > before[at]);
}

export const readwriteSplitting = {
  title: 'read/write splitting',
  database: 'replicas',
  unitNames: ['write_ds'],
  async prepare({ records, units, replica }) {
    await units.write_ds.query('CREATE TABLE t (n int)');
    const copy = { server: replica, name: units.write_ds.name };
    await vi.waitFor(
      () => records(`REGISTER STORAGE UNIT ${READ_UNITS.map((name) => unitClause(name, copy))}`),
      20_000,
    );
    await records(`SET DIST VARIABLE proxy_hint_enabled = true;
      CREATE READWRITE_SPLITTING RULE group_1 (WRITE_STORAGE_UNIT=write_ds, READ_STORAGE_UNITS(${READ_UNITS}))`);
  },
  rows: [
    [
      'set readwrite_splitting hint',
      async (run, site) => {
        await eventually(() => unitsRead(site)).toEqual(READ_UNITS);
        await run();
        expect(await unitsRead(site)).toEqual(['write_ds']);
      },
      ON_CONNECTION,
    ],
    [
      'show readwrite_splitting hint status',
      async (run) => expect(await run()).toEqual([{ source: 'write' }]),
      ON_CONNECTION,
    ],
    [
      'clear readwrite_splitting hint',
      async (run, site) => {
        await run();
        expect(await unitsRead(site)).toEqual(READ_UNITS);
      },
      ON_CONNECTION,
    ],
    [
      'SHOW STATUS FROM READWRITE_SPLITTING',
      async (run, { records }) => {
        await records('ALTER READWRITE_SPLITTING RULE group_1 DISABLE read_ds_1');
        expect(await run()).toMatchObject([
          { storage_unit: 'read_ds_0', status: 'enabled' },
          { storage_unit: 'read_ds_1', status: 'disabled' },
        ]);
      },
    ],
    [
      'ALTER READWRITE_SPLITTING RULE',
      async (run, site) => {
        await eventually(() => unitsRead(site)).toEqual(['read_ds_0']);
        await run();
        await eventually(() => unitsRead(site)).toEqual(READ_UNITS);
      },
    ],
  ],
};
