import { LRUCache } from 'lru-cache';
import { SqlError } from '../errors.ts';
import type { LiveDatabase } from '../node/view.ts';
import type { Request } from '../sql/statement.ts';
import { parseRowDescription } from '../wire/messages.ts';
import { describeColumns } from './admin.ts';
import { StatementContext } from './context.ts';
import type { Command } from './executor.ts';
import type { SessionState } from './state.ts';

/** Below this, a type has one id on every server. */
const FIRST_USER_TYPE = 16384;

export interface Description {
  database: LiveDatabase | undefined;
  types: readonly number[];
  /** The same, as any unit can be told them. */
  portableTypes: readonly number[];
  /** The RowDescription message, if there are rows. */
  row: Buffer | undefined;
}

const caches = new WeakMap<LiveDatabase, LRUCache<string, Description>>();

function portable(types: readonly number[]): number[] {
  return types.map((type) => (type < FIRST_USER_TYPE ? type : 0));
}

function cacheOf(state: SessionState): LRUCache<string, Description> | undefined {
  const { database, connections, view } = state;
  // Tables that only this client sees must not be described to others.
  if (!database || connections.hasPinned || connections.transaction?.changedSchema) return undefined;
  let cache = caches.get(database.twin ?? database);
  if (!cache) {
    const sizeCalculation = (_: Description, key: string): number => key.length + 1024;
    cache = new LRUCache({ maxSize: 1024 * Math.max(1, view.settings.statementCacheSize), sizeCalculation });
    caches.set(database.twin ?? database, cache);
  }
  return cache;
}

function keyOf(state: SessionState, sql: string, declared: readonly number[]): string {
  const context = (state.dialect.engine === 'MySQL' ? state.reading : state.setting('search_path')) ?? '';
  const role = state.setting('role') ?? '';
  return context === '' && role === '' && declared.length === 0 ? sql : `${sql}\0${declared}\0${context}\0${role}`;
}

/** What can be told without asking a database. */
export function knownDescription(
  state: SessionState,
  command: Command,
  declared: readonly number[],
): Description | undefined {
  if (command.kind === 'routed' || (command.kind === 'setting' && state.firstUnit)) {
    const known = cacheOf(state)?.get(keyOf(state, command.sql, declared));
    return known && known.database !== state.database ? { ...known, database: state.database } : known;
  }
  const columns = command.kind === 'ral' ? command.script.columns : undefined;
  return {
    database: state.database,
    types: declared,
    portableTypes: declared,
    row: columns && describeColumns(columns),
  };
}

export async function askDescription(
  state: SessionState,
  command: Command,
  declared: readonly number[],
): Promise<Description> {
  // In a transaction, describing a statement takes its snapshot and its locks on tables.
  const { transaction } = state.connections;
  const isKept = command.kind === 'routed' && transaction !== undefined && !transaction.peer;
  const admitted = isKept ? await state.visit.enter(command.footprint.tables, 'describe') : undefined;
  const context = new StatementContext(state, undefined, admitted);
  if (isKept) await transaction.coordinator.beforeStatement?.(command, context);
  const { database, shards } = context;
  const text = 'sql' in command ? command.sql : '';
  const [first = ''] = database.sources.keys();
  const { source, sql, shown }: Request =
    command.kind === 'routed' ? await command.specimen(context) : { source: first, sql: text };
  const { types: inferred, row } = await shards.describe(source, sql, source === first ? declared : portable(declared));
  const types = inferred.map((type, index) => declared[index] || type);
  const description = { database, types, portableTypes: portable(types), row: (row && shown?.(row)) ?? row };
  if (database === state.database) cacheOf(state)?.set(keyOf(state, text, declared), description);
  return description;
}

/** A client decodes rows by the description that it got first. Drivers know this error, and prepare again. */
export function requireSameColumns(earlier: Description, later: Description): void {
  const shape = ({ row }: Description): string =>
    row ? JSON.stringify(parseRowDescription(row).map(({ name, type }) => [name, portable([type])])) : '';
  if (shape(earlier) === shape(later)) return;
  throw new SqlError('0A000', 'cached plan must not change result type', { R: 'RevalidateCachedQuery' });
}
