import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RalError } from '../api/errors.ts';
import { validateResource } from '../api/validate.ts';
import { MAX_EDITS } from './catalog.ts';
import { parseScript } from './parse.ts';
import { translateScript } from './translate.ts';

const translate = (text, options = {}) =>
  translateScript(parseScript(text, 'x.ral').statements, { database: 'shop', ...options });
const manifests = (text, options) => translate(text, options).manifests;
const specs = (text, options) => manifests(text, options).map(({ spec }) => spec);
const keys = (resources) => resources.map(({ kind, metadata }) => `${kind}/${metadata.name}`);
const warnings = (text, options) => translate(text, options).warnings.map(({ message }) => message);

const SHOP = readFileSync('test/fixtures/ral/shop.ral', 'utf8');
const MIGRATE = 'MIGRATE TABLE old.t INTO t;';
const JOB = 'shop.t.old';
const unit = (rest) => `REGISTER STORAGE UNIT a(${rest});`;
const url = (rest, more = ", USER='u'") => unit(`URL='jdbc:postgresql://${rest}'${more}`);
const rule = (table, count = 2) =>
  `${table}(STORAGE_UNITS(a), SHARDING_COLUMN=id, TYPE(NAME=MOD, PROPERTIES('sharding-count'=${count})))`;

test('a script folds into one valid manifest for each resource, in dependency order', () => {
  const found = manifests(`${SHOP}; COMMIT MIGRATION shop.t-order.legacy`, { database: undefined });
  expect(keys(found)).toEqual([
    'EngineConfig/default',
    'LogicalDatabase/shop',
    'Secret/shop.ds-1.password',
    'StorageUnit/shop.ds-0',
    'StorageUnit/shop.ds-1',
    'StorageUnit/legacy',
    'ShardingRule/shop.t-order',
    'ShardingRule/shop.t-item',
    'ShardingRule/shop.t-log',
    'ShardingRule/shop.t-city',
    'ShardingRule/shop.2024-01',
    'ConsistencyCheck/shop.t-order.legacy.check-1',
    'MigrationJob/shop.t-order.legacy',
  ]);
  expect(found.map(validateResource)).toEqual(found);
  expect(found.filter(({ spec }) => spec?.referenceGroup === 'orders')).toHaveLength(2);
  expect(found.at(-1).spec).toEqual({
    database: 'shop',
    source: { storageUnit: 'legacy', schema: 'sales', table: 't_order' },
    target: { table: 't_order' },
    goal: 'Committed',
  });
});

test('defaults are left out, so that Git never undoes a live change', () => {
  const plain = { database: 'shop', source: { storageUnit: 'old', table: 't' }, target: { table: 't' } };
  expect(specs(`MIGRATE TABLE old.public.t INTO t; ${MIGRATE} STOP MIGRATION ${JOB}; START MIGRATION ${JOB}`)).toEqual([
    plain,
  ]);
  expect(warnings(MIGRATE)).toEqual([expect.stringContaining('The job waits')]);
});

describe('the current database', () => {
  const databaseOf = (text, database) => specs(`${text} CREATE BROADCAST TABLE RULE t`, { database }).at(-1).database;

  test.each([
    ['CREATE DATABASE a;', undefined, 'a'],
    ['CREATE DATABASE a;', 'flag', 'flag'],
    ['USE b; CREATE DATABASE a;', undefined, 'b'],
    ['CREATE DATABASE a; CREATE DATABASE b; USE B;', 'flag', 'b'],
  ])('after %s with --database %s is %s', (text, database, expected) => {
    expect(databaseOf(text, database)).toBe(expected);
  });

  test.each(['', 'CREATE DATABASE a; CREATE DATABASE b;'])('is not guessed after "%s"', (text) => {
    expect(() => databaseOf(text)).toThrow('No database is selected');
  });
});

describe('a storage unit', () => {
  const base = { host: 'h', port: 5432, database: 'd', user: 'u' };

  test.each([
    [url('h/d?sslmode=prefer'), base],
    [url('[::1]:6432/a%2Fb?user=x%40y', ''), { host: '::1', port: 6432, database: 'a/b', user: 'x@y' }],
    [url('h/d?ssl=true'), { ...base, tls: { mode: 'verify-full' } }],
    [url('h/d?ssl=true&sslmode=require'), { ...base, tls: { mode: 'require' } }],
    [url('h/d?connectTimeout=3'), { ...base, timeoutMilliseconds: 3000 }],
    [
      unit("HOST='h', PORT=5432, DB='d', USER='u', PASSWORD='', PROPERTIES('connectionTimeout'=250)"),
      { ...base, timeoutMilliseconds: 250 },
    ],
  ])('connects as %s says', (text, connection) => {
    expect(specs(text)).toEqual([{ database: 'shop', name: 'a', connection }]);
  });

  test('keeps a literal password in a Secret, and warns of it and of settings that do nothing', () => {
    const text = url('h/d?password=p%26w[]&currentSchema=s', ", USER='u', PROPERTIES('maximumPoolSize'=10)");
    const [secret, { spec }] = manifests(text);
    expect(secret.stringData).toEqual({ password: 'p&w[]' });
    expect(spec.connection).toEqual({ ...base, passwordSecretRef: { name: secret.metadata.name, key: 'password' } });
    expect(warnings(text)).toEqual([
      'Storage unit a: these settings do nothing here: currentSchema.',
      expect.stringContaining('holds a password in clear'),
    ]);
  });

  test.each([
    [unit("URL='jdbc:oracle://h/d?password=hunter2', USER='u'"), 'not supported by this version'],
    [url('u:hunter2@h/d'), 'write the URL as'],
    [url('h1,h2/d?password=hunter2'), 'with one host'],
    [url('h/d?password=a&hunter2'), 'write & as %26'],
    [url('h/d?password=hunter2%'), '%25'],
    [url('h/d?password=hunter2', ", USER='u', PASSWORD='x'"), 'password is set twice'],
    [url('h/d?sslmode=on'), 'sslmode must be one of'],
    [url('h/d', ''), 'needs a user'],
    [url('h:70000/d'), 'spec.connection.port, which must be at most 65535'],
    [url('h/d?connectTimeout=0'), 'connectTimeout must be a whole number'],
  ])('is refused: %s', (text, message) => {
    expect(() => translate(text)).toThrow(message);
    expect(() => translate(text)).not.toThrow('hunter2');
  });
});

describe('ALTER MIGRATION RULE', () => {
  test('replaces the whole rule', () => {
    const text = `ALTER MIGRATION RULE (READ(BATCH_SIZE=5)); ALTER MIGRATION RULE (READ(RATE_LIMITER(TYPE(NAME=qps))),
      WRITE(BATCH_SIZE=7, RATE_LIMITER(TYPE(NAME=TPS, PROPERTIES('tps'='9')))),
      STREAM_CHANNEL(TYPE(NAME=MEMORY, PROPERTIES('block-queue-size'=3))))`;
    expect(specs(text)).toEqual([
      { migration: { read: { qps: 50 }, write: { batchSize: 7, tps: 9 }, streamChannel: { blockQueueSize: 3 } } },
    ]);
  });

  test('warns of a limiter on the wrong side', () => {
    const text = 'ALTER MIGRATION RULE (WRITE(RATE_LIMITER(TYPE(NAME=QPS))))';
    expect(specs(text)).toEqual([{ migration: {} }]);
    expect(warnings(text)).toEqual([
      expect.stringContaining('does nothing in WRITE'),
      expect.stringContaining('--with'),
    ]);
  });
});

describe('with existing manifests', () => {
  const existing = manifests(
    `${url('h/d')} CREATE SHARDING TABLE RULE ${rule('t')}; ${MIGRATE} CHECK MIGRATION ${JOB}`,
  );

  test('finds a resource by its spec, and prints it without what the server added', () => {
    const metadata = { name: 'mine', labels: { team: 'a' }, uid: '1', resourceVersion: '7', finalizers: ['x'] };
    const live = { ...existing[1], metadata, status: { shards: 2 } };
    const [edited, ...others] = manifests(`ALTER SHARDING TABLE RULE ${rule('t', 4)}`, { existing: [live] });
    expect(others).toEqual([]);
    expect(edited.metadata).toEqual({ name: 'mine', labels: { team: 'a' } });
    expect(edited).not.toHaveProperty('status');
    expect(edited.spec.auto.algorithm.properties).toEqual({ 'sharding-count': '4' });
  });

  test('numbers a new check after those in Git', () => {
    expect(keys(manifests(`CHECK MIGRATION ${JOB}`, { existing }))).toEqual([`ConsistencyCheck/${JOB}.check-2`]);
  });

  test('gives way to another resource with the same name', () => {
    expect(
      keys(
        manifests('MIGRATE TABLE old.t INTO u', { existing: [{ ...existing[3], metadata: { name: 'shop.u.old' } }] }),
      ),
    ).toEqual(['MigrationJob/shop.u.old-2']);
  });

  test.each([`DROP MIGRATION CHECK ${JOB}`, 'DROP SHARDING TABLE RULE t', 'DROP DATABASE IF EXISTS shop'])(
    'cannot delete: %s',
    (text) => {
      expect(() => translate(text, { existing })).toThrow('A manifest cannot delete');
      expect(() => translate(text)).toThrow('A manifest cannot delete');
    },
  );
});

test('what a script makes and drops again leaves no manifest', () => {
  const made = `${url('h/d?password=p')} CREATE SHARDING TABLE RULE ${rule('t')};`;
  expect(manifests(`${made} DROP SHARDING TABLE RULE t; UNREGISTER STORAGE UNIT a`)).toEqual([]);
  expect(manifests(`CREATE DATABASE shop; ${made} DROP DATABASE shop`)).toEqual([]);
});

test.each([
  ['COMMIT MIGRATION 1234', 'Pass its manifest with --with'],
  [`ALTER SHARDING TABLE RULE ${rule('t')}`, 'Pass its manifest with --with'],
  ['CREATE SHARDING TABLE REFERENCE RULE r(a, b)', 'Pass its manifest with --with'],
  ['show migration list', 'SHOW MIGRATION LIST describes no resource, so it has no manifest. Run it with `ral exec`.'],
  ['clear hint', 'on a connection to a proxy'],
  ['REFRESH TABLE METADATA', 'has no manifest'],
  ['SHOW RESHARDING LIST', 'has no manifest'],
  ['EXPORT DATABASE CONFIGURATION', 'Run it with `ral exec`'],
  [`${MIGRATE} CHECK MIGRATION ${JOB}; CHECK MIGRATION ${JOB}`, 'has not finished'],
  [`${MIGRATE} CHECK MIGRATION ${JOB} BY TYPE(NAME=MD5)`, 'no check algorithm MD5'],
  [`${MIGRATE} MIGRATE TABLE other.t INTO t`, 'is working on t already'],
  [`CREATE SHARDING TABLE RULE ${rule('t', "SECRET('a','b')")}`, 'cannot be a SECRET'],
  [`CREATE SHARDING TABLE RULE ${rule('t', 0)}`, 'sharding-count'],
  ["CREATE SHARDING TABLE RULE t(DATANODES('a.t'), TABLE_STRATEGY(TYPE=STANDARD))", 'needs a SHARDING_ALGORITHM'],
  ['ALTER MIGRATION RULE (READ(BATCH_SIZE=0))', 'spec.migration.read.batchSize, which must be at least 1.'],
  ['ALTER MIGRATION RULE (READ(RATE_LIMITER(TYPE(NAME=RPS))))', 'no rate limiter RPS'],
  [`CREATE BROADCAST TABLE RULE ${Array.from({ length: MAX_EDITS + 1 }, (_, n) => `t${n}`)}`, 'limit of 5000 edits'],
])('refusal %#', (text, message) => {
  expect(() => translate(text)).toThrow(message);
});

test('every example of the manual translates, or is refused with a reason', () => {
  const examples = readFileSync('test/fixtures/ral/manual-examples.txt', 'utf8').trim().split('\n\n');
  const outcomes = examples.map((example) => {
    try {
      return manifests(example).map(validateResource)[0].kind;
    } catch (error) {
      return /no manifest|not supported by this version|--with|cannot delete|connection to a proxy|no files/.test(
        error.message,
      )
        ? 'refused'
        : error;
    }
  });
  expect(outcomes.filter((outcome) => outcome !== 'refused')).toEqual([
    'EngineConfig',
    'MigrationJob',
    'EngineConfig',
    'ReshardingJob',
    'EngineConfig',
    'EncryptionJob',
    'EngineConfig',
    'EncryptionJob',
    'Secret',
    'ComputeNode',
    'TrafficRule',
    ...Array(7).fill('EngineConfig'),
    ...Array(3).fill('ComputeNodeLabel'),
    'Secret',
  ]);
});

test('whatever names and numbers a script has, it is refused or its manifests are valid', () => {
  const often = (usual, rare) => fc.oneof({ weight: 12, arbitrary: usual }, rare);
  const edges = fc.constantFrom(0, 50, 51, 128, 129, 253, 254).map((length) => 'x'.repeat(length));
  const text = often(fc.string({ unit: fc.constantFrom(...'aZ_0-é😀 '), minLength: 1 }), edges);
  const number = often(fc.integer({ min: 1, max: 9 }), fc.constantFrom(0, 4097, 65536, 2 ** 31 - 1, 2 ** 31, 1e20));
  let translated = 0;
  const property = fc.property(fc.infiniteStream(text), fc.infiniteStream(number), (texts, numbers) => {
    const [next, count] = [() => texts.next().value, () => numbers.next().value];
    const [database, name, table] = [next(), next(), next()];
    const script = `CREATE DATABASE "${database}";
      REGISTER STORAGE UNIT "${name}" (HOST='${next()}', PORT=${count()}, DB='${next()}', USER='${next()}',
        PASSWORD='${next()}', PROPERTIES('connectionTimeout'=${count()}));
      CREATE SHARDING TABLE RULE "${table}" (STORAGE_UNITS("${name}"), SHARDING_COLUMN="${next()}",
        TYPE(NAME=MOD, PROPERTIES('sharding-count'=${count()})));
      ALTER MIGRATION RULE (READ(BATCH_SIZE=${count()}, RATE_LIMITER(TYPE(NAME=QPS, PROPERTIES('qps'=${count()})))));
      MIGRATE TABLE "${next()}"."${next()}"."${next()}" INTO "${table}"`;
    let found = [];
    try {
      found = manifests(script, { database: undefined });
      translated++;
    } catch (error) {
      expect(error).toBeInstanceOf(RalError);
    }
    expect(found.map(validateResource)).toEqual(found);
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
  expect(translated).toBeGreaterThan(100);
});

describe('MySQL storage units', () => {
  const connections = (text) => specs(text).map(({ connection }) => connection);
  const at = (name, port, more = '') =>
    `REGISTER STORAGE UNIT ${name}(HOST='h', PORT=${port}, DB='d', USER='u'${more});`;

  test.each([
    ['mysql://h/d', {}],
    ['mariadb://h/d?sslMode=trust&connectTimeout=500', { tls: { mode: 'require' }, timeoutMilliseconds: 500 }],
    ['mysql://h/d?useSSL=false', { tls: { mode: 'disable' } }],
    [
      'mysql://h/d?useSSL=false&allowPublicKeyRetrieval=true',
      { tls: { mode: 'disable', allowPublicKeyRetrieval: true } },
    ],
    ['mysql://h/d?allowPublicKeyRetrieval=false', {}],
    ['mysql://h/d?sslMode=VERIFY_IDENTITY', { tls: { mode: 'verify-full' } }],
  ])('jdbc:%s', (rest, more) => {
    const expected = { engine: 'MySQL', host: 'h', port: 3306, database: 'd', user: 'u', ...more };
    expect(connections(unit(`URL='jdbc:${rest}', USER='u'`))).toEqual([expected]);
  });

  test("HOST and PORT take the engine from the property, the database's other units, or the port", () => {
    const engines = (text) => connections(text).map(({ engine }) => engine);
    expect(engines(at('a', 3306) + at('b', 5432))).toEqual(['MySQL', 'MySQL']);
    expect(engines(at('a', 3307) + at('b', 3306))).toEqual([undefined, undefined]);
    expect(engines(at('a', 3307, ", PROPERTIES('engine'='MariaDB')"))).toEqual(['MySQL']);
    expect(() => engines(at('b', 3306) + url('h/d'))).toThrow('A logical database has one engine');
  });
});
