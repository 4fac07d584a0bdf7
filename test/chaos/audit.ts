import { expect } from 'vitest';
import { auditSeeds, ROWS } from './clients.ts';
import { ask } from './installation.ts';
import { IS_LONG } from './settings.ts';

/**
 * To one server. The leader's resolver keeps one to each database. A proxy's links stay for 30 s after a fault, which
 * only a long run waits out.
 */
const RESTING_CONNECTIONS = IS_LONG ? 6 : 24;

/** All that differs from what the clients were told, as one proxy shows it. */
export async function auditRows(shop, clients, migrated: string[], proxy = 0) {
  const connection = await shop.connect(proxy);
  try {
    const faults = [];
    for (const [name, client] of Object.entries(clients)) {
      faults.push(...(await client.audit(connection)).map((fault) => `${name}: ${fault}`));
    }
    for (const table of ['t_order', 't_user', ...migrated]) faults.push(...(await auditSeeds(connection, table)));
    return faults;
  } finally {
    connection.close();
  }
}

async function leftInUnit(shop, unit, { tables }) {
  const found = [];
  const database = shop.units[unit];
  try {
    for (const [what, sql] of Object.entries(shop.engine.leftovers)) {
      found.push(...(await database.query(sql)).map((row) => `${what} in ${unit}: ${row.join(' ')}`));
    }
    if (unit === 'legacy') return found;
    const live = tables.flatMap(({ nodes }) => nodes).filter((node) => node.unit === unit);
    const strays = (await database.tables()).filter((name) => !live.some(({ table }) => table === name));
    return [...found, ...strays.map((name) => `table in ${unit}: ${name}`)];
  } finally {
    await database.disconnect();
  }
}

/** All that should be gone once jobs and clients have ended. */
export async function findLeaks(shop) {
  const { store, servers, units } = shop;
  const { spec } = await store.get('Topology', 'shop');
  const leaks = (spec.claims ?? []).map((claim) => `claim: ${JSON.stringify(claim)}`);
  for (const unit of Object.keys(units)) leaks.push(...(await leftInUnit(shop, unit, spec)));
  for (const { kind, metadata } of [...(await store.list('Secret')), ...(await store.list('Lease'))]) {
    if (metadata.name.startsWith('ral-job-')) leaks.push(`${kind}: ${metadata.name}`);
  }
  for (const [index, { relay }] of servers.entries()) {
    if (relay.connections > RESTING_CONNECTIONS) leaks.push(`connections to server ${index}: ${relay.connections}`);
  }
  return leaks;
}

/** Does each sort of harm behind the clients' backs, and expects to hear of it. The installation is spoilt afterwards. */
export async function expectAuditToFindHarm(shop, clients) {
  await ask(
    shop.connect(0),
    `DELETE FROM t_order WHERE id + 0 >= ${ROWS}`,
    'UPDATE t_user SET amount = amount + 2',
    'UPDATE t_order SET amount = -1 WHERE id = 0',
    'DELETE FROM t_entry WHERE amount > 0',
  );
  const faults = (await auditRows(shop, clients, [])).join('\n');
  expect(faults).toMatch(/^t_order: \d+ has null, not/m);
  expect(faults).toMatch(/^t_user: \d+ has \d+, not/m);
  expect(faults).toMatch(/^transfers: transfer \d+ has 1 entries/m);
  expect(faults).toMatch(/^transfers: account \d+ has/m);
  expect(faults).toMatch(/^counter: the counter read as '-1'/m);
  expect(faults).toMatch(/^t_order has \d+ of its first rows/m);

  await ask(shop.connectTo('ds_0'), 'CREATE TABLE litter (id int PRIMARY KEY)');
  for (const sql of Object.values(shop.engine.litter)) await (await shop.connectTo('ds_0')).query(sql);
  const [{ relay, server, connect }] = shop.servers;
  for (let count = 0; count <= RESTING_CONNECTIONS; count++) {
    await connect(relay.port, { user: server.user, password: server.password }, shop.units.ds_0.name);
  }
  const sorts = (await findLeaks(shop)).map((leak) => leak.replace(/ (in|to) .*/s, ''));
  expect(sorts).toEqual(expect.arrayContaining([...Object.keys(shop.engine.litter), 'table', 'connections']));
}
