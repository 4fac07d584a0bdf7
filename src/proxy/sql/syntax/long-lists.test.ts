import fc from 'fast-check';
import { loadModule, parseSync } from 'libpg-query';
import { expect, test } from 'vitest';
import { parseStatements } from './grammar.ts';
import { parseAroundLists } from './long-lists.ts';
import { Tokens } from './tokens.ts';
import { findAll, rangeVars } from './tree.ts';

await loadModule();

const PLAIN = "0 -0 007 -5 2147483647 2147483648 -2147483648 1.5 -.5 1e3 '' 'é''😀' $2 NULL true False DEFAULT";
const OTHER = "-'1' -$1 +1 1::int f(1,2) E'\\n' 0x1f a (1,2) /*é*/1 ARRAY[1,2]";
const many = (item) => `${item}, `.repeat(200) + item;
const cell = fc.constantFrom(...PLAIN.split(' '), ...OTHER.split(' '));
const listOf = (item, filler) => fc.array(item, { minLength: 1 }).map((items) => [items, many(filler), items].join());
const cells = listOf(cell, '1');
const rows = listOf(
  fc.array(cell, { minLength: 1, maxLength: 3 }).map((row) => `(${row})`),
  "(1, 'é')",
);

test("the tree is libpg-query's own, though that reads few of the items", () => {
  fc.assert(
    fc.property(cells, rows, (list, values) => {
      const text = `INSERT INTO t VALUES ${values} RETURNING a NOT IN (${list}); VALUES ${values} UNION SELECT ARRAY[${list}]`;
      const statements = parseAroundLists(new Tokens(text), (rest) => {
        expect(rest.replaceAll(' ', '').length).toBeLessThan(text.length / 2);
        return parseSync(rest).stmts;
      });
      expect(statements).toEqual(parseSync(text).stmts);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test.each([
  `CREATE TABLE p PARTITION OF t FOR VALUES IN (${many('1')})`,
  `SELECT position('a' IN (${many('1')}))`,
  `SELECT t.values (1), ${many('(2)')}`,
  `INSERT INTO t VALUES (1), (2, f(3 IN (${many('1')}))), ${many('(2)')}`,
])('what only looks like a list is parsed as it is (%#)', (text) => {
  expect(parseStatements(new Tokens(text))).toEqual(parseSync(text).stmts);
});

test.each([
  `SELECT 1 IN (${many("'é'")},)`,
  `SELECT 1 IN (${many('1')},,1)`,
  `VALUES ${many("('é')")}, (1,)`,
  `VALUES ${many('(1)')}, ()`,
  `MERGE INTO t USING s ON true WHEN NOT MATCHED THEN INSERT VALUES ${many('(1)')}`,
])('a mistake keeps its place (%#)', async (text) => {
  const failure = (parse) =>
    Promise.resolve()
      .then(parse)
      .catch((error) => error);
  const { sqlDetails } = await failure(() => parseSync(text));
  const { fields } = await failure(() => parseStatements(new Tokens(text)));
  expect(fields.P).toBe(String(sqlDetails.cursorPosition + 1));
});

test('a search finds what lies deep in a long list', () => {
  const tree = parseStatements(new Tokens(`VALUES ${many('(1), (2)')}, (ARRAY[${many('1, 2')}, (SELECT f() FROM t)])`));
  expect([findAll(tree, 'FuncCall').length, rangeVars(tree).length, findAll(tree, 'ColumnRef').length]).toEqual([
    1, 1, 0,
  ]);
});
