import { LogicalTable } from '../encryption/logical-table.ts';
import { SqlError } from '../errors.ts';
import { Catalog } from './routing/catalog.ts';
import type { Context } from './statement.ts';

/** The columns, then the indexes, of a logical table. Empty for an unknown one. */
export async function tableMetadata(
  context: Context,
  table: string,
): Promise<{ type: 'COLUMN' | 'INDEX'; name: string }[]> {
  if (context.database.sources.size === 0) return [];
  const relation = await Catalog.of(context)
    .relation(context, { schema: undefined, table })
    .catch((error) => {
      if (!(error instanceof SqlError) || error.sqlState !== '42P01') throw error;
    });
  if (!relation?.exists) return [];
  const indexes = await context.dialect.catalog.indexNames(context, relation);
  const columns = LogicalTable.of(context.database, relation, context.dialect)?.columns ?? relation.columns.keys();
  return [
    ...[...columns].map((name) => ({ type: 'COLUMN' as const, name })),
    ...indexes.map((name) => ({ type: 'INDEX' as const, name })),
  ];
}
