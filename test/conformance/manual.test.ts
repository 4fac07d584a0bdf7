import { expect, test } from 'vitest';
import { EXAMPLES, exampleOf, TOPICS } from './manual.ts';

test("the table has each of the manual's 99 statement rows once", () => {
  const covered = TOPICS.flatMap(({ rows }) => rows.map(([start]) => exampleOf(start)));
  expect(covered).toHaveLength(99);
  expect(covered.sort()).toEqual(EXAMPLES.toSorted());
});
