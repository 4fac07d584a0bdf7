import type { GenerationQueries } from '../generation.ts';
import { tableQuery } from './own-tables.ts';
import { quoteText } from './sql.ts';

export function generationQueries(database: string, table: string): GenerationQueries {
  return {
    namesake: tableQuery(table),
    installed: tableQuery('ral_operator_placements'),
    generation: `SELECT JSON_EXTRACT(CONVERT(layout USING utf8mb4), '$.generation') FROM ral_operator_placements
                 WHERE database_name = ${quoteText(database)} AND table_name = ${quoteText(table)}`,
  };
}
