import { quoteText } from './sql.ts';

/** The state of a table that was dropped says nothing of a later one with its name. */
export function standbyQuery(tables: readonly string[], trigger: string): string {
  const isFenced = tables.map(quoteText).map(
    (table) => `table_name = ${table} AND EXISTS (SELECT 1 FROM information_schema.triggers
      WHERE event_object_schema = DATABASE() AND event_object_table = ${table} AND trigger_name LIKE '${trigger}%')`,
  );
  return `SELECT 1 FROM ral_operator_fences WHERE state = 'standby' AND (${isFenced.join(' OR ')}) LIMIT 1`;
}
