import type { GenerationQueries } from '../generation.ts';
import { installedQuery } from './checkpoint.ts';
import { quoteText } from './sql.ts';

export function generationQueries(database: string, table: string): GenerationQueries {
  return {
    namesake: `SELECT 1 FROM pg_class WHERE relname = ${quoteText(table)} LIMIT 1`,
    installed: installedQuery('placements'),
    generation: `SELECT layout ->> 'generation' FROM ral_operator.placements
                 WHERE database_name = ${quoteText(database)} AND table_name = ${quoteText(table)}`,
  };
}
