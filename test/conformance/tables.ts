export const ON_CONNECTION = { needsConnection: true };

export const ORDER_TABLE = 'CREATE TABLE t_order (order_id bigint PRIMARY KEY, note varchar(20))';

export const byOrderId = (shards, units = 'ds_0, ds_1') =>
  `(STORAGE_UNITS(${units}), SHARDING_COLUMN=order_id, TYPE(NAME=MOD, PROPERTIES('sharding-count'=${shards})))`;

/** The rows of an INSERT, with the keys from 1, and each key again as text. */
export const numbered = (count) => Array.from({ length: count }, (_, at) => `(${at + 1}, '${at + 1}')`).join(', ');

/** t_order, with its even keys in ds_0.t_order_0 and its odd ones in ds_1.t_order_1. */
export async function createOrders({ records }, rows = 2) {
  await records(`CREATE SHARDING TABLE RULE t_order ${byOrderId(2)}`);
  await records(ORDER_TABLE);
  await records(`INSERT INTO t_order VALUES ${numbered(rows)}`);
}
