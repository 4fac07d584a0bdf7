import { setTimeout } from 'node:timers/promises';
import pg from 'pg';

const CLIENTS = 4;
const REST_MS = 2;
/** Above every order that the shop has made. */
const FIRST_ORDER = 1_000_000_000;

export interface Outcome {
  acknowledged: number;
  failed: number;
  /** Its orders that are there in the end. */
  orders: number;
  /** Acknowledged orders that are missing, or do not have the amount that was acknowledged. */
  lost: number;
  longestWriteMs: number;
}

/** An application that writes through the proxy, and keeps its own account of what was acknowledged. */
export class Customers {
  readonly #proxy: pg.ClientConfig;
  readonly #amounts = new Map<string, number>();
  readonly #outcome: Outcome = { acknowledged: 0, failed: 0, orders: 0, lost: 0, longestWriteMs: 0 };
  readonly #running: Promise<unknown>;
  #nextOrder = FIRST_ORDER;
  #isStopped = false;

  constructor(proxy: pg.ClientConfig, signal: AbortSignal) {
    this.#proxy = proxy;
    this.#running = Promise.all(Array.from({ length: CLIENTS }, () => this.#order(signal)));
    // The failure is reported when they are stopped.
    this.#running.catch(() => {});
  }

  async stop(): Promise<Outcome> {
    this.#isStopped = true;
    await this.#running;
    const session = await this.#open();
    const { rows } = await session
      .query<{ order_id: string; amount: string }>(
        `SELECT order_id, amount FROM t_order WHERE order_id >= ${FIRST_ORDER}`,
      )
      .finally(() => session.end());
    const found = new Map(rows.map(({ order_id: id, amount }) => [id, amount]));
    const lost = [...this.#amounts].filter(([id, amount]) => found.get(id) !== `${amount}.00`).length;
    return { ...this.#outcome, orders: rows.length, lost };
  }

  async #open(): Promise<pg.Client> {
    const session = new pg.Client(this.#proxy);
    // A lost connection shows as failed requests.
    await session.on('error', () => {}).connect();
    return session;
  }

  async #order(signal: AbortSignal): Promise<void> {
    const session = await this.#open();
    while (!this.#isStopped && !signal.aborted) {
      const id = String(this.#nextOrder++);
      await this.#write(session, id, 'INSERT INTO t_order (order_id, user_id, amount) VALUES ($1, 1, 1)');
      await this.#write(session, id, 'UPDATE t_order SET amount = amount + 1 WHERE order_id = $1');
      await setTimeout(REST_MS);
    }
    await session.end();
  }

  async #write(session: pg.Client, id: string, sql: string): Promise<void> {
    const outcome = this.#outcome;
    const start = performance.now();
    try {
      await session.query(sql, [id]);
      this.#amounts.set(id, (this.#amounts.get(id) ?? 0) + 1);
      outcome.acknowledged++;
    } catch {
      outcome.failed++;
    }
    outcome.longestWriteMs = Math.max(outcome.longestWriteMs, performance.now() - start);
  }
}
