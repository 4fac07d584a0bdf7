import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FORMS } from './grammar/index.ts';
import { MAX_SCRIPT_BYTES, parseScript } from './parse.ts';
import { ScriptError } from './source.ts';
import { FormParser } from './syntax/parser.ts';

const statements = (text) => parseScript(text, 'x.ral').statements.map(({ statement }) => statement);
const straighten = (text) => text.replace(/[‘’]/g, "'").replace(/[“”]/g, '"');
const examples = readFileSync('test/fixtures/ral/manual-examples.txt', 'utf8').trim().split('\n\n');

function failure(text) {
  try {
    parseScript(text, 'x.ral');
  } catch (error) {
    return error;
  }
  throw new Error(`parsed: ${text}`);
}

test('no form is ambiguous or hides another', () => {
  for (const { tail } of FORMS) expect(() => new FormParser(tail.build, { validate: true })).not.toThrow();
  expect(new Set(FORMS.map(({ head }) => head.join(' '))).size).toBe(FORMS.length);
});

describe("the manual's examples", () => {
  test.each(examples)('%s', (example) => {
    const { statements: parsed, warnings } = parseScript(example, 'manual');
    expect(parsed).toHaveLength(1);
    expect([parsed[0].statement]).toEqual(statements(straighten(example)));
    expect(warnings).toHaveLength(example === straighten(example) ? 0 : 1);
  });

  test('mean the same in one script as alone', () => {
    expect(examples).toHaveLength(101);
    expect(statements(examples.join(';\n'))).toEqual(examples.flatMap(statements));
  });

  test('mean the same however their quotes are curled', () => {
    const quoted = examples.map(straighten).filter((example) => /['"]/.test(example));
    const curled = fc.tuple(fc.subarray(quoted, { minLength: 1, maxLength: 3 }), fc.infiniteStream(fc.nat(2)));
    const property = fc.property(curled, ([chosen, picks]) => {
      const clean = chosen.join(';\n');
      const pasted = clean.replace(/['"]/g, (quote) => (quote === "'" ? "'‘’" : '"“”')[picks.next().value]);
      expect(statements(pasted)).toEqual(statements(clean));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test('give a statement or a syntax error when cut anywhere', () => {
    const property = fc.property(fc.constantFrom(...examples), fc.nat(600), fc.nat(5), (example, at, length) => {
      const start = at % example.length;
      try {
        statements(example.slice(0, start) + example.slice(start + length + 1));
      } catch (error) {
        expect(error).toBeInstanceOf(ScriptError);
        expect(error.message).not.toContain('undefined');
        expect(error.excerpt).not.toMatch(/665544|523234|445533/);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

describe('names', () => {
  test('fold unless they are quoted', () => {
    expect(statements('migrate table DS_0."My ""S"""."T" into `Shop`.T_Örder')).toEqual([
      { type: 'MigrateTable', unit: 'ds_0', schema: 'My "S"', table: 'T', database: 'Shop', targetTable: 't_Örder' },
    ]);
  });

  test.each([
    ['CREATE DATABASE if', { name: 'if', ifNotExists: false }],
    ['CREATE DATABASE IF NOT EXISTS exists', { name: 'exists', ifNotExists: true }],
    ['MIGRATE TABLE table.into INTO into', { unit: 'table', table: 'into', targetTable: 'into' }],
    ['SHOW SHARDING TABLE NODES from', { table: 'from' }],
    ['SHOW SHARDING TABLE NODES from FROM from', { table: 'from', database: 'from' }],
    ['UNREGISTER STORAGE UNIT ignore, if IGNORE SINGLE TABLES', { names: ['ignore', 'if'], ignore: ['Single'] }],
    ['ALTER READWRITE_SPLITTING RULE enable DISABLE enable', { group: 'enable', enabled: false, unit: 'enable' }],
    ['STOP MIGRATION check.t-order.ds-0', { type: 'StopJob', job: 'check.t-order.ds-0' }],
  ])('may be keywords: %s', (text, expected) => {
    expect(statements(text)[0]).toMatchObject(expected);
  });

  test.each([
    ['0012', '0012'],
    ['J0101aB', 'J0101aB'],
    ['shop.t--0a1b2c3d.ds-0', 'shop.t--0a1b2c3d.ds-0'],
    ["'any thing'", 'any thing'],
    ['my-job--comment', 'my-job'],
  ])('of jobs are kept: %s', (written, job) => {
    expect(statements(`STOP MIGRATION ${written}`)).toEqual([{ type: 'StopJob', kind: 'Migration', job }]);
  });
});

const aes = "TYPE(NAME='aes',PROPERTIES('aes-key-value'=SECRET('keys','a')))";
const aesClause = { type: 'AES', properties: { 'aes-key-value': { name: 'keys', key: 'a' } } };

test.each([
  ['SHOW SHARDING TABLE NODES FROM db', { type: 'ShowShardingNodes', database: 'db' }],
  [
    "SHOW STORAGE UNITS FROM db LIKE 'ds%' WHERE USAGE_COUNT = 0",
    { type: 'ShowUnits', database: 'db', like: 'ds%', usageCount: 0 },
  ],
  [
    "ALTER STORAGE UNIT a(URL='u',USER='it''s',PROPERTIES('a'=-1,'b'=TRUE,'c'='x''\\d','d'=9007199254740993)), CHECK_PRIVILEGES=none",
    {
      type: 'AlterUnits',
      units: [
        {
          name: 'a',
          address: { url: 'u' },
          user: "it's",
          properties: { a: '-1', b: 'true', c: "x''\\d", d: '9007199254740993' },
        },
      ],
      checkPrivileges: ['NONE'],
    },
  ],
  [
    `RESHARD TABLE t BY (DATANODES('a.t'), DATABASE_STRATEGY(TYPE='none'),
      TABLE_STRATEGY(TYPE=COMPLEX, SHARDING_COLUMNS=a,B, SHARDING_ALGORITHM(TYPE(NAME=x))),
      KEY_GENERATE_STRATEGY(COLUMN=id, GENERATOR=g), AUDIT_STRATEGY(TYPE(NAME=p), TYPE(NAME=q), ALLOW_HINT_DISABLE=true))`,
    {
      type: 'ReshardTable',
      automatic: false,
      rule: {
        table: 't',
        dataNodes: ['a.t'],
        databaseStrategy: { type: 'None' },
        tableStrategy: { type: 'Complex', columns: ['a', 'b'], algorithm: { type: 'X' } },
        keyGenerator: { column: 'id', generator: 'g' },
        audit: { auditors: [{ type: 'P' }, { type: 'Q' }], allowHintDisable: true },
      },
    },
  ],
  [
    `ALTER READWRITE_SPLITTING RULE g(WRITE_STORAGE_UNIT=w, READ_STORAGE_UNITS(r0,r1),
      TRANSACTIONAL_READ_QUERY_STRATEGY='fixed', TYPE(NAME=random)), h(AUTO_AWARE_RESOURCE=r, WRITE_DATA_SOURCE_QUERY_ENABLED=false)`,
    {
      type: 'AlterReadwriteRules',
      rules: [
        {
          name: 'g',
          units: { write: 'w', reads: ['r0', 'r1'] },
          transactionalReadStrategy: 'FIXED',
          loadBalancer: { type: 'RANDOM' },
        },
        { name: 'h', units: { autoAwareResource: 'r', queryWriteUnit: false } },
      ],
    },
  ],
  [
    'ALTER READWRITE_SPLITTING RULE DISABLE r0 FROM db',
    { type: 'SetReadUnitEnabled', enabled: false, unit: 'r0', database: 'db' },
  ],
  [
    `CREATE ENCRYPT RULE IF NOT EXISTS t(RESOURCE=r, COLUMNS((NAME=a, DATA_TYPE='int', CIPHER=c, CIPHER_DATA_TYPE='text',
      ASSISTED_QUERY=q, LIKE_QUERY=l, ENCRYPT_ALGORITHM(${aes}), QUERY_WITH_CIPHER_COLUMN=false)))`,
    {
      type: 'CreateEncryptRules',
      ifNotExists: true,
      rules: [
        {
          table: 't',
          resource: 'r',
          columns: [
            {
              logical: { name: 'a', dataType: 'int' },
              cipher: { name: 'c', dataType: 'text' },
              assistedQuery: { name: 'q' },
              likeQuery: { name: 'l' },
              algorithm: aesClause,
              queryWithCipherColumn: false,
            },
          ],
        },
      ],
    },
  ],
  [
    "SELECT 'x', decrypt(T, c, 'x') AS v UNION ALL SELECT 'y', 'z'",
    {
      type: 'SelectDecrypted',
      first: [{ value: 'x' }, { value: { table: 't', column: 'c', ciphertext: 'x' }, alias: 'v' }],
      unions: [{ all: true, items: [{ value: 'y' }, { value: 'z' }] }],
    },
  ],
  [
    'ALTER RESHARDING RULE (READ(BATCH_SIZE=2 SHARDING_SIZE=3) WRITE(WORKER_THREAD=4), STREAM_CHANNEL(TYPE(NAME=memory)))',
    {
      type: 'AlterJobRule',
      kind: 'Resharding',
      read: { batchSize: 2, shardingSize: 3 },
      write: { workerThread: 4 },
      streamChannel: { type: 'MEMORY' },
    },
  ],
  ['FORCE APPLY RESHARDING 1', { type: 'ApplyJob', kind: 'Resharding', force: true, job: '1' }],
  ['ROLLBACK REENCRYPTING j54', { type: 'RollbackJob', kind: 'Reencrypting', job: 'j54' }],
  [
    'ALTER SQL_PARSER RULE (SQL_STATEMENT_CACHE(MAXIMUM_SIZE=5))',
    { type: 'AlterSqlParserRule', statementCache: { maximumSize: 5 } },
  ],
  [
    'CREATE TRAFFIC RULE a(TRAFFIC_ALGORITHM(TYPE(NAME=SQL_HINT))), b(LABELS(OLAP), TRAFFIC_ALGORITHM(TYPE(NAME=PROXY)))',
    {
      type: 'CreateTrafficRules',
      ifNotExists: false,
      rules: [
        { name: 'a', algorithm: { type: 'SQL_HINT' } },
        { name: 'b', labels: ['OLAP'], algorithm: { type: 'PROXY' } },
      ],
    },
  ],
  [
    'RELABEL COMPUTE NODE 127.0.0.1@3309 WITH OLAP, eu-west',
    { type: 'LabelComputeNode', replace: true, instance: '127.0.0.1@3309', labels: ['OLAP', 'eu-west'] },
  ],
  ["SET DIST VARIABLE 'Fetch_Size' = -1", { type: 'SetVariable', name: 'fetch_size', value: '-1' }],
  ['REFRESH TABLE METADATA FROM STORAGE UNIT ds SCHEMA s', { type: 'RefreshTableMetadata', unit: 'ds', schema: 's' }],
  ['REFRESH DATABASE METADATA FROM GOVERNANCE CENTER', { type: 'RefreshDatabaseMetadata', force: false }],
  ['FORCE REFRESH DATABASE METADATA', { type: 'RefreshDatabaseMetadata', force: true }],
  ['SHOW TABLE METADATA a, b, c FROM db', { type: 'ShowTableMetadata', tables: ['a', 'b', 'c'], database: 'db' }],
  [
    "PREVIEW /* hint */ SELECT a #> '{;}' FROM t WHERE id=1;",
    { type: 'Preview', sql: "/* hint */ SELECT a #> '{;}' FROM t WHERE id=1" },
  ],
])('reads %s', (text, expected) => {
  expect(statements(text)).toEqual([expected]);
});

test('a script has comments, empty statements and any line ends', () => {
  const { statements: parsed } = parseScript("-- it's; one\r\nUSE a;; /* ;\r */\u00a0USE # b;\n c", 'x.ral');
  expect(parsed.map(({ statement, position }) => [statement.name, position.line, position.column])).toEqual([
    ['a', 2, 1],
    ['c', 3, 5],
  ]);
  expect(statements(' -- nothing')).toEqual([]);
});

describe('typographic quotes', () => {
  const unit = (login) => parseScript(`ALTER STORAGE UNIT a(URL='u', ${login})`, 'x.ral');

  test.each(['it’s', 'the dogs’ “bowl”, ok', '’', 'a’)'])('stay inside the straight-quoted %s', (password) => {
    const script = unit(`PASSWORD='${password}'`);
    expect(script.statements[0].statement.units[0].password).toBe(password);
    expect(script.warnings).toEqual([]);
  });

  test.each(["USER='app’, PASSWORD=‘it’s'", 'USER=‘app’, PASSWORD=“it’s”'])('are quotes in %s', (login) => {
    const script = unit(login);
    expect(script.statements[0].statement.units[0]).toMatchObject({ user: 'app', password: 'it’s' });
    expect(script.warnings).toHaveLength(1);
  });

  test('do not merge two statements', () => {
    expect(statements("STOP MIGRATION 'a’;\nSTOP MIGRATION ‘b';").map(({ job }) => job)).toEqual(['a', 'b']);
  });
});

describe('a syntax error', () => {
  test('gives the place, the line and what was expected', () => {
    expect(failure('USE a;\n\tALTER MIGRATION RULE (READ(WORKER_THREAD=1, BATCH=2));')).toMatchObject({
      code: 'Syntax',
      position: { file: 'x.ral', line: 2, column: 46 },
      message: 'Expected BATCH_SIZE, RATE_LIMITER or SHARDING_SIZE.',
      excerpt: `  \tALTER MIGRATION RULE (READ(WORKER_THREAD=1, BATCH=2));\n  \t${' '.repeat(44)}^`,
    });
  });

  test.each([
    ['SHOW MIGRATION LSIT', 16, 'Expected CHECK, LIST, RULE, SOURCE or STATUS.'],
    ['STOP MIGRATION CHECK\n\n', 21, 'Expected a name or id.'],
    ['SHOW MIGRATION LIST extra', 21, 'Expected the end of the statement.'],
    ['CREATE DATABASE IF NOT shop', 24, 'Expected EXISTS.'],
    ['CREATE DATABASE 12', 17, 'Expected IF or a name.'],
    ['USE ``', 5, 'A name has 1 to 128 characters.'],
    ["STOP MIGRATION 'x", 16, 'This quote is never closed.'],
    ["STOP MIGRATION 'x\\'", 16, expect.stringMatching(/never closed. A quote after a backslash/)],
    ["STOP MIGRATION 'x\\'; STOP MIGRATION 'y'", 38, expect.stringMatching(/statement. A quote after a backslash/)],
    ['USE a /* b', 7, 'This comment is never closed.'],
    ['ALTER MIGRATION RULE (READ(BATCH_SIZE=2147483648))', 39, 'A number here is at most 2147483647.'],
    ["CHECK MIGRATION 1 BY TYPE(NAME=a,PROPERTIES('k'=1,'k'=2))", 51, 'This property is set twice. Remove one.'],
    ['SET READWRITE_SPLITTING HINT SOURCE = read', 39, 'Expected one of AUTO, WRITE.'],
    ['CHECK MIGRATION 1 BY TYPE(NAME=“a”) x', 37, 'Expected the end of the statement.'],
    ['\u001b[1mUSE a', 1, 'This is an invisible character, perhaps from a colour code. Remove it.'],
    ['SELECT * FROM t', 8, 'Expected DECRYPT or a quoted string.'],
    [`PREVIEW ${'('.repeat(100_000)}`, 73, 'Brackets nest deeper than the limit of 64.'],
  ])('is exact in case %#', (text, column, message) => {
    expect(failure(text)).toMatchObject({ position: { line: 1, column }, message });
  });

  test.each([
    "HOST='h' PORT=1, DB='d', USER='u', PASSWORD='hunter2')",
    "URL='x', PASSWORD='hunter2' oops)",
    "URL='x', PASWORD='hunter2')",
    "URL='x', PASSWORD=hunter2)",
    "URL='x', PASSWORD hunter2)",
    "URL='x', PASSWORD='hunter2)",
    "URL='x', PASSWORD='it'hunter2')",
    "URL='x', PASSWORD='it',hunter2')",
    "URL='x', USER='u, PASSWORD='hunter2')",
    "URL='x', PASSWORD=‘hunter2’,)",
    "URL='x', PASSWORD=\n'hunter2' oops)",
    "URL='x', PASSWORD='a\nhunter2' oops)",
    "URL='jdbc:postgresql://h/d?password=hunter2',)",
    "URL='x', /* was hunter2 */ oops)",
    "URL='x', PASSWORD='hunter2'); USE 1",
    "URL='x', PASSWORD='a\nhunter2'); USE 1",
    "URL='x', PASSWORD=\n'hunter2'); USE 1",
    "URL='x', PASSWORD=SECRET('Hunter2!','k'))",
  ])('shows no password: %s', (rest) => {
    const error = failure(`REGISTER STORAGE UNIT a(${rest}`);
    expect(`${error.message}\n${error.excerpt}`).not.toMatch(/unter2/);
  });

  test('shows no password after any slip of one key', () => {
    const clean = `REGISTER STORAGE UNIT a(HOST='h', PORT=1, DB='d', USER='u', PASSWORD='hunter2'),
      b(URL='jdbc:postgresql://h/d?password=hunter2', PROPERTIES(
      'password'='hunter2')), c(URL='x', PASSWORD=
      'hunter2');`;
    const leaks = [...clean].flatMap((_, at) =>
      ['', ...`'"’;,=)\n`].flatMap((key) => {
        try {
          statements(clean.slice(0, at) + key + clean.slice(key ? at : at + 1));
          return [];
        } catch ({ excerpt }) {
          return /hunt|ter2/.test(excerpt) ? [excerpt] : [];
        }
      }),
    );
    expect(leaks).toEqual([]);
  });

  test('keeps the caret in place on a line with secrets', () => {
    expect(failure("ALTER STORAGE UNIT a(URL='jdbc:x', USER='app', PASSWORD='pw') b(URL='y')").excerpt).toBe(
      `  ALTER STORAGE UNIT a(URL='***', USER='app', PASSWORD='***') *** …\n${' '.repeat(62)}^`,
    );
  });
});

test('a script past a limit is refused', () => {
  expect(failure(';'.repeat(20_001)).message).toContain('limit of 20000 statements');
  expect(failure(`SHOW TABLE METADATA ${'t,'.repeat(30_000)}t`).message).toContain('limit of 50000 words');
  expect(failure(' '.repeat(MAX_SCRIPT_BYTES + 1)).message).toContain('larger than the limit of 4 MiB');
  expect(statements(`STOP MIGRATION '${'x'.repeat(MAX_SCRIPT_BYTES - 20)}'`)).toHaveLength(1);
});
