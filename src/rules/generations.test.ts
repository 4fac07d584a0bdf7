import { expect, test } from 'vitest';
import { createCandidateFinder } from './candidates.ts';
import { nextLayout, placementFor, placementHash, restoredLayout, withLiveNames } from './generations.ts';
import { asDeclared, checkReferenceGroup, resolveLayout, samePlacement } from './layout.ts';
import { createRouter } from './router.ts';

const layout = (placement, table = 't') => resolveLayout({ database: 'shop', table, ...placement }, []);
const auto = (count) => ({
  auto: {
    storageUnits: ['a', 'b'],
    column: 'id',
    algorithm: { type: 'MOD', properties: { 'sharding-count': `${count}` } },
  },
});
const listed = (prefix, count) => ({
  dataNodes: [`a.${prefix}\${0..${count - 1}}`],
  tableStrategy: {
    type: 'Standard',
    columns: ['id'],
    algorithm: { type: 'INLINE', properties: { 'algorithm-expression': `${prefix}\${id % ${count}}` } },
  },
});
const tablesOf = ({ nodes }) => nodes.map(({ table }) => table);
const next = (placement, taken = [], table = 't') =>
  nextLayout(layout(auto(1), table), layout(placement, table), 'job', new Set(taken));

test.each([
  [auto(2), [], ['t_v2_0', 't_v2_1']],
  [listed('t_', 2), [], ['t_0', 't_1']],
  [listed('t_', 2), ['t_1'], ['t_v2_0', 't_v2_1']],
  [listed('t', 2), ['t0'], ['t_v2_0', 't_v2_1']],
  [listed('part', 2), ['part0'], ['part0_v2', 'part1_v2']],
])('new tables get names that are free (%#)', (placement, taken, names) => {
  const made = next(placement, taken);
  expect(tablesOf(made)).toEqual(names);
  expect(asDeclared(made)).toEqual(layout(placement));
  expect(layout(placementFor(made))).toEqual(layout(placement));
});

test('strategies find renamed tables, which may be bound to tables that kept their names', () => {
  const renamed = next(listed('t_', 3), ['t_0']);
  const types = new Map([['id', 'int64']]);
  expect(createRouter(renamed, types).route(['5'])).toBe(2);
  expect(createCandidateFinder(renamed, types)(new Map([['id', { values: ['4'] }]]))).toEqual([1]);
  expect(() => checkReferenceGroup([renamed, next(listed('u_', 3), [], 'u')])).not.toThrow();
  expect(samePlacement(renamed, asDeclared(renamed))).toBe(false);
});

test('a harmless edit keeps the live names, in whatever order it lists them', () => {
  const live = next(listed('t_', 2), ['t_0']);
  const edited = layout({ ...listed('t_', 2), dataNodes: ['a.t_1', 'a.t_0'], referenceGroup: 'g' });
  const result = withLiveNames(edited, live, (unit) => unit);
  expect(tablesOf(result)).toEqual(['t_v2_1', 't_v2_0']);
  expect(result).toMatchObject({ generation: 2, former: live.former, referenceGroup: 'g' });
});

test('a rollback has the old tables, a later generation, and the undone placement in its history', () => {
  const [from, to] = [layout(auto(1)), next(auto(2))];
  const former = [{ placement: placementHash(layout(auto(2))), nodes: [], job: 'job', rolledBack: true }];
  expect(restoredLayout({ from, to })).toEqual({ ...from, generation: 3, former });
});

test('the hash of a placement never changes, as layouts store it', () => {
  expect([auto(4), listed('t_', 3)].map((placement) => placementHash(layout(placement)))).toMatchInlineSnapshot(`
    [
      "8e1389ec9548a810",
      "a15578241d7bc56b",
    ]
  `);
});
