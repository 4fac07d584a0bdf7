import type { Node, RangeVar } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import { refuseIfClaimed } from '../../gates/claims.ts';
import { type Call, relay } from '../call.ts';
import { type Catalog, firstSource } from '../routing/catalog.ts';
import type { Relation } from '../routing/relation.ts';
import type { Shape } from '../shape.ts';
import type { Context, Request, Route } from '../statement.ts';
import type { Span, Tokens } from '../syntax/tokens.ts';
import { as, rangeVars } from '../syntax/tree.ts';

/** One execution of a statement that is not a query or a write. Its text is its own, literals included. */
export class Command {
  readonly shape: Shape;
  readonly catalog: Catalog;
  readonly call: Call;
  readonly context: Context;
  readonly tokens: Tokens;
  readonly node: Node;

  constructor(shape: Shape, catalog: Catalog, call: Call) {
    this.shape = shape;
    this.catalog = catalog;
    this.call = call;
    this.context = call.context;
    this.tokens = shape.tokens;
    this.node = shape.node;
  }

  relation({ schemaname, relname = '' }: RangeVar = {}): Promise<Relation> {
    if (this.#alters(relname)) refuseIfClaimed(this.context.database, relname);
    return this.catalog.relation(this.context, { schema: schemaname, table: relname });
  }

  /** Applications run CREATE TABLE IF NOT EXISTS as they start, which changes nothing. */
  #alters(table: string): boolean {
    const create = as(this.node, 'CreateStmt');
    if (create?.if_not_exists && create.relation?.relname === table) return false;
    return this.shape.changesSchema || 'TruncateStmt' in this.node;
  }

  /** From the parts of a dotted name. */
  relationNamed(path: readonly string[]): Promise<Relation> {
    return this.relation({ relname: path.at(-1), schemaname: path.at(-2) });
  }

  async relations(ranges: readonly RangeVar[]): Promise<Relation[]> {
    const relations: Relation[] = [];
    for (const range of ranges) relations.push(await this.relation(range));
    return relations;
  }

  nameSpan({ location }: RangeVar): Span {
    return this.tokens.name(this.tokens.at(location));
  }

  asWritten(source = firstSource(this.context.database)): Request {
    return { source, sql: this.tokens.text, bound: this.call.bound };
  }

  /** For a statement that is passed on as written, to the source that holds its tables. */
  async whereItsTablesAre(ranges = rangeVars(this.node)): Promise<Route> {
    const relations = await this.relations(ranges);
    const logical = relations.find(
      ({ layout, name }) => layout.type === 'Sharded' || layout.nodes[0]?.table !== name.table,
    );
    if (logical) {
      throw unsupported(
        `this statement cannot use the sharded table "${logical.layout.name}"`,
        'Use it on single tables only.',
      );
    }
    const held = relations.filter((relation) => relation.exists && !relation.isSystem);
    const source = [...this.context.database.sources.keys()].find((name) => held.every((one) => one.nodeOn(name) >= 0));
    if (source || held.length === 0) return relay(this.asWritten(source));
    throw unsupported('the tables of this statement are on different storage units', 'Keep them on one unit.');
  }
}
