// The rows that jobs of several kinds have in common. Those of a topic begin where its job has just been started.
import { expect } from 'vitest';
import { eventually } from './installation.ts';

export const ROWS = 120;

/** Under this rule a job takes a second for each row, so it does not get through its table by itself. */
export const crawl = (word) =>
  `ALTER ${word} RULE (READ(BATCH_SIZE=1, RATE_LIMITER(TYPE(NAME=QPS, PROPERTIES('qps'=1)))))`;

export const jobsListed = ({ column }, word) => column(`SHOW ${word} LIST`);

export async function findJob(site, word) {
  await eventually(() => jobsListed(site, word)).toHaveLength(1);
  [site.id] = await jobsListed(site, word);
}

export const statusOf = async ({ records, id }, word) => (await records(`SHOW ${word} STATUS ${id}`))[0];

/** `done` counts the rows that the job has dealt with, by looking into the real databases. */
export const progressRows = (word, { table, idPrefix, done }) => [
  [
    `SHOW ${word} RULE`,
    async (run) => {
      const [rule] = await run();
      expect(Object.keys(rule)).toEqual(['read', 'write', 'stream_channel']);
      expect(JSON.parse(rule.read)).toMatchObject({ batchSize: 1, rateLimiter: { type: 'QPS', props: { qps: '1' } } });
    },
  ],
  [
    `SHOW ${word} LIST`,
    async (run) =>
      expect(await run()).toEqual([
        {
          id: expect.stringMatching(new RegExp(`^${idPrefix}[0-9a-f]{32}$`)),
          tables: table,
          job_item_count: '1',
          active: 'true',
          create_time: expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/),
          stop_time: null,
        },
      ]),
  ],
  [
    `ALTER ${word} RULE`,
    async (run, site) => {
      await eventually(() => statusOf(site, word)).toMatchObject({ status: 'EXECUTE_INVENTORY_TASK' });
      expect(await done(site)).toBeLessThan(ROWS);
      await run();
      await eventually(() => done(site)).toBe(ROWS);
      expect((await site.column(`SHOW ${word} RULE`))[0]).toContain('{"qps":"5000"}');
    },
  ],
  [
    `SHOW ${word} STATUS`,
    async (run, site) => {
      await eventually(() => statusOf(site, word)).toMatchObject({ status: 'EXECUTE_INCREMENTAL_TASK' });
      expect(await run({ 1234: site.id })).toMatchObject([
        {
          item: '0',
          active: 'true',
          processed_records_count: `${ROWS}`,
          inventory_finished_percentage: '100',
          error_message: '',
        },
      ]);
    },
  ],
];
