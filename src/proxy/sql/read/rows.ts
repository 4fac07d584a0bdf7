// Queries of which each result row comes from one shard: all that is left to do is to order, thin out and cut.
import type { Node } from 'libpg-query';
import type { Field } from '../../wire/messages.ts';
import { type Call, relay } from '../call.ts';
import { program } from '../replies.ts';
import { givenBy, operandOf } from '../routing/operand.ts';
import { varies } from '../routing/variation.ts';
import type { Request, Route } from '../statement.ts';
import type { Template } from '../syntax/template.ts';
import type { Outline, SortKey } from './outline.ts';
import { byTyping, partial, type Spread, type Wrapper } from './spread.ts';
import { concatenate, merge, type Order, type Window } from './streams.ts';

/** Undefined where this way cannot answer, and another must. */
export type Strategy = (spread: Spread, call: Call) => Route | undefined | Promise<Route | undefined>;

function countOf({ query }: Outline, node: Node | undefined, call: Call, absent: number): number | undefined {
  if (!node) return absent;
  const operand = operandOf(query.tokens, node);
  const text = operand && givenBy(operand, call)?.text;
  if (text === null) return absent;
  return text !== undefined && /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

function windowOf(outline: Outline, call: Call): Window | undefined {
  const { limitCount, limitOffset, limitOption } = outline.select;
  // FETCH FIRST ROW ONLY has a count that is not in the text.
  const isImplied = limitCount && 'A_Const' in limitCount && limitCount.A_Const.location === -1;
  const [offset, limit] = [
    countOf(outline, limitOffset, call, 0),
    isImplied ? 1 : countOf(outline, limitCount, call, Infinity),
  ];
  return offset === undefined || limit === undefined || limitOption === 'LIMIT_OPTION_WITH_TIES'
    ? undefined
    : { offset, limit };
}

/** No shard need give more rows than the window's end. */
const upTo = ({ offset, limit }: Window): string => (limit === Infinity ? '' : ` LIMIT ${offset + limit}`);
const within = ({ query }: Outline, { offset, limit }: Window): string =>
  ` LIMIT ${limit === Infinity ? query.dialect.reads.noLimit : limit} OFFSET ${offset}`;

function scan(outline: Outline): Strategy {
  const body = [
    ...outline.query.template({ from: 0, to: outline.list.to }),
    ...outline.text('from', 'where', 'group', 'having'),
  ];
  const lock = outline.text('for');
  const everything = (after: string): Wrapper => ({ before: [], width: 0, after: [after] });
  return (spread, call) => {
    const window = windowOf(outline, call);
    if (!window) return undefined;
    const arm = [...body, upTo(window), ...lock];
    if (spread.isOnOneSource) return relay(spread.requests(arm, everything(within(outline, window)))[0] as Request);
    const requests = spread.requests(arm, window.limit === Infinity ? undefined : everything(upTo(window)));
    function* lazily(): Generator<AsyncIterator<Buffer>> {
      for (const request of requests) yield call.context.shards.query(request);
    }
    // Locks are taken one source after another, as writes take them.
    const route = program(requests, !outline.query.shape.readOnly, () =>
      concatenate(lock.length > 0 ? lazily() : [...lazily()], window),
    );
    return { ...route, concatenates: window.offset === 0 && window.limit === Infinity };
  };
}

interface Sorted {
  /** What the client gets. The arm has further columns for the keys that are not among these. */
  fields: Field[];
  width: number;
  arm: Template;
  keys: (SortKey & { column: number })[];
  /** If the proxy is to merge, and can compare all keys. */
  orders: Order[] | undefined;
}

async function describeSorted(outline: Outline, spread: Spread): Promise<Sorted | undefined> {
  const { query } = outline;
  const { reads } = query.dialect;
  const fields = await spread.describe(query.whole);
  const hidden: Template[] = [];
  const keys = outline.sortKeys.map((key) => ({
    ...key,
    column: outline.outputOf(key, fields) ?? fields.length + hidden.push([', ', ...query.template(key.span)]) - 1,
  }));
  const armWith = (): Template => [
    ...query.template({ from: 0, to: outline.list.to }),
    ...hidden.flat(),
    ...outline.text('from', 'where', 'group', 'having'),
  ];
  let all = hidden.length > 0 ? await spread.describe(armWith()) : fields;
  for (const key of keys) {
    const [rank, span] = [reads.rank(all[key.column]), outline.meaningOf(key)?.span];
    if (!rank) continue;
    if (!span) return undefined;
    key.column = fields.length + hidden.push([`, ${rank[0]}`, ...query.template(span), rank[1]]) - 1;
  }
  const arm = armWith();
  if (all.length < fields.length + hidden.length) all = await spread.describe(arm);
  const sorted = { fields, width: all.length, arm, keys };
  const merges = keys.length > 0 && !outline.select.distinctClause && !spread.isOnOneSource;
  return { ...sorted, orders: merges ? await ordersOf(outline, spread, sorted, all) : undefined };
}

async function ordersOf(
  { query }: Outline,
  spread: Spread,
  { arm, width, keys }: Omit<Sorted, 'orders'>,
  all: readonly Field[],
): Promise<Order[] | undefined> {
  const orders: Order[] = [];
  for (const key of keys) {
    const field = all[key.column] as Field;
    const compare = await query.dialect.reads.comparison(field, partial(key.column), spread.asking(arm, width), query);
    if (!compare || key.hasOperator) return undefined;
    orders.push({ ...key, compare });
  }
  return orders;
}

function sort(outline: Outline): Strategy {
  const { quoteName, reads } = outline.query.dialect;
  const described = byTyping(outline, (spread) => describeSorted(outline, spread));
  const lock = outline.text('for');
  return async (spread, call) => {
    const window = windowOf(outline, call);
    const sorted = window && (await described(spread, call));
    if (!sorted) return undefined;
    const { fields, width, keys, orders, arm: unordered } = sorted;
    const orderBy = (name: (column: number) => string | number): string =>
      keys.length === 0 ? '' : ` ORDER BY ${keys.map(({ column, suffix }) => `${name(column)} ${suffix}`).join(', ')}`;
    const arm = [
      ...unordered,
      window.limit === Infinity ? '' : orderBy((column) => column + 1) + upTo(window),
      ...lock,
    ];
    const shown = fields.map(({ name }, position) => `${partial(position)} AS ${quoteName(name)}`);
    const wrapper = (before: string, cut: string): Wrapper => ({
      before: [before],
      width,
      after: [orderBy(partial) + cut],
    });
    if (orders) {
      const asked = call.bound?.resultFormats ?? [];
      const formats = [
        ...fields.map((_, position) => asked[asked.length > 1 ? position : 0] ?? 0),
        ...keys.map(() => reads.keyFormat),
      ];
      const list = [...shown, ...keys.map(({ column }) => partial(column))].join(', ');
      const requests = spread.requests(arm, wrapper(`SELECT ${list}`, upTo(window)), formats);
      const replies = (): AsyncIterator<Buffer>[] => requests.map((request) => call.context.shards.query(request));
      return program(requests, !outline.query.shape.readOnly, () => merge(replies(), fields.length, orders, window));
    }
    if (!outline.select.distinctClause) {
      return spread.finish(
        arm,
        wrapper(`SELECT ${shown.join(', ')}`, within(outline, window)),
        window.limit === Infinity ? undefined : wrapper('SELECT *', upTo(window)),
      );
    }
    const everyColumn = Array.from({ length: width }, (_, position) => partial(position)).join(', ');
    const last = {
      before: [`SELECT ${shown.join(', ')}`],
      width,
      after: [` GROUP BY ${everyColumn}${orderBy(partial)}${within(outline, window)}`],
    };
    return spread.finish(arm, last, wrapper('SELECT DISTINCT *', upTo(window)));
  };
}

export function rowStrategy(outline: Outline): Strategy | undefined {
  const { query, select } = outline;
  if (!select.sortClause && !select.distinctClause) return scan(outline);
  if (select.distinctClause && varies(query, select.targetList)) return undefined;
  // The database computes equal expressions once, and a key that is added to the list would be computed again.
  const isUnsteady = (tree: unknown): boolean =>
    query.calls(tree, ({ volatile, returnsSet }) => volatile || returnsSet);
  return select.targetList && !(isUnsteady(select.sortClause) && isUnsteady(select.targetList))
    ? sort(outline)
    : undefined;
}
