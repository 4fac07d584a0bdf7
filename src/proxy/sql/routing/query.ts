import type { Node } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import { type Call, render, type TableText } from '../call.ts';
import type { Dialect } from '../dialect.ts';
import type { Shape } from '../shape.ts';
import type { Context, Request } from '../statement.ts';
import { type Edits, type Template, templateOf } from '../syntax/template.ts';
import type { Span, Tokens } from '../syntax/tokens.ts';
import { as, findAll, functionName, names } from '../syntax/tree.ts';
import { type Catalog, firstSource, missingRelation, type Routine } from './catalog.ts';
import { type ColumnUse, type Reference, References, resolveColumn, type Scope } from './references.ts';
import type { Relation } from './relation.ts';

/** A reference with what the catalog says of it. */
export interface Table extends Reference {
  relation: Relation;
}

/** A query or a write, with its tables and functions looked up. */
export class Query {
  readonly shape: Shape;
  readonly dialect: Dialect;
  readonly catalog: Catalog;
  readonly references: References;
  readonly tables: readonly Table[];
  readonly routines: ReadonlyMap<string, Routine | undefined>;
  readonly edits: Edits = new Map();
  readonly whole: Template;
  /** For each table, the alias that keeps its logical name in use, if it has none. */
  readonly #aliases: readonly string[];

  static async load(shape: Shape, catalog: Catalog, context: Context): Promise<Query> {
    const references = new References(shape.node);
    const tables: Table[] = [];
    for (const reference of references.all) {
      const { schemaname: schema, relname: table = '' } = reference.range;
      const relation = await catalog.relation(context, { schema, table });
      if (!relation.exists) throw missingRelation(schema ? `${schema}.${table}` : table);
      tables.push(Object.assign(reference, { relation }));
    }
    const routines = new Map<string, Routine | undefined>();
    for (const name of new Set(shape.calls.map(functionName))) routines.set(name, await catalog.routine(context, name));
    return new Query(shape, catalog, references, tables, routines);
  }

  private constructor(
    shape: Shape,
    catalog: Catalog,
    references: References,
    tables: Table[],
    routines: Query['routines'],
  ) {
    const { dialect } = shape;
    this.shape = shape;
    this.dialect = dialect;
    this.catalog = catalog;
    this.references = references;
    this.tables = tables;
    this.routines = routines;
    this.#aliases = tables.map((table) =>
      table.range.alias || !dialect.takesAlias(table) ? '' : ` AS ${dialect.quoteName(table.range.relname ?? '')}`,
    );
    this.#editTables();
    this.whole = this.template(shape.tokens.all, dialect.edit(this));
  }

  get tokens(): Tokens {
    return this.shape.tokens;
  }

  get isLasting(): boolean {
    return this.tables.every(({ relation }) => relation.isLasting) && [...this.routines.values()].every(Boolean);
  }

  /** Whether what one database would compute once may be computed again for each shard. */
  get isRepeatable(): boolean {
    const once = (['SubLink', 'RangeSubselect', 'RangeFunction', 'CommonTableExpr'] as const).map((kind) =>
      findAll(this.shape.node, kind),
    );
    return !this.calls(once, ({ volatile }) => volatile);
  }

  #editTables(): void {
    const { tokens, edits } = this;
    for (const { range, position } of this.tables) {
      const { from, to } = tokens.name(tokens.at(range.location));
      const start = !range.inh && tokens.word(from - 1) === 'only' ? from - 1 : from;
      // The short form TABLE t takes no alias.
      if (tokens.word(start - 1) === 'table') edits.set(start - 1, { to: start, pieces: ['SELECT * FROM'] });
      edits.set(start, { to: tokens.raw(to) === '*' ? to + 1 : to, pieces: [' ', { table: position }, ' '] });
    }
    // An alias has no schema.
    for (const { fields = [], location } of findAll(this.shape.node, 'ColumnRef')) {
      const from = tokens.at(location);
      if (fields.length <= 2) continue;
      const namesakes = this.tables.filter(
        ({ range }) => (range.alias?.aliasname ?? range.relname) === names(fields).at(-2),
      );
      if (new Set(namesakes.map(({ relation }) => JSON.stringify([relation.foundIn, relation.name.table]))).size > 1) {
        throw unsupported(
          `only a schema tells which table "${names(fields).join('.')}" means`,
          'Give the tables aliases.',
        );
      }
      edits.set(from, { to: from + 2 * (fields.length - 2), pieces: [] });
    }
  }

  template(span: Span, ...layers: Edits[]): Template {
    return templateOf(this.tokens, span, ...layers, this.edits);
  }

  table(position: number): Table {
    return this.tables[position] as Table;
  }

  /** What stands in a FROM list for a table that is read from elsewhere. */
  aliased(table: Table, text: string): string {
    return text + this.#aliases[table.position];
  }

  physical({ range, relation }: Table, node: number): string {
    return (range.inh ? '' : 'ONLY ') + relation.physical(node);
  }

  /** Each sharded table as its node at `node`, and each other as its copy on the source. */
  tablesAt(source: string, node: (table: Table) => number): TableText {
    return (position) => {
      const table = this.table(position);
      const at = table.relation.isSharded ? node(table) : Math.max(0, table.relation.nodeOn(source));
      return this.aliased(table, this.physical(table, at));
    };
  }

  requestAt(call: Call, source: string, node: (table: Table) => number, template = this.whole): Request {
    return { source, sql: render(template, call, this.tablesAt(source, node)), bound: call.bound };
  }

  /** A table that the source lacks is stood in for by its columns, which is enough to describe the statement. */
  specimen(call: Call, template = this.whole): Request {
    const leader = this.tables.find(({ writer }) => writer) ?? this.tables.find(({ relation }) => !relation.isSystem);
    const source = leader?.relation.node(0).unit ?? firstSource(call.context.database);
    return { source, sql: render(template, call, this.tablesLike(source)) };
  }

  tablesLike(source: string): TableText {
    return (position) => {
      const table = this.table(position);
      const node = table.relation.isSystem ? 0 : table.relation.nodeOn(source);
      if (node >= 0) return this.aliased(table, this.physical(table, node));
      return this.aliased(table, `(${this.dialect.reads.model(table.relation.visibleColumns)})`);
    };
  }

  resolve(path: readonly string[], scope: Scope): ColumnUse | undefined {
    return resolveColumn(path, scope, ({ position }, column) => this.table(position).relation.columns.has(column));
  }

  columnOf(node: Node | undefined, scope: Scope): ColumnUse | undefined {
    const fields = as(node, 'ColumnRef')?.fields;
    return fields && this.resolve(names(fields), scope);
  }

  /** Whether a part of the tree calls a function that passes the test. An unknown function does. */
  calls(tree: unknown, test: (routine: Routine) => boolean): boolean {
    return findAll(tree, 'FuncCall').some((call) => {
      const routine = this.routines.get(functionName(call));
      return !routine || test(routine);
    });
  }
}
