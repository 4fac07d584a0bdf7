import { quoteText } from '../../../database/postgres/sql.ts';
import { withLogicalColumns } from '../../encryption/postgres/catalog.ts';
import { unsupported } from '../../errors.ts';
import { type Call, type Plan, relay, render } from '../call.ts';
import { firstSource } from '../routing/catalog.ts';

import type { Query } from '../routing/query.ts';
import { spell } from '../routing/relation.ts';
import type { Request, Route } from '../statement.ts';
import { unquote } from '../syntax/lexer.ts';

import { functionName } from '../syntax/tree.ts';
import { foreignRows } from './foreign.ts';
import { type Entry, Inventory } from './inventory.ts';
import { listsTables, Mask } from './mask.ts';
import { nameSlots, usesNames, withLogicalNames } from './naming.ts';

const OF_ONE_SHARD = /^(setval|pg_\w+_size)$/;
const QUALIFIED_NAME = /^(?:("(?:[^"]|"")+"|[^".]+)\.)?("(?:[^"]|"")+"|[^".]+)$/;

function valuesOf({ literals, bound }: Call): (string | undefined)[] {
  return [
    ...literals.map((raw) => (raw.startsWith("'") ? unquote(raw) : raw)),
    ...(bound?.values ?? []).map((value) => value?.toString()),
  ];
}

function withValues(call: Call, changed: ReadonlyMap<number, string>): Call {
  const { literals, bound } = call;
  const literal = (raw: string, slot: number): string => {
    const value = changed.get(slot);
    return value === undefined ? raw : raw.startsWith("'") ? quoteText(value) : value;
  };
  const values = bound?.values.map((value, at) =>
    changed.has(literals.length + at) ? Buffer.from(changed.get(literals.length + at) ?? '') : value,
  );
  return { ...call, literals: literals.map(literal), bound: bound && values && { ...bound, values } };
}

function isNamed(entry: Entry, text: string | undefined): boolean {
  const fold = (name: string | undefined): string | undefined =>
    name?.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name?.toLowerCase();
  const [schema, name] =
    QUALIFIED_NAME.exec(text ?? '')
      ?.slice(1)
      .map(fold) ?? [];
  return (
    entry.id !== '' &&
    name !== undefined &&
    entry.shown === name &&
    (schema === undefined ? entry.isOnPath : entry.schema === schema)
  );
}

/** A query on the catalog. One source answers: the first, unless the query names a table that it lacks. */
class Introspection implements Plan {
  readonly #query: Query;
  readonly #slots: readonly number[];

  constructor(query: Query, slots: readonly number[]) {
    this.#query = query;
    this.#slots = slots;
  }

  specimen(call: Call): Request {
    return this.#query.specimen(call, withLogicalNames(this.#query, new Mask('', []), []));
  }

  /** Drivers look up types as they connect, which should not need every source. */
  async #inventory({ context }: Call): Promise<Inventory> {
    const { tables } = this.#query;
    const needsNames = this.#slots.length > 0 || usesNames(this.#query);
    return needsNames || tables.some(({ relation }) => listsTables(relation))
      ? Inventory.read(context)
      : Inventory.ofTables(context.database);
  }

  /** The source that is to answer, and the call in that source's names and ids. */
  #direct(call: Call, inventory: Inventory): [string, Call] {
    const first = firstSource(call.context.database);
    const values = valuesOf(call);
    const foreign = [...inventory.foreignTo(first)];
    const isMeant = ([entry, id]: [Entry, string]): boolean =>
      values.some(
        (value, slot) => value === id || value === entry.shown || (this.#slots.includes(slot) && isNamed(entry, value)),
      );
    const home = foreign.find(isMeant)?.[0].source ?? first;
    const changed = new Map<number, string>();
    for (const [slot, value] of values.entries()) {
      const byId = foreign.find(([entry, id]) => id === value && entry.source === home)?.[0];
      const byName = this.#slots.includes(slot) ? inventory.on(home).find((entry) => isNamed(entry, value)) : undefined;
      if (byId) changed.set(slot, byId.id);
      if (!byName) continue;
      this.#refuseOneShard(call, byName);
      changed.set(slot, spell({ schema: byName.schema, table: byName.name }));
    }
    return [home, withValues(call, changed)];
  }

  #refuseOneShard({ context }: Call, { table }: Entry): void {
    const name = this.#query.shape.calls.map(functionName).find((called) => OF_ONE_SHARD.test(called));
    if (name && context.database.tables.get(table)?.type === 'Sharded') {
      throw unsupported(`${name} would reach only one shard of "${table}"`, 'Run it on each storage unit itself.');
    }
  }

  async route(given: Call): Promise<Route> {
    const query = this.#query;
    const { context } = given;
    const inventory = await this.#inventory(given);
    const [source, call] = this.#direct(given, inventory);
    const foreign = inventory.foreignTo(source);
    const mask = new Mask(context.database.name, inventory.on(source), foreign);
    const texts: string[] = [];
    for (const table of query.tables) {
      const own = mask.select(table.relation, await withLogicalColumns(context, table.relation));
      const text = own
        ? `(${own}${await foreignRows(context, table.relation, inventory, foreign)})`
        : query.physical(table, 0);
      texts.push(query.aliased(table, text));
    }
    const template = withLogicalNames(
      query,
      mask,
      [...foreign].flatMap(([{ isOnPath }, id]) => (isOnPath ? [id] : [])),
    );
    const sql = render(template, call, (position) => texts[position] ?? '');
    // Tools read the catalog right after their DDL.
    return { ...relay({ source, sql, bound: call.bound }), onWriteUnit: true };
  }
}

/** Undefined for a query that is not about the catalog. */
export function planIntrospection(query: Query): Plan | undefined {
  const system = query.tables.filter(({ relation }) => relation.isSystem);
  const slots = nameSlots(query);
  if (system.length === query.tables.length)
    return system.length + slots.length > 0 ? new Introspection(query, slots) : undefined;
  const namesShards = system.some(({ relation }) => listsTables(relation));
  if (namesShards)
    throw unsupported("a query cannot join the catalog's list of tables with other tables", 'Read them apart.');
  return undefined;
}
