import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { Ledger } from '../support/ledger.ts';

/** Every ledgerTable starts with the ids from 1 to this, each with its id as the amount. */
export const ROWS = 150;
export const REST_MS = 200;
/** The rows of t_order up to this one are accounts. */
const ACCOUNTS = 12;

/** Repeats a request on each proxy, and connects anew after a failure. */
class Repeater {
  acknowledged = 0;
  readonly failures: string[] = [];
  #stopped = false;
  #running = [];

  protected start(shop, request) {
    onTestFinished(() => {
      this.#stopped = true;
    });
    this.#running = shop.proxies.map(async (_, index) => {
      let connection: Awaited<ReturnType<typeof shop.connect>>;
      while (!this.#stopped) {
        connection ??= await shop.connect(index).catch(() => undefined);
        try {
          if (connection) await request(connection, index);
        } catch (error) {
          this.failures.push(error.message);
          connection.close();
          connection = undefined;
        }
        await sleep(REST_MS);
      }
      connection?.close();
    });
  }

  async stop() {
    this.#stopped = true;
    await Promise.all(this.#running);
  }
}

/** Moves amounts between accounts, and books both sides in t_entry, whose rows lie on two servers. */
class Transfers extends Repeater {
  /** By transfer: the numbers of entries that it may have. */
  readonly #allowed = new Map<number, number[]>();

  constructor(shop) {
    super();
    this.start(shop, (connection) => this.#transfer(connection));
  }

  async #transfer(connection) {
    const id = this.#allowed.size + 1;
    const [from, to, amount] = [1 + (id % 5), 6 + (id % 7), 1 + (id % 9)];
    this.#allowed.set(id, [0]);
    await connection.query('BEGIN');
    await connection.query(`UPDATE t_order SET amount = amount - ${amount} WHERE id = ${from}`);
    await connection.query(`UPDATE t_order SET amount = amount + ${amount} WHERE id = ${to}`);
    await connection.query(
      `INSERT INTO t_entry VALUES (${2 * id}, ${from}, ${-amount}), (${2 * id + 1}, ${to}, ${amount})`,
    );
    this.#allowed.set(id, [0, 2]);
    await connection.query('COMMIT');
    this.#allowed.set(id, [2]);
    this.acknowledged++;
  }

  async audit(connection) {
    const numbers = async (sql) => (await connection.query(sql)).map((row) => row.map(Number));
    const entries = await numbers('SELECT id, account, amount FROM t_entry');
    const faults = [];
    for (const [id, allowed] of this.#allowed) {
      const count = entries.filter(([entry]) => entry >> 1 === id).length;
      if (!allowed.includes(count)) faults.push(`transfer ${id} has ${count} entries, not ${allowed.join(' or ')}`);
    }
    for (const [id, amount] of await numbers(`SELECT id, amount FROM t_order WHERE id + 0 BETWEEN 1 AND ${ACCOUNTS}`)) {
      const booked = entries.reduce((sum, [, account, change]) => sum + (account === id ? change : 0), id);
      if (amount !== booked) faults.push(`account ${id} has ${amount}, and its entries make ${booked}`);
    }
    return faults;
  }
}

/**
 * Adds one to a row through both proxies. A read must have all that either acknowledged before it was sent. A frozen
 * proxy gets a read just before it wakes, when its idea of the table is oldest.
 */
class Counter extends Repeater {
  #sent = 0;
  readonly #wrongReads: string[] = [];
  readonly #spares = [];
  readonly #stopListening;

  constructor(shop) {
    super();
    const listeners = shop.proxies.map((proxy, index) => {
      const listener = () => this.#spares[index] && this.#read(this.#spares[index]).catch(() => {});
      proxy.on('waking', listener);
      return () => proxy.off('waking', listener);
    });
    this.#stopListening = () => listeners.map((remove) => remove());
    const owners = [];
    this.start(shop, async (connection, index) => {
      if (owners[index] !== connection) {
        this.#spares[index]?.close();
        this.#spares[index] = await shop.connect(index);
        owners[index] = connection;
      }
      await this.#read(connection);
      this.#sent++;
      await connection.query('UPDATE t_order SET amount = amount + 1 WHERE id = 0');
      this.acknowledged++;
    });
  }

  async #read(connection) {
    const least = this.acknowledged;
    const seen = (await connection.query('SELECT amount FROM t_order WHERE id = 0')).join();
    if (seen !== '' && Number(seen) >= least && Number(seen) <= this.#sent) return;
    this.#wrongReads.push(`the counter read as '${seen}', not from ${least} to ${this.#sent}`);
  }

  override async stop() {
    await super.stop();
    this.#stopListening();
    for (const spare of this.#spares.splice(0)) spare?.close();
  }

  async audit(connection) {
    await this.#read(connection);
    return this.#wrongReads;
  }
}

/** Writes go through one proxy, and are read back through the other. */
async function connectCrosswise(shop, client) {
  const writer = await shop.connect(client % 2);
  const reader = await shop.connect((client + 1) % 2).catch((error) => {
    writer.close();
    throw error;
  });
  return {
    query: (sql, values) => (sql.startsWith('SELECT') ? reader : writer).query(sql, values),
    close: () => [writer, reader].map((each) => each.close()),
  };
}

/** The applications of one round, by name. Each has `acknowledged`, `failures`, `stop` and `audit`. */
export function startClients(shop) {
  const options = { clients: 2, restMs: REST_MS };
  return {
    t_order: new Ledger((client) => shop.connect(client), options),
    t_user: new Ledger((client) => connectCrosswise(shop, client), { ...options, table: 't_user', readsByNote: true }),
    transfers: new Transfers(shop),
    counter: new Counter(shop),
  };
}

/** Takes back what the clients of the last round wrote, which keeps the tables small. */
export const RESET = [
  ...['t_order', 't_user'].map((table) => `DELETE FROM ${table} WHERE id + 0 > ${ROWS}`),
  'DELETE FROM t_entry',
  `UPDATE t_order SET amount = id WHERE id + 0 <= ${ACCOUNTS}`,
];

export function seedRows(table: string) {
  const rows = Array.from({ length: ROWS + 1 }, (_, id) => `(${id}, ${id % 97}, ${id}, 'seed ${id}')`);
  return `INSERT INTO ${table} (id, user_id, amount, note) VALUES ${rows}`;
}

/** The rows that a table started with. Clients change the amounts of the first few. */
export async function auditSeeds(connection, table: string) {
  const rows = await connection.query(`SELECT id, amount, note FROM ${table} WHERE id + 0 <= ${ROWS}`);
  const intact = rows.filter(
    ([id, amount, note]) => note === `seed ${id}` && (amount === id || Number(id) <= ACCOUNTS),
  );
  const count = new Set(intact.map(([id]) => id)).size;
  return count === ROWS + 1 && rows.length === count
    ? []
    : [`${table} has ${rows.length} of its first rows, ${count} intact`];
}
