import { onTestFinished } from 'vitest';
import { TestMySqlDatabase } from './mariadb.ts';
import { openProxy, PASSWORD } from './proxy.ts';

/** As openProxy, over MariaDB units and on the MySQL port. `shop` is the logical database as a client sees it. */
export async function openMysqlProxy(mariadb, { server = {}, ...options } = {}) {
  const proxy = await openProxy(mariadb, { ...options, server: { port: undefined, mysqlPort: 0, ...server } });
  const port = proxy.server.mysqlPort;
  const shop = new TestMySqlDatabase({ host: '127.0.0.1', port, user: 'app', password: PASSWORD }, 'shop');
  return { ...proxy, port, url: shop.url, shop, connect: (settings = {}) => connectTo(shop, settings) };
}

/** A mysql2 client that leaves values as text. With `values`, `rows` and `value` use a prepared statement. */
export async function connectTo(database, settings = {}) {
  const exact = { supportBigNumbers: true, bigNumberStrings: true, dateStrings: true, jsonStrings: true };
  const client = await database.connect({ typeCast: true, ...exact, ...settings });
  const send = (sql, values) =>
    values ? client.execute({ sql, rowsAsArray: true }, values) : client.query({ sql, rowsAsArray: true });
  const asText = (value) =>
    value === null ? null : Buffer.isBuffer(value) ? `0x${value.toString('hex')}` : `${value}`;
  const rows = async (sql, values = undefined) => (await send(sql, values))[0].map((row) => row.map(asText));
  return Object.assign(client, {
    send,
    rows,
    value: async (sql, values = undefined) => (await rows(sql, values))[0]?.[0],
    /** The OK packet of a statement. */
    run: async (sql, values = undefined) => (await send(sql, values))[0],
  });
}

/** As openMysqlProxy, until the present test ends. */
export async function startMysqlProxy(mariadb, options = {}) {
  const proxy = await openMysqlProxy(mariadb, options);
  onTestFinished(() => proxy.close());
  return proxy;
}
