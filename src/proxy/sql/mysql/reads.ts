import { quoteName } from '../../../database/mysql/sql.ts';
import { NO_PARAMETERS } from '../../backend/prepared-statements.ts';
import { parseDataRow } from '../../wire/messages.ts';
import { type Definition, definitionOf, Flag, isExactNumber, Type } from '../../wire/mysql/fields.ts';
import type { ReadRules, Shipment } from '../dialect.ts';
import type { Order } from '../read/streams.ts';
import { type Budget, collect, fieldsOf, type Reply, settled } from '../replies.ts';
import type { Query } from '../routing/query.ts';
import type { Column } from '../routing/relation.ts';
import type { Context, Request } from '../statement.ts';
import { as } from '../syntax/tree.ts';
import { conform } from './conform.ts';
import { checkShippedInstants } from './instants.ts';
import { aroundDerived, constantOf, isRounded, literalOf } from './literals.ts';
import { keepsType } from './open-types.ts';
import { splits } from './splits.ts';
import { standInEdits } from './stand-ins.ts';

export const NO_ROWS = ' FROM DUAL WHERE FALSE';

const [MINUS, ZERO] = [45, 48];
/** The types that JSON_TABLE takes on both kinds of server. */
const PLAIN_TYPE = /int$|^(decimal|float|double|date|datetime|timestamp|time|year)$|char$|text$|binary$|blob$/;

export const definitionsOf = ({ description }: Reply): Definition[] => fieldsOf(description).map(definitionOf);

/** A UNION of a BIT and a constant garbles both, so bits travel as numbers. */
const asNumber = (column: string): string => `CAST(${column} AS UNSIGNED) AS ${column}`;

/** The binary protocol gives every digit. */
async function fetchExact({ shards }: Context, request: Request, budget: Budget): Promise<Reply> {
  const reply = await collect(shards.query(request), budget);
  const isExact = request.bound || !definitionsOf(reply).some(isRounded);
  return isExact ? reply : collect(shards.query({ ...request, bound: NO_PARAMETERS }), budget);
}

/** A conversion may lose characters, and a UNION converts no constant into a character set that is not Unicode. */
function needsOwnCharsets(context: Context, { tables }: Query): boolean {
  const isOther = ({ collation }: Column): boolean => collation !== undefined && !collation.startsWith('utf8');
  const keepsAll = /^NULL$|utf8mb4/.test(context.setting('character_set_results') ?? '');
  return !keepsAll || tables.some(({ relation }) => [...relation.columns.values()].some(isOther));
}

/** Constants take the collation of the column above them in a UNION. */
async function ship(
  context: Context,
  query: Query,
  requests: readonly Request[],
  budget: Budget,
  atHome?: readonly Request[],
): Promise<Shipment> {
  const unconverted = needsOwnCharsets(context, query);
  const replies = await settled(requests.map((request) => fetchExact(context, { ...request, unconverted }, budget)));
  const results = unconverted ? undefined : context.setting('character_set_results');
  // The query's own constants may have introducers, and then the default collation.
  const spell = /\b_(utf8|latin1|ascii)/i.test(query.tokens.text) ? literalOf : constantOf.bind(undefined, context);
  const rows = replies.flatMap((reply) => {
    const columns = definitionsOf(reply);
    return reply.rows.map((row) =>
      parseDataRow(row)
        .map((value, at) => spell(columns[at] as Definition, value, results))
        .join(),
    );
  });
  const columns = fieldsOf(replies[0]?.description).map(definitionOf);
  await checkShippedInstants(context, query, columns, requests, atHome);
  const above = columns.map(({ type }, at) => (type === Type.Bit ? asNumber(`c${at}`) : `c${at}`)).join(', ');
  // MySQL needs the word ROW, and MariaDB refuses it.
  const values = rows.map((row) => `/*!80019 ROW*/(${row})`).join();
  const sql = rows.length > 0 ? `VALUES ${values}` : `SELECT ${columns.map(() => 'NULL')}${NO_ROWS}`;
  return Object.assign(() => sql, { above });
}

/** Numbers of one column, which all have the same scale. */
function compareNumbers(first: Buffer, second: Buffer): number {
  const [isNegative, other] = [first[0] === MINUS, second[0] === MINUS];
  if (isNegative !== other) return isNegative ? -1 : 1;
  const bare = (digits: Buffer): Buffer => (digits[0] === ZERO ? bare(digits.subarray(1)) : digits);
  const [a, b] = [bare(first), bare(second)];
  return (a.length - b.length || a.compare(b)) * (isNegative ? -1 : 1);
}

function modelColumn({ name, type, bareType, collation }: Column): string {
  const fallback =
    bareType === 'bit' ? 'BIGINT UNSIGNED' : collation || /json|uuid|inet/.test(bareType) ? 'TEXT' : 'BLOB';
  const text = collation ? ` CHARACTER SET ${collation.split('_')[0]} COLLATE ${collation}` : '';
  return `${quoteName(name)} ${PLAIN_TYPE.test(bareType) ? type : fallback}${text} PATH '$'`;
}

export const MYSQL_READS: ReadRules = {
  noLimit: '18446744073709551615',
  nullsSortFirst: true,
  keyFormat: 0,
  splits,
  // MariaDB does.
  sortsGroups: true,
  aroundLocking: ['(', ')'],

  derived: (rows, name, width) => aroundDerived(name, width).join(rows),

  cut: (rows, limit) => rows + limit,
  selected: ({ name, bareType }) => (bareType === 'bit' ? asNumber(quoteName(name)) : quoteName(name)),
  model: (columns) =>
    `SELECT * FROM JSON_TABLE('[]', '$[*]' COLUMNS (${columns.map(modelColumn).join(', ')})) AS model`,

  rank(field): [string, string] | undefined {
    const { type, flags = 0 } = field ? definitionOf(field) : {};
    if (type === Type.Timestamp) return ['UNIX_TIMESTAMP(', ')'];
    return flags & (Flag.Enum | Flag.Set) ? ['CAST((', ') AS UNSIGNED)'] : undefined;
  },

  async comparison(field, _column, _holds, query): Promise<Order['compare'] | undefined> {
    const definition = definitionOf(field);
    const { targetList, sortClause } = as(query.shape.node, 'SelectStmt') ?? {};
    if (!keepsType(query, definition, [targetList, sortClause])) return undefined;
    const { type } = definition;
    if (isExactNumber(type)) return compareNumbers;
    return type === Type.Date || type === Type.DateTime ? Buffer.compare : undefined;
  },

  builtIn: (name) => name.toUpperCase(),

  total(name, partial): string {
    const sum = (aggregate: string): string => `SUM(${partial(aggregate).column})`;
    if (name === 'count') return `CAST(COALESCE(${sum('count')}, 0) AS SIGNED)`;
    return name === 'sum' ? sum('sum') : `${sum('sum')} / NULLIF(${sum('count')}, 0)`;
  },

  ship,
  standInEdits,
  conform,
};
