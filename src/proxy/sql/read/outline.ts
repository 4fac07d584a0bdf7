import type { FuncCall, Node, SelectStmt } from 'libpg-query';
import type { Field } from '../../wire/messages.ts';
import type { Call, RequestWriter } from '../call.ts';
import { fieldsOf } from '../replies.ts';
import type { Pruner } from '../routing/pruning.ts';
import type { Query, Table } from '../routing/query.ts';
import type { Scope } from '../routing/references.ts';
import { type Clauses, clausesAfter } from '../syntax/clauses.ts';
import { joined, type Template } from '../syntax/template.ts';
import type { Span } from '../syntax/tokens.ts';
import { allAs, as, findAll, functionName, kindOf, names, walk } from '../syntax/tree.ts';

export interface Expression {
  node: Node;
  span: Span;
}

export interface SortKey extends Expression {
  /** ASC, DESC, USING and NULLS, as written. */
  suffix: string;
  descending: boolean;
  nullsFirst: boolean;
  hasOperator: boolean;
}

/** These need all rows in one place. */
const WHOLE_SET = new Set(['GroupingSet', 'GroupingFunc', 'JsonObjectAgg', 'JsonArrayAgg', 'over']);

function needsWholeSet(tree: unknown): boolean {
  let found = false;
  walk(tree, (node) => {
    found ||= Object.keys(node).some((key) => WHOLE_SET.has(key));
  });
  return found;
}

/** An odd name, such as a label AS, can hide a keyword from the search for clauses. */
function textAgrees({ from, where, group, having, order }: Clauses, select: SelectStmt): boolean {
  const parsed = [select.fromClause, select.whereClause, select.groupClause, select.havingClause, select.sortClause];
  return [from, where, group, having, order].every((span, at) => !span === !parsed[at]);
}

/** The clauses of a SELECT whose FROM and WHERE each shard can run by itself. */
export class Outline {
  readonly query: Query;
  readonly select: SelectStmt;
  /** The statement runs once for each node of this table. */
  readonly anchor: Table;
  readonly scope: Scope;
  readonly clauses: Clauses;
  readonly list: Span;
  readonly targets: (Expression & { alias: string | undefined })[];
  readonly sortKeys: SortKey[];
  readonly #typedLiterals: number[];

  static of(query: Query, pruner: Pruner): Outline | undefined {
    const select = as(query.shape.node, 'SelectStmt');
    if (!select || query.tokens.word(0) !== 'select' || select.op !== 'SETOP_NONE' || select.windowClause)
      return undefined;
    const { targetList, sortClause, groupClause, havingClause, distinctClause, limitCount, limitOffset } = select;
    if (distinctClause?.some(kindOf) || needsWholeSet([targetList, sortClause, groupClause, havingClause]))
      return undefined;
    if (
      query.shape.assigns.length > 0 ||
      !query.isRepeatable ||
      findAll([limitCount, limitOffset], 'SubLink').length > 0
    )
      return undefined;
    const anchor = query.tables.find(
      (table) => table.level === select && table.relation.isSharded && !table.nullable && pruner.leadsAll(table),
    );
    const outline =
      anchor && textAgrees(clausesAfter(query.tokens, 1), select) ? new Outline(query, select, anchor) : undefined;
    if (!outline || outline.#hidesAggregate() || outline.#passesWholeRow()) return undefined;
    return query.dialect.reads.splits(outline) ? outline : undefined;
  }

  private constructor(query: Query, select: SelectStmt, anchor: Table) {
    const { tokens } = query;
    this.query = query;
    this.select = select;
    this.anchor = anchor;
    this.scope = query.references.scopes.get(select) as Scope;
    this.clauses = clausesAfter(tokens, 1);
    const first = as(select.targetList?.[0], 'ResTarget');
    this.list = { from: first ? tokens.at(first.location) : this.clauses.first, to: this.clauses.first };
    const { where, limit, offset, fetch } = this.clauses;
    this.#typedLiterals = tokens.literals.outside(where, limit, offset, fetch);
    const spans = tokens.split(this.list);
    this.targets = allAs(select.targetList, 'ResTarget').map(({ name, val }, at) => {
      const { from, to } = spans[at] as Span;
      const label = name === undefined ? 0 : 1 + Number(tokens.keyword(to - 2) === 'as');
      return { node: val as Node, span: { from, to: to - label }, alias: name };
    });
    const keys = this.items('order');
    this.sortKeys = allAs(select.sortClause, 'SortBy').map(({ node, sortby_dir, sortby_nulls }, at) => {
      const { from, to } = keys[at] as Span;
      const last = to - (sortby_nulls === 'SORTBY_NULLS_DEFAULT' ? 0 : 2);
      const end = tokens.find({ from, to: last }, (word) => /^(asc|desc|using)$/.test(word));
      const descending = sortby_dir === 'SORTBY_DESC';
      return {
        node: node as Node,
        span: { from, to: end },
        suffix: tokens.slice({ from: end, to }),
        descending,
        nullsFirst:
          sortby_nulls === 'SORTBY_NULLS_DEFAULT'
            ? descending !== query.dialect.reads.nullsSortFirst
            : sortby_nulls === 'SORTBY_NULLS_FIRST',
        hasOperator: sortby_dir === 'SORTBY_USING',
      };
    });
  }

  /** The list after GROUP BY or ORDER BY. */
  items(clause: 'group' | 'order'): Span[] {
    const { tokens } = this.query;
    const span = this.clauses[clause];
    if (!span) return [];
    return tokens.split({
      from: span.from + (/^(all|distinct)$/.test(tokens.word(span.from + 1)) ? 2 : 1),
      to: span.to,
    });
  }

  /** These clauses as written, each with its keyword. */
  text(...wanted: Exclude<keyof Clauses, 'first'>[]): Template {
    const spans = wanted.flatMap((name) => this.clauses[name] ?? []);
    return joined([[], ...spans.map(({ from, to }) => this.query.template({ from: from - 1, to }))], ' ');
  }

  /** The aggregates of this query, not those of its subqueries. */
  aggregatesIn(tree: unknown): FuncCall[] {
    const found: FuncCall[] = [];
    walk(tree, (node) => {
      const [call, link] = [as(node, 'FuncCall'), as(node, 'SubLink')];
      if (link) found.push(...this.aggregatesIn(link.testexpr));
      const isAggregate = call && this.query.routines.get(functionName(call))?.aggregate;
      if (isAggregate) found.push(call);
      return !link && !isAggregate;
    });
    return found;
  }

  /** An aggregate in a subquery belongs to the outer query if it reads only that query's columns. */
  #hidesAggregate(): boolean {
    const { targetList, sortClause, havingClause } = this.select;
    const mayBeOuter = (path: string[]): boolean =>
      this.query.resolve(path, this.scope) !== undefined ||
      this.scope.items.some(({ alias, reference }) => !reference || path.includes(alias ?? ''));
    return findAll([targetList, sortClause, havingClause], 'SubLink')
      .flatMap(({ subselect }) => findAll(subselect, 'FuncCall'))
      .filter((call) => this.query.routines.get(functionName(call))?.aggregate)
      .some((call) => findAll(call, 'ColumnRef').some(({ fields }) => mayBeOuter(names(fields))));
  }

  /** Each shard's rows have a type of their own, so they cannot share a column. */
  #passesWholeRow(): boolean {
    const { targetList, havingClause, sortClause, groupClause = [] } = this.select;
    const distinct = this.aggregatesIn([targetList, havingClause, sortClause]).flatMap(({ agg_distinct, args = [] }) =>
      agg_distinct ? args : [],
    );
    return [...[...this.targets, ...this.sortKeys].map(({ node }) => node), ...groupClause, ...distinct].some(
      (node) => {
        const path = names(as(node, 'ColumnRef')?.fields);
        return (
          path.length === 1 &&
          !this.query.resolve(path, this.scope) &&
          this.scope.items.some(({ alias, reference }) => reference && alias === path[0])
        );
      },
    );
  }

  get isGrouped(): boolean {
    const { groupClause, havingClause, targetList, sortClause } = this.select;
    return Boolean(groupClause ?? havingClause) || this.aggregatesIn([targetList, sortClause]).length > 0;
  }

  get hasStar(): boolean {
    return this.targets.some(({ span }) => this.query.tokens.raw(span.to - 1) === '*');
  }

  /** The position, from 0, that a number in GROUP BY or ORDER BY stands for. */
  numbered(node: Node): number | undefined {
    const position = as(node, 'A_Const')?.ival?.ival;
    return position && position - 1;
  }

  /** The output column that a sort key names, if it names one. */
  outputOf({ node }: SortKey, fields: readonly Field[]): number | undefined {
    const path = names(as(node, 'ColumnRef')?.fields);
    const named = path.length === 1 ? fields.findIndex(({ name }) => this.query.dialect.fold(name) === path[0]) : -1;
    return named >= 0 ? named : this.numbered(node);
  }

  /** The expression that a sort key stands for. A * hides which one a number means. */
  meaningOf(key: SortKey): Expression | undefined {
    const position = this.numbered(key.node);
    if (position !== undefined) return this.hasStar ? undefined : this.targets[position];
    const [name, ...more] = names(as(key.node, 'ColumnRef')?.fields);
    return (name !== undefined && more.length === 0 && this.targets.find(({ alias }) => alias === name)) || key;
  }

  /** The entry of the select list that a name stands for, if it is known to be no column of the FROM list. */
  labelled(node: Node): Expression | undefined {
    const { query, scope } = this;
    const [name, ...more] = names(as(node, 'ColumnRef')?.fields);
    if (name === undefined || more.length > 0 || query.columnOf(node, scope)) return undefined;
    const isLabel = scope.merging !== 'other' && scope.items.every(({ reference }) => reference);
    return isLabel ? this.targets.find(({ alias }) => alias === name) : undefined;
  }

  /** Equal for executions whose columns have the same types: 1 and 1.5 have one shape. */
  typing({ bound, literals }: Call): string {
    return JSON.stringify([bound?.types, this.#typedLiterals.map((position) => literals[position])]);
  }

  /** A part of the statement for one node. */
  at(writer: RequestWriter, template: Template, node: number): string {
    return writer.render(
      template,
      this.query.tablesAt(this.anchor.relation.node(node).unit, () => node),
    );
  }

  /** The columns of a template, as the database sees them. It also finds the mistakes that the statement has. */
  async describe(template: Template, writer: RequestWriter, call: Call, node: number): Promise<Field[]> {
    const { source, sql, bound } = writer.request(
      this.anchor.relation.node(node).unit,
      this.at(writer, template, node),
    );
    return fieldsOf((await call.context.shards.describe(source, sql, bound?.types ?? [])).row);
  }
}
