import { encodeKey, type Key, type KeyRange } from '../../row-text.ts';
import type { Table } from '../../table.ts';
import type { Rows, Values, WritableRows } from '../../wash.ts';
import type { Session } from '../session.ts';
import { columnList, inRange, qualified, quoteName } from '../sql.ts';
import { readIndexes, readUpdateTriggers, SILENCE_TRIGGERS } from './catalog.ts';
import { PASS_SETTING } from './ddl.ts';
import { FixedArray, pack, packedArray, packedText, unpack, unpackedText } from './packing.ts';

/** Whatever the statistics say, a batch is read along the key, and each row is found again by its address. */
const READING = 'SET LOCAL enable_sort = off';
const WRITING = `SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off; SET LOCAL enable_seqscan = off;
                 SET LOCAL lock_timeout = '50ms'; SET LOCAL ${PASS_SETTING} = on`;

/** Where a row's version is, who made it, the partition that it is in, and who has locked it. */
const VERSION = ['ctid', 'xmin', 'tableoid', 'xmax'];

async function select(
  session: Session,
  table: Table,
  columns: readonly string[],
  tail: string,
  system: readonly string[] = [],
): Promise<{ rows: Rows; versions: FixedArray[] }> {
  const names = [...columns, ...table.key.map(({ name }) => name)].map(quoteName);
  const [packed = []] = await session.arrays(
    `${READING}; SELECT ${[...names.map(packedText), ...system.map(packedArray)]}
     FROM (SELECT ${[...new Set(names), ...system]} FROM ${qualified(table)} ${tail}) AS batch`,
  );
  const values = packed.slice(0, columns.length).map(unpack);
  const keyOf = (row: number): Key =>
    encodeKey(packed.slice(columns.length, names.length).map((field) => unpack(field)[row] ?? ''));
  const length = values[0]?.length ?? 0;
  const versions = length > 0 ? packed.slice(names.length).map((hex) => new FixedArray(hex)) : [];
  return { rows: { length, columns: values, keyOf }, versions };
}

const firstOf = (table: Table, range: KeyRange, limit: number): string =>
  `WHERE ${inRange(table.key, range)} ORDER BY ${columnList(table.key)} LIMIT ${limit}`;

export async function read(
  session: Session,
  table: Table,
  columns: readonly string[],
  range: KeyRange,
  limit: number,
): Promise<Rows> {
  return (await select(session, table, columns, firstOf(table, range, limit))).rows;
}

export async function sample(session: Session, table: Table, columns: readonly string[], limit: number): Promise<Rows> {
  return (await select(session, table, columns, `WHERE ${quoteName(columns[0] ?? '')} IS NOT NULL LIMIT ${limit}`))
    .rows;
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
  const given = `(SELECT unnest($1::tid[]), unnest($2::xid[]), unnest($3::oid[]),
                         ${names.map((_, position) => unpackedText(`$${position + 4}`))})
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
    const { rows, versions } = await select(this.#session, table, columns, firstOf(table, range, limit), VERSION);
    return { ...rows, write: (...given) => this.#write(table, versions, ...given) };
  }

  async #write(
    table: Table,
    versions: readonly FixedArray[],
    rows: readonly number[],
    columns: readonly string[],
    values: readonly Values[],
  ): Promise<number> {
    const { hasTriggers, keyed } = await this.#traitsOf(table);
    await this.#session.run(hasTriggers ? `${WRITING}; ${SILENCE_TRIGGERS}` : WRITING);
    let written = 0;
    for (const lock of [undefined, columns.some((column) => keyed.has(column)) ? 'UPDATE' : 'NO KEY UPDATE']) {
      const isMeant = (_: unknown, position: number): boolean => versions[3]?.isZero(rows[position] ?? 0) === !lock;
      const meant = rows.filter(isMeant);
      if (meant.length === 0) continue;
      const lists = meant.length === rows.length ? values : values.map((list) => list.filter(isMeant));
      const parameters = [...versions.slice(0, 3).map((array) => array.only(meant)), ...lists.map(pack)];
      written += await this.#session.count(update(table, columns, lock), parameters);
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
