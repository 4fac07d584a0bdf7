import type { RowBlock } from '../database/row-block.ts';
import type { Placement } from './placement.ts';

/** Whole rows for one shard. */
export interface Share {
  shard: number;
  bytes: Buffer;
  rows: number;
}

/** Up to here a loop beats the native copy, which allocates a view for each call. */
const SHORT_ROW_BYTES = 256;

const viewOf = ({ buffer, byteOffset, length }: Buffer): DataView => new DataView(buffer, byteOffset, length);

function copyShort(from: DataView, start: number, end: number, to: DataView, at: number): void {
  let offset = start;
  for (; offset + 4 <= end; offset += 4) to.setInt32(at + offset - start, from.getInt32(offset, true), true);
  for (; offset < end; offset++) to.setUint8(at + offset - start, from.getUint8(offset));
}

/** In a buffer of their own: a rare shard's rows wait long for their batch, and must not keep the others' in memory. */
function gather({ bytes, starts, ends }: RowBlock, from: DataView, rows: readonly number[]): Buffer {
  let size = 0;
  for (const row of rows) size += (ends[row] as number) - (starts[row] as number);
  const gathered = Buffer.allocUnsafe(size);
  const to = viewOf(gathered);
  let used = 0;
  for (const row of rows) {
    const start = starts[row] as number;
    const end = ends[row] as number;
    if (end - start > SHORT_ROW_BYTES) bytes.copy(gathered, used, start, end);
    else copyShort(from, start, end, to, used);
    used += end - start;
  }
  return gathered;
}

/** Sorts the rows from `first` up to `last` by shard. Only the sharding columns are decoded. */
export function split(placement: Placement, block: RowBlock, first: number, last: number): Share[] {
  const { bytes, starts, ends } = block;
  const rowsByShard = new Map<number, number[]>();
  for (let row = first; row < last; row++) {
    const shard = placement.shardOf(bytes, starts[row] as number, ends[row] as number);
    const rows = rowsByShard.get(shard);
    if (rows) rows.push(row);
    else rowsByShard.set(shard, [row]);
  }

  const from = viewOf(bytes);
  const shares = [...rowsByShard].map(([shard, rows]) => ({
    shard,
    bytes: gather(block, from, rows),
    rows: rows.length,
  }));
  return placement.isSharded
    ? shares
    : shares.flatMap((all) => placement.shards.map((_, shard) => ({ ...all, shard })));
}
