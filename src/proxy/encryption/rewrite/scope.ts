// Which column a name means. Where that is not sure and it could be an encrypted one, the statement is refused.
import type { ColumnRef } from 'libpg-query';
import { unsupported } from '../../errors.ts';
import type { Span } from '../../sql/syntax/tokens.ts';
import { names } from '../../sql/syntax/tree.ts';
import type { LiveForm, LogicalColumn, LogicalTable } from '../logical-table.ts';
import type { Draft } from './draft.ts';

/** Stands for any number of columns whose names are not known, such as those of a function. */
export const UNKNOWN = '*';
const SYSTEM_COLUMNS = ['ctid', 'tableoid', 'xmin', 'xmax', 'cmin', 'cmax'];

/** A result column of a query. */
export interface Output {
  name: string;
  /** Set if it holds this column's ciphertext. */
  sealed?: LogicalColumn;
  /** As MySQL shows it, where that is not in lower case. */
  spelled?: string;
  /** A star leaves it out. */
  invisible?: boolean;
  /** It is the constant NULL, which goes with any column in a UNION. */
  isNull?: boolean;
}

/** A column of an entry of FROM. A subquery's has only the form that answers; a table's has them all. */
export interface Field extends Output {
  item: Item;
  stored?: LogicalColumn;
  /** The two that USING or NATURAL made it of. */
  merges?: { jointype: string | undefined; left: Field; right: Field };
}

export interface Item {
  alias: string | undefined;
  fields: Field[];
  table?: LogicalTable;
  /** The row that an upsert could not insert. */
  isExcluded?: boolean;
}

export interface Scope {
  parent: Scope | undefined;
  /** The WITH queries in sight. */
  queries: ReadonlyMap<string, readonly Output[]>;
  items: readonly Item[];
  /** What a bare name or a star sees. */
  fields: readonly Field[];
  /** Its rows are grouped here, so only the form that answers can be used. */
  isGrouped?: boolean;
  /** In the clauses where MySQL lets an expression use them. */
  outputs?: readonly Output[];
}

export const TOP: Scope = { parent: undefined, queries: new Map(), items: [], fields: [] };

export function itemOf(alias: string | undefined, outputs: readonly Output[], table?: LogicalTable): Item {
  const item: Item = { alias, fields: [], table };
  item.fields = outputs.map(({ name, spelled, invisible, sealed }) => {
    const stored = table?.encrypted.get(name);
    return { name, spelled, invisible, item, stored, sealed: stored?.isSealed ? stored : sealed };
  });
  return item;
}

function* outwards(innermost: Scope): Generator<Scope> {
  for (let scope: Scope | undefined = innermost; scope; scope = scope.parent) yield scope;
}

export function findItem(innermost: Scope, alias: string): Item | undefined {
  for (const { items } of outwards(innermost)) {
    const [item, ...namesakes] = items.filter((one) => one.alias === alias);
    if (namesakes.length > 0 && items.some(({ table }) => table)) {
      throw unsupported(`only a schema tells which table "${alias}" means`, 'Give the tables aliases.');
    }
    if (item) return item;
  }
  return undefined;
}

const isEncrypted = ({ stored, sealed }: Field): boolean => stored !== undefined || sealed !== undefined;

function unsure(name: string): Error {
  return unsupported(
    `"${name}" may or may not mean an encrypted column here`,
    "Put its table's name or alias before it.",
  );
}

function qualifiedField(scope: Scope, alias: string, name: string): Field | undefined {
  const item = findItem(scope, alias);
  const matches = item?.fields.filter((field) => field.name === name) ?? [];
  if (matches.length > 1 && matches.some(isEncrypted)) throw unsure(name);
  if (matches.length > 0 || SYSTEM_COLUMNS.includes(name)) return matches[0];
  // PostgreSQL would take the name for a function of the whole row.
  if (item?.table) throw item.table.noSuchColumn(name);
  const sealed = item?.fields.find((field) => field.sealed)?.sealed;
  if (sealed) throw sealed.refusal(`is in a row that has no column "${name}"`, 'Give the column an alias.');
  const isTaken = ({ table }: Item): boolean => table?.encrypted.has(name) || table?.concealed.has(name) || false;
  if (!item && [...outwards(scope)].some(({ items }) => items.some(isTaken))) throw unsure(name);
  return undefined;
}

function bareField(innermost: Scope, name: string): Field | undefined {
  let isSure = true;
  for (const { items, fields, outputs } of outwards(innermost)) {
    const concealing = items.find(({ table }) => table?.concealed.has(name))?.table;
    if (concealing) throw concealing.noSuchColumn(name);
    const [field, ...others] = fields.filter((one) => one.name === name);
    if (field && [field, ...others].some(isEncrypted) && (!isSure || others.length > 0)) throw unsure(name);
    if (outputs?.some((output) => output.name === name && output.sealed && output.sealed !== field?.sealed))
      throw unsure(name);
    if (field) return field;
    isSure &&= !fields.some((one) => one.name === UNKNOWN);
  }
  return undefined;
}

/** A column, or the entry whose whole row is meant. Neither for what is left to the database to find. */
export function resolve(draft: Draft, { fields }: ColumnRef, scope: Scope): { field?: Field; row?: Item } {
  const [name = '', alias] = names(fields).toReversed();
  if (name === '*') return { row: findItem(scope, alias ?? '') };
  const field = alias === undefined ? bareField(scope, name) : qualifiedField(scope, alias, name);
  if (field?.stored) draft.mentioned.add(field.stored);
  return field || alias !== undefined ? { field } : { row: findItem(scope, name) };
}

export function spanOf({ tokens }: Draft, { location }: ColumnRef): Span {
  const from = tokens.at(location);
  // MySQL's VALUES(column).
  return /^values?$/.test(tokens.word(from)) && tokens.raw(from + 1) === '('
    ? { from, to: tokens.after(from + 1) }
    : tokens.name(from);
}

/** The SQL for a field, or for one of its forms. It is qualified, as no other table may take a physical name. */
export function fieldSql({ syntax }: Draft, field: Field, scope: Scope, form?: LiveForm): string {
  const { item, stored, name } = field;
  const column = syntax.quoteName(stored ? (form ?? stored.read).column : (field.spelled ?? name));
  if (item.isExcluded && syntax.engine === 'MySQL') return `VALUES(${column})`;
  if (item.alias !== undefined && findItem(scope, item.alias) === item)
    return `${syntax.quoteName(item.alias)}.${column}`;
  throw unsupported(`the table of the column "${name}" has no name of its own here`, 'Give each table its own alias.');
}

export function refuseSealed(outputs: readonly Output[], what: string, remedy: string): void {
  const sealed = outputs.find((output) => output.sealed)?.sealed;
  if (sealed) throw sealed.refusal(what, remedy);
}
