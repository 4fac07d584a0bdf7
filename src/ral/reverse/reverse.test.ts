import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseScript } from '../parse.ts';
import { translateScript } from '../translate.ts';
import { reverseResources } from './index.ts';

const translate = (text) => translateScript(parseScript(text, 'x.ral').statements).manifests;
const key = ({ kind, metadata }) => `${kind}/${metadata.name}`;
const byKey = (resources) => Object.fromEntries(resources.map((resource) => [key(resource), resource]));
const EXAMPLE = readFileSync('examples/migrate.ral', 'utf8');
const JOB = 'shop.t-order.legacy';

const pieces = fc.constantFrom('a', 'B', '_', '7', ' ', '`', "'", '"', ';', '--', '.', 'é', '表', 'if', 'check', '\\n');
const words = fc.array(pieces, { minLength: 1, maxLength: 4 }).map((parts) => parts.join(''));
const names = words.map((word) => `\`${word.replaceAll('`', '``')}\``);
const texts = words.map((word) => `'${word.replaceAll("'", "''")}'`);
const maybe = (...choices) => fc.constantFrom('', ...choices);

const scripts = fc
  .record({
    databases: fc.uniqueArray(names, { minLength: 1, maxLength: 2 }),
    source: names,
    table: names,
    column: names,
    user: texts,
    label: texts,
    shards: fc.integer({ min: 1, max: 8 }),
    login: maybe(
      ", PASSWORD=SECRET('s.x', 'K_1')",
      ", PROPERTIES('sslmode'='require', 'maxPoolSize'=3, 'idleTimeout'=0)",
    ),
    balancing: maybe(', TYPE(NAME=TRANSACTION_RANDOM)', ", TYPE(NAME=WEIGHT, PROPERTIES('r0'=1, 'r1'=2))"),
    extras: maybe(
      ', KEY_GENERATE_STRATEGY(COLUMN=id, TYPE(NAME=SNOWFLAKE))',
      ', AUDIT_STRATEGY(TYPE(NAME=DML_SHARDING_CONDITIONS), ALLOW_HINT_DISABLE=false)',
    ),
    edits: fc.subarray([
      'ALTER READWRITE_SPLITTING RULE g DISABLE r1',
      'CREATE SHARDING TABLE REFERENCE RULE bound (t, u)',
      'CREATE BROADCAST TABLE RULE city, `If`',
      `CREATE SHARDING TABLE RULE log (DATANODES('d.log_\${0..1}'), DATABASE_STRATEGY(TYPE=NONE), TABLE_STRATEGY(
        TYPE=COMPLEX, SHARDING_COLUMNS=a, b, SHARDING_ALGORITHM(TYPE(NAME=COMPLEX_INLINE,
        PROPERTIES('algorithm-expression'='log_\${(a + b) % 2}')))))`,
    ]),
    settings: fc.shuffledSubarray([
      "ALTER MIGRATION RULE (READ(SHARDING_SIZE=9, RATE_LIMITER(TYPE(NAME=QPS))), WRITE(WORKER_THREAD=2), STREAM_CHANNEL(TYPE(NAME=MEMORY, PROPERTIES('block-queue-size'=5))))",
      'ALTER SQL_PARSER RULE (SQL_COMMENT_PARSE_ENABLE=true, SQL_STATEMENT_CACHE(MAXIMUM_SIZE=7))',
      'ALTER TRANSACTION RULE (DEFAULT=LOCAL)',
      'SET DIST VARIABLE sql_show = true',
      'SET DIST VARIABLE proxy_backend_query_fetch_size = -1',
      'DISABLE COMPUTE NODE 127.0.0.1@3307',
      'ENABLE COMPUTE NODE proxy-0',
      'UNLABEL COMPUTE NODE proxy-1',
      `CREATE TRAFFIC RULE z (LABELS(olap), TRAFFIC_ALGORITHM(TYPE(NAME=SQL_MATCH, PROPERTIES('sql'="SELECT 'x'"))))`,
      'CREATE TRAFFIC RULE a (TRAFFIC_ALGORITHM(TYPE(NAME=FIRST_SQL)), LOAD_BALANCER(TYPE(NAME=RANDOM)))',
    ]),
    check: fc.constantFrom(
      [],
      ['CHECK MIGRATION %'],
      ['CHECK MIGRATION % BY TYPE(NAME=CRC32_MATCH)', 'STOP MIGRATION CHECK %'],
    ),
    verbs: fc.constantFrom([], ['STOP'], ['COMMIT'], ['FORCE COMMIT', 'STOP'], ['STOP', 'ROLLBACK']),
  })
  .map(({ databases, source, table, column, user, label, shards, login, balancing, extras, edits, ...rest }) => {
    const unit = (name) => `${name} (HOST='127.0.0.1', PORT=5432, DB=${user}, USER=${user}${login})`;
    const rule = (name) => `${name} (STORAGE_UNITS(g, d), SHARDING_COLUMN=${column},
      TYPE(NAME=hash_mod, PROPERTIES('sharding-count'=${shards}))${extras})`;
    const setUp = [
      ...rest.settings,
      `LABEL COMPUTE NODE ${label} WITH ${label}, plain`,
      `REGISTER MIGRATION SOURCE STORAGE UNIT ${unit(source)}`,
      ...databases.flatMap((database) => [
        `CREATE DATABASE ${database}; USE ${database}`,
        `REGISTER STORAGE UNIT ${['w', 'r0', 'r1', 'd'].map(unit)}`,
        `CREATE READWRITE_SPLITTING RULE g (WRITE_STORAGE_UNIT=w, READ_STORAGE_UNITS(r0, r1)${balancing})`,
        `CREATE SHARDING TABLE RULE ${['t', 'u'].map(rule)}`,
        ...edits,
      ]),
      `MIGRATE TABLE ${source}.${column}.${table} INTO t;`,
    ].join(';\n');
    const job = translate(setUp).find(({ kind }) => kind === 'MigrationJob').metadata.name;
    const steering = [...rest.check, ...rest.verbs.map((verb) => `${verb} MIGRATION %`)];
    return setUp + steering.join(';\n').replaceAll('%', `'${job}'`);
  });

test('translate, reverse, translate gives the same manifests, and reversing again the same script', () => {
  const stable = fc.property(scripts, (script) => {
    const manifests = translate(script);
    const reversed = reverseResources(manifests);
    expect(reversed.warnings).toEqual([]);
    const again = translate(reversed.script);
    expect(byKey(again)).toEqual(byKey(manifests));
    expect(reverseResources(again)).toEqual(reversed);
  });
  fc.assert(stable, { seed: 4, numRuns: 40 });
});

test('a password becomes a reference to its Secret', () => {
  const { script, warnings } = reverseResources(translate(readFileSync('test/fixtures/ral/shop.ral', 'utf8')));
  expect(script).toContain("PASSWORD=SECRET('shop.ds-1.password', 'password')");
  expect(script).not.toContain('pässword');
  expect(warnings).toEqual([expect.stringMatching(/^Secret shop.ds-1.password is left out/)]);
});

test.each([
  [
    'StorageUnit/legacy',
    ({ spec }) => (spec.connection.tls = { mode: 'require', caSecretRef: { name: 'ca', key: 'k' } }),
    /caSecretRef.name \("ca"\) is left out/,
  ],
  [
    'StorageUnit/legacy',
    ({ spec }) => (spec.connection.user = "\\'; DROP DATABASE shop; --\r"),
    /is left out. No quotes can hold/,
  ],
  ['StorageUnit/legacy', ({ metadata }) => (metadata.name = 'old'), /its name becomes legacy/],
  ['LogicalDatabase/shop', ({ metadata }) => (metadata.labels = { 'a\nDROP DATABASE shop;': '' }), /the label a DROP/],
  ['ShardingRule/shop.t-order', ({ spec }) => (spec.auto.algorithm.type = 'NONSUCH'), /is left out.*NONSUCH/],
  [
    `MigrationJob/${JOB}`,
    ({ spec }) => (spec.target.storageUnit = 'ds_0'),
    /target.storageUnit \("ds_0"\) is left out/,
  ],
  [`MigrationJob/${JOB}`, ({ spec }) => (spec.fieldToCome = 1), /spec.fieldToCome \(1\) is left out/],
])('what RAL cannot say of %s is a warning and a comment (%#)', (edited, edit, expected) => {
  const manifests = byKey(translate(EXAMPLE));
  edit(manifests[edited]);
  const { script, warnings } = reverseResources(Object.values(manifests));
  expect(warnings).toEqual([expect.stringMatching(expected)]);
  expect(script).toContain(`-- ${warnings[0]}\n`);
  expect(translate(script).map(key)).toContain('LogicalDatabase/shop');
});

test('the record of an earlier job does not steer the running one', () => {
  const manifests = translate(EXAMPLE);
  const job = manifests.at(-1);
  const record = {
    ...job,
    metadata: { name: 'a' },
    spec: { ...job.spec, goal: 'RolledBack' },
    status: { phase: 'RolledBack' },
  };
  const { script, warnings } = reverseResources([record, ...manifests]);
  expect(translate(script)).toEqual(manifests);
  expect(warnings).toEqual([expect.stringMatching(/^MigrationJob a is left out/)]);
});

test('a table without a rule gets none before its resharding, which would hide its rows', () => {
  const resources = translate(`CREATE DATABASE shop;
    RESHARD TABLE t BY (STORAGE_UNITS(a, b), SHARDING_COLUMN=id, TYPE(NAME=MOD, PROPERTIES('sharding-count'=2)))`);
  const { script, warnings } = reverseResources(resources);
  expect([script, warnings]).toEqual([expect.not.stringContaining('CREATE SHARDING'), []]);
  expect(byKey(translate(script))).toEqual(byKey(resources));
});

test('the engine of a unit survives, whatever its port', () => {
  const resources = translate(`CREATE DATABASE shop;
    REGISTER STORAGE UNIT a(URL='jdbc:mysql://h:5432/d?sslMode=VERIFY_CA', USER='u');
    REGISTER MIGRATION SOURCE STORAGE UNIT b(URL='jdbc:postgresql://h:3306/d', USER='u'),
      z(URL='jdbc:postgresql://h:6000/d', USER='u')`);
  expect(byKey(translate(reverseResources(resources).script))).toEqual(byKey(resources));
});
