import type { Node } from 'libpg-query';
import { SqlError, unsupported } from '../../errors.ts';
import type { Call } from '../call.ts';
import { as, builtInName, conjuncts } from '../syntax/tree.ts';
import { givenBy, type Operand } from './operand.ts';
import { allOf, hintsFor, intersect, nodesWhere, type Predicate, PredicateReader, saysNothing } from './predicate.ts';
import type { Query, Table } from './query.ts';
import type { ColumnUse, Filter } from './references.ts';
import type { Column, Relation } from './relation.ts';

/** For each table of a statement, the nodes that it needs. Never empty. */
export type Reach = readonly (readonly number[])[];

/** Each pair of them is looked at. */
const MAX_SHARDED_REFERENCES = 128;

/** Whether rows with equal sharding values are at the same position in both layouts. */
function areBound(first: Relation, second: Relation): boolean {
  const [a, b] = [first.layout, second.layout];
  if (!first.isSharded || !second.isSharded || !first.isPlacedByValues || !second.isPlacedByValues) return false;
  if (a !== b && (a.referenceGroup === undefined || a.referenceGroup !== b.referenceGroup)) return false;
  // Only a hash tells the two widths of an integer apart.
  const isHashed = /hash/i.test(
    JSON.stringify([a.auto?.algorithm, a.databaseStrategy?.algorithm, a.tableStrategy?.algorithm]),
  );
  const isExact = a.auto !== undefined && !isHashed;
  const kinds = ({ keys }: Relation): string =>
    keys.map(({ family }) => (isExact && family === 'int32' ? 'int64' : family)).join();
  const units = ({ layout }: Relation): string => JSON.stringify(layout.nodes.map(({ unit }) => unit));
  return kinds(first) === kinds(second) && units(first) === units(second);
}

/** Finds the nodes that a statement's conditions leave. */
export class Pruner {
  readonly #query: Query;
  readonly #predicates: readonly Predicate[];
  /** For each table, those whose rows matter only together with a row of it at the same position. */
  readonly #followers: readonly Set<Table>[];
  /** The one equality that places the statement's one sharded table, if it is that simple. */
  readonly #point: { relation: Relation; column: Column; operand: Operand } | undefined;
  readonly #unconditioned: readonly Table[];

  constructor(query: Query) {
    this.#query = query;
    const sharded = query.tables.filter(({ relation }) => relation.isSharded);
    if (sharded.length > MAX_SHARDED_REFERENCES) {
      throw unsupported(`the statement names sharded tables more than ${MAX_SHARDED_REFERENCES} times`, 'Split it.');
    }
    this.#predicates = query.tables.map((table) => this.#predicateOf(table));
    const equalities = query.references.filters.flatMap((filter) => this.#equalities(filter));
    const follows = (leader: Table, follower: Table): boolean =>
      leader.relation.keys.every(({ name }, slot) =>
        equalities.some(
          ([from, to]) =>
            from.reference === leader &&
            from.column === name &&
            to.reference === follower &&
            to.column === follower.relation.keys[slot]?.name,
        ),
      ) && areBound(leader.relation, follower.relation);
    const direct = query.tables.map((leader) =>
      sharded.filter((follower) => follower !== leader && follows(leader, follower)),
    );
    this.#followers = query.tables.map((leader) => {
      const reached = new Set([leader]);
      for (const table of reached) for (const follower of direct[table.position] ?? []) reached.add(follower);
      return reached;
    });
    const conditioned = sharded.filter(({ position }) => !saysNothing(this.#predicates[position] as Predicate));
    this.#unconditioned = sharded.filter(
      (table) =>
        table.relation.layout.audit?.auditors.length &&
        !as(table.writer, 'InsertStmt') &&
        !conditioned.some((leader) => this.leads(leader, table)),
    );
    const [lone] = query.tables.length === 1 ? sharded : [];
    const equality = this.#predicates[0]?.comparisons.find((one) => 'among' in one && one.among.length === 1);
    if (lone?.relation.keys.length === 1 && lone.relation.isPlacedByValues && equality && 'among' in equality) {
      this.#point = { relation: lone.relation, column: equality.column, operand: equality.among[0] as Operand };
    }
  }

  #predicateOf(table: Table): Predicate {
    const filters = table.relation.isSharded ? this.#query.references.filters : [];
    return allOf(
      filters.flatMap(({ restricted, condition }) => {
        if (!condition || !restricted.includes(table)) return [];
        const keyOf = (node: Node | undefined): Column | undefined => {
          const use = this.#query.columnOf(node, condition.scope);
          return use?.reference === table ? table.relation.keys.find(({ name }) => name === use.column) : undefined;
        };
        return new PredicateReader(this.#query.tokens, keyOf).read(condition.node);
      }),
    );
  }

  /** Pairs of columns of which the second must equal the first. */
  #equalities({ restricted, condition, using }: Filter): [ColumnUse, ColumnUse][] {
    const query = this.#query;
    const written = (condition ? conjuncts(condition.node) : []).map((node) => {
      const { kind, name, lexpr, rexpr } = as(node, 'A_Expr') ?? {};
      if (!condition || kind !== 'AEXPR_OP' || builtInName(name) !== '=') return [];
      return [query.columnOf(lexpr, condition.scope), query.columnOf(rexpr, condition.scope)];
    });
    const merged = using?.columns.map((name) => [
      query.resolve([name], using.left),
      query.resolve([name], using.right),
    ]);
    return [...written, ...(merged ?? [])]
      .flatMap(([a, b]): [ColumnUse, ColumnUse][] =>
        a && b
          ? [
              [a, b],
              [b, a],
            ]
          : [],
      )
      .filter(([, to]) => restricted.includes(to.reference));
  }

  leads(leader: Table, follower: Table): boolean {
    return this.#followers[leader.position]?.has(follower) ?? false;
  }

  /** Whether running the statement once for each node of this table sees every row that matters. */
  leadsAll(leader: Table): boolean {
    return this.#query.tables.every((table) => !table.relation.isSharded || this.leads(leader, table));
  }

  /** The hot path: the one node of a statement such as `WHERE id = 7`. */
  point(call: Call): number | undefined {
    const point = this.#point;
    const value = point && call.context.dialect.values.compared(point.column, givenBy(point.operand, call));
    if (!point || typeof value !== 'string') return undefined;
    try {
      return point.relation.router.route([value]);
    } catch {
      // No row can have this value, or it is spelled in a way that only `reach` allows for.
      return undefined;
    }
  }

  reach(call: Call): Reach {
    this.#audit(call);
    const { tables } = this.#query;
    const own = tables.map(({ relation, position }) =>
      relation.isSharded
        ? nodesWhere(relation, this.#predicates[position] as Predicate, call, hintsFor(call, relation.layout.name))
        : relation.everyNode,
    );
    return tables.map((table) => {
      const nodes = own.filter((_, position) => this.leads(this.#query.table(position), table)).reduce(intersect);
      // Where no row can match, any node gives the right answer.
      return nodes.length > 0 ? nodes : [0];
    });
  }

  #audit({ hint }: Call): void {
    for (const { relation } of this.#unconditioned) {
      const { name, audit } = relation.layout;
      if (hint.skipsAudit && audit?.allowHintDisable) continue;
      throw new SqlError(
        '44000',
        `the table "${name}" allows no statement without a condition on its sharding columns`,
        {
          H: `Add a condition on ${relation.keys.map((key) => key.name).join(' and ')}, or drop the rule's DML_SHARDING_CONDITIONS auditor.`,
        },
      );
    }
  }
}

/** The sources that hold a copy of every table that is not sharded. */
export function sourcesWithCopies({ tables }: Query, sources: Iterable<string>): string[] {
  return [...sources].filter((source) =>
    tables.every(({ relation }) => relation.isSharded || relation.nodeOn(source) >= 0),
  );
}

/** The source that can run the statement by itself, with one node for each table. */
export function loneSource(query: Query, reach: Reach, call: Call): string | undefined {
  return sourcesWithCopies(query, call.context.database.sources.keys()).find((source) =>
    query.tables.every(({ relation, position }) => {
      const nodes = reach[position] ?? [];
      return !relation.isSharded || (nodes.length === 1 && relation.node(nodes[0] as number).unit === source);
    }),
  );
}

export function bySource(relation: Relation, nodes: readonly number[]): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  for (const node of nodes) {
    const { unit } = relation.node(node);
    const group = groups.get(unit);
    if (group) group.push(node);
    else groups.set(unit, [node]);
  }
  return groups;
}
