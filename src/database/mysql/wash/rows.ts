import { encodeKey, type Key, type KeyRange } from '../../row-text.ts';
import type { Table } from '../../table.ts';
import type { Index, Rows, Values, WritableRows } from '../../wash.ts';
import { Cursor } from '../cursor.ts';
import { amongKeys, batchesOf, fieldDecoder, inRange, keyFields, literals } from '../keys.ts';
import type { Session } from '../session.ts';
import { columnList, quoteName, quoteText, tableName } from '../sql.ts';
import { readColumnRows, readIndexes } from './catalog.ts';

const GIVEN = 'ral_operator_given';
/** Some servers insist on a primary key, even in a temporary table. */
const NUMBERED = 'ral_operator_row bigint AUTO_INCREMENT PRIMARY KEY';

interface Selected extends Rows {
  keys: Key[];
}

async function select(session: Session, table: Table, names: readonly string[], tail: string): Promise<Selected> {
  const fields = [...names.map((name) => `CONVERT(${quoteName(name)} USING utf8mb4)`), keyFields(table.key)];
  const decoders = table.key.map(fieldDecoder);
  const [columns, keys] = [names.map((): Values => []), [] as Key[]];
  for await (const block of session.stream(
    `SELECT ${fields.filter(Boolean).join(', ')} FROM ${tableName(table)} ${tail}`,
  )) {
    for (const start of block.starts) {
      const cursor = new Cursor(block.bytes, start);
      for (const values of columns) values.push(cursor.field()?.toString() ?? null);
      keys.push(encodeKey(decoders.map((decode) => decode(cursor.field() ?? Buffer.alloc(0)))));
    }
  }
  return { length: keys.length, columns, keys, keyOf: (row) => keys[row] ?? '' };
}

export function sample(session: Session, table: Table, columns: readonly string[], limit: number): Promise<Rows> {
  return select(session, table, columns, `WHERE ${quoteName(columns[0] ?? '')} IS NOT NULL LIMIT ${limit}`);
}

export function read(
  session: Session,
  table: Table,
  names: readonly string[],
  range: KeyRange,
  limit: number,
): Promise<Selected> {
  return select(
    session,
    table,
    names,
    `WHERE ${inRange(table.key, range)} ORDER BY ${columnList(table.key)} LIMIT ${limit}`,
  );
}

/** Reads and writes the batches of one session. */
export class Batches {
  readonly #session: Session;
  /** The statement that moves the temporary table's values into the table that it was made for. */
  #prepared: { table: Table; columns: string; update: string } | undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  async read(table: Table, names: readonly string[], range: KeyRange, limit: number): Promise<WritableRows> {
    const seen = await read(this.#session, table, names, range, limit);
    const write = async (
      rows: readonly number[],
      columns: readonly string[],
      values: readonly Values[],
    ): Promise<number> => {
      const update = await this.#prepare(table, columns);
      const held = await this.#lock(table, names, seen, rows);
      const tuples = rows.flatMap((row, position) => {
        const given = values
          .map((list) => list[position] ?? null)
          .map((value) => (value === null ? 'NULL' : quoteText(value)));
        return held.has(row) ? [`(NULL, ${[...literals(table.key, seen.keyOf(row)), ...given]})`] : [];
      });
      if (tuples.length > 0) await this.#apply(tuples, update);
      return tuples.length;
    };
    return { ...seen, write };
  }

  /** Those of the rows that could be locked at once, and are as they were seen. */
  async #lock(table: Table, names: readonly string[], seen: Selected, rows: readonly number[]): Promise<Set<number>> {
    const byKey = new Map(rows.map((row) => [seen.keyOf(row), row]));
    const held = new Set<number>();
    for (const keys of batchesOf(table.key, [...byKey.keys()])) {
      const now = await select(
        this.#session,
        table,
        names,
        `WHERE ${amongKeys(table.key, keys)} FOR UPDATE SKIP LOCKED`,
      );
      for (const [position, key] of now.keys.entries()) {
        const row = byKey.get(key) ?? -1;
        if (now.columns.every((values, column) => values[position] === seen.columns[column]?.[row])) held.add(row);
      }
    }
    return held;
  }

  /** Only the check of a unique index could still wait for a lock. */
  async #apply(tuples: readonly string[], update: string): Promise<void> {
    const session = this.#session;
    await session.write(`INSERT INTO ${GIVEN} VALUES ${tuples.join(',')}`);
    await session.run(
      `SET @patience = @@innodb_lock_wait_timeout, innodb_lock_wait_timeout = ${session.isMariaDb ? 0 : 1}`,
    );
    await session.write(update).finally(() => session.run('SET innodb_lock_wait_timeout = @patience'));
    await session.run(`DELETE FROM ${GIVEN}`);
  }

  /** The temporary table has the types and collations of the real one, so the join finds each row by its index. */
  async #prepare(table: Table, columns: readonly string[]): Promise<string> {
    const signature = JSON.stringify(columns);
    if (this.#prepared?.table === table && this.#prepared.columns === signature) return this.#prepared.update;
    const key = table.key.map(({ name }) => quoteName(name));
    const names = columns.map(quoteName);
    await this.#session.run(
      `DROP TEMPORARY TABLE IF EXISTS ${GIVEN};
       CREATE TEMPORARY TABLE ${GIVEN} (${NUMBERED}) ENGINE = InnoDB
       SELECT ${[...key, ...names]} FROM ${tableName(table)} LIMIT 0`,
    );
    // Setting a column to itself keeps ON UPDATE CURRENT_TIMESTAMP from it.
    const clocks = (await readColumnRows(this.#session, table)).filter(({ extra }) => /on update/i.test(extra));
    const assignments = [
      ...names.map((name) => `t.${name} = given.${name}`),
      ...clocks.map(({ name }) => `t.${quoteName(name)} = t.${quoteName(name)}`),
    ];
    const joined = key.map((name) => `t.${name} = given.${name}`).join(' AND ');
    const index = await this.#keyIndex(table);
    const update = `UPDATE ${GIVEN} AS given STRAIGHT_JOIN ${tableName(table)} AS t ${index} ON ${joined} SET ${assignments}`;
    this.#prepared = { table, columns: signature, update };
    return update;
  }

  /** A scan, which the optimizer likes for a small table, would meet the rows that others have locked. */
  async #keyIndex(table: Table): Promise<string> {
    const isKey = ({ unique, parts }: Index): boolean =>
      unique &&
      parts.length === table.key.length &&
      parts.every((part) => 'column' in part && table.key.some(({ name }) => name.toLowerCase() === part.column));
    const index = (await readIndexes(this.#session, table)).find(isKey);
    return index ? `FORCE INDEX (${quoteName(index.name)})` : '';
  }
}
