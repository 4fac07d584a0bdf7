import { expect, test } from 'vitest';
import { variableValues } from '../../api/variables.ts';
import { Observer } from './observer.ts';

const routed = [{ unit: 'ds_1', sql: 'SELECT * FROM t_1' }];
const query = { user: 'app', database: 'shop', sql: 'SELECT * FROM t', routed, milliseconds: 20, sqlState: undefined };

function observe(variables, changes = {}, encryptedTables = new Map()) {
  const view = { databases: new Map([['shop', { encryptedTables, sources: new Map() }]]) };
  const lines = [];
  const observer = new Observer(
    { info: (_, fields) => lines.push(fields) },
    { variables: variableValues(variables), view },
  );
  observer.observe({ ...query, ...changes });
  return { lines, observer };
}

test.each([
  [{}, []],
  [{ sql_simple: 'true' }, []],
  [{ sql_show: 'true' }, [{ log: 'sql', units: ['ds_1'], routed }]],
  [{ sql_show: 'true', sql_simple: 'true' }, [{ log: 'sql', units: ['ds_1'] }]],
  [{ general_query_log: 'true', slow_query_log: 'true', long_query_time: '21' }, [{ log: 'general' }]],
  [{ slow_query_log: 'true', long_query_time: '20' }, [{ log: 'slow', units: ['ds_1'] }]],
])('%j logs %j', (variables, expected) => {
  const { routed: _, ...common } = query;
  expect(observe(variables).lines).toEqual(expected.map((line) => ({ ...common, ...line })));
});

test.each([
  ["ALTER ROLE app PASSWORD 'hunter2'", false],
  ['ALTER ROLE app PASSWORD $$hunter2$$', false],
  ["SELECT dblink_connect('host=h password=hunter2')", false],
  ["SELECT dblink_connect('postgresql://app:hunter2@h/d')", false],
  ["SELECT password FROM users WHERE name = 'hunter2' AND password = $1", true],
])('%s', (sql, logged) => {
  const { lines } = observe({ sql_show: 'true' }, { sql, routed: [{ unit: 'ds_0', sql }] });
  expect(JSON.stringify(lines).includes('hunter2')).toBe(logged);
});

test('a database with encrypted columns logs no literal', () => {
  const sql =
    "UPDATE t1 SET a = 's3cret', b = E'\\'s3cret', c = $x$s3cret$x$ /* s3cret */ WHERE d = 5550101 AND e = $1";
  const tables = new Map([['t1', { columns: [{}] }]]);
  const [line] = observe({ sql_show: 'true' }, { sql, routed: [{ unit: 'ds_0', sql }] }, tables).lines;
  expect([line.sql, line.routed[0].sql]).toEqual(
    Array(2).fill('UPDATE t1 SET a = ?, b = ?, c = ?   WHERE d = ? AND e = $1'),
  );
});

test('metrics follow agent_plugins_enabled', async () => {
  const text = await observe({}, { sqlState: '23505' }).observer.registry.metrics();
  expect(text).toContain('ral_proxy_query_duration_seconds_sum{database="shop",statement="select"} 0.02');
  expect(text).toContain('ral_proxy_query_errors_total{database="shop",class="23"} 1');
  expect(text).toContain('ral_proxy_routed_statements_total{database="shop",unit="ds_1"} 1');
  const { observer } = observe({ agent_plugins_enabled: 'false' });
  expect([observer.observing, (await observer.registry.metrics()).includes('shop')]).toEqual([false, false]);
});
