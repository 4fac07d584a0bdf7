// PostgreSQL's catalog, with one row for each logical column in the place of the rows of its forms.
import { quoteName, quoteText } from '../../../database/postgres/sql.ts';
import type { LogicalType } from '../../../rules/ciphers/logical-type.ts';
import { textArray } from '../../sql/introspection/mask.ts';
import type { Relation } from '../../sql/routing/relation.ts';
import type { Context } from '../../sql/statement.ts';
import type { LogicalColumn, LogicalTable } from '../logical-table.ts';
import { encryptedTablesOf } from '../sources.ts';
import { modifierOf, wireType } from './engine.ts';

/** By the catalog's column, the SQL of its value. */
type Facts = Record<string, string>;

/** What the catalog would say if the form that it shows were the plain one. */
function typeFacts(type: LogicalType): Facts {
  const { id, name, size } = wireType(type);
  const modifier = modifierOf(type);
  const measure = (what: string): string => `information_schema._pg_${what}(${id}, ${modifier})`;
  return {
    atttypid: `${id}`,
    atttypmod: `${modifier}`,
    attlen: `${size}`,
    attcollation: `(SELECT typcollation FROM pg_catalog.pg_type WHERE oid = ${id})`,
    data_type: `pg_catalog.format_type(${id}, NULL)`,
    udt_name: quoteText(name),
    character_maximum_length: measure('char_max_length'),
    character_octet_length: measure('char_octet_length'),
    numeric_precision: measure('numeric_precision'),
    numeric_precision_radix: measure('numeric_precision_radix'),
    numeric_scale: measure('numeric_scale'),
    datetime_precision: measure('datetime_precision'),
    // The stored default is ciphertext.
    atthasdef: 'false',
    column_default: 'NULL',
  };
}

function factsOf(column: LogicalColumn): Facts {
  const { notNull } = column;
  return {
    attnotnull: `${notNull}`,
    is_nullable: notNull ? "'NO'" : "'YES'",
    ...(column.shown.role !== 'Plain' && typeFacts(column.type)),
  };
}

class ColumnMask {
  readonly #catalog: Relation;
  readonly #name: string;
  readonly #cases = new Map<string, string[]>();
  readonly #hidden: string[] = [];

  constructor(catalog: Relation, name: string) {
    this.#catalog = catalog;
    this.#name = name;
  }

  #set(column: string, condition: string, value: string): void {
    const type = this.#catalog.columns.get(column)?.type;
    if (type)
      this.#cases.set(column, [...(this.#cases.get(column) ?? []), `WHEN ${condition} THEN (${value})::${type}`]);
  }

  add(table: LogicalTable): void {
    const tables = textArray(table.relation.layout.nodes.map((node) => node.table));
    const isOurs =
      this.#name === 'attname'
        ? `attrelid IN (SELECT oid FROM pg_catalog.pg_class WHERE relname = ANY (${tables}))`
        : `table_name = ANY (${tables})`;
    const among = (columns: readonly string[]): string => `${isOurs} AND ${this.#name} = ANY (${textArray(columns)})`;
    // Other views list the columns of a key, of which any form may be one.
    const listsColumns = ['pg_attribute', 'columns'].includes(this.#catalog.name.table);
    for (const column of table.encrypted.values()) {
      const [forms, shown] = [column.entry.forms.map((form) => form.column), column.shown.column];
      this.#set(this.#name, among(forms), quoteText(column.name));
      for (const [fact, value] of Object.entries(factsOf(column))) this.#set(fact, among([shown]), value);
      if (listsColumns) this.#hidden.push(`NOT (${among(forms.filter((form) => form !== shown))})`);
    }
    for (const [at, name] of listsColumns ? table.columns.entries() : []) {
      this.#set('ordinal_position', among([table.encrypted.get(name)?.shown.column ?? name]), `${at + 1}`);
    }
  }

  get sql(): string {
    const values = [...this.#catalog.columns.keys()].map((column) => {
      const [name, cases] = [quoteName(column), this.#cases.get(column)];
      return cases ? `CASE ${cases.join(' ')} ELSE ${name} END AS ${name}` : name;
    });
    const condition = [...this.#hidden, 'true'].join(' AND ');
    return `(SELECT ${values.join(', ')} FROM ${this.#catalog.physical(0)} WHERE ${condition}) AS logical`;
  }
}

/** A FROM entry to stand for a table of the catalog, if it has anything to hide. */
export async function withLogicalColumns(context: Context, catalog: Relation): Promise<string | undefined> {
  const { columns, name } = catalog;
  const nameColumn = name.table === 'pg_attribute' ? 'attname' : columns.has('table_name') && 'column_name';
  if (!nameColumn || !columns.has(nameColumn)) return undefined;
  const tables = await encryptedTablesOf(context);
  const mask = new ColumnMask(catalog, nameColumn);
  for (const table of tables) mask.add(table);
  return tables.length > 0 ? mask.sql : undefined;
}
