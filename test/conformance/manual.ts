// Runs the table of statements. Each row runs the manual's own example, as printed, and looks at what came of it.
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { unitClause } from '../node/proxies.ts';
import { encryption } from './encryption.ts';
import { transactions, variables } from './globals.ts';
import { readwriteSplitting, shardingHints } from './hints.ts';
import { metadata } from './metadata.ts';
import { migration, resharding } from './moves.ts';
import { computeNodes } from './nodes.ts';

/** One for each statement row. The examples after those repeat two of them. */
export const EXAMPLES = readFileSync('test/fixtures/ral/manual-examples.txt', 'utf8').split('\n\n').slice(0, 99);

/**
 * Each topic has a logical database of its own, and its rows build on each other. A row is the start of an example, its
 * test, and whether the statement exists only on a connection.
 */
export const TOPICS = [
  shardingHints,
  readwriteSplitting,
  migration,
  resharding,
  encryption,
  computeNodes,
  transactions,
  variables,
  metadata,
];

export function exampleOf(start) {
  const found = EXAMPLES.includes(start) ? [start] : EXAMPLES.filter((example) => example.startsWith(start));
  if (found.length !== 1) throw new Error(`${found.length} examples start with ${start}.`);
  return found[0];
}

/** What a topic's rows work with: the installation, real databases by unit, and a connection to the logical one. */
async function open(installation, { database, unitNames }) {
  const { servers, store, first, second, folder, replica, namespace } = installation;
  const units = {};
  for (const name of unitNames) units[name] = await installation.database();
  const site = {
    ...{ database, units, store, first, second, folder, replica, namespace },
    pick: servers.pick,
    newDatabase: () => installation.database(),
    connect: (proxy = first) => installation.connect(database, proxy),
    use: async (name) => Object.assign(site, await installation.connect(name)),
  };
  await site.use(undefined);
  await site.records(`CREATE DATABASE ${database}`);
  await site.use(database);
  await site.records(`REGISTER STORAGE UNIT ${unitNames.map((name) => unitClause(name, units[name]))}`);
  return site;
}

/** The examples go over the site's connection, or else to `send`. All else that a row does goes over the connection. */
export function describeManual(installation, send = undefined) {
  describe.each(TOPICS.map((topic) => [topic.title, topic]))('%s', (_, topic) => {
    let site: Awaited<ReturnType<typeof open>>;
    beforeAll(async () => {
      site = await open(installation, topic);
      await topic.prepare(site);
    });

    for (const [start, check, { needsConnection = false } = {}] of topic.rows) {
      if (send && needsConnection) continue;
      test(start, async () => {
        let runs = 0;
        /** Each key of `ours` in the example gives way to its value. */
        const run = (ours = {}) => {
          runs++;
          const text = Object.entries(ours).reduce((sofar, pair) => sofar.replace(...pair), exampleOf(start));
          return send ? send(text, site.database) : site.records(text);
        };
        await check(run, site);
        expect(runs).toBeGreaterThan(0);
      });
    }
  });
}
