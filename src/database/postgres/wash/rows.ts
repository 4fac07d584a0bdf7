import { encodeKey, type KeyRange } from '../../row-text.ts';
import type { Table } from '../../table.ts';
import type { Rows, Values, WritableRows } from '../../wash.ts';
import type { Session } from '../session.ts';
import { columnList, inRange, qualified, quoteName } from '../sql.ts';
import { readIndexes, readUpdateTriggers, SILENCE_TRIGGERS } from './catalog.ts';
import { PASS_SETTING } from './ddl.ts';

/** Whatever the statistics say, a batch is read along the key, and each row is found again by its address. */
const READING = 'SET LOCAL enable_sort = off';
const WRITING = `SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off; SET LOCAL enable_seqscan = off;
                 SET LOCAL lock_timeout = '50ms'; SET LOCAL ${PASS_SETTING} = on`;

function rowsOf(table: Table, rows: readonly string[][], width: number): Rows {
  return {
    length: rows.length,
    columns: Array.from({ length: width }, (_, position) => rows.map((row) => row[position] ?? null)),
    keyOf: (row) => encodeKey(rows[row]?.slice(width, width + table.key.length) ?? []),
  };
}

const fields = (table: Table, columns: readonly string[]): string =>
  columnList([...columns.map((name) => ({ name })), ...table.key]);

export function hasRow(
  session: Session,
  table: Table,
  set: readonly string[],
  unset: readonly string[],
): Promise<boolean> {
  const tests = [
    ...set.map((name) => `${quoteName(name)} IS NOT NULL`),
    ...unset.map((name) => `${quoteName(name)} IS NULL`),
  ];
  return session.holds(`EXISTS (SELECT FROM ${qualified(table)} WHERE ${['true', ...tests].join(' AND ')})`);
}

export async function sample(session: Session, table: Table, columns: readonly string[], limit: number): Promise<Rows> {
  const filled = `${qualified(table)} WHERE ${quoteName(columns[0] ?? '')} IS NOT NULL`;
  const rows = await session.arrays(`SELECT ${fields(table, columns)} FROM ${filled} LIMIT ${limit}`);
  return rowsOf(table, rows, columns.length);
}

const NEEDS_ESCAPE = /["\\]/;

function arrayOf(values: readonly (string | null | undefined)[]): string {
  const element = (value: string | null | undefined): string =>
    typeof value === 'string' ? `"${NEEDS_ESCAPE.test(value) ? value.replace(/["\\]/g, '\\$&') : value}"` : 'NULL';
  return `{${values.map(element).join(',')}}`;
}

/** An explicit cast to a limited length would cut a value silently, where the assignment refuses it. */
function castTo(table: Table, name: string): string {
  const type = table.columns.find((column) => column.name === name)?.type ?? 'text';
  return /^(text|character|bpchar)/.test(type) ? '' : `::${type}`;
}

/**
 * A row is still the one that was read if its version has the same address and creator. Where nobody has ever
 * locked that version, the update takes the lock itself, which is a third cheaper than locking first.
 */
function update(table: Table, columns: readonly string[], lock: string | undefined): string {
  const names = columns.map((_, position) => `v${position}`);
  const given = `unnest($1::tid[], $2::xid[], $3::oid[], ${names.map((_, position) => `$${position + 4}::text[]`)})
                 AS given (address, version, part, ${names})`;
  const same = 't.ctid = given.address AND t.xmin = given.version AND t.tableoid = given.part';
  const target = `${qualified(table)} AS t`;
  const source = lock
    ? `(SELECT given.* FROM ${given}, ${target} WHERE ${same} FOR ${lock} OF t SKIP LOCKED) AS given`
    : given;
  const assignments = columns.map((name, position) => `${quoteName(name)} = given.v${position}${castTo(table, name)}`);
  return `UPDATE ${target} SET ${assignments.join(', ')} FROM ${source} WHERE ${same}${lock ? '' : ` AND t.xmax = '0'`}`;
}

interface Traits {
  hasTriggers: boolean;
  /** Setting one of these takes the stronger lock, which foreign keys contend for. */
  keyed: Set<string>;
}

/** Reads and writes the batches of one session. */
export class Batches {
  readonly #session: Session;
  readonly #traits = new WeakMap<Table, Traits>();

  constructor(session: Session) {
    this.#session = session;
  }

  async read(table: Table, columns: readonly string[], range: KeyRange, limit: number): Promise<WritableRows> {
    await this.#session.run(READING);
    const rows = await this.#session.arrays(
      `SELECT ${fields(table, columns)}, ctid, xmin, tableoid, xmax FROM ${qualified(table)}
       WHERE ${inRange(table.key, range)} ORDER BY ${table.key.map((_, position) => columns.length + position + 1)} LIMIT ${limit}`,
    );
    const versions = (positions: readonly number[]): string[][] => positions.map((row) => rows[row] ?? []);
    return {
      ...rowsOf(table, rows, columns.length),
      write: (positions, names, values) => this.#write(table, versions(positions), names, values),
    };
  }

  async #write(table: Table, rows: string[][], columns: readonly string[], values: readonly Values[]): Promise<number> {
    const { hasTriggers, keyed } = await this.#traitsOf(table);
    await this.#session.run(hasTriggers ? `${WRITING}; ${SILENCE_TRIGGERS}` : WRITING);
    let written = 0;
    for (const lock of [undefined, columns.some((column) => keyed.has(column)) ? 'UPDATE' : 'NO KEY UPDATE']) {
      const isMeant = (_: unknown, row: number): boolean => (rows[row]?.at(-1) === '0') === (lock === undefined);
      const meant = rows.filter(isMeant);
      if (meant.length === 0) continue;
      const versions = [-4, -3, -2].map((field) => meant.map((row) => row.at(field)));
      const lists = [...versions, ...values.map((list) => list.filter(isMeant))];
      written += await this.#session.count(update(table, columns, lock), lists.map(arrayOf));
    }
    return written;
  }

  async #traitsOf(table: Table): Promise<Traits> {
    const known = this.#traits.get(table);
    if (known) return known;
    const parts = (await readIndexes(this.#session, table)).flatMap(({ unique, parts }) => (unique ? parts : []));
    const traits = {
      hasTriggers: (await readUpdateTriggers(this.#session, table)).length > 0,
      keyed: new Set(parts.flatMap((part) => ('column' in part ? [part.column] : []))),
    };
    this.#traits.set(table, traits);
    return traits;
  }
}
