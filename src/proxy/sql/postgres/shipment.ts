import { unsupported } from '../../errors.ts';
import { type Field, parseDataRow, TEXT_TYPE } from '../../wire/messages.ts';
import type { Shipment } from '../dialect.ts';
import { type Budget, collect, fieldsOf, settled } from '../replies.ts';
import type { Query } from '../routing/query.ts';
import { FIRST_USER_TYPE } from '../routing/types.ts';
import type { Context, Request } from '../statement.ts';

const TEXT_ARRAY_TYPE = 1009;
/** Floats and geometric types, and their arrays. */
const FLOAT_TYPES = new Set([
  700, 701, 600, 601, 602, 603, 604, 628, 718, 1021, 1022, 1017, 1018, 1019, 1020, 1027, 629, 719,
]);
/** Timestamps with a zone, their ranges and multiranges, and the arrays of these. */
const INSTANT_TYPES = new Set([1184, 3910, 4534, 1185, 3911, 6153]);
const ROW_HEADER_BYTES = 7;
const ARRAY_HEADER_BYTES = 20;

/** Values travel as text, which some settings make lossy. A type that is not built in may hold any other. */
export async function checkLossless(context: Context, source: string, fields: readonly Field[]): Promise<void> {
  const has = (types: Set<number>): boolean => fields.some(({ type }) => types.has(type) || type >= FIRST_USER_TYPE);
  if (has(INSTANT_TYPES) && /sql|postgres|german/i.test(context.setting('datestyle') ?? '')) {
    throw unsupported('times could change their zone on their way between shards', 'Set DateStyle to ISO.');
  }
  if (!has(FLOAT_TYPES)) return;
  const [row] = (await collect(context.shards.query({ source, sql: 'SHOW extra_float_digits' }))).rows;
  if (row && Number(parseDataRow(row)[0]?.toString()) < 1) {
    throw unsupported('floats would lose digits on their way between shards', 'Set extra_float_digits to 1 or more.');
  }
}

/** A field of a DataRow is laid out like an element of a binary array, so each column becomes a text[] unread. */
function columnArrays(rows: readonly Buffer[], width: number): Buffer[] {
  const offsets = new Uint32Array(rows.length).fill(ROW_HEADER_BYTES);
  const sizeAt = (row: Buffer, at: number): number => 4 + Math.max(0, row.readInt32BE(offsets[at] as number));
  return Array.from({ length: width }, () => {
    const array = Buffer.allocUnsafe(rows.reduce((sum, row, at) => sum + sizeAt(row, at), ARRAY_HEADER_BYTES));
    for (const [at, value] of [1, 1, TEXT_TYPE, rows.length, 1].entries()) array.writeInt32BE(value, 4 * at);
    let used = ARRAY_HEADER_BYTES;
    for (const [at, row] of rows.entries()) {
      const start = offsets[at] as number;
      offsets[at] = start + sizeAt(row, at);
      used += row.copy(array, used, start, offsets[at]);
    }
    return array;
  });
}

export async function ship(
  context: Context,
  { catalog }: Query,
  requests: readonly Request[],
  budget: Budget,
): Promise<Shipment> {
  const replies = await settled(requests.map((request) => collect(context.shards.query(request), budget)));
  const fields = fieldsOf(replies[0]?.description);
  const source = requests[0]?.source ?? '';
  await checkLossless(context, source, fields);
  const casts: string[] = [];
  for (const [at, { type, modifier }] of fields.entries()) {
    casts.push(`c${at}::${await catalog.typeName(context, source, type, modifier)}`);
  }
  const arrays = columnArrays(
    replies.flatMap(({ rows }) => rows),
    fields.length,
  );
  return (writer) => {
    const columns = arrays.map((array, at) => `pg_catalog.unnest(${writer.bind(TEXT_ARRAY_TYPE, array, 1)}) AS c${at}`);
    return `SELECT ${casts.join(', ')} FROM (SELECT ${columns.join(', ')}) AS shipped`;
  };
}
