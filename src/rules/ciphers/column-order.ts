import type { EncryptedColumn } from '../../api/encrypted-table.ts';

/**
 * A table's columns as applications see them, from its physical ones in their order. An encrypted column stands where
 * its first form does, unless `follows` remembers the place of a form that has since been dropped.
 */
export function logicalColumns(encrypted: readonly EncryptedColumn[], physical: readonly string[]): string[] {
  const owners = new Map(encrypted.flatMap(({ name, forms }) => forms.map(({ column }) => [column, name] as const)));
  const order = [...new Set(physical.map((column) => owners.get(column) ?? column))];
  const placed = encrypted
    .filter(({ name, follows }) => follows && order.includes(name))
    .sort((a, b) => (a.follows?.length ?? 0) - (b.follows?.length ?? 0));
  const columns = order.filter((column) => !placed.some(({ name }) => name === column));
  for (const { name, follows = [] } of placed) {
    // A name that was dropped and used again stands after the column's own forms, and no longer counts.
    const isBefore = (column: string): boolean =>
      follows.includes(column) &&
      (!order.slice(order.indexOf(name)).includes(column) || placed.some((one) => one.name === column));
    columns.splice(columns.findLastIndex(isBefore) + 1, 0, name);
  }
  return columns;
}
