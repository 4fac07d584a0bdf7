import { expect, test } from 'vitest';
import { split } from './splitter.ts';

/** A row's first byte names its shard. Five bytes lie before each, as in COPY's messages. */
function sharesOf(rows, first = 0) {
  const block = { bytes: Buffer.from(rows.map((row) => `.....${row}`).join('')), starts: [], ends: [] };
  for (const row of rows) {
    block.starts.push((block.ends.at(-1) ?? 0) + 5);
    block.ends.push(block.starts.at(-1) + row.length);
  }
  return split({ isSharded: true, shardOf: (bytes, start) => bytes[start] - 48 }, block, first, rows.length);
}

test('rows of every length reach their shards whole and in order', () => {
  const rows = Array.from({ length: 300 }, (_, at) => `${at % 3}`.padEnd(at + 1, 'abcdefg'));
  expect(sharesOf(rows, 3).map(({ shard, bytes, rows: count }) => [shard, String(bytes), count])).toEqual(
    [0, 1, 2].map((shard) => [shard, rows.filter((_, at) => at >= 3 && at % 3 === shard).join(''), 99]),
  );
});

test("a rare shard's share keeps no other rows in memory", () => {
  const [, rare] = sharesOf(['0'.repeat(1_000_000), '1']);
  expect(rare.bytes.buffer.byteLength).toBeLessThanOrEqual(Buffer.poolSize + 64);
});
