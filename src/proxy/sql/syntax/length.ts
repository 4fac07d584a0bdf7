import { getHeapStatistics } from 'node:v8';
import { SqlError } from '../../errors.ts';

/** Reading and rewriting a statement makes several copies of its text, and a full heap ends the process. */
const MAX_MIB = Math.floor(getHeapStatistics().heap_size_limit / 16 / 2 ** 20);
const MAX_BYTES = MAX_MIB * 2 ** 20;

export function checkLength(text: string): void {
  if (text.length * 3 <= MAX_BYTES || Buffer.byteLength(text) <= MAX_BYTES) return;
  const hint = 'Send long values as parameters, split the statement, or give the node more memory.';
  throw new SqlError('54000', `the statement is longer than the ${MAX_MIB} MiB that this node can read`, { H: hint });
}
