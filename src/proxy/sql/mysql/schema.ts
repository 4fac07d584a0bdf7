// DDL, which each node of a table runs under its own names. MySQL commits it at once, so none of it is atomic.

import type { RangeVar } from 'libpg-query';
import { messageOf } from '../../../api/errors.ts';
import { SqlError, unsupported } from '../../errors.ts';
import { commandComplete } from '../../wire/messages.ts';
import { NO_ROWS, tagOf } from '../../wire/mysql/outcome.ts';
import { collect, inTurn, program } from '../replies.ts';
import { Catalog } from '../routing/catalog.ts';
import { References } from '../routing/references.ts';
import type { Relation } from '../routing/relation.ts';
import type { Command } from '../schema/command.ts';
import { Accessories, suffixed } from '../schema/names.ts';
import { companion } from '../schema/table-change.ts';
import { checkTableChange, refuseKeyEdit } from '../schema/table-checks.ts';
import type { Context, Request, Route } from '../statement.ts';
import { as, findAll, rangeVars } from '../syntax/tree.ts';
import { readAccessories } from './catalog.ts';
import { readClock } from './cells.ts';
import { forgetCounter } from './counters.ts';
import { type Edit, passOn, writerOf } from './passing.ts';
import { resumption } from './resumption.ts';

/** The errors of a node on which the change has been made before: a thing is there already, or is gone. */
const ALREADY_DONE = new Set([1050, 1051, 1060, 1061, 1068, 1091, 1304, 1305, 1359, 1360, 1826, 3822]);

export interface Steps {
  /** The positions of the requests to run, each taken once the last has ended. Without it, all in turn. */
  order?(): AsyncIterable<number>;
  /** `needless` is the error of a node that was passed over. */
  after?(needless: unknown): Promise<void>;
  undo?(made: readonly number[]): Promise<void>;
}

/** Runs DDL on each node. After a failure halfway, running it again completes it. `after` follows, or else `undo`. */
export function onEachNode(context: Context, requests: readonly Request[], steps: Steps = {}): Route {
  return program(requests, false, async function* () {
    const made: number[] = [];
    let needless: unknown;
    try {
      for await (const at of steps.order?.() ?? requests.keys()) {
        await collect(context.shards.query(requests[at] as Request)).then(
          () => made.push(at),
          (error: unknown) => {
            if (steps.undo || !(error instanceof SqlError && ALREADY_DONE.has(error.number ?? 0))) throw error;
            needless ??= error;
          },
        );
      }
      if (made.length === 0) throw needless;
      await steps.after?.(needless);
    } catch (error) {
      if (steps.undo) await steps.undo(made);
      if (steps.undo || made.length === 0 || !(error instanceof SqlError)) throw error;
      const state = `${made.length} of ${requests.length} nodes have been changed, and MySQL cannot undo DDL.`;
      throw new SqlError(
        error.sqlState,
        messageOf(error),
        { H: `${state} ${error.fields.H ?? 'Remove the cause, and run it again.'}` },
        error.number,
      );
    }
    yield commandComplete(tagOf(NO_ROWS));
  });
}

function hasRule({ context }: Command, { relname = '' }: RangeVar): boolean {
  return context.database.tables.has(relname);
}

function refuseRuledNames(command: Command, ranges: readonly RangeVar[], remedy: string): void {
  const ruled = ranges.find((range) => hasRule(command, range));
  if (ruled) throw unsupported(`the name "${ruled.relname}" belongs to a rule`, remedy);
}

/** A new table is taken back unless its rule can place rows in it. */
function creation({ context }: Command, relation: Relation): Steps {
  return {
    async after(): Promise<void> {
      const made = await new Catalog().relation(context, relation.name);
      const loose = made.keys.find(({ valueType, bareType }) => valueType === 'other' && /char|text/.test(bareType));
      if (loose) {
        throw unsupported(
          `under ${loose.collation}, equal values of the sharding column "${loose.name}" would go to different shards`,
          'Declare it with COLLATE utf8mb4_bin.',
        );
      }
      if (made.isPlacedByValues) void made.router;
      await forgetCounter(context, relation);
    },
    async undo(made): Promise<void> {
      // With IF NOT EXISTS, a node may have been there before.
      for (const node of made) {
        const [{ unit }, table] = [relation.node(node), relation.physical(node)];
        const rows = await context.errand(unit, [`SELECT 1 FROM ${table} LIMIT 1`]);
        if (rows.length === 0) await context.errand(unit, [`DROP TABLE ${table}`]);
      }
    },
  };
}

async function checkAlterations(command: Command, relation: Relation): Promise<void> {
  const changes = findAll(command.node, 'AlterTableCmd');
  if (changes.some(({ name }) => name === '*'))
    for (const { name, collation } of relation.exists ? relation.keys : [])
      if (collation) refuseKeyEdit(relation, name);
  await checkTableChange(command, relation);
}

/** CREATE and ALTER of a table, an index or a trigger. */
export async function routeTableChange(command: Command, range: RangeVar): Promise<Route> {
  const { context, tokens, node } = command;
  const [relation, ranges] = [await command.relation(range), rangeVars(node)];
  const renamed = findAll(node, 'AlterTableCmd').flatMap(({ def }) => as(def, 'RangeVar') ?? []);
  if (renamed.length > 0) refuseRuledNames(command, [range, ...renamed], 'Migrate the table to the new name instead.');
  if (!hasRule(command, range)) return passOn(command, ranges);
  await checkAlterations(command, relation);
  const [relations, write] = [await command.relations(ranges), await writerOf(command)];
  const named = findAll(node, 'Constraint').filter(({ conname }) => conname !== undefined);
  const accessories = new Accessories(relation, relation.exists ? await readAccessories(context, relation) : []);
  // Where existing rows are filled in, the copies of a table must see one time.
  const clock = relation.isSharded || !relation.exists ? undefined : await readClock(context, relation);
  const requests = relation.everyNode.map((at): Request => {
    const { unit, table } = relation.node(at);
    const tables = ranges.map((one, position): Edit => {
      const other = relations[position] as Relation;
      return [
        command.nameSpan(one),
        other.layout === relation.layout ? relation.physical(at) : companion(other, relation, at),
      ];
    });
    // Unlike those of indexes, the names of foreign keys, checks and triggers are unique in a database.
    const names = named.flatMap(({ conname = '', contype, location }): Edit[] => {
      if (!contype && !accessories.find(conname)) return [];
      const name = contype ? suffixed(conname, relation.layout, table) : accessories.physical(conname, at);
      return [[{ from: tokens.at(location), to: tokens.at(location) + 1 }, context.dialect.quoteName(name)]];
    });
    return { source: unit, sql: write([...tables, ...names]), clock };
  });
  if ('CreateStmt' in node && !relation.exists) return onEachNode(context, requests, creation(command, relation));
  const alters = relation.exists && requests.length > 1 && ('AlterTableStmt' in node || 'IndexStmt' in node);
  return onEachNode(context, requests, alters ? resumption(context, relation) : {});
}

/** DROP, TRUNCATE, ANALYZE and their kin. Each source gets one statement, as its tables may depend on each other. */
export async function routeTableList(command: Command): Promise<Route> {
  const { context, node } = command;
  const ranges = rangeVars(node);
  const [relations, write] = [await command.relations(ranges), await writerOf(command)];
  const [first, last] = [ranges[0], ranges.at(-1)].map((range) => command.nameSpan(range ?? {}));
  const list = { from: first?.from ?? 0, to: last?.to ?? 0 };
  const requests = [...context.database.sources.keys()].flatMap((source) => {
    const own = relations.flatMap((one) =>
      one.everyNode.filter((at) => one.node(at).unit === source).map((at) => one.physical(at)),
    );
    const lists = 'TruncateStmt' in node || own.length === 0 ? own : [own.join(', ')];
    return lists.map((names) => ({ source, sql: write([[list, names]]) }));
  });
  if ('VacuumStmt' in node) return inTurn(context, requests, false);
  const counted = relations.filter(
    (one) =>
      hasRule(command, { relname: one.layout.name }) && one.visibleColumns.some(({ autoIncrement }) => autoIncrement),
  );
  return onEachNode(context, requests, {
    async after(): Promise<void> {
      for (const relation of counted) await forgetCounter(context, relation);
    },
  });
}

/** Views, tables made from a query, sequences and new names: for single tables only. */
export function routeSingles(command: Command): Promise<Route> {
  const { node } = command;
  const read = new References(node).all.map(({ range }) => range);
  const derived = as(node, 'ViewStmt')?.view ?? as(node, 'CreateTableAsStmt')?.into;
  const made = rangeVars(derived ?? node);
  refuseRuledNames(command, made, derived ? 'Use CREATE TABLE, then INSERT … SELECT.' : 'Migrate the table instead.');
  return passOn(command, [...made, ...read]);
}
