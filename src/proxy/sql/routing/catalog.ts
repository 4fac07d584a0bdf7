import { setTimeout as sleep } from 'node:timers/promises';
import type { TableLayout } from '../../../api/topology.ts';
import { refuseEncryptedTablesIn } from '../../encryption/reach.ts';
import { SqlError, unsupported } from '../../errors.ts';
import { tablesOutOfReach } from '../../gates/claims.ts';
import type { LiveDatabase } from '../../node/view.ts';
import type { Context } from '../statement.ts';
import { Relation, type TableName } from './relation.ts';

export const OWN_SCHEMA = 'ral_operator';

/** What holds for any function of one name. */
export interface Routine {
  builtIn: boolean;
  aggregate: boolean;
  returnsSet: boolean;
  volatile: boolean;
  immutable: boolean;
}

const MAX_SEARCH_PATHS = 256;
/** How long a session waits for another's reading of a table. That one may need its connection or its lock. */
const FOLLOWING_MS = 50;
const catalogs = new WeakMap<LiveDatabase, Map<string | undefined, Catalog>>();
const owners = new WeakMap<LiveDatabase, Map<string, TableLayout>>();

export function firstSource(database: LiveDatabase): string {
  for (const name of database.sources.keys()) return name;
  throw new SqlError('55000', `the database "${database.name}" has no storage unit`, {
    H: 'Run REGISTER STORAGE UNIT.',
  });
}

/** The layout that a physical table of this name belongs to. For one that is out of reach, a layout without nodes. */
export function ownerOf(database: LiveDatabase, physical: string): TableLayout | undefined {
  let byName = owners.get(database);
  if (!byName) {
    const layouts = [...database.tables.values()];
    byName = new Map(tablesOutOfReach(database).map(([table, name]) => [table, { name, type: 'Sharded', nodes: [] }]));
    for (const layout of layouts) for (const { table } of layout.nodes) byName.set(table, layout);
    owners.set(database, byName);
  }
  return byName.get(physical);
}

export function missingRelation(name: string, fields: Record<string, string> = {}): SqlError {
  return new SqlError('42P01', `relation "${name}" does not exist`, fields);
}

/** Code that runs inside one source would see only a part of a logical table, or change only one copy. */
export function refuseLogicalTablesIn(
  database: LiveDatabase,
  code: string,
  what: string,
  remedy = 'Send its statements through the proxy.',
): void {
  refuseEncryptedTablesIn(database, code, what, remedy);
  for (const [, table = ''] of code.matchAll(
    /\b(?:from|join|into|update|table|truncate|using|only)\s+(?:[\w"`]+\.)?["`]?([\w$]+)/gi,
  )) {
    const layout = database.tables.get(table) ?? database.tables.get(table.toLowerCase());
    if (!layout || layout.type === 'Single') continue;
    if (layout.type === 'Broadcast' && !/\b(?:insert|replace\s+into|update|delete|merge|truncate)\b/i.test(code))
      continue;
    throw unsupported(`${what} uses the table "${layout.name}", and would reach only one of its nodes`, remedy);
  }
}

/** What the sources' catalogs say, as seen under one search path. It is read as statements need it. */
export class Catalog {
  readonly #relations = new Map<string, Relation>();
  readonly #readings = new Map<string, Promise<unknown>>();
  readonly #routines = new Map<string, Routine>();
  readonly #typeNames = new Map<string, string>();

  static of(context: Context): Catalog {
    if (context.schemaInFlux) return new Catalog();
    // The path may hold $user.
    const [role, written] = [context.setting('role'), context.setting('search_path')];
    const path = role === undefined ? written : `${role}\0${written}`;
    const database = context.database.twin ?? context.database;
    return catalogs.get(database)?.get(path) ?? Catalog.#add(database, path);
  }

  static #add(database: LiveDatabase, path: string | undefined): Catalog {
    const byPath = catalogs.get(database) ?? new Map<string | undefined, Catalog>();
    if (byPath.size >= MAX_SEARCH_PATHS) byPath.clear();
    const catalog = new Catalog();
    catalogs.set(database, byPath.set(path, catalog));
    return catalog;
  }

  /** A table that exists nowhere has no columns. Unless it has a rule, it belongs to the first source. */
  async relation(context: Context, name: TableName): Promise<Relation> {
    const key = JSON.stringify([name.schema, name.table]);
    // After a cut-over, every session asks at once.
    const underWay = this.#readings.get(key);
    if (underWay) await Promise.race([underWay, sleep(FOLLOWING_MS, undefined, { ref: false })]);
    const known = this.#relations.get(key);
    if (known) return known;
    const reading = findRelation(context, name).then((relation) => {
      if (relation.isLasting) this.#relations.set(key, relation);
      return relation;
    });
    const forget = (): boolean => this.#readings.delete(key);
    if (!underWay) this.#readings.set(key, reading.then(forget, forget));
    return reading;
  }

  async routine(context: Context, name: string): Promise<Routine | undefined> {
    const known = this.#routines.get(name);
    if (known) return known;
    const routine = await context.dialect.catalog.readRoutine(context, name);
    if (!routine) return undefined;
    refuseLogicalTablesIn(context.database, routine.code, `the function ${name}`);
    this.#routines.set(name, routine);
    return routine;
  }

  /** Ids of types differ between sources, and their names do not. */
  async typeName(context: Context, source: string, type: number, modifier: number): Promise<string> {
    const key = `${type} ${modifier} ${source}`;
    let name = this.#typeNames.get(key);
    if (name === undefined) {
      const sql = 'SELECT pg_catalog.format_type($1, $2)';
      name = (await context.shards.rows(source, sql, [String(type), String(modifier)]))[0]?.[0] ?? 'text';
      this.#typeNames.set(key, name);
    }
    return name;
  }
}

const singleOn = (unit: string, table: string): TableLayout => ({
  name: table,
  type: 'Single',
  nodes: [{ unit, table }],
});

async function readRelation(context: Context, name: TableName, layout: TableLayout): Promise<Relation> {
  const relation = new Relation(name, layout, context.dialect);
  if (layout.nodes.length > 0) await context.dialect.catalog.readRelation(context, relation);
  return relation;
}

async function findRelation(context: Context, written: TableName): Promise<Relation> {
  const { database, dialect } = context;
  const name = dialect.catalog.locate(database, written);
  const isSystem = name.schema === 'pg_catalog' || name.schema === 'information_schema';
  const layout = isSystem ? undefined : database.tables.get(name.table);
  if (layout) return readRelation(context, name, layout);
  const owner = isSystem ? undefined : ownerOf(database, name.table);
  if (owner)
    throw missingRelation(name.table, { H: `The name belongs to a shard of "${owner.name}". Use that table.` });
  if (name.schema === OWN_SCHEMA) throw missingRelation(`${OWN_SCHEMA}.${name.table}`);
  for (const source of database.sources.keys()) {
    const relation = await readRelation(context, name, singleOn(source, name.table));
    if (!relation.exists) continue;
    if (relation.foundIn === OWN_SCHEMA) throw missingRelation(name.table);
    const shard = relation.reads.map((table) => ownerOf(database, table)).find((read) => read?.type === 'Sharded');
    if (!shard) return relation;
    throw unsupported(`the view "${name.table}" reads only a part of the table "${shard.name}"`, 'Query the table.');
  }
  return new Relation(name, singleOn(firstSource(database), name.table), dialect);
}
