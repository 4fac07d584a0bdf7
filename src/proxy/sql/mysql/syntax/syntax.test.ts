import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, encodeText } from '../../../wire/mysql/text.ts';
import { Tokens } from '../../syntax/tokens.ts';
import { mysqlDialect } from '../dialect.ts';
import { cutStatement, withoutVersionedComments, withPlainParameters } from './script.ts';
import { misreadAt } from './statements.ts';

const dialect = mysqlDialect('');
const RUNS = { seed: 1, numRuns: 500 };

const raws = (text, syntax = dialect) => {
  const tokens = new Tokens(text, syntax);
  return Array.from({ length: tokens.all.to }, (_, token) => tokens.raw(token));
};

test('tokens end where MySQL ends them', () => {
  expect(raws("t.1st 1e3 1a .5 0x1F x'ab' a<=>b 1--1 -- c\n @`v w` @@session.x 'a\\'b' \"c\"\"\" # d")).toEqual([
    ...['t', '.', '1st', '1e3', '1a', '.5', '0x1F', "x'ab'", 'a', '<=>', 'b', '1', '-', '-', '1'],
    ...['@`v w`', '@@session.x', "'a\\'b'", '"c"""'],
  ]);
  expect(raws("'a\\' b", mysqlDialect('NO_BACKSLASH_ESCAPES'))).toEqual(["'a\\'", 'b']);
});

test('texts share a shape only if they differ in nothing but their literals', () => {
  const key = (text, syntax = dialect) => syntax.lift(text).key;
  expect(key("SELECT 1, 'a', 0xff")).toBe(key('SELECT 2.5, "b", x\'00\''));
  expect(key('SELECT t1.c2 FROM `3`')).toBe('SELECT t1.c2 FROM `3`');
  expect(key('SELECT "a"', mysqlDialect('ANSI_QUOTES'))).toBe('SELECT "a"');
  expect(() => key('SELECT \0n')).toThrow('zero byte');
});

test('any text survives quoting, and any bytes decoding', () => {
  for (const syntax of [dialect, mysqlDialect('NO_BACKSLASH_ESCAPES')]) {
    const texts = fc.string({ unit: fc.constantFrom(...'\\\'"%_n?;\0é') });
    const survives = (text) => raws(syntax.quoteText(text), syntax).map(syntax.stringOf).join('|') === text;
    fc.assert(fc.property(texts, survives), RUNS);
  }
  const bytes = fc
    .array(fc.constantFrom(0, 39, 0x80, 0x9f, 0xa0, 0xbd, 0xbf, 0xc3, 0xed, 0xef, 0xf0, 0xff))
    .map(Buffer.from);
  fc.assert(
    fc.property(bytes, (given) => encodeText(decodeText(given)).equals(given)),
    RUNS,
  );
});

test.each([
  ['5.5.5-10.11.6-MariaDB', 'a b d'],
  ['8.4.0', 'a b c'],
])('a server of version %s runs its own comments', (version, expected) => {
  const text = '/*! a */ /*!40101 b */ /*!80019 c */ /*M!100100 d */ /*!999999 e */';
  expect(raws(withoutVersionedComments(text, dialect, version)).join(' ')).toBe(expected);
});

test('a query is cut at semicolons, but not within a stored program', () => {
  expect(cutStatement("SELECT ';' /* ; */; ;SELECT 2", dialect)).toEqual(["SELECT ';' /* ; */", 'SELECT 2']);
  const procedure = 'CREATE DEFINER = `a`@`%` PROCEDURE p () BEGIN DO 1; END';
  expect(cutStatement(procedure, dialect)).toEqual([procedure, '']);
});

test('numbered parameters become question marks', () => {
  expect(withPlainParameters("SELECT ?2, '?1', ?1, ?2", dialect)).toEqual({
    sql: "SELECT ?, '?1', ?, ?",
    order: [1, 0, 1],
  });
});

test('any run of words is read or given up, and never hangs', () => {
  const words =
    `SELECT INSERT UPDATE DELETE CREATE ALTER DROP TABLE INDEX SET FROM JOIN ON USE FORCE IN AS CASE WHEN END ADD
    CONSTRAINT UNIQUE REFERENCES DEFAULT INTERVAL NOT LIMIT WITH ( ( ) ) , . = - * t 1 'a' ? @v`.split(/\s+/);
  const reads = (chosen) => 'node' in dialect.read(chosen.join(' '));
  fc.assert(fc.property(fc.array(fc.constantFrom(...words), { minLength: 1, maxLength: 14 }), reads), {
    ...RUNS,
    numRuns: 5000,
  });
  expect(() => dialect.read(`SELECT ${'('.repeat(20_000)}1${')'.repeat(20_000)}`)).toThrow('nested too deeply');
});

test.each([
  "SELECT trim(LEADING 'x' FROM a), substring(a FROM 1 FOR 2), position('a' IN b), convert(a, char(2)), convert(a USING latin1)",
  "SELECT MATCH (a, b) AGAINST ('x' IN BOOLEAN MODE), a->>'$.b', 1 MEMBER OF (a), b'01', N'x', DATE '2024-01-01', left(a, 1)",
  'SELECT sum(a) OVER w, lag(a) OVER (w ORDER BY b ROWS 1 PRECEDING) FROM t WINDOW w AS (PARTITION BY c)',
  "SELECT * FROM t NATURAL LEFT JOIN (u, v) STRAIGHT_JOIN JSON_TABLE(a, '$' COLUMNS (n int PATH '$')) j FOR UPDATE SKIP LOCKED",
  'INSERT INTO t (a) VALUES (1) AS new ON DUPLICATE KEY UPDATE a = new.a',
  'DELETE FROM t USING t JOIN u USING (a) WHERE a LIKE "x" ESCAPE "!"',
  'CREATE TABLE t (a int NOT NULL DEFAULT 0, b datetime DEFAULT CURRENT_TIMESTAMP(3), KEY (a), FULLTEXT KEY f (c)) ENGINE = InnoDB',
  'ALTER TABLE t ADD (a int, b int), ALTER c SET DEFAULT 1, CHANGE d e int AFTER a, DROP PRIMARY KEY, ALGORITHM = INPLACE',
])('%s is understood', (text) => {
  expect(misreadAt.get(dialect.read(text).node)).toBeUndefined();
});
