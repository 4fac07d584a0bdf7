import { expect } from 'vitest';

/** What twins of either engine can do. `outcome` runs a query on a client, and `refusal` is the code of the proxy's. */
export function comparisons(twins, outcome, refusal) {
  /** Runs a statement on both and expects one answer, unless the proxy refuses it. */
  async function compare(query, ordered) {
    const actual = await outcome(twins.client, query, ordered);
    if (actual.code === refusal) return { ...actual, refused: true };
    const expected = await outcome(twins.plain, query, ordered);
    const label = `${query.text} ${JSON.stringify(query.values ?? [])} ${actual.message ?? expected.message ?? ''}`;
    expect.soft({ ...actual, message: undefined }, label).toEqual({ ...expected, message: undefined });
    return actual;
  }

  /** It must work. With ORDER BY or RETURNING, the rows' order counts. */
  async function same(text, values = [], ordered = /ORDER BY [^)]*$|^INSERT.*RETURNING/s.test(text)) {
    const answer = await compare({ text, values }, ordered);
    expect(answer.message, text).toBeUndefined();
    return answer;
  }

  return { compare, same };
}

/** What the sources are sent during the work. */
export async function sentDuring({ node }, work) {
  Object.assign(node, { observing: true, records: [] });
  await work();
  node.observing = false;
  return node.records.flatMap(({ routed }) => routed.map(({ sql }) => sql));
}

export const shardsIn = (statements) => [...new Set(statements.join().match(/(?<=["`])[a-z]+_\d+(?=["`])/g))].sort();
