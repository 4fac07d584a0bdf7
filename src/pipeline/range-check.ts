import type { Difference } from '../api/consistency-check.ts';
import type { Checksum, Session } from '../database/dialect.ts';
import { linesOf } from '../database/row-block.ts';
import type { Key, KeyRange, Selection } from '../database/row-text.ts';
import type { Shard } from './placement.ts';
import type { Route } from './route.ts';

const LOOKUP_KEYS = 5000;

export type Report = (type: Difference['type'], key: Key, shard?: Shard) => void;

interface RowDigest {
  key: Key;
  digest: string;
  /** The target table that it belongs in. */
  home: Shard | undefined;
  /** A key holds within each shard only, so it takes both to tell a row from all others. */
  identity: string;
}

async function eachShard(
  sessions: readonly Session[],
  shards: readonly Shard[],
  visit: (session: Session, shard: Shard) => Promise<void>,
): Promise<void> {
  await Promise.all(
    sessions.map(async (session) => {
      for (const shard of shards.filter(({ node }) => node.unit === session.unit)) await visit(session, shard);
    }),
  );
}

/** Compares a range of keys in the sources with the same in target tables that hold every row once. */
export class RangeCheck {
  readonly #route: Route;
  readonly #sources: readonly Session[];
  readonly #targets: readonly Session[];
  readonly #shards: readonly Shard[];
  readonly #range: KeyRange;

  constructor(
    route: Route,
    snapshots: Record<'sources' | 'targets', readonly Session[]>,
    shards: readonly Shard[],
    range: KeyRange,
  ) {
    this.#route = route;
    this.#sources = snapshots.sources;
    this.#targets = snapshots.targets;
    this.#shards = shards;
    this.#range = range;
  }

  /** The number of rows in the range, if the checksums agree. */
  async agreeingRows(): Promise<number | undefined> {
    const [expected, found] = await Promise.all([
      this.#checksum(this.#sources, this.#route.sources),
      this.#checksum(this.#targets, this.#shards),
    ]);
    return expected.rows === found.rows && expected.sum === found.sum ? expected.rows : undefined;
  }

  /**
   * The databases may sort keys differently, so a row can fall into this range on one side and another on the other.
   * A row without a partner is therefore looked up by key before it counts as a difference.
   */
  async compareRows(report: Report): Promise<number> {
    const expected = await this.#sourceRows(this.#range, ({ key, home }) => report('Missing', key, home));
    const unseen = new Map(expected);
    /** False for a row that has no partner in this range. */
    const judge = (row: RowDigest, shard: Shard): boolean => {
      const partner = expected.get(row.identity);
      if (row.home !== shard) report('Misplaced', row.key, shard);
      else if (!partner) return false;
      else if (!unseen.delete(row.identity)) report('Extra', row.key, shard);
      else if (partner.digest !== row.digest) report('Changed', row.key, shard);
      return true;
    };
    let lookups = Promise.resolve();
    await eachShard(this.#targets, this.#shards, async (session, shard) => {
      for await (const batch of this.#digests(session, shard, this.#range)) {
        const strays = batch.filter((row) => !judge(row, shard));
        // The units share the source sessions.
        lookups = lookups.then(() => this.#judgeStrays(strays, shard, report));
        await lookups;
      }
    });
    await this.#strikeOutFound(unseen);
    for (const { key, home } of unseen.values()) report('Missing', key, home);
    return expected.size;
  }

  async #checksum(sessions: readonly Session[], shards: readonly Shard[]): Promise<Checksum> {
    const total = { rows: 0, sum: 0n };
    await eachShard(sessions, shards, async (session, shard) => {
      const { rows, sum } = await session.dialect.checksum(session, shard, this.#range);
      total.rows += rows;
      total.sum += sum;
    });
    return total;
  }

  #parse(line: string): RowDigest {
    const { table, placement } = this.#route;
    const digestEnd = line.indexOf('\t');
    let keyEnd = digestEnd;
    for (let field = 0; field < table.key.length; field++) keyEnd = line.indexOf('\t', keyEnd + 1);
    if (keyEnd < 0) keyEnd = line.length;
    const key = line.slice(digestEnd + 1, keyEnd);
    const position = placement.positionOf(line.slice(keyEnd + 1));
    return { digest: line.slice(0, digestEnd), key, home: this.#shards[position], identity: `${position}\t${key}` };
  }

  async *#digests(session: Session, shard: Shard, selection: Selection): AsyncGenerator<RowDigest[]> {
    for await (const block of session.dialect.readDigests(session, shard, this.#route.placement.columns, selection)) {
      yield linesOf(block).map((line) => this.#parse(line));
    }
  }

  /** By identity. `onTwin` hears of a second row that no target table could hold beside the first. */
  async #sourceRows(selection: Selection, onTwin?: (row: RowDigest) => void): Promise<Map<string, RowDigest>> {
    const rows = new Map<string, RowDigest>();
    await eachShard(this.#sources, this.#route.sources, async (session, shard) => {
      for await (const batch of this.#digests(session, shard, selection)) {
        for (const row of batch) {
          if (rows.has(row.identity)) onTwin?.(row);
          else rows.set(row.identity, row);
        }
      }
    });
    return rows;
  }

  async #judgeStrays(strays: readonly RowDigest[], shard: Shard, report: Report): Promise<void> {
    if (strays.length === 0) return;
    const partners = await this.#sourceRows(strays.map((row) => row.key));
    for (const { identity, key, digest } of strays) {
      if (!partners.has(identity)) report('Extra', key, shard);
      else if (partners.get(identity)?.digest !== digest) report('Changed', key, shard);
    }
  }

  /** The target has these in another range, which compares their values. */
  async #strikeOutFound(unseen: Map<string, RowDigest>): Promise<void> {
    const keys = [...unseen.values()].map(({ key }) => key);
    for (let start = 0; start < keys.length; start += LOOKUP_KEYS) {
      await eachShard(this.#targets, this.#shards, async (session, shard) => {
        for await (const batch of this.#digests(session, shard, keys.slice(start, start + LOOKUP_KEYS))) {
          for (const row of batch) if (row.home === shard) unseen.delete(row.identity);
        }
      });
    }
  }
}
