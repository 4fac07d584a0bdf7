// Aggregates in two steps: each shard aggregates its own rows, and a database combines those.

import { isDeepStrictEqual } from 'node:util';
import type { FuncCall, Node } from 'libpg-query';
import type { Field } from '../../wire/messages.ts';
import type { Call } from '../call.ts';
import type { PartialAggregate } from '../dialect.ts';
import { varies } from '../routing/variation.ts';
import { type Edits, joined, type Template } from '../syntax/template.ts';
import type { Span } from '../syntax/tokens.ts';
import { as, findAll, functionName, names, walk } from '../syntax/tree.ts';
import type { Expression, Outline } from './outline.ts';
import type { Strategy } from './rows.ts';
import { byTyping, partial, type Spread, type Wrapper } from './spread.ts';

/** Applying these to their own results gives the result for all rows. */
const SELF_COMBINING = new Set(['min', 'max', 'bool_and', 'bool_or', 'every', 'bit_and', 'bit_or', 'bit_xor']);

/** The expressions of GROUP BY, with numbers and labels looked up. */
function groupKeys(outline: Outline): Expression[] | undefined {
  const { select, targets, query, scope } = outline;
  const spans = outline.items('group');
  const keys = (select.groupClause ?? []).map((node, at): Expression | undefined => {
    const position = outline.numbered(node);
    if (position !== undefined) return outline.hasStar ? undefined : targets[position];
    if ('RowExpr' in node || 'A_Const' in node) return undefined;
    const [name, ...more] = names(as(node, 'ColumnRef')?.fields);
    if (name === undefined || more.length > 0 || query.columnOf(node, scope)) return { node, span: spans[at] as Span };
    return outline.labelled(node);
  });
  return keys.every((key) => key !== undefined) ? keys : undefined;
}

/** Whether all rows of each group are on one shard. ON DELETE SET NULL can leave nulls on any. */
export function groupsAreLocal(outline: Outline): boolean {
  const { anchor, query, scope } = outline;
  if (query.dialect.reads.sortsGroups && !outline.select.sortClause) return false;
  const uses = groupKeys(outline)?.map(({ node }) => query.columnOf(node, scope)) ?? [];
  const isGroupedBy = (name: string): boolean => uses.some((use) => use?.reference === anchor && use.column === name);
  return (
    anchor.relation.isPlacedByValues && anchor.relation.keys.every(({ name, notNull }) => notNull && isGroupedBy(name))
  );
}

/** Splits the expressions of a grouped query into what the shards compute and what is computed from that. */
class Split {
  readonly #outline: Outline;
  readonly #keys: readonly Expression[];
  /** The shards' columns. */
  readonly #columns: { template: Template; groups: boolean }[] = [];
  readonly #known = new Map<string, number>();
  /** The description of those columns, on a second pass. */
  readonly #fields: readonly Field[];
  /** By key, the further column that sorts as the key did in its table. */
  readonly #ranks = new Map<number, { column: number; template: Template }>();
  /** Pairs of parameters that were taken for one. Two question marks are alike in the text, whatever they stand for. */
  readonly equated: [number, number][] = [];
  /** Turns false at the first expression that cannot be split. */
  isExact = true;

  constructor(outline: Outline, keys: readonly Expression[], fields: readonly Field[]) {
    this.#outline = outline;
    this.#keys = keys;
    this.#fields = fields;
    for (const [key, { span }] of keys.entries()) {
      const [template, rank] = [outline.query.template(span), outline.query.dialect.reads.rank(fields[key])];
      this.#columns.push({ template, groups: true });
      if (rank)
        this.#ranks.set(key, { column: fields.length + this.#ranks.size, template: [rank[0], ...template, rank[1]] });
    }
  }

  /** `prefix` and the span's text. Only with GROUP BY are the literals in that text the same in every execution. */
  #column(prefix: string, span: Span, groups = false): number {
    const { query, select } = this.#outline;
    const { tokens } = query;
    const text = `${prefix} ${select.groupClause ? `${tokens.slice(span)} ${tokens.parametersIn(span)}` : span.from}`;
    const position =
      this.#known.get(text) ?? this.#columns.push({ template: [prefix, ...query.template(span)], groups }) - 1;
    this.#known.set(text, position);
    return position;
  }

  #keyFor({ node, span }: Expression): number {
    const { query, scope } = this.#outline;
    const use = query.columnOf(node, scope);
    return this.#keys.findIndex((key) => {
      const other = use && query.columnOf(key.node, scope);
      if (other) return other.reference === use.reference && other.column === use.column;
      if (query.tokens.slice(key.span) !== query.tokens.slice(span)) return false;
      const theirs = query.tokens.parametersIn(key.span);
      for (const [at, ours] of query.tokens.parametersIn(span).entries())
        this.equated.push([ours, theirs[at] as number]);
      return true;
    });
  }

  #combined(call: FuncCall, list: number, to: number): string | undefined {
    const { query } = this.#outline;
    const { reads } = query.dialect;
    const name = functionName(call);
    if (!query.routines.get(name)?.builtIn || call.agg_order || call.func_variadic) return undefined;
    if (call.agg_distinct) {
      if (call.agg_filter || call.args?.length !== 1) return undefined;
      return `${reads.builtIn(name)}(DISTINCT ${partial(this.#column('', { from: list + 2, to: to - 1 }, true))})`;
    }
    const part: PartialAggregate = (aggregate) => {
      const position = this.#column(reads.builtIn(aggregate), { from: list, to });
      return { column: partial(position), field: this.#fields[position] };
    };
    if (SELF_COMBINING.has(name)) return `${reads.builtIn(name)}(${part(name).column})`;
    return name === 'count' || name === 'sum' || name === 'avg' ? reads.total(name, part) : undefined;
  }

  /** A name within an expression: a key, or where the engine allows it, a label. */
  #named(name: Expression): Template | undefined {
    const key = this.#keyFor(name);
    if (key >= 0) return this.#ranks.has(key) ? undefined : [partial(key)];
    const target = this.#outline.labelled(name.node);
    return target && findAll(target.node, 'ColumnRef').every((column) => !this.#outline.labelled({ ColumnRef: column }))
      ? this.over(target)
      : undefined;
  }

  /** An expression in terms of the shards' columns. */
  over(expression: Expression): Template {
    const { query } = this.#outline;
    const { tokens } = query;
    const whole = this.#keyFor(expression);
    if (whole >= 0) return [partial(whole)];
    const aggregates = this.#outline.aggregatesIn(expression.node);
    const edits: Edits = new Map();
    const replace = ({ from, to }: Span, text: Template | string | undefined): false => {
      this.isExact &&= text !== undefined;
      edits.set(from, { to, pieces: ['(', text ?? [], ')'].flat() });
      return false;
    };
    walk(expression.node, (node: Node) => {
      const [call, column] = [as(node, 'FuncCall'), as(node, 'ColumnRef')];
      const span = tokens.name(tokens.at((call ?? column)?.location));
      if (column) return replace(span, this.#named({ node, span }));
      if (!call || !aggregates.includes(call)) return true;
      const end = tokens.after(span.to);
      const to = call.agg_filter ? tokens.after(end + 1) : end;
      return replace({ from: span.from, to }, this.#combined(call, span.to, to));
    });
    return query.template(expression.span, edits);
  }

  get arm(): Template {
    const grouped = this.#columns.flatMap(({ groups }, position) => (groups ? [position + 1] : []));
    const list = joined(this.#columns.map(({ template }) => template));
    return [
      'SELECT ',
      ...list,
      ...this.#outline.text('from', 'where'),
      grouped.length > 0 ? ` GROUP BY ${grouped.join(', ')}` : '',
    ];
  }

  last(fields: readonly Field[]): Wrapper {
    const outline = this.#outline;
    const { select, clauses } = outline;
    const targets = outline.targets.map((target, at) => [
      ...this.over(target),
      ` AS ${outline.query.dialect.quoteName(fields[at]?.name ?? '')}`,
    ]);
    const having = select.havingClause
      ? [' HAVING ', ...this.over({ node: select.havingClause, span: clauses.having as Span })]
      : [];
    const order = outline.sortKeys.map((key) => {
      const [output, meaning] = [outline.outputOf(key, fields), outline.meaningOf(key)];
      const rank = meaning && this.#ranks.get(this.#keyFor(meaning));
      if (rank) return [`${partial(rank.column)} ${key.suffix}`];
      return [...(output === undefined ? this.over(key) : [String(output + 1)]), ` ${key.suffix}`];
    });
    for (const { template } of this.#ranks.values()) this.#columns.push({ template, groups: true });
    const grouped = this.#keys.flatMap((_, key) => [this.#ranks.get(key)?.column ?? [], key].flat().map(partial));
    const after = [
      grouped.length > 0 ? ` GROUP BY ${grouped.join(', ')}` : '',
      ...having,
      ...(order.length > 0 ? [' ORDER BY ', ...joined(order)] : []),
      ...outline.text('limit', 'offset', 'fetch'),
    ];
    this.isExact &&= this.#columns.length > 0;
    return {
      before: [select.distinctClause ? 'SELECT DISTINCT ' : 'SELECT ', ...joined(targets)],
      width: this.#columns.length,
      after,
    };
  }
}

async function splitOf(
  outline: Outline,
  keys: readonly Expression[],
  spread: Spread,
): Promise<(Pick<Split, 'arm' | 'equated'> & { last: Wrapper }) | undefined> {
  const fields = await spread.describe(outline.query.whole);
  const trial = new Split(outline, keys, []);
  trial.last(fields);
  if (!trial.isExact) return undefined;
  const split = new Split(outline, keys, await spread.describe(trial.arm));
  const last = split.last(fields);
  return split.isExact ? { arm: split.arm, equated: split.equated, last } : undefined;
}

function areEqual(parameters: readonly number[], { bound }: Call): boolean {
  const [first, second] = parameters.map((number) => [bound?.types[number - 1], bound?.values[number - 1]]);
  return isDeepStrictEqual(first, second);
}

export function groupStrategy(outline: Outline): Strategy | undefined {
  const { targetList, havingClause, sortClause } = outline.select;
  const keys = groupKeys(outline);
  if (
    !keys ||
    varies(outline.query, keys) ||
    outline.hasStar ||
    findAll([targetList, havingClause, sortClause], 'SubLink').length > 0
  )
    return undefined;
  const described = byTyping(outline, (spread) => splitOf(outline, keys, spread));
  return async (spread, call) => {
    const split = await described(spread, call);
    return split?.equated.every((pair) => areEqual(pair, call)) ? spread.finish(split.arm, split.last) : undefined;
  };
}
