import { afterAll, beforeAll, expect } from 'vitest';
import { useMariaDb } from '../../support/mariadb.ts';
import { connectTo, openMysqlProxy } from '../../support/mysql-proxy.ts';
import { comparisons, sentDuring, shardsIn } from '../comparisons.ts';
import { SHOP_RULES } from '../twins.ts';

const REFUSED = 1235;

const upTo = (count) => Array.from({ length: count }, (_, at) => at + 1);
const unless = (value, hole) => (value === hole ? null : value);
const literal = (value) => (typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : `${value ?? 'NULL'}`);
const values = (count, row) => upTo(count).map((n) => `(${row(n).map(literal)})`);
const hours = (count) => new Date(Date.UTC(2024, 0, 1, count)).toISOString().slice(0, 19).replace('T', ' ');

const order = (n) => [
  n,
  (n % 13) - 3,
  unless(n % 5, 4),
  n === 14 ? null : ((n * 37) % 101) / 4,
  [null, 'a', 'B', 'c', 'é', "it's", ''][n % 7],
  hours((n % 11) * 7),
  unless(n % 3, 2),
  [null, 'sad', 'fine', 'glad'][n % 4],
  `${n % 2},${n % 3}`,
];

/** The shop of the PostgreSQL tests. */
export const SHOP = `
  CREATE TABLE regions (id int PRIMARY KEY, name varchar(20));
  CREATE TABLE orders (id int, user_id bigint, region int, total decimal(10, 2), note varchar(20), placed timestamp NULL,
                       paid boolean, mood enum('sad', 'fine', 'glad'), tags varbinary(9), PRIMARY KEY (user_id, id));
  CREATE TABLE items (id int, user_id bigint, order_id int, quantity smallint, weight double, PRIMARY KEY (user_id, id));
  CREATE TABLE reviews (id int PRIMARY KEY, order_id int, stars int);
  CREATE TABLE notes (id int PRIMARY KEY, body text);
  INSERT INTO regions VALUES (0, 'north'), (1, 'South'), (2, 'east');
  INSERT INTO orders VALUES ${values(60, order)};
  INSERT INTO items VALUES ${values(90, (n) => [n, ((n % 50) % 13) - 3, n % 50, unless(n % 6, 5), (n % 9) / 8])};
  INSERT INTO reviews VALUES ${values(25, (n) => [n, (n * 7) % 70, n % 5])};
  INSERT INTO notes VALUES (1, 'one'), (2, 'two');`;

async function outcome(client, { text, values }, ordered) {
  try {
    const [result, fields] = await client.send(text, values?.length ? values : undefined);
    if (!fields) return { affected: result.affectedRows, changed: result.changedRows };
    const lines = result.map((row) => JSON.stringify(row));
    return { columns: fields.map(({ name }) => name), rows: ordered ? lines : lines.sort() };
  } catch (error) {
    return { code: error.errno, message: error.message };
  }
}

/** The proxy and one unsharded database, both given the same schema and rows. */
export function useMysqlTwins(tables = SHOP_RULES, schema = SHOP, mariadb = useMariaDb()) {
  const twins = {
    mariadb,
    proxy: undefined,
    client: undefined,
    plain: undefined,

    /** It must fail on both, with one error number. */
    async fails(text) {
      const { code, refused } = await twins.compare({ text }, false);
      expect({ code, refused }, text).toEqual({ code: expect.any(Number), refused: undefined });
    },

    async refuses(text, reason = /./, errno = REFUSED) {
      await expect(twins.client.query(text), text).rejects.toMatchObject({
        errno,
        message: expect.stringMatching(reason),
      });
    },

    shardsOf: async (text, values = undefined) =>
      shardsIn(await sentDuring(twins.proxy, () => twins.client.send(text, values))),
  };
  beforeAll(async () => {
    twins.proxy = await openMysqlProxy(mariadb, { tables });
    twins.client = await twins.proxy.connect();
    twins.plain = await connectTo(await mariadb.database());
    await twins.client.query(schema);
    await twins.plain.query(schema);
  });
  afterAll(() => twins.proxy?.close());
  return Object.assign(twins, comparisons(twins, outcome, REFUSED));
}
