import { quoteText } from './sql.ts';

export function standbyQuery(tables: readonly string[]): string {
  return `SELECT 1 FROM pg_catalog.pg_trigger JOIN pg_catalog.pg_class c ON c.oid = tgrelid
    WHERE relname IN (${tables.map(quoteText).join(', ')}) AND tgname = 'ral_operator_fence'
      AND pg_catalog.encode(tgargs, 'hex') = '${Buffer.from('standby\0').toString('hex')}' LIMIT 1`;
}
