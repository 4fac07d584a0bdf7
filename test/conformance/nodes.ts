import { expect } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { eventually, SECOND } from './installation.ts';
import { createOrders, ON_CONNECTION } from './tables.ts';

const OUR_NODE = { '10.7.7.136@3309': SECOND };
const POINT_QUERY = 'SELECT * FROM t_order WHERE order_id = ?';
const trafficRule = (name, label, sql) =>
  `TRAFFIC RULE ${name} (LABELS(${label}), TRAFFIC_ALGORITHM(TYPE(NAME=SQL_MATCH, PROPERTIES('sql'='${sql}'))))`;

/** Whether the first proxy leaves the point query to the second. */
async function isForwarded({ second, database, records }) {
  const before = await second.sentTo(database, 'ds_1');
  expect(await records(POINT_QUERY, [1])).toEqual([{ order_id: '1', note: '1' }]);
  return (await second.sentTo(database, 'ds_1')) > before;
}

const forwarding = (site, expected) => eventually(() => isForwarded(site)).toBe(expected);

/** The labels of the second node afterwards, and whether a rule for the label group_by then sends it the query. */
const labelRow = (start, before, after, isChosen) => [
  start,
  async (run, site) => {
    await site.records(`RELABEL COMPUTE NODE ${SECOND} WITH ${before}`);
    await site.records(`CREATE ${trafficRule('IF NOT EXISTS labelled', 'group_by', POINT_QUERY)}`);
    await forwarding(site, !isChosen);
    await run(OUR_NODE);
    await forwarding(site, isChosen);
    const [{ labels }] = await site.records('SHOW COMPUTE NODES');
    expect(labels.split(',').sort().join()).toBe(after);
  },
];

const described = ({ namespace }, instance_id, proxy) => ({
  instance_id,
  host: '127.0.0.1',
  port: `${proxy.pgPort}`,
  status: 'OK',
  mode_type: namespace ? 'Cluster' : 'Standalone',
  worker_id: expect.stringMatching(/^[01]$/),
  labels: '',
  version: manifest.version,
});

export const computeNodes = {
  title: 'compute nodes and traffic',
  database: 'traffic',
  unitNames: ['ds_0', 'ds_1'],
  prepare: createOrders,
  rows: [
    [
      'SHOW COMPUTE NODES',
      async (run, site) =>
        expect(await run()).toEqual([described(site, SECOND, site.second), described(site, 'first', site.first)]),
    ],
    [
      'SHOW COMPUTE NODE INFO',
      async (run, site) => expect(await run()).toEqual([described(site, 'first', site.first)]),
      ON_CONNECTION,
    ],
    [
      'SHOW COMPUTE NODE MODE',
      async (run, { folder }) =>
        expect(await run()).toEqual([
          { type: 'Standalone', repository: 'Directory', props: expect.stringContaining(folder) },
        ]),
      ON_CONNECTION,
    ],
    [
      'DISABLE COMPUTE NODE',
      async (run, site) => {
        const there = await site.connect(site.second);
        const count = () => there.column('SELECT count(*) FROM t_order').catch(String);
        await run({ instance_1: SECOND });
        await eventually(count).toMatch('disabled');
        await run({ instance_1: SECOND, DISABLE: 'ENABLE' });
        await eventually(count).toEqual(['2']);
      },
    ],
    [
      'CREATE TRAFFIC RULE',
      async (run, site) => {
        await site.records(`LABEL COMPUTE NODE ${SECOND} WITH OLTP`);
        await forwarding(site, false);
        await run();
        await forwarding(site, true);
      },
    ],
    [
      'SHOW TRAFFIC RULES',
      async (run) =>
        expect(await run()).toEqual([
          {
            name: 'sql_match_traffic',
            labels: 'OLTP',
            algorithm_type: 'SQL_MATCH',
            algorithm_props: `sql=${POINT_QUERY}; UPDATE t_order SET order_id = ?;`,
            load_balancer_type: 'RANDOM',
            load_balancer_props: '',
          },
        ]),
    ],
    [
      'ALTER TRAFFIC RULE',
      async (run, site) => {
        await site.records(`ALTER ${trafficRule('sql_match_traffic', 'OLTP', 'SELECT 0')}`);
        await forwarding(site, false);
        await run();
        await forwarding(site, true);
      },
    ],
    [
      'DROP TRAFFIC RULE',
      async (run, site) => {
        await run();
        await forwarding(site, false);
      },
    ],
    labelRow('LABEL COMPUTE NODE', 'eu', 'eu,group_by,olap', true),
    labelRow('UNLABEL COMPUTE NODE 10.7.7.136@3309 WITH', 'olap, group_by', 'olap', false),
    labelRow('RELABEL COMPUTE NODE', 'group_by', 'label_0,label_9', false),
    labelRow('UNLABEL COMPUTE NODE 10.7.7.136@3309', 'olap, group_by', '', false),
  ],
};
