import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { PREFIX } from './people.ts';

const MAX_ROUNDS = 20_000;

/** Each client owns the ids of one remainder, so it knows what every answer must be. */
async function work(query, own, count, ledger, rows, state) {
  let seed = own + 1;
  const random = (limit) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const mine = [...ledger.keys()].filter((id) => id % count === own);
  let next = (Math.ceil(rows / count) + 1) * count + own;
  for (let round = 0; !state.isOver && round < MAX_ROUNDS; round++) {
    const id = mine[random(mine.length)];
    const [old, phone] = [ledger.get(id), `${PREFIX}${own}-${round}é`];
    const steps = [
      async () => {
        await query('UPDATE t_user SET phone = ? WHERE id = ?', [phone, id]);
        ledger.set(id, phone);
        expect(await query('SELECT id FROM t_user WHERE phone = ?', [old])).toEqual([]);
      },
      async () => {
        await query(`INSERT INTO t_user (id, phone, note) VALUES (${next}, '${phone}', 'new')`);
        ledger.set(next, phone);
        mine.push(next);
        next += count;
      },
      async () => {
        await query('BEGIN');
        await query('UPDATE t_user SET note = ? WHERE id = ?', ['noted', id]);
        await query('UPDATE t_user SET phone = ? WHERE id = ?', [old, id]);
        await query('COMMIT');
      },
      async () => expect(await query('SELECT id FROM t_user WHERE phone = ?', [old])).toEqual([[String(id)]]),
      async () => {
        const [row] = await query('SELECT * FROM t_user WHERE id = ?', [id]);
        expect([row.length, row[1]]).toEqual([4, old]);
      },
      async () =>
        expect(await query(`SELECT phone FROM t_user WHERE phone LIKE '${old}' AND id = ${id}`)).toEqual([[old]]),
    ];
    await steps[random(steps.length)]();
    state.rounds++;
    await setTimeout(5);
  }
}

/** Clients that write t_user and look rows up by phone, until the first wrong answer or failed request. */
export async function startClients(proxies, rows) {
  const ledger = new Map(Array.from({ length: rows }, (_, row) => [row + 1, `${PREFIX}${row + 1}`]));
  const state = { isOver: false, rounds: 0, failures: [] };
  const queries = await Promise.all(proxies.map((proxy) => proxy.connect()));
  const running = queries.map((query, own) =>
    work(query, own, queries.length, ledger, rows, state).catch((error) => state.failures.push(error)),
  );
  onTestFinished(() => {
    state.isOver = true;
  });
  return {
    ledger,
    /** Returns once they have done some more work, all of it right. */
    async goOn() {
      const target = state.rounds + 12;
      await expect.poll(() => state.rounds >= target || state.failures.length > 0).toBe(true);
      expect(state.failures).toEqual([]);
    },
    /** Every acknowledged write must be there. */
    async stop() {
      state.isOver = true;
      await Promise.all(running);
      expect(state.failures).toEqual([]);
      const found = await queries[0]('SELECT id, phone FROM t_user');
      expect(new Map(found.map(([id, phone]) => [Number(id), phone]))).toEqual(ledger);
    },
  };
}
