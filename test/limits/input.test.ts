// What a command reads, at each limit that the docs state and one past it, with a small heap.
import { expect, test } from 'vitest';
import { runRal } from '../support/cli.ts';
import { scratchFolder } from '../support/operator.ts';
import { capped, MiB } from './capped.ts';

const [LINT, TRANSLATE, REVERSE] = [['lint'], ['translate', '--database=shop'], ['translate', '--reverse', '-']];

const names = (count) => Array.from({ length: count }, (_, at) => `t${at}`).join();
const nested = (depth, text) => `${'('.repeat(depth)}${text}${')'.repeat(depth)}`;

const nodes = (list) => `CREATE SHARDING TABLE RULE t (DATANODES('${list}'))`;
const inline = (expression, last = 0) => `CREATE SHARDING TABLE RULE t (DATANODES('ds.t_\${0..${last}}'),
  TABLE_STRATEGY(TYPE=STANDARD, SHARDING_COLUMN=id,
  SHARDING_ALGORITHM(TYPE(NAME=INLINE, PROPERTIES('algorithm-expression'='${expression}')))))`;
const regex = (pattern) =>
  `CREATE TRAFFIC RULE r (LABELS(a), TRAFFIC_ALGORITHM(TYPE(NAME=SQL_REGEX, PROPERTIES('regex'='${pattern}'))),
   LOAD_BALANCER(TYPE(NAME=RANDOM)))`;

const DATABASE = 'apiVersion: ral-operator.io/v1alpha1\nkind: LogicalDatabase\nspec: {name: shop}\n';
/** The list is on its third level. */
const manifest = (list) => `${DATABASE}metadata: {name: shop, managedFields: ${list}}\n`;

test.for([
  ['a script', LINT, 4 * MiB, (n) => `SHOW TABLE METADATA ${'t,'.repeat(20_000)}t;`.repeat(4).padEnd(n), /4 MiB/],
  ['statements', LINT, 20_000, (n) => 'SHOW MIGRATION LIST;'.repeat(n), /20000 statements/],
  ['words and marks', LINT, 50_000, (n) => `PREVIEW ${'a '.repeat(n - 2)};`, /50000 words/],
  ['brackets', LINT, 64, (n) => `PREVIEW SELECT ${nested(n, 1)}`, /limit of 64/],
  ['a name', TRANSLATE, 128, (n) => `CREATE DATABASE ${'d'.repeat(n)}`, /128/],
  ['edits', TRANSLATE, 5000, (n) => `CREATE BROADCAST TABLE RULE ${names(n)}`, /5000 edits/],
  [
    'an imported file',
    ['translate'],
    4 * MiB,
    (n) =>
      'databaseName: shop\ndataSources:\n  ds: {url: "jdbc:postgresql://127.0.0.1/shop", username: app}\n'.padEnd(
        n,
        '#\n',
      ),
    /4 MiB/,
  ],
  ['nodes', TRANSLATE, 4096, (n) => inline('t_${id}', n - 1), /4096/],
  ['an expression', TRANSLATE, 1024, (n) => inline(`${'t_${id'.padEnd(n - 1)}}`), /1024/],
  ['a list', TRANSLATE, 65_536, (n) => nodes(`${'ds.t_${0'.padEnd(n - 1)}}`), /65536/],
  ['brackets in an expression', TRANSLATE, 64, (n) => inline(`t_\${${nested(n - 1, 'id')}}`), /64/],
  ['a chain in an expression', TRANSLATE, 64, (n) => inline(`t_\${id${'+0'.repeat(n - 1)}}`), /64/],
  ['a pattern', TRANSLATE, 500, (n) => regex('a'.repeat(n)), /500 characters/],
  ["a pattern's instructions", TRANSLATE, 1000, (n) => regex(`a{${n - 2}}`), /limit is 1000/],
  ['a manifest', REVERSE, 16 * MiB, (n) => manifest('[]').padEnd(n, '#\n'), /16 MiB/],
  ['levels of a manifest', REVERSE, 40, (n) => manifest(`${'['.repeat(n - 2)}${']'.repeat(n - 2)}`), /limit of 40/],
])('%s', async ([, args, limit, inputOf, refusal]) => {
  const run = (size) => runRal(args, { input: inputOf(size), env: capped(256) });
  const [at, past] = [await run(limit), await run(limit + 1)];
  expect.soft(at.code, at.stderr.slice(0, 400)).toBe(0);
  expect([past.code, past.stderr.slice(0, 400)]).toEqual([1, expect.stringMatching(refusal)]);
  expect(past.stderr.length).toBeLessThan(1000);
});

test('a resource in a state directory', async () => {
  const folder = scratchFolder();
  const register = (bytes) => {
    // A Secret has its values in base64.
    const unit = `legacy (HOST='127.0.0.1', PORT=1, DB='d', USER='u', PASSWORD='${'p'.repeat((bytes * 3) / 4)}')`;
    const input = `REGISTER MIGRATION SOURCE STORAGE UNIT ${unit}`;
    return runRal(['exec', '--state-dir', folder, '-f', '-'], { input, env: capped(256) });
  };
  const past = await register(1.5 * MiB);
  expect([past.code, past.stderr.slice(0, 400)]).toEqual([
    1,
    expect.stringMatching(/legacy.password.* limit of 1.5 MiB/),
  ]);
  expect(await register(1.5 * MiB - 1024)).toMatchObject({ code: 0 });
});
