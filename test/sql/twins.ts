import { afterAll, beforeAll, expect } from 'vitest';
import { usePostgres } from '../support/postgres.ts';
import { byColumn, openProxy } from '../support/proxy.ts';
import { comparisons, sentDuring, shardsIn } from './comparisons.ts';

export const SHOP_RULES = {
  orders: { ...byColumn('user_id', 4, 'HASH_MOD'), referenceGroup: 'by_user' },
  items: { ...byColumn('user_id', 4, 'HASH_MOD'), referenceGroup: 'by_user' },
  reviews: byColumn('id', 3),
  regions: { broadcast: true },
};

export const SHOP = `
  CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
  CREATE TABLE regions (id int PRIMARY KEY, name text);
  CREATE TABLE orders (id int, user_id bigint, region int, total numeric(10, 2), note text COLLATE "und-x-icu",
                       placed timestamptz, paid boolean, mood mood, tags int[], PRIMARY KEY (user_id, id));
  CREATE TABLE items (id int, user_id bigint, order_id int, quantity smallint, weight float8, PRIMARY KEY (user_id, id));
  CREATE TABLE reviews (id int PRIMARY KEY, order_id int, stars int);
  CREATE TABLE notes (id int PRIMARY KEY, body text);
  INSERT INTO regions VALUES (0, 'north'), (1, 'South'), (2, 'east');
  INSERT INTO orders
    SELECT n, n % 13 - 3, nullif(n % 5, 4), nullif(n * 37 % 101, 7) / 4.0, (ARRAY['a', 'B', 'b', 'é', 'it''s', ''])[n % 7],
           '2024-01-01 00:00+00'::timestamptz + n % 11 * interval '7 hours', nullif(n % 3, 2) = 1,
           (enum_range(NULL::mood))[n % 4], ARRAY[n % 2, n % 3]
    FROM generate_series(1, 60) AS n;
  INSERT INTO items SELECT n, n % 50 % 13 - 3, n % 50, nullif(n % 6, 5), n % 9 / 8.0 FROM generate_series(1, 90) AS n;
  INSERT INTO reviews SELECT n, n * 7 % 70, n % 5 FROM generate_series(1, 25) AS n;
  INSERT INTO notes VALUES (1, 'one'), (2, 'two');`;

async function outcome(client, query, ordered) {
  try {
    const { rows, fields, command, rowCount } = [await client.query({ ...query, rowMode: 'array' })].flat().at(-1);
    const lines = rows.map((row) => JSON.stringify(row));
    const columns = fields.map(({ name, dataTypeID }) => `${name} ${dataTypeID < 16384 ? dataTypeID : 'own'}`);
    return { command, rowCount, columns, rows: ordered ? lines : lines.sort() };
  } catch (error) {
    return { code: error.code, message: error.message };
  }
}

/** The proxy and one unsharded database, both given the same schema and rows. */
export function useTwins(tables = SHOP_RULES, schema = SHOP) {
  const postgres = usePostgres();
  const twins = {
    postgres,
    proxy: undefined,
    client: undefined,
    plain: undefined,

    async refuses(text, reason = /./) {
      await expect(twins.client.query(text), text).rejects.toMatchObject({
        code: '0A000',
        message: expect.stringMatching(reason),
        hint: expect.any(String),
      });
    },

    /** Does what a RAL statement on the client's connection would. */
    async asCaller(work) {
      const { node } = twins.proxy;
      const { recognize } = node;
      const results = [];
      const run = async (caller) => results.push(await work(caller)) && [{ tag: 'SET' }];
      node.recognize = () => ({ columns: undefined, run });
      await twins.client.query('RAL').finally(() => Object.assign(node, { recognize }));
      return results[0];
    },

    /** What the sources were sent for a statement. */
    sent: (text, values = []) => sentDuring(twins.proxy, () => twins.client.query(text, values)),

    shardsOf: async (text, values = []) => shardsIn(await twins.sent(text, values)),
  };
  beforeAll(async () => {
    twins.proxy = await openProxy(postgres, { tables });
    twins.client = await twins.proxy.connect();
    twins.plain = await (await postgres.database()).connect();
    await twins.client.query(schema);
    await twins.plain.query(schema);
  });
  afterAll(() => twins.proxy?.close());
  return Object.assign(twins, comparisons(twins, outcome, '0A000'));
}
