import { expect } from 'vitest';
import { PROMPTLY, seconds } from './measure.ts';

/** PostgreSQL's own logical replication of t_order. It is fastest with the indexes built last. */
export class Subscription {
  constructor(
    readonly source,
    readonly target,
  ) {}

  copy() {
    const { source, target } = this;
    return seconds(async () => {
      await target.query(`
        CREATE TABLE t_order (order_id bigint NOT NULL, user_id int NOT NULL, status text NOT NULL,
                              amount numeric(12, 2) NOT NULL, created_at timestamptz NOT NULL, note text)`);
      await source.query('CREATE PUBLICATION peer FOR TABLE t_order');
      // Within one server, a subscription that made its own slot would wait for itself.
      await source.query(`SELECT pg_create_logical_replication_slot('peer', 'pgoutput')`);
      await target.query(
        `CREATE SUBSCRIPTION peer CONNECTION '${source.url}' PUBLICATION peer WITH (create_slot = false)`,
      );
      await expect.poll(() => target.value('SELECT srsubstate FROM pg_subscription_rel'), PROMPTLY).toMatch(/[sr]/);
      await target.query('ALTER TABLE t_order ADD PRIMARY KEY (order_id); CREATE INDEX ON t_order (user_id)');
    });
  }

  async stop() {
    await this.target.query('ALTER SUBSCRIPTION peer DISABLE');
    const active = () => this.source.value(`SELECT active FROM pg_replication_slots WHERE slot_name = 'peer'`);
    await expect.poll(active).toBe('f');
  }

  resume() {
    return this.target.query('ALTER SUBSCRIPTION peer ENABLE');
  }

  async drop() {
    await this.target.query('DROP SUBSCRIPTION peer');
    await this.source.query('DROP PUBLICATION peer');
  }
}
