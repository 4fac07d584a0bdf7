// Statements and messages that are nearly right. Closing a test's proxy fails if it has met an internal error.
import { once } from 'node:events';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bind, close, describe, execute, parse, query, SYNC, takeOver } from '../proxy/raw-client.ts';
import { useEngines } from '../support/engines.ts';
import { garbled } from '../support/garble.ts';
import { startMysqlProxy } from '../support/mysql-proxy.ts';
import { byColumn, startProxy } from '../support/proxy.ts';

const { postgres, mariadb, engines } = useEngines();
const RUNS = { seed: 1, numRuns: 1000 };
const tables = { t: byColumn('id', 2), u: byColumn('id', 2) };
const CREATE = ['t', 'u'].map(
  (table) => `CREATE TABLE ${table} (id int PRIMARY KEY, n decimal(9, 2), word varchar(9))`,
);
const FILL = "INSERT INTO t VALUES (1, 1.5, 'a'), (2, NULL, 'b')";

const STATEMENTS = [
  "SELECT word, count(*), avg(n) FROM t WHERE id IN (1, 2) OR word LIKE 'a%' GROUP BY 1 HAVING sum(n) > 0 ORDER BY 2 DESC",
  'SELECT DISTINCT t.* FROM t LEFT JOIN u AS v ON v.id = t.id WHERE t.id BETWEEN 1 AND 2 ORDER BY n LIMIT 1 OFFSET 1',
  'WITH c AS (SELECT id FROM t WHERE id = 1) SELECT CASE WHEN id > 0 THEN CAST(id AS char) END FROM c UNION SELECT word FROM u WHERE id = 1',
  "INSERT INTO u (id, n, word) VALUES (3, -1, 'c'), (4, DEFAULT, NULL)",
  "UPDATE t SET n = n + 1, word = 'd' WHERE id = (1) AND NOT word IS NULL",
  'DELETE FROM u WHERE id >= 3',
  'CREATE INDEX i ON t (word, n)',
  'ALTER TABLE u ADD CONSTRAINT k UNIQUE (id, word)',
  'EXPLAIN SELECT max(id) FROM t',
  '/* SHARDINGSPHERE_HINT: t.SHARDING_DATABASE_VALUE=1, WRITE_ROUTE_ONLY=true */ SELECT * FROM t',
];
const POSTGRES_ONLY = ['INSERT INTO t VALUES (1) ON CONFLICT (id) DO UPDATE SET n = 2 RETURNING id::text'];
const MYSQL_ONLY = [
  'INSERT INTO `t` SET id = 1 ON DUPLICATE KEY UPDATE n = VALUES(n)',
  "SELECT group_concat(word ORDER BY id SEPARATOR '-') FROM t FORCE INDEX (PRIMARY) LIMIT 0, 1",
  "SHOW FULL COLUMNS FROM t LIKE 'w%'",
  'SET @a = 1, @@session.sql_select_limit = 9',
];

async function openShop(servers) {
  const proxy = await servers.pick(startProxy, startMysqlProxy)(servers, { tables });
  const client = await proxy.connect();
  for (const sql of [...CREATE, FILL]) await client.query(sql);
  return { proxy, client };
}

test.for(engines)('garbled SQL gets rows or an error, and the session goes on: $engine', async (servers) => {
  const { client } = await openShop(servers);
  const statements = garbled([...STATEMENTS, ...servers.pick(POSTGRES_ONLY, MYSQL_ONLY)]);
  // mysql2 itself hangs up on a column named __proto__.
  for (const sql of fc.sample(statements, RUNS).filter((each) => !each.includes('__proto__'))) {
    const error = await client.query(sql).catch((thrown) => thrown);
    if (!(error instanceof Error)) continue;
    expect(`${error.sqlState ?? error.code} ${error.message}`, JSON.stringify(sql)).toMatch(/^(?!XX)\w{5} /);
  }
  expect(await client.value('SELECT 7 LIMIT 1')).toBe('7');
});

/** The same length, so the message stays one message, with up to three bytes after its header changed. */
function corrupted(messages, headerBytes) {
  const change = fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(0, 1, 2, 0x7f, 0x80, 0xfb, 0xfc, 0xfe, 0xff));
  const changes = fc.array(change, { minLength: 1, maxLength: 3 });
  return fc.tuple(fc.nat(messages.length - 1), changes).map(([chosen, chosenChanges]) => {
    const copies = messages.map((message) => Buffer.from(message));
    const target = copies[chosen];
    for (const [place, byte] of chosenChanges) target[headerBytes + (place % (target.length - headerBytes))] = byte;
    return copies;
  });
}

test("corrupted messages of PostgreSQL's extended protocol leave the session in step", async () => {
  const { send } = takeOver((await openShop(postgres)).client);
  const exchange = [
    parse('', 'SELECT n FROM t WHERE id IN ($1, $2) ORDER BY 1', [23, 0]),
    bind('p', '', ['1', '2'], [0]),
    describe('P', 'p'),
    execute('p', 1),
    close('P', 'p'),
  ];
  for (const messages of fc.sample(corrupted(exchange, 5), { ...RUNS, numRuns: 400 })) {
    const replies = await send([...messages, SYNC, query('SELECT 1')]);
    expect(replies.slice(-3)).toEqual(['D 1', 'C SELECT 1', 'Z I']);
  }
});

test('so do corrupted parameters of a prepared MySQL statement', async () => {
  const { proxy, client } = await openShop(mariadb);
  const { statement } = await client.prepare('SELECT n FROM t WHERE id IN (?, ?, ?) AND word <> ? AND now() > ?');
  const types = '0800' + 'f600' + '0500' + 'fd00' + '0c00';
  const values = '0100000000000000' + '0132' + '0000000000000840' + '0178' + '07e8070101000000';
  const payload = Buffer.from(`170000000000010000000001${types}${values}`, 'hex');
  payload.writeUInt32LE(statement.id, 1);
  const packet = (body) => Buffer.concat([Buffer.of(body.length, 0, 0, 0), body]);
  const socket = client.connection.stream.removeAllListeners('data');
  let received = '';
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1');
  });
  for (const [message] of fc.sample(corrupted([packet(payload)], 9), { ...RUNS, numRuns: 400 })) {
    socket.write(Buffer.concat([message, packet(Buffer.from("\x03SELECT 'in' 'step' AS a"))]));
    while (!received.includes('instep')) await once(socket, 'data');
    expect(received).not.toContain('XX000');
    received = '';
  }
  expect(await proxy.shop.value('SELECT count(*) FROM t')).toBe('2');
});
