// information_schema, with one row for each logical column in the place of the rows of its forms.
import type { LogicalType } from '../../../rules/ciphers/logical-type.ts';
import type { Relation } from '../../sql/routing/relation.ts';
import type { Context } from '../../sql/statement.ts';
import { isTextual } from '../given.ts';
import type { LogicalColumn } from '../logical-table.ts';
import { encryptedTablesOf } from '../sources.ts';

/** By the column of information_schema.COLUMNS. */
type Facts = Record<string, string | number | null>;

const INTEGER_DIGITS: Record<number, number> = { 1: 3, 2: 5, 3: 7, 4: 10, 8: 19 };

function typeFacts({ name, kind, size, scale = 0, maxBytes = 2 ** 32 - 1 }: LogicalType): Facts {
  const [isText, isNumber] = [isTextual(kind), kind === 'integer' || kind === 'decimal'];
  return {
    column_type: name,
    data_type: /^\w+/.exec(name)?.[0] ?? name,
    character_maximum_length: isText ? (size ?? maxBytes) : null,
    character_octet_length: isText ? maxBytes : null,
    numeric_precision: (isNumber && (kind === 'integer' ? INTEGER_DIGITS[size ?? 0] : size)) || null,
    numeric_scale: isNumber ? scale : null,
    character_set_name: isText ? 'utf8mb4' : null,
    collation_name: isText ? 'utf8mb4_bin' : null,
    // The stored default is ciphertext.
    column_default: null,
  };
}

/** Where a logical column differs from the form that is shown for it. */
export function factsOf(column: LogicalColumn): Facts {
  return { is_nullable: column.notNull ? 'NO' : 'YES', ...(column.shown.role !== 'Plain' && typeFacts(column.type)) };
}

const schemaColumn = ({ columns }: Relation): string => (columns.has('schema_name') ? 'schema_name' : 'table_schema');

/** A FROM entry to stand for a table of information_schema, if it has anything to hide. */
export async function withLogicalColumns(context: Context, catalog: Relation): Promise<string | undefined> {
  const { quoteName, quoteText } = context.dialect;
  const tables =
    catalog.columns.has('column_name') && catalog.columns.has('table_name') ? await encryptedTablesOf(context) : [];
  if (tables.length === 0) return undefined;
  const listsColumns = catalog.name.table === 'COLUMNS';
  const [cases, conditions] = [new Map<string, string>(), [`${schemaColumn(catalog)} = DATABASE()`]];
  const set = (condition: string, facts: Facts): void => {
    for (const [name, value] of Object.entries(facts)) {
      const sql = typeof value === 'string' ? quoteText(value) : String(value);
      cases.set(name, `${cases.get(name) ?? ''} WHEN ${condition} THEN ${sql}`);
    }
  };
  for (const table of tables) {
    const list = (names: readonly string[]): string => [...names, ''].map(quoteText).join(', ');
    const nodes = list(table.relation.layout.nodes.map((node) => node.table));
    const among = (columns: readonly string[]): string =>
      `table_name IN (${nodes}) AND column_name IN (${list(columns)})`;
    for (const column of table.encrypted.values()) {
      const [forms, shown] = [column.entry.forms.map((form) => form.column), column.shown.column];
      set(among(forms), { column_name: column.label });
      set(among([shown]), factsOf(column));
      if (listsColumns) conditions.push(`NOT (${among(forms.filter((form) => form !== shown))})`);
    }
    for (const [at, name] of listsColumns ? table.columns.entries() : []) {
      set(among([table.encrypted.get(name)?.shown.column ?? name]), { ordinal_position: at + 1 });
    }
  }
  const values = [...catalog.columns.keys()].map((name) =>
    cases.has(name) ? `CASE ${cases.get(name)} ELSE ${quoteName(name)} END AS ${quoteName(name)}` : quoteName(name),
  );
  return `(SELECT ${values.join(', ')} FROM ${catalog.physical(0)} WHERE ${conditions.join(' AND ')}) AS logical`;
}
