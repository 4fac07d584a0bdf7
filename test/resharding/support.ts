import { expect } from 'vitest';
import { reaches } from '../support/operator.ts';

export const ROWS = 600;
/** Enough for writes to meet every hold, and little enough to leave the processor to the job. */
export const LIGHT_LOAD = { clients: 2, restMs: 15 };
export const ALL_UNITS = 'ds_0, ds_1, ds_2';

export const jobName = (number = 1) => `shop.t-order.reshard-${number}`;

export const jobReaches = ({ store }, state, name = jobName()) => reaches(store, 'ReshardingJob', name, state);
export const ruleReaches = ({ store }, state, name = 'shop.t-order') => reaches(store, 'ShardingRule', name, state);

export async function liveTables({ store }, table = 't_order') {
  const layout = (await store.get('Topology', 'shop'))?.spec.tables.find(({ name }) => name === table);
  return layout?.nodes.map(({ unit, table }) => `${unit}.${table}`);
}

/** The seeded rows are all there, and every acknowledged write. */
export async function expectNothingLost(scenario, ledger, rows = ROWS) {
  const reader = await scenario.connect();
  expect(await ledger.audit(reader)).toEqual([]);
  expect(await reader.query(`SELECT count(*), sum(amount) FROM t_order WHERE id + 0 <= ${rows}`)).toEqual([
    [`${rows}`, `${(rows * (rows + 1)) / 2}`],
  ]);
}
