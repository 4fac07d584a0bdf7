import { quoteText } from './sql.ts';

/** It runs in a client's session, so it relies on no setting. */
export function standbyQuery(tables: readonly string[], trigger: string): string {
  return `SELECT 1 FROM pg_catalog.pg_trigger JOIN pg_catalog.pg_class c ON c.oid = tgrelid
    WHERE relname IN (${tables.map(quoteText).join(', ')}) AND tgname = '${trigger}'
      AND pg_catalog.encode(tgargs, 'hex') = '${Buffer.from('standby\0').toString('hex')}' LIMIT 1`;
}
