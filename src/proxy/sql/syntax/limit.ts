import type { Engine } from '../../../api/storage-unit.ts';
import { SqlError } from '../../errors.ts';

const MAX_TOKENS = { PostgreSQL: 2_000_000, MySQL: 4_000_000 };

/** Call it while counting, before the memory for the rest is taken. */
export function checkTokenCount(count: number, engine: Engine): void {
  if (count <= MAX_TOKENS[engine]) return;
  throw new SqlError('54000', `the statement has more than ${MAX_TOKENS[engine]} tokens`, { H: 'Split it.' });
}
