import type { Session } from '../database/dialect.ts';
import type { Selection } from '../database/row-text.ts';
import type { Placement, Shard } from './placement.ts';
import type { Route } from './route.ts';
import type { Run } from './run.ts';
import { type Share, split } from './splitter.ts';
import type { TargetUnit } from './target.ts';

/** Rows held for one transfer, however many shards wait and however wide the rows are. */
const MAX_BUFFERED_BYTES = 8 * 1024 * 1024;

/**
 * What is worth a statement. Each costs the server a set-up, so a range goes in large ones. The rows of a round's keys
 * are too few for that, and go early, to be written while more are read.
 */
const WORTHWHILE_BYTES = { range: 2 * 1024 * 1024, keys: 256 * 1024 };

interface Batch {
  parts: Buffer[];
  bytes: number;
  rows: number;
}

/** Gathers rows by shard, and keeps one write going in each unit while more are read. */
class BatchWriter {
  readonly #run: Run;
  readonly #placement: Placement;
  readonly #sessions: Map<string, Session>;
  readonly #batches = new Map<Shard, Batch>();
  readonly #writes = new Map<Session, Promise<void>>();
  readonly #worthwhileBytes: number;
  #bufferedBytes = 0;

  constructor(run: Run, placement: Placement, units: readonly TargetUnit[], worthwhileBytes: number) {
    this.#worthwhileBytes = worthwhileBytes;
    this.#placement = placement;
    this.#run = run;
    this.#sessions = new Map(units.map(({ session }) => [session.unit, session]));
  }

  async add(shares: readonly Share[]): Promise<void> {
    const { batchSize, tps } = this.#run.throttle.settings().write;
    for (const { shard: position, bytes, rows } of shares) {
      const shard = this.#placement.shards[position];
      if (!shard || !this.#sessions.has(shard.node.unit)) continue;
      if ((this.#batches.get(shard)?.rows ?? 0) + rows > batchSize) await this.#send(shard);
      const batch = this.#batches.get(shard) ?? { parts: [], bytes: 0, rows: 0 };
      batch.parts.push(bytes);
      batch.bytes += bytes.length;
      batch.rows += rows;
      this.#batches.set(shard, batch);
      this.#bufferedBytes += bytes.length;
      // Where writes are rationed, each is made as full as it may be.
      if (tps === undefined && batch.bytes >= this.#worthwhileBytes) await this.#send(shard);
    }
    if (this.#bufferedBytes > MAX_BUFFERED_BYTES) await this.#sendAll();
  }

  async finish(): Promise<void> {
    await this.#sendAll();
    await Promise.all(this.#writes.values());
  }

  async #sendAll(): Promise<void> {
    for (const shard of this.#placement.shards) await this.#send(shard);
  }

  async #send(shard: Shard): Promise<void> {
    const batch = this.#batches.get(shard);
    const session = this.#sessions.get(shard.node.unit);
    if (!batch || !session) return;
    this.#batches.delete(shard);
    this.#bufferedBytes -= batch.bytes;
    const { throttle, dialect } = this.#run;
    const previous = this.#writes.get(session) ?? Promise.resolve();
    const write = previous.then(() =>
      throttle.write(() => dialect.writeRows(session, shard, this.#placement.format, batch.parts)),
    );
    // Awaited by the next write to this unit, or by finish.
    write.catch(() => {});
    this.#writes.set(session, write);
    await previous;
  }
}

export interface Read {
  session: Session;
  shard: Shard;
  selection: Selection;
}

/** Moves the selected source rows into their shards in these units, and returns how many it read. */
export async function transfer(
  run: Run,
  { placement }: Route,
  reads: readonly Read[],
  to: readonly TargetUnit[],
  onRows?: (rows: number) => void,
): Promise<number> {
  const selected = reads.some(({ selection }) => 'lower' in selection) ? 'range' : 'keys';
  const writer = new BatchWriter(run, placement, to, WORTHWHILE_BYTES[selected]);
  let total = 0;
  const move = async ({ session, shard, selection }: Read): Promise<void> => {
    for await (const block of run.dialect.readRows(session, shard, placement.format, selection)) {
      const { read, write } = run.throttle.settings();
      const maxRows = read.qps === undefined ? write.batchSize : Math.min(read.batchSize, write.batchSize);
      for (let first = 0; first < block.starts.length; first += maxRows) {
        const rows = Math.min(maxRows, block.starts.length - first);
        await run.throttle.read(rows);
        await writer.add(split(placement, block, first, first + rows));
        total += rows;
        onRows?.(rows);
      }
    }
  };
  await Promise.all(
    [...new Set(reads.map(({ session }) => session))].map(async (session) => {
      for (const read of reads) if (read.session === session) await move(read);
    }),
  );
  await writer.finish();
  return total;
}
