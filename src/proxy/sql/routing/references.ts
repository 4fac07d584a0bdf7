import type { DeleteStmt, InsertStmt, JoinExpr, Node, RangeVar, SelectStmt, UpdateStmt, WithClause } from 'libpg-query';
import { allAs, as, isWrite, names, rangeVars, WRITES, walk } from '../syntax/tree.ts';

/** One place where a statement names a table. */
export interface Reference {
  position: number;
  range: RangeVar;
  /** The statement or subquery whose FROM or target it is. */
  level: object;
  /** An outer join may put nulls in its place. */
  nullable: boolean;
  /** The statement that changes its rows. */
  writer?: Node;
}

/** An entry of a FROM list. Only for a plain table are its columns known. */
export interface Item {
  alias: string | undefined;
  reference?: Reference;
}

export interface Scope {
  items: readonly Item[];
  parent: Scope | undefined;
  /** Whether joins merge columns of one name, and whether the first table's column then gives the value. */
  merging: 'none' | 'first' | 'other';
}

/** A condition that all rows of `restricted` must meet to matter. */
export interface Filter {
  restricted: readonly Reference[];
  /** Of a WHERE or ON. */
  condition?: { node: Node; scope: Scope };
  using?: { columns: string[]; left: Scope; right: Scope };
}

interface Surroundings {
  parent: Scope | undefined;
  queries: ReadonlySet<string>;
}

interface From {
  items: Item[];
  references: Reference[];
  joins: JoinExpr[];
}

function combine(parts: readonly From[]): From {
  return {
    items: parts.flatMap(({ items }) => items),
    references: parts.flatMap(({ references }) => references),
    joins: parts.flatMap(({ joins }) => joins),
  };
}

function scopeOf({ items, joins }: From, parent: Scope | undefined): Scope {
  if (!joins.some((join) => join.isNatural || join.usingClause)) return { items, parent, merging: 'none' };
  const leansLeft = joins.every(({ jointype }) => jointype === 'JOIN_INNER' || jointype === 'JOIN_LEFT');
  return { items, parent, merging: leansLeft && items.every((item) => item.reference) ? 'first' : 'other' };
}

const opaque = (alias: string | undefined): From => ({ items: [{ alias }], references: [], joins: [] });

/** The tables of a query or a write, at any depth, and the conditions on them. It needs no catalog. */
export class References {
  readonly all: Reference[] = [];
  readonly filters: Filter[] = [];
  /** The WHERE of each level. */
  readonly wheres = new Map<object, Filter>();
  readonly scopes = new Map<object, Scope>();
  readonly #writers = new Map<RangeVar, Node>();

  constructor(statement: Node) {
    this.#nested(statement, { parent: undefined, queries: new Set() });
  }

  #nested(value: unknown, around: Surroundings): void {
    walk(
      value,
      (node) => {
        const select = as(node, 'SelectStmt');
        if (select) this.#select(select, around);
        else if (isWrite(node)) this.#write(node, around);
        else return true;
        return false;
      },
      ['SelectStmt', ...WRITES],
    );
  }

  #with(clause: WithClause | undefined, { parent, queries }: Surroundings): Surroundings {
    const definitions = allAs(clause?.ctes, 'CommonTableExpr');
    const upTo = (end: number): Set<string> =>
      new Set([...queries, ...definitions.slice(0, end).map(({ ctename = '' }) => ctename)]);
    for (const [position, { ctequery }] of definitions.entries()) {
      this.#nested(ctequery, { parent, queries: upTo(clause?.recursive ? Infinity : position) });
    }
    return { parent, queries: upTo(Infinity) };
  }

  #select(select: SelectStmt, outside: Surroundings): void {
    const { withClause, larg, rarg, fromClause, ...rest } = select;
    const around = this.#with(withClause, outside);
    if (larg) this.#select(larg, around);
    if (rarg) this.#select(rarg, around);
    const from = this.#list(fromClause, select, around, combine([]));
    this.#finish(select, from, rest, around);
  }

  #write(node: Node, outside: Surroundings): void {
    const body = Object.values(node)[0] as InsertStmt & UpdateStmt & DeleteStmt & { sourceRelation?: Node };
    const { withClause, relation = {}, fromClause, usingClause, sourceRelation, selectStmt, ...rest } = body;
    const around = this.#with(withClause, outside);
    const others = sourceRelation ? [sourceRelation] : (fromClause ?? usingClause);
    this.#writers.set(relation, node);
    // In MySQL's forms with several tables, the target is one of the joined ones.
    const target = rangeVars(others).includes(relation) ? combine([]) : this.#table(relation, body);
    this.#nested(selectStmt, around);
    this.#finish(body, this.#list(others, body, around, target), rest, around);
  }

  #finish(level: object, from: From, rest: { whereClause?: Node }, { parent, queries }: Surroundings): void {
    const scope = scopeOf(from, parent);
    this.scopes.set(level, scope);
    if (rest.whereClause) {
      const filter = { restricted: from.references, condition: { node: rest.whereClause, scope } };
      this.filters.push(filter);
      this.wheres.set(level, filter);
    }
    this.#nested(rest, { parent: scope, queries });
  }

  #list(nodes: readonly Node[] | undefined, level: object, around: Surroundings, first: From): From {
    return (nodes ?? []).reduce((before, node) => combine([before, this.#item(node, level, around)]), first);
  }

  #table(range: RangeVar, level: object): From {
    const reference = { position: this.all.length, range, level, nullable: false, writer: this.#writers.get(range) };
    this.all.push(reference);
    const alias = range.alias?.aliasname ?? range.relname;
    return { items: [range.alias?.colnames ? { alias } : { alias, reference }], references: [reference], joins: [] };
  }

  #item(node: Node | undefined, level: object, around: Surroundings): From {
    const [range, join, sample] = [as(node, 'RangeVar'), as(node, 'JoinExpr'), as(node, 'RangeTableSample')];
    if (join) return this.#join(join, level, around);
    if (range) {
      const isQuery = !range.schemaname && around.queries.has(range.relname ?? '');
      return isQuery ? opaque(range.alias?.aliasname ?? range.relname) : this.#table(range, level);
    }
    // What an entry sees of its neighbours is not followed, so it sees no outer table either.
    this.#nested(node, { parent: undefined, queries: around.queries });
    if (sample) return this.#item(sample.relation, level, around);
    return opaque((Object.values(node ?? {})[0] as Pick<RangeVar, 'alias'>).alias?.aliasname);
  }

  #join(join: JoinExpr, level: object, around: Surroundings): From {
    const [left, right] = [this.#item(join.larg, level, around), this.#item(join.rarg, level, around)];
    const both = combine([left, right, { items: [], references: [], joins: [join] }]);
    const keepsLeft = join.jointype === 'JOIN_LEFT' || join.jointype === 'JOIN_FULL';
    const keepsRight = join.jointype === 'JOIN_RIGHT' || join.jointype === 'JOIN_FULL';
    for (const reference of left.references) reference.nullable ||= keepsRight;
    for (const reference of right.references) reference.nullable ||= keepsLeft;
    const scope = scopeOf(combine([left, right]), around.parent);
    this.filters.push({
      restricted: [...(keepsLeft ? [] : left.references), ...(keepsRight ? [] : right.references)],
      condition: join.quals && { node: join.quals, scope },
      using: { columns: names(join.usingClause), left: scopeOf(left, undefined), right: scopeOf(right, undefined) },
    });
    this.#nested(join.quals, { parent: scope, queries: around.queries });
    if (join.alias) return { ...both, items: [{ alias: join.alias.aliasname }] };
    return join.join_using_alias ? combine([both, opaque(join.join_using_alias.aliasname)]) : both;
  }
}

export interface ColumnUse {
  reference: Reference;
  column: string;
}

/** The table column that a name surely means. */
export function resolveColumn(
  path: readonly string[],
  innermost: Scope,
  has: (reference: Reference, column: string) => boolean,
): ColumnUse | undefined {
  const [column = '', alias] = path.toReversed();
  for (let scope: Scope | undefined = innermost; scope; scope = scope.parent) {
    const matches = scope.items.filter((item) =>
      alias === undefined ? item.reference && has(item.reference, column) : item.alias === alias,
    );
    const reference = matches[0]?.reference;
    const isSure = alias === undefined ? scope.merging !== 'other' : matches.length === 1;
    if (matches.length > 0) return reference && isSure && has(reference, column) ? { reference, column } : undefined;
    if (scope.items.some((item) => !item.reference && (alias === undefined || !item.alias))) return undefined;
  }
  return undefined;
}
