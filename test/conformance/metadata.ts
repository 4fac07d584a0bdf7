import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually } from './installation.ts';
import { createOrders, ON_CONNECTION } from './tables.ts';

const ourFile = ({ folder }) => ({ '/xxx': folder });

/** Both proxies learn of a column that was added behind their backs. */
const refreshRow = (start, added) => [
  start,
  async (run, site) => {
    const clients = [site, await site.connect(site.second)];
    const knows = async ({ records }) =>
      (await records('SHOW TABLE METADATA t_order')).some(({ name }) => name === added);
    const known = () => Promise.all(clients.map(knows));
    await known();
    for (const shard of [0, 1]) await site.units[`ds_${shard}`].query(`ALTER TABLE t_order_${shard} ADD ${added} int`);
    expect(await knows(site)).toBe(false);
    await run();
    await eventually(known).toEqual([true, true]);
  },
  ON_CONNECTION,
];

export const metadata = {
  title: 'metadata',
  database: 'sharding_db',
  unitNames: ['ds_0', 'ds_1'],
  prepare: createOrders,
  rows: [
    [
      'SHOW TABLE METADATA',
      async (run, { pick }) =>
        expect(await run()).toEqual(
          [
            { type: 'COLUMN', name: 'order_id' },
            { type: 'COLUMN', name: 'note' },
            { type: 'INDEX', name: pick('t_order_pkey', 'PRIMARY') },
          ].map((part) => ({ schema_name: 'sharding_db', table_name: 't_order', ...part })),
        ),
      ON_CONNECTION,
    ],
    refreshRow('REFRESH TABLE METADATA', 'a'),
    refreshRow('REFRESH TABLE METADATA t_order', 'b'),
    refreshRow('REFRESH TABLE METADATA t_order FROM', 'c'),
    refreshRow('REFRESH TABLE METADATA FROM', 'd'),
    refreshRow('REFRESH DATABASE METADATA', 'e'),
    [
      'SHOW RULES USED STORAGE UNIT',
      async (run, { records }) => {
        await records("CREATE SHARDING TABLE RULE elsewhere (DATANODES('ds_1.elsewhere'))");
        expect(await run({ databaseName: 'sharding_db' })).toEqual([{ type: 'sharding', name: 't_order' }]);
      },
    ],
    [
      'EXPORT DATABASE CONFIGURATION',
      async (run, site) => {
        await run(ourFile(site));
        const yaml = readFileSync(join(site.folder, 'config-sharding.yaml'), 'utf8');
        expect(yaml).toMatch(/^databaseName: sharding_db$.*^- !SHARDING$.* t_order:$/ms);
        expect(yaml).toContain(`/${site.units.ds_1.name}`);
      },
    ],
    [
      'IMPORT DATABASE CONFIGURATION',
      async (run, site) => {
        await site.use(undefined);
        await site.records('DROP DATABASE sharding_db');
        await expect(site.connect()).rejects.toThrow('sharding_db');
        await run(ourFile(site));
        const notes = async () => (await site.connect()).column('SELECT note FROM t_order ORDER BY order_id');
        await eventually(notes).toEqual(['1', '2']);
      },
    ],
  ],
};
