import type { KeySpool } from '../dialect.ts';
import { decodeKey, type Key } from '../row-text.ts';
import type { Column } from '../table.ts';
import { batchesOf, kindOf, literal } from './keys.ts';
import type { Session } from './session.ts';
import { quoteText } from './sql.ts';

/** Some servers insist on a primary key. */
const NUMBERED = 'n bigint AUTO_INCREMENT PRIMARY KEY, line mediumblob';

let made = 0;

/** A temporary table commits nothing. Only text can be equal under several spellings, so only text keeps its type. */
export async function createKeySpool(session: Session, key: readonly Column[]): Promise<KeySpool> {
  const spool = `ral_operator_keys_${made++}`;
  const isText = (column: Column): boolean => kindOf(column) === 'text';
  const fields = key.map((_, position) => `k${position}`);
  const columns = key.map(
    (column, position) => `k${position} ${isText(column) ? `${column.type} COLLATE ${column.collation}` : 'blob'}`,
  );
  await session.run(`CREATE TEMPORARY TABLE ${spool} (${NUMBERED}, ${columns}) ENGINE = InnoDB`);
  const row = (line: Key): string => {
    const values = decodeKey(line).map((field, position) => {
      const column = key[position] as Column;
      return isText(column) ? literal(column, field) : quoteText(field);
    });
    return `(NULL, ${quoteText(line)}, ${values})`;
  };
  return {
    async add(keys): Promise<void> {
      if (keys.length === 0) return;
      for (const batch of batchesOf(key, keys)) await session.write(`INSERT INTO ${spool} VALUES ${batch.map(row)}`);
    },
    async *distinct(batchSize): AsyncIterable<Key[]> {
      await session.run(
        `CREATE TEMPORARY TABLE ${spool}_once (${NUMBERED}) ENGINE = InnoDB;
         INSERT INTO ${spool}_once (line) SELECT MIN(line) FROM ${spool} GROUP BY ${fields}`,
      );
      const after = (n = '0'): Promise<string[][]> =>
        session.arrays(`SELECT n, line FROM ${spool}_once WHERE n > ${n} ORDER BY n LIMIT ${batchSize}`);
      for (let rows = await after(); rows.length > 0; rows = await after(rows.at(-1)?.[0])) {
        yield rows.map(([, line = '']) => line);
      }
      await session.run(`DROP TEMPORARY TABLE ${spool}, ${spool}_once`);
    },
  };
}
