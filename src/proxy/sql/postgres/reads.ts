import { quoteName } from '../../../database/postgres/sql.ts';
import type { ReadRules } from '../dialect.ts';
import type { Order } from '../read/streams.ts';
import type { Column } from '../routing/relation.ts';
import { lookupOf } from './lookup.ts';
import { ship } from './shipment.ts';

const [INT8, FLOAT4] = [20, 700];

/** Older servers have no other provider for a database than libc, and no column that names it. */
const BYTE_ORDER = `
  SELECT FROM pg_catalog.pg_collation l, pg_catalog.pg_database d
  WHERE datname = pg_catalog.current_database() AND pg_catalog.pg_encoding_to_char(d.encoding) = 'UTF8'
    AND (collprovider = 'c' AND collcollate IN ('C', 'POSIX') OR collprovider = 'd' AND datcollate IN ('C', 'POSIX')
         AND coalesce(pg_catalog.to_jsonb(d) ->> 'datlocprovider', 'c') = 'c')
    AND l.oid =`;

const signed = (first: Buffer, second: Buffer): number => first.readInt8() - second.readInt8() || first.compare(second);

/** The types whose binary form sorts as they do: integers, dates and times, and then bool, bytea and uuid. */
const COMPARISONS: ReadonlyMap<number, Order['compare']> = new Map([
  ...[20, 21, 23, 1082, 1083, 1114, 1184].map((type) => [type, signed] as const),
  ...[16, 17, 2950].map((type) => [type, Buffer.compare] as const),
]);

/** These do under a collation that sorts by bytes: text, varchar and name. */
const TEXT_TYPES: ReadonlySet<number> = new Set([25, 1043, 19]);

const nullOf = ({ name, type, collation }: Column): string =>
  `NULL::${type}${collation ? ` COLLATE ${collation}` : ''} AS ${quoteName(name)}`;

export const POSTGRES_READS: ReadRules = {
  noLimit: 'ALL',
  nullsSortFirst: false,
  keyFormat: 1,
  splits: () => true,
  sortsGroups: false,
  // An arm of a UNION cannot lock rows, but a subquery in it can.
  aroundLocking: ['(SELECT * FROM (', ') AS locked)'],
  derived: (rows, name, width) =>
    `(${rows}) AS ${name}${width > 0 ? ` (${Array.from({ length: width }, (_, at) => `c${at}`).join(', ')})` : ''}`,
  cut: (rows, limit) => `SELECT * FROM (${rows}) AS partial${limit}`,
  selected: ({ name }) => quoteName(name),
  model: (columns) => `SELECT ${columns.map(nullOf).join(', ')} WHERE false`,
  rank: () => undefined,

  async comparison({ type }, column, holds): Promise<Order['compare'] | undefined> {
    if (!TEXT_TYPES.has(type)) return COMPARISONS.get(type);
    const collation = {
      before: [`SELECT pg_catalog.pg_collation_for(${column})`],
      after: [' RIGHT JOIN (SELECT) AS one ON true'],
    };
    return (await holds(collation, (name) => `${BYTE_ORDER} (${name})::regcollation`)) ? Buffer.compare : undefined;
  },

  builtIn: (name) => `pg_catalog.${quoteName(name)}`,

  total(name, partial): string | undefined {
    const count = (): string => `pg_catalog.sum(${partial('count').column})`;
    if (name === 'count') return `coalesce(${count()}, 0)::pg_catalog.int8`;
    const { column, field } = partial('sum');
    const sum = `pg_catalog.sum(${column})`;
    if (name === 'sum') return sum + (field?.type === INT8 ? '::pg_catalog.int8' : '');
    // The average of reals is summed with more digits than their sum is.
    return field?.type === FLOAT4 ? undefined : `${sum} / nullif(${count()}, 0)`;
  },

  ship,
  standInEdits: () => new Map(),
  conform: () => (route) => route,
  lookup: lookupOf,
};
