import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';

/** Above every seeded row. Each client has a range of its own. */
const FIRST_ID = 100_000_000;
const IDS_PER_CLIENT = 10_000_000;
const RECONNECT_MS = 50;

export const ledgerTable = (name = 't_order') =>
  `CREATE TABLE ${name} (id bigint PRIMARY KEY, user_id int NOT NULL, amount bigint NOT NULL, note varchar(64))`;

const noteOf = (id) => `note ${id}`;

/**
 * Clients that write a `ledgerTable`, and remember what was acknowledged. An update adds one, so a write that is lost
 * or doubled shows, and each client reads its own writes back, so a stale read does too. `connect(client)` gives
 * `{ query(sql, values), close() }`, where `?` marks a parameter and rows are arrays of text.
 */
export class Ledger {
  acknowledged = 0;
  /** The message of each request that failed. */
  readonly failures: string[] = [];
  readonly wrongReads: string[] = [];
  /** The start and end of each write, in milliseconds since 1970. */
  readonly #times: [number, number][] = [];
  /** By id: the amounts that the row may have, null for none. There are two after a write that failed. */
  readonly #rows = new Map<number, (number | null)[]>();
  readonly #table: string;
  readonly #running;
  #stopped = false;

  constructor(connect, { clients = 4, table = 't_order', restMs = 5, readsByNote = false } = {}) {
    this.#table = table;
    const options = { restMs, readsByNote };
    this.#running = Array.from({ length: clients }, (_, index) => this.#work(() => connect(index), index, options));
    onTestFinished(() => {
      this.#stopped = true;
    });
  }

  /** Waits until this many more writes are acknowledged. */
  async progress(writes = 40) {
    const goal = this.acknowledged + writes;
    await expect.poll(() => this.acknowledged, { timeout: 30_000 }).toBeGreaterThanOrEqual(goal);
  }

  /** Among the writes that were under way at some time between these two. */
  longestWriteMs(from, to = Date.now()) {
    return this.#times.reduce(
      (most, [start, end]) => (end >= from && start <= to ? Math.max(most, end - start) : most),
      0,
    );
  }

  async stop() {
    this.#stopped = true;
    await Promise.all(this.#running);
  }

  /** Stops, and names each row that is not as the acknowledgements say. */
  async audit(connection) {
    await this.stop();
    // An INLINE rule refuses a range of its bare column.
    const rows = await connection.query(`SELECT id, amount, note FROM ${this.#table} WHERE id + 0 >= ${FIRST_ID}`);
    const found = new Map(rows.map(([id, amount]) => [Number(id), Number(amount)]));
    const faults = rows
      .filter(([id, , note]) => note !== noteOf(id))
      .map(([id, , note]) => `${id} has the note ${note}`);
    if (found.size < rows.length) faults.push(`${rows.length - found.size} rows are there twice`);
    for (const id of new Set([...this.#rows.keys(), ...found.keys()])) {
      const [allowed, amount] = [this.#rows.get(id) ?? [null], found.get(id) ?? null];
      if (!allowed.includes(amount)) faults.push(`${id} has ${amount}, not ${allowed.map(String).join(' or ')}`);
    }
    return [...this.wrongReads, ...faults];
  }

  async #work(connect, index, { restMs, readsByNote }) {
    const own: number[] = [];
    let connection: Awaited<ReturnType<typeof connect>>;
    for (let step = 0; !this.#stopped; step++) {
      connection ??= await connect().catch(() => sleep(RECONNECT_MS));
      if (!connection) continue;
      const isNew = own.length < 4 || step % 5 === 0;
      const [id] = isNew ? [FIRST_ID + index * IDS_PER_CLIENT + step] : own.splice((step * 7919) % own.length, 1);
      try {
        await this.#write(connection, id, step % 23 === 1);
        await this.#readBack(connection, id, readsByNote);
        if (this.#rows.get(id)[0] !== null) own.push(id);
      } catch (error) {
        // The row's state may be in doubt now, so it is not written again.
        this.failures.push(error.message);
        connection.close();
        connection = undefined;
      }
      if (restMs > 0) await sleep(restMs);
    }
    connection?.close();
  }

  #statement(id, before, deletes) {
    const table = this.#table;
    if (before === null) {
      return [1, `INSERT INTO ${table} (id, user_id, amount, note) VALUES (?, ?, 1, ?)`, [id, id % 97, noteOf(id)]];
    }
    if (deletes) return [null, `DELETE FROM ${table} WHERE id = ?`, [id]];
    return [before + 1, `UPDATE ${table} SET amount = amount + 1 WHERE id = ?`, [id]];
  }

  async #write(connection, id, deletes) {
    const [before] = this.#rows.get(id) ?? [null];
    const [after, sql, values] = this.#statement(id, before, deletes);
    this.#rows.set(id, [before, after]);
    const start = Date.now();
    await connection.query(sql, values);
    this.#times.push([start, Date.now()]);
    this.#rows.set(id, [after]);
    this.acknowledged++;
  }

  async #readBack(connection, id, byNote) {
    const [column, value] = byNote ? ['note', noteOf(id)] : ['id', id];
    const seen = (await connection.query(`SELECT amount FROM ${this.#table} WHERE ${column} = ?`, [value])).join();
    const [written] = this.#rows.get(id);
    if (seen !== String(written ?? '')) this.wrongReads.push(`${id} read as '${seen}' after ${written} was written`);
  }
}
