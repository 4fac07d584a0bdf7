// A UNION widens types and forgets tables. Drivers go by both: TINYINT(1) is their boolean.

import { dataRow, type Field, parseDataRow, rowDescription } from '../../wire/messages.ts';
import { type Definition, definitionOf, Flag, fieldOf, isExactNumber, Type } from '../../wire/mysql/fields.ts';
import { BINARY_CHARSET } from '../../wire/mysql/text.ts';
import type { Call } from '../call.ts';
import { fieldsOf, mapped, program, requestsOf, run } from '../replies.ts';
import type { Query } from '../routing/query.ts';
import type { Route } from '../statement.ts';
import { clausesAfter } from '../syntax/clauses.ts';
import { as, findAll } from '../syntax/tree.ts';
import { keepsType } from './open-types.ts';

function kindOf({ type, charset }: Definition): string {
  if (isExactNumber(type)) return 'number';
  if (type === Type.Timestamp || type === Type.DateTime) return 'moment';
  return type >= Type.TinyBlob && type <= Type.String ? `string ${charset}` : String(type);
}

const isBitsAsNumber = (wanted: Definition, got: Definition): boolean =>
  wanted.type === Type.Bit && isExactNumber(got.type);

/** A column as one server describes it. */
interface Wanted {
  definition: Definition;
  hasType: boolean;
}

function conformed({ definition: wanted, hasType }: Wanted, got: Definition): Definition {
  const { schema, table, realTable, name, realName } = wanted;
  const isAlike =
    got.type === Type.Null ||
    (kindOf(wanted) === kindOf(got) && (kindOf(got) !== 'number' || wanted.decimals === got.decimals));
  const isGeometry = wanted.type === Type.Geometry && got.charset === BINARY_CHARSET;
  if ((hasType && isAlike) || isGeometry || isBitsAsNumber(wanted, got)) return wanted;
  return { ...got, schema, table, realTable, name, realName };
}

function asBits(value: Buffer, { length }: Definition): Buffer {
  return Buffer.from(
    BigInt(value.toString())
      .toString(16)
      .padStart(2 * Math.ceil(length / 8), '0'),
    'hex',
  );
}

function menderOf({ definition: wanted }: Wanted, got: Definition): ((value: Buffer) => Buffer) | undefined {
  if (isBitsAsNumber(wanted, got)) return (value) => asBits(value, wanted);
  const isPadded = wanted.flags & Flag.Zerofill && isExactNumber(wanted.type) && isExactNumber(got.type);
  return isPadded ? (value) => Buffer.from(value.toString().padStart(wanted.length, '0')) : undefined;
}

async function* withColumns(route: Route, { context }: Call, wanted: readonly Wanted[]): AsyncGenerator<Buffer> {
  let menders: ReturnType<typeof menderOf>[] = [];
  yield* mapped(run(context, route), {
    description(message): Buffer {
      const got = fieldsOf(message).map(definitionOf);
      if (got.length !== wanted.length) return message;
      menders = got.map((one, at) => menderOf(wanted[at] as Wanted, one));
      return rowDescription(got.map((one, at) => fieldOf(conformed(wanted[at] as Wanted, one))));
    },
    row: (message) =>
      menders.some(Boolean)
        ? dataRow(parseDataRow(message).map((value, at) => value && (menders[at]?.(value) ?? value)))
        : message,
  });
}

function wantedOf(query: Query, fields: readonly Field[]): Wanted[] {
  const targets = as(query.shape.node, 'SelectStmt')?.targetList;
  const hasStar = findAll(targets, 'ColumnRef').some((column) => column.fields?.some((part) => 'A_Star' in part));
  return fields.map(definitionOf).map((definition, at) => ({
    definition,
    hasType: keepsType(query, definition, hasStar ? targets : targets?.[at]),
  }));
}

export function conform(query: Query): (route: Route, call: Call) => Route {
  const { tokens } = query;
  const { where, limit } = clausesAfter(tokens, 1);
  const typing = tokens.literals.outside(where, limit);
  let last: { key: string; wanted: Wanted[] } | undefined;

  async function describe(call: Call): Promise<Wanted[]> {
    const key = JSON.stringify([call.context.setting('character_set_results'), typing.map((at) => call.literals[at])]);
    if (last?.key === key) return last.wanted;
    const { source, sql } = query.specimen(call);
    const fields = fieldsOf((await call.context.shards.describe(source, sql, [])).row);
    last = { key, wanted: wantedOf(query, fields) };
    return last.wanted;
  }

  return (route, call) =>
    program(requestsOf(route), route.type === 'program' && route.atomic, async function* () {
      yield* withColumns(route, call, await describe(call));
    });
}
