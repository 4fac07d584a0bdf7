import { expect } from 'vitest';
import { PASS_SETTING } from '../../src/database/postgres/fence.ts';
import { unitClause } from '../node/proxies.ts';
import { reaches } from '../support/operator.ts';
import { eventually } from './installation.ts';
import { crawl, findJob, jobsListed, progressRows, ROWS } from './jobs.ts';
import { byOrderId, createOrders, numbered, ORDER_TABLE } from './tables.ts';

/** The rows in the job's new tables: `targets` are real databases, each with the name of its table. */
async function copied({ targets }) {
  const counts = targets.map(([database, table]) => database.value(`SELECT count(*) FROM ${table}`));
  return (await Promise.all(counts)).reduce((sum, count) => sum + Number(count), 0);
}

const tablesIn = async (...databases) => (await Promise.all(databases.map((each) => each.tables()))).flat();
const insert = (key) => `INSERT INTO t_order VALUES (${key}, 'later')`;

/** `write` runs SQL as the application would. The first target has the key 2. */
function steeringRows(word, kind, job) {
  const lastCheck = async ({ records, id }) => (await records(`SHOW ${word} CHECK STATUS ${id}`))[0];
  const checkEnds = (site, result) =>
    eventually(() => lastCheck(site)).toMatchObject({ finished_percentage: '100', result });
  const setNote = ({ pick, targets: [[database, table]] }, note) =>
    database.query(`SET ${pick(`${PASS_SETTING} = on`, '@ral_operator_job = 1')};
      UPDATE ${table} SET note = '${note}' WHERE order_id = 2`);
  return [
    [
      `STOP ${word} 12345`,
      async (run, site) => {
        await run({ 12345: site.id });
        await reaches(site.store, kind, job, /Suspended/);
        await site.write(insert(1001));
        expect(await site.records(`SHOW ${word} LIST`)).toMatchObject([
          { active: 'false', stop_time: expect.any(String) },
        ]);
        expect(await copied(site)).toBe(ROWS);
      },
    ],
    [
      `STOP ${word} CHECK`,
      async (run, site) => {
        await site.records(`CHECK ${word} ${site.id}`);
        await run({ 1234: site.id });
        await reaches(site.store, 'ConsistencyCheck', `${job}.check-1`, /Paused as asked/);
      },
    ],
    [
      `START ${word} 1234`,
      async (run, site) => {
        expect(await copied(site)).toBe(ROWS);
        await run({ 1234: site.id });
        await eventually(() => copied(site)).toBe(ROWS + 1);
      },
    ],
    [
      `START ${word} CHECK`,
      async (run, site) => {
        expect(await lastCheck(site)).toMatchObject({ finished_percentage: '0' });
        await run({ 1234: site.id });
        await checkEnds(site, 'true');
      },
    ],
    [
      `CHECK ${word} 1234`,
      async (run, site) => {
        await setNote(site, 'spoilt');
        await run({ 1234: site.id });
        await checkEnds(site, 'false');
      },
    ],
    [
      `SHOW ${word} CHECK STATUS`,
      async (run, { id }) =>
        expect(await run({ 1234: id })).toMatchObject([
          { tables: 't_order', result: 'false', remaining_seconds: '0', error_message: expect.stringMatching(/\b2\b/) },
        ]),
    ],
    [
      `CHECK ${word} 1234 BY`,
      async (run, site) => {
        await setNote(site, '2');
        await run({ 1234: site.id });
        await checkEnds(site, 'true');
      },
    ],
    [
      `DROP ${word} CHECK`,
      async (run, site) => {
        await run({ 1234: site.id });
        await checkEnds(site, 'false');
      },
    ],
    [
      `SHOW ${word} CHECK ALGORITHMS`,
      async (run, site) => {
        const types = (await run()).map(({ type }) => type);
        expect(types).toEqual(expect.arrayContaining(['CRC32_MATCH', 'DATA_MATCH']));
        for (const type of types) {
          await site.records(`CHECK ${word} ${site.id} BY TYPE(NAME='${type}')`);
          await checkEnds(site, 'true');
        }
      },
    ],
  ];
}

export const migration = {
  title: 'migration',
  database: 'migrated',
  unitNames: ['ds_0', 'ds_1'],
  async prepare(site) {
    const source = await site.newDatabase();
    await source.query(`${ORDER_TABLE}; INSERT INTO t_order VALUES ${numbered(ROWS)}`);
    site.write = (sql) => source.query(sql);
    site.targets = [0, 1].map((shard) => [site.units[`ds_${shard}`], `t_order_${shard}`]);
    await site.records(`REGISTER MIGRATION SOURCE STORAGE UNIT ${unitClause('ds_0', source)};
      CREATE SHARDING TABLE RULE t_order ${byOrderId(2)}; ${crawl('MIGRATION')}`);
  },
  rows: [
    [
      'MIGRATE TABLE',
      async (run, site) => {
        await run();
        await findJob(site, 'MIGRATION');
        await eventually(() => tablesIn(site.units.ds_0, site.units.ds_1)).toEqual(['t_order_0', 't_order_1']);
      },
    ],
    ...progressRows('MIGRATION', { table: 't_order', idPrefix: 'j0101', done: copied }),
    ...steeringRows('MIGRATION', 'MigrationJob', 'migrated.t-order.ds-0'),
    [
      'ROLLBACK MIGRATION',
      async (run, site) => {
        await run({ 1234: site.id });
        await eventually(() => jobsListed(site, 'MIGRATION')).toEqual([]);
        expect(await tablesIn(site.units.ds_0, site.units.ds_1)).toEqual([]);
        expect(await site.write('SELECT count(*) FROM t_order')).toEqual([[`${ROWS + 1}`]]);
      },
    ],
    [
      'COMMIT MIGRATION',
      async (run, site) => {
        await site.records('MIGRATE TABLE ds_0.t_order INTO t_order');
        await site.write(insert(1002));
        await run({ 1234: site.id });
        await eventually(() => jobsListed(site, 'MIGRATION')).toEqual([]);
        await site.write(insert(1003));
        await site.records(insert(1004));
        await eventually(() => site.column('SELECT order_id FROM t_order WHERE order_id > 1000 ORDER BY 1')).toEqual([
          '1001',
          '1002',
          '1004',
        ]);
      },
    ],
  ],
};

/** The physical table that answers for the key 2. */
async function servedFrom({ records }) {
  const [{ data_source_name, actual_sql }] = await records('PREVIEW SELECT note FROM t_order WHERE order_id = 2');
  return `${data_source_name}.${/t_order_\w+/.exec(actual_sql)}`;
}

const touch = ({ records }) =>
  records('UPDATE t_order SET note = note WHERE order_id = 1').then(() => 'written', String);
const RESHARD = `RESHARD TABLE t_order BY ${byOrderId(2, 'ds_2')}`;

export const resharding = {
  title: 'resharding',
  database: 'resharded',
  unitNames: ['ds_0', 'ds_1', 'ds_2'],
  async prepare(site) {
    await createOrders(site, ROWS);
    site.write = site.records;
    site.targets = [0, 1].map((shard) => [site.units.ds_2, `t_order_v2_${shard}`]);
    await site.records(`${crawl('RESHARDING')}; ${RESHARD}`);
    [site.id] = await jobsListed(site, 'RESHARDING');
  },
  rows: [
    ...progressRows('RESHARDING', { table: 't_order', idPrefix: 'j\\d{4}', done: copied }),
    ...steeringRows('RESHARDING', 'ReshardingJob', 'resharded.t-order.reshard-1'),
    [
      'STOP RESHARDING SOURCE WRITING',
      async (run, site) => {
        await run({ 1234: site.id });
        await eventually(() => touch(site)).toMatch(/stopped|read-only/);
        expect(await site.column('SELECT count(*) FROM t_order')).toEqual([`${ROWS + 1}`]);
      },
    ],
    [
      'APPLY RESHARDING',
      async (run, site) => {
        expect(await servedFrom(site)).toBe('ds_0.t_order_0');
        await run({ 1234: site.id });
        await eventually(() => servedFrom(site)).toBe('ds_2.t_order_v2_0');
        expect(await touch(site)).toMatch(/stopped|read-only/);
      },
    ],
    [
      'RESTORE RESHARDING SOURCE WRITING',
      async (run, site) => {
        await run({ 1234: site.id });
        await eventually(() => touch(site)).toBe('written');
        await site.records(insert(1002));
        expect(await copied(site)).toBe(ROWS + 2);
      },
    ],
    [
      'ROLLBACK RESHARDING',
      async (run, site) => {
        await run({ 1234: site.id });
        await eventually(() => jobsListed(site, 'RESHARDING')).toEqual([]);
        expect([await servedFrom(site), await tablesIn(site.units.ds_2)]).toEqual(['ds_0.t_order_0', []]);
        expect(await site.column('SELECT note FROM t_order WHERE order_id = 1002')).toEqual(['later']);
      },
    ],
    [
      'COMMIT RESHARDING',
      async (run, site) => {
        await site.records(RESHARD);
        await findJob(site, 'RESHARDING');
        await run({ 1234: site.id });
        await eventually(() => jobsListed(site, 'RESHARDING')).toEqual([]);
        expect(await servedFrom(site)).toMatch(/^ds_2\.t_order_v\d_0$/);
        await expect(site.records(`ROLLBACK RESHARDING ${site.id}`)).rejects.toThrow('is committed');
      },
    ],
    [
      'AUTO RESHARD TABLE',
      async (run, site) => {
        await run();
        await reaches(site.store, 'ReshardingJob', 'resharded.t-order.reshard-3', /^Ready Committed/);
        expect(await servedFrom(site)).toMatch(/^ds_2\.t_order_v\d_2$/);
        expect((await site.records('SHOW SHARDING TABLE NODES t_order'))[0].nodes.split(',')).toHaveLength(6);
        await site.records("INSERT INTO t_order (note) VALUES ('given a key')");
        expect(await site.column('SELECT count(order_id) FROM t_order')).toEqual([`${ROWS + 3}`]);
      },
    ],
  ],
};
