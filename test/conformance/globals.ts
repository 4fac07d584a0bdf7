import { expect } from 'vitest';
import { edit, secret } from '../support/resources.ts';
import { eventually } from './installation.ts';
import { createOrders, ON_CONNECTION } from './tables.ts';

const variable = (variable_name, variable_value) => ({ variable_name, variable_value });
const showRow = (name, value, options = undefined) => [
  `SHOW DIST VARIABLE WHERE name = ${name}`,
  async (run) => expect(await run()).toEqual([variable(name, value)]),
  options,
];

/** Whether the databases themselves see a write to both shards prepared before it is committed. */
async function commitsInTwoPhases({ pick, units }, { records }) {
  const signs = pick(
    () => units.ds_0.query(`SELECT pid, query_start FROM pg_stat_activity WHERE query LIKE 'COMMIT PREPARED%'`),
    () => units.ds_0.query(`SHOW GLOBAL STATUS LIKE 'Com_xa_prepare'`),
  );
  const before = (await signs()).map(String);
  for (const sql of ['BEGIN', "UPDATE t_order SET note = concat(note, '.')", 'COMMIT']) await records(sql);
  return (await signs()).some((sign) => !before.includes(`${sign}`));
}

export const transactions = {
  title: 'transactions and users',
  database: 'ledger',
  unitNames: ['ds_0', 'ds_1'],
  prepare: createOrders,
  rows: [
    [
      'SET DIST VARIABLE transaction_type',
      async (run, site) => {
        await run();
        expect(await commitsInTwoPhases(site, site)).toBe(true);
        expect(await commitsInTwoPhases(site, await site.connect())).toBe(false);
      },
      ON_CONNECTION,
    ],
    [
      'SHOW DIST VARIABLE WHERE name = cached_connections',
      async (run, { records }) => {
        expect(await run()).toEqual([variable('cached_connections', '0')]);
        for (const sql of ['BEGIN', 'UPDATE t_order SET note = note']) await records(sql);
        expect(await run()).toEqual([variable('cached_connections', '2')]);
        await records('ROLLBACK');
      },
      ON_CONNECTION,
    ],
    [
      'ALTER TRANSACTION RULE',
      async (run, site) => {
        await run();
        await eventually(async () => commitsInTwoPhases(site, await site.connect())).toBe(true);
      },
    ],
    showRow('transaction_type', 'XA'),
    [
      'SHOW TRANSACTION RULE',
      async (run, { records }) => {
        expect(await run()).toEqual([
          { default_type: 'XA', provider_type: 'Narayana', props: 'databaseName=jbossts,host=127.0.0.1' },
        ]);
        await records('ALTER TRANSACTION RULE (DEFAULT=LOCAL)');
        expect(await run()).toEqual([{ default_type: 'LOCAL', provider_type: '', props: '' }]);
      },
    ],
    [
      'SHOW AUTHORITY RULE',
      async (run, { store }) => {
        const users = [{ name: 'app', passwordSecretRef: { name: 'users', key: 'app' }, databases: ['ledger'] }];
        await store.create(secret('users', { app: 'never-shown' }));
        await edit(store, 'EngineConfig', 'default', ({ spec }) => Object.assign(spec, { authority: { users } }));
        expect(await run()).toEqual([
          {
            users: expect.stringMatching(/^app@%/),
            provider: 'DATABASE_PERMITTED',
            props: 'user-database-mappings=app@%=ledger',
          },
        ]);
      },
    ],
  ],
};

let marks = 0;

/** A query from before the switch is missing from the log, and one from after it is there. */
async function expectLogToBegin({ first, records }, log, switchOn) {
  const [before, after] = ['before', 'after'].map((when) => `SELECT note AS ${when}_${log}_${++marks} FROM t_order`);
  const has = (sql) => first.logs.some((line) => line.log === log && line.sql === sql);
  await records(before);
  await switchOn();
  await eventually(() => records(after).then(() => has(after))).toBe(true);
  expect(has(before)).toBe(false);
}

const logRows = (name, log) => [
  [`SET DIST VARIABLE ${name}`, (run, site) => expectLogToBegin(site, log, run)],
  showRow(name, 'true'),
];

export const variables = {
  title: 'variables',
  database: 'logged',
  unitNames: ['ds_0', 'ds_1'],
  async prepare(site) {
    await createOrders(site);
    await site.records('SET DIST VARIABLE long_query_time = 0; SET DIST VARIABLE agent_plugins_enabled = false');
  },
  rows: [
    showRow('agent_plugins_enabled', 'false'),
    [
      'SET DIST VARIABLE agent_plugins_enabled',
      async (run, { first, database, records }) => {
        const counted = () => records('SELECT * FROM t_order').then(() => first.sentTo(database, 'ds_0'));
        const before = await counted();
        expect(await counted()).toBe(before);
        await run();
        await eventually(counted).toBeGreaterThan(before);
      },
    ],
    ...logRows('sql_show', 'sql'),
    ...logRows('general_query_log', 'general'),
    ...logRows('slow_query_log', 'slow'),
    showRow('long_query_time', '0'),
    [
      'SET DIST VARIABLE long_query_time',
      async (run, site) => {
        await run();
        // This returns once the proxy has all the variables as they are now.
        await site.records('SET DIST VARIABLE sql_show = false');
        await expectLogToBegin(site, 'slow', () => site.records('SET DIST VARIABLE long_query_time = 0'));
      },
    ],
    [
      'SHOW DIST VARIABLES',
      async (run) =>
        expect(await run()).toEqual(
          expect.arrayContaining([
            variable('sql_show', 'false'),
            variable('general_query_log', 'true'),
            variable('proxy_frontend_flush_threshold', '128'),
          ]),
        ),
    ],
  ],
};
