import type { KeySpool, Session } from '../database/dialect.ts';
import { ALL_ROWS, type Key, keyBytes, type Selection } from '../database/row-text.ts';
import { forUnit } from './connector.ts';
import type { Shard } from './placement.ts';
import type { Route } from './route.ts';
import type { Run } from './run.ts';
import type { Target } from './target.ts';
import { transfer } from './transfer.ts';

const MAX_KEY_BYTES = 16 * 1024 * 1024;

/** Whether this many keys are as many as may be held in memory. */
export function isFull(run: Run, keys: number, bytes: number): boolean {
  return keys >= run.throttle.settings().streamChannel.blockQueueSize || bytes >= MAX_KEY_BYTES;
}

function allRowsOf(shards: readonly Shard[]): Map<Shard, Selection> {
  return new Map(shards.map((shard) => [shard, ALL_ROWS]));
}

async function remove(run: Run, target: Target, selections: ReadonlyMap<Shard, Selection>): Promise<void> {
  await target.each(async ({ session }) => {
    for (const [shard, selection] of selections) {
      if (shard.node.unit !== session.unit) continue;
      await run.throttle.write(() => run.dialect.deleteRows(session, shard, selection));
    }
  });
}

export function removeAll(run: Run, route: Route, target: Target): Promise<void> {
  return remove(run, target, allRowsOf(route.placement.shards));
}

/**
 * Replaces the target rows of some keys by those in the sources' snapshots, inside the target's open transaction.
 * Every old row goes before any new one comes, or a value that moved between rows would break a unique index.
 */
export class Replacement {
  /** Set to replace all rows, whatever their keys. */
  reloads = false;
  readonly #run: Run;
  readonly #route: Route;
  readonly #target: Target;
  #keys = new Set<Key>();
  #bytes = 0;
  #largestBatch = 1;
  #spool: KeySpool | undefined;

  constructor(run: Run, route: Route, target: Target) {
    this.#run = run;
    this.#route = route;
    this.#target = target;
  }

  async add(keys: readonly Key[]): Promise<void> {
    if (this.reloads) return;
    for (const key of keys) {
      if (this.#keys.has(key)) continue;
      this.#keys.add(key);
      this.#bytes += keyBytes(key);
      if (!isFull(this.#run, this.#keys.size, this.#bytes)) continue;
      this.#spool ??= await this.#run.dialect.createKeySpool(this.#target.home.session, this.#route.table.key);
      await this.#spool.add(await this.#removeHeld());
    }
  }

  /** Returns the number of keys. */
  async finish(snapshots: readonly Session[]): Promise<number> {
    if (this.reloads) {
      await removeAll(this.#run, this.#route, this.#target);
      return this.#transfer(snapshots, allRowsOf(this.#route.sources));
    }
    const held = await this.#removeHeld();
    await this.#spool?.add(held);
    let count = 0;
    for await (const keys of this.#spool?.distinct(this.#largestBatch) ?? [held]) {
      if (keys.length > 0) await this.#transfer(snapshots, this.#route.keysBySource(keys));
      count += keys.length;
    }
    return count;
  }

  #transfer(snapshots: readonly Session[], selections: ReadonlyMap<Shard, Selection>): Promise<number> {
    const reads = [...selections].map(([shard, selection]) => ({
      session: forUnit(snapshots, shard.node.unit),
      shard,
      selection,
    }));
    return transfer(this.#run, this.#route, reads, this.#target.units);
  }

  async #removeHeld(): Promise<Key[]> {
    const keys = [...this.#keys];
    this.#keys = new Set();
    this.#bytes = 0;
    this.#largestBatch = Math.max(this.#largestBatch, keys.length);
    if (keys.length > 0) await remove(this.#run, this.#target, this.#route.placement.keysByShard(keys));
    return keys;
  }
}
