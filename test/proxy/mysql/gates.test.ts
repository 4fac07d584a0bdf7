import { expect, onTestFinished, test } from 'vitest';
import { setFence } from '../../../src/database/mysql/fence.ts';
import { Session } from '../../../src/database/mysql/session.ts';
import { useMariaDb } from '../../support/mariadb.ts';
import { startMysqlProxy } from '../../support/mysql-proxy.ts';
import { byColumn } from '../../support/proxy.ts';

const mariadb = useMariaDb();
const SOON = { timeout: 5000, interval: 10 };

/** The table t has the rows 0 and 1. The test moves it as an operator would, and tells the node when it likes. */
async function shop() {
  const proxy = await startMysqlProxy(mariadb, { tables: { t: byColumn('id', 2) } });
  const { node, units } = proxy;
  const client = await proxy.connect();
  await client.query('CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (0, 0), (1, 1)');
  const layout = node.view.databases.get('shop').tables.get('t');
  const moved = { ...layout, nodes: layout.nodes.map(({ unit }, at) => ({ unit, table: `t_v2_${at}` })) };
  const wakers = new Set<() => void>();
  node.gates.holdLeft = ({ gate }) => (gate === 'Hold' ? 60_000 : 0);
  node.gates.nextTopology = () => new Promise<void>((wake) => wakers.add(wake));

  const serve = (table, gate = undefined) => {
    const claims = new Map(gate ? [['t', { job: 'ReshardingJob/t', tables: ['t'], gate }]] : []);
    const database = { ...node.view.databases.get('shop'), tables: new Map([['t', table]]), claims };
    node.view = { ...node.view, databases: new Map([['shop', database]]) };
    for (const wake of wakers) wake();
    wakers.clear();
  };
  const move = async () => {
    const stop = new AbortController();
    onTestFinished(() => stop.abort());
    for (const [at, { unit, table }] of layout.nodes.entries()) {
      await units[unit].query(`CREATE TABLE t_v2_${at} LIKE ${table}; INSERT INTO t_v2_${at} SELECT * FROM ${table}`);
      const session = await Session.open(units[unit].endpoint(unit), { name: 'test', signal: stop.signal });
      await setFence(session, [{ schema: '', table }], 'standby');
    }
  };
  const waiting = (count) => expect.poll(() => wakers.size, SOON).toBe(count);
  return { proxy, client, layout, moved, serve, move, waiting };
}

test('a hold makes writes wait and lets reads pass, and prepared statements follow the table', async () => {
  const { proxy, client, layout, moved, serve, move, waiting } = await shop();
  const [reader, inTransaction] = [await proxy.connect(), await proxy.connect()];
  const add = (to, id) => to.run('UPDATE t SET n = n + 10 WHERE id = ?', [id]);
  await add(client, 0);
  await inTransaction.query('SET autocommit = 0');
  serve(layout, 'Hold');
  const writes = [add(client, 0), add(inTransaction, 1)];
  await waiting(2);
  expect(await reader.value('SELECT sum(n) FROM t')).toBe('11');
  await expect(reader.query('CREATE INDEX by_n ON t (n)')).rejects.toThrow(/while ReshardingJob\/t works on it/);
  await move();
  serve(moved);
  expect(await Promise.all(writes)).toMatchObject([{ affectedRows: 1 }, { affectedRows: 1 }]);
  await inTransaction.query('COMMIT');
  expect(await reader.rows('SELECT n FROM t ORDER BY id')).toEqual([['20'], ['11']]);
  expect(await proxy.units.ds_0.column('SELECT n FROM t_0')).toEqual(['10']);
});

test('a write that meets the fence is run again on the new tables', async () => {
  const { proxy, client, layout, moved, serve, move, waiting } = await shop();
  const { gates } = proxy.node;
  await move();
  // The hold has lapsed, and the fence goes up just after the node has asked.
  Object.assign(gates, { holdLeft: () => 0 });
  gates.inquiries.isOnStandby = async () => false;
  serve(layout, 'Hold');
  await client.query('BEGIN');
  const write = client.run('INSERT INTO t VALUES (2, 2), (3, 3)');
  await waiting(1);
  serve(moved);
  expect(await write).toMatchObject({ affectedRows: 2 });
  await client.query('COMMIT');
  expect(await client.value('SELECT sum(n) FROM t')).toBe('6');
});

test('while source writing is stopped, writers get the error of a read-only server', async () => {
  const { client, layout, serve } = await shop();
  serve(layout, 'ReadOnly');
  await expect(client.query('DELETE FROM t')).rejects.toMatchObject({
    errno: 1290,
    message: expect.stringContaining('read-only'),
  });
  expect(await client.value('SELECT count(*) FROM t')).toBe('2');
});

test('a write whose reply cannot be checked does not stay in its transaction', async () => {
  const { proxy, client } = await shop();
  const { gates } = proxy.node;
  await client.query('BEGIN; UPDATE t SET n = 5 WHERE id = 1');
  // The Lease goes once the statement is admitted, and with it the way to the unit.
  const tenures = [gates, gates];
  gates.tenure = () => tenures.pop();
  gates.inquiries.isOnStandby = () => Promise.reject(new Error('no way to ask'));
  await expect(client.query('UPDATE t SET n = 5 WHERE id = 0')).rejects.toMatchObject({ errno: 1213 });
  gates.tenure = () => gates;
  await client.query('COMMIT');
  expect(await client.rows('SELECT n FROM t ORDER BY id')).toEqual([['0'], ['1']]);
});
