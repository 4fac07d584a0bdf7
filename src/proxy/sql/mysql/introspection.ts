// information_schema under logical names. Columns are known by their names, which it uses uniformly.

import { OWN_PREFIX, quoteName } from '../../../database/mysql/sql.ts';
import { withLogicalColumns } from '../../encryption/mysql/catalog.ts';
import { unsupported } from '../../errors.ts';
import { type Call, type Plan, RequestWriter, relay } from '../call.ts';
import { Budget, settled } from '../replies.ts';
import { firstSource, ownerOf } from '../routing/catalog.ts';
import type { Query } from '../routing/query.ts';
import type { Relation } from '../routing/relation.ts';
import type { Context, Route } from '../statement.ts';
import type { Template } from '../syntax/template.ts';
import { allAs, as } from '../syntax/tree.ts';
import { edit, outputsOf } from './edits.ts';
import { unquoteName } from './syntax/reader.ts';

const SCHEMA_NAME = /^(\w+_schema|schema_name)$/;
const OWNER_NAME = /^(table_name|event_object_table)$/;
const ACCESSORY_NAME = /^(constraint_name|index_name|trigger_name)$/;
/** They say nothing of any database. */
const GENERAL =
  /^(CHARACTER_SETS|COLLATIONS|COLLATION_CHARACTER_SET_APPLICABILITY|ENGINES|KEYWORDS|SQL_FUNCTIONS|PLUGINS|(SESSION|GLOBAL)_VARIABLES)$/;

/** By source, the physical tables that clients see, each with its logical name. Every table is shown by one source. */
type Inventory = Map<string, Map<string, string>>;

async function readInventory({ database, shards }: Context): Promise<Inventory> {
  const sources = [...database.sources.keys()];
  const listings = await settled(sources.map((source) => shards.rows(source, 'SHOW TABLES')));
  const seen = new Set<string>();
  const shown = (source: string, physical: string): [string, string][] => {
    const layout = ownerOf(database, physical);
    const name = layout?.name ?? physical;
    // A rule hides a table of its name that is not one of its nodes, such as the one that it was migrated from.
    const isLive = layout
      ? layout.nodes.some(({ unit, table }) => unit === source && table === physical)
      : !database.tables.has(name);
    if (!isLive || seen.has(name) || physical.startsWith(OWN_PREFIX)) return [];
    seen.add(name);
    return [[physical, name]];
  };
  return new Map(
    sources.map((source, at) => [source, new Map(listings[at]?.flatMap(([table]) => shown(source, table ?? '')))]),
  );
}

const columnLike = (relation: Relation, pattern: RegExp): string | undefined =>
  [...relation.columns.keys()].find((name) => pattern.test(name));

/** MySQL's list of checks does not name their tables. */
const lacksOwner = (relation: Relation): boolean =>
  relation.name.table === 'CHECK_CONSTRAINTS' && !relation.columns.has('table_name');
const CHECKS_WITH_OWNERS = `(SELECT c.*, t.table_name FROM information_schema.check_constraints c
  JOIN information_schema.table_constraints t USING (constraint_schema, constraint_name)
  WHERE t.constraint_type = 'CHECK') AS checks`;

const ownerColumn = (relation: Relation): string | undefined =>
  lacksOwner(relation) ? 'table_name' : columnLike(relation, OWNER_NAME);

class Mask {
  readonly #context: Context;
  readonly #tables: ReadonlyMap<string, string>;

  constructor(context: Context, tables: ReadonlyMap<string, string>) {
    this.#context = context;
    this.#tables = tables;
  }

  #text(text: string): string {
    return this.#context.dialect.quoteText(text);
  }

  #choice(column: string, otherwise: string, cases: readonly (readonly [string, string])[]): string {
    const whens = cases.map(([when, then]) => `WHEN ${this.#text(when)} THEN ${then}`);
    return whens.length > 0 ? `CASE ${column} ${whens.join(' ')} ELSE ${otherwise} END` : otherwise;
  }

  /** As `logicalName` does. */
  #accessory(column: string, physical: string, logical: string): string {
    const size = [...physical].length + 1;
    const prefixed = `IF(LEFT(${column}, ${size}) = ${this.#text(`${physical}_`)}, CONCAT(${this.#text(logical)}, SUBSTRING(${column}, ${size})), ${column})`;
    return `IF(RIGHT(${column}, ${size}) = ${this.#text(`_${physical}`)}, LEFT(${column}, CHAR_LENGTH(${column}) - ${size}), ${prefixed})`;
  }

  #value(name: string, owner: string | undefined): string {
    const { database } = this.#context;
    const column = quoteName(name);
    const renamed = [...this.#tables].filter(([physical, logical]) => physical !== logical);
    if (SCHEMA_NAME.test(name)) return `IF(${column} = DATABASE(), ${this.#text(database.name)}, ${column})`;
    if (name === owner)
      return this.#choice(
        column,
        column,
        renamed.map(([physical, logical]) => [physical, this.#text(logical)]),
      );
    if (owner && ACCESSORY_NAME.test(name))
      return this.#choice(
        owner,
        column,
        renamed.map((names) => [names[0], this.#accessory(column, ...names)]),
      );
    if (name !== 'referenced_table_name') return column;
    const nodes = [...database.tables.values()].flatMap(({ name: logical, nodes }) =>
      nodes.map(({ table }) => [table, this.#text(logical)] as const),
    );
    return this.#choice(column, column, nodes);
  }

  #schemata(relation: Relation): string {
    const names = this.#context.databaseNames().map((name) => `SELECT ${this.#text(name)} AS shown`);
    const values = [...relation.columns.keys()].map(
      (name) => `${name === 'schema_name' ? 'shown' : name} AS ${name.toUpperCase()}`,
    );
    return `SELECT ${values.join(', ')} FROM ${relation.physical(0)}, (${names.join(' UNION ALL ')}) AS logical WHERE SCHEMA_NAME = DATABASE()`;
  }

  /** A SELECT that stands for a table of information_schema. */
  select(relation: Relation, from = lacksOwner(relation) ? CHECKS_WITH_OWNERS : relation.physical(0)): string {
    const { table } = relation.name;
    if (table === 'SCHEMATA') return this.#schemata(relation);
    const [schema, owner] = [columnLike(relation, SCHEMA_NAME), ownerColumn(relation)];
    if (!schema)
      throw unsupported(`information_schema.${table} is about one server`, 'Connect to the storage unit itself.');
    const values = [...relation.columns.keys()].map(
      (name) => `${this.#value(name, owner)} AS ${quoteName(name.toUpperCase())}`,
    );
    const conditions = [`${relation.columns.has('table_schema') ? 'table_schema' : schema} = DATABASE()`];
    if (owner)
      conditions.push(`${owner} IN (${[...this.#tables.keys(), ''].map((name) => this.#text(name)).join(', ')})`);
    if (relation.columns.has('trigger_name'))
      conditions.push(`LEFT(trigger_name, ${OWN_PREFIX.length}) <> '${OWN_PREFIX}'`);
    return `SELECT ${values.join(', ')} FROM ${from} WHERE ${conditions.join(' AND ')}`;
  }
}

/** MySQL 8 names the columns of information_schema in capitals, as a stand-in does. MariaDB names them as written. */
function labelled(query: Query, context: Context): Template {
  if (!/mariadb/i.test(context.setting('version') ?? '')) return query.whole;
  const { tokens } = query;
  const labels = edit(query);
  for (const { name, val } of allAs(outputsOf(query.shape.node), 'ResTarget')) {
    const column = name === undefined ? as(val, 'ColumnRef') : undefined;
    const last = tokens.name(tokens.at(column?.location)).to - 1;
    const raw = tokens.raw(last);
    if (column && raw !== '*' && /^(,|from)$/.test(tokens.word(last + 1)))
      labels.set(last, { to: last + 1, pieces: [`${raw} AS ${quoteName(unquoteName(raw))}`] });
  }
  return query.template(tokens.all, labels);
}

/** The first source answers, and is sent the rows for the tables that it lacks. */
async function route(query: Query, call: Call): Promise<Route> {
  const { context } = call;
  const [source, writer, budget] = [firstSource(context.database), new RequestWriter(call), new Budget()];
  const listsTables = query.tables.some(({ relation }) => ownerColumn(relation));
  const inventory: Inventory = listsTables ? await readInventory(context) : new Map();
  const others = [...inventory].filter(([name, tables]) => name !== source && tables.size > 0);
  const texts: string[] = [];
  for (const table of query.tables) {
    const { relation } = table;
    const from = await withLogicalColumns(context, relation);
    const select = (name: string): string => new Mask(context, inventory.get(name) ?? new Map()).select(relation, from);
    const requests = ownerColumn(relation)
      ? others.map(([name]) => ({ source: name, sql: select(name), onWriteUnit: true }))
      : [];
    const shipment = requests.length > 0 && (await query.dialect.reads.ship(context, query, requests, budget));
    const foreign = shipment ? ` UNION ALL ${shipment(writer)}` : '';
    texts.push(
      query.aliased(table, GENERAL.test(relation.name.table) ? relation.physical(0) : `(${select(source)}${foreign})`),
    );
  }
  // Tools read the catalog right after their DDL.
  return {
    ...relay(
      writer.request(
        source,
        writer.render(labelled(query, context), (at) => texts[at] ?? ''),
      ),
    ),
    onWriteUnit: true,
  };
}

/** Undefined for a query that is not about information_schema. */
export function planIntrospection(query: Query): Plan | undefined {
  const system = query.tables.filter(({ relation }) => relation.isSystem);
  if (system.length === 0) return undefined;
  if (system.length < query.tables.length || system.some(({ writer }) => writer))
    throw unsupported('a statement cannot use information_schema together with other tables', 'Read them apart.');
  return { route: (call) => route(query, call), specimen: (call) => query.specimen(call) };
}
