import type { ValueType } from '../rules/value.ts';

export interface TableName {
  /** Empty where the engine has no schemas inside a database. */
  schema: string;
  table: string;
}

export interface Column {
  name: string;
  /** As the engine spells it in DDL. */
  type: string;
  /** As the engine spells it in DDL, where it is not the type's own. */
  collation: string | undefined;
  valueType: ValueType;
  /** The database computes it, so it is compared but never written. */
  generated: boolean;
}

export interface Table extends TableName {
  columns: Column[];
  /** Identifies a row in the change log. Empty if nothing does. */
  key: Column[];
}

export function describeTable({ schema, table }: TableName): string {
  return schema ? `${schema}.${table}` : table;
}

export function isSameTable(a: TableName, b: TableName): boolean {
  return a.schema === b.schema && a.table === b.table;
}

export function writableColumns(table: Table): Column[] {
  return table.columns.filter((column) => !column.generated);
}
