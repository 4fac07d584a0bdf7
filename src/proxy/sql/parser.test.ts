import fc from 'fast-check';
import { scanSync } from 'libpg-query';
import { expect, test } from 'vitest';
import { SqlError } from '../errors.ts';
import { SqlParser } from './parser.ts';
import { Tokens } from './syntax/tokens.ts';

const SETTINGS = {
  hintsEnabled: true,
  parseComments: true,
  parseTreeCacheSize: 8,
  statementCacheSize: 8,
  maxConnections: 0,
};
const parser = await SqlParser.create();
const parse = (text, settings = {}) => parser.parse(text, { ...SETTINGS, ...settings });

function failure(text, settings = {}) {
  try {
    parse(text, settings);
    return undefined;
  } catch (error) {
    expect(error).toBeInstanceOf(SqlError);
    return error;
  }
}

test('splits statements, each with its comments', () => {
  expect(['', ' ;; ', '-- a'].flatMap((text) => parse(text))).toEqual([]);
  const statements = parse("BEGIN; /* é; */ SELECT ';' ;; COMMIT AND CHAIN");
  expect(statements.map(({ kind, sql }) => [kind, sql])).toEqual([
    ['begin', 'BEGIN'],
    ['routed', "/* é; */ SELECT ';'"],
    ['commit', 'COMMIT AND CHAIN'],
  ]);
});

test.each([
  ['SET TIME ZONE 1', { kind: 'setting', names: ['timezone'], resets: false }],
  ['SET LOCAL work_mem = 100', { kind: 'setting', names: [], resets: false }],
  ['RESET ALL', { kind: 'setting', names: [], resets: true }],
  ["SELECT set_config('a.B', $1, false), set_config('c.d', '', true)", { kind: 'setting', names: ['a.b'] }],
  ['SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY', { names: ['default_transaction_read_only'] }],
  ['ROLLBACK TO a', { kind: 'savepoint', recovers: true }],
  ['DEALLOCATE ALL', { kind: 'deallocate', name: undefined }],
  ['SELECT 1', { readOnly: true, changesSchema: false, pins: false }],
  ['SELECT * FROM t FOR UPDATE', { readOnly: false }],
  ['WITH d AS (DELETE FROM t RETURNING 1) TABLE d', { readOnly: false }],
  ['SELECT pg_advisory_lock(1)', { readOnly: false, pins: true }],
  ['SELECT 1 INTO TEMP t', { readOnly: false, changesSchema: true, pins: true }],
  ['COPY t TO STDOUT', { readOnly: true, isCopy: true }],
  [
    '/* SHARDINGSPHERE_HINT: WRITE_ROUTE_ONLY=true, useTraffic=true */ SELECT 1',
    { hint: { writeOnly: true, useTraffic: true } },
  ],
])('%s', (text, expected) => expect(parse(text)[0]).toMatchObject(expected));

test('comment hints follow the settings', () => {
  const text = '/* SHARDINGSPHERE_HINT: WRITE_ROUTE_ONLY=true */ SELECT 1';
  expect(parse(text)[0].hint.writeOnly).toBe(true);
  expect(parse(text, { parseComments: false })[0].hint.writeOnly).toBe(false);
  expect(failure(text, { hintsEnabled: false }).sqlState).toBe('0A000');
  expect(failure('/* SHARDINGSPHERE_HINT: WRITE_ONLY=true */ SELECT 1').sqlState).toBe('42601');
});

test('a syntax error has its position in characters', () => {
  expect(failure("SELECT 'é', FROM")).toMatchObject({ sqlState: '42601', fields: { P: '13' } });
});

test('a cached shape does not make faulty text pass', () => {
  parse("SELECT 'a'");
  for (const text of ["SELECT 'a", "SELECT 'a''", 'SELECT \0s']) expect(failure(text)).toBeDefined();
});

test('deep nesting is refused, however often, and leaves the parser whole', () => {
  const chains = ['+1', '::int', ' IS NULL', ' UNION SELECT 1, 2', ' CROSS JOIN t', ' JOIN t ON a AND b'];
  for (const text of [...chains, ...chains].map(
    (link) => `SELECT 1 ${/JOIN/.test(link) ? 'FROM t' : ''}${link.repeat(12_000)}`,
  )) {
    expect(failure(text).sqlState).toBe('54001');
  }
  expect(failure(`SELECT ${'('.repeat(50_000)}`).sqlState).toBe('54001');
  expect(parse(`SELECT 1 WHERE a IN (${'1,'.repeat(20_000)}1)${' OR b = 1'.repeat(5000)}`)).toHaveLength(1);
});

test("literals are found where PostgreSQL's scanner finds them", () => {
  const part = fc.constantFrom(...`' '' \\ " $$ $a$ $1 -- /* */ \n 1 . 2.5 e E U& b x é - + ( ; a1`.split(' '), ' ');
  fc.assert(
    fc.property(fc.array(part, { maxLength: 9 }), (parts) => {
      const text = `SELECT ${parts.join('')}`;
      if (failure(text)) return;
      const tokens = new Tokens(text);
      const theirs = scanSync(text).tokens.filter(({ tokenName }) => /^[SIF]CONST$/.test(tokenName));
      const plain = theirs.map((token) => token.text).filter((raw) => /^('([^']|'')*'|[\d.]+(e[+-]?\d+)?)$/i.test(raw));
      expect(tokens.literals.tokens.map((token) => tokens.raw(token))).toEqual(plain);
    }),
    { seed: 1, numRuns: 5000 },
  );
});
