import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseManifests } from '../../src/store/manifests.ts';
import { runRal } from '../support/cli.ts';
import { scratchFolder } from '../support/operator.ts';
import { secret } from '../support/resources.ts';
import { installation } from './support.ts';

const IMPORT = "IMPORT DATABASE CONFIGURATION FROM FILE 'shop.yaml'";
const holding = (text) => ({ files: { read: async () => text } });

const SOURCES = `# A comment.
databaseName: shop
dataSources:
  w: &unit {url: "jdbc:postgresql://127.0.0.1/w", username: app, password: 0123, maxPoolSize: 20, readOnly: false}
  r: {<<: *unit, url: "jdbc:postgresql://127.0.0.1:5433/w"}
`;
const SHARDING = `
- !SHARDING
  tables:
    t_bill:
      actualDataNodes: g.t_bill_\${0..1}
      tableStrategy: {standard: {shardingAlgorithmName: two}}
    t_note:
  defaultShardingColumn: id
  defaultDatabaseStrategy:
    none:
  defaultKeyGenerateStrategy: {column: id, keyGeneratorName: flake}
  shardingAlgorithms:
    two: {type: inline, props: {algorithm-expression: "t_bill_$->{id % 2}"}}
  keyGenerators: {flake: {type: SNOWFLAKE}}`;
const VERSION_5_3 = `${SOURCES}rules:${SHARDING}
  broadcastTables: [t_city]
- !READWRITE_SPLITTING
  dataSources:
    g: {staticStrategy: {writeDataSourceName: w, readDataSourceNames: [r]}, loadBalancerName: any}
  loadBalancers: {any: {type: TRANSACTION_RANDOM}}
`;
const VERSION_5_5 = `${SOURCES}rules:${SHARDING}
- !BROADCAST
  tables: [t_city]
- !SINGLE
  tables: ["*.*"]
- !READWRITE_SPLITTING
  dataSourceGroups:
    g: {writeDataSourceName: w, readDataSourceNames: [r], transactionalReadQueryStrategy: DYNAMIC, loadBalancerName: any}
  loadBalancers: {any: {type: RANDOM}}
`;

async function contents(store) {
  const kinds = ['LogicalDatabase', 'Secret', 'StorageUnit', 'ReadwriteSplittingRule', 'ShardingRule'];
  const all = (await Promise.all(kinds.map((kind) => store.list(kind)))).flat();
  return Object.fromEntries(all.map(({ metadata, spec, data }) => [metadata.name, spec ?? data]));
}

async function imported(text) {
  const { run, store } = await installation('');
  expect((await run(IMPORT, holding(text))).warnings).toEqual([]);
  return contents(store);
}

describe('IMPORT', () => {
  test('reads 5.3 and 5.5 alike, with their defaults written out', async () => {
    const found = await imported(VERSION_5_3);
    expect(await imported(VERSION_5_5)).toEqual(found);
    const keyGenerator = { column: 'id', algorithm: { type: 'SNOWFLAKE' } };
    expect(found).toMatchObject({
      'shop.r.password': { password: btoa('0123') },
      'shop.r': { connection: { port: 5433, user: 'app' }, pool: { maxSize: 20 } },
      'shop.g': { writeUnit: 'w', readUnits: ['r'], loadBalancer: { type: 'RANDOM' }, readsInTransaction: 'Dynamic' },
      'shop.t-bill': { databaseStrategy: { type: 'None' }, tableStrategy: { columns: ['id'] }, keyGenerator },
      'shop.t-note': { dataNodes: ['g.t_note'], keyGenerator },
      'shop.t-city': { broadcast: true },
    });
  });

  test('turns MOD among listed nodes into an expression', async () => {
    const found = await imported(VERSION_5_3.replace(/type: inline.*/, 'type: MOD, props: {sharding-count: 2}}'));
    expect(found['shop.t-bill'].tableStrategy.algorithm.properties['algorithm-expression']).toBe(
      't_bill_${Math.floorMod(id, 2)}',
    );
  });

  test.each([
    [`${VERSION_5_3}- !SHADOW\n  tables: {}`, /shop.yaml:2\d: rules.2 is a !SHADOW rule, which is not supported/],
    [`${VERSION_5_3}- tables: {}`, /rules.2 needs a tag/],
    [VERSION_5_3.replace('actualDataNodes', 'actualNodes'), /shop.yaml:10: rules.0.tables.t_bill.actualNodes is not/],
    [VERSION_5_3.replace('staticStrategy', 'dynamicStrategy'), /dynamicStrategy is not supported/],
    [VERSION_5_3.replace('{flake:', '{other:'), /keyGenerators has no flake/],
    [VERSION_5_3.replace('g.t_bill', 'r.t_bill'), /a read unit/],
    [VERSION_5_3.replace('0123', '!hunter2'), /^(?!.*hunter2).*in quotes/],
    [VERSION_5_3.replace('0123', '[hunter2]'), /^(?!.*hunter2).*password must be one value/],
    [VERSION_5_3.replace('databaseName', 'name'), /needs databaseName/],
    ['databaseName: shop', /needs dataSources/],
    [`${SOURCES}---\n${SOURCES}`, /one YAML document/],
    ['', /one YAML document/],
  ])('imports nothing of faulty file %#', async (text, message) => {
    const { run, store } = await installation('');
    await expect(run(IMPORT, holding(text))).rejects.toThrow(message);
    expect(await contents(store)).toEqual({});
  });

  test('needs files, and a database without storage units', async () => {
    const { run } = await installation();
    await expect(run(IMPORT)).rejects.toMatchObject({ code: 'FileUnusable' });
    await expect(run(IMPORT, holding(VERSION_5_3))).rejects.toMatchObject({ code: 'ImportRefused' });
  });

  test('is what ral translate makes of such a file', async () => {
    const file = join(scratchFolder(), 'shop.yaml');
    writeFileSync(file, VERSION_5_5);
    const piped = await runRal(['translate'], { input: VERSION_5_3 });
    expect(
      parseManifests(piped.stdout, 'out')
        .map(({ metadata }) => metadata.name)
        .sort(),
    ).toEqual(Object.keys(await imported(VERSION_5_3)).sort());
    const script = await runRal(['translate'], { input: `IMPORT DATABASE CONFIGURATION FROM FILE '${file}'` });
    expect([(await runRal(['translate', file])).stdout, script.stdout]).toEqual([piped.stdout, piped.stdout]);
  });
});

describe('EXPORT', () => {
  const ODD = `CREATE DATABASE shop;
    REGISTER STORAGE UNIT
      a (URL='jdbc:postgresql://[::1]:6/d%2F%20%2B%3F?sslmode=require', USER='null', PASSWORD='1e3',
        PROPERTIES('connectionTimeout'=5, 'minimumIdle'=2, 'idleTimeout'=0, 'maxLifetime'=9, 'maximumPoolSize'=3)),
      \`B c\` (HOST='127.0.0.1', PORT=1, DB='~', USER='u', PASSWORD='“x”: #!
 y'),
      r (HOST='127.0.0.1', PORT=2, DB='d', USER='u');
    CREATE READWRITE_SPLITTING RULE g (WRITE_STORAGE_UNIT=a, READ_STORAGE_UNITS(r),
      TYPE(NAME=FIXED_REPLICA_WEIGHT, PROPERTIES('r'='0.50')));
    CREATE SHARDING TABLE RULE
      \`007\` (STORAGE_UNITS(g, \`B c\`), SHARDING_COLUMN=id, TYPE(NAME=MOD, PROPERTIES('sharding-count'=2)),
        KEY_GENERATE_STRATEGY(COLUMN=id, TYPE(NAME=UUID)),
        AUDIT_STRATEGY(TYPE(NAME=DML_SHARDING_CONDITIONS), ALLOW_HINT_DISABLE=false)),
      item (STORAGE_UNITS(g, \`B c\`), SHARDING_COLUMN=id, TYPE(NAME=MOD, PROPERTIES('sharding-count'=2))),
      log (DATANODES("g.log_\${['0','1']}", 'g.log_2'), DATABASE_STRATEGY(TYPE=NONE),
        TABLE_STRATEGY(TYPE=COMPLEX, SHARDING_COLUMNS=x,y,
          SHARDING_ALGORITHM(TYPE(NAME=COMPLEX_INLINE, PROPERTIES('algorithm-expression'='log_\${(x + y) % 3}'))))),
      hinted (DATANODES('g.h_\${0..1}'), TABLE_STRATEGY(TYPE=HINT,
        SHARDING_ALGORITHM(TYPE(NAME=HINT_INLINE, PROPERTIES('algorithm-expression'='h_\${value}')))));
    CREATE SHARDING TABLE REFERENCE RULE bound (\`007\`, item);
    CREATE BROADCAST TABLE RULE city`;

  test('and IMPORT give the same resources back', async () => {
    const { rows, store } = await installation(ODD);
    const [{ result }] = await rows('EXPORT DATABASE CONFIGURATION');
    expect(await imported(result)).toEqual(await contents(store));
  });

  test('reads passwords from their Secrets, and names what the format lacks', async () => {
    const { run, rows, store } = await installation(readFileSync('examples/replicas.ral', 'utf8'));
    await expect(run('EXPORT DATABASE CONFIGURATION')).rejects.toThrow('not in the Secret shop-postgres');
    await store.create(secret('shop-postgres', { password: 'hunter2' }));
    expect((await rows('EXPORT DATABASE CONFIGURATION FROM shop'))[0].result).toContain('password: hunter2');
    const { warnings } = await run('ALTER READWRITE_SPLITTING RULE DISABLE replica_a; EXPORT DATABASE CONFIGURATION');
    expect(warnings).toMatchObject([{ message: expect.stringContaining('disabledReadUnits') }]);
  });

  test("writes the caller's own file, for them alone, before it changes anything", async () => {
    const { directory, store } = await installation(ODD);
    const [cwd, before] = [scratchFolder(), await contents(store)];
    const exec = (...args) => runRal(['exec', '--state-dir', directory, '--database=shop', ...args], { cwd });
    const save = (path) => `EXPORT DATABASE CONFIGURATION TO FILE '${path}'`;
    await exec('--dry-run', save('out/shop.yaml'));
    expect(() => statSync(join(cwd, 'out'))).toThrow('ENOENT');
    expect((await exec(save('out/shop.yaml'))).stdout).toContain("Successfully exported to：'out/shop.yaml'");
    expect(statSync(join(cwd, 'out/shop.yaml')).mode & 0o777).toBe(0o600);
    expect((await exec('EXPORT DATABASE CONFIGURATION')).stdout).toBe(readFileSync(join(cwd, 'out/shop.yaml'), 'utf8'));
    expect((await exec(`${save('out')}; DROP DATABASE shop`)).stderr).toContain('Cannot write out');
    expect((await exec(`${save('shop.yaml')}; DROP DATABASE shop; ${IMPORT}`)).stderr).toContain('which it exports');
    expect(await contents(store)).toEqual(before);
    expect((await exec(`${save('shop.yaml')}; DROP DATABASE shop`)).code).toBe(0);
    expect([await contents(store), (await exec(IMPORT)).code, await contents(store)]).toEqual([{}, 0, before]);
  });
});

test('MySQL units are imported, shown and exported as such', async () => {
  const { run, rows } = await installation('');
  const url = 'jdbc:mysql://127.0.0.1:3307/w?sslMode=VERIFY_CA';
  await run(IMPORT, holding(`databaseName: shop\ndataSources:\n  w: {url: "${url}", username: app}\n`));
  expect(await rows('SHOW STORAGE UNITS')).toMatchObject([{ type: 'MySQL' }]);
  expect(Object.values((await rows('EXPORT DATABASE CONFIGURATION'))[0])[0]).toContain(url);
});
